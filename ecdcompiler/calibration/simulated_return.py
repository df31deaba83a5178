"""The numerical out-and-back: displace, wait, return, all under the full Hamiltonian.

The frame follows the path that the table so far predicts, so that a few Fock states are enough at
any photon number. Whatever displacement is left at the end corrects the table's newest row.
"""

import math
from typing import NamedTuple

import numpy as np

from ecdcompiler.calibration.findings import RETURNED, ReturnMap
from ecdcompiler.calibration.floquet import accurate_step_ns
from ecdcompiler.calibration.ramps import SPACING_NS, rise, there_and_back
from ecdcompiler.calibration.spectral import LEVELS, photon_grid
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.files.cache import Arrays, cached
from ecdcompiler.physics.circuit import Circuit, circuit_of, circuit_recipe
from ecdcompiler.physics.dispersion import Dispersion
from ecdcompiler.physics.dressed import REACH, follow_branch
from ecdcompiler.physics.drive import MARGIN, Drive, Tones
from ecdcompiler.physics.operators import mean_field
from ecdcompiler.physics.splitting import Propagator
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.progress import Progress

_DELAY_NS = 300.0
_FOCK = 8
_ALPHA_STEP = 2
_CLOSE_ENOUGH = 0.05  # displacement left in the frame
_MOST_TRIES = 3
_MOST_PHASES = 2001


class _Trip(NamedTuple):
    turn_rad: float  # ∫ f dt of the frame, against the bare resonator
    state: np.ndarray  # (fock,) what is left on the qubit's own branch, with the frame at α real
    leakage: float


def out_and_back(
    device: Device, max_photons: int, delay_ns: float | None, carrier_hz: float, progress: Progress
) -> tuple[Dispersion, ReturnMap]:
    """The table, as far as both states come back, and the return map against this carrier."""
    photons = photon_grid(max_photons, _ALPHA_STEP)
    delay_ns = delay_ns or max(_DELAY_NS, 4 * (len(rise(device.resonator.pulse)) - 1) * SPACING_NS)
    path = there_and_back(device.resonator.pulse, delay_ns)
    found = cached(
        f"out-and-back {circuit_recipe(device)} {device.resonator.pulse!r} {LEVELS} {_FOCK} "
        f"{_ALPHA_STEP} {max_photons} {delay_ns!r}",
        lambda: _climb(circuit_of(device, LEVELS), photons, path, progress),
    )
    bare_hz = device.resonator.frequency_ghz * 1e9
    centres = (carrier_hz - bare_hz) * RAD_PER_NS_PER_HZ * delay_ns - found["turn_rad"]
    returns = _return_map(np.sqrt(photons[1:]), centres, found, delay_ns)
    first_lost = min(alpha or math.inf for alpha in returns.no_return_alpha)
    kept = np.sqrt(photons) < first_lost
    if kept.sum() < 2:
        raise InputError(
            f"The resonator does not come back even from α = {first_lost:g}, so there is no table. "
            "Shorten delay_ns, or look for a resonance with the method spectral."
        )
    freq_g, freq_e = found["shifts_hz"][:, kept]
    return Dispersion(photons[kept], freq_g, freq_e, bare_hz).on_carrier(carrier_hz), returns


def _climb(circuit: Circuit, photons: np.ndarray, path: np.ndarray, progress: Progress) -> Arrays:
    """Each row of the table in turn, seeded from the rows below it."""
    basis, seeds = _dressed_basis(circuit)
    shifts = np.zeros((2, len(photons)))
    trips: list[_Trip] = []
    for level in (0, 1):
        shifts[level, 0], slope = seeds[level]
        for row in range(1, len(photons)):
            progress("Out and back", len(trips) / (2 * len(photons) - 2))
            step = photons[row] - photons[row - 1]
            known = shifts[level, : row + 1]
            known[-1] = known[-2] + slope * step
            for _ in range(_MOST_TRIES):
                table = Dispersion(photons[: row + 1], known, known, 0.0)
                trip = _travel(circuit, basis, level, table, path)
                miss = mean_field(trip.state)
                lag = np.angle(1 + miss / math.sqrt(photons[row]))
                known[-1] -= lag / (path.sum() * SPACING_NS * RAD_PER_NS_PER_HZ)
                if abs(miss) < _CLOSE_ENOUGH:
                    break
            trips.append(trip)
            returned = abs(trip.state[0]) ** 2 > RETURNED
            slope = (known[-1] - known[-2]) / step if returned else 0.0
    columns = zip(_Trip._fields, map(np.array, zip(*trips, strict=True)), strict=True)
    return {"shifts_hz": shifts} | {k: v.reshape(2, -1, *v.shape[1:]) for k, v in columns}


