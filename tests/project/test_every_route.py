"""Every feature of a device, played by every route. No route may miss one, or differ on it."""

import functools
import math
import typing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel
from pytest import approx

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.compiler.options import Options
from ecdcompiler.noise import kinds as noise
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.progress import quiet
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.scan.backwards import Backwards
from ecdcompiler.simulation.subspace import subspace_of
from ecdcompiler.synthesis.costs import Costs
from ecdcompiler.synthesis.prediction import predict
from ecdcompiler.tuning.runs import tasks_of
from ecdcompiler.tuning.tuner import Tuner

ROOT = Path(__file__).parents[2]
TUNED = ROOT / "tests" / "samples" / "v2" / "tuned.npz"
AGREED = 4e-4  # in P(e)
LATER_GATES = [ecd.ECD(1.4), ecd.Rotation("pi/2", 0.3), ecd.ECD(0.6j), ecd.Rotation("pi/2", 1)]
GATES = [ecd.Rotation("pi/2"), *LATER_GATES]

LOSS, T1, GAIN = {"resonator.t1_us": 5}, {"qubit.t1_us": 8}, {"trims.resonator_gain": 1.05}
SHIFTS = {
    "dispersion.chi_khz": 32.7,
    "dispersion.chi_prime_hz": 3,
    "dispersion.kerr_hz": 2,
    "dispersion.chi_convention": "e-g",
}
TABLE = {
    "dispersion.photons": [0, 600, 1200],
    "dispersion.freq_g_hz": [-10e3, -9e3, -8e3],
    "dispersion.freq_e_hz": [10e3, 9e3, 8e3],
}
UNDER_PHOTONS = {
    "qubit.t1_under_photons.photons": (300, 1000),
    "qubit.t1_under_photons.t1_us": (30, 5),
}


def spectrum(line, size):
    table = {"frequency_hz": (1e5, 2e6, 1e7), "psd_hz2_per_hz": (size, size, size / 30)}
    return {f"{line}.noise.spectrum.{column}": values for column, values in table.items()}


FEATURES = {
    # What is added, and what it is added to.
    "loss": (LOSS, {}),
    "loss as a linewidth": ({"resonator.kappa_khz": 30}, {}),
    "thermal photons": ({"resonator.thermal_population": 0.3}, LOSS),
    "resonator dephasing": ({"resonator.noise.white_us": 12_000}, {}),
    "a resonator's T2": ({"resonator.t2_us": 7}, {"resonator.t1_us": 2000}),
    "its static noise": ({"resonator.noise.static_khz": 40}, {}),
    "its 1/f noise": ({"resonator.noise.pink_khz": 2.5, "resonator.noise.lowest_hz": 10}, {}),
    "its spectrum": (spectrum("resonator", 5), {}),
    "a Ramsey time": ({"qubit.t2_ramsey_us": 0.25}, {"qubit.t2_us": 50}),
    "the qubit's white noise": ({"qubit.noise.white_us": 8}, {}),
    "the qubit's static noise": ({"qubit.noise.static_khz": 1000}, {}),
    "the qubit's 1/f noise": ({"qubit.noise.pink_khz": 100, "qubit.noise.lowest_hz": 1e3}, {}),
    "the qubit's spectrum": (spectrum("qubit", 1.2e4), {}),
    "T1 under photons": (UNDER_PHOTONS, {"qubit.t1_us": 50}),
    "qubit decay": (T1, {}),
    "qubit dephasing": ({"qubit.t2_us": 8}, {}),
    "a warm qubit": ({"qubit.thermal_population": 0.3}, T1),
    "a wrong e": ({"readout.error_g": 0.04}, {}),
    "a wrong g": ({"readout.error_e": 0.07}, {}),
    "a long measurement": ({"readout.measure_ns": 1500, "readout.reset_ns": 1700}, T1),
    "the line's gain": (GAIN, {}),
    "an ECD's gain": ({"trims.ecd_beta_gain": 0.95}, {}),
    "an ECD's phase": ({"trims.ecd_phase_rad": 0.3}, {}),
    "its phase by β": ({"trims.ecd_phase_per_beta2_rad": 0.1}, {}),
    "a buffer": ({"buffer_ns": 12}, {"qubit.t2_us": 4}),
    "a slope": ({"awg": "hdawg"}, {}),
    "a qubit pulse": ({"qubit.pulse.flat_ns": 40, "qubit.pulse.edge_ns": 6}, {"qubit.t2_us": 4}),
    # The compiler makes up for these three, so they show only beside a miscalibration.
    "a carrier": ({"resonator.carrier_ghz": 4.147} | GAIN, LOSS),
    "measured shifts": (SHIFTS | GAIN, LOSS),
    "a measured table": (TABLE | GAIN, LOSS),
}
_NAMED = "loss", "thermal photons", "qubit dephasing", "a warm qubit", "a wrong e", "a wrong g"
_NAMED += "the line's gain", "an ECD's gain", "an ECD's phase", "its phase by β", "a slope"
TOGETHER = {key: value for name in _NAMED for key, value in FEATURES[name][0].items()}
TOGETHER |= UNDER_PHOTONS | {"resonator.noise.pink_khz": 0.5, "qubit.t2_ramsey_us": 1.5}
FEATURES["all together"] = TOGETHER | {"buffer_ns": 4, "qubit.t2_us": 12}, LOSS | T1

