"""What `lifetime` gives."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.display import Panel, Shown
from ecdcompiler.experiments.gkp.protocol import Protocol
from ecdcompiler.program.model import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVERYTHING = "all decoherence"
_BUDGET_HEADER = ("without", "lifetime (µs)", "gain", "share of the decay")
_NUMBERS = (
    *("round_ns", "gain", "lifetime_us", "fock_lifetime_us", "photons", "probability_g"),
    *("dimension", "delta", "alpha", "fock"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lifetime(Shown):
    """How long a GKP qudit lives under sBs rounds.

    A decay too slow to resolve is infinite. One too fast, or at no steady rate, is NaN.

    >>> import ecdcompiler as ecd
    >>> found = ecd.lifetime("sivak", "gkp:0.45", budget=False)
    >>> print(found.program(300).name)
    sBs, d = 2, Δ = 0.45
    """

    lifetimes_us: dict[str, float]
    """Of each logical Pauli: x, y and z, or for a qudit names such as x2z."""
    lifetime_us: float
    """One over the Paulis' mean rate, which is what the average channel fidelity decays by."""
    fock_lifetime_us: float
    """The same for the lowest Fock states of the idle resonator."""
    budget_us: dict[str, float]
    """`lifetime_us` without the decoherence that each key of the device stands for."""
    round_ns: float
    photons: float
    """In the steady state, as is `probability_g`."""
    probability_g: float
    alpha: float
    decays: dict[str, tuple[np.ndarray, np.ndarray]]
    """For each Pauli, times in µs and its expectation relative to the start."""
    notes: tuple[str, ...]
    fock: int
    device: Device
    _protocol: Protocol

    @property
    def gain(self) -> float | None:
        """Over the Fock encoding, or None if that does not decay or the lifetime is unresolved."""
        decays = math.isfinite(self.fock_lifetime_us) and not math.isnan(self.lifetime_us)
        return self.lifetime_us / self.fock_lifetime_us if decays else None

    @property
    def limit(self) -> str | None:
        """The device's key whose decoherence costs most, if there is a budget."""
        causes = [key for key, us in self.budget_us.items() if key != EVERYTHING and us > 0]
        return max(causes, key=self.budget_us.__getitem__, default=None)

    @property
    def dimension(self) -> int:
        return self._protocol.dimension

    @property
    def delta(self) -> float:
        return self._protocol.delta

    @property
    def small(self) -> tuple[float, float]:
        return self._protocol.small_amplitudes

    def program(self, rounds: int) -> Program:
        """So many of these rounds. Compile them with `alpha`."""
        return self._protocol.program(rounds)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The Paulis' decays, and the budget."""
        from ecdcompiler.plotting.lifetime import plot_lifetime

        lifetimes = self.lifetimes_us, self.lifetime_us, self.fock_lifetime_us
        return plot_lifetime(self.decays, *lifetimes, self.budget_us, figure)

    def to_dict(self) -> dict[str, Any]:
        """As JSON values, in which an infinite or unresolved figure is None."""

        def finite(figures: dict[str, Any]) -> dict[str, Any]:
            return {
                key: value if math.isfinite(value or 0) else None for key, value in figures.items()
            }

        return finite({name: getattr(self, name) for name in _NUMBERS}) | {
            "lifetimes_us": finite(self.lifetimes_us),
            "budget_us": finite(self.budget_us),
            "limit": self.limit,
            "small": list(self.small),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        figure = "unresolved" if math.isnan(self.lifetime_us) else f"of {self.lifetime_us:.4g} µs"
        return f"<Lifetime {figure} on {self.device.name}>"

    def _panels(self) -> list[Panel]:
        budget = [Panel(self._budget_rows(), _BUDGET_HEADER)] if self.budget_us else []
        return [Panel(self._rows()), *budget]

    def _rows(self) -> list[tuple[str, str]]:
        small = " and ".join(f"{size:.4g}" for size in self.small)
        each = (f"{name.upper()} {_us(value)}" for name, value in self.lifetimes_us.items())
        fock = f"Fock states 0 to {self.dimension - 1}, which last {_us(self.fock_lifetime_us)} µs"
        unresolved = math.isnan(self.lifetime_us)
        no_gain = "unresolved" if unresolved else "none, since the Fock states do not decay"
        return [
            (
                "Code",
                f"square GKP, d = {self.dimension}, Δ = {self.delta:g}, on {self.device.name}",
            ),
            ("Round", f"{self.round_ns:.8g} ns, small |β| {small}, α {self.alpha:.4g}"),
            ("Steady state", f"{self.photons:.2f} photons, P(g) = {self.probability_g:.3f}"),
            ("Lifetimes (µs)", ", ".join(each)),
            ("Mean (µs)", _us(self.lifetime_us)),
            ("Gain", no_gain if self.gain is None else f"{self.gain:.3g} over the {fock}"),
            *([("Limited by", self.limit)] if self.limit else []),
            *(("Note", note) for note in self.notes),
        ]

    def _budget_rows(self) -> list[tuple[str, ...]]:
        fock_us = self.fock_lifetime_us
        return [
            (
                key,
                _us(value),
                f"{value / fock_us:.3g}" if math.isfinite(fock_us) and value > 0 else "-",
                f"{1 - self.lifetime_us / value:.1%}"
                if self.lifetime_us < math.inf and value > 0
                else "-",
            )
            for key, value in self.budget_us.items()
        ]


def _us(value: float) -> str:
    if math.isnan(value):
        return "unresolved"
    return f"{value:,.0f}" if 1000 <= value < math.inf else f"{value:.3g}"
