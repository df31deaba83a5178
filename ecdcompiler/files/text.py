"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import contextlib
import locale
import os
import re
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_TEXT_BYTES

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"{\\rtf": "rich text",
}


@contextlib.contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file open for reading, or an InputError that says why it is not."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        with Path(path).open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:  # on Windows, another program's lock can also refuse a read
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path, or close the program that "
            "holds it open."
        ) from None


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with no byte-order mark and with every line ended by a line feed."""
    with opened(path) as file:
        content = file.read(max_bytes + 1)
    for signature, kind in _BINARY.items():
        if content.startswith(signature):
            kind = "a NumPy archive" if Path(path).suffix.lower() == ".npz" else kind
            raise InputError(
                f"{path} is {kind}, but must be text here. Save a table as CSV, with a header, and "
                "anything else as TOML or JSON."
            )
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is over the limit of {max_bytes / 1e6:g} MB for a file of its kind. Check "
            "that it is the right file. A long program is smaller as an .npz file, or with "
            "repeated blocks."
        )
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} starts as {error.encoding.upper()} text, but is damaged at byte "
            f"{error.start}. Save it again as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z
    if re.search("[\x00-\x08]", text):
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text that was pasted from a page or a chat may still have its code fence.
    if fenced := re.fullmatch(r"(\s*\n)?```[^\n]*(\n.*\n)```\s*", text, re.DOTALL):
        return (fenced[1] or "") + fenced[2]
    return text


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    # Unmarked UTF-16 shows in the zero that pads each ASCII character.
    for padding, encoding in ((content[1:64:2], "utf-16-le"), (content[:64:2], "utf-16-be")):
        if padding.count(0) > 0.75 * len(padding):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong code page can spoil only names and comments.
        code_page = locale.getencoding()
        return content.decode(code_page if code_page.startswith("cp") else "cp1252", "replace")


def quoted(value: object) -> str:
    """What the user gave, for a message: short, on one line, and harmless in a terminal."""
    return reprlib.repr(value.tolist() if isinstance(value, np.generic) else value)