def _dressed_basis(circuit: Circuit) -> tuple[np.ndarray, np.ndarray]:
    """|q,n> as an array (2, n, levels, fock), and each branch's f and df/dn in Hz at vacuum."""
    branches = [list(follow_branch(circuit, level, range(_FOCK))) for level in (0, 1)]
    basis = [[s.amplitudes[REACH - s.photons :][:_FOCK].T for s in branch] for branch in branches]
    shifts = np.diff([[s.energy for s in branch[:3]] for branch in branches]) / RAD_PER_NS_PER_HZ
    return np.array(basis), np.diff(shifts, prepend=0)


def _travel(
    circuit: Circuit, basis: np.ndarray, level: int, table: Dispersion, path: np.ndarray
) -> _Trip:
    """Out to the table's last photon number and back, on the path that the table predicts."""
    alpha = math.sqrt(table.max_photons)
    radius = alpha * np.pad(path, MARGIN)
    rates = table.frequencies_hz(radius**2)[level] * RAD_PER_NS_PER_HZ
    turns = np.exp(-1j * SPACING_NS * (np.cumsum(rates) - rates / 2))
    # The drive that keeps to this path. Its counter-rotating half adds a slight wobble.
    drive = 1j * np.gradient(radius, SPACING_NS) * turns
    field = -1j * circuit.coupling * (radius * turns + drive / (2 * circuit.resonator))
    frame = Drive(
        start_ns=0.0,
        spacing_ns=SPACING_NS,
        charge=Tones(field[None], np.array([circuit.resonator])),
        ladder=Tones(-(rates * radius * turns)[None], np.zeros(1)),
    )
    end = Propagator(circuit, accurate_step_ns(circuit, alpha))(basis[level, :1], frame)[0]
    lab_turns = np.exp(-1j * circuit.resonator * frame.duration_ns * np.arange(_FOCK))
    dressed = np.einsum("qnlf,lf->qn", basis.conj(), end * lab_turns) / lab_turns
    return _Trip(
        turn_rad=float(rates @ radius) / alpha * SPACING_NS,
        state=dressed[level] / turns[-1] ** np.arange(_FOCK),
        leakage=max(1 - np.vdot(dressed, dressed).real / np.vdot(end, end).real, 0.0),
    )


def _return_map(alphas: np.ndarray, centres: np.ndarray, found: Arrays, delay: float) -> ReturnMap:
    """A second pulse turned from the frame's own leaves the state displaced, and no more."""

    def probability(phases: np.ndarray) -> np.ndarray:
        miss = alphas[:, None] * (np.exp(1j * (phases - centres[..., None])) - 1)
        weights = found["state"] / np.sqrt([math.factorial(n) for n in range(_FOCK)])
        overlap = np.polynomial.polynomial.polyval(
            miss.conj(), weights.transpose(2, 0, 1)[..., None], tensor=False
        )
        return np.abs(overlap) ** 2 * np.exp(-(np.abs(miss) ** 2))

    margin = max(0.1, 3 / alphas[-1])
    low, high = centres.min() - margin, centres.max() + margin
    count = min(max(math.ceil(4 * alphas[-1] * (high - low)), 101), _MOST_PHASES)
    phases = np.linspace(low, high, count)
    around_the_peak = centres[..., None] + np.linspace(-1, 1, 201) / alphas[:, None]
    best = probability(around_the_peak).max(axis=2)
    return ReturnMap(alphas, phases, probability(phases), best, found["leakage"], delay)
