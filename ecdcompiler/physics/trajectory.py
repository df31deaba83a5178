"""The two semiclassical branches of a gate: the one that starts in g, and the one in e.

With n = |α|², f = f_q(n), f' = df/dn and E = ∫f dn, each branch follows

    α' = -i (f α + ε) - κ α/2                      its centre
    u' = -i [(f + n f') u + α² f' v*]              its fluctuations, a -> u a + v a†
    v' = -i [(f + n f') v + α² f' u*]
    φ' = n f - E - Re(ε* α)                        its phase
"""

import cmath
from dataclasses import dataclass

import numpy as np

from ecdcompiler.numerics.jit import inlined, jit
from ecdcompiler.physics.dispersion import Curves, Dispersion, energy_and_slopes
from ecdcompiler.physics.signal import Signal

_LONGEST_STEP_NS = 16.0
_LARGEST_TURN = 0.02  # rad per idle step
_OVERLAP = 8  # the variables are α, u, v, φ of each branch, and then ln of their overlap's decay
_NO_PATH = np.zeros((2, 0), complex)


@dataclass(frozen=True)
class Branches:
    """Where a gate leaves the vacuum, and what it does to the frames."""

    ends: tuple[complex, complex]  # in the closing resonator frame
    mean_at_flip: complex
    phase_at_flip_rad: float  # by which the branch from g leads there: mostly the Stark shift's
    turn_rad: float  # of the resonator frame
    phase_rad: float  # by which the branch from g leads, the part from lost photons included
    squeezing: complex  # the branches' mean v, in the closing resonator frame
    dephasing: float  # Γ = κ/2 ∫|α_g - α_e|² dt
    peak_alpha: float


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Follows one gate's samples on a resonator. κ is per ns, and samples are in rad/ns."""

    dispersion: Dispersion
    kappa: float
    signal: Signal

    def drive(self, samples: np.ndarray) -> np.ndarray:
        """The filtered envelope at every half sample, tails included. It is linear in samples."""
        tail = self.signal.tail
        return self.signal.envelope(samples, 2, range(-2 * tail, 2 * (len(samples) + tail) + 1))

    def follow(
        self, drive: np.ndarray, flip: float | None, path: np.ndarray = _NO_PATH
    ) -> Branches:
        """Both branches, which swap qubit states `flip` samples into the gate, if at all."""
        margin = 2 * self.signal.tail
        flip_point = -1 if flip is None else margin + round(2 * flip)
        half_sample = self.signal.sample_ns / 2
        final, mean_at_flip, phase_at_flip, peak = _integrate(
            self.dispersion.curves, self.kappa, drive, half_sample, margin, flip_point, path
        )
        alpha_g, u_g, v_g, phase_g, alpha_e, u_e, v_e, phase_e, overlap = final.tolist()
        turn = -cmath.phase(u_g) - cmath.phase(u_e * u_g.conjugate()) / 2
        frame = cmath.exp(1j * turn)
        return Branches(
            ends=(alpha_g * frame, alpha_e * frame),
            mean_at_flip=mean_at_flip,
            phase_at_flip_rad=phase_at_flip,
            turn_rad=turn,
            phase_rad=(phase_g - phase_e).real + overlap.imag,
            squeezing=(v_g + v_e) / 2 * frame,
            dephasing=-overlap.real,
            peak_alpha=peak,
        )

    def paths(self, samples: np.ndarray, flip: float | None) -> np.ndarray:
        """α of both branches along the gate, in the carrier's frame, for a picture."""
        drive = self.drive(samples)
        path = np.full((2, len(drive)), np.nan, complex)
        self.follow(drive, flip, path)
        return path[:, ~np.isnan(path[0])]


@jit
def _integrate(
    curves: Curves,
    kappa: float,
    drive: np.ndarray,
    spacing: float,
    margin: int,
    flip: int,
    path: np.ndarray,
) -> tuple[np.ndarray, complex, float, float]:
    """Runge-Kutta steps of one sample under a drive, and of many where there is none."""
    state = np.zeros(_OVERLAP + 1, np.complex128)
    state[1] = state[5] = 1
    work = np.empty((3, len(state)), np.complex128)
    mean_at_flip, phase_at_flip = 0j, 0.0
    peak, flipped, point, last = 0.0, 0, 0, len(drive) - 1
    # The filter's tails reach into the neighbouring gates, whose idle time is theirs to count.
    rate = _step(state, work, curves, kappa, 0, 0j, 0j, 0j, -margin * spacing)
    while point < last:
        room = (flip if point < flip else last) - point
        longest = min(room, int(min(_LONGEST_STEP_NS, _LARGEST_TURN / rate) / spacing))
        stride = 0
        while stride < longest and drive[point + stride] == 0 and drive[point + stride + 1] == 0:
            stride += 1
        stride = min(room, max(stride - stride % 2, 2))
        first, end = drive[point], drive[point + stride]
        middle = drive[point + stride // 2] if stride > 1 else (first + end) / 2
        rate = _step(state, work, curves, kappa, flipped, first, middle, end, stride * spacing)
        point += stride
        peak = max(peak, _norm(state[0]), _norm(state[4]))
        if path.size:
            path[0, point], path[1, point] = state[0], state[4]
        if point == flip:
            mean_at_flip, flipped = (state[0] + state[4]) / 2, 1
            phase_at_flip = (state[3] - state[7]).real + state[_OVERLAP].imag
    _step(state, work, curves, kappa, flipped, 0j, 0j, 0j, -margin * spacing)
    return state, mean_at_flip, phase_at_flip, np.sqrt(peak)


@jit
def _step(
    state: np.ndarray,
    work: np.ndarray,
    curves: Curves,
    kappa: float,
    flipped: int,
    first: complex,
    middle: complex,
    end: complex,
    step: float,
) -> float:
    """One step in place. Gives the fastest rate that it met."""
    trial, slope, total = work[0], work[1], work[2]
    for index in range(len(state)):
        trial[index] = total[index] = state[index]
    rate = 0.0
    for drive, weight, ahead in (
        (first, 1, 0.5),
        (middle, 2, 0.5),
        (middle, 2, 1.0),
        (end, 1, 0.0),
    ):
        rate = _slopes(slope, trial, curves, kappa, flipped, drive)
        for index in range(len(state)):
            total[index] += slope[index] * (weight * step / 6)
            trial[index] = state[index] + slope[index] * (ahead * step)
    for index in range(len(state)):
        state[index] = total[index]
    return rate


@inlined
def _slopes(
    slope: np.ndarray, state: np.ndarray, curves: Curves, kappa: float, flipped: int, drive: complex
) -> float:
    fastest = kappa + 1e-12
    for branch in range(2):
        at = 4 * branch
        alpha, u, v = state[at], state[at + 1], state[at + 2]
        photons = _norm(alpha)
        energy, frequency, bend = energy_and_slopes(curves, branch ^ flipped, photons)
        turning, squeezing = frequency + photons * bend, alpha * alpha * bend
        slope[at] = -1j * (frequency * alpha + drive) - kappa / 2 * alpha
        slope[at + 1] = -1j * (turning * u + squeezing * v.conjugate())
        slope[at + 2] = -1j * (turning * v + squeezing * u.conjugate())
        slope[at + 3] = photons * frequency - energy - (drive.conjugate() * alpha).real
        fastest = max(fastest, abs(frequency), abs(turning))
    cross = (state[0] * state[4].conjugate()).imag
    slope[_OVERLAP] = kappa * complex(-_norm(state[0] - state[4]) / 2, cross)
    return fastest


@inlined
def _norm(value: complex) -> float:
    return value.real**2 + value.imag**2
