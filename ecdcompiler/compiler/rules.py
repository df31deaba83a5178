"""One rule per gate: the pulses that it adds to the timeline, and how it moves the frames."""

import cmath
import contextlib
import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.compiler.blocks import GateBlock
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.planner import Planner
from ecdcompiler.compiler.readouts import place_window, times_for
from ecdcompiler.compiler.solver import Solution, gate_solver
from ecdcompiler.compiler.squeezing import SMALLEST_AIM, LaterSqueezing
from ecdcompiler.compiler.timeline import Timeline, check_length, waiting
from ecdcompiler.device.awg import AWG
from ecdcompiler.errors import InputError
from ecdcompiler.physics.signal import Signal
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import (
    ECD,
    Displace,
    Gate,
    Measure,
    ReadingGate,
    Reset,
    ResonatorPhase,
    Rotation,
    VirtualZ,
    Wait,
)
from ecdcompiler.progress import Progress
from ecdcompiler.schedule.drive_limits import DriveLimits

_NO_ANGLE = 1e-12
_TUNING_MARGIN = 1.02
_BATCHES, _SMALLEST_BATCH = 32, 50

TunedRuns = Mapping[int, Callable[[Timeline], None]]
"""What places each tuned run of gates, by the index of its first gate in the unrolled program."""


