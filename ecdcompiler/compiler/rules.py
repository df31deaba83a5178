"""One rule per gate: the pulses that it adds to the timeline, and how it moves the frames."""

import cmath
import math

import numpy as np

from ecdcompiler.calibration.qubit_pulses import qubit_pulses
from ecdcompiler.compiler.drive_limits import DriveLimits
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.planner import Planner
from ecdcompiler.compiler.solver import Solution, gate_solver
from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import ECD, Displace, Gate, Rotation, VirtualZ, Wait

_NO_ANGLE = 1e-12


class Rules:
    """Lowers gates, one after another, onto a timeline."""

    def __init__(self, device: Device, signal: Signal, options: Options, awg: AWG | None) -> None:
        self.notes: dict[str, None] = {}  # each remark once, in order
        self._solver = gate_solver(device, signal, options.method, options.repump)
        self._pulses = qubit_pulses(device, signal)
        self._resonator_limits = DriveLimits(device, awg, "resonator")
        self._qubit_limits = DriveLimits(device, awg, "qubit")
        self._planner = Planner(self._solver, device, options, self._resonator_limits, self.notes)
        dispersion = self._solver.trajectories.dispersion
        self.carriers_hz = dispersion.carrier_hz, self._pulses.carrier / RAD_PER_NS_PER_HZ
        self.timeline = Timeline(signal, float(dispersion.delta_eff_hz(0)) * RAD_PER_NS_PER_HZ)

    def lower(self, gate: Gate) -> None:
        start, peak_alpha = self.timeline.now, 0.0
        match gate:
            case ECD():
                peak_alpha = self._ecd(gate)
            case Displace():
                peak_alpha = self._displace(gate)
            case Rotation():
                self._rotation(gate)
            case VirtualZ():
                self.timeline.qubit_frame += math.remainder(gate.theta, math.tau)
            case Wait():
                self._wait(gate)
        self.timeline.close_gate(start, peak_alpha)

    def _ecd(self, gate: ECD) -> float:
        timeline, solution = self.timeline, self._planner.solve(gate)
        echo_start = (len(solution.samples) - self._pulses.length) // 2
        samples, axis = self._pulses.echo(timeline.ns(echo_start))
        self._play_on_qubit("echo", echo_start, samples)
        self._play_on_resonator(solution, cmath.phase(gate.beta))
        # The echo swaps g and e, and with them the sign of the frame gathered so far.
        timeline.qubit_frame = -timeline.qubit_frame - solution.branches.phase_rad - 2 * axis
        return solution.branches.peak_alpha

    def _displace(self, gate: Displace) -> float:
        if not gate.alpha:
            return 0.0
        self._planner.check_alpha(abs(gate.alpha))
        solution, limits = self._solver.displacement(abs(gate.alpha)), self._resonator_limits
        if solution.peak_drive > limits.tightest:
            steps = math.ceil(solution.peak_drive / limits.tightest)
            raise InputError(
                f"|α| = {abs(gate.alpha):.4g} {limits.excess(solution.peak_drive)}. Split it into "
                f"{steps} displacements, or widen resonator.pulse.sigma_ns."
            )
        self._play_on_resonator(solution, cmath.phase(gate.alpha))
        self.timeline.qubit_frame += solution.branches.phase_rad
        return solution.branches.peak_alpha

    def _rotation(self, gate: Rotation) -> None:
        # A whole turn is a global phase, and a negative angle is a positive one about -axis.
        theta = math.remainder(gate.theta, math.tau)
        if abs(theta) < _NO_ANGLE:
            return
        timeline = self.timeline
        phi = math.remainder(gate.phi, math.tau) + math.pi * (theta < 0) - timeline.qubit_frame
        samples, frame = self._pulses.rotation(abs(theta), phi, timeline.ns())
        self._play_on_qubit("rotation", 0, samples)
        timeline.qubit_frame += frame
        timeline.advance(len(samples))

    def _wait(self, gate: Wait) -> None:
        sample_ns = self.timeline.signal.sample_ns
        length = round(gate.duration_ns / sample_ns)
        self.timeline.advance(length)
        if abs(length * sample_ns - gate.duration_ns) > 1e-6:
            rounded = f"A wait of {gate.duration_ns:g} ns is rounded to {length * sample_ns:g} ns"
            self.notes[f"{rounded}, a whole number of samples."] = None

    def _play_on_resonator(self, solution: Solution, direction: float) -> None:
        timeline = self.timeline
        turn = cmath.exp(1j * (direction - timeline.resonator_frame))
        for kind, start, length in solution.pulses:
            timeline.play("resonator", kind, start, solution.samples[start : start + length] * turn)
        timeline.advance(len(solution.samples), solution.branches.turn_rad)
        timeline.advance(solution.silence)

    def _play_on_qubit(self, kind: str, offset: int, samples: np.ndarray) -> None:
        peak, limits = float(np.abs(samples).max()), self._qubit_limits
        if peak > limits.tightest:
            raise InputError(
                f"its qubit pulse {limits.excess(peak)}. Make qubit.pulse at least "
                f"{math.ceil(100 * peak / limits.tightest) / 100:g} times as long."
            )
        self.timeline.play("qubit", kind, offset, samples)
