"""NumPy archives, read without ever unpickling."""

import io
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically


def read_npz(path: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    """Every array of an .npz file, by name."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {path} as an .npz file: {error}") from error


def write_npz(path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    """Write a compressed .npz file atomically, under exactly this name."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    write_atomically(path, buffer.getvalue())