# These show only after a readout, so they have tests of their own.
AFTERMATH = {f"readout.{name}": 0.02 * n for n, name in enumerate(["flip_g", "flip_e"], 1)}
AFTERMATH |= {"readout.leak_g": 0.03, "readout.leak_e": 0.05, "readout.leak_us": 2}

# These reach a route only through the calibrated device's tables and pulses, which all share.
CALIBRATED = {
    *(f"qubit.{key}" for key in ("kind", "ej_ghz", "ec_ghz", "el_ghz", "flux", "offset_charge")),
    *("qubit.frequency_ghz", "qubit.anharmonicity_mhz"),
    *("resonator.frequency_ghz", "resonator.coupling_mhz"),
    *(f"{p}.pulse.{key}" for p in ("qubit", "resonator") for key in ("sigma_ns", "cut_sigmas")),
    *(f"dispersion.{key}" for key in ("table", "unit", "error_g_hz", "error_e_hz", "carrier_ghz")),
    *(f"dispersion.{key}" for key in ("residual_hz", "corrects_circuit", "max_photons")),
}
NO_PHYSICS = {"name", "description", "unusual", "format_version"}
LIMITS = {"qubit.max_drive_mhz", "resonator.max_drive_mhz"}

# The optimisers' models are of low order in static noise, which shows above only if it is strong.
WEAKER = {
    "a resonator's T2": {"resonator.t2_us": 35},
    "its static noise": {"resonator.noise.static_khz": 5},
    "a Ramsey time": {"qubit.t2_ramsey_us": 1.5},
    "the qubit's static noise": {"qubit.noise.static_khz": 150, "qubit.t2_us": 50},
}

every_feature = pytest.mark.parametrize("feature", FEATURES)


