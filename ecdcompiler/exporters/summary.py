"""An export's manifest as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecdcompiler.display import Panel, Shown, printable
from ecdcompiler.errors import InputError
from ecdcompiler.exporters.dispatch import plan, targets_for
from ecdcompiler.schedule.model import Schedule

HEADER = ("", "resonator", "qubit")


@dataclass(frozen=True, repr=False)
class Export(Shown):
    """What `export` wrote: the `folder`, and the content of its `manifest`."""

    folder: Path
    manifest: dict[str, Any]

    def _panels(self) -> list[Panel]:
        return [Panel(_rows(self.manifest), HEADER, self._title(), self._remarks())]

    def _title(self) -> str:
        manifest = self.manifest
        length = f"{manifest['period_ns']:.6g} ns at {manifest['sample_rate_hz'] / 1e9:.6g} GS/s"
        times = f", played {manifest['repeats']} times," if manifest["repeats"] > 1 else ""
        if scan := manifest.get("scan"):
            batches = len(scan["batches"])
            length = (
                f"{scan['points']:,} points of {length}, in {batches} batch{'es' * (batches > 1)},"
            )
        return f"Exported {length}{times} for {manifest['target']} to {self.folder}"

    def _remarks(self) -> list[str]:
        check = self.manifest["check"]
        verdict = check and [f"Check passed: control infidelity {check['control_infidelity']:.2e}."]
        outcomes = [f"{name} ({n:,})" for name, n in self.manifest.get("outcomes", {}).items()]
        saved = [f"Outcomes saved: {printable(', '.join(outcomes))}."] if outcomes else []
        return [*saved, *(verdict or []), *self.manifest["notes"]]


def usage_rows(schedule: Schedule) -> list[tuple[str, str, str]]:
    """Rows under HEADER: the headroom and memory of a schedule on its own AWG, if it has one."""
    if schedule.awg is None:
        return []
    try:
        return _rows(plan(schedule, targets_for(schedule.awg)[0]).manifest)
    except InputError as refusal:
        return [("Does not fit", str(refusal), "")]


def _rows(manifest: dict[str, Any]) -> list[tuple[str, str, str]]:
    resonator, qubit = (_column(manifest["channels"][name]) for name in HEADER[1:])
    return [(label, resonator[label], qubit[label]) for label in resonator]


def _column(channel: dict[str, Any]) -> dict[str, str]:
    def shown(key: str, form: str, unit: float = 1) -> str:
        return "-" if channel[key] is None else form.format(channel[key] / unit)

    used, size = channel["memory_used_samples"], channel["memory_samples"]
    return {
        "Full scale": shown("full_scale_hz", "{:.5g} MHz", 1e6),
        "Peak": shown("peak_hz", "{:.5g} MHz", 1e6),
        "Headroom": shown("headroom_db", "{:.1f} dB"),
        "Carrier": shown("carrier_hz", "{:.6f} MHz", 1e6),
        "Local oscillator": shown("local_oscillator_hz", "{:.6f} MHz", 1e6)
        if channel["local_oscillator_hz"]
        else "none",
        "AWG's oscillator": shown("oscillator_hz", "{:.6f} MHz", 1e6),
        "Delay": shown("delay_ns", "{:.4g} ns"),
        "Frame update": shown("frame_update_rad", "{:+.5f} rad"),
        "Stored as": channel["storage"],
        "Memory": f"{used:,} of {size:,} samples" if size else f"{used:,} samples",
    }
