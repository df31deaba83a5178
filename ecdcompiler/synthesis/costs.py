"""What a gate costs on this device: its length at each α, and the harm that noise does meanwhile.

V = <a†a> - |<a>|² is a state's spread.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.course import courses_of
from ecdcompiler.compiler.measured_range import capped_note, measured_alpha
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
        self.chip, self.awg, self.noise = chip, awg, chip.noise
        self.noisy, rates = bool(self.noise.jumps or self.noise.slow), echo_rates(self.noise)
        steady, in_g = rates.steady + PULSE_ERROR_PER_NS, rates.in_g + PULSE_ERROR_PER_NS
        self._rates = rates._replace(steady=steady, in_g=in_g)
        self.notes: list[str] = []
        self._solver = solver = gate_solver(chip, signal_of(awg), "refined", False)
        self.courses = courses_of(solver)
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
        self._measured = measured = math.inf if options.alpha else measured_alpha(self.noise)
        self.cap = min(asked, max(math.floor(10 * min(room, drive, measured)), 1) / 10)
        self.leaves_alpha_free = not (self.noisy or options.alpha) and self.cap == asked
        rungs = np.arange(1, math.log(_LEAST_ALPHA / self.cap, _LOWER))
        self._ladder = np.append(self.cap, (self.cap * _LOWER**rungs).round(1))
        if self.noise.under_photons:  # the best α is often at a bend of the curve
            bends = np.floor(10 * np.sqrt(self.noise.under_photons[0])) / 10
            self._ladder = np.union1d(self._ladder, bends.clip(self._ladder[-1], self.cap))[::-1]
        if measured < min(asked, room, drive):
            self.notes.append(capped_note(self.noise))
        elif self.cap < asked < math.inf:
            cause = self._limits.name if drive < room else "the safe range"
            self.notes.append(f"α is capped at {self.cap:.4g}, to fit {cause}.")
        self._turning = self._turning_rate(radius)
        # A peak in a measured spectrum, or a dip in T1, gives the error more than one valley.
        self._uneven = bool(self.noise.under_photons) or any(p.bands[1:] for p in self.noise.slow)

    def table(self, largest_beta: float, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's costs, at the α that suits a state of this V, and its closing costs."""
        reach = reach_by_wait(self._solver, Ceiling(self.cap))[1][-1] / _MARGIN**2
        betas = BETA_STEP * np.arange(max(min(largest_beta, reach) / BETA_STEP, 2))
        limited = self._rates.per_field or self._uneven or any(p.bands for p in self.noise.slow)
        ladder = self._ladder[: None if limited else 1]  # or else the largest α is the best
        tables = np.array([self._of_gate(*self._closed_form(betas, a), spread) for a in ladder])
        table = tables[np.argmin(tables @ [1, spread, spread, 1], axis=0), np.arange(len(betas))]
        steady, in_g, per_spread, per_split, _ = self._rates
        per_spread += self._turning * (1 + spread)
        table += self.rotation_ns * np.array([steady, per_spread, 0, per_split])
        closing = [[steady, per_spread], [in_g, per_spread]]
        return table, np.array([[self.rotation_ns], [self.displacement_ns]]) * closing

    def pace(
        self, beta: float, before: float, after: float, solved: bool, offset: float = 0.0
    ) -> Pace:
        """The α of least error for a gate between these two V. Closed forms are quick, but only
        the `solved` gate shows its squeezing, its true drive and its length in whole samples.
        `offset` is how far earlier gates have displaced the resonator."""
        best, least, spread = None, math.inf, (before + after) / 2
        known = max(np.floor(10 * (self._measured - offset)) / 10, self._ladder[-1])
        for alpha in dict.fromkeys(self._ladder.clip(max=known).tolist()):
            if (pace := self._solved(beta, alpha) if solved else self._rough(beta, alpha)) is None:
                continue
            waiting, error = (
                self._of_gate(pace.duration_ns, peak, spread) @ [1, before, spread, 1]
                for peak in (0, pace.peak)
            )
            error += pace.squeezing**2 * (spread**2 + spread + 1) / 2
            if error < least:
                best, least = pace, error
            # Near `waiting`, a lower α would cost more in time than it could save.
            if not self._uneven and not waiting * 1.05 <= error <= _PAST_THE_LEAST * least:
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

    def _turning_rate(self, radius: float) -> float:
        """The resonator's slow turns add up over a whole circuit. This shares their variance out
        over the time that one of this radius takes, which is only a guide."""
        if not (slow := self.noise.slow_by_line.get("resonator")):
            return 0.0
        reach = reach_by_wait(self._solver, Ceiling(self.cap))[1][-1]
        circuit_ns = radius * float(self._closed_form(min(1, reach), self.cap)[0])
        return float(slow.phase_variance(circuit_ns)) / circuit_ns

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

    def _of_gate(self, duration_ns: Any, peak: Any, spread: float) -> np.ndarray:
        """The factors of 1, V before, the mean V and 1 - <σz>², along the last axis."""
        steady, _, per_spread, per_split, per_field = self._rates
        slow = self.courses.variances(duration_ns)
        turning = per_field * peak**2 * self.away_ns(duration_ns) + slow.field * peak**2
        # A rotation leaves about as much of the qubit's noise as the echo's own pulse.
        fixed = steady * duration_ns + self.courses.more_flips(duration_ns, peak) + slow.across / 2
        per_spread += self._turning * (1 + spread)  # the variance of a†a is about V (1 + V)
        factors = fixed + turning, 2 * turning, per_spread * duration_ns
        return np.stack([*factors, per_split * duration_ns + slow.along / 4], axis=-1)