def keys_of(annotation):
    """The dotted keys under a model, or under any member of a union."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from [f"{name}.{key}" for key in keys_of(field.annotation)] or [name]
    for member in typing.get_args(annotation):
        yield from keys_of(member)


def uncovered(model):
    played = {key for added, background in FEATURES.values() for key in added | background}
    return set(keys_of(model)) - played - set(AFTERMATH) - CALIBRATED - NO_PHYSICS - LIMITS


def test_every_key_of_a_device_is_played_here():
    assert not uncovered(ecd.Device), "Add it to FEATURES, and make every route play or refuse it."


def test_a_new_key_would_show():
    class Leaky(ecd.Device.model_fields["readout"].annotation.__args__[0]):
        leakage: float = 0

    class Later(ecd.Device):
        readout: Leaky | None = None

    assert uncovered(Later) == {"readout.leakage"}


def set_up(keys):
    """Device 1 with no noise but this, and the AWG profile."""
    changes = {"readout": {"measure_ns": 100, "reset_ns": 200}}
    for key, value in keys.items():
        *sections, name = key.split(".")
        functools.reduce(lambda c, s: c.setdefault(s, {}), sections, changes)[name] = value
    awg = changes.pop("awg", None)
    device = ecd.load_device("device1").lossless().replace(**changes)
    return device, awg and ecd.load_awg(ROOT / "examples" / "awg" / f"{awg}.toml")


def signals(device, awg):
    """P(e) by each route, of samples that know nothing of the trims."""
    # The first gate is the scanned one, so that `predict` plays every gate backwards.
    scan = ecd.Scan(lambda t: [ecd.Rotation(t), *LATER_GATES, ecd.Measure()], {"t": [1, 2]})
    compiled = ecd.compile_scan(scan, device.replace(trims=None), awg=awg)
    points = [replace(point, device=device) for point in compiled]
    return np.array(
        [
            [simulated(point).outcomes[0] for point in points],
            [ecd.simulate_rounds(point).probabilities[0, 1] for point in points],
            ecd.predict(compiled, device=device).p_e,
        ]
    )


def simulated(schedule):
    return ecd.simulate(schedule, model="effective", qubit="g", dissipation=True)


@functools.cache
def background_signal(*items):
    return signals(*set_up(dict(items)))[0]


def assert_agreed(found, background):
    assert np.ptp(found, axis=0).max() < AGREED, found
    assert np.abs(found[0] - background).max() > 5 * AGREED, "The feature hardly shows."


@every_feature
def test_the_check_the_rounds_and_the_prediction_agree(feature):
    added, background = FEATURES[feature]
    assert_agreed(signals(*set_up(background | added)), background_signal(*background.items()))


def cost_of_the_jumps(schedule):
    """-log of the fidelity that they leave, by the simulation."""
    closed = ecd.simulate(schedule, model="effective", qubit="g")
    return math.log((1 - closed.infidelity) / (1 - simulated(schedule).infidelity))


@functools.cache
def fock_1():
    return ecd.synthesize("fock:1", "device1", lossless=True).program


def assert_the_search_predicts(device, awg):
    gates, target = fock_1().unrolled(), fock_1().target
    costs = Costs(calibrated_device(device), Options(), awg, radius=2)
    found = predict(gates, target_kets(target), costs, solved=True)
    schedule = ecd.compile(list(found.gates), device, awg=awg, target=target)
    budget = ecd.verify(schedule, model="effective", qubit="g").target.budget
    # The search takes the pulses as perfect.
    jumps = sum(budget.values()) - budget["circuit"] - budget["control"]
    assert found.predicted_infidelity - budget["circuit"] == approx(jumps, rel=0.07, abs=1e-6)
    last = schedule.spans[-1].stop - schedule.spans[0].start
    assert found.duration_ns == approx(last * schedule.signal.sample_ns, rel=0.01)


def assert_the_tuners_model_holds(device, awg):
    plain = ecd.compile(GATES, device, awg=awg)
    (task,) = tasks_of(plain.program, subspace_of("vacuum", "g"), None, quiet)
    tuner = Tuner(task, plain, 0.5)
    score = tuner.objective(16)(tuner.layout, gradient=False)
    # Its model is of first order in the jumps.
    cost = cost_of_the_jumps(plain)
    assert score.decoherence == approx(cost, rel=0.05 + cost, abs=1e-6)
    assert score.miss < 3e-3


@every_feature
def test_the_search_predicts_what_the_check_finds(feature):
    added, background = FEATURES[feature]
    assert_the_search_predicts(*set_up(background | WEAKER.get(feature, added)))


@every_feature
def test_the_tuner_models_it_or_refuses_it_by_name(feature):
    added, background = FEATURES[feature]
    device, awg = set_up(background | WEAKER.get(feature, added))
    if refused := [key for key in added if key.startswith(("buffer_ns", "trims.ecd_"))]:
        with pytest.raises(ecd.InputError, match=refused[0]):
            ecd.compile(GATES, device, awg=awg, optimize=True)
    else:
        assert_the_tuners_model_holds(device, awg)


def test_a_new_kind_of_jump_is_one_entry(monkeypatch):
    background = background_signal()
    flip = noise.Kind("bit_flips", "random flips", ("name",), ("|g><e|", "|e><g|"), lambda *_: 6e-5)
    monkeypatch.setattr(noise, "KINDS", [*noise.KINDS, flip])
    device, _ = set_up({"name": "one that no cache has met"})
    assert_agreed(signals(device, None), background)
    assert_the_search_predicts(device, None)
    assert_the_tuners_model_holds(device, None)
    report = ecd.verify(ecd.compile(GATES, device), model="effective")
    assert report.budget["bit_flips"] == approx(report.total_infidelity, rel=0.05)
    assert "random flips" in str(report)


@pytest.mark.parametrize("keep", [None, "g", "e"])
@pytest.mark.parametrize("shared", [True, False])
def test_what_a_readout_leaves_behind_is_the_same_by_every_route(keep, shared):
    def signals(keys):
        device, _ = set_up(keys | T1 | {"readout.error_e": 0.07})
        early = [*GATES[:3], ecd.Measure(keep=keep), ecd.Wait(300), ecd.Reset()]

        def gates(t):
            late = [ecd.Rotation(0.3), ecd.ECD(0.6j), GATES[0], ecd.Measure()]
            return [*early, ecd.Rotation(t), *late] if shared else [ecd.Rotation(t), *early, *late]

        points = ecd.compile_scan(ecd.Scan(gates, {"t": [1, 2]}), device)
        by_rounds = [ecd.simulate_rounds(point).probabilities[-1, 1] for point in points]
        return np.array(
            [[simulated(p).outcomes[-1] for p in points], by_rounds, ecd.predict(points).p_e]
        )

    assert_agreed(signals(AFTERMATH), signals({})[0])


@pytest.mark.slow
def test_a_loop_with_resets_plays_every_feature_together():
    device, awg = set_up(FEATURES["all together"][1] | FEATURES["all together"][0] | AFTERMATH)
    device = device.replace(readout={"reset_ns": 1200})
    schedule = ecd.compile([ecd.Repeat(2, [*GATES[:3], ecd.Reset()])], device, awg=awg)
    result, rounds = simulated(schedule), ecd.simulate_rounds(schedule)
    assert rounds.probabilities[:, 1] == approx(result.outcomes, abs=AGREED)
    assert rounds.leaked[-1] == approx(result.leakage, abs=AGREED)
    # Only the rounds' state holds what has leaked.
    assert trace_distance(rounds.state, result.states[0]) - result.leakage / 2 < 1e-3


def trace_distance(*states):
    blocks = [state.full().reshape(2, state.dims[0][1], 2, -1) for state in states]
    fock = min(block.shape[-1] for block in blocks)
    first, second = (block[:, :fock, :, :fock].reshape(2 * fock, -1) for block in blocks)
    return np.abs(np.linalg.eigvalsh(first - second)).sum() / 2


def test_rounds_play_the_phase_that_the_compiler_made_up_for(device1):
    device = device1.replace(readout={"measure_ns": 100, "reset_ns": 200})
    gates = [ecd.Repeat(2, [ecd.Rotation("pi/2"), ecd.ECD(1), GATES[2], ecd.Reset()])]
    schedule = ecd.compile(gates, device.replace(trims={"ecd_phase_rad": 0.3}))
    found = ecd.simulate_rounds(schedule).probabilities[:, 1]
    assert found == approx(simulated(schedule).outcomes, abs=AGREED)
    assert found == approx(simulated(ecd.compile(gates, device)).outcomes, abs=AGREED)


def test_a_tuned_run_is_the_same_by_every_route_with_or_without_its_label():
    tuned = ecd.load_schedule(TUNED)
    tuned = replace(tuned, device=tuned.device.replace(qubit={"t1_us": 8, "t2_us": 8}))
    state = simulated(tuned).states[0]
    assert trace_distance(simulated(replace(tuned, promise=None)).states[0], state) < 1e-9
    assert trace_distance(ecd.simulate_rounds(tuned).state, state) < 2e-3
    problem = problem_of(tuned)
    (observable,) = Backwards(range(problem.length), 0j, 40).observables(problem, tuned.segments)
    assert observable[0, 0, 0, 0].real == approx(state.ptrace(0)[1, 1].real, abs=2e-3)


@pytest.mark.parametrize("carrier_ghz", [None, 4.148])
@pytest.mark.parametrize(
    "gates",
    [
        [ecd.Displace(30), ecd.Rotation("pi/2"), ecd.Displace(-30)],
        [GATES[0], ecd.Displace(40), ecd.Displace(40j - 40), ecd.Displace(-40j), GATES[-1]],
    ],
)
def test_both_models_agree_far_from_the_origin(device1, gates, carrier_ghz):
    schedule = ecd.compile(gates, device1.replace(resonator={"carrier_ghz": carrier_ghz}))
    full, effective = (
        ecd.simulate(schedule, model=model, qubit="g").states[0].ptrace(0)[1, 1].real
        for model in ("full", "effective")
    )
    assert effective == approx(full, abs=2e-3)
