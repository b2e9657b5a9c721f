"""Shipment lots, and their weighted means."""
