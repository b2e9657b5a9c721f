"""What every record shares: the audit chain, guards, history, numbers and search."""
