"""The uncertainty of sampling at a point, by the duplicate method (Eurachem)."""
