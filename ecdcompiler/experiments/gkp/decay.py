"""How fast each logical Pauli operator decays under compiled sBs rounds.

The Pauli (a, b) is read as an experiment reads it: by the displacement D((a + ib) √(π/d)), in the
Pauli frame.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.experiments.gkp.protocol import Protocol
from ecdcompiler.noise.model import NoiseModel
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.physics.states import displaced, gkp_words
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.simulation.channel.applying import NoisyChannel, beyond_the_copies, state_of
from ecdcompiler.simulation.channel.passes import MAX_FOCK, Passes, read, roomier
from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.stages import StageChannel, stages_of
from ecdcompiler.simulation.channel.steps import turn

Pauli = tuple[int, int]

_SETTLING = 8.0  # rounds, times Δ², after which the state has forgotten how it began
_WATCHED = 4  # times as long, a decay is followed
_FADED = math.exp(-3)  # or until it has fallen to this
_QUIET_EDGE = 1e-5
_CONVERGED = 0.01  # of the rate
_FEWEST_READINGS = 8  # the first turn of the frame, in which the code settles, and one to measure
_STEADY = 0.1  # of the rate, by which the last quarter of a decay may differ
_NEGATIVE = 0.05  # of the likeliest error's rate, by which another may fall below zero
_KEPT_SCENARIOS = 8
_ROUGH, _FINE = 1e-4, 1e-6  # the tolerances for a steady state and for a decay


class Steady(NamedTuple):
    photons: float
    probability_g: float
    edge: float  # the weight at the truncation's edge
    rough: bool  # whether the slow noise is too strong for its scenarios


class Decay(NamedTuple):
    rounds: np.ndarray
    signal: np.ndarray  # one at the start
    rate: float  # per round
    resolved: bool  # whether it lasts long enough to show one steady rate


def paulis(dimension: int) -> dict[Pauli, int]:
    """One of each Pauli and its inverse, which decay alike, with how many it stands for."""
    found: dict[Pauli, int] = {}
    powers = sorted(range(-((dimension - 1) // 2), dimension // 2 + 1), key=lambda n: (abs(n), -n))
    for b, a in itertools.product(powers, repeat=2):
        inverses = (p for p in found if (p[0] + a) % dimension == (p[1] + b) % dimension == 0)
        pauli = next(inverses, (a, b))
        found[pauli] = found.get(pauli, 0) + 1
    del found[0, 0]
    return found


class Memory:
    """The code under a schedule's loop, whose pass is one round without its turn."""

    def __init__(self, protocol: Protocol, schedule: Schedule, fock: int) -> None:
        self.protocol, self.schedule, self.fock = protocol, schedule, fock
        self.stage = next(stage for stage in stages_of(schedule) if stage.is_round)
        self.channel, self.noise = StageChannel(self.stage, fock), self.stage.problem.noise
        self._steps = functools.lru_cache(_KEPT_SCENARIOS)(self.channel.steps)
        self.settling_rounds = _SETTLING / protocol.delta**2
        self._words = resized(gkp_words(protocol.delta, protocol.dimension), fock)
        self._settling = math.ceil(self.settling_rounds / len(protocol.turns))

    def all_decays(self, noise: NoiseModel) -> dict[Pauli, Decay]:
        """Only for their mean rate: a logical rotation mixes them, but keeps that."""
        return self.decays(noise, list(paulis(self.protocol.dimension)))

    def resolved_rate(self, noise: NoiseModel, turning: float = 0.0) -> float:
        """The mean rate per round, or NaN. `turning` is what a logical rotation adds to it."""
        dimension, decays = self.protocol.dimension, self.all_decays(noise)
        if not is_a_pauli_channel(decays, dimension):  # which their mixing alone can cause
            decays, turning = {pauli: self.decays(noise, [pauli])[pauli] for pauli in decays}, 0
        return mean_rate(logical_rates(decays, dimension), dimension) + turning

    def decays(self, noise: NoiseModel, chosen: Sequence[Pauli]) -> dict[Pauli, Decay]:
        """Without the slow noise."""
        signals = self.signals([Scenario(noise)], chosen)
        return {p: self.decay(signal) for p, signal in zip(chosen, signals, strict=True)}

    def decay(self, signal: np.ndarray) -> Decay:
        return _decay(signal, len(self.protocol.turns))

    def signals(
        self, scenarios: Sequence[Scenario], chosen: Sequence[Pauli], length: int | None = None
    ) -> np.ndarray:
        """[pauli, cycle], for Paulis that are followed at once, as one operator.

        By default they run until they fade. They start at the scenarios' whole weight.
        """
        protocol, unit = self.protocol, math.sqrt(math.pi / self.protocol.dimension)
        turned = [complex(*pauli) * 1j**quarters for pauli in chosen for quarters in range(4)]
        roomy = np.eye(self.fock, 2 * self.fock)
        observables = np.array([displaced(roomy, unit * at)[:, : self.fock].T for at in turned])
        words = self._words
        logical = (words.conj() @ observables[::4] @ words.T).sum(axis=0)
        start = self._in_g(words.T @ (logical + logical.conj().T) @ words.conj())
        run = Passes(self._cycle(scenarios), observables, state_of(start, scenarios), _FINE)
        first, stride = read(start, observables[::4]), len(protocol.turns)
        signals = [np.full(len(chosen), sum(scenario.weight for scenario in scenarios), complex)]
        for frame in itertools.islice(protocol.frames(), stride, None, stride):
            quarters = round(frame.turn_rad / (math.pi / 2)) % 4
            phases = [frame.phase(unit * complex(*pauli)) for pauli in chosen]
            signals.append(run.next_pass().values[quarters::4] * phases / first)
            run.advance()
            over = len(signals) > _WATCHED * self._settling or np.abs(signals[-1]).max() < _FADED
            if len(signals) >= length if length else over:
                break
        return np.transpose(signals)

    @functools.cached_property
    def all_signals(self) -> np.ndarray:
        """Under the device's jumps."""
        return self.signals([Scenario(self.noise)], list(paulis(self.protocol.dimension)))

    @functools.cached_property
    def rate(self) -> float:
        """The mean rate per round under the device's jumps, resolved or not."""
        return self.rate_of(self.all_signals)

    def rate_of(self, signals: Iterable[np.ndarray]) -> float:
        """The same for one signal of each Pauli."""
        each = zip(paulis(self.protocol.dimension), map(self.decay, signals), strict=True)
        return mean_rate({pauli: decay.rate for pauli, decay in each}, self.protocol.dimension)

    @functools.cached_property
    def steady(self) -> Steady:
        return self.steady_in([Scenario(self.noise)])

    def steady_in(self, scenarios: Sequence[Scenario]) -> Steady:
        """Once the code's even mixture has settled."""
        words, photons = self._words, np.diag(np.arange(self.fock) + 0j)
        start = state_of(self._in_g(words.T @ words.conj() / len(words)), scenarios)
        run = Passes(self._cycle(scenarios), photons[None], start, _ROUGH)
        for _ in range(self._settling):
            done = run.next_pass()
            run.advance(1 / done.trace)
        chance, edge = float(done.outcomes[:, 0].mean()), done.edge / len(self.protocol.turns)
        rough = beyond_the_copies(run.state, scenarios, self.stage.duration_ns)
        return Steady(float(done.values[0].real / done.trace), chance, edge, rough)

    def _cycle(self, scenarios: Sequence[Scenario]) -> NoisyChannel:
        """A turn of the frame is exact, so one round's channel serves the whole cycle."""
        turns = [turn(self.fock, Frames(resonator=angle)) for angle in self.protocol.turns]
        rounds = map(self._steps, scenarios)
        return NoisyChannel(
            scenarios, [[s for t in turns for s in (*steps, t)] for steps in rounds]
        )

    def _in_g(self, resonator: np.ndarray) -> np.ndarray:
        return np.multiply.outer([[1, 0], [0, 0]], resonator)


