"""Spectra, equations of motion and states. Times are in ns and rates in rad/ns."""
