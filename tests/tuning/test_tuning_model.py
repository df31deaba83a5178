"""The tuner's own model: its gradient, and its agreement with the simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import ecdcompiler as ecd
from ecdcompiler.checking.miscalibration import PARAMETERS
from ecdcompiler.compiler.lowering import lower
from ecdcompiler.compiler.options import Options
from ecdcompiler.compiler.timeline import Timeline
from ecdcompiler.noise.first_order import spoiling
from ecdcompiler.noise.kinds import noise_of
from ecdcompiler.noise.model import Jump, NoiseModel
from ecdcompiler.numerics.bfgs import descend
from ecdcompiler.physics.frames import Frames
from ecdcompiler.physics.kets import aligned
from ecdcompiler.progress import quiet
from ecdcompiler.simulation.effective import EffectiveModel
from ecdcompiler.simulation.evolution import evolve
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.subspace import subspace_of
from ecdcompiler.tuning.bounds import Bounds
from ecdcompiler.tuning.correlations import Correlation, correlations
from ecdcompiler.tuning.ensemble import MISCALIBRATIONS
from ecdcompiler.tuning.expansion import Expansion
from ecdcompiler.tuning.layout import Coordinates, on_samples, plain_layout
from ecdcompiler.tuning.objective import Objective, Weights
from ecdcompiler.tuning.rendering import TunedRun
from ecdcompiler.tuning.runs import tasks_of
from ecdcompiler.tuning.trains import Shape
from ecdcompiler.tuning.tuner import Tuner

RATES = 4.1e-5, 1e-6, 2e-8, 1e-5, 3e-6, 4e-5
GATES = ecd.Program(
    [
        ecd.Displace(0.5j),
        ecd.Rotation(1.5, 0.3),
        ecd.ECD(1 + 0.5j),
        ecd.VirtualZ(0.4),
        ecd.Rotation(-1.2, 2),
        ecd.ResonatorPhase(0.7),
        ecd.ECD(-0.6j),
    ]
)


@pytest.fixture(scope="module")
def plain():
    return ecd.compile(GATES, "device1", alpha=60)


@pytest.fixture(scope="module")
def task():
    return tasks_of(GATES, subspace_of("vacuum", None), None, quiet)[0]


def test_the_gradient_is_that_of_finite_differences(plain, task):
    """With every kind of decoherence, and every limit passed so that its penalty counts."""
    jumps = tuple(map(Jump, ("a", "a†", "a†a", "|g><e|", "|e><g|", "|e><e|"), RATES))
    sizes = np.array([1, 2, 1 + 1j, 1 - 1j, 3])
    rates = np.array([0, -0.01, -0.002 + 0.02j, -0.002 - 0.02j, -0.1])
    slow = [
        Correlation("resonator", 1e-10 * sizes, rates),
        Correlation("qubit", 1e-6 * sizes, rates),
    ]
    problem, device = problem_of(plain), plain.device
    shapes = Shape(device.resonator.pulse, 0.5), Shape(device.qubit.pulse, 0.5)
    tight = np.full(len(MISCALIBRATIONS), 1e-5)
    objective = Objective(
        task.inputs,
        task.aims,
        Expansion(problem.dispersion, 60, task.fock, 500),
        NoiseModel(jumps, under_photons=((0, 900, 2000), (1, 0.8, 4))),
        Bounds(np.array([50, 4, 0.4]), 0.002, 1e-3, *shapes),
        Weights(1.0, 1e-5, 1e-2, 0.3, 1e-3, tight, tight, tight),
        200,
        slow,
    )
    layout = plain_layout(problem, plain.segments)
    layout = replace(layout, times=layout.times * 0.97 - 1)
    coordinates, random = Coordinates(layout, 60, 24, pinned=False), np.random.default_rng(1)
    point = random.normal(0, 0.02, coordinates.size)
    slopes = coordinates.gradient(objective(coordinates.layout(point)).gradient)

    def cost(vector):
        return objective(coordinates.layout(vector), gradient=False).cost

    differences = [(cost(point + d) - cost(point - d)) / 2e-6 for d in 1e-6 * np.eye(len(point))]
    assert np.abs(slopes).min() > 1e-6
    assert slopes == pytest.approx(differences, rel=1e-4, abs=1e-8)


def test_the_first_layout_performs_the_gates(plain, task):
    tuner = Tuner(task, plain, 0.5)
    score = tuner.objective(16)(tuner.layout, gradient=False)
    assert score.miss < 1e-3
    # Pedersen's average over two inputs is two thirds of the entanglement infidelity.
    total = ecd.simulate(plain, model="effective", dissipation=True).infidelity
    assert 2 / 3 * score.decoherence == pytest.approx(total, rel=0.25)


def test_each_lane_is_the_simulation_of_its_miscalibration(plain, task):
    problem, tuner = problem_of(plain), Tuner(task, plain, 0.5)
    layout = on_samples(tuner.layout, 1.0, 22, 24)
    timeline = Timeline(plain.lines, plain.signal, 0.0)
    timeline.advance(plain.signal.tail)
    TunedRun(layout, problem, 10.0)(timeline)
    timeline.advance(plain.signal.tail)
    samples = {name: timeline.samples_hz(name) * 2e-9 * np.pi for name in ("resonator", "qubit")}
    played = replace(problem, drives=samples, spans=tuple(timeline.spans))

    def final(problem):
        kets = evolve(EffectiveModel(problem), task.inputs).kets
        return kets.turned(Frames(timeline.frames))

    def distance(first, second):
        return 1 - abs(np.vdot(*aligned(first, second))) ** 2

    score, right = tuner.objective(16)(layout, gradient=False), final(played)
    assert distance(right, score.outputs) < 1e-4
    # The lanes leave out how the gain scales the last displacement, which no tuning can change.
    drifts = [
        distance(replace(final(PARAMETERS[name].spoil(played, size)), centre=right.centre), right)
        for name, size in MISCALIBRATIONS
    ]
    assert score.drifts == pytest.approx(drifts, rel=0.1)


def spectrum(*densities):
    return {"spectrum": {"frequency_hz": [1e5, 2e6, 1e7], "psd_hz2_per_hz": densities}}


@pytest.mark.parametrize(
    "changes",
    [
        {"resonator": {"noise": {"static_khz": 5}}},
        {"resonator": {"noise": {"pink_khz": 1}}},
        {"resonator": {"noise": spectrum(1, 2, 0.01)}},
        {"qubit": {"t2_ramsey_us": 3}},
        {"qubit": {"noise": {"pink_khz": 50}}},
        {"qubit": {"noise": spectrum(3e3, 6e3, 30)}},
        {"qubit": {"t1_us": 90, "t1_under_photons": {"photons": [900], "t1_us": [20]}}},
    ],
    ids=str,
)
def test_noise_costs_a_layout_what_it_costs_its_samples(device1, changes):
    gates = ecd.Program(GATES.gates[1:])
    plain = ecd.compile(gates, device1.lossless().replace(**changes))
    (task,) = tasks_of(gates, subspace_of("vacuum", "g"), None, quiet)
    problem, tuner = problem_of(plain), Tuner(task, plain, 0.5)
    times, rotations = tuner.layout.times, tuner.layout.pulse_times[::2]
    gaps = 60 * (times[:, None] > rotations).sum(axis=1)  # which no echo makes up for
    layout = on_samples(replace(tuner.layout, times=times + gaps), 1.0, 22, 24)
    runs = {0: TunedRun(layout, problem, 10.0)}
    played = lower(gates, problem.chip, Options(), None, tuned=runs)
    closed, total = (
        ecd.simulate(played, model="effective", qubit="g", dissipation=flag).infidelity
        for flag in (False, True)
    )
    score = tuner.objective(16)(layout, gradient=False)
    assert score.decoherence == pytest.approx(total - closed, rel=0.07)


def test_a_spectrum_that_it_cannot_follow_is_refused_by_name(device1):
    peaks = np.geomspace(1e4, 2e7, 20)[:, None] * [0.99, 1, 1.01]
    line = {"frequency_hz": peaks.ravel().tolist(), "psd_hz2_per_hz": [0, 1, 0] * 20}
    noise = noise_of(device1.replace(qubit={"noise": {"spectrum": line}}), 0)
    with pytest.raises(ecd.InputError, match=r"qubit.noise.spectrum has sharper features"):
        list(correlations(noise, 30_000))


def test_a_coherent_state_loses_photons_for_free_but_not_its_phase():
    vacuum, one = np.eye(16).reshape(16, 1, 1, 2, 8)[:2] + 0j
    far = np.array([30j])

    def rate(kets, *jumps):
        return spoiling(NoiseModel(jumps), kets, far)[0]

    assert rate(vacuum, Jump("a", 1)) == pytest.approx(0)
    assert rate(one, Jump("a", 1)) == pytest.approx(1)
    assert rate(vacuum, Jump("a†a", 2)) == pytest.approx(2 * 900)
    assert rate(vacuum, Jump("|g><e|", 5), Jump("|e><g|", 2), Jump("a†", 1)) == pytest.approx(3)


def test_the_descent_finds_a_curved_valleys_bottom():
    found = descend(lambda x: (rosen(x), rosen_der(x)), np.eye(6), 500, 0)
    assert found == pytest.approx(np.ones(6), abs=1e-6)
