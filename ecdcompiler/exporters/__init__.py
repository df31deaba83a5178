"""Schedules as the files that instruments load."""
