"""Simulated examples of the methods with blanks, curves, several outputs or other results."""
