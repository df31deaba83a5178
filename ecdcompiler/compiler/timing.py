"""How long an ECD should be: as short as its limits allow, or of the least predicted error."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.compiler.course import courses_of
from ecdcompiler.compiler.solver import GateSolver, Solution
from ecdcompiler.limits import MAX_GATE_NS
from ecdcompiler.noise.first_order import echo_rates

_LONGER = 1.1  # from one candidate gate to the next
_NOT_WORTH_WAITING_FOR = 1e-5  # of infidelity


@dataclass(frozen=True)
class Ceiling:
    """The largest |α|, and the largest |ε| in rad/ns."""

    alpha: float
    drive: float = math.inf

    def admits(self, solution: Solution) -> bool:
        return solution.branches.peak_alpha <= self.alpha and solution.peak_drive <= self.drive


def largest_beta(solver: GateSolver, ceiling: Ceiling) -> float:
    """About the most that a gate of any length reaches."""
    return float(reach_by_wait(solver, ceiling)[1].max())


@functools.lru_cache(maxsize=1024)
def shortest(solver: GateSolver, beta: float, ceiling: Ceiling) -> Solution | None:
    """The shortest gate under the ceiling, or None if there is none."""
    waits, reach = reach_by_wait(solver, ceiling)
    if reach.max() < beta:
        return None

    def fits(wait: int) -> bool:
        solution = solver.ecd(beta, wait) if wait >= 0 else None
        return solution is not None and ceiling.admits(solution)

    # The closed form is usually right to a sample. Widen a bracket around it, and then halve that.
    long_enough = math.ceil(np.interp(beta, reach, waits))
    too_short, stride = long_enough - 1, 1
    while not fits(long_enough):
        if long_enough >= waits[-1]:
            return None
        too_short, long_enough, stride = long_enough, long_enough + stride, 2 * stride
    while fits(too_short):
        too_short, long_enough, stride = max(too_short - stride, -1), too_short, 2 * stride
    while long_enough - too_short > 1:
        middle = (too_short + long_enough) // 2
        too_short, long_enough = (too_short, middle) if fits(middle) else (middle, long_enough)
    return solver.ecd(beta, long_enough)


@functools.lru_cache(maxsize=1024)
def least_error(solver: GateSolver, beta: float, ceiling: Ceiling) -> Solution | None:
    """The gate under the ceiling with the least predicted error; of near equals, the shortest."""
    fastest = shortest(solver, beta, ceiling)
    if fastest is None:
        return None
    candidates = [(sum(_predicted_errors(solver, fastest, beta)), fastest)]
    wait = (len(fastest.samples) - solver.length(0)) // 2
    while True:
        wait = math.ceil((wait + solver.pulse) * _LONGER) - solver.pulse
        solution = solver.ecd(beta, wait) if wait <= reach_by_wait(solver, ceiling)[0][-1] else None
        if solution is None or not ceiling.admits(solution):
            break
        of_waiting, others = _predicted_errors(solver, solution, beta)
        candidates.append((of_waiting + others, solution))
        # The first only grows with length, so no longer gate can be much better from here on.
        if of_waiting + _NOT_WORTH_WAITING_FOR > min(error for error, _ in candidates):
            break
    good_enough = min(error for error, _ in candidates) + _NOT_WORTH_WAITING_FOR
    return next(solution for error, solution in candidates if error <= good_enough)


def _predicted_errors(solver: GateSolver, solution: Solution, beta: float) -> tuple[float, float]:
    """As infidelities on the vacuum subspace: what can only grow with the length, and the rest."""
    rates, branches = echo_rates(solver.noise), solution.branches
    duration = len(solution.samples) * solver.signal.sample_ns
    # Thermal photons tell the branches apart as lost ones do.
    by_photons = branches.dephasing * rates.per_spread / (solver.noise.loss or 1)
    dephasing = -math.expm1(-by_photons - 2 * rates.per_split * duration) / 3
    turning = rates.per_field * branches.peak_alpha**2 * solver.away_ns(duration)
    from_g, from_e = branches.ends
    miss = (abs(from_g - beta / 2) ** 2 + abs(from_e + beta / 2) ** 2) / 2
    others = turning + abs(branches.squeezing) ** 2 / 2 + miss
    # A longer gate may dodge a peak in a spectrum, so none of this counts as growing.
    slow = courses_of(solver).variances(duration)
    others += slow.field * branches.peak_alpha**2 + slow.drift * beta**2 / 4
    others += (slow.along + slow.across) / 6
    others += courses_of(solver).more_flips(duration, branches.peak_alpha)
    return dephasing + rates.steady * duration, others


@functools.lru_cache(maxsize=64)
def reach_by_wait(solver: GateSolver, ceiling: Ceiling) -> tuple[np.ndarray, np.ndarray]:
    """Waits, and the closed form's |β| at each, for as long as waiting adds to it."""
    longest = max(MAX_GATE_NS / solver.signal.sample_ns - solver.length(0), 2) / 2
    waits = np.geomspace(solver.pulse, solver.pulse + longest, 400) - solver.pulse
    alpha = min(ceiling.alpha, ceiling.drive / solver.drive_per_alpha)
    reach = solver.closed_form.reach_in_time(alpha, solver.half_ns(waits))
    rising = int(np.argmax(np.append(np.diff(reach), 0) <= 0)) + 1
    return waits[:rising], reach[:rising]
