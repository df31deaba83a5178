"""What the page says about a schedule and its check."""

import functools
import os

import numpy as np

from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.calibration.summary import calibrate
from ecdcompiler.checking import report as tables
from ecdcompiler.checking.filters import filters_of
from ecdcompiler.checking.report import Report
from ecdcompiler.checking.result import Result
from ecdcompiler.checking.target_error import TargetError
from ecdcompiler.display import html_table, printable
from ecdcompiler.exporters.summary import HEADER, usage_rows
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.page.markup import document, paragraph, picture
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ
from ecdcompiler.plotting.budget import plot_gate_budgets
from ecdcompiler.schedule.drive_limits import DriveLimits
from ecdcompiler.schedule.listing import TIMELINE_HEADER, overview_rows, timeline_rows
from ecdcompiler.schedule.model import GivenSchedule, Schedule, as_schedule
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.version import __version__

_MOST_ROWS, _MOST_STATES = 400, 2
_LARGEST_WIGNER_FOCK = 400


def write_report(subject: Report | GivenSchedule, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page about a check's Report, or about a schedule alone.

    >>> import pathlib, ecdcompiler as ecd
    >>> ecd.write_report(ecd.compile([ecd.ECD(1)], "device1"), "report.html")
    >>> "Timeline" in pathlib.Path("report.html").read_text(encoding="utf-8")
    True
    """
    report = subject if isinstance(subject, Report) else None
    schedule = subject.schedule if isinstance(subject, Report) else as_schedule(subject)
    sections = {}
    if report and report.target:
        sections["Target"] = _target(report.target)
    sections["Waveforms"] = picture(schedule.plot, (10, 4), "Both waveforms, and one gate's paths")
    if report:
        simulated = report.total or report.control
        sections["Error budget"] = _budget(report)
        if calibrated_device(schedule.device).noise.slow and not (schedule.loops or report.doubts):
            sections["Filter functions"] = _filters(report)
        sections["Trajectories"] = picture(simulated.plot_trajectories, (10, 4), "Simulated ⟨a⟩")
        sections["Wigner functions"] = _wigner(simulated)
    sections["Timeline"] = html_table(timeline_rows(schedule, _MOST_ROWS), TIMELINE_HEADER)
    sections["Calibration"] = _calibration(schedule)
    sections["AWG headroom"] = _headroom(schedule)
    opening = _verdict(report) + html_table(
        overview_rows(schedule) + (tables.verdict_rows(report) if report else [])
    )
    title = printable(f"{schedule.program.name or 'Schedule'} on {schedule.device.name}")
    write_atomically(
        path, document(title, opening, sections, f"Written by ecdcompiler {__version__}.")
    )


def _verdict(report: Report | None) -> str:
    if report is None:
        return paragraph("This page holds no check.", "verdict unchecked")
    figures = f"control infidelity {report.control_infidelity:.1e}"
    if report.total_infidelity is not None:
        figures += f", total {report.total_infidelity:.1e}"
    outcome = "passed" if report.passed else "failed"
    text = f"The check {outcome}: {figures}."
    if report.target and report.target.complete:
        error = report.target
        text = f"The error against {error.description} is {error.infidelity:.2%}. {text}"
    return paragraph(text, f"verdict {outcome}")


def _target(error: TargetError) -> str:
    table = html_table(tables.target_rows(error), tables.TARGET_HEADER)
    count, fock = error._target.finals.shape
    if (
        max(fock, error._outputs.fock_about(0) if error._outputs.centre else 0)
        > _LARGEST_WIGNER_FOCK
    ):
        return table + paragraph(
            f"The states span over {_LARGEST_WIGNER_FOCK} Fock states, too many to draw."
        )
    return table + "".join(
        paragraph(f"From start {index + 1} of {count}.") * (count > 1)
        + picture(functools.partial(error.plot, index), (10, 7.6), "The result and the target")
        for index in range(min(count, _MOST_STATES))
    )


def _budget(report: Report) -> str:
    rows = tables.gate_rows(report)
    caption = (
        "By gate. Coherent errors of different gates interfere, so they do not add up to the total."
    )
    if len(rows) > _MOST_ROWS:
        caption += f" The table holds the first {_MOST_ROWS} of {len(rows):,} gates."
    return (
        html_table(tables.budget_rows(report), tables.BUDGET_HEADER)
        + paragraph(caption)
        + picture(
            lambda f: plot_gate_budgets(report.gate_budgets, f), (10, 2.8), "Each gate's errors"
        )
        + html_table(rows[:_MOST_ROWS], tables.gate_header(report))
    )


def _filters(report: Report) -> str:
    found = filters_of(problem_of(report.schedule), report.control._inputs)
    return picture(found.plot, (10, 3.6), "Which frequencies of noise hurt") + found._repr_html_()


def _wigner(result: Result) -> str:
    fock = max(kets.fock_about(0) for kets in (result._outputs, result._targets))
    if fock > _LARGEST_WIGNER_FOCK:
        return paragraph(
            f"The final state spans over {_LARGEST_WIGNER_FOCK} Fock states, too many to draw here."
        )
    loss = "with" if result.dissipation else "without"
    caption = paragraph(
        f"The resonator at the end, {result._inputs.labels[0]}, {loss} the dissipators."
    )
    return caption + picture(lambda f: result.plot_wigner(0, f), (10, 3), "Final Wigner functions")


def _calibration(schedule: Schedule) -> str:
    found = calibrate(schedule.device)
    plot = picture(found.plot, (10, 3), "The dispersion, and the rate of conditional displacement")
    return schedule.device._repr_html_() + plot + found._repr_html_()


def _headroom(schedule: Schedule) -> str:
    rows = []
    for channel, line in schedule.lines.items():
        limits = DriveLimits(schedule.device, schedule.awg, channel)
        peak_hz = float(np.abs(line.samples).max())
        share = peak_hz * RAD_PER_NS_PER_HZ / limits.tightest
        limit = (
            f"{share:.0%} of {limits.name}" if np.isfinite(limits.tightest) else "no limit is given"
        )
        rows.append((channel, f"{peak_hz / 1e6:.1f} MHz", limit))
    peaks = html_table(rows, ("channel", "peak drive", "limit"))
    if schedule.awg is None:
        return peaks + paragraph("Compile with --awg to see an instrument's range and memory here.")
    return peaks + html_table(usage_rows(schedule), HEADER)
