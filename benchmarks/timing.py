"""What the benchmarks share: clocks, and a table of figures against their targets."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from unittest import mock


def seconds(work, repeats=1):
    """The median wall time of `work()`."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def uncached_seconds(work):
    """With an empty cache on disk."""
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, ECDCOMPILER_CACHE=empty),
    ):
        return seconds(work)


def peak_bytes(work):
    """The most that `work()` allocates at once, NumPy's arrays included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def command_seconds(*arguments, repeats=1, environment=None):
    """The whole command, in a process of its own."""
    command = [sys.executable, "-m", "ecdcompiler", *map(str, arguments)]
    options = {"check": True, "capture_output": True, "env": environment}
    return seconds(lambda: subprocess.run(command, **options), repeats)


class Table:
    """Prints Markdown rows as they are measured, and remembers whether a target was missed."""

    def __init__(self):
        self.missed = False
        print("| Case | Measured | Target |\n|---|---|---|")

    def row(self, case, value, unit, at_most=None):
        missed = at_most is not None and value > at_most
        self.missed |= missed
        target = "" if at_most is None else f"{at_most:g} {unit}{', MISSED' * missed}"
        print(f"| {case} | {value:.3g} {unit} | {target} |", flush=True)
