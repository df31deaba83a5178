"""Frozen models of chips and AWGs, and their files."""
