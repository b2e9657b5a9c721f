"""Titres, samples and results: the analyst's work."""
