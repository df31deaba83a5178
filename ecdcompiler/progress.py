"""How long work tells its caller where it stands."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a task and the fraction of it that is done."""


def quiet(task: str, fraction: float) -> None:
    """Report nothing."""
