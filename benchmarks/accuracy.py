"""The infidelities that the manual quotes, from the full model.

    python benchmarks/accuracy.py [PROGRAM ...]

Each PROGRAM adds a row for that gate list on Device 1, from |g,0>.
"""

import math
import sys
from pathlib import Path

import ecdcompiler as ecd

GATE = [ecd.ECD(math.sqrt(math.tau))]
CASES = {
    "Device 1, α = 30": ("device1", {}),
    "Device 1, α = 30, repump": ("device1", {"repump": True}),
    **{f"Device 1, {ns} ns": ("device1", {"gate_time_ns": ns}) for ns in (336, 424, 614)},
    "Device 1, 614 ns, `improved`": ("device1", {"gate_time_ns": 614, "method": "improved"}),
    "Device 1, 614 ns, `standard`": ("device1", {"gate_time_ns": 614, "method": "standard"}),
    "Device 2, α = 20": ("device2", {"alpha": 20}),
    "Device 3, α = 30": ("device3", {}),
}


def row(case, program, device, options, qubit=None):
    lossless, lossy = (
        ecd.verify(ecd.compile(program, device, lossless=flag, **options), qubit=qubit)
        for flag in (True, False)
    )
    assert lossless.model == lossy.model == "full" and not lossless.doubts + lossy.doubts
    spans = lossless.schedule.spans
    size = f"{sum(s.length for s in spans):,} ns | {max(s.peak_alpha for s in spans):.0f}"
    with_loss = " | "
    if lossy.total_infidelity is not None:
        with_loss = f"{lossy.control_infidelity:.1e} | {lossy.total_infidelity:.1e}"
    print(f"| {case} | {size} | {lossless.control_infidelity:.1e} | {with_loss} |", flush=True)


if __name__ == "__main__":
    print("| Case | Length | Peak α | Lossless | With loss: control | With loss: total |")
    print("|---|---|---|---|---|---|")
    for case, (device, options) in CASES.items():
        row(case, GATE, device, options)
    for path in map(Path, sys.argv[1:]):
        row(path.stem, path, "device1", {}, qubit="g")
