"""The .npz files of ECD_control, QOGS and quantum-control-rl."""

import os

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.npz import read_npz
from ecdcompiler.files.text import quoted
from ecdcompiler.program.readers.layers import Layers, numeric_array

_ECD_CONTROL = ("betas", "phis", "thetas")
_PAIRED = ("beta", "phi")
_SEPARATE = ("beta_re", "beta_im", "phase", "angle")
_LAYOUTS = (_ECD_CONTROL, _PAIRED, _SEPARATE)
_DISPLACEMENTS = ("final_disp", "alphas")


def read_archive(path: str | os.PathLike[str]) -> Layers:
    """The layers of an .npz file, whose keys show its layout."""
    names: list[str] = []

    def note_name(name: str) -> bool:
        names.append(name)
        return False

    read_npz(path, note_name)
    layout = _layout(names, path)
    used = (*layout, *_DISPLACEMENTS)
    arrays = {
        name: numeric_array(array, name, path)
        for name, array in read_npz(path, lambda name: name in used).items()
    }
    refuse_displacements_between_layers(arrays.get("alphas"), path)
    unread = [name for name in names if name not in used]
    betas, phis, thetas = _columns(arrays, layout, path)
    notes = (f"Not read from the file: {', '.join(unread[:20])}.",) if unread else ()
    return Layers(path, betas, phis, thetas, arrays.get("final_disp"), notes=notes)


def refuse_displacements_between_layers(alphas: np.ndarray | None, source: object) -> None:
    """Versions of ECD_control disagree on where their `alphas` act, and no file names its own."""
    if alphas is not None and alphas.any():
        raise InputError(
            f"{source} has alphas that are not zero, and does not say where these displacements "
            "act. Write the circuit as a program file, with a displace gate for each."
        )


def _layout(names: list[str], source: object) -> tuple[str, ...]:
    found = [layout for layout in _LAYOUTS if set(layout) <= set(names)]
    if len(found) > 1:
        raise InputError(
            f"{source} holds two circuits: {' and '.join(map(str, found))}. Save only one."
        )
    if found:
        return found[0]
    if "sample_rate_hz" in names:
        raise InputError(f"{source} is a waveform file. Give the program that it was made from.")
    raise InputError(
        f"{source} holds the arrays {quoted(names)}, but a gate list needs one of these sets: "
        f"{'; '.join(', '.join(layout) for layout in _LAYOUTS)}."
    )


def _columns(
    arrays: dict[str, np.ndarray], layout: tuple[str, ...], source: object
) -> list[np.ndarray]:
    """β, φ and θ."""
    columns = [arrays[name] for name in layout]
    if layout == _ECD_CONTROL:
        return columns
    for name, array in zip(layout, columns, strict=True):
        if np.iscomplexobj(array):
            raise InputError(f"{source}: {name} is complex, but must be real in this layout.")
        if layout == _PAIRED and (array.ndim != 2 or array.shape[1] != 2):
            raise InputError(
                f"{source}: {name} has the shape {array.shape}, but must be (layers, 2): Re and "
                "Im for beta, and phase and angle for phi."
            )
    real, imaginary, phis, thetas = [*columns[0].T, *columns[1].T] if layout == _PAIRED else columns
    if real.shape != imaginary.shape:
        raise InputError(
            f"{source}: beta_re has the shape {real.shape} and beta_im {imaginary.shape}. Give "
            "one of each for every layer."
        )
    betas = real.astype(complex)
    betas.imag = imaginary
    return [betas, phis, thetas]
