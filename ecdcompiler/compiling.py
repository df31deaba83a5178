"""`compile`: the compiler, and after it the tuner where that is asked for."""

import functools
from typing import Any

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.compiler.lowering import lower
from ecdcompiler.compiler.options import Options, options_of
from ecdcompiler.compiler.timeline import check_length, waiting
from ecdcompiler.device.awg import AWG, GivenAWG, as_awg
from ecdcompiler.errors import InputError
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.program.loading import GivenProgram, as_program
from ecdcompiler.program.model import Program
from ecdcompiler.program.target import GivenTarget
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.hardware import signal_of
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.simulation.subspace import is_default


@takes_progress
def compile(
    program: GivenProgram,
    device: GivenCalibration,
    *,
    method: str = "refined",
    alpha: float | str | None = None,
    gate_time_ns: float | None = None,
    repump: bool = False,
    lossless: bool = False,
    awg: GivenAWG = None,
    allow_unsafe: bool = False,
    target: GivenTarget | None = None,
    optimize: bool = False,
    state: Any = "vacuum",
    qubit: str | None = None,
    progress: Progress = quiet,
) -> Schedule:
    """Lower gates to the samples that perform them. `verify` then checks the result.

    Args:
        program: A Program, a list of gates, or a program file.
        device: A Device or a Calibration, the file of either, or the name of a shipped device.
        method: "refined" is solved on the real samples; "improved" and "standard" are closed forms.
        alpha: The cap on the intermediate displacement, under which each ECD is as short as it can
            be. The default is 30, or what the safe range and the AWG allow if that is less. "auto"
            picks for each gate the α with the least predicted error.
        gate_time_ns: Each ECD's whole length instead, from which its α follows.
        repump: Drive the resonator during the waits, to make up for its loss.
        lossless: Compile for, and record, the device with no decoherence.
        awg: An AWG profile or its file. The samples then have its rate, range and bits.
        allow_unsafe: Let α leave the device's safe range.
        target: What the gates are meant to make, in place of the program's own target.
        optimize: Overlap the pulses and tune them together, for the least total error against the
            target, or with none against the gates. The plain schedule is kept if it is no worse.
        state: With `qubit`, the inputs to tune for, as for `simulate`. A target names its own.
        progress: True for a bar, or a function of a task's name and the fraction done.

    >>> import ecdcompiler as ecd
    >>> schedule = ecd.compile([ecd.ECD(2.5066)], "device1", gate_time_ns=424)
    >>> schedule.duration_ns, schedule.resonator.dtype
    (428.0, dtype('complex128'))
    """
    switches = {"repump": repump, "lossless": lossless, "allow_unsafe": allow_unsafe}
    options = options_of(
        alpha, method=method, gate_time_ns=gate_time_ns, optimize=optimize, **switches
    )
    program, awg = as_program(program), as_awg(awg)
    if target is not None:
        program = program.replace(target=target_kets(target).target)
    by_default = is_default(state, qubit)
    if not (by_default or options.optimize):
        raise InputError(
            "state and qubit name the inputs to tune for, but optimize is off, so the schedule "
            "holds for any input. Set optimize, or give them to verify."
        )
    check_length(waiting(program.unrolled(), signal_of(awg)), signal_of(awg))
    progress("Calibrating", 0)
    inputs = None if by_default else (state, qubit)
    return compiled(program, as_calibrated(device), options, awg, progress, inputs)


def compiled(
    program: Program,
    chip: CalibratedDevice,
    options: Options,
    awg: AWG | None,
    progress: Progress = quiet,
    inputs: tuple[Any, str | None] | None = None,
) -> Schedule:
    """`compile`, once its arguments are read. `inputs` are its `state` and `qubit`."""
    chip = chip.lossless if options.lossless else chip
    plain = lower(program, chip, options, awg, progress)
    if not options.optimize:
        return plain
    from ecdcompiler.tuning.choice import best_schedule

    assemble = functools.partial(lower, chip=chip, options=options, awg=awg)
    return best_schedule(plain, inputs, assemble, progress)
