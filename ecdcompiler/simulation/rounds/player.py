"""Carries a state through a schedule's stages, and keeps what is read off it round by round."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.progress import Progress
from ecdcompiler.simulation.channel.applying import state_of
from ecdcompiler.simulation.channel.passes import MAX_FOCK, Pass, Passes, read, roomier
from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.stages import Stage, StageChannel, records_kept
from ecdcompiler.simulation.channel.steps import in_fock
from ecdcompiler.simulation.rounds.averaging import Snapshot
from ecdcompiler.simulation.rounds.history import Rounds
from ecdcompiler.simulation.rounds.sampling import Shots
from ecdcompiler.simulation.subspace import Subspace

_MOST_ROUNDS, MOST_RECORDS, _MOST_STATE_BYTES = 1_000_000, 100_000_000, 1e9
_TOLERANCE = 1e-7  # of each round's extrapolation
_QUIET_EDGE = 3e-6  # the weight there at which the truncation grows
_LOUD_EDGE = 1e-4  # and at which a fixed one is too small to be trusted
_NEVER = 1e-7  # a chance that the pulses' own errors could account for
_FOCK_PER_PHOTON = 30  # twice what the widest code state needs
_BYTES_PER_TERM = 80  # of a place's propagator and its adjoint, over the Fock states squared


class RoundChoices(Model):
    rounds: int | None = Field(default=None, ge=1, le=_MOST_ROUNDS)
    keep: dict[str, Literal["g", "e"]] | None = None
    shots: int = Field(default=0, ge=0, le=MOST_RECORDS)
    seed: int | None = Field(default=None, ge=0)
    fock: int | None = Field(default=None, ge=8, le=MAX_FOCK)
    states: tuple[int, ...] = ()


class RoundPlayer:
    """The density matrix on its way, and what has been read off it."""

    def __init__(
        self,
        inputs: Subspace,
        scenarios: list[Scenario],
        choices: RoundChoices,
        likely: int,
        given: dict[str, np.ndarray],
        progress: Progress,
    ) -> None:
        self._choices, self._given, self._progress = choices, given, progress
        self._keep, self._scenarios = tuple((choices.keep or {}).items()), scenarios
        weighted = inputs.kets * np.sqrt(inputs.weights)[:, None, None]
        needed = trimmed(weighted, _QUIET_EDGE).shape[-1]
        if choices.fock and choices.fock < needed:
            raise InputError(
                f"fock = {choices.fock} cannot hold the input, which fills {needed} Fock states. "
                "Raise fock, or leave it out."
            )
        self._fock = choices.fock or max(roomier(needed + 12), likely)
        kets = resized(inputs.kets, self._fock)
        self._operator = np.einsum("i,iam,ibn->abmn", inputs.weights, kets, kets.conj())
        self._state = state_of(self._operator, scenarios)
        self._time_ns, self._kept, self._leaked, self._sampled = 0.0, 1.0, 0.0, 0
        self._rows: list[tuple[float, float, float, np.ndarray]] = []
        self.played: list[tuple[StageChannel, int]] = []  # each stage's, and its Fock states
        self.snapshots: list[Snapshot] = []
        self._outcomes = np.empty((len(scenarios), 0))
        self._chances: list[np.ndarray] = []
        self._states: dict[int, np.ndarray] = {}
        self.doubts: dict[str, None] = {}

    @property
    def bytes_per_copy(self) -> float:
        return _BYTES_PER_TERM * max(channel.places * fock**2 for channel, fock in self.played)

    def play(self, stages: list[Stage], channels: Callable[..., StageChannel]) -> None:
        total = sum(stage.passes for stage in stages if stage.is_round)
        for stage in stages:
            self._play(stage, total, channels)
        self.snapshots.append(Snapshot(self._state, self._outcomes))

    def _play(self, stage: Stage, total: int, channels: Callable[..., StageChannel]) -> None:
        if stage.is_round and not self._rows:
            self._note(read(self._operator, self._observables()), lambda: self._operator)
        remaining = stage.passes
        while True:
            simulated = channels(stage, self._fock, self._keep)
            channel = simulated.under(self._scenarios)
            run = Passes(channel, self._observables(), self._state, _TOLERANCE)
            left = remaining
            while remaining and self._holds(simulated, done := run.next_pass(), remaining < left):
                self._count(stage, done)
                run.advance(1 / done.trace)
                if stage.windows and done.by_scenario is not None:
                    self._outcomes = done.by_scenario
                remaining -= 1
                if stage.is_round:
                    self._note(done.values / done.trace, lambda c=channel, r=run: c.mean(r.state))
                    self._progress("Playing the rounds", (len(self._rows) - 1) / total)
                if stage.problem.noise.slow and len(self._chances).bit_count() == 1:
                    self.snapshots.append(Snapshot(run.state, self._outcomes))
            self._state = run.state
            self._operator = channel.mean(self._state)
            if not remaining:
                self.doubts |= simulated.doubts
                self.played.append((simulated, self._fock))
                return
            self._fock = roomier(self._fock)
            self._state = self._state.in_fock(self._fock)

    def sample(
        self,
        stages: list[Stage],
        played: list[tuple[StageChannel, int]],
        shots: Shots,
        inputs: Subspace,
        count: int,
    ) -> None:
        """The whole schedule, with so many shots in place of the density matrix."""
        kets, self.played = shots.begin(inputs, count), played
        total = sum(stage.passes for stage in stages if stage.is_round)
        for stage, (channel, self._fock) in zip(stages, played, strict=True):
            kets = resized(kets, self._fock)
            steps = channel.steps(shots.scenario(stage.problem.noise))
            if stage.is_round and not self._rows:
                self._operator = in_fock(self._operator, self._fock)
                self._note(read(self._operator, self._observables()), lambda: self._operator)
            for _ in range(stage.passes):
                kets = shots.play(steps, kets)
                self._operator, done = shots.summed_up(kets, self._observables())
                self._count(stage, done)
                self._judge_edge(done.edge)
                if stage.is_round:
                    self._note(done.values / done.trace, lambda: self._operator)
                    self._progress("Sampling the slow noise", (len(self._rows) - 1) / total)
            self.doubts |= channel.doubts
        self._sampled = round(1 / (shots.weights @ shots.weights))

    def history(self, stages: list[Stage], names: list[str], records: np.ndarray) -> Rounds:
        times_ns, kept, leaked, values = map(np.array, zip(*self._rows, strict=True))
        windows = [window for stage in stages for window in stage.windows * stage.passes]
        rules = {window: records_kept(window, self._keep) for window in set(windows)}
        allowed = np.array([[0 in rules[w], 1 in rules[w]] for w in windows], bool).reshape(-1, 2)
        hermitian = [np.allclose(matrix, matrix.conj().T) for matrix in self._given.values()]
        return Rounds(
            times_ns=times_ns,
            photons=values[:, 0].real,
            kept=kept,
            leaked=leaked,
            expectations={
                name: column.real if is_real else column
                for name, column, is_real in zip(names, values.T[1:], hermitian, strict=True)
            },
            readouts=tuple(window.name for window in windows),
            probabilities=np.concatenate(self._chances),
            success_probability=self._kept,
            records=records,
            accepted=np.all(np.where(records, allowed[:, 1], allowed[:, 0]), axis=1),
            fock=self._fock,
            sampled=self._sampled,
            doubts=tuple(self.doubts),
            _final=self._operator,
            _states=self._states,
        )

    def _holds(self, channel: StageChannel, done: Pass, has_held: bool) -> bool:
        """Whether to stay in this truncation."""
        edge, photons = done.edge if channel.holds_the_field else 1.0, done.values[0].real
        # Noise can carry a little weight beyond the rounds' reach, and no truncation holds that.
        escaping = has_held and self._fock * done.trace > _FOCK_PER_PHOTON * (photons + done.trace)
        if not (self._choices.fock or escaping):
            return edge <= _QUIET_EDGE
        self._judge_edge(edge)
        return True

    def _judge_edge(self, edge: float) -> None:
        if edge > _LOUD_EDGE:
            remedy = "Raise fock, or leave it out" if self._choices.fock else "Set fock to see more"
            self.doubts[
                f"The state reaches the edge of its {self._fock} Fock states. {remedy}."
            ] = None

    def _count(self, stage: Stage, done: Pass) -> None:
        chances = np.empty_like(done.outcomes)
        for index, window in enumerate(stage.windows):
            weights = np.maximum(done.outcomes[index], 0)
            chances[index] = weights / weights.sum()
            chance = chances[index, list(records_kept(window, self._keep))].sum()
            if not chance >= _NEVER:
                number = sum(map(len, self._chances)) + index + 1
                name = f" ({window.name})" if window.name else ""
                raise InputError(
                    f"Readout {number}{name} keeps an outcome that never occurs: its probability "
                    f"is {chance:.1g}, under {_NEVER:g}. Keep the other outcome, or neither."
                )
            self._kept *= min(chance, 1)
        self._chances.append(chances)
        self._time_ns, self._leaked = self._time_ns + stage.duration_ns, done.leaked / done.trace

    def _note(self, values: np.ndarray, operator: Any) -> None:
        if len(self._rows) in self._choices.states:
            if len(self._choices.states) * self._operator.nbytes > _MOST_STATE_BYTES:
                raise InputError(
                    f"{len(self._choices.states):,} states of {self._fock} Fock states are over "
                    f"the limit of {_MOST_STATE_BYTES / 1e9:g} GB. Keep fewer, or use observables."
                )
            self._states[len(self._rows)] = operator()
        self._rows.append((self._time_ns, self._kept, self._leaked, values))

    def _observables(self) -> np.ndarray:
        fock = self._fock
        for name, matrix in self._given.items():
            if len(matrix) < fock:
                raise InputError(
                    f"The observable {name!r} has {len(matrix)} Fock states, but the state needs "
                    f"{fock}. Build it with more, up to {MAX_FOCK}."
                )
        given = (matrix[:fock, :fock] for matrix in self._given.values())
        return np.array([np.diag(np.arange(fock)), *given], complex)
