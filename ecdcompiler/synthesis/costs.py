"""What a gate costs on this device: its length at each α, and the harm that jumps do meanwhile.

V = <a†a> - |<a>|² is a state's spread.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.planner import DEFAULT_ALPHA, Planner
from ecdcompiler.compiler.solver import gate_solver
from ecdcompiler.compiler.timing import Ceiling, reach_by_wait, shortest
from ecdcompiler.device.awg import AWG
from ecdcompiler.errors import InputError
from ecdcompiler.noise.first_order import echo_rates
from ecdcompiler.schedule.drive_limits import DriveLimits
from ecdcompiler.schedule.hardware import signal_of
from ecdcompiler.synthesis.kernel import BETA_STEP

PULSE_ERROR_PER_NS = 3e-7
"""About what the pulses themselves add. It keeps out gates that gain next to nothing."""

_LOWER = 0.8  # from one α that is tried to the next
_MARGIN = 1.02  # the compiler aims a little beside β, to make up for later squeezing
_LEAST_ALPHA = 1.0
_PAST_THE_LEAST = 1.1  # times its error. Rungs may give one gate, or a worse one by rounding
_NEVER = 1e9  # the wait of a gate that is out of reach
_HOPELESS = 3.0  # jumps that no circuit avoids: they leave a fidelity of 5%


class Pace(NamedTuple):
    """How one ECD is played."""

    alpha: float  # the cap to give it
    duration_ns: float
    peak: float
    squeezing: float = 0.0


class Costs:
    """The gates of one device under one cap on α, for a state that reaches out to `radius`."""

    def __init__(
        self, chip: CalibratedDevice, options: Options, awg: AWG | None, radius: float
    ) -> None:
        self.noise, self.noisy, rates = chip.noise, bool(chip.noise.jumps), echo_rates(chip.noise)
        steady, in_g = rates.steady + PULSE_ERROR_PER_NS, rates.in_g + PULSE_ERROR_PER_NS
        self._rates = rates._replace(steady=steady, in_g=in_g)
        self.notes: list[str] = []
        self._solver = solver = gate_solver(chip, signal_of(awg), "refined", False)
        self._limits = DriveLimits(chip.device, awg, "resonator")
        Planner(solver, chip, options, self._limits, {}).check_alpha(options.alpha or _LEAST_ALPHA)
        self.sample_ns, self.away_ns = solver.signal.sample_ns, solver.away_ns
        self.rotation_ns = (solver.echo - 2 * solver.buffer) * self.sample_ns
        self.displacement_ns = solver.pulse * self.sample_ns
        room = chip.safe.alpha - radius
        if room < _LEAST_ALPHA:
            raise InputError(
                f"The target is too large for this device: it reaches out to |α| = {radius:.3g}, "
                f"which leaves no room for a gate within the safe range of {chip.safe.alpha:.3g}, "
                f"set because {chip.safe.reason}. Choose a smaller target."
            )
        self._largest_kick = drive = self._limits.tightest / solver.drive_per_alpha / _MARGIN
        asked = math.inf if options.auto_alpha else options.alpha or DEFAULT_ALPHA
        self.cap = min(asked, max(math.floor(10 * min(room, drive)), 1) / 10)
        self.leaves_alpha_free = not (self.noisy or options.alpha) and self.cap == asked
        rungs = np.arange(1, math.log(_LEAST_ALPHA / self.cap, _LOWER))
        self._ladder = np.append(self.cap, (self.cap * _LOWER**rungs).round(1))
        if self.cap < asked < math.inf:
            cause = self._limits.name if drive < room else "the safe range"
            self.notes.append(f"α is capped at {self.cap:.4g}, to fit {cause}.")

    def table(self, largest_beta: float, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's costs, at the α that suits a state of this V, and its closing costs."""
        reach = reach_by_wait(self._solver, Ceiling(self.cap))[1][-1] / _MARGIN**2
        betas = BETA_STEP * np.arange(max(min(largest_beta, reach) / BETA_STEP, 2))
        ladder = self._ladder[: None if self._rates.per_field else 1]
        tables = np.array([self._of_gate(*self._closed_form(betas, alpha)) for alpha in ladder])
        table = tables[np.argmin(tables @ [1, spread, spread, 1], axis=0), np.arange(len(betas))]
        steady, in_g, per_spread, per_split, _ = self._rates
        table += self.rotation_ns * np.array([steady, per_spread, 0, per_split])
        closing = [[steady, per_spread], [in_g, per_spread]]
        return table, np.array([[self.rotation_ns], [self.displacement_ns]]) * closing

    def pace(self, beta: float, before: float, after: float, solved: bool) -> Pace:
        """The α of least error for a gate between these two V. Closed forms are quick, but only
        the `solved` gate shows its squeezing, its true drive and its length in whole samples."""
        best, least, spread = None, math.inf, (before + after) / 2
        for alpha in self._ladder.tolist():
            if (pace := self._solved(beta, alpha) if solved else self._rough(beta, alpha)) is None:
                continue
            waiting, error = (
                self._of_gate(pace.duration_ns, peak) @ [1, before, spread, 1]
                for peak in (0, pace.peak)
            )
            error += pace.squeezing**2 * (spread**2 + spread + 1) / 2
            if error < least:
                best, least = pace, error
            elif error > _PAST_THE_LEAST * least:
                break
            if error < waiting * 1.05:  # a lower α would cost more in time than it could save
                break
        if best is None:
            raise InputError(
                f"|β| = {beta:.4g} is out of reach at α = {self.cap:.4g}. Raise alpha."
            )
        return best

    def kicks(self, alpha: complex) -> int:
        """Into how many displacements the drive's limit splits this one."""
        return max(math.ceil(abs(alpha) / self._largest_kick), 1)

    def check_reach(self, spread_before: float, spread: float) -> None:
        """Refuse a target that jumps undo faster than any circuit builds it. √V grows no faster
        than |β|/2."""
        waits, reach = reach_by_wait(self._solver, Ceiling(self.cap))
        speed = np.max(reach / (self._solver.length(0) + 2 * waits)) / self.sample_ns / 2
        low, high = np.sqrt(np.maximum(sorted([spread_before, spread]), 0))
        steady, per_spread = self._rates.steady, self._rates.per_spread
        jumps = (steady * (high - low) + per_spread * (high**3 - low**3) / 3) / speed
        if jumps > _HOPELESS:
            raise InputError(
                f"The target is too large for this device: at α = {self.cap:.4g} it takes over "
                f"{(high - low) / speed / 1e3:.2g} µs to spread to {spread:.4g} photons, with "
                f"{jumps:.2g} harmful jumps meanwhile, over the limit of {_HOPELESS:g}. Choose a "
                "smaller target or a larger alpha, or search without decoherence: lossless."
            )

    def _closed_form(self, beta: Any, alpha: float) -> tuple[Any, Any]:
        """The duration in ns, and the peak α."""
        waits, reach = reach_by_wait(self._solver, Ceiling(alpha))
        length = self._solver.length(0) + 2 * np.interp(beta, reach, waits, right=_NEVER)
        return length * self.sample_ns, alpha * np.minimum(beta / reach[0], 1)

    def _rough(self, beta: float, alpha: float) -> Pace | None:
        duration_ns, peak = map(float, self._closed_form(beta, alpha))
        return Pace(alpha, duration_ns, peak) if duration_ns < _NEVER * self.sample_ns else None

    def _solved(self, beta: float, alpha: float) -> Pace | None:
        found = shortest(self._solver, beta, Ceiling(alpha))
        if found is None or found.peak_drive * _MARGIN > self._limits.tightest:
            return None
        peak, squeezing = found.branches.peak_alpha, abs(found.branches.squeezing)
        enough = min(alpha, math.ceil(10 * peak * _MARGIN) / 10)
        return Pace(enough, len(found.samples) * self.sample_ns, peak, squeezing)

    def _of_gate(self, duration_ns: Any, peak: Any) -> np.ndarray:
        """The factors of 1, V before, the mean V and 1 - <σz>², along the last axis."""
        steady, _, per_spread, per_split, per_field = self._rates
        turning = per_field * peak**2 * self.away_ns(duration_ns)
        factors = steady * duration_ns + turning, 2 * turning, per_spread * duration_ns
        return np.stack([*factors, per_split * duration_ns], axis=-1)
