"""Laboratory records in which every result carries its own uncertainty budget."""

__version__ = "0.1.0"
