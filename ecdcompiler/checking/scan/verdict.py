"""`verify_scan`: every point in the effective model, and the hardest through `verify`."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecdcompiler.calibration.summary import GivenCalibration
from ecdcompiler.checking.pieces import part_of
from ecdcompiler.checking.result import Result
from ecdcompiler.checking.scan.points import Points, probe_inputs
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.checking.verdict import verify
from ecdcompiler.display import Shown
from ecdcompiler.numerics.threads import one_blas_thread
from ecdcompiler.program.scan.axes import naming
from ecdcompiler.program.scan.model import fixed_steps
from ecdcompiler.progress import Progress, quiet, takes_progress
from ecdcompiler.schedule.file import CHECK_FIELDS
from ecdcompiler.schedule.lines import with_samples
from ecdcompiler.schedule.listing import replay_fields, replay_rows
from ecdcompiler.schedule.model import Schedule
from ecdcompiler.schedule.replaying import scan_on_device
from ecdcompiler.schedule.scan.families import Family
from ecdcompiler.schedule.scan.model import (
    CompiledScan,
    GivenCompiledScan,
    as_compiled_scan,
    record_scan_check,
)
from ecdcompiler.simulation.problem import problem_of

_AFFORDABLE_NS = 1_500_000  # of gates in the effective model: about a minute
_OVERHEAD_NS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanReport(Shown):
    """Whether a scan passed its check, and its worst point."""

    passed: bool
    control_infidelity: float
    """The largest of all that were simulated."""
    total_infidelity: None = None
    """`predict` gives what decoherence does to a scan."""
    leakage: float
    max_infidelity: float
    model: str
    backend: str
    worst_point: int | None
    """None if the preparation of a tomography errs most."""
    coverage: str
    doubts: tuple[str, ...]
    notes: tuple[str, ...]
    duration_ns: float
    solve_seconds: float
    infidelities: np.ndarray
    """Of each point, or NaN for a point that was left out."""
    scan: CompiledScan

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        own = {k: v for k, v in vars(self).items() if k not in ("infidelities", "scan")}
        return own | replay_fields(self.scan.shared)

    def _rows(self) -> list[tuple[str, str]]:
        within = self.control_infidelity <= self.max_infidelity
        verdict = "passed" if self.passed else "FAILED: not trusted" if within else "FAILED"
        limit = f"{'within' if within else 'over'} the limit of {self.max_infidelity:g}"
        extent = "at worst in a sample" if np.isnan(self.infidelities).any() else "at most"
        point = self.worst_point
        worst = "the preparation" if point is None else naming(self.scan.values, point)
        return [
            ("Check", f"{verdict}, in {self.solve_seconds:.1f} s"),
            *replay_rows(self.scan.shared),
            ("Control infidelity", f"{self.control_infidelity:.2e} {extent}, {limit}"),
            ("Worst", worst),
            ("Covered by", self.coverage),
            *(("Not trusted", doubt) for doubt in self.doubts),
            *(("Note", note) for note in self.notes),
        ]


@takes_progress
def verify_scan(
    scan: GivenCompiledScan,
    *,
    model: str = "auto",
    max_infidelity: float = 1e-2,
    every_point: bool = False,
    device: GivenCalibration | None = None,
    progress: Progress = quiet,
) -> ScanReport:
    """Check that a scan's samples perform each point's gates, and record the result on the scan.

    Each point is played from |g,0> in the effective model, with the shared gates played once. The
    point that errs most, and the one with the largest α, then go through `verify` in `model`; for a
    tomography, the preparation and the largest probe do. Where the first step would take over
    about a minute, it takes a sample of the points, unless `every_point` is set.
    With `device`, the same samples play on that one, and the result is not recorded.

    The result has `passed`, `control_infidelity`, `worst_point`, `infidelities` and `coverage`.

    >>> import ecdcompiler as ecd
    >>> sizes = ecd.Scan([{"gate": "ecd", "beta": "beta"}], {"beta": [0.1, 0.2]})
    >>> scan = ecd.compile_scan(sizes, "device1")
    >>> ecd.verify_scan(scan, model="effective").passed, scan.check["passed"]
    (True, True)
    """
    started = time.perf_counter()
    settings = Settings.parse({"model": model, "max_infidelity": max_infidelity}, "Options")
    scan = as_compiled_scan(scan)
    if device is not None:
        scan = scan_on_device(scan, device)
    peaks = scan.spans["peak_alpha"].max(axis=1, initial=0)
    infidelities, points = np.full(len(scan), np.nan), Points(scan)
    chosen, load = points.runs()
    chosen = chosen if every_point else _affordable(scan, chosen, peaks, load)
    with one_blas_thread():
        for done, family in enumerate(chosen):
            progress("Checking the points", done / len(chosen))
            infidelities[family.points] = points.infidelities(family)
    covered, doubts = int(np.count_nonzero(~np.isnan(infidelities))), list(points.doubts)
    share = "every point" if covered == len(scan) else f"{covered:,} of the {len(scan):,} points"
    coverage = [f"the effective model on {share}"]
    worst = int(np.nanargmax(infidelities))
    hardest = [worst, *[int(peaks.argmax())] * bool(peaks.max() > 1.01 * peaks[worst])]
    errors: list[tuple[float, int | None]] = [(float(infidelities[worst]), worst)]
    whole: dict[int | None, Schedule] = {point: scan[point] for point in hardest}
    if scan.scan.experiment == "tomography":
        # What a probe leaves in the resonator is never read, so its state would mislead.
        whole = {None: _preparation(scan)}
        if settings.model != "effective" and scan.device.has_full_model:
            result = _probe_in_the_full_model(scan, int(peaks.argmax()), progress)
            errors.append((result.infidelity, int(peaks.argmax())))
            doubts += result.doubts
            coverage.append("the full model on the largest probe")
    reports = []
    for point, schedule in whole.items():
        limits: dict[str, Any] = {
            "model": settings.model,
            "max_infidelity": settings.max_infidelity,
        }
        reports.append(verify(schedule, **limits, qubit="g", dissipation=False, progress=progress))
        errors.append((reports[-1].control_infidelity, point))
        doubts += reports[-1].doubts
        subject = "the preparation" if point is None else f"point {point}"
        coverage.append(f"for {subject}, {reports[-1].coverage}")
    infidelity, worst_point = max(errors, key=lambda error: error[0])
    report = ScanReport(
        passed=infidelity <= settings.max_infidelity and not doubts,
        control_infidelity=infidelity,
        leakage=max(report.leakage for report in reports),
        max_infidelity=settings.max_infidelity,
        model=reports[0].model,
        backend=reports[0].backend,
        worst_point=worst_point,
        coverage="; ".join(coverage),
        doubts=tuple(dict.fromkeys(doubts)),
        notes=tuple(dict.fromkeys(note for r in reports if not r.passed for note in r.notes)),
        duration_ns=scan.duration_ns,
        solve_seconds=time.perf_counter() - started,
        infidelities=infidelities,
        scan=scan,
    )
    recorded = (*CHECK_FIELDS, "max_infidelity", "coverage")
    record_scan_check(scan, {name: getattr(report, name) for name in recorded})
    return report


def _probe_in_the_full_model(scan: CompiledScan, point: int, progress: Progress) -> Result:
    problem = problem_of(scan[point])
    own = part_of(problem, scan.shared_gates, len(problem.gates))
    return Simulation(own, probe_inputs(scan, point), Settings("full"), progress=progress).result()


def _preparation(scan: CompiledScan) -> Schedule:
    """The shared gates as a schedule of their own."""
    shared, gates = scan.shared, scan.shared_gates
    last, tail = shared.spans[gates - 1], shared.signal.tail
    steps = shared.program.gates[: fixed_steps(scan.scan)]
    closing = last.frames + problem_of(shared).idle_turn * tail
    return replace(
        shared,
        lines=with_samples(shared.lines, lambda _, s: np.pad(s[: last.stop], (0, tail)), closing),
        program=shared.program.model_copy(update={"gates": steps}),
        segments=tuple(segment for segment in shared.segments if segment.gate < gates),
        spans=shared.spans[:gates],
    )


def _affordable(
    scan: CompiledScan, found: list[Family], peaks: np.ndarray, load: float
) -> list[Family]:
    """All of them if there is time, and else an even share, from the largest α down."""
    own_ns = scan.spans["length"].sum(axis=1).mean() * scan.shared.signal.sample_ns
    count = max(int(_AFFORDABLE_NS / (own_ns + _OVERHEAD_NS) / load), 4)
    found = sorted(found, key=lambda family: -peaks[family.points[0]])
    places = np.linspace(0, len(found) - 1, min(count, len(found))).round().astype(int)
    return [found[place] for place in places]
