"""The mathematics: pure functions and frozen dataclasses, with no Django."""