def roomy_memory(protocol: Protocol, schedule: Schedule) -> Memory:
    """In the first truncation that is large enough for the rate.

    Noise can carry a little weight beyond the rounds' reach, from where it wanders to any edge.
    """
    words = gkp_words(protocol.delta, protocol.dimension)
    fock, earlier = trimmed(words[:, None], _QUIET_EDGE).shape[-1], math.inf
    while fock < MAX_FOCK:
        fock = roomier(fock)
        memory = Memory(protocol, schedule, fock)
        if (edge := memory.steady.edge) <= _QUIET_EDGE:
            return memory
        if min(edge, abs(memory.rate - earlier)) <= _CONVERGED * memory.rate:
            return memory
        earlier = memory.rate
    raise InputError(
        f"The rounds do not hold the code of Δ = {protocol.delta:g} within the limit of {MAX_FOCK} "
        "Fock states. Raise Δ, or check the small amplitudes and the device's coherence."
    )


def mean_rate(rates: dict[Pauli, float], dimension: int) -> float:
    counts = paulis(dimension)
    return float(np.average([rates[pauli] for pauli in counts], weights=list(counts.values())))


def logical_rates(decays: dict[Pauli, Decay], dimension: int) -> dict[Pauli, float]:
    """Each Pauli's rate, or NaN where the decay does not resolve one."""
    held = is_a_pauli_channel(decays, dimension)
    return {p: decay.rate if held and decay.resolved else math.nan for p, decay in decays.items()}


def is_a_pauli_channel(decays: dict[Pauli, Decay], dimension: int) -> bool:
    """Whether logical errors can cause these rates. If not, displacements no longer read Paulis.

    Each Pauli decays by the errors that it does not commute with, so the errors' own rates are a
    Fourier transform of the Paulis'. None may be negative.
    """
    rates = np.zeros((dimension, dimension))
    for (a, b), decay in decays.items():
        rates[a, b] = rates[-a, -b] = decay.rate
    errors = -np.fft.ifft2(rates).real.ravel()[1:]
    return bool(errors.min() >= -_NEGATIVE * errors.max() - _FINE)


def _decay(signal: np.ndarray, stride: int) -> Decay:
    """The rate is the slope over the later half, when the code's contrast has settled."""
    sizes = np.maximum(np.abs(signal), 1e-300)
    end = int(np.argmax(sizes < _FADED)) or len(sizes) - 1
    # Whole turns of the frame apart, so that the same displacement is read at both ends.
    span = min(max(end // 2 // 4 * 4, 4), end)
    half = span // 2 // 4 * 4 or span
    rate, latest = (math.log(sizes[end - n] / sizes[end]) / (n * stride) for n in (span, half))
    resolved = end >= _FEWEST_READINGS and abs(latest - rate) <= _STEADY * rate + _FINE
    shown = np.arange(0, end + 1, min(1 + stride % 2, end))  # one round serves one quadrature
    return Decay(stride * shown, signal[shown].real, rate, resolved)
