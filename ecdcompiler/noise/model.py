"""All that is random in a device: its jump operators, its slow noise, and its readout's faults.

The simulations, the budget, the planner and both optimisers read this one model.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ecdcompiler.noise.slow import SlowNoise, together
from ecdcompiler.physics.operators import lowered, raised
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

Operator = Literal["a", "a†", "a†a", "|g><e|", "|e><g|", "|e><e|"]
"""Each is the same in any rotating frame, up to a phase, as a jump must be."""
QUBIT_MATRICES = {
    "|g><e|": np.array([[0, 1], [0, 0]]),
    "|e><g|": np.array([[0, 0], [1, 0]]),
    "|e><e|": np.array([[0, 0], [0, 1]]),
}
FLIPS = ("|e><g|", "|g><e|")
DEPHASING: dict[str, Operator] = {"resonator": "a†a", "qubit": "|e><e|"}
"""What each line's frequency multiplies."""
UNDER_PHOTONS = "qubit.t1_under_photons"
_USUAL = ("photon_loss", "qubit_decay", "qubit_dephasing")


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


class ReadoutFaults(NamedTuple):
    """Each pair has the probability from g and from e. The flip or the leak follows the record."""

    error: tuple[float, float] = (0.0, 0.0)  # of a wrong record
    flip: tuple[float, float] = (0.0, 0.0)
    leak: tuple[float, float] = (0.0, 0.0)
    leak_ns: float = math.inf

    @property
    def causes(self) -> dict[str, tuple[float, float]]:
        """The pairs that are not zero, by their rows in the error budget."""
        rows = {"misassignment": self.error, "readout_flips": self.flip}
        return {row: p for row, p in (rows | {"readout_leakage": self.leak}).items() if any(p)}

    @property
    def by_key(self) -> dict[str, float]:
        pairs = zip(self._fields, (self.error, self.flip, self.leak), strict=False)
        return {f"readout.{name}_{q}": pair[q == "e"] for name, pair in pairs for q in "ge"}

    def without(self, key: str) -> "ReadoutFaults":
        left: Any = [chance * (name != key) for name, chance in self.by_key.items()]
        return ReadoutFaults(tuple(left[:2]), tuple(left[2:4]), tuple(left[4:]), self.leak_ns)

    @property
    def assignment(self) -> np.ndarray:
        """[record, level] is the probability of that record from that level."""
        wrong_g, wrong_e = self.error
        return np.array([[1 - wrong_g, wrong_e], [wrong_g, 1 - wrong_e]])

    @property
    def aftermath(self) -> np.ndarray:
        """[later, level] is the probability that the level becomes g, e, or a leaked one."""
        flip, leak = np.array(self.flip), np.array(self.leak)
        return np.vstack([np.diag(1 - flip - leak) + np.diag(flip)[::-1], leak])

    def returning(self, duration_ns: float) -> float:
        """The probability that a leaked qubit is back in e after this long."""
        return -math.expm1(-duration_ns / self.leak_ns)


