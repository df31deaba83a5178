"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # NaN and infinity must survive, so that a diverged run is seen as one.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


def jit(function: Function) -> Function:
    """Compile with numba on first use, and keep the result on disk where that is possible."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable folder
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A helper that is compiled into its `jit` callers."""
    return numba.njit(inline="always", **_OPTIONS)(function)
