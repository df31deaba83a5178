"""A compiled scan, its file and its table."""
