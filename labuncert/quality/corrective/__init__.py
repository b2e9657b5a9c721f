"""Corrective actions: an owner, a date, and a later check that they worked."""
