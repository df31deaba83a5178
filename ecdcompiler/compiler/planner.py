"""Picks each ECD's length under the user's and the hardware's limits, or says what would work."""

import math
from dataclasses import dataclass, replace

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.measured_range import capped_note, measured_alpha
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.solver import GateSolver, Solution
from ecdcompiler.compiler.timing import Ceiling, largest_beta, least_error, shortest
from ecdcompiler.errors import InputError
from ecdcompiler.limits import MAX_GATE_NS
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import ECD
from ecdcompiler.schedule.drive_limits import DriveLimits

DEFAULT_ALPHA = 30.0

_LEAST_ALPHA = 0.1
_AT_THE_CAP = 0.9  # of it: whole samples leave a gate a little under its cap
_NO_DISPLACEMENT = 1e-9  # a |β| whose effect, of order |β|², is lost in double precision


@dataclass(frozen=True)
class Planner:
    """Solves the ECDs of one compilation. Its remarks for the user go into `notes`."""

    solver: GateSolver
    chip: CalibratedDevice
    options: Options
    limits: DriveLimits
    notes: dict[str, None]
    offset: float = 0.0  # by which earlier gates have displaced the resonator

    @property
    def _table_end(self) -> float:
        return math.sqrt(self.chip.dispersion.max_photons)

    @property
    def _widest(self) -> Ceiling:
        largest = self._table_end if self.options.allow_unsafe else self.chip.safe.alpha
        return Ceiling(largest - self.offset, self.limits.tightest)

    @property
    def _measured(self) -> float:
        """The α that keeps to the qubit's T1 curve, unless earlier gates have left it already."""
        end = measured_alpha(self.chip.noise)
        return end - self.offset if end - self.offset >= 1 else end

    def displaced(self, offset: float) -> "Planner":
        """The offset goes in steps, so that gates are shared."""
        return replace(self, offset=math.ceil(10 * offset - 1e-6) / 10) if offset else self

    def solve(self, gate: ECD, size: float) -> Solution:
        """The gate for a real, positive β of this size."""
        beta = float(f"{size:.12g}")  # so that β e^{iφ} finds the solution for β
        overridden = gate.alpha is not None or gate.gate_time_ns is not None
        chosen = gate if overridden else self.options
        if beta >= _NO_DISPLACEMENT:
            self.check_alpha(chosen.alpha or _LEAST_ALPHA)
        if chosen.gate_time_ns is not None:
            return self._in_time(beta, chosen.gate_time_ns)
        if beta < _NO_DISPLACEMENT:
            return self.solver.flip(self.solver.echo)
        if chosen.alpha is not None:
            return self._within_drive(beta, self._fastest(beta, Ceiling(chosen.alpha)))
        solution = self._best(beta) if self.options.auto_alpha else self._by_default(beta)
        otherwise = min(self._widest.alpha, math.inf if self.options.auto_alpha else DEFAULT_ALPHA)
        if self._measured < min(otherwise, solution.branches.peak_alpha / _AT_THE_CAP):
            self.notes[capped_note(self.chip.noise)] = None
        return solution

    def check_alpha(self, alpha: float) -> None:
        """Refuse a displacement at which the device is unknown or misbehaves."""
        room, offset = self._widest.alpha, self.offset
        if alpha <= room:
            return
        if not room + offset:
            raise InputError(
                f"No displacement is safe on this device, because {self.chip.safe.reason}. Move "
                "resonator.frequency_ghz or qubit.flux, or override this with --allow-unsafe."
            )
        asked = f"α = {alpha:.4g}"
        if offset:
            asked += f", on top of the {offset:.4g} by which earlier gates displace the resonator,"
        remedy = f"Use α = {_round_down(room)} or less" if room > 0 else "Displace it back first"
        if alpha + offset > self._table_end:
            extend = ", or extend it with dispersion.max_photons" * bool(
                self.chip.device.dispersion
            )
            raise InputError(
                f"{asked} is beyond the dispersion table, which ends at α = "
                f"{self._table_end:.4g}. {remedy}{extend}."
            )
        raise InputError(
            f"{asked} is outside this device's safe range, because {self.chip.safe.reason}. "
            f"{remedy}, or override this with --allow-unsafe."
        )

    def _best(self, beta: float) -> Solution:
        ceiling = replace(self._widest, alpha=min(self._widest.alpha, self._measured))
        return least_error(self.solver, beta, ceiling) or self._fastest(beta, ceiling)

    def _by_default(self, beta: float) -> Solution:
        """The user named no α, so the default gives way to the device's ranges and the AWG's."""
        ceiling = Ceiling(min(DEFAULT_ALPHA, self._widest.alpha, self._measured))
        if ceiling.alpha == self._widest.alpha < DEFAULT_ALPHA:
            reason = "the table ends there" if self.options.allow_unsafe else self.chip.safe.reason
            self.notes[f"α is capped at {ceiling.alpha:.4g}, because {reason}."] = None
        solution = self._fastest(beta, ceiling)
        if solution.peak_drive > self.limits.awg == self.limits.tightest:
            self.notes[f"α is lowered from {ceiling.alpha:.4g} to fit {self.limits.name}."] = None
            return self._fastest(beta, Ceiling(ceiling.alpha, self.limits.awg))
        return self._within_drive(beta, solution)

    def _fastest(self, beta: float, ceiling: Ceiling) -> Solution:
        if solution := shortest(self.solver, beta, ceiling):
            return solution
        reach = largest_beta(self.solver, ceiling)
        if reach >= beta:
            raise self._unsolvable(beta)
        chi_hz = float(self.chip.dispersion.chi_eff_hz(0))
        if enough := shortest(self.solver, beta, self._widest):
            remedy = (
                f"Raise alpha: at {_round_down(self._widest.alpha)} it takes {self._ns(enough)}"
            )
        else:
            weakest_khz = beta / (ceiling.alpha * MAX_GATE_NS * RAD_PER_NS_PER_HZ) / 1e3
            remedy = "Split the gate into smaller ones"
            if abs(chi_hz) < 1e3 * weakest_khz or reach < 0.1 * beta:
                needed_khz = max(weakest_khz, abs(chi_hz) / 1e3 * beta / max(reach, 1e-300))
                remedy = (
                    f"χ is too weak: it must be above about {needed_khz:.2g} kHz in size. "
                    "Raise resonator.coupling_mhz, or move qubit.flux"
                )
        raise InputError(
            f"|β| = {beta:.4g} is out of reach at α = {ceiling.alpha:.4g}: with χ = "
            f"{chi_hz / 1e3:.3g} kHz, no gate of up to {MAX_GATE_NS / 1e3:g} µs gets past |β| = "
            f"{reach:.3g}. {remedy}."
        )

    def _in_time(self, beta: float, time_ns: float) -> Solution:
        solver, sample_ns = self.solver, self.solver.signal.sample_ns
        length = math.floor(time_ns / sample_ns + 1e-6)
        wait = (length - solver.length(0)) // 2
        if beta < _NO_DISPLACEMENT and length >= solver.echo:
            solution = solver.flip(length - (length - solver.echo) % 2)
        elif beta < _NO_DISPLACEMENT:
            raise InputError(
                f"gate_time_ns = {time_ns:g} ns cannot hold the echo pulse. Allow at least "
                f"{solver.echo * sample_ns:g} ns."
            )
        elif wait >= 0 and (found := solver.ecd(beta, wait)) and self._widest.admits(found):
            solution = found
        else:
            raise self._out_of_time(beta, time_ns, solver.ecd(beta, wait) if wait >= 0 else None)
        if abs(length * sample_ns - time_ns) > 1e-6:
            rounded = f"A gate time of {time_ns:g} ns is rounded down to {length * sample_ns:g} ns"
            self.notes[f"{rounded}, a whole number of samples."] = None
        return solution.followed_by_silence(length)

    def _out_of_time(self, beta: float, time_ns: float, found: Solution | None) -> InputError:
        fastest = self._fastest(beta, self._widest)
        if len(fastest.samples) * self.solver.signal.sample_ns <= time_ns:
            return InputError(
                f"gate_time_ns = {time_ns:g} ns is too long for |β| = {beta:.4g}: the branches "
                f"circle back, or decay. Choose a time nearer to {self._ns(fastest)}."
            )
        if found is None:
            obstacle = "no α gives it that fast"
        elif found.branches.peak_alpha > self._widest.alpha:
            obstacle = (
                f"it needs α = {found.branches.peak_alpha:.4g}, but the safe range ends at "
                f"{self._widest.alpha:.4g}, because {self.chip.safe.reason}"
            )
        else:
            obstacle = f"it {self.limits.excess(found.peak_drive)}"
        return InputError(
            f"|β| = {beta:.4g} is out of reach in gate_time_ns = {time_ns:g} ns: {obstacle}. Allow "
            f"at least {self._ns(fastest)}, at α = {fastest.branches.peak_alpha:.4g}."
        )

    def _within_drive(self, beta: float, solution: Solution) -> Solution:
        if solution.peak_drive <= self.limits.tightest:
            return solution
        allowed = self._fastest(beta, self._widest)
        alpha = allowed.branches.peak_alpha * self.limits.tightest / allowed.peak_drive
        raise InputError(
            f"α = {solution.branches.peak_alpha:.4g} {self.limits.excess(solution.peak_drive)}. "
            f"Set alpha to {_round_down(0.995 * alpha)} or less, or to auto, or widen "
            "resonator.pulse.sigma_ns."
        )

    def _unsolvable(self, beta: float) -> InputError:
        return InputError(
            f"No amplitudes were found for |β| = {beta:.4g}: the dispersion bends too much along "
            "the way. Lower alpha, or check the device's dispersion table."
        )

    def _ns(self, solution: Solution) -> str:
        # Rounded up, so that the time can be typed back in.
        time_ns = len(solution.samples) * self.solver.signal.sample_ns
        return f"{math.ceil(100 * time_ns - 1e-6) / 100:g} ns"


def _round_down(value: float) -> str:
    """Three digits, which still meet the limit when they are typed back in."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{math.floor(value / unit + 1e-9) * unit:.3g}"
