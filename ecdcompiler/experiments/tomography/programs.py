"""The scan that measures C(β) = Tr[ρ D(β)] after any program."""

import cmath
import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ecdcompiler.files.model import Model, Real
from ecdcompiler.limits import MAX_BETA
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import populations
from ecdcompiler.program.gates import Level, Measure, Reset, Rotation
from ecdcompiler.program.loading import GivenProgram, as_program
from ecdcompiler.program.model import Program
from ecdcompiler.program.scan.axes import even_steps
from ecdcompiler.program.scan.model import Scan, typed_scan

CLOSING_ROTATION = {"gate": "rotation", "theta": math.pi / 2, "phi": "(part - 1) * pi / 2"}
"""After it 1 - 2 P(e) is, for part 0 and 1, Re and Im of <the branch in g|the branch in e>."""

_PARTS = {"re": [0], "im": [1], "both": [0, 1]}
_WORTH_A_NOTE = 0.005  # of the qubit's population


class _Layout(Model):
    extent: Real = Field(gt=0, le=MAX_BETA / 2)
    points: int = Field(ge=2, le=50_000)
    cut_rad: Real | None
    half: bool
    parts: Literal["both", "re", "im"]
    postselect: Level | None

    @model_validator(mode="after")
    def _fits_a_scan(self) -> Self:
        if self.cut_rad is None and self.points > 223:
            raise ValueError(f"points = {self.points} is over a grid's limit of 223. Take fewer")
        return self

    def betas(self) -> np.ndarray:
        """Row by row from the bottom, so that the second half mirrors the first."""
        steps = even_steps(-self.extent, self.extent, self.points)
        if self.cut_rad is None:
            betas = np.add.outer(1j * steps, steps).ravel()
        else:
            direction = cmath.exp(1j * self.cut_rad)
            betas = steps * complex(round(direction.real, 15), round(direction.imag, 15))
        return betas[len(betas) // 2 :] if self.half else betas


def tomography(
    program: GivenProgram,
    *,
    extent: float = 3.0,
    points: int = 21,
    cut_rad: float | None = None,
    half: bool = False,
    betas: ArrayLike | None = None,
    parts: str = "both",
    postselect: str | None = None,
) -> Scan:
    """The scan that measures C(β) = Tr[ρ D(β)] of the state that a program makes from |g,0>.

    Each point ends in R(π/2, π/2), ECD(β) and R(π/2, φ). Then 1 - 2 P(e) is Re C for `part` 0, with
    φ = -π/2, and Im C for `part` 1, with φ = 0. If the program leaves the qubit in e, the first
    rotation is reversed, so the signs stay.

    Args:
        program: A Program, a list of gates, or a program file.
        extent: Each axis runs from -extent to extent.
        points: On each axis. An odd number holds β = 0, which shows the contrast.
        cut_rad: Measure only along the line through zero at this angle to the real axis.
        half: Leave out the half that C(-β) = C(β)* gives.
        betas: Your own values, in place of the four arguments above.
        parts: "re", "im" or "both".
        postselect: "g" or "e": measure the qubit after the program, and keep that outcome.

    >>> import ecdcompiler as ecd
    >>> scan = ecd.tomography([ecd.Displace(1)], extent=2, points=5)
    >>> len(scan), scan.point(1)
    (50, {'beta': (-2-2j), 'part': 1.0})
    """
    choices = {"extent": extent, "points": points, "cut_rad": cut_rad, "half": half}
    layout = _Layout.parse(choices | {"parts": parts, "postselect": postselect}, "Options")
    program = as_program(program)
    selection = [Measure("postselect", layout.postselect)] if layout.postselect else []
    level, notes = _qubit_after(program, layout.postselect)
    probe = [opening_rotation(level), {"gate": "ecd", "beta": "beta"}, CLOSING_ROTATION]
    content = {
        "name": f"tomography of {program.name}" if program.name else "tomography",
        "notes": (*program.notes, *notes),
        "gates": [*program.gates, *selection, *probe],
        "parameters": {
            "beta": layout.betas() if betas is None else np.ravel(betas),
            "part": _PARTS[layout.parts],
        },
    }
    return typed_scan(content, "Tomography", experiment="tomography")


def opening_rotation(level: Level) -> Rotation:
    """From this level to g + e."""
    return Rotation(math.pi / 2, math.pi / 2 if level == "g" else -math.pi / 2)


def _qubit_after(program: Program, kept: Level | None) -> tuple[Level, list[str]]:
    """The level that the probe starts from, and what the user should know about it."""
    gates = program.unrolled()
    if isinstance(gates[-1], Reset) and not kept:
        return "g", []
    weights = populations(apply_gates(gates, Kets(np.array([[[1], [0]]], complex))).amplitudes)
    share = dict(zip("ge", weights.sum(axis=1) / weights.sum(), strict=True))
    if kept:
        rare = f"Even ideal gates leave only {share[kept]:.1%} of the shots in {kept}, to be kept."
        return kept, [rare] * bool(share[kept] < 0.25)
    level: Level = "g" if share["g"] >= share["e"] - 1e-9 else "e"
    stray = (
        f"Even ideal gates leave the qubit in {level} only {share[level]:.1%} of the time, and the "
        "rest distorts the signal. Post-selection removes it."
    )
    return level, [stray] * bool(1 - share[level] > _WORTH_A_NOTE)
