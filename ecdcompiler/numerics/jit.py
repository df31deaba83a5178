"""How hot loops are compiled."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # NaN and infinity must survive, so that a diverged run is seen as one.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


class _OptionalCache(FunctionCache):
    """A full disk, a quota or a damaged entry costs only the time to compile again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a cut file fails in as many ways as unpickling can
            return self._forget()

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        """numba writes the index first, which may then name the code of an older release."""
        with contextlib.suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def jit(function: Function) -> Function:
    """Compile with numba on first use, and keep the result on disk where that is possible."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # numba found no writable folder
        compiled._cache = _OptionalCache(function)
    return compiled


def inlined(function: Function) -> Function:
    """A helper that is compiled into its `jit` callers."""
    return numba.njit(inline="always", **_OPTIONS)(function)
