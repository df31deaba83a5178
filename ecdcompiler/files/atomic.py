"""Writes that either finish or leave the old file alone."""

import contextlib
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from ecdcompiler.errors import InputError

Result = TypeVar("Result")

_RETRY_SECONDS = (0.02, 0.1, 0.3, 1)
_ABANDONED_SECONDS = 3600
_STOPS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Replace `path` with `content` in one step. Text is written as UTF-8."""
    with _writing(path):
        target = Path(os.path.realpath(path))  # so that a link stays a link
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("xb") as file:
                file.write(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
                file.flush()
                os.fsync(file.fileno())
            patiently(lambda: draft.replace(target))
        finally:
            draft.unlink(missing_ok=True)


def append_text(path: Path, text: str) -> None:
    """Add to the end of a file, which is made if need be. A kill can cut only this text short."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with patiently(lambda: path.open("ab")) as file:
            file.write(text.encode())


def remove_abandoned_drafts(folder: Path) -> None:
    """Delete what processes that were killed in mid-write left behind."""
    with contextlib.suppress(OSError):
        for draft in folder.glob(f".{'[0-9a-f]' * 32}.part"):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()


@contextlib.contextmanager
def _writing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another path, or close the "
            "program that holds it open."
        ) from error


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and requests to end the process wait until this is over, and then take effect."""
    with contextlib.ExitStack() as held, contextlib.ExitStack() as handlers:
        # Only the main thread can set a handler, and None is one that Python could not put back.
        for stop in _STOPS if threading.current_thread() is threading.main_thread() else ():
            if (handler := signal.getsignal(stop)) is not None:
                handlers.callback(signal.signal, stop, handler)
                signal.signal(stop, lambda number, _: held.callback(signal.raise_signal, number))
        yield


def patiently(action: Callable[[], Result]) -> Result:
    """Windows refuses while another process, such as a virus scanner, has the file open."""
    for pause in _RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()
