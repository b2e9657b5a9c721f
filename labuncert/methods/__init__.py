"""Versioned method definitions, and the calculation that a definition describes."""
