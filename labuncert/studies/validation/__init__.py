"""Validating a method from the laboratory's own data."""
