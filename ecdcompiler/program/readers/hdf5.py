"""The HDF5 files in which ECD_control records its optimisations."""

import contextlib
import datetime
import math
import os
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.files.text import quoted
from ecdcompiler.limits import MAX_SAMPLES
from ecdcompiler.program.readers.archives import refuse_displacements_between_layers
from ecdcompiler.program.readers.layers import Layers

_REQUIRED = ("betas", "phis", "thetas", "fidelities")
_TIMESTAMPS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%d %I:%M:%S %p")


def read_hdf5(path: str | os.PathLike[str], run: str | None) -> Layers:
    """The best start of the last epoch of one run, which by default is the latest."""
    try:
        import h5py
    except ImportError:
        raise InputError(f"Reading {path} needs h5py. Install it with: pip install h5py") from None

    def own(group: Any, name: str) -> Any:
        """A member that lies in this file. A link could lead to any other."""
        return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None

    try:
        with h5py.File(path, "r") as file:
            runs = {
                name: {
                    key: own(group, key)
                    for key in (*_REQUIRED, "final_disp", "alphas")
                    if key in group
                }
                for name in file
                if isinstance(group := own(file, name), h5py.Group)
                and all(key in group for key in _REQUIRED)
            }
            chosen = _choose(list(runs), run, path)
            return _best_start(
                runs[chosen], f"{path}, run {quoted(chosen)}", _origin(chosen, len(runs), run)
            )
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is truncated, damaged or still being written. Copy it again once the "
            "optimiser has stopped."
        ) from error


def _choose(runs: list[str], run: str | None, source: object) -> str:
    if not runs:
        raise InputError(
            f"{source} holds no run of ECD_control: a group with {', '.join(_REQUIRED)}."
        )
    if run is None:
        return max(runs, key=_started)
    if run not in runs:
        raise InputError(f"{source} has no run {quoted(run)}. {suggestion(run, runs[-20:])}")
    return run


def _started(name: str) -> tuple[datetime.datetime, str]:
    for timestamp in _TIMESTAMPS:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(name, timestamp), name
    return datetime.datetime.min, name


def _origin(chosen: str, count: int, asked: str | None) -> str:
    others = f", the latest of {count} (--run chooses another)" if count > 1 and not asked else ""
    return f"Read from the run {quoted(chosen)}{others}"


def _best_start(datasets: dict[str, Any], source: str, origin: str) -> Layers:
    _refuse_an_axis_of_modes(getattr(datasets["betas"], "shape", None) or (), source)
    for name, dataset in datasets.items():
        _check(dataset, name, source)
    epochs, starts = datasets["fidelities"].shape
    for name, dataset in datasets.items():
        if dataset.shape[:2] != (epochs, starts):
            raise InputError(
                f"{source}: {name} has {dataset.shape[:2]} epochs and starts, but fidelities has "
                f"{(epochs, starts)}. Was the optimiser stopped while it wrote?"
            )
    fidelities = datasets.pop("fidelities")[-1].real
    if not np.isfinite(fidelities).any():
        raise InputError(f"{source}: every fidelity of the last epoch is NaN. Optimise again.")
    best = int(np.argmax(np.where(np.isfinite(fidelities), fidelities, -np.inf)))
    arrays = {name: dataset[-1, best] for name, dataset in datasets.items()}
    refuse_displacements_between_layers(arrays.get("alphas"), source)
    note = (
        f"{origin}: the best of {starts} starts in its last epoch, fidelity {fidelities[best]:.5f}."
    )
    betas, phis, thetas = arrays["betas"], arrays["phis"], arrays["thetas"]
    return Layers(source, betas, phis, thetas, arrays.get("final_disp"), notes=(note,))


def _refuse_an_axis_of_modes(shape: tuple[int, ...], source: str) -> None:
    """multimode_ecd keeps ECD_control's names, but in some versions plays φ - π/2 for φ."""
    if len(shape) < 4:
        return
    if (modes := shape[2]) != 1:
        raise InputError(
            f"{source} is a {'two' if modes == 2 else modes}-mode circuit: betas has the shape "
            f"{shape}, by epoch, start, mode and layer. Only circuits for one resonator compile."
        )
    raise InputError(
        f"{source} is a one-mode run of a multimode optimiser such as multimode_ecd: betas has the "
        f"shape {shape}. The file does not say whether its phis are offset by π/2, nor whether its "
        "layers drive a third level. Give the best start to Program.from_layers, with the phis "
        "that its rotations truly have."
    )


def _check(dataset: Any, name: str, source: str) -> None:
    axes = ("epoch", "start") if name == "fidelities" else ("epoch", "start", "layer")
    shape: tuple[int, ...] = getattr(dataset, "shape", None) or ()
    if len(shape) != len(axes) or 0 in shape or dataset.dtype.kind not in "iufc":
        raise InputError(f"{source}: {name} must be an array of numbers by {', '.join(axes)}.")
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{source}: {name} is stored in other files. Copy it into this one.")
    # Only one row is read, but a chunk is unpacked whole.
    if (count := max(shape[-1], math.prod(dataset.chunks or ()))) > MAX_SAMPLES:
        raise InputError(
            f"{source}: {name} holds {count:,} values in a piece, over the limit of "
            f"{MAX_SAMPLES:,}. Save the best circuit alone, as an .npz file."
        )
