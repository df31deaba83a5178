"""A disk cache of arrays, addressed by what they were computed from."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import remove_abandoned_drafts
from ecdcompiler.files.npz import read_npz, write_npz
from ecdcompiler.version import __version__

Arrays = dict[str, np.ndarray]


def cache_folder() -> Path:
    """ECDCOMPILER_CACHE if it is set, and otherwise the platform's place for caches."""
    if chosen := os.environ.get("ECDCOMPILER_CACHE"):
        return Path(chosen)
    platform_home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(platform_home or Path.home() / ".cache") / "ecdcompiler"


def cached(recipe: str, compute: Callable[[], Arrays]) -> Arrays:
    """The result of `compute`, which `recipe` must describe in full.

    A damaged, misplaced or unwritable entry only costs the time to compute it again.
    """
    key = hashlib.sha256(f"{__version__} {recipe}".encode()).hexdigest()
    path = cache_folder() / f"{key[:32]}.npz"
    with contextlib.suppress(InputError):
        stored = read_npz(path)
        if str(stored.pop("seal", "")) == _seal(key, stored):
            return stored
    arrays = {name: np.asarray(value) for name, value in compute().items()}
    with contextlib.suppress(InputError):
        write_npz(path, {**arrays, "seal": _seal(key, arrays)})
    remove_abandoned_drafts(path.parent)
    return arrays


def _seal(key: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(key.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
