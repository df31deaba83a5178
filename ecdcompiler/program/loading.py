"""Program files."""

import os
from pathlib import Path

from ecdcompiler.files.documents import read_document
from ecdcompiler.files.npz import read_npz
from ecdcompiler.program.gates import ECD, Rotation
from ecdcompiler.program.model import Program


def load_program(path: str | os.PathLike[str]) -> Program:
    """Load a gate list."""
    if Path(path).suffix == ".npz":
        arrays = read_npz(path)
        layers = zip(arrays["betas"], arrays["phis"], arrays["thetas"], strict=True)
        return Program(
            tuple(gate for beta, phi, theta in layers for gate in (Rotation(theta, phi), ECD(beta)))
        )
    return Program.parse(read_document(path), path)
