"""The calculator: JSON requests answered by the application's own functions, with no database."""

from .dispatch import calculate

__all__ = ["calculate"]
