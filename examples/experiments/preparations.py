"""The states that Eickbusch et al. prepared, by our circuits or by their own lists."""

from pathlib import Path
from typing import Any

from memories import MEASURED

import ecdcompiler as ecd

DEVICE = ecd.load_device("eickbusch")
STATES, ALPHA = MEASURED["eickbusch"]["states"], MEASURED["eickbusch"]["alpha"]


def circuit_for(state: dict[str, Any], lists: Path | None) -> ecd.Program:
    if lists:
        return ecd.load_program(lists / state["file"])
    # As theirs were found: the fewest ECDs that reach a fidelity, with no regard to decoherence.
    return ecd.synthesize(state["target"], DEVICE.lossless(), fidelity=state["ideal"]).program


def predict(state: dict[str, Any], lists: Path | None) -> tuple[float, float, float]:
    """The length in ns, and the post-selected fidelity without the white floor and with it."""
    program, fidelities = circuit_for(state, lists), []
    for device in (DEVICE.replace(resonator={"noise": None}), DEVICE):
        schedule = ecd.compile(program, device, alpha=ALPHA)
        report = ecd.verify(schedule, target=state["target"], qubit="g", dissipation=True)
        fidelities.append(report.target.postselected_fidelity)
    return schedule.duration_ns, *fidelities
