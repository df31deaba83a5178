"""The signal that each point of a scan will give."""
