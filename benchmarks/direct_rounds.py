"""Rounds by a direct master equation: the reference, and the peers' problem.

It takes samples, windows and rates from ecdcompiler, and none of its solvers. The device must
give χ, χ′ and K. Of its noise, only the jumps at zero photons and the errors of assignment are
played. It is posed as cheaply as an expert would pose it: displaced along the classical path, in
the qubit's shifted frame, and with each multi-level qubit pulse reduced beforehand to a
Hamiltonian on g and e.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import qutip
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.linalg import logm, polar
from scipy.special import ndtr

from ecdcompiler.calibration.calibrated import calibrated_device

RAD_PER_NS = 2e-9 * math.pi  # per Hz
MARGIN = 3  # samples that hold the filter's tails
LEVELS = 5


class Stretch(NamedTuple):
    """A master equation. H and each jump are sums of (operator, values at `times` or None)."""

    times: np.ndarray
    hamiltonian: list
    jumps: list
    afterwards: qutip.Qobj  # back from the displaced and shifted frame


def with_qutip(stretch, state, **options):
    def summed(terms):
        return qutip.QobjEvo(
            [
                op if f is None else [op, qutip.coefficient(f, tlist=stretch.times)]
                for op, f in terms
            ]
        )

    options |= {"nsteps": 10**8, "normalize_output": False, "max_step": longest_step(stretch)}
    hamiltonian, jumps = summed(stretch.hamiltonian), list(map(summed, stretch.jumps))
    ends = [0, stretch.times[-1]]
    return qutip.mesolve(hamiltonian, state, ends, jumps, options=options).final_state


def longest_step(stretch):
    """An adaptive solver must not step over a pulse."""
    return 10.0 if any(f is not None for _, f in stretch.hamiltonian) else stretch.times[-1]


class DirectRounds:
    """A schedule of resets at 1 GS/s, in a fixed number of Fock states."""

    def __init__(self, schedule, fock):
        self.schedule, self.fock, self.chip = schedule, fock, calibrated_device(schedule.device)
        self.rounds, now, pulses = [], 0, self.on_g_and_e(schedule.qubit)
        for window in schedule.readouts:
            quiet, record = window.start + MARGIN, window.start + window.measure_length // 2
            flip = window.start + window.pulse_offset
            frame = sum(  # each pass that is over has turned the qubit's oscillator
                np.clip((window.start - loop.start) // loop.length, 0, loop.count)
                * loop.qubit_frame_rad
                for loop in schedule.loops
            )
            feedback = np.pad(schedule.feedback * np.exp(-1j * frame), (flip, 0))
            flipping = [*pulses, *self.on_g_and_e(feedback)]
            edges = [record, flip - MARGIN, window.stop]
            before = self.stretches([now, quiet, record], pulses)
            paths = self.stretches(edges, pulses), self.stretches(edges, flipping)
            self.rounds.append((before, *paths, window.resonator_frame_rad))
            now = window.stop
        self.last = self.stretches([now, len(schedule.qubit)], pulses)

    def play(self, state, solve):
        """The final state in the ideal gates' frames, and each round's P(g)."""

        def through(stretches, state):
            for stretch in stretches:
                state = stretch.afterwards @ solve(stretch, state) @ stretch.afterwards.dag()
            return state

        readout, chances = self.schedule.device.readout, []
        wrong_g, wrong_e = readout.error_g or 0, readout.error_e or 0
        for before, on_g, on_e, extra_turn in self.rounds:
            state = through(before, state)
            in_g, in_e = (p @ state @ p for p in (self.on(qutip.fock_dm(2, q)) for q in (0, 1)))
            read_g, read_e = (
                (1 - wrong_g) * in_g + wrong_e * in_e,
                wrong_g * in_g + (1 - wrong_e) * in_e,
            )
            chances.append(read_g.tr().real)
            state = through(on_g, read_g) + self.turned(through(on_e, read_e), extra_turn, 0)
        frames = self.schedule.resonator_frame_rad, self.schedule.qubit_frame_rad
        return self.turned(through(self.last, state), *frames), chances

    def on(self, qubit, resonator=None):
        return qutip.tensor(qubit, resonator or qutip.qeye(self.fock)).to("csr")

    def turned(self, state, resonator_rad, qubit_rad):
        phases = np.add.outer([0, qubit_rad], resonator_rad * np.arange(self.fock)).ravel()
        turn = qutip.Qobj(np.diag(np.exp(1j * phases)), dims=state.dims)
        return turn @ state @ turn.dag()

    def stretches(self, edges, pulses):
        return [self.stretch(start, stop, pulses) for start, stop in itertools.pairwise(edges)]

    def stretch(self, start, stop, pulses):
        schedule, noise, given = self.schedule, self.chip.noise, self.schedule.device.dispersion
        times = np.linspace(0, stop - start, 4 * (stop - start) + 1)
        decay = np.exp(-noise.loss * times / 2)
        drive = self.filtered(schedule.resonator, start + times) / decay
        m = -1j * decay * cumulative_simpson(drive, x=times, initial=0)
        photons = np.abs(m) ** 2

        detuning = 1e9 * schedule.device.resonator.frequency_ghz - schedule.resonator_carrier_hz
        linear = RAD_PER_NS * (detuning + np.array([0, 1e3 * given.chi_khz]))
        quartic = -RAD_PER_NS * (given.kerr_hz + np.array([0, given.chi_prime_hz]))
        shift = np.diff(linear) * photons + np.diff(quartic) * photons**2
        shifted = cumulative_simpson(shift, x=times, initial=0)
        raising, splitting = sum(np.nan_to_num(pulse(start + times)) for pulse in pulses)

        a, one = qutip.destroy(self.fock), qutip.qeye(2)
        up, n, excited = a.dag(), qutip.num(self.fock), self.on(qutip.fock_dm(2, 1))
        w, k = qutip.qdiags(linear, 0), qutip.qdiags(quartic, 0)
        halves = [
            (self.on(w, up), m),
            (self.on(k, up @ up @ a), 2 * m),
            (self.on(k, up @ up), m**2),
            (self.on(k, up), 2 * photons * m),
            (self.on(qutip.create(2)), raising * np.exp(1j * shifted)),
        ]
        hamiltonian = [
            (self.on(w, n) + self.on(k, up @ up @ a @ a), None),
            (self.on(k, n), 4 * photons),
            (excited, splitting.real),
            *halves,
            *((operator.dag(), values.conj()) for operator, values in halves),
        ]
        number = [(self.on(one, n), None), (self.on(one, up), m), (self.on(one, a), m.conj())]
        jumps = [
            (noise.rate("a"), [(self.on(one, a), None)]),
            (noise.rate("a†"), [(self.on(one, up), None)]),
            (noise.rate("a†a"), number),
            (noise.rate("|g><e|"), [(self.on(qutip.destroy(2)), None)]),
            (noise.rate("|e><g|"), [(self.on(qutip.create(2)), None)]),
            (noise.rate("|e><e|"), [(excited, None)]),
        ]

        def present(terms, factor=1.0):
            return [(factor * op, f) for op, f in terms if f is None or np.abs(f).max() > 1e-9]

        unshift = qutip.qdiags([1, np.exp(-1j * shifted[-1])], 0)
        return Stretch(
            times,
            present(hamiltonian),
            [present(terms, math.sqrt(rate)) for rate, terms in jumps if rate],
            qutip.tensor(unshift, qutip.displace(self.fock, m[-1])).to("dense"),
        )

    def filtered(self, samples_hz, times):
        """The held samples after the Gaussian low-pass, in rad/ns."""
        sigma = 1e9 * math.sqrt(math.log(2)) / (2 * math.pi * self.schedule.bandwidth_hz)
        near = np.floor(times).astype(int)[:, None] + np.arange(-MARGIN, MARGIN + 1)
        since = times[:, None] - near
        held = np.pad(samples_hz, 3 * MARGIN)[near + 3 * MARGIN]
        return RAD_PER_NS * (held * (ndtr(since / sigma) - ndtr((since - 1) / sigma))).sum(axis=1)

    def on_g_and_e(self, samples_hz):
        """Each pulse's <e|H|g> and <e|H|e> - <g|H|g>, from the multi-level lab frame."""
        spectrum, carrier = self.chip.qubit.spectrum, RAD_PER_NS * self.schedule.qubit_carrier_hz
        levels = qutip.qdiags(spectrum.energies[:LEVELS], 0)
        charge = qutip.Qobj(spectrum.charge[:LEVELS, :LEVELS])
        pulses, playing = [], np.pad(samples_hz != 0, 1)
        for first, last in np.flatnonzero(np.diff(playing)).reshape(-1, 2):
            # Whole half periods apart, the counter-rotating wiggle does not show.
            spacing = math.pi / carrier * round(0.5 * carrier / math.pi)
            marks = np.arange(first - MARGIN, last + MARGIN, spacing)
            fine = np.arange(marks[0], marks[-1] + 1, 0.01)
            tone = 2 * (self.filtered(samples_hz, fine) * np.exp(-1j * carrier * fine)).real
            driven = [levels, [charge, qutip.coefficient(tone, tlist=fine, order=5)]]
            options = {"method": "vern9", "atol": 1e-9, "rtol": 1e-9, "max_step": 0.1}
            blocks = [
                np.diag([1, np.exp(1j * carrier * time)]) @ polar(moved.full()[:2, :2])[0]
                for time, moved in zip(
                    marks, qutip.propagator(driven, marks, options=options), strict=True
                )
            ]
            steps = np.array([logm(b @ a.conj().T) for a, b in itertools.pairwise(blocks)])
            generators = 1j * steps / spacing
            values = [generators[:, 1, 0], (generators[:, 1, 1] - generators[:, 0, 0]).real]
            pulses.append(CubicSpline(marks[1:] - spacing / 2, values, axis=1, extrapolate=False))
        return pulses


def trace_distance(first, second):
    return float(np.abs(np.linalg.eigvalsh((first - second).full())).sum()) / 2
