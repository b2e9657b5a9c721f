"""Proof that the records are unaltered, and that the software calculates as published."""
