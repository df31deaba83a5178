"""From a scan to its compiled points: the first gates once, and the rest for each point."""

import cmath
import dataclasses
import functools
import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np

from ecdcompiler.calibration.calibrated import CalibratedDevice
from ecdcompiler.calibration.summary import GivenCalibration, as_calibrated
from ecdcompiler.compiler.blocks import GateBlock, blocks_of, centres_of
from ecdcompiler.compiler.lowering import close, opened, schedule_of
from ecdcompiler.compiler.options import Options, options_of
from ecdcompiler.compiler.rules import Rules
from ecdcompiler.compiler.scan.store import PointStore, check_distinct_samples, check_own_gates
from ecdcompiler.compiler.solver import gate_solver
from ecdcompiler.device.awg import AWG, GivenAWG, as_awg
from ecdcompiler.errors import InputError
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.program.gates import ECD, Displace, Gate, Rotation
from ecdcompiler.program.scan.axes import naming
from ecdcompiler.program.scan.model import (
    GivenScan,
    Scan,
    as_scan,
    changing_fields,
    changing_gates,
    fixed_gates,
    fixed_steps,
)
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.scan.model import CompiledScan

_NEXT_TO_NOTHING = 1e-11  # an angle or a displacement that takes its time, but leaves no samples
_TOO_SMALL_TO_TURN = 1e-3
_MOST_NOTES = 20
_DISTINCT_DIGITS = 6  # sizes that differ in these never share a waveform


@takes_progress
def compile_scan(
    scan: GivenScan,
    device: GivenCalibration,
    *,
    method: str = "refined",
    alpha: float | str | None = None,
    gate_time_ns: float | None = None,
    repump: bool = False,
    lossless: bool = False,
    awg: GivenAWG = None,
    allow_unsafe: bool = False,
    progress: Progress = quiet,
) -> CompiledScan:
    """Compile every point of a Scan, or of a scan file, to one length. `verify_scan` checks it.

    An ECD whose β is scanned takes at every point the time of its largest, and is solved anew for
    each |β|. If a duration is scanned, the shorter points start later, so that all end together.
    The other arguments are those of `compile`.

    >>> import ecdcompiler as ecd
    >>> circle = ecd.Scan([{"gate": "ecd", "beta": "exp(1j * phi)"}], {"phi": [0, 1, 2, 3]})
    >>> print(ecd.compile_scan(circle, "device1"))
    Scan       4 points in phi (4)
    Gates      0 shared and 1 of each point's own, peak α 29...
    Waveforms  1 for the resonator and 1 for the qubit, in the own gates
    Device     device1, refined
    Length     264 ns, 264 samples at 1 GS/s
    """
    switches = {"repump": repump, "lossless": lossless, "allow_unsafe": allow_unsafe}
    options = options_of(alpha, method=method, gate_time_ns=gate_time_ns, **switches)
    scan, awg = as_scan(scan), as_awg(awg)
    progress("Calibrating", 0)
    chip = as_calibrated(device)
    lowering = _Lowering(scan, chip.lossless if options.lossless else chip, options, awg, progress)
    with one_blas_thread():
        lowering.refuse_early()
        compiled, ends = lowering.run(np.zeros(len(scan), int))
        return lowering.run(ends.max() - ends)[0] if np.ptp(ends) else compiled


