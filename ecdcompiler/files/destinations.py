"""Whether a file may be written under a name, asked before the work that fills it."""

import os
import shutil
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import patiently
from ecdcompiler.files.tables import Table, read_table

_FORMATS = (
    *(".npz", ".npy", ".csv", ".json", ".toml", ".html", ".png", ".pdf", ".svg"),
    *(".xlsx", ".xls", ".ods", ".h5", ".hdf5", ".mat", ".jpg", ".zip"),
)


def check_suffix(path: str | os.PathLike[str], suffixes: Sequence[str], required: bool) -> None:
    """Unless one of `suffixes` is required, any will do that does not promise another format."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes and (required or suffix in _FORMATS):
        listed = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        raise InputError(f"The output {path} has the wrong suffix. End its name in {listed}.")


def check_writable(path: Path, folder: bool = False) -> None:
    """Try it out, and leave no trace. A missing folder will do if it can be made."""
    try:
        target = Path(os.path.realpath(path))
        there = next((place for place in (target, *target.parents) if place.exists()), None)
        if there is None:
            raise InputError(f"Cannot write {path}: there is no {target.anchor}. Check the drive.")
        if there == target and not folder:
            if not target.is_file():
                raise InputError(f"The output {path} is a folder or a device. Give a file name.")
            patiently(lambda: target.open("r+b")).close()
            there = target.parent
        elif not there.is_dir():
            raise InputError(f"Cannot write {path}: {there} is a file. Name another folder.")
        trial = there / f".{uuid.uuid4().hex[:8]}.part"
        try:
            (trial / target.relative_to(there)).mkdir(parents=True)
        finally:
            shutil.rmtree(trial, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another path, or close the program "
            "that holds it open."
        ) from None


def check_holds_no_results(path: str | os.PathLike[str], is_ours: Callable[[Table], bool]) -> None:
    """A computed table replaces only one that `is_ours`, since a measurement cannot be redone."""
    if not (os.path.isfile(path) and os.path.getsize(path)):  # noqa: PTH113, PTH202 (no errors)
        return
    try:
        table = read_table(path)
    except InputError:
        table = None
    if table is None or not is_ours(table):
        raise InputError(
            f"{path} is there already, and may hold results, which are never overwritten. Choose "
            "another name, or move that file away."
        )
