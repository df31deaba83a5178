"""A repeated block, followed through all its passes."""
