"""The ways in which a caller may give a program."""

import os
from collections.abc import Iterable

from ecdcompiler.program.gates import Gate
from ecdcompiler.program.loading import load_program
from ecdcompiler.program.model import Program, Repeat

GivenProgram = Program | Iterable[Gate | Repeat] | str | os.PathLike[str]


def as_program(given: GivenProgram) -> Program:
    """A Program as it is, a file loaded, or a list of gates validated."""
    if isinstance(given, Program):
        return given
    if isinstance(given, str | os.PathLike):
        return load_program(given)
    return Program.parse({"gates": given}, "Program")
