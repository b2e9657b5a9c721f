"""Certificates and protocols of results."""
