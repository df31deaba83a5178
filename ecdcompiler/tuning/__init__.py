"""Whole-schedule tuning: overlapped pulses, moved together for the least total error."""
