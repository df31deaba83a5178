"""Handing jobs to any executor, and collecting them whatever becomes of its workers."""

import contextlib
import math
import queue
import time
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError, Executor, Future
from typing import Any, TypeVar

from ecdcompiler.errors import InputError
from ecdcompiler.files.text import quoted
from ecdcompiler.numerics.threads import thread_count

Key = TypeVar("Key")

_ATTEMPTS = 2
_LONGEST_WAIT_SECONDS = 0.5  # on Windows, Ctrl-C cannot end an endless wait


class Lost(str):
    """Stands for the result of a job whose workers failed, and says why."""


def chosen_executor(
    executor: Any, workers: int | None, local: Callable[[int], Executor]
) -> contextlib.AbstractContextManager[Executor]:
    """Our own `local` workers end with the context. The user's executor stays open."""
    if executor is None:
        if workers is not None and not (isinstance(workers, int) and workers >= 1):
            raise InputError(f"workers = {quoted(workers)}, but must be a whole number from 1.")
        return local(workers or thread_count())
    if workers is not None:
        raise InputError("An executor brings its own workers. Leave workers out.")
    if hasattr(executor, "get_executor"):  # a Dask client, which must not reuse a failed attempt
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor = {quoted(executor)}, but must be an Executor or a Dask client."
        )
    return contextlib.nullcontext(executor)


def results(
    executor: Executor,
    function: Callable[..., Any],
    jobs: Mapping[Key, tuple[Any, ...]],
    deadline: float = math.inf,
) -> Generator[tuple[Key, Any], None, None]:
    """Each job's key and result, as it finishes. Closing this cancels the jobs that wait.

    It raises TimeoutError once `time.monotonic` passes the deadline.
    """
    pending: dict[Future, Key] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    attempts: Counter[Key] = Counter()

    def submit(key: Key) -> None:
        attempts[key] += 1
        try:
            future = executor.submit(function, *jobs[key])
        except Exception as error:  # a broken pool, or a closed cluster
            future = Future()
            future.set_exception(error)
        pending[future] = key
        future.add_done_callback(finished.put)

    try:
        for key in jobs:
            submit(key)
        while pending:
            future = _next(finished, deadline)
            key = pending.pop(future)
            error = CancelledError("it was cancelled") if future.cancelled() else future.exception()
            if error is None:
                yield key, future.result()
            elif attempts[key] < _ATTEMPTS:
                submit(key)
            else:
                yield key, Lost(f"Its worker failed {_ATTEMPTS} times: {str(error) or repr(error)}")
    finally:
        for future in pending:
            future.cancel()


def _next(finished: "queue.SimpleQueue[Future]", deadline: float) -> Future:
    while (left := deadline - time.monotonic()) > 0:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=min(left, _LONGEST_WAIT_SECONDS))
    raise TimeoutError
