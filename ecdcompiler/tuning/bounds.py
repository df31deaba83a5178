"""The limits that a tuned run keeps, as penalties that the descent can feel."""

import math
from dataclasses import dataclass

import numpy as np

from ecdcompiler.tuning.controls import Controls
from ecdcompiler.tuning.trains import Shape

_SOFTLY = 1e-3  # for a limit of the model, and not of the hardware


@dataclass(frozen=True, eq=False)
class Bounds:
    """Each penalty is the square of a relative excess, summed over about one pulse's length."""

    path: np.ndarray  # the largest |m|, |dm/dt| and |d²m/dt²|, with t in ns
    chirp: float  # the largest offset of a qubit pulse from its carrier, in rad/ns, at full height
    detuning: float  # the largest from the shifted qubit, past which its calibration fails
    resonator: Shape
    qubit: Shape

    def penalty(
        self, controls: Controls, stark: np.ndarray, weight: float
    ) -> tuple[float, np.ndarray]:
        """The weighted penalty, and its slope by the Stark shift. Other slopes go to `controls`."""
        chirp, by_stark = self._on_chirp(controls, stark, weight)
        others = (self._on_path, self._on_sizes, self._on_order)
        return chirp + sum(penalty(controls, weight) for penalty in others), by_stark

    def _on_path(self, controls: Controls, weight: float) -> float:
        step, total, change = controls.step_ns, 0.0, controls.means
        weight *= step / self.resonator.duration_ns
        for order, limit in enumerate(self.path):
            change = np.diff(change) if order else change
            cost, slope = _excess(change, limit * step**order, weight)
            total += cost
            controls.by_step += (cost - order * np.vdot(change, slope).real) / step
            for _ in range(order):
                slope = np.concatenate([-slope[:1], slope[:-1] - slope[1:], slope[-1:]])
            controls.by_means += slope
        return total

    def _on_sizes(self, controls: Controls, weight: float) -> float:
        """Levels that the path never reaches count too: huge steps that cancel have sharp edges."""
        limits = {"turns": math.pi, "levels": self.path[0], "detunings": self.detuning}
        total = 0.0
        for name, limit in limits.items():
            softness = _SOFTLY if name == "detunings" else 1.0
            cost, slope = _excess(getattr(controls.layout, name), limit, weight * softness)
            getattr(controls.by_layout, name)[:] += slope
            total += cost
        return total

    def _on_chirp(
        self, controls: Controls, stark: np.ndarray, weight: float
    ) -> tuple[float, np.ndarray]:
        step, pulses = controls.step_ns, controls.pulses
        offsets = (stark[:-1] + stark[1:])[pulses.steps] / 2 + controls.layout.detunings[:, None]
        weighted = pulses.area * offsets
        limit = self.chirp * step / self.qubit.width_ns
        cost, slope = _excess(weighted, limit, weight * step / self.qubit.duration_ns)
        controls.by_step += (cost - np.vdot(weighted, slope)) / step
        controls.by_pulse_area += slope * offsets
        by_offsets = slope * pulses.area
        controls.by_layout.detunings[:] += by_offsets.sum(axis=1)
        return cost, np.convolve(pulses.summed(by_offsets, len(stark) - 1), [0.5, 0.5])

    def _on_order(self, controls: Controls, weight: float) -> float:
        """All pulses lie within the run, and the qubit's do not overlap."""
        layout, slopes = controls.layout, controls.by_layout
        length, end = self.qubit.duration_ns, layout.duration_ns
        edges = np.concatenate([[-length / 2], layout.pulse_times, [end + length / 2]])
        overlap = np.maximum(1 - np.diff(edges) / length, 0)
        slopes.pulse_times[:] += 2 * weight / length * np.diff(overlap)
        slopes.times[-1] -= 2 * weight / length * overlap[-1]
        length = self.resonator.duration_ns
        early = np.maximum(0.5 - layout.step_times / length, 0)
        late = np.maximum(0.5 - (end - layout.step_times) / length, 0)
        slopes.step_times[:] += 2 * weight / length * (late - early)
        slopes.times[-1] -= 2 * weight / length * late.sum()
        return weight * float(overlap @ overlap + early @ early + late @ late)


def _excess(values: np.ndarray, limit: float, weight: float) -> tuple[float, np.ndarray]:
    sizes = np.maximum(np.abs(values), limit)
    excess = sizes / limit - 1
    return weight * float(np.vdot(excess, excess)), values * (2 * weight / limit * excess / sizes)
