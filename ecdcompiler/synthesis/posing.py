"""A target, posed for the search: about the origin, and with the costs of one device."""

import cmath
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.operators import lowered, mean_field, resized, trimmed
from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.program.gates import Gate, ResonatorPhase, Wait
from ecdcompiler.synthesis.circuits import FLIP, Circuits, from_gates
from ecdcompiler.synthesis.costs import Costs
from ecdcompiler.synthesis.grid import MOST_PHOTONS, Landscape

_FAR = 1.0  # a mean field that is worth a displacement of its own
_A_TURN_WILL_DO = 0.9  # the fidelity from which a turn of the frame is the way to begin
_GENTLE = 1e-3  # without decoherence, a layer's cost as a share of the error that is allowed


@dataclass(frozen=True, eq=False)
class Posed:
    """The search finds what lies between a turn and D(-`origin`), and a last D(`offset`)."""

    starts: np.ndarray
    finals: np.ndarray
    turn: float
    origin: complex
    offset: complex
    given: Circuits | None

    @functools.cached_property
    def spreads(self) -> tuple[float, float]:
        return spread_of(self.starts), spread_of(self.finals)

    @property
    def reach(self) -> float:
        """About the largest |α| of the states. The compiler counts displacements from zero."""
        return abs(self.origin) + abs(self.offset) + 2 * math.sqrt(max(self.spreads) + 1)

    def gates(self, circuit: Circuits) -> list[Gate]:
        turn: list[Gate] = [ResonatorPhase(self.turn)] if self.turn else []
        return turn + circuit.gates(-self.origin, self.offset, self._displaces_early) or [Wait(0)]

    def landscape(self, costs: Costs, allowed_error: float | None) -> Landscape:
        radius = math.sqrt(max(self.spreads) + 1)
        table, closing = costs.table(4 * radius + 2, sum(self.spreads) / 2)
        if self._displaces_early:
            closing[1] = closing[1] @ [1, self.spreads[0]], 0
        if allowed_error is not None:
            # Of circuits that are equally good, prefer short ones and small states.
            gentle = _GENTLE * allowed_error
            table, closing = (part * gentle / table[0, 0] for part in (table, closing))
            table[:, 2] = gentle / radius**2
        return Landscape(self.starts, self.finals, table, closing, radius)

    @property
    def _displaces_early(self) -> bool:
        """Time costs least where the state is smallest."""
        return self.spreads[0] < self.spreads[1] - 1e-6


def pose(kets: TargetKets, given: Sequence[Gate] | None) -> Posed:
    (starts, origin), (finals, offset) = _centred(kets.starts), _centred(kets.finals[:, None])
    if (photons := max(trimmed(part, 0.01).shape[-1] for part in (starts, finals))) > MOST_PHOTONS:
        raise InputError(
            f"The target {kets.target} is too large: it spans {photons} Fock states, over the "
            f"{MOST_PHOTONS} that a search holds. Choose a smaller target."
        )
    circuits, turn = None, _best_turn(starts, finals[:, 0])
    if given is not None:
        one, turn = from_gates(given, origin)
        # Other optimisers' lists often leave the qubit in e.
        circuits = Circuits.joined([one, one])
        circuits.frames[1, -1] = FLIP @ one.frames[0, -1]
        circuits.betas[:, -1] -= 2 * offset
    starts = starts * np.exp(1j * turn * np.arange(starts.shape[-1]))
    origin *= cmath.exp(1j * turn)
    shows = starts.shape[-1] > 1 or origin  # the vacuum looks the same however it is turned
    return Posed(starts, finals[:, 0], turn if shows else 0.0, origin, offset, circuits)


def spread_of(kets: np.ndarray) -> float:
    """V = <a†a> - |<a>|², of the even mixture of the kets."""
    image, weight = lowered(kets), np.vdot(kets, kets).real
    return max(np.vdot(image, image).real / weight - abs(np.vdot(kets, image) / weight) ** 2, 0.0)


def _centred(kets: np.ndarray) -> tuple[np.ndarray, complex]:
    mean = mean_field(kets)
    return (trimmed(Kets(kets).about(mean), 1e-10), mean) if abs(mean) > _FAR else (kets, 0j)


def _best_turn(starts: np.ndarray, finals: np.ndarray) -> float:
    """A turn of the frame is free, and some logical gates are little else."""
    terms = np.sum(resized(finals, starts.shape[-1]).conj() * starts[:, 0], axis=0) / len(starts)
    turns = np.array(sorted(np.arange(-719, 721) * math.pi / 720, key=abs))
    fidelities = np.abs(np.polynomial.polynomial.polyval(np.exp(1j * turns), terms)) ** 2
    best = int(np.argmax(fidelities > fidelities.max() - 1e-9))
    return float(turns[best]) if fidelities[best] > _A_TURN_WILL_DO else 0.0
