"""Remarks that help to read a check's figures, and to act on a failure."""

from collections import defaultdict

import numpy as np

from ecdcompiler.checking.budget import SIMULATED, Budget
from ecdcompiler.noise.notes import extrapolation_note, noise_notes
from ecdcompiler.physics.trajectory import Trajectories
from ecdcompiler.program.gates import ECD, Displace, Gate, Measure, Reset, Rotation, Wait
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.segments import GateSpan
from ecdcompiler.schedule.slope import uncorrected_slope
from ecdcompiler.simulation.problem import Problem

_HARMLESS_DB_PER_GHZ = 2.0
_FASTER = "Shorten qubit.pulse, or compile with --optimize"
_REMEDIES = {
    "leakage_out": "leakage while the resonator is far out. Lower alpha, or widen resonator.pulse",
    "leakage": "leakage from the qubit's pulses. Lengthen qubit.pulse",
    "squeezing": "squeezing by the Kerr effect inside the ECDs. Lower alpha",
    "pulses": f"χ acting during the qubit's pulses. {_FASTER}",
    "displace": "χ acting during displacements. Shorten resonator.pulse, or use --optimize",
    "wait": "χ acting during waits. Give each its qubit's level, g or e, or shorten them",
    "level": "a wait in which the qubit is not on the level that it states. Correct or drop that",
    "method": "the closed form's aim. Compile again with the method refined",
    "slope": "likely the direct line's slope. Give slope_db_per_ghz in the AWG profile",
    "edited": "a displacement, axis or frame that is off. If the file was edited, compile it again",
    "tuned": "a departure from what the tuning promised. Compile again, with a lower alpha",
}


def remarks(problem: Problem, schedule: Schedule) -> list[str]:
    """What the figures assume, where the device or the profile leaves it open."""
    resonator, notes = problem.device.resonator, []
    if resonator.loss_khz is None:
        notes.append("The device gives no kappa_khz, so no figure includes photon loss.")
    notes += noise_notes(problem.device, problem.noise)
    peak = max((span.peak_alpha for span in problem.spans), default=0)
    notes += filter(None, [extrapolation_note(problem.noise, peak)])
    return notes + [
        f"The check takes the direct {channel} line to have the slope that its rate and bandwidth "
        f"imply. Give {channel}.slope_db_per_ghz = {slope:.1f} in the profile, or what you "
        "measure, and exports correct for it."
        for channel, slope in _slopes(schedule).items()
    ]


def advice(problem: Problem, schedule: Schedule, budget: Budget) -> str:
    """The remedy for the cause that holds the most of the gates' coherent errors."""
    if (replay := schedule._replay) and replay.changes:
        return (
            f"These samples were compiled for {replay.compiled_for.name}, and do not make up for "
            f"what has changed. Compile the program again for {problem.device.name}."
        )
    if problem.tuned:
        return f"The main control error is {_REMEDIES['tuned']}."
    blame: defaultdict[str, float] = defaultdict(float)
    for gate, span, row in zip(problem.gates, problem.spans, budget.per_gate, strict=True):
        errors = [row[cause] or 0.0 for cause in SIMULATED]
        for cause, error in _blame(problem, schedule, gate, span, *errors).items():
            blame[cause] += error
    # Errors in step add as amplitudes. What exceeds even that arose in no gate, but in a frame.
    control = sum(budget.total[cause] for cause in SIMULATED)
    if 2 * len(problem.gates) * sum(blame.values()) < control:
        blame["edited"] = control
    return f"The main control error is {_REMEDIES[max(blame, key=blame.__getitem__)]}."


def _blame(
    problem: Problem,
    schedule: Schedule,
    gate: Gate,
    span: GateSpan,
    mistargeting: float,
    distortion: float,
    leakage: float,
) -> dict[str, float]:
    coherent = mistargeting + distortion
    match gate:
        case Wait():
            return {"level" if gate.qubit else "wait": coherent}
        case Displace():
            return {"displace": coherent, "leakage_out": leakage}
        case Measure() | Reset():
            return {"edited": coherent, "leakage": leakage}
        case Rotation():
            aim = "slope" if _slopes(schedule) and mistargeting > 10 * distortion else "pulses"
            return {aim: coherent, "leakage": leakage}
        case ECD():
            refined = schedule.options.get("method", "refined") == "refined"
            aim = "method" if not refined else "slope" if _slopes(schedule) else "edited"
            # χ in the echo turns the qubit by an angle that grows with the photons there.
            echo_ns = (
                np.count_nonzero(problem.qubit[span.start : span.stop]) * problem.signal.sample_ns
            )
            in_the_echo = (problem.dispersion.chi_eff_hz(0) * 1e-9 * np.pi * echo_ns) ** 2
            by_chi = min(coherent, in_the_echo * (1 + abs(gate.beta) ** 2))
            squeezed = _squeezing(problem, span) ** 2 > in_the_echo
            return {
                aim: max(mistargeting - by_chi, 0),
                "squeezing" if squeezed else "pulses": distortion + min(mistargeting, by_chi),
                "leakage_out"
                if span.peak_alpha > problem.chip.safe.alpha / 2
                else "leakage": leakage,
            }
    return {"edited": coherent}


def _squeezing(problem: Problem, span: GateSpan) -> float:
    moving = Trajectories(problem.dispersion, problem.noise.loss, problem.signal)
    drive = moving.drive(problem.resonator[span.start : span.stop])
    return abs(moving.follow(drive, span.length / 2).squeezing)


def _slopes(schedule: Schedule) -> dict[str, float]:
    slopes = {name: uncorrected_slope(schedule, name) for name in schedule.lines}
    return {name: slope for name, slope in slopes.items() if abs(slope) > _HARMLESS_DB_PER_GHZ}
