"""The scans that find a set-up's trims. Each reads them from phases, which no contrast biases.

Every point ends like one of tomography, so parts 0 and 1 are Re and Im of one complex signal.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ecdcompiler.experiments.tomography.programs import CLOSING_ROTATION, opening_rotation
from ecdcompiler.files.model import Model, Real
from ecdcompiler.program.gates import Rotation
from ecdcompiler.program.scan.axes import even_steps
from ecdcompiler.program.scan.model import Scan, typed_scan

_LOOP_PHASE = 12.0  # rad, at either end of the gain's scan
_LARGEST_ALPHA = 4.0
_PROBE_BETA = 0.8  # near where a coherent state's C(β) says the most about its place


class _Choices(Model):
    kind: Literal["gain", "ecd"]
    beta: Real = Field(ge=1, le=10)
    points: int = Field(ge=11, le=1001)


def calibration_scan(kind: str, *, beta: float = 2.5, points: int = 21) -> Scan:
    """A scan whose result `fit_calibration` turns into a corrected device or AWG profile.

    Args:
        kind: "gain" goes round a closed loop of two ECDs and two displacements, whose geometric
            phase grows with the square of the resonator drive's gain. "ecd" goes out to a cat and
            back, which leaves the gate's qubit phase, and then reads with a small ECD where a large
            one has put the vacuum, which gives β.
        beta: The size of the gates that matter to you.
        points: In each series. Each is measured twice, for two parts.

    >>> import ecdcompiler as ecd
    >>> ecd.calibration_scan("gain")
    <Scan of 42 points in alpha, beta, part>
    """
    chosen = _Choices.parse({"kind": kind, "beta": beta, "points": points}, "Options")
    content = (_gain if chosen.kind == "gain" else _ecd)(chosen.beta, chosen.points)
    content["gates"].append(CLOSING_ROTATION)
    content["parameters"]["part"] = [0, 1]
    return typed_scan(content | {"name": f"{chosen.kind} calibration"}, "Options", chosen.kind)


def _gain(beta: float, points: int) -> dict[str, Any]:
    largest = min(_LOOP_PHASE / (2 * beta), _LARGEST_ALPHA)
    side = {"gate": "ecd", "beta": "beta"}
    up, down = ({"gate": "displace", "alpha": f"{sign}1j * alpha"} for sign in "+-")
    return {
        "gates": [opening_rotation("g"), side, up, side, down],
        "parameters": {"alpha": even_steps(-largest, largest, points), "beta": beta},
    }


def _ecd(beta: float, points: int) -> dict[str, Any]:
    cats, probes = even_steps(0, 1.2 * beta, points), np.full(points, _PROBE_BETA / 2)
    offset, out, back = ({"gate": "ecd", "beta": name} for name in ("1j * offset", "out", "back"))
    return {
        "gates": [offset, opening_rotation("e"), out, Rotation(math.pi), back],
        "parameters": {
            "offset": np.concatenate([np.zeros(points), even_steps(-2 * beta, 2 * beta, points)]),
            "out": np.concatenate([cats, probes]),
            "back": np.concatenate([-cats, probes]),
        },
        "together": ["offset", "out", "back"],
    }


def phase_slopes(kind: str, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """How the signal's phase at each point turns with each trim, or with a gain's logarithm."""
    if kind == "gain":
        return {"resonator_gain": -4 * values["alpha"] * values["beta"]}
    offset, out, back = values["offset"], values["out"], values["back"]
    return {
        "ecd_beta_gain": -2 * offset * (out + back),
        "ecd_phase_per_beta2_rad": out**2 + back**2,
        "ecd_phase_rad": np.full(len(out), 2.0),
    }


def series(kind: str, values: Mapping[str, np.ndarray]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For a picture: by the label of its axis, which points a series holds, and their places."""
    if kind == "gain":
        return {"α of the loop": (np.ones(len(values["alpha"]), bool), values["alpha"])}
    returns = values["out"] + values["back"] == 0
    return {
        "β of the cat and back": (returns, values["out"]),
        "β of the gate that is located": (~returns, values["offset"]),
    }
