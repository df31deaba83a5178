"""Descents on every core, or on any executor. The split changes no result."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.numerics.executors import Lost, chosen_executor, results
from ecdcompiler.numerics.threads import one_blas_thread, thread_count
from ecdcompiler.numerics.vectors import WIDTH
from ecdcompiler.synthesis.circuits import Circuits
from ecdcompiler.synthesis.descent import Rule, descend
from ecdcompiler.synthesis.grid import Grid

_REMOTE_JOB = 64  # starts


class Batch(NamedTuple):
    grid: Grid
    starts: Circuits
    rule: Rule


class Found(NamedTuple):
    circuits: Circuits
    errors: np.ndarray


class Workers:
    """Runs batches until the deadline, and then raises TimeoutError."""

    def __init__(self, executor: Executor, threads: int | None, halt: np.ndarray) -> None:
        self._executor, self._threads, self._halt = executor, threads, halt
        self.deadline = math.inf

    def run(self, batches: Sequence[Batch]) -> list[Found]:
        jobs = {}
        for index, (grid, starts, rule) in enumerate(batches):
            share = math.ceil(len(starts) / self._threads) if self._threads else _REMOTE_JOB
            tables, angles, share = grid.tables(starts.depth), starts.angles(), max(share, WIDTH)
            for first in range(0, len(starts), share):
                part = slice(first, first + share)
                jobs[index, first] = tables, angles[part], starts.displaces[part], rule, self._halt
        with contextlib.closing(results(self._executor, descend, jobs, self.deadline)) as replies:
            ends = dict(replies)
        for reply in ends.values():
            if isinstance(reply, Lost):
                raise InputError(f"A batch of starts was lost. {reply}. Check the workers.")
        found = []
        for index, batch in enumerate(batches):
            parts = zip(*(ends[key] for key in jobs if key[0] == index), strict=True)
            found.append(_found(batch, *map(np.concatenate, parts)))
        return found


def run_here(batch: Batch) -> Found:
    """For a few starts, which are not worth a journey."""
    grid, starts, rule = batch
    tables, never = grid.tables(starts.depth), np.zeros(1, bool)
    return _found(batch, *descend(tables, starts.angles(), starts.displaces, rule, never))


@contextlib.contextmanager
def workers_of(executor: Any, count: int | None) -> Iterator[Workers]:
    """The kernel releases the interpreter's lock, so threads will do on one machine. BLAS gets
    only one meanwhile: its matrices are small, and its rounding must not depend on the cores."""
    halt = np.zeros(1, bool)
    with chosen_executor(executor, count, ThreadPoolExecutor) as pool, one_blas_thread():
        try:
            yield Workers(pool, (count or thread_count()) if executor is None else None, halt)
        finally:
            halt[0] = True


def _found(batch: Batch, angles: np.ndarray, errors: np.ndarray) -> Found:
    return Found(Circuits.from_angles(angles, batch.starts.displaces), errors)
