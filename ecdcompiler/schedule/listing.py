"""A schedule in words: its overview and its timeline, as rows of a table."""

from typing import Any

import numpy as np

from ecdcompiler.schedule.lines import sample_count

TIMELINE_HEADER = (
    "start (ns)",
    "length (ns)",
    "gate",
    "channel",
    "pulse",
    "peak (MHz)",
    "phase (rad)",
)

_LONGEST_LISTING = 60
_MOST_NOTES = 8


def overview_rows(schedule: Any) -> list[tuple[str, str]]:
    """What was compiled, for what, and how hard it drives."""
    count, options = len(schedule.spans), schedule.options
    name = f"{schedule.program.name}: " if schedule.program.name else ""
    how = [options.get("method"), *(flag for flag in ("repump", "lossless") if options.get(flag))]
    grid = f"{sample_count(schedule.lines):,} samples at {schedule.sample_rate_hz / 1e9:g} GS/s"
    if schedule.awg:
        grid += f", {schedule.awg.dac_bits} bits, for {schedule.awg.instrument}"
    peak_alpha = max((span.peak_alpha for span in schedule.spans), default=0)
    lines = {
        name.capitalize(): f"{line.carrier_hz / 1e9:.9f} GHz, {_pulse_length(schedule, name)}"
        f"peak {np.abs(line.samples).max() / 1e6:.1f} MHz, closing frame {line.frame_rad:+.4f} rad"
        for name, line in schedule.lines.items()
    }
    device = schedule._replay.compiled_for if schedule._replay else schedule.device
    notes = list(schedule.notes)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [f"{len(notes) - _MOST_NOTES + 1} more, in the file's metadata."]
    return [
        ("Program", f"{name}{count:,} gate{'s' * (count != 1)}, peak α {peak_alpha:.1f}"),
        ("Device", ", ".join([device.name, *map(str, filter(None, how))])),
        (
            "Length",
            f"{schedule.duration_ns:,.{6 if schedule.duration_ns < 1e6 else 9}g} ns, {grid}",
        ),
        *lines.items(),
        *_readout_rows(schedule),
        *([("Tuned for", schedule.promise.description)] if schedule.promise else []),
        *(("Note", note) for note in notes),
    ]


def replay_rows(schedule: Any) -> list[tuple[str, str]]:
    """The device that it plays on, if that is not its own."""
    if (replay := schedule._replay) is None:
        return []
    names = f"{schedule.device.name}, in place of {replay.compiled_for.name}"
    return [("Played on", f"{names}. Changed: {', '.join(replay.changes) or 'at most the noise'}")]


def replay_notes(schedule: Any) -> tuple[str, ...]:
    """The same as a sentence."""
    return tuple(f"{label} {text}." for label, text in replay_rows(schedule))


def replay_fields(schedule: Any) -> dict[str, Any]:
    """The same for `--json`."""
    if (replay := schedule._replay) is None:
        return {}
    names = {"played_on": schedule.device.name, "compiled_for": replay.compiled_for.name}
    return names | {"changes": replay.changes}


def _pulse_length(schedule: Any, channel: str) -> str:
    lengths = {s.length for s in schedule.segments if s.channel == channel and s.kind != "repump"}
    if len(lengths) != 1 or schedule.promise:
        return ""
    return f"pulses of {lengths.pop() * schedule.signal.sample_ns:.4g} ns, "


def _readout_rows(schedule: Any) -> list[tuple[str, str]]:
    sample_ns, windows = schedule.signal.sample_ns, schedule.readouts
    resets = sum(window.pulse_offset is not None for window in windows)
    counts = {"reset": resets, "measurement": len(windows) - resets}
    listed = " and ".join(f"{n:,} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)
    rows = [("Readouts", f"{listed}, whose readout pulse is yours to play")] * bool(windows)
    for loop in schedule.loops[:_MOST_NOTES]:
        passes = f"{loop.count:,} passes of {loop.length * sample_ns:,.6g} ns"
        rows.append(("Loop", f"{passes}, from gate {loop.gate + 1}"))
    more = len(schedule.loops) - _MOST_NOTES
    return rows + [("Loop", f"and {more:,} more")] * (more > 0)


def timeline_rows(schedule: Any, most: int = _LONGEST_LISTING) -> list[tuple[str, ...]]:
    """A row for each pulse, and for each gate that has none. A long list loses its middle."""
    pulsed = {segment.gate for segment in schedule.segments}
    entries = [(segment.gate, segment) for segment in schedule.segments]
    entries += [(index, span) for index, span in enumerate(schedule.spans) if index not in pulsed]
    entries.sort(key=lambda entry: (entry[0], entry[1].start))
    gates, sample_ns = schedule.program.unrolled(), schedule.signal.sample_ns

    def row(position: int) -> tuple[str, ...]:
        index, part = entries[position]
        opens_gate = position == 0 or entries[position - 1][0] != index
        when = f"{part.start * sample_ns:.7g}", f"{part.length * sample_ns:.7g}"
        gate = f"{index + 1}. {gates[index]}" if opens_gate else ""
        if index not in pulsed:
            return (*when, gate, "", "", "", "")
        samples = schedule.lines[part.channel].samples[part.start : part.stop]
        peak, phase = f"{np.abs(samples).max() / 1e6:.2f}", f"{np.angle(samples.sum()):+.3f}"
        return (*when, gate, part.channel, part.kind, peak, phase)

    if len(entries) <= most:
        return list(map(row, range(len(entries))))
    gap = ("…", "", f"{len(entries) - most:,} more rows", "", "", "", "")
    return [*map(row, range(most // 2)), gap, *map(row, range(-most // 2, 0))]