class Rules:
    """Lowers gates, one after another, onto a timeline."""

    def __init__(
        self, chip: CalibratedDevice, signal: Signal, options: Options, awg: AWG | None
    ) -> None:
        self.notes: dict[str, None] = {}  # each remark once, in order
        self._solver = gate_solver(chip, signal, options.method, options.repump)
        self._pulses, dispersion = chip.qubit_pulses(signal), chip.dispersion
        self._qubit_pulse = chip.device.qubit.pulse
        self._resonator_limits = DriveLimits(chip.device, awg, "resonator")
        self._qubit_limits = DriveLimits(chip.device, awg, "qubit")
        self._planner = Planner(self._solver, chip, options, self._resonator_limits, self.notes)
        self._planner.check_alpha(options.alpha or 0)
        qubit_carrier_hz = self._pulses.carrier / RAD_PER_NS_PER_HZ
        self.carriers_hz = {"resonator": dispersion.carrier_hz, "qubit": qubit_carrier_hz}
        idle_detuning = float(dispersion.delta_eff_hz(0)) * RAD_PER_NS_PER_HZ
        self.timeline = Timeline(self.carriers_hz, signal, idle_detuning, awg)
        self.feedback: np.ndarray | None = None  # the π pulse of the resets, in rad/ns
        self.tuned: TunedRuns = {}
        self._chip, self._last_gate, self._owed = chip, 0, 0.0

    def fork(self) -> "Rules":
        """Rules that go on from here on a timeline of their own. The notes stay common."""
        fork = copy.copy(self)
        fork.timeline = self.timeline.fork()
        return fork

    def ecd_ns(self, gate: ECD, index: int, centre: complex) -> float:
        """How long the gate takes alone."""
        with _blaming(index, gate):
            solution = self._planner.displaced(abs(centre)).solve(gate, abs(gate.beta))
        return (len(solution.samples) + solution.silence) * self.timeline.signal.sample_ns

    def lower(self, blocks: Sequence[GateBlock], progress: Progress, to_come: int = 0) -> None:
        """Add a program's blocks to the timeline, all but its last `to_come` gates."""
        added = sum(block.passes * len(block.gates) for block in blocks)
        self._last_gate = self.timeline.gate + added + to_come - 1
        for block in blocks:
            if block.passes == 1:
                self._block(block, progress)
                continue
            on_the_qubit = (g for g in block.gates if isinstance(g, ECD | Rotation | ReadingGate))
            ends_on_a_level = isinstance([*on_the_qubit][-1], ReadingGate)
            with self.timeline.looping(
                block.passes, self._pulses.carrier if ends_on_a_level else None
            ):
                self._block(block, progress)

    def _block(self, block: GateBlock, progress: Progress) -> None:
        first, done = self.timeline.gate, 0
        for start in sorted(i - first for i in self.tuned if 0 <= i - first < len(block.gates)):
            self._lower(block.gates[done:start], block.centres[done:start], progress)
            self.tuned[first + start](self.timeline)
            done = self.timeline.gate - first
        self._lower(block.gates[done:], block.centres[done:], progress)

    def _lower(self, gates: Sequence[Gate], centres: Sequence[complex], progress: Progress) -> None:
        """Resonator pulses are solved from the last gate back."""
        check_length(self._least_length(gates), self.timeline.signal)
        later, length, first = LaterSqueezing(), 0, self.timeline.gate
        plans: dict[int, tuple[Solution, complex]] = {}
        for index, gate in reversed(list(enumerate(gates))):
            progress("Solving the gates", 1 - index / len(gates))
            with _blaming(first + index, gate):
                if isinstance(gate, ECD):
                    aim = later.aim(gate.beta)
                    planner = self._planner.displaced(abs(centres[index]))
                    plans[index] = planner.solve(gate, abs(aim)), aim
                    if self._solver.method == "refined":
                        later.prepend(plans[index][0].branches.squeezing, aim)
                elif isinstance(gate, Displace) and gate.alpha:
                    aim = later.aim(gate.alpha)
                    self._planner.check_alpha(abs(centres[index]))
                    plans[index] = self._displacement(abs(aim)), aim
                elif isinstance(gate, ResonatorPhase):
                    later.prepend_turn(gate.theta)
            length += len(plans[index][0].samples) if index in plans else 0
            check_length(length, self.timeline.signal)
        for index, gate in enumerate(gates):
            progress("Placing the pulses", index / len(gates))
            with _blaming(first + index, gate):
                self._place(gate, plans.get(index), centres[index])

    def _least_length(self, gates: Sequence[Gate]) -> int:
        """A quick lower bound, so that a program past the limit is not solved gate by gate."""
        length, alike = waiting(gates, self.timeline.signal), defaultdict(list)
        for gate in gates:
            if isinstance(gate, ECD):
                alike[gate.alpha, gate.gate_time_ns].append(gate)
        for ecds in alike.values():
            # A larger β takes no less time, so the smallest of each batch stands for all of it.
            batch = max(len(ecds) // _BATCHES, _SMALLEST_BATCH)
            ecds.sort(key=lambda gate: abs(gate.beta))
            for gate in ecds[::batch][: len(ecds) // batch]:
                # A gate that cannot be solved is refused later, with the β that it really has.
                with contextlib.suppress(InputError):
                    smallest = self._planner.solve(gate, abs(gate.beta) * SMALLEST_AIM)
                    length += batch * len(smallest.samples)
        return length

    def _place(self, gate: Gate, plan: tuple[Solution, complex] | None, centre: complex) -> None:
        timeline, start, peak_alpha = self.timeline, self.timeline.now, abs(centre)
        match gate:
            case ECD() if plan:
                self._ecd(*plan, gate.echo_phi)
                timeline.frames["qubit"] -= self._solver.trims.ecd_phase(gate.beta)
                # The gate swings out to both sides, at right angles to β.
                swing = cmath.rect(plan[0].branches.peak_alpha, cmath.phase(1j * plan[1]))
                peak_alpha = max(abs(centre + swing), abs(centre - swing))
            case Displace() if plan:
                timeline.keep_clear(self._solver.buffer)
                self._play_on_resonator(*plan)
                timeline.frames["qubit"] += plan[0].branches.phase_rad
            case Rotation():
                self._rotation(gate)
            case VirtualZ():
                timeline.frames["qubit"] += _reduced(gate.theta)
            case Wait():
                self._wait(gate, centre)
            case ResonatorPhase():
                timeline.advance(0, _reduced(gate.theta))
            case Measure() | Reset():
                timeline.keep_clear(self._solver.buffer)
                self._readout(gate, centre)
        timeline.close_gate(start, peak_alpha)

    def _ecd(self, solution: Solution, beta: complex, echo_phi: float | None) -> None:
        timeline = self.timeline
        echo_start = (len(solution.samples) - self._pulses.length) // 2
        samples, axis = self._pulses.echo(timeline.ns(echo_start))
        if echo_phi is not None:
            frame = timeline.frames["qubit"] + solution.branches.phase_at_flip_rad
            turn = _reduced(echo_phi) - frame - axis
            samples, axis = samples * cmath.exp(1j * turn), axis + turn
        self._play_on_qubit("echo", echo_start, samples)
        self._play_on_resonator(solution, beta)
        # The echo swaps g and e, and with them the sign of the frame gathered so far.
        timeline.frames["qubit"] = (
            -timeline.frames["qubit"] - solution.branches.phase_rad - 2 * axis
        )

    def _displacement(self, size: float) -> Solution:
        solution, limits = self._solver.displacement(size), self._resonator_limits
        if solution.peak_drive > limits.tightest:
            steps = math.ceil(solution.peak_drive / limits.tightest)
            raise InputError(
                f"|α| = {size:.4g} {limits.excess(solution.peak_drive)}. Split it into {steps} "
                "displacements, or widen resonator.pulse.sigma_ns."
            )
        return solution

    def _rotation(self, gate: Rotation) -> None:
        # A whole turn is a global phase, and a negative angle is a positive one about -axis.
        theta = _reduced(gate.theta)
        if abs(theta) < _NO_ANGLE:
            return
        timeline = self.timeline
        timeline.keep_clear(self._solver.buffer)
        phi = _reduced(gate.phi) + math.pi * (theta < 0) - timeline.frames["qubit"]
        samples, frame = self._pulses.rotation(abs(theta), phi, timeline.ns())
        self._play_on_qubit("rotation", 0, samples)
        timeline.frames["qubit"] += frame
        timeline.advance(len(samples))

    def _wait(self, gate: Wait, centre: complex) -> None:
        samples = gate.duration_ns / self.timeline.signal.sample_ns
        length = round(samples)
        if abs(length - samples) > 1e-6:
            # What rounding took from earlier waits is given back, so that it does not add up.
            length = max(round(samples + self._owed), 0)
            self._owed += samples - length
            sample = f"{self.timeline.signal.sample_ns:.4g} ns"
            rounded = f"A wait of {gate.duration_ns:g} ns is rounded to whole samples of {sample}"
            self.notes[f"{rounded}, up or down so that the waits keep their sum."] = None
        turn = self._turns(centre)["ge".index(gate.qubit)] * length if gate.qubit else None
        self.timeline.advance(length, turn)

    def _readout(self, gate: Measure | Reset, centre: complex) -> None:
        readout, timeline = times_for(gate, self._chip.device), self.timeline
        if isinstance(gate, Reset):
            self.feedback = self._pulses.echo(0)[0]
            self._check_qubit_drive(self.feedback)
        is_last = timeline.gate == self._last_gate
        turns = self._turns(centre)
        if note := place_window(timeline, gate, readout, turns, self._pulses.length, is_last):
            self.notes[note] = None

    def _turns(self, centre: complex) -> np.ndarray:
        """How far the resonator turns in a sample, beside g and beside e."""
        rates = self._chip.dispersion.frequencies_hz(abs(centre) ** 2) * RAD_PER_NS_PER_HZ
        return rates * self.timeline.signal.sample_ns

    def _play_on_resonator(self, solution: Solution, aim: complex) -> None:
        timeline = self.timeline
        turn = cmath.exp(1j * (cmath.phase(aim) - timeline.frames["resonator"]))
        for kind, start, length in solution.pulses:
            timeline.play("resonator", kind, start, solution.samples[start : start + length] * turn)
        timeline.advance(len(solution.samples), solution.branches.turn_rad)
        timeline.advance(solution.silence)

    def _play_on_qubit(self, kind: str, offset: int, samples: np.ndarray) -> None:
        self._check_qubit_drive(samples)
        self.timeline.play("qubit", kind, offset, samples)

    def _check_qubit_drive(self, samples: np.ndarray) -> None:
        peak, limits = float(np.abs(samples).max()), self._qubit_limits
        if peak > limits.tightest:
            # Long enough for a π pulse, or a later gate would be refused in its turn.
            stretch = _TUNING_MARGIN * np.abs(self._pulses.echo(0)[0]).max() / limits.tightest
            remedy = self._qubit_pulse.setting_to_stretch(stretch)
            raise InputError(f"its qubit pulse {limits.excess(peak)}. Set qubit.pulse.{remedy}.")


def _reduced(angle: float) -> float:
    """Within ±π. Unlike a remainder, this does not round 2π first, so it holds at any size."""
    return math.atan2(math.sin(angle), math.cos(angle))


@contextlib.contextmanager
def _blaming(index: int, gate: Gate) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Gate {index + 1}, {gate}: {error}") from None
