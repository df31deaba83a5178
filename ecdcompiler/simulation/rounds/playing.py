"""`simulate_rounds`: any repeated block with readouts, followed through all its passes."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.errors import InputError
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.noise.modes import NoiseModes, modes_of
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.operators import resized
from ecdcompiler.program.gates import ECD, Gate
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.model import GivenSchedule, as_schedule
from ecdcompiler.schedule.replaying import on_device
from ecdcompiler.simulation.channel.scenarios import Scenario
from ecdcompiler.simulation.channel.stages import Stage, StageChannel, stages_of
from ecdcompiler.simulation.rounds.averaging import averaged
from ecdcompiler.simulation.rounds.history import Rounds
from ecdcompiler.simulation.rounds.player import MOST_RECORDS, RoundChoices, RoundPlayer
from ecdcompiler.simulation.rounds.sampling import Shots
from ecdcompiler.simulation.subspace import Subspace, from_g

_BATCH, _KEPT_CHANNELS = 500, 4
_WORK, _FEWEST_SAMPLED, _MOST_SAMPLED = 8e8, 2000, 30_000
_TOO_STRONG = (
    "The slow noise is too strong to average over so many rounds, so its effect is rough. Take "
    "fewer rounds, which are then sampled shot by shot."
)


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
    choices = RoundChoices.parse(given | {"states": states}, "Options")
    stages = stages_of(on_device(as_schedule(schedule), device), choices.rounds)
    _check_choices(stages, choices)
    inputs = from_g(state, qubit)
    likely = _likely_fock(stages[0].problem.gates)
    matrices = _matrices(observables or {})
    noise, channels = stages[0].problem.noise, functools.lru_cache(_KEPT_CHANNELS)(StageChannel)
    modes = modes_of(noise.slow_by_line, sum(stage.passes * stage.duration_ns for stage in stages))

    def play(scenarios: list[Scenario]) -> RoundPlayer:
        player = RoundPlayer(inputs, scenarios, choices, likely, matrices, progress)
        player.play(stages, channels)
        return player

    with one_blas_thread():
        player, settled = averaged(stages, modes, play)
        if not settled and (count := _affordable(stages, player.played)):
            played, player = (
                player.played,
                RoundPlayer(inputs, [], choices, likely, matrices, progress),
            )
            batch = Shots(modes, np.random.default_rng(choices.seed or 0), weighted=True)
            player.sample(stages, played, batch, inputs, count)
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


def _likely_fock(gates: list[Gate]) -> int:
    """A first guess, which saves simulations: the early ECDs as a random walk from the vacuum."""
    spread = math.hypot(*(abs(gate.beta) / 2 for gate in gates[:64] if isinstance(gate, ECD)))
    return min(8 * math.ceil((spread + 5) ** 2 / 8), 96)


def _check_choices(stages: list[Stage], choices: RoundChoices) -> None:
    total = sum(stage.passes for stage in stages if stage.is_round)
    if beyond := [number for number in choices.states if not 0 <= number <= total]:
        raise InputError(f"states asks for round {beyond[0]}, but must stay from 0 to {total}.")
    names = {window.name: None for stage in stages for window in stage.windows if window.name}
    for name in choices.keep or {}:
        if name not in names:
            remedy = suggestion(name, names) if names else "Name one in the program."
            raise InputError(f"keep has {name!r}, which names no readout. {remedy}")
    readouts = sum(stage.passes * len(stage.windows) for stage in stages)
    if choices.shots * readouts > MOST_RECORDS:
        raise InputError(
            f"shots = {choices.shots:,} of {readouts:,} readouts are over the limit of "
            f"{MOST_RECORDS:,} outcomes. Take fewer."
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


def _sample(
    inputs: Subspace,
    stages: list[Stage],
    played: list[tuple[StageChannel, int]],
    modes: NoiseModes,
    choices: RoundChoices,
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
