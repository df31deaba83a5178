"""Which of a search's circuits to hand over. The prediction decides, and not the search's score."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from ecdcompiler.physics.target_kets import TargetKets
from ecdcompiler.synthesis.circuits import Circuits
from ecdcompiler.synthesis.costs import PULSE_ERROR_PER_NS, Costs
from ecdcompiler.synthesis.mutations import mirrored
from ecdcompiler.synthesis.posing import Posed
from ecdcompiler.synthesis.prediction import Candidate, predict
from ecdcompiler.synthesis.search import LEAST_ERROR, Search


@dataclass
class Choice:
    """The fewest layers that reach the `goal`, an ideal fidelity, or else the least error."""

    posed: Posed
    kets: TargetKets
    costs: Costs
    goal: float | None
    _predicted: dict[Circuits, Candidate] = field(default_factory=dict)
    _best: Circuits | None = None

    def reaches(self, circuit: Circuits) -> bool:
        return self._predict(circuit).ideal_fidelity >= (self.goal or 0)

    def confirm(self, search: Search, deadline: float) -> None:
        """Raises TimeoutError at the deadline, but only once there is a result."""
        for circuit in itertools.chain(search.finalists(), self._variants(search)):
            rank = self._rank(self._predict(circuit))
            if not self._best or rank < self._rank(self._predict(self._best)):
                self._best = circuit
            if time.monotonic() > deadline:
                raise TimeoutError

    def best(self, search: Search) -> Candidate:
        """Each ECD gets its α, unless nothing depends on that."""
        best = self._predict(self._best or search.leader())
        if self.costs.leaves_alpha_free:
            return best
        return predict(best.gates, self.kets, self.costs, solved=True)

    def by_depth(self, best: Candidate) -> list[Candidate]:
        ranked = sorted(self._predicted.values(), key=self._rank, reverse=True)
        depths = {candidate.layers: candidate for candidate in [*ranked, best]}
        return [depths[layers] for layers in sorted(depths)]

    def reason(self, best: Candidate) -> list[str]:
        """Why it is chosen, if another depth is predicted to err less."""
        least = min(self.by_depth(best), key=lambda candidate: candidate.predicted_infidelity)
        if self.goal is not None or least is best:
            return []
        if self._rank(least) < self._rank(best):
            why = "that figure is from closed forms, and the chosen circuit's from solved gates"
        else:
            why = f"pulses add about {1e3 * PULSE_ERROR_PER_NS:.2%} a µs, and it lasts longer"
        return [f"The circuit of {least.layers} ECDs shows less error, but {why}."]

    def _variants(self, search: Search) -> Iterator[Circuits]:
        if self._best:
            yield from search.settled(self._best.depth)
        # The kernel cannot tell mirrored ECDs apart, but the qubit's decay and slow noise can.
        layer, noise = 0, self.costs.noise
        while self._best and (any(noise.flips) or noise.slow) and layer < self._best.depth:
            yield mirrored(self._best, layer)
            layer += 1

    def _predict(self, circuit: Circuits) -> Candidate:
        if circuit not in self._predicted:
            gates = self.posed.gates(circuit)
            self._predicted[circuit] = predict(gates, self.kets, self.costs, solved=False)
        return self._predicted[circuit]

    def _rank(self, candidate: Candidate) -> tuple[float, int]:
        error = candidate.predicted_infidelity + PULSE_ERROR_PER_NS * candidate.duration_ns
        if self.goal is not None:
            error = max(self.goal - candidate.ideal_fidelity, 0)
        return -(-error // LEAST_ERROR), candidate.layers