class _Lowering:
    """Gates that change are solved alone, and so is each run of gates between them.

    No gate's aim then depends on a point's values, as it would through a later gate's squeezing.
    """

    def __init__(
        self,
        scan: Scan,
        chip: CalibratedDevice,
        options: Options,
        awg: AWG | None,
        progress: Progress,
    ) -> None:
        self._scan, self._chip, self._progress = scan, chip, progress
        self._options, self._program = options, scan.program(0)
        self._gates, self._changing = self._program.unrolled(), changing_gates(scan)
        self._blank = opened(chip, options, awg)
        self._solver = gate_solver(
            chip, self._blank.timeline.signal, options.method, options.repump
        )
        sizes = []
        for index, gates in self._changing.items():
            if isinstance(gates[0], ECD):
                sizes.append([round(abs(vars(gate)["beta"]), 9) for gate in gates])
            self._changing[index] = self._of_one_length(index, gates)
        # Equal gates follow one another, so that the solver's memory holds them at any size.
        self._order = np.lexsort(sizes)[::-1].tolist() if sizes else list(range(len(scan)))

    def refuse_early(self) -> None:
        """What would otherwise be refused only after most of the points were solved."""
        scan, total = self._scan, len(self._gates)
        check_own_gates(len(scan), total - fixed_gates(scan))
        check_distinct_samples(self._least_samples())
        # A gate's limits, and any change of length, show at the ends of its numbers' ranges.
        sizes = [np.abs(column) for column in changing_fields(scan).values()]
        extremes = {int(pick(size)) for size in sizes for pick in (np.argmin, np.argmax)}
        (common, centre), ends = self._common, set()
        for point in sorted(extremes):
            self._lower(rules := common.fork(), point, centre)
            ends.add(rules.timeline.now)
        if len(ends) > 1:
            check_own_gates(len(scan), total)

    def _least_samples(self) -> int:
        """A lower bound: each size of a gate that changes needs a waveform of its own."""
        solver, waits, kicks = self._solver, defaultdict(set), set()
        for gate in itertools.chain(*self._changing.values()):
            if isinstance(gate, ECD) and (size := round(abs(gate.beta), _DISTINCT_DIGITS)):
                waits[size].add(self._wait(gate.gate_time_ns))
            elif isinstance(gate, Displace) and (size := round(abs(gate.alpha), _DISTINCT_DIGITS)):
                kicks.add(size)
        # A wait that is not known yet may turn out to be one of the others.
        known = ([wait for wait in some if wait >= 0] or [0] for some in waits.values())
        ecds = sum(solver.length(wait) - 2 * solver.buffer for some in known for wait in some)
        return ecds + len(kicks) * solver.pulse

    def _wait(self, gate_time_ns: float | None) -> int:
        """The samples between an ECD's pulses. Negative if it has no time, or too little."""
        length = round((gate_time_ns or 0) / self._solver.signal.sample_ns)
        return (length - self._solver.length(0)) // 2

    @functools.cached_property
    def _common(self) -> tuple[Rules, complex]:
        """The steps that all points share, and where they leave the state."""
        common, centre = self._blank.fork(), 0j
        if steps := self._program.gates[: fixed_steps(self._scan)]:
            shared = self._program.model_copy(update={"gates": steps})
            gates = shared.unrolled()
            common.lower(blocks_of(shared), self._progress, len(self._gates) - len(gates))
            centre = centres_of(gates, 0j)[-1]
        return common, centre

    def run(self, lead_ins: np.ndarray) -> tuple[CompiledScan, np.ndarray]:
        """The scan with this much silence before each point, and where each point's gates end."""
        scan, chip = self._scan, self._chip
        common, centre = (self._blank.fork(), 0j) if lead_ins.any() else self._common
        first, total = common.timeline.gate, len(self._gates)
        store = PointStore(chip.device, len(scan), first, total)
        ends, lengths = np.zeros((2, len(scan)), int)
        frames = np.zeros((len(scan), len(common.timeline.frames)))
        for done, point in enumerate(self._order):
            self._progress("Compiling the points", done / len(scan))
            rules = common.fork()
            timeline = rules.timeline
            timeline.advance(int(lead_ins[point]))
            self._lower(rules, point, centre)
            store.add(point, timeline, len(common.timeline.segments))
            ends[point], padded = timeline.now, close(timeline)
            lengths[point] = timeline.now
            frames[point] = list(timeline.frames.values())
            if not point:
                opening, note = rules, padded

        spare = lengths.max() - lengths
        idle = float(chip.dispersion.delta_eff_hz(0)) * RAD_PER_NS_PER_HZ
        frames[:, 0] += idle * spare * opening.timeline.signal.sample_ns
        opening.timeline.advance(int(spare[0]))
        late = "The points differ in length, so the shorter ones start later, to end together."
        notes = [late if lead_ins.any() else note, *itertools.islice(common.notes, _MOST_NOTES)]
        opening.notes = dict.fromkeys(filter(None, notes))
        compiled = CompiledScan(
            scan=scan,
            shared=schedule_of(opening, self._program, chip.device, self._options),
            waveforms=tuple(store.waveforms),
            plays=store.plays,
            spans=store.spans,
            frames_rad=frames,
        )
        return dataclasses.replace(compiled, shared=compiled[0]), ends

    def _lower(self, rules: Rules, point: int, centre: complex) -> None:
        edges = (edge for index in self._changing for edge in (index, index + 1))
        cuts = sorted({rules.timeline.gate, len(self._gates), *edges})
        for start, stop in itertools.pairwise(cuts):
            changes = start in self._changing
            gates = [self._changing[start][point]] if changes else self._gates[start:stop]
            if self._scan.experiment == "tomography" and isinstance(gates[0], ECD):
                gates = [self._as_a_probe(gates[0])]
            centres = centres_of(gates, centre)
            try:
                rules.lower([GateBlock(gates, 1, centres)], quiet, cuts[-1] - stop)
            except InputError as error:
                raise InputError(f"At {naming(self._scan.values, point)}: {error}") from None
            centre = centres[-1]

    def _of_one_length(self, index: int, gates: list[Any]) -> list[Gate]:
        """One gate at every point, as it must be to take the same time at each."""
        match gates[0]:
            case Rotation():
                idle: Gate = Rotation(_NEXT_TO_NOTHING)
                return [idle if _is_whole_turn(gate.theta) else gate for gate in gates]
            case Displace():
                idle = Displace(_NEXT_TO_NOTHING)
                return [gate if gate.alpha else idle for gate in gates]
            # The ECD's own calibration must measure each gate as `compile` makes it.
            case ECD() if self._scan.experiment != "ecd":
                return self._in_one_time(index, gates)
        return gates

    def _in_one_time(self, index: int, gates: list[Any]) -> list[Gate]:
        if len({(gate.alpha, gate.gate_time_ns) for gate in gates}) > 1:
            return gates  # its length is what is scanned
        point = max(range(len(gates)), key=lambda point: abs(gates[point].beta))
        centre = centres_of(self._scan.program(point).unrolled()[: index + 1], 0j)[-1]
        try:
            time_ns = self._blank.ecd_ns(gates[point], index, centre)
        except InputError as error:
            raise InputError(f"At {naming(self._scan.values, point)}: {error}") from None
        timed = {"alpha": None, "gate_time_ns": time_ns}
        return [gate.model_copy(update=timed) for gate in gates]

    def _as_a_probe(self, gate: ECD) -> ECD:
        """Aimed so that the qubit reads D(β) itself, and the gate's squeezing S comes after that.

        A gate is D(±β/2) S, which reads D(S⁻¹β). Kerr's S is a shear, so that is β, turned.
        """
        wait, size = self._wait(gate.gate_time_ns), float(f"{abs(gate.beta):.12g}")
        if self._options.method != "refined" or wait < 0 or size < _TOO_SMALL_TO_TURN:
            return gate
        solution = self._solver.ecd(size, wait)
        tilt = cmath.phase(1 + solution.branches.squeezing) if solution else 0
        return gate.model_copy(update={"beta": gate.beta * cmath.exp(1j * tilt)})


def _is_whole_turn(theta: float) -> bool:
    return abs(math.sin(theta / 2)) < _NEXT_TO_NOTHING / 2
