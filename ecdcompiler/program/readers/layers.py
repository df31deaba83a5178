"""Layers of a rotation and an ECD: the form in which optimisers give their circuits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ecdcompiler.errors import InputError
from ecdcompiler.files.spelling import squashed
from ecdcompiler.files.text import quoted
from ecdcompiler.limits import MAX_GATES
from ecdcompiler.program.readers.last_beta import advice

LastBeta = Literal["gate", "displacement"]


@dataclass(frozen=True)
class Layers:
    """Layer i is R(thetas[i], phis[i]) and then ECD(betas[i])."""

    source: object
    betas: ArrayLike
    phis: ArrayLike
    thetas: ArrayLike
    final_displacement: ArrayLike | None = None
    """A D(α) after the last layer. A file that has one leaves no doubt about its last β."""
    timings: Mapping[int, dict[str, float]] = field(default_factory=dict)
    """An ECD's own alpha or gate_time_ns, by layer."""
    notes: tuple[str, ...] = ()

    def gates(self, last_beta: LastBeta) -> list[dict[str, Any]]:
        """The gates, in the shape that they have in a program file."""
        betas = self._column("betas", self.betas)
        phis, thetas = self._column("phis", self.phis), self._column("thetas", self.thetas)
        if not len(betas) == len(phis) == len(thetas):
            raise InputError(
                f"{self.source} has {len(betas)} betas, {len(phis)} phis and {len(thetas)} "
                "thetas. Give one of each for every layer: a β of zero is a bit flip, and a last "
                "one that is read as a displacement does nothing."
            )
        gates: list[dict[str, Any]] = []
        for layer, (beta, phi, theta) in enumerate(zip(betas, phis, thetas, strict=True)):
            gates.append({"gate": "rotation", "theta": theta, "phi": phi})
            gates.append({"gate": "ecd", "beta": beta, **self.timings.get(layer, {})})
        if self.final_displacement is not None:
            if last_beta == "displacement":
                raise InputError(
                    f"{self.source} has its own closing displacement, final_disp, so its last β "
                    "is a gate. Leave out --last-beta."
                )
            closing = self._column("final_disp", self.final_displacement)
            if len(closing) > 1:
                raise InputError(f"{self.source}: final_disp has {len(closing)} values. Give one.")
            gates.append({"gate": "displace", "alpha": closing[0]})
        elif last_beta == "displacement":
            gates[-1] = {"gate": "displace", "alpha": betas[-1] / 2}
        return gates

    def reading(self, last_beta: LastBeta) -> str:
        """How the last β was read, and which reading was likely meant."""
        if self.final_displacement is not None:
            return "The last β is an ECD gate, and final_disp is a displacement after it."
        read = (
            "an ECD gate, which flips the qubit"
            if last_beta == "gate"
            else "a plain D(β/2), which does not flip the qubit"
        )
        betas, phis, thetas = (
            self._column(n, getattr(self, n)) for n in ("betas", "phis", "thetas")
        )
        likely = advice(betas, np.real(phis).tolist(), np.real(thetas).tolist())
        return f"The last β is read as {read}. {likely}"

    def _column(self, name: str, values: ArrayLike) -> list[Any]:
        array = numeric_array(values, name, self.source)
        if array.size == 0:
            raise InputError(f"{self.source}: {name} is empty. A program needs a layer or more.")
        if array.ndim > 1 and (array.size not in array.shape or array.shape == (1, 2)):
            raise InputError(
                f"{self.source}: {name} has the shape {array.shape}, but must hold one "
                f"{'complex ' * (name == 'betas')}number for each layer of one circuit."
            )
        check_layer_count(array.size, self.source)
        array = array.ravel()
        if len(bad := np.flatnonzero(~np.isfinite(array))):
            raise InputError(
                f"{self.source}: {name}[{bad[0]}] is {array[bad[0]]}, but must be a finite "
                "number. Did the optimiser diverge?"
            )
        return array.tolist()


def numeric_array(values: ArrayLike, name: str, source: object) -> np.ndarray:
    """The values as an array of real or complex numbers."""
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{source}: {name} must be an array of numbers.")
    return array


def check_layer_count(count: int, source: object) -> None:
    if 2 * count > MAX_GATES:
        raise InputError(
            f"{source}: {count:,} layers make {2 * count:,} gates, over the limit of "
            f"{MAX_GATES:,}. Split the program."
        )


def as_last_beta(typed: object) -> LastBeta:
    for reading in get_args(LastBeta):
        if squashed(typed) == reading:
            return reading
    raise InputError(f'last_beta = {quoted(typed)}, but must be "gate" or "displacement".')
