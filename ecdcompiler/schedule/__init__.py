"""Timed segments, their samples, and the waveform file."""
