"""A program with named parameters."""
