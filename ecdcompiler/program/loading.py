"""Program files, and the gate lists of other tools. The content shows which a file is."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import read_document
from ecdcompiler.files.text import opened, read_text
from ecdcompiler.program.gates import Gate
from ecdcompiler.program.model import Program, Repeat
from ecdcompiler.program.readers.archives import read_archive
from ecdcompiler.program.readers.hdf5 import read_hdf5
from ecdcompiler.program.readers.layers import LastBeta, Layers, as_last_beta
from ecdcompiler.program.readers.sheets import read_sheet

_SIGNATURES = {b"PK\x03\x04": "archive", b"\x89HDF": "hdf5", b"\x80": "archive"}
_SUFFIXES = {".npz": "archive", ".npy": "archive", ".json": "document", ".toml": "document"}
_SUFFIXES |= {".h5": "hdf5", ".hdf5": "hdf5"}
_DOCUMENT = re.compile(r"\A\s*[{\[]|^[ \t]*(\[\[gates]]|gates *=)", re.IGNORECASE | re.MULTILINE)


def load_program(
    path: str | os.PathLike[str], *, last_beta: str | None = None, run: str | None = None
) -> Program:
    """Load a program file (JSON, TOML), or layers from a CSV, .txt, .npz or HDF5 file.

    A file of layers seldom says what its last β is: "gate", the default, reads an ECD, and
    "displacement" a plain D(β/2). `run` names a run of an HDF5 file, by default its latest.
    The program's `notes` state each such reading.

    >>> from ecdcompiler import load_program
    >>> program = load_program("examples/layers.csv", last_beta="displacement")
    >>> print(program.gates[-1], "-", program.notes[0].split(". ")[0])
    D(0+0.1j) - The last β is read as a plain D(β/2), which does not flip the qubit
    """
    reading = as_last_beta("gate" if last_beta is None else last_beta)
    kind = _kind_of(path)
    if run is not None and kind != "hdf5":
        raise InputError(f"{path} is not an HDF5 file, so it has no runs. Leave out --run.")
    if kind == "hdf5":
        program = _from_layers(read_hdf5(path, run), reading)
    elif kind == "document":
        program = _from_document(path, reading)
    else:
        reader = read_archive if kind == "archive" else read_sheet
        program = _from_layers(reader(path), reading)
    return _with_a_note_on_degrees(program)


def _kind_of(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook. Save its sheet of layers as a CSV file.")
    with opened(path) as file:
        start = file.read(4)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "document" if _DOCUMENT.search(read_text(path)[:100_000]) else "sheet"


def _from_document(path: str | os.PathLike[str], last_beta: LastBeta) -> Program:
    if last_beta == "displacement":
        raise InputError(
            f"{path} names each of its gates, so --last-beta does not apply. Leave it out, and "
            "end the program with a displace gate."
        )
    content = read_document(path)
    return Program.parse({"gates": content} if isinstance(content, list) else content, path)


def _from_layers(layers: Layers, last_beta: LastBeta) -> Program:
    # The gates first, so that the note is made from valid ones alone.
    program = Program.parse({"gates": layers.gates(last_beta)}, layers.source)
    return program.model_copy(update={"notes": (*layers.notes, layers.reading(last_beta))})


def _with_a_note_on_degrees(program: Program) -> Program:
    for gate in program.unrolled():
        for name in ("theta", "phi"):
            if _looks_like_degrees(angle := vars(gate).get(name, 0)):
                note = f"{name} = {angle:g} is read as radians, but looks like degrees."
                notes = program.notes if note in program.notes else (*program.notes, note)
                return program.model_copy(update={"notes": notes})
    return program


def _looks_like_degrees(angle: float) -> bool:
    """Any angle is allowed, but 90 or 87.3 is hardly meant as radians, unlike 10π."""
    return 15 <= abs(angle) <= 360 and abs(math.remainder(angle, math.pi / 4)) > 1e-4


GivenProgram = Program | Iterable[Gate | Repeat] | str | os.PathLike[str]


def as_program(given: GivenProgram) -> Program:
    """A Program as it is, a file loaded, or a list of gates validated."""
    if isinstance(given, Program):
        return given
    if isinstance(given, str | os.PathLike):
        return load_program(given)
    return Program.parse({"gates": given}, "Program")
