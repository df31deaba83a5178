"""Where a scan's shared gates end, and each point's own begin.

The filter lets a little of the last shared pulse out late, and of the first own pulse early. Each
side takes its own tail as a displacement there, so that one shared state serves every point.
"""

import numpy as np

from ecdcompiler.physics.kets import Kets
from ecdcompiler.schedule.scan.model import CompiledScan
from ecdcompiler.simulation.problem import Problem


def junction_of(scan: CompiledScan) -> int:
    """The sample."""
    return scan.shared.spans[scan.shared_gates - 1].stop if scan.shared_gates else 0


def with_its_tail(kets: Kets, played: Problem) -> Kets:
    """The kets at the end of these samples, once all of them have reached the resonator."""
    late = -1j * played.signal.undelivered(played.resonator, played.length)
    return Kets(kets.amplitudes, kets.centre + late)


def own_part(point: Problem, junction: int, turn_rad: float = 0.0) -> tuple[Problem, complex]:
    """Without the shared drive, and turned back. And how far its tail has displaced the state."""
    drive = point.resonator * np.exp(-1j * turn_rad)
    drive[:junction] = 0
    return point.driven_by(resonator=drive), 1j * point.signal.undelivered(drive, junction)
