"""Writing an export's folder, so that it holds the old export or the new one and never a mixture.

The new files are written into a draft first. Then the old ones move into the draft's `old`, and the
new ones out. The new manifest moves last, so a draft that still has it is to be undone. That takes
nothing but the draft itself, so the next export can undo what a killed one began.
"""

import contextlib
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from ecdcompiler.errors import InputError
from ecdcompiler.exporters.loop_layout import Files
from ecdcompiler.files.atomic import patiently, uninterrupted
from ecdcompiler.files.destinations import check_holds_no_results

MANIFEST = "manifest.json"
INDEX, BATCH_COLUMN = "index.csv", "batch number"  # a scan's, and its last column
_DRAFTS = f".{'[0-9a-f]' * 12}.part"


def write_folder(folder: Path, files: Files) -> None:
    """Replace any earlier export in `folder` with `files`. No other file there is touched."""
    try:
        with uninterrupted():
            if folder.is_dir():
                _replace_export(folder, files)
            elif folder.exists():
                raise InputError(f"{folder} is a file. Give a folder to export into.")
            else:
                _new_export(folder, files)
    except OSError as error:
        raise InputError(
            f"Cannot write the export to {folder}: {error.strerror}. Choose another folder, or "
            "close the program that holds its files open."
        ) from error


def _new_export(folder: Path, files: Files) -> None:
    # Named after the folder, so that the next export finds a draft that a kill left beside it.
    draft = folder.parent / f".{hashlib.sha256(os.fsencode(folder.name)).hexdigest()[:16]}.part"
    shutil.rmtree(draft, ignore_errors=True)
    try:
        _write(draft, files)
        _move(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _replace_export(folder: Path, files: Files) -> None:
    for abandoned in list(folder.glob(_DRAFTS)):
        _settle(folder, abandoned)
    earlier = _earlier_export(folder)
    if INDEX in earlier:  # to which a lab may have added its results
        check_holds_no_results(folder / INDEX, lambda index: index.header[-1:] == (BATCH_COLUMN,))
    for name in files:
        if name not in earlier and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not part of an earlier export, and would be overwritten. "
                "Move it, or choose another folder."
            )
    # Its name is new, since a scanner may keep an earlier draft from being deleted.
    draft = folder / f".{uuid.uuid4().hex[:12]}.part"
    try:
        _write(draft, files)
        (draft / "old").mkdir()
        for name in reversed(_in_order(earlier)):
            _move(folder / name, draft / "old" / name)
        for name in _in_order(files):
            _move(draft / name, folder / name)
    finally:
        _settle(folder, draft)


def _settle(folder: Path, draft: Path) -> None:
    """Undo a replacement that is not complete, and remove its draft. This may be cut short too."""
    old = draft / "old"
    gone = _files_in(old)
    if old.is_dir() and (draft / MANIFEST).exists():
        arriving = json.loads((draft / MANIFEST).read_bytes())["files"]
        for name in reversed(_in_order(_files_in(folder).intersection(arriving))):
            if not (draft / name).exists():
                _move(folder / name, draft / name)
        for name in _in_order(gone):
            if not (folder / name).exists():
                _move(old / name, folder / name)
        gone |= _files_in(draft)
        patiently((draft / MANIFEST).unlink)
    for batch in {(folder / name).parent for name in gone} - {folder}:
        with contextlib.suppress(OSError):  # it stays if it holds an export's files, or the user's
            batch.rmdir()
    shutil.rmtree(draft, ignore_errors=True)


def _in_order(names: Iterable[str]) -> list[str]:
    """Of arrival. Loaders open block.json first, so none of them can load half an export."""
    return sorted(names, key=lambda name: (name == MANIFEST, name.endswith("block.json"), name))


def _write(draft: Path, files: Files) -> None:
    draft.mkdir(parents=True)
    for name, content in files.items():
        (draft / name).parent.mkdir(exist_ok=True)
        (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)


def _move(source: Path, target: Path) -> None:
    """The target never exists, since Windows would refuse to rename onto it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    patiently(lambda: source.rename(target))


def _files_in(folder: Path) -> set[str]:
    """Those that could be an export's."""
    batches = (path for path in folder.glob("batch_*") if not path.is_symlink())
    paths = [*folder.glob("*"), *(path for batch in batches for path in batch.glob("*"))]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}


def _earlier_export(folder: Path) -> set[str]:
    """The files in `folder` that a manifest of ours lists."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        listed = {MANIFEST, *manifest["files"]} if "ecdcompiler_version" in manifest else set()
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    return listed & _files_in(folder)
