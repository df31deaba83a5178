"""The export command."""


def export() -> None:
    """Write a waveform file out for an AWG."""
    raise NotImplementedError
