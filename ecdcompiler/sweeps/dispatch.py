"""Handing points to an executor, and collecting them whatever becomes of its workers."""

import contextlib
import json
import queue
from collections import Counter
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError, Executor, Future

from ecdcompiler.sweeps.jobs import Outcome, run_job, this_process

_ATTEMPTS = 2


def outcomes(
    executor: Executor, study: str, points: Mapping[str, str]
) -> Generator[tuple[str, Outcome], None, None]:
    """Each point's key and outcome, as it finishes. Closing this cancels the points that wait."""
    pending: dict[Future, str] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    attempts: Counter[str] = Counter()

    def submit(key: str) -> None:
        attempts[key] += 1
        try:
            future = executor.submit(run_job, study, points[key], this_process())
        except Exception as error:  # a broken pool, or a closed cluster
            future = Future()
            future.set_exception(error)
        pending[future] = key
        future.add_done_callback(finished.put)

    try:
        for key in points:
            submit(key)
        while pending:
            future = _next(finished)
            key = pending.pop(future)
            error = CancelledError("it was cancelled") if future.cancelled() else future.exception()
            if error is None:
                yield key, Outcome.parse(json.loads(future.result()), "A worker's reply")
            elif attempts[key] < _ATTEMPTS:
                submit(key)
            else:
                reason = f"Its worker failed {_ATTEMPTS} times: {str(error) or repr(error)}"
                yield key, Outcome(status="lost", reason=reason)
    finally:
        for future in pending:
            future.cancel()


def _next(finished: "queue.SimpleQueue[Future]") -> Future:
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.5)  # on Windows, Ctrl-C cannot end an endless wait
