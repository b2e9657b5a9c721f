"""Whether an issued document still stands, and which ones may not."""
