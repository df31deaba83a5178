"""The calibrate command."""


def calibrate() -> None:
    """Print a device's dispersion."""
    raise NotImplementedError
