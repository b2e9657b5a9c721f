"""Issued documents: their numbers, frozen content and PDF bytes."""
