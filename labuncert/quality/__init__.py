"""Judging results: review, certificates and protocols."""
