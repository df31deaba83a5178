"""How many threads our kernels take, and BLAS beside them."""

import functools
import os
import sys
from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[Any]:
    """For small matrices, where its threads only spin, and take the cores from the kernels."""
    return _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


@functools.cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """Finding them takes milliseconds. SciPy brings a BLAS of its own, once it is imported."""
    return ThreadpoolController()


def thread_count() -> int:
    """ECDCOMPILER_THREADS if it is set, and otherwise every core that this process may use."""
    chosen = os.environ.get("ECDCOMPILER_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
