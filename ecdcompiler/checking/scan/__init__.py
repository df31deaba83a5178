"""The check of a compiled scan."""
