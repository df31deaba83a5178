"""All that is random in a device: its jump operators, and its readout's errors.

`KINDS` lists the jumps. The simulations, the budget, the planner and both optimisers read what
`noise_of` makes of that list, so a new kind of jump is one more entry in it.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.physics.operators import lowered, raised
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ, RAD_PER_NS_PER_KHZ

Operator = Literal["a", "a†", "a†a", "|g><e|", "|e><g|", "|e><e|"]
"""Each is the same in any rotating frame, up to a phase, as a jump must be."""
QUBIT_MATRICES = {
    "|g><e|": np.array([[0, 1], [0, 0]]),
    "|e><g|": np.array([[0, 0], [1, 0]]),
    "|e><e|": np.array([[0, 0], [0, 1]]),
}
MISASSIGNMENT = "misassignment"
_USUAL = ("photon_loss", "qubit_decay", "qubit_dephasing")
_ERROR_KEYS = ("readout.error_g", "readout.error_e")


class Jump(NamedTuple):
    """The Lindblad operator √rate × operator, with the rate per ns."""

    operator: Operator
    rate: float
    cause: str = ""  # its row in the error budget
    keys: tuple[str, ...] = ()  # of the device file; without any one of them it is gone

    def on(self, kets: np.ndarray, centre: Any = 0j, adjoint: bool = False) -> np.ndarray:
        """The operator on kets that are held about `centre`, less what is a mere number there."""
        if self.operator == "a†a":
            field = lowered(kets)
            return raised(field + centre * kets) + np.conj(centre) * field
        if (matrix := QUBIT_MATRICES.get(self.operator)) is None:
            return (raised if (self.operator == "a†") != adjoint else lowered)(kets)
        image, (row, column) = np.zeros_like(kets), np.argwhere(matrix.T if adjoint else matrix)[0]
        image[..., row, :] = kets[..., column, :]
        return image


@dataclass(frozen=True)
class NoiseModel:
    jumps: tuple[Jump, ...] = ()
    """Only those whose rate is not zero."""
    errors: tuple[float, float] = (0.0, 0.0)
    """The probability of a wrong record, from g and from e."""
    chi_hz: float = 0.0
    """Through which the qubit's jumps dephase the resonator."""

    def __bool__(self) -> bool:
        return bool(self.jumps) or any(self.errors)

    def rate(self, operator: Operator) -> float:
        return sum(jump.rate for jump in self.jumps if jump.operator == operator)

    @functools.cached_property
    def loss(self) -> float:
        """κ: the mean field decays at half this rate, at any temperature."""
        signs = {"a": 1, "a†": -1}
        return math.fsum(j.rate * signs[j.operator] for j in self.jumps if j.operator in signs)

    @functools.cached_property
    def on_the_qubit(self) -> tuple[Jump, ...]:
        return tuple(jump for jump in self.jumps if jump.operator in QUBIT_MATRICES)

    @property
    def flips(self) -> tuple[float, float]:
        """The rates out of g and out of e."""
        return self.rate("|e><g|"), self.rate("|g><e|")

    @property
    def assignment(self) -> np.ndarray:
        """[record, level] is the probability of that record from that level."""
        wrong_g, wrong_e = self.errors
        return np.array([[1 - wrong_g, wrong_e], [wrong_g, 1 - wrong_e]])

    @property
    def causes(self) -> tuple[str, ...]:
        """The budget's rows: the usual ones, and those others that this device has."""
        listed = (*_USUAL, *(jump.cause for jump in self.jumps))
        return (*dict.fromkeys(listed), *[MISASSIGNMENT] * any(self.errors))

    @property
    def keys(self) -> tuple[str, ...]:
        """Those of the device file that bring any of it about."""
        errors = (key for key, error in zip(_ERROR_KEYS, self.errors, strict=True) if error)
        return (*dict.fromkeys(key for jump in self.jumps for key in jump.keys), *errors)

    def without(self, key: str) -> "NoiseModel":
        """All else keeps its rate."""
        errors: Any = tuple(e * (k != key) for k, e in zip(_ERROR_KEYS, self.errors, strict=True))
        return replace(self, jumps=tuple(j for j in self.jumps if key not in j.keys), errors=errors)

    def coherence_rate(self, m: int, n: int) -> float:
        """At which the idle resonator's element |m><n| decays. For 0 and 1 it is 1/T2."""
        # The element beside g and beside e, which the qubit's jumps exchange and χ sets apart.
        (up, down), apart = self.flips, self.chi_hz * RAD_PER_NS_PER_HZ * (m - n)
        beside = np.linalg.eigvals(np.array([[-up, down], [up, -down - 1j * apart]]))
        own = self.rate("a") * (m + n) + self.rate("a†") * (m + n + 2)
        return (own + self.rate("a†a") * (m - n) ** 2) / 2 - float(beside.real.max()) * (m != n)


class Kind(NamedTuple):
    cause: str
    meaning: str
    keys: tuple[str, ...]
    operators: tuple[Operator, ...]
    rate: Callable[[Device, NoiseModel], float]  # given the kinds that stand before it


def _per_ns(time_us: float | None) -> float:
    return 1e-3 / time_us if time_us else 0.0


def _warm(part: Any) -> float:
    return part.thermal_population or 0.0


_DECAY = "qubit_decay", "T1 and thermal excitation"
KINDS = [
    Kind(
        "photon_loss",
        "dephasing by lost photons, and the state's decay",
        ("resonator.t1_us",),
        ("a",),
        lambda device, _: (device.resonator.loss_khz or 0.0) * RAD_PER_NS_PER_KHZ,
    ),
    Kind(
        *_DECAY,
        ("qubit.t1_us",),
        ("|g><e|",),
        lambda device, _: _per_ns(device.qubit.t1_us) * (1 - _warm(device.qubit)),
    ),
    Kind(
        *_DECAY,
        ("qubit.t1_us", "qubit.thermal_population"),
        ("|e><g|",),
        lambda device, _: _per_ns(device.qubit.t1_us) * _warm(device.qubit),
    ),
    Kind(
        "qubit_dephasing",
        "T2, beyond what T1 gives",
        ("qubit.t2_us",),
        ("|e><e|",),
        lambda device, _: 2 * _per_ns(device.qubit.t2_us) - _per_ns(device.qubit.t1_us),
    ),
    Kind(
        "thermal_photons",
        "the resonator's heating, and the loss that balances it",
        ("resonator.t1_us", "resonator.thermal_population"),
        ("a", "a†"),
        lambda device, others: others.loss * _warm(device.resonator),
    ),
    Kind(
        "cavity_dephasing",
        "its T2, beyond what loss and the qubit's jumps give",
        ("resonator.t2_us",),
        ("a†a",),
        lambda device, others: 2 * (_per_ns(device.resonator.t2_us) - others.coherence_rate(0, 1)),
    ),
]


def noise_of(device: Device, chi_hz: float) -> NoiseModel:
    """What the device states. A rate that it leaves out, or that others explain, is zero."""
    readout = device.readout
    errors = (readout.error_g or 0.0, readout.error_e or 0.0) if readout else (0.0, 0.0)
    noise = NoiseModel((), errors, chi_hz)
    for kind in KINDS:
        if (rate := kind.rate(device, noise)) > 0:
            jumps = (Jump(operator, rate, kind.cause, kind.keys) for operator in kind.operators)
            noise = replace(noise, jumps=(*noise.jumps, *jumps))
    return noise
