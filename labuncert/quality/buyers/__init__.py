"""A buyer's results, set beside ours."""
