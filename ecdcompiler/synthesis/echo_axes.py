"""About which axis each ECD's echo turns the qubit, as the ideal gates see it.

The photons turn the qubit by tens of radians before the echo, so only the samples can tell.
"""

from collections.abc import Sequence

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.lowering import lower
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.solver import gate_solver
from ecdcompiler.device.awg import AWG
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import Gate
from ecdcompiler.program.model import Program


def echo_axes(gates: Sequence[Gate], chip: CalibratedDevice, awg: AWG | None) -> dict[int, float]:
    """By the gate's index, and in the frame just before the echo."""
    schedule = lower(Program(tuple(gates)), chip, Options(), awg)
    solver = gate_solver(chip, schedule.signal, "refined", False)
    pulses, paths, axes = chip.qubit_pulses(schedule.signal), solver.trajectories, {}
    for echo in (segment for segment in schedule.segments if segment.kind == "echo"):
        start = schedule.spans[echo.gate].start
        drive = schedule.resonator[start : echo.start + echo.length // 2] * RAD_PER_NS_PER_HZ
        frame = paths.follow(paths.drive(drive * solver.trims.ecd_gain), None).phase_rad
        frame += schedule.spans[echo.gate - 1].frames["qubit"] if echo.gate else 0
        axes[echo.gate] = pulses.echo(echo.start * schedule.signal.sample_ns)[1] + frame
    return axes
