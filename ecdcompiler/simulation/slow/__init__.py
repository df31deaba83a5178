"""Noise that is not white, as a weighted set of histories of the two frequencies."""
