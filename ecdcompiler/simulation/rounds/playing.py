"""`simulate_rounds`: any repeated block with readouts, followed through all its passes."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.noise.modes import NoiseModes, modes_of
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.program.gates import ECD, Gate
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.channel.applying import State, state_of
from ecdcompiler.simulation.channel.passes import MAX_FOCK, Pass, Passes, read, roomier
from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.stages import Stage, StageChannel, records_kept, stages_of
from ecdcompiler.simulation.channel.steps import in_fock
from ecdcompiler.simulation.rounds.averaging import averaged
from ecdcompiler.simulation.rounds.history import Rounds
from ecdcompiler.simulation.rounds.sampling import Shots
from ecdcompiler.simulation.subspace import Subspace, from_g

_MOST_ROUNDS, _MOST_RECORDS, _MOST_STATE_BYTES = 1_000_000, 100_000_000, 1e9
_TOLERANCE = 1e-7  # of each round's extrapolation
_QUIET_EDGE = 3e-6  # the weight there at which the truncation grows
_LOUD_EDGE = 1e-4  # and at which a fixed one is too small to be trusted
_NEVER = 1e-7  # a chance that the pulses' own errors could account for
_FOCK_PER_PHOTON = 30  # twice what the widest code state needs
_BATCH, _KEPT_CHANNELS = 500, 4
_WORK, _FEWEST_SAMPLED, _MOST_SAMPLED = 8e8, 2000, 30_000
_TOO_STRONG = (
    "The slow noise is too strong to average over so many rounds, so its effect is rough. Take "
    "fewer rounds, which are then sampled shot by shot."
)


class _Choices(Model):
    rounds: int | None = Field(default=None, ge=1, le=_MOST_ROUNDS)
    keep: dict[str, Literal["g", "e"]] | None = None
    shots: int = Field(default=0, ge=0, le=_MOST_RECORDS)
    seed: int | None = Field(default=None, ge=0)
    fock: int | None = Field(default=None, ge=8, le=MAX_FOCK)
    states: tuple[int, ...] = ()


@takes_progress
def simulate_rounds(
    schedule: GivenSchedule,
    *,
    state: Any = "vacuum",
    qubit: str | None = None,
    rounds: int | None = None,
    keep: Mapping[str, str] | None = None,
    observables: Mapping[str, Any] | None = None,
    states: Iterable[int] = (),
    shots: int = 0,
    seed: int | None = None,
    fock: int | None = None,
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> Rounds:
    """Play a schedule's repeated block round by round, with all of its device's decoherence.

    A round is a pass of a Repeat that holds a readout, or the whole schedule if it has none. Its
    samples are simulated once, so further rounds cost next to nothing.

    Args:
        schedule: A Schedule or a waveform file.
        state: The input, as for `simulate`. A subspace stands for its even mixture.
        qubit: The qubit's input, by default g.
        rounds: How many to play, in place of the program's own count.
        keep: The outcome to post-select, by a readout's name. The program's `keep` holds too.
        observables: QuTiP operators on the resonator, by name, to follow round by round.
        states: The rounds after which to keep the state. The final state is always kept.
        shots: How many records of outcomes to sample.
        seed: Makes the records repeatable.
        fock: Fix the number of Fock states. By default it grows with the state.
        device: Another device to play the same samples on.
        progress: True for a bar, or a function of a task's name and the fraction done.

    >>> import ecdcompiler as ecd
    >>> coin = [ecd.Repeat(3, [ecd.Rotation("pi/2"), ecd.Reset("toss")])]
    >>> history = ecd.simulate_rounds(ecd.compile(coin, "sivak"), keep={"toss": "g"})
    >>> history.kept.round(2)
    array([1.  , 0.5 , 0.25, 0.13])
    """
    states = tuple(states) if isinstance(states, Iterable) else states
    given = {"rounds": rounds, "keep": keep, "shots": shots, "seed": seed, "fock": fock}
    choices = _Choices.parse(given | {"states": states}, "Options")
    stages = stages_of(on_device(as_schedule(schedule), device), choices.rounds)
    _check_choices(stages, choices)
    inputs = from_g(state, qubit)
    likely = _likely_fock(stages[0].problem.gates)
    matrices = _matrices(observables or {})
    total = sum(stage.passes for stage in stages if stage.is_round)
    noise, channels = stages[0].problem.noise, functools.lru_cache(_KEPT_CHANNELS)(StageChannel)
    modes = modes_of(noise.slow_by_line, sum(stage.passes * stage.duration_ns for stage in stages))

    def play(scenarios: list[Scenario]) -> _Player:
        player = _Player(inputs, scenarios, choices, likely, matrices, progress)
        for stage in stages:
            player.play(stage, total, channels)
        return player

    with one_blas_thread():
        player, settled = (
            averaged(stages, modes, play) if noise.slow else (play([Scenario(noise)]), True)
        )
        if not settled and (count := _affordable(stages, player.played)):
            played, player = player.played, _Player(inputs, [], choices, likely, matrices, progress)
            player.sample(stages, played, Shots(modes, _generator(choices), True), inputs, count)
        elif not settled:
            player.doubts[_TOO_STRONG] = None
        player.doubts |= dict.fromkeys(modes.doubts)
        records = _sample(inputs, stages, player.played, modes, choices, progress)
    return player.history(stages, list(matrices), records)


def _affordable(stages: list[Stage], played: list[tuple[StageChannel, int]]) -> int:
    """The shots that take about a minute, or none if those would say too little."""
    pairs = zip(stages, played, strict=True)
    work = sum(stage.passes * channel.places * fock for stage, (channel, fock) in pairs)
    return min(count, _MOST_SAMPLED) if (count := int(_WORK / work)) >= _FEWEST_SAMPLED else 0


def _generator(choices: _Choices) -> np.random.Generator:
    return np.random.default_rng(choices.seed or 0)


def _likely_fock(gates: list[Gate]) -> int:
    """A first guess, which saves simulations: the early ECDs as a random walk from the vacuum."""
    spread = math.hypot(*(abs(gate.beta) / 2 for gate in gates[:64] if isinstance(gate, ECD)))
    return min(8 * math.ceil((spread + 5) ** 2 / 8), 96)


def _check_choices(stages: list[Stage], choices: _Choices) -> None:
    total = sum(stage.passes for stage in stages if stage.is_round)
    if beyond := [number for number in choices.states if not 0 <= number <= total]:
        raise InputError(f"states asks for round {beyond[0]}, but must stay from 0 to {total}.")
    names = {window.name: None for stage in stages for window in stage.windows if window.name}
    for name in choices.keep or {}:
        if name not in names:
            remedy = suggestion(name, names) if names else "Name one in the program."
            raise InputError(f"keep has {name!r}, which names no readout. {remedy}")
    readouts = sum(stage.passes * len(stage.windows) for stage in stages)
    if choices.shots * readouts > _MOST_RECORDS:
        raise InputError(
            f"shots = {choices.shots:,} of {readouts:,} readouts are over the limit of "
            f"{_MOST_RECORDS:,} outcomes. Take fewer."
        )


def _matrices(observables: Mapping[str, Any]) -> dict[str, np.ndarray]:
    if not isinstance(observables, Mapping):
        raise InputError('observables must map names to operators, as {"n": qutip.num(200)}.')
    for name, given in observables.items():
        if not getattr(given, "isoper", False) or len(given.dims[0]) != 1:
            raise InputError(
                f"The observable {name!r} must be a QuTiP operator on the resonator alone, such "
                "as qutip.num(200)."
            )
    return {name: given.full() for name, given in observables.items()}


class _Player:
    """The density matrix on its way, and what has been read off it."""

    def __init__(
        self,
        inputs: Subspace,
        scenarios: list[Scenario],
        choices: _Choices,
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
        self.snapshots: list[State] = []
        self._chances: list[np.ndarray] = []
        self._states: dict[int, np.ndarray] = {}
        self.doubts: dict[str, None] = {}

    def play(self, stage: Stage, total: int, channels: Callable[..., StageChannel]) -> None:
        """All of a stage's passes."""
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
                remaining -= 1
                if stage.is_round:
                    self._note(done.values / done.trace, lambda c=channel, r=run: c.mean(r.state))
                    self._progress("Playing the rounds", (len(self._rows) - 1) / total)
                telling = not remaining or (stage.passes - remaining).bit_count() == 1
                self.snapshots += [run.state] if telling and stage.problem.noise.slow else []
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
            kets, steps = (
                resized(kets, self._fock),
                channel.steps(shots.scenario(stage.problem.noise)),
            )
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


def _sample(
    inputs: Subspace,
    stages: list[Stage],
    played: list[tuple[StageChannel, int]],
    modes: NoiseModes,
    choices: _Choices,
    progress: Progress,
) -> np.ndarray:
    """A batch at a time."""
    records = np.empty((choices.shots, sum(s.passes * len(s.windows) for s in stages)), bool)
    if not records.size:
        return records
    shots = Shots(modes, np.random.default_rng(choices.seed))
    scenario = shots.scenario(stages[0].problem.noise)
    sampled = [(channel.steps(scenario), fock) for channel, fock in played]
    for first in range(0, choices.shots, _BATCH):
        batch = records[first : first + _BATCH]
        kets = shots.begin(inputs, len(batch))
        for stage, (steps, fock) in zip(stages, sampled, strict=True):
            kets = resized(kets, fock)
            for _ in range(stage.passes):
                kets = shots.play(steps, kets)
                done = first + len(batch) * len(shots.records) / records.shape[1]
                progress("Sampling records", done / choices.shots)
        batch[:] = np.transpose(shots.records)
    return records
