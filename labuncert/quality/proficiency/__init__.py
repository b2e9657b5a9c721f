"""Proficiency tests, and comparisons with neighbours or among our own analysts."""
