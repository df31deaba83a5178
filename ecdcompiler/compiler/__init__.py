"""From gates to a schedule: amplitudes, timing and frames."""
