"""An ECD's four displacements in closed form, as if each pulse were a kick at its centre.

The branches are written as mean ± separation. Between two kicks they obey a linear equation,

    mean' = (-iΔ - κ/2) mean + iχ/2 separation,    separation' = (-iΔ - κ/2) separation + iχ/2 mean,

in which the echo turns the sign of χ. The methods differ in the Δ, χ and κ that they put in.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ

_ALPHAS = 513


@dataclass(frozen=True)
class Kicks:
    """Displacements that give a conditional displacement of real, positive β."""

    amplitudes: np.ndarray  # (4,)
    detuning: float  # Δ between the kicks, rad/ns
    turn_rad: float  # of the resonator frame, as far as this closed form knows


class ClosedForm:
    """The amplitudes of one method, for any half time: from one kick to the next, in ns.

    `standard` knows only χ at zero photons. `improved` takes the loss, and Δ and χ at the
    intermediate displacement, averaged over the pulses' ramps. `refined` starts from that.
    """

    def __init__(
        self,
        method: str,
        dispersion: Dispersion,
        *,
        kappa: float,
        repump: bool,
        ramp: np.ndarray,
        pulse_ns: float,
        gap_ns: float,
    ) -> None:
        self.alphas = np.sqrt(dispersion.max_photons) * np.linspace(0, 1, _ALPHAS) ** 1.5
        self._repump, self._pulse_ns, self._gap_ns = repump, pulse_ns, gap_ns

        def shifts(alphas: np.ndarray) -> np.ndarray:
            freq_g, freq_e = dispersion.frequencies_hz(alphas**2) * RAD_PER_NS_PER_HZ
            return np.array([(freq_g + freq_e) / 2, freq_e - freq_g])

        self._kappa = 0.0 if method == "standard" else kappa
        self._shifts = shifts(self.alphas * (method != "standard"))
        self._shifts[0] *= method != "standard"
        self._gained_on_ramps = np.zeros_like(self._shifts)
        if method != "standard":
            excess = shifts(np.outer(self.alphas, ramp)) - self._shifts[..., None]
            self._gained_on_ramps = 2 * pulse_ns * (excess * ramp).mean(axis=-1)

    def reach(self, half_ns: float) -> np.ndarray:
        """|β| at each of `alphas`."""
        delta, chi = self._mean_shifts(half_ns)
        return self.alphas * np.abs(self._sequence(delta, chi, half_ns)[1])

    def reach_in_time(self, max_alpha: float, halves_ns: np.ndarray) -> np.ndarray:
        """|β| at each half time, at the fastest intermediate displacement up to `max_alpha`."""
        allowed = np.minimum(self.alphas, max_alpha)
        alpha = allowed[np.abs(allowed * np.interp(allowed, self.alphas, self._shifts[1])).argmax()]
        shifts = self._at(alpha, self._shifts) + self._at(alpha, self._gained_on_ramps) / halves_ns
        return alpha * np.abs(self._sequence(shifts[0], shifts[1], halves_ns)[1])

    def kicks(self, alpha: float, half_ns: float) -> Kicks:
        """The four displacements, the first of size `alpha`."""
        delta, chi = self._at(alpha, self._mean_shifts(half_ns))[:, 0]
        amplitudes, beta = self._sequence(delta, chi, half_ns)
        turn = 2 * delta * half_ns + self._shifts[0, 0] * self._gap_ns
        aim = np.exp(-1j * (np.angle(beta) + turn))
        return Kicks(alpha * aim * np.array(amplitudes), float(delta), float(turn))

    def _mean_shifts(self, half_ns: float) -> np.ndarray:
        return self._shifts + self._gained_on_ramps / half_ns

    def _at(self, alpha: float, rows: np.ndarray) -> np.ndarray:
        return np.array([np.interp([alpha], self.alphas, row) for row in rows])

    def _sequence(self, delta: Any, chi: Any, half_ns: Any) -> tuple[list[Any], Any]:
        """The four kicks and the β that they give, for a first kick of one."""
        # The repump holds the mean during the waits, but not during the pulses.
        mean_loss = self._kappa * (self._pulse_ns / half_ns if self._repump else 1)
        spared = (self._kappa - mean_loss) / 4
        rate = np.sqrt(chi**2 / 4 - spared**2 + 0j)
        common = np.exp(-(1j * delta + (self._kappa + mean_loss) / 4) * half_ns)
        cosine, sine = np.cos(rate * half_ns), half_ns * np.sinc(rate * half_ns / np.pi)
        mean_kept, separation_kept = (common * (cosine + s * spared * sine) for s in (1, -1))
        exchanged = 0.5j * chi * sine * common

        gap = np.exp(-(1j * self._shifts[0, 0] + self._kappa / 2) * self._gap_ns)
        separation = exchanged * gap
        heading = np.exp(-1j * (delta * half_ns + self._shifts[0, 0] * self._gap_ns))
        third = -heading * np.sqrt(np.maximum(1 - np.abs(separation) ** 2, 0))
        fourth = exchanged * separation - mean_kept * third
        beta = 2 * (separation_kept * separation - exchanged * third)
        return [1, -mean_kept, third, fourth], beta
