"""Version 1. Keys and endpoints may be added, and never removed."""
