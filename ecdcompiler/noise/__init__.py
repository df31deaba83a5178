"""A device in, one noise model out: its jumps, its readout, and what they cost."""
