"""A progress bar on standard error, which leaves standard output to the result."""

import contextlib
import sys
import time
from collections.abc import Iterator

from ecdcompiler.progress import Progress

_SECONDS_BETWEEN_LINES = 10


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar in a terminal, and an occasional line in a log."""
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
