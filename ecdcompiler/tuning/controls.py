"""A layout on the grid of the tuner's model, and the way back for gradients."""

import numpy as np

from ecdcompiler.tuning.layout import Layout
from ecdcompiler.tuning.trains import Shape


class Controls:
    """The grid has `count` steps and stretches with the layout, so the duration is smooth too.

    Whoever adds to the cost also adds its slopes to the attributes named `by_...`.
    """

    def __init__(self, layout: Layout, resonator: Shape, qubit: Shape, count: int) -> None:
        self.layout, self.step_ns = layout, layout.duration_ns / count
        self._steps = resonator.shares(layout.step_times, self.step_ns, count)
        self.pulses = qubit.shares(layout.pulse_times, self.step_ns, count)
        moves = self._steps.summed(layout.jumps[:, None] * self._steps.area, count)
        self.means = np.append(0, np.cumsum(moves))
        """m at the edges of the steps."""
        self._delays = self.pulses.middles * self.step_ns - layout.pulse_times[:, None]
        self._chirps = np.exp(-1j * layout.detunings[:, None] * self._delays)
        self._turning = layout.turns[:, None] * self._chirps
        self.turns = self.pulses.summed(self._turning * self.pulses.area, count)
        """θ e^{iφ} within each step."""

        self.by_means, self.by_turns = np.zeros_like(self.means), np.zeros_like(self.turns)
        self.by_step, self.by_pulse_area = 0.0, np.zeros_like(self.pulses.area)
        self.by_layout = Layout(*map(np.zeros_like, vars(layout).values()))

    def gradient(self) -> Layout:
        """The slopes gathered so far, by the layout. To be called once."""
        layout, slopes, steps, pulses = self.layout, self.by_layout, self._steps, self.pulses
        by_moves = np.cumsum(self.by_means[:0:-1])[::-1][steps.steps]
        by_jumps = (by_moves * steps.area).sum(axis=1)
        slopes.levels[:] += by_jumps - np.append(by_jumps[1:], 0)
        by_step_area = (by_moves * layout.jumps.conj()[:, None]).real
        slopes.step_times[:] += (by_step_area * steps.by_time).sum(axis=1)

        by_turns = self.by_turns[pulses.steps]
        slopes.turns[:] += (by_turns * self._chirps.conj() * pulses.area).sum(axis=1)
        along = by_turns * self._turning.conj()
        by_area, by_phase = along.real + self.by_pulse_area, along.imag * pulses.area
        by_delay = -by_phase * layout.detunings[:, None]
        slopes.detunings[:] -= (by_phase * self._delays).sum(axis=1)
        slopes.pulse_times[:] += (by_area * pulses.by_time - by_delay).sum(axis=1)

        by_step = self.by_step + np.vdot(by_step_area, steps.by_step)
        by_step += np.vdot(by_area, pulses.by_step) + np.vdot(by_delay, pulses.middles)
        slopes.times[-1] += by_step / len(self.turns)
        return slopes
