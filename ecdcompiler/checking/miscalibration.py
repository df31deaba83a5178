"""The same schedule on a set-up that is not quite the one it was compiled for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecdcompiler.physics.units import RAD_PER_NS_PER_KHZ
from ecdcompiler.simulation.problem import Problem


@dataclass(frozen=True)
class Parameter:
    label: str
    unit: str
    largest: float  # the largest error worth a look
    spoil: Callable[[Problem, float], Problem]


def _chi(problem: Problem, percent: float) -> Problem:
    """χ_eff is larger at every photon number, about the same mean frequency."""
    table = problem.dispersion
    extra = (table.freq_e_hz - table.freq_g_hz) * percent / 200
    wider = replace(table, freq_g_hz=table.freq_g_hz - extra, freq_e_hz=table.freq_e_hz + extra)
    return replace(problem, dispersion=wider)


def _resonator_gain(problem: Problem, percent: float) -> Problem:
    return problem.driven_by(resonator=problem.resonator * (1 + percent / 100))


def _qubit_gain(problem: Problem, percent: float) -> Problem:
    gain, feedback = 1 + percent / 100, problem.feedback
    stronger = problem.driven_by(qubit=problem.qubit * gain)
    return replace(stronger, feedback=None if feedback is None else feedback * gain)


def _resonator_carrier(problem: Problem, khz: float) -> Problem:
    return replace(
        problem, dispersion=problem.dispersion.on_carrier(problem.dispersion.carrier_hz + khz * 1e3)
    )


def _qubit_carrier(problem: Problem, khz: float) -> Problem:
    return replace(problem, qubit_carrier=problem.qubit_carrier + khz * RAD_PER_NS_PER_KHZ)


def _qubit_delay(problem: Problem, ns: float) -> Problem:
    """The qubit's envelope comes late, by any fraction of a sample. Its carrier keeps its phase."""
    shift = ns / problem.signal.sample_ns
    roomy = problem.excerpt(0, len(problem.spans) - 1, math.ceil(abs(shift)))
    # An all-pass delay would ring through every silence, so interpolate between neighbours.
    indices = np.arange(roomy.length)
    return roomy.driven_by(qubit=np.interp(indices - shift, indices, roomy.qubit))


PARAMETERS = {
    "chi": Parameter("χ", "%", 25, _chi),
    "resonator_gain": Parameter("resonator gain", "%", 25, _resonator_gain),
    "qubit_gain": Parameter("qubit gain", "%", 25, _qubit_gain),
    "resonator_carrier": Parameter("resonator carrier", "kHz", 1000, _resonator_carrier),
    "qubit_carrier": Parameter("qubit carrier", "kHz", 5000, _qubit_carrier),
    "qubit_delay": Parameter("qubit channel's delay", "ns", 20, _qubit_delay),
}
