"""A small solver that plays a schedule's samples under many traces of noise at once.

It takes from ecdcompiler only what the waveform file holds. The device is a transmon with a plain
χ, and has no jumps. In the frame that turns with χ and with the noise, a run of the resonator's
pulses is one displacement for each level of the qubit, so a large α needs no Fock states.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, polar

RAD_PER_NS = 2e-9 * math.pi  # per Hz
STEP = 4  # samples that see one value of the noise's phase
LEVELS = 4


class Kicks(NamedTuple):
    knots: np.ndarray
    areas: np.ndarray  # (level, step)


class Pulse(NamedTuple):
    knots: np.ndarray
    steps: np.ndarray  # (step, 2, 2)


class Reset(NamedTuple):
    feedback: Pulse
    turn_rad: float
    end: int  # the knot
    frames: tuple[float, float]


class Player:
    """`times_ns` are the knots, at which it needs each trace's phase."""

    def __init__(self, schedule, fock):
        assert schedule.sample_rate_hz == 1e9
        device, self.photons = schedule.device, np.arange(fock)
        detuning = 1e9 * device.resonator.frequency_ghz - schedule.resonator_carrier_hz
        self.shifts = RAD_PER_NS * (detuning + np.array([0, 1e3 * device.dispersion.chi_khz]))
        self._diagonalise(device.qubit, schedule.qubit_carrier_hz)
        ladder = np.diag(np.sqrt(self.photons[1:]), 1)
        self.positions, basis = np.linalg.eigh(ladder + ladder.T)
        self.basis = basis.astype(np.complex64)

        self._times, self.events = [], []
        on_qubit = [s for s in schedule.segments if s.channel == "qubit"]
        now = 0
        for part in sorted([*on_qubit, *schedule.readouts], key=lambda part: part.start):
            self._add_kicks(schedule.resonator, now, part.start)
            assert not schedule.resonator[part.start : part.stop].any()
            if hasattr(part, "channel"):
                self.events.append(self._pulse(schedule.qubit[part.start : part.stop], part.start))
            else:
                self.events.append(self._reset(schedule, part))
            now = part.stop
        self._add_kicks(schedule.resonator, now, len(schedule.resonator))
        self._knots([schedule.duration_ns])
        self.times_ns = np.array(self._times)
        self.frames = schedule.resonator_frame_rad, schedule.qubit_frame_rad

    def _diagonalise(self, qubit, carrier_hz):
        charges = np.arange(-30, 31)
        hopping = np.eye(len(charges), k=1) + np.eye(len(charges), k=-1)
        ghz, states = np.linalg.eigh(
            np.diag(4 * qubit.ec_ghz * charges**2) - qubit.ej_ghz / 2 * hopping
        )
        charge = np.abs(states.T @ (charges[:, None] * states))[:LEVELS, :LEVELS]
        self.raising = np.diag(np.diag(charge, -1), -1)
        levels = np.arange(LEVELS)
        self.bend = math.tau * np.diag(ghz[levels] - ghz[0] - levels * (ghz[1] - ghz[0]))
        self.qubit_shift = RAD_PER_NS * (1e9 * (ghz[1] - ghz[0]) - carrier_hz)

    def _knots(self, times):
        self._times += list(times)
        return np.arange(len(self._times) - len(times), len(self._times))

    def _add_kicks(self, samples, start, stop):
        playing = start + np.flatnonzero(samples[start:stop])
        if len(playing):
            firsts = np.flatnonzero(np.diff(playing // STEP, prepend=-1))
            times = playing + 0.5
            areas = -1j * RAD_PER_NS * samples[playing] * np.exp(1j * np.outer(self.shifts, times))
            centres = np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times))
            self.events.append(Kicks(self._knots(centres), np.add.reduceat(areas, firsts, axis=1)))

    def _pulse(self, samples, start):
        """The higher levels follow the pulse and come back, so each step is kept on g and e."""
        drives = RAD_PER_NS * samples[:, None, None] * self.raising
        each = expm(-1j * (self.bend + drives + drives.conj().transpose(0, 2, 1)))
        so_far = [np.eye(LEVELS), *itertools.accumulate(each, lambda done, step: step @ done)]
        edges = np.array([*range(0, len(samples), STEP), len(samples)])
        blocks = [polar(so_far[edge][:2, :2])[0] for edge in edges]
        steps = np.array([b @ a.conj().T for a, b in itertools.pairwise(blocks)], np.complex64)
        return Pulse(self._knots(start + (edges[1:] + edges[:-1]) / 2), steps)

    def _reset(self, schedule, window):
        (loop,) = schedule.loops
        passes = (window.start - loop.start) // loop.length
        samples = schedule.feedback * np.exp(-1j * passes * loop.qubit_frame_rad)
        feedback = self._pulse(samples, window.start + window.pulse_offset)
        last = schedule.spans[loop.gate + (passes + 1) * loop.gates - 1]
        frames = last.resonator_frame_rad, last.qubit_frame_rad
        return Reset(feedback, window.resonator_frame_rad, *self._knots([last.stop]), frames)

    def play(self, ket, phases, rng=None, watch=None):
        """The final ket for each trace, of shape (traces, 2, fock), in the closing frames.

        `phases` has φ at the knots for either line or both. Each reset draws an outcome, or without
        `rng` takes g. Before that, `watch` gets both outcomes' kets, with their weights.
        """
        count = len(next(iter(phases.values())))
        resonator, qubit = (
            np.array(phases.get(line, np.zeros((count, len(self.times_ns)))), float)
            for line in ("resonator", "qubit")
        )
        qubit += self.qubit_shift * self.times_ns
        kets, turned = np.tile(ket.astype(np.complex64), (count, 1, 1)), np.zeros(count)

        def framed(kets, knot, frames, turned):
            angles = (frames[0] + turned - resonator[:, knot])[:, None]
            kets = kets * _phasors((angles - self.shifts * self.times_ns[knot]), self.photons)
            kets[:, 1] *= np.exp(1j * (frames[1] - qubit[:, knot]))[:, None]
            return kets

        for event in self.events:
            if isinstance(event, Kicks):
                kets = self._kicked(kets, event.areas, resonator[:, event.knots] - turned[:, None])
            elif isinstance(event, Pulse):
                kets = self._driven(kets, event, qubit)
            else:
                in_g, in_e = (kets * level[:, None] for level in np.eye(2, dtype=np.float32))
                in_e = self._driven(in_e, event.feedback, qubit)
                if watch:
                    both = (in_g, turned), (in_e, turned + event.turn_rad)
                    watch([framed(k, event.end, event.frames, turn) for k, turn in both])
                read_e = (rng.random(count) if rng else 1) < _weights(in_e)
                kets = np.where(read_e[:, None, None], in_e, in_g)
                kets /= np.sqrt(_weights(kets))[:, None, None]
                turned = turned + event.turn_rad * read_e
        return framed(kets, -1, self.frames, turned)

    def _kicked(self, kets, areas, phases):
        kicks = areas * np.exp(1j * phases)[:, None]
        path = np.cumsum(kicks, axis=-1)
        enclosed, total = (kicks * path.conj()).imag.sum(axis=-1), path[..., -1]
        # D(β) is exp(-i |β| (a + a†)), turned to point along β.
        turn = _phasors(np.angle(1j * total), self.photons)
        flat = (kets * turn.conj()).reshape(-1, len(self.photons)) @ self.basis
        flat *= _phasors(-np.abs(total), self.positions).reshape(flat.shape)
        turn *= np.exp(1j * enclosed).astype(np.complex64)[..., None]
        return (flat @ self.basis.T).reshape(kets.shape) * turn

    def _driven(self, kets, pulse, phases):
        in_g, in_e = kets[:, 0], kets[:, 1]
        for knot, step in zip(pulse.knots, pulse.steps, strict=True):
            by_photons = _phasors(np.diff(self.shifts) * self.times_ns[knot], self.photons)
            by_noise = np.exp(1j * phases[:, knot, None]).astype(np.complex64)
            in_g, in_e = (
                step[0, 0] * in_g + step[0, 1] * by_noise.conj() * (by_photons.conj() * in_e),
                step[1, 1] * in_e + step[1, 0] * by_noise * (by_photons * in_g),
            )
        return np.stack([in_g, in_e], axis=1)


def _phasors(angles, factors):
    """exp(i angle factor) in single precision, which is several times quicker."""
    products = angles.astype(np.float32)[..., None] * factors.astype(np.float32)
    phasors = np.empty(products.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(products), np.sin(products)
    return phasors


def _weights(kets):
    return (kets.real**2 + kets.imag**2).sum(axis=(1, 2))