@dataclass(frozen=True)
class NoiseModel:
    jumps: tuple[Jump, ...] = ()
    """Only those whose rate is not zero. White frequency noise is the jump a†a or |e><e|."""
    slow: tuple[SlowNoise, ...] = ()
    readout: ReadoutFaults = ReadoutFaults()  # noqa: RUF009 (it is a tuple)
    chi_hz: float = 0.0
    """Through which the qubit's jumps dephase the resonator."""
    under_photons: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """Photon numbers from zero up, and how many times faster the qubit flips at each."""

    def __bool__(self) -> bool:
        return bool(self.jumps or self.slow or self.readout.causes)

    def flip_factor(self, photons: Any) -> np.ndarray:
        """Straight between the points, and past the last one at the last slope, if that rises."""
        if self.under_photons is None:
            return np.ones(np.shape(photons))
        points, factors = self.under_photons
        slope = max((factors[-1] - factors[-2]) / (points[-1] - points[-2]), 0)
        return np.interp(photons, points, factors) + slope * np.maximum(photons - points[-1], 0)

    def at(self, means: Any) -> "NoiseModel":
        """The rates at this mean field, or their average over several."""
        if self.under_photons is None:
            return self
        factor = float(f"{self.flip_factor(np.abs(means) ** 2).mean():.4g}")  # so caches hit
        jumps = (j._replace(rate=j.rate * factor) if j.operator in FLIPS else j for j in self.jumps)
        return replace(self, jumps=tuple(jumps), under_photons=None)

    @functools.cached_property
    def slow_by_line(self) -> dict[str, SlowNoise]:
        return {part.line: together(part.line, self.slow) for part in self.slow}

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
    def causes(self) -> tuple[str, ...]:
        """The budget's rows: the usual ones, and those others that this device has."""
        listed = (*_USUAL, *(part.cause for part in self._parts), *self.readout.causes)
        return tuple(dict.fromkeys(listed))

    @property
    def keys(self) -> tuple[str, ...]:
        """Those of the device file that bring any of it about."""
        faults = (key for key, chance in self.readout.by_key.items() if chance)
        own = dict.fromkeys(key for part in self._parts for key in part.keys)
        return (*own, *[UNDER_PHOTONS] * bool(self.under_photons), *faults)

    @property
    def _parts(self) -> tuple[Jump | SlowNoise, ...]:
        return (*self.jumps, *self.slow)

    def without(self, key: str) -> "NoiseModel":
        """All else keeps its rate."""
        return replace(
            self,
            jumps=tuple(jump for jump in self.jumps if key not in jump.keys),
            slow=tuple(part for part in self.slow if key not in part.keys),
            readout=self.readout.without(key),
            under_photons=None if key == UNDER_PHOTONS else self.under_photons,
        )

    def with_a_floor(self, white_ns: float) -> "NoiseModel":
        """With more white noise on the resonator, of this pure dephasing time."""
        return replace(self, jumps=(*self.jumps, Jump("a†a", 2 / white_ns, "cavity_dephasing")))

    def ramsey_exponent(self, line: str, time_ns: float, m: int = 0, n: int = 1) -> float:
        """-log of what is left of the line's |m><n| after this long, idle."""
        slow = float(together(line, self.slow).phase_variance(time_ns)) * (m - n) ** 2
        return self._by_jumps(line, time_ns, m, n) + slow / 2

    def echo_exponent(self, line: str, time_ns: float) -> float:
        slow = float(together(line, self.slow).echo_variance(time_ns))
        return self._by_jumps(line, time_ns, 0, 1) + slow / 2

    def _by_jumps(self, line: str, time_ns: float, m: int, n: int) -> float:
        up, down = self.flips
        if line == "qubit":
            return (up + down + self.rate("|e><e|")) / 2 * time_ns
        own = self.rate("a") * (m + n) + self.rate("a†") * (m + n + 2)
        exponent = (own + self.rate("a†a") * (m - n) ** 2) / 2 * time_ns
        if not (up and (apart := self.chi_hz * RAD_PER_NS_PER_HZ * (m - n))):
            return exponent
        # The element starts beside g. The qubit's jumps move it beside e, where χ turns it.
        rates, modes = np.linalg.eig(np.array([[-up, down], [up, -down - 1j * apart]]))
        slowest, shares = rates.real.max(), modes.sum(axis=0) * np.linalg.inv(modes)[:, 0]
        left = abs(shares @ np.exp((rates - slowest) * time_ns))
        return float(exponent - slowest * time_ns - math.log(left))


def coherence_time_ns(exponent: Callable[[float], float]) -> float:
    """When a signal with this exponent has fallen to 1/e."""
    from scipy.optimize import brentq

    longest = next((10.0**power for power in range(1, 13) if exponent(10.0**power) > 1), None)
    return brentq(lambda time_ns: exponent(time_ns) - 1, 0, longest) if longest else math.inf
