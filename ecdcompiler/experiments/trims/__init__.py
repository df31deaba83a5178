"""The scans that find a set-up's trims, and their fit."""
