"""Characterising an instrument from its conversion equation."""
