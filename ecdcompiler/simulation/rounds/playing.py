"""`simulate_rounds`: any repeated block with readouts, followed through all its passes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.noise.channels import choose
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.operators import resized, trimmed
from ecdcompiler.program.gates import ECD, Gate
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.simulation.channel.passes import MAX_FOCK, Pass, Passes, read, roomier
from ecdcompiler.simulation.channel.stages import Stage, StageChannel, records_kept, stages_of
from ecdcompiler.simulation.channel.steps import ChannelStep, draw_steps, in_fock
from ecdcompiler.simulation.rounds.history import Rounds
from ecdcompiler.simulation.subspace import Subspace, from_g

_MOST_ROUNDS, _MOST_RECORDS, _MOST_STATE_BYTES = 1_000_000, 100_000_000, 1e9
_TOLERANCE = 1e-7  # of each round's extrapolation
_QUIET_EDGE = 3e-6  # the weight there at which the truncation grows
_LOUD_EDGE = 1e-4  # and at which a fixed one is too small to be trusted
_NEVER = 1e-7  # a chance that the pulses' own errors could account for
_FOCK_PER_PHOTON = 30  # twice what the widest code state needs
_BATCH = 500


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
    stages = stages_of(as_schedule(schedule), choices.rounds)
    _check_choices(stages, choices)
    inputs = from_g(state, qubit)
    likely = _likely_fock(stages[0].problem.gates)
    player = _Player(inputs, choices, likely, _matrices(observables or {}), progress)
    total = sum(stage.passes for stage in stages if stage.is_round)
    with one_blas_thread():
        played = [player.play(stage, total) for stage in stages]
        records = _sample(inputs, stages, played, choices, progress)
    return player.history(stages, list(observables or {}), records)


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
        choices: _Choices,
        likely: int,
        given: dict[str, np.ndarray],
        progress: Progress,
    ) -> None:
        self._choices, self._given, self._progress = choices, given, progress
        self._keep = (choices.keep or {}).items()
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
        self._time_ns, self._kept = 0.0, 1.0
        self._rows: list[tuple[float, float, np.ndarray]] = []
        self._chances: list[np.ndarray] = []
        self._states: dict[int, np.ndarray] = {}
        self._doubts: dict[str, None] = {}

    def play(self, stage: Stage, total: int) -> tuple[list[ChannelStep], int]:
        """All of a stage's passes. Gives its steps, and the Fock states that they act on."""
        if stage.is_round and not self._rows:
            self._note(read(self._operator, self._observables()), lambda: self._operator)
        remaining = stage.passes
        while True:
            channel = StageChannel(stage, self._fock, self._keep)
            steps = channel.steps(stage.problem.noise)
            run = Passes(steps, self._observables(), self._operator, _TOLERANCE)
            left = remaining
            while remaining and self._holds(channel, done := run.next_pass(), remaining < left):
                self._count(stage, done)
                run.advance(1 / done.trace)
                remaining -= 1
                if stage.is_round:
                    self._note(done.values / done.trace, lambda run=run: run.operator)
                    self._progress("Playing the rounds", (len(self._rows) - 1) / total)
            self._operator = run.operator
            if not remaining:
                self._doubts |= channel.doubts
                return steps, self._fock
            self._fock = roomier(self._fock)
            self._operator = in_fock(self._operator, self._fock)

    def history(self, stages: list[Stage], names: list[str], records: np.ndarray) -> Rounds:
        times_ns, kept, values = map(np.array, zip(*self._rows, strict=True))
        windows = [window for stage in stages for window in stage.windows * stage.passes]
        rules = {window: records_kept(window, self._keep) for window in set(windows)}
        allowed = np.array([[0 in rules[w], 1 in rules[w]] for w in windows], bool).reshape(-1, 2)
        hermitian = [np.allclose(matrix, matrix.conj().T) for matrix in self._given.values()]
        return Rounds(
            times_ns=times_ns,
            photons=values[:, 0].real,
            kept=kept,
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
            doubts=tuple(self._doubts),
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
        if edge > _LOUD_EDGE:
            remedy = "Raise fock, or leave it out" if self._choices.fock else "Set fock to see more"
            self._doubts[
                f"The state reaches the edge of its {self._fock} Fock states. {remedy}."
            ] = None
        return True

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
        self._time_ns += stage.duration_ns

    def _note(self, values: np.ndarray, operator: Any) -> None:
        if len(self._rows) in self._choices.states:
            if len(self._choices.states) * self._operator.nbytes > _MOST_STATE_BYTES:
                raise InputError(
                    f"{len(self._choices.states):,} states of {self._fock} Fock states are over "
                    f"the limit of {_MOST_STATE_BYTES / 1e9:g} GB. Keep fewer, or use observables."
                )
            self._states[len(self._rows)] = operator()
        self._rows.append((self._time_ns, self._kept, values))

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
    played: list[tuple[list[ChannelStep], int]],
    choices: _Choices,
    progress: Progress,
) -> np.ndarray:
    """Quantum trajectories through the same steps, a batch at a time."""
    random = np.random.default_rng(choices.seed)
    records = np.empty((choices.shots, sum(s.passes * len(s.windows) for s in stages)), bool)
    for first in range(0, choices.shots if records.size else 0, _BATCH):
        batch, drawn = records[first : first + _BATCH], list[np.ndarray]()
        kets = inputs.kets[choose(random, np.tile(inputs.weights, (len(batch), 1)))]
        for stage, (steps, fock) in zip(stages, played, strict=True):
            kets = resized(kets, fock)
            for _ in range(stage.passes):
                kets = draw_steps(steps, kets, random, drawn)
                done = first + len(batch) * len(drawn) / records.shape[1]
                progress("Sampling records", done / choices.shots)
        batch[:] = np.transpose(drawn)
    return records
