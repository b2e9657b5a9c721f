"""Verifying an analyser by a versioned procedure."""
