"""The shift board, its trends, and the shift's report."""
