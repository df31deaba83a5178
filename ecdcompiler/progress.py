"""How long work tells its caller where it stands, and the bar that shows it."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from ecdcompiler.errors import InputError

Progress = Callable[[str, float], None]
"""Called with the name of a task and the fraction of it that is done."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_SECONDS_BETWEEN_LINES = 10


def quiet(task: str, fraction: float) -> None:
    """Report nothing."""


def takes_progress(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Lets a public function's `progress` be True for a bar, and False or None for nothing."""

    @functools.wraps(function)
    def reporting(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        given = keywords.get("progress")
        if not (given is None or isinstance(given, bool) or callable(given)):
            raise InputError(
                f"progress is a {type(given).__name__}. Give True for a bar, or a function of a "
                "task's name and the fraction done."
            )
        with (
            progress_bar() if given is True else contextlib.nullcontext(given or quiet) as progress
        ):
            keywords["progress"] = progress
            return function(*args, **keywords)

    return reporting


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar in a terminal, and elsewhere an occasional line. Both go to standard error."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield _ProgressLines()
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        row = bar.add_task("Starting", total=1)
        yield lambda task, fraction: bar.update(row, description=task, completed=fraction)


class _ProgressLines:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, task: str, fraction: float) -> None:
        if time.monotonic() - self._last > _SECONDS_BETWEEN_LINES:
            print(f"{task}: {fraction:.0%}", file=sys.stderr)
            self._last = time.monotonic()
