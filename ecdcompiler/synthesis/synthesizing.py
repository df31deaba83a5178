"""`synthesize`: from the user's request to its circuit."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

from pydantic import Field

from ecdcompiler.calibration.measurement import assumptions
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.checking.fock_cutoff import cutoff_note
from ecdcompiler.compiler.options import options_of
from ecdcompiler.device.awg import GivenAWG, as_awg
from ecdcompiler.errors import InputError
from ecdcompiler.files.model import Model, Real
from ecdcompiler.noise.notes import doubling_floor_ns, extrapolation_note, floor_note, noise_notes
from ecdcompiler.physics.target_kets import TargetKets, target_kets
from ecdcompiler.program.gates import ECD
from ecdcompiler.program.loading import GivenProgram, as_program
from ecdcompiler.program.model import Program
from ecdcompiler.program.target import GivenTarget
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.synthesis.batches import workers_of
from ecdcompiler.synthesis.choosing import Choice
from ecdcompiler.synthesis.costs import Costs
from ecdcompiler.synthesis.posing import pose
from ecdcompiler.synthesis.prediction import Candidate, per_white_rate, predict
from ecdcompiler.synthesis.result import STOP_NOTES, Stop, Synthesis
from ecdcompiler.synthesis.search import LEAST_ERROR, MAX_LAYERS, Search
from ecdcompiler.synthesis.slow_noise import is_beyond_second_order

_LOSSLESS_FIDELITY = 0.99
_GRACE_SECONDS = 2  # past the budget, to confirm what was found
_FIGURES = ("layers", "predicted_infidelity", "ideal_fidelity", "duration_ns")


class _Request(Model):
    fidelity: Real | None = Field(gt=0, le=1)
    layers: int | None = Field(ge=0, le=MAX_LAYERS)
    seed: int = Field(ge=0)
    starts: int = Field(ge=16, le=100_000)
    time_budget_s: Real = Field(gt=0)


@takes_progress
def synthesize(
    target: GivenTarget,
    device: GivenCalibration,
    *,
    alpha: float | str | None = None,
    lossless: bool = False,
    fidelity: float | None = None,
    layers: int | None = None,
    initial: GivenProgram | None = None,
    awg: GivenAWG = None,
    seed: int = 0,
    starts: int = 128,
    time_budget_s: float = 60,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = quiet,
) -> Synthesis:
    """Find the circuit that makes a target with the least error on this device.

    Without decoherence it finds the fewest ECDs that reach `fidelity`. Ctrl-C ends the search, and
    returns the best circuit so far.

    Args:
        target: A name such as "fock:5", a .npy file, a QuTiP ket, or a Target.
        device: As `compile` takes it.
        alpha: The cap on each ECD's α, by default 30. "auto" leaves only the device's limits.
        lossless: Take the device without decoherence.
        fidelity: What must be reached: the predicted fidelity, or without decoherence the ideal
            one, by default 0.99.
        layers: The most ECDs. Without decoherence the search goes straight to this many.
        initial: A list of gates to improve on.
        awg: An AWG profile or its file, whose range then limits α.
        seed: It fixes the result, on any number of cores, unless the time budget runs out.
        starts: The descents in each round of the search. More search harder.
        time_budget_s: When to stop searching.
        workers: How many threads to use. By default, one for each core.
        executor: Any concurrent.futures.Executor, or a Dask client, to use in their place.
        progress: True for a bar, or a function of a task's name and the fraction done.

    >>> import ecdcompiler as ecd
    >>> found = ecd.synthesize("fock:1", "device1")
    >>> f"{found.predicted_infidelity:.0%}", f"{found.ideal_fidelity:.2f}"
    ('2%', '1.00')
    """
    limits = {"fidelity": fidelity, "layers": layers, "time_budget_s": time_budget_s}
    request = _Request.parse({**limits, "seed": seed, "starts": starts}, "Options")
    options, kets = options_of(alpha, lossless=lossless), target_kets(target)
    given = None if initial is None else as_program(initial).unrolled()
    if given and (count := sum(isinstance(gate, ECD) for gate in given)) > MAX_LAYERS:
        raise InputError(
            f"The list to improve has {count:,} ECDs, over the limit of {MAX_LAYERS}. Split it."
        )
    posed = pose(kets, given)
    progress("Calibrating", 0)
    chip = as_calibrated(device)
    costs = Costs(chip.lossless if options.lossless else chip, options, as_awg(awg), posed.reach)
    costs.check_reach(*posed.spreads)
    wanted = request.fidelity or (None if costs.noisy else _LOSSLESS_FIDELITY)
    ideal = None if costs.noisy else wanted
    goal = ideal and max(-math.log(ideal), LEAST_ERROR)
    choice = Choice(posed, kets, costs, ideal)
    with workers_of(executor, workers) as pool:
        search = Search(
            posed.landscape(costs, goal and min(goal, 0.1)),
            pool,
            seed=request.seed,
            starts=request.starts,
            layers=request.layers,
            goal=goal,
            confirms=choice.reaches,
            progress=progress,
        )
        progress("Preparing the search", 0)
        search.begin(posed.given)  # which compiles the kernel on first use, outside the budget
        started = time.monotonic()
        pool.deadline = started + request.time_budget_s
        stop = _until_stopped(search.run)
        pool.deadline = (time.monotonic() if stop else pool.deadline) + _GRACE_SECONDS
        progress("Confirming each depth's best", 1)
        late = _until_stopped(lambda: choice.confirm(search, pool.deadline))
        best, stop = choice.best(search), late if late == "interrupt" else stop or late
    achieved = 1 - best.predicted_infidelity if costs.noisy else best.ideal_fidelity
    notes = [*costs.notes, *choice.reason(best), *([STOP_NOTES[stop]] if stop else [])]
    if missed := wanted is not None and achieved < wanted:
        notes.append(
            f"The fidelity {wanted:.9g} was not reached. The best is {achieved:.6f}, an error of "
            f"{1 - achieved:.2g}."
        )
    elif missed := wanted is None and not (search.climbed or achieved >= _LOSSLESS_FIDELITY):
        notes.append(
            f"The search had not yet found how many ECDs this takes, and its circuit errs by "
            f"{1 - achieved:.1%}. Give it more than time_budget_s = {request.time_budget_s:g} s."
        )
    before = predict(given, kets, costs, solved=False) if given else None
    return Synthesis(
        program=Program(best.gates, str(kets.target), tuple(notes), target=kets.target),
        **_figures(best),
        fidelity=wanted,
        reached=not missed,
        stopped_by=stop,
        initial_infidelity=before.predicted_infidelity if before else None,
        depths=[_figures(candidate) for candidate in choice.by_depth(best)],
        seed=request.seed,
        descents=search.descents,
        search_seconds=time.monotonic() - started,
        notes=(
            *assumptions(chip.device),
            *notes,
            *filter(None, _assumed(best, kets, costs)),
            *filter(None, [cutoff_note(given, kets) if given else None]),
        ),
    )


def _assumed(best: Candidate, kets: TargetKets, costs: Costs) -> Iterator[str | None]:
    """Of the noise. The program does not keep these notes, since its check gives them again."""
    device = costs.chip.device
    yield from noise_notes(device, costs.noise)
    yield extrapolation_note(costs.noise, max((step.peak for step in best.played), default=0))
    if is_beyond_second_order(best.played, costs):
        yield "The slow noise acts strongly within one ECD, so the prediction is rough. Run verify."
    if device.resonator.t2_us:
        floor_ns = doubling_floor_ns(best.predicted_infidelity, per_white_rate(best, kets, costs))
        yield floor_note(device, floor_ns, "the predicted error")


def _until_stopped(work: Callable[[], None]) -> Stop | None:
    try:
        work()
    except TimeoutError:
        return "time budget"
    except KeyboardInterrupt:
        return "interrupt"
    return None


def _figures(candidate: Candidate) -> dict[str, Any]:
    return {name: getattr(candidate, name) for name in _FIGURES}
