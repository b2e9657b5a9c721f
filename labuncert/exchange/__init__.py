"""Spreadsheets and digital certificates, in and out."""
