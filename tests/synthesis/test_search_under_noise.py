"""The search under slow noise and T1 under photons, judged by the check on the samples."""

import re

import pytest

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.compiler.options import Options
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.synthesis.costs import Costs
from ecdcompiler.synthesis.prediction import predict

QUICK = {"layers": 4, "starts": 16}
GKP = "gkp:0.306:+z"


def checked(program, device):
    return ecd.verify(ecd.compile(program, device), model="effective").target_infidelity


def alphas(found):
    return [gate.alpha for gate in found.program.gates if gate.gate == "ecd"]


def under_photons(photons, t1_us):
    return {"qubit": {"t1_us": 50, "t1_under_photons": {"photons": photons, "t1_us": t1_us}}}


def spectrum(*densities):
    return {"spectrum": {"frequency_hz": [1e5, 2e6, 1e7], "psd_hz2_per_hz": densities}}


@pytest.fixture(scope="module")
def cavity():
    """Its T1 is 400 µs, and its T2 is 500 µs."""
    resonator = {"kappa_khz": None, "t1_us": 400, "t2_us": 500}
    return ecd.load_device("transmon").replace(resonator=resonator)


@pytest.mark.slow
@pytest.mark.parametrize(
    "target", ["cat:1.5", ecd.Target("fock:0,1", gate="x")], ids=["state", "map"]
)
@pytest.mark.parametrize(
    ("line", "noise", "tolerance"),
    [
        ("resonator", {"static_khz": 5}, 0.04),
        ("resonator", {"pink_khz": 1}, 0.04),
        ("resonator", spectrum(1, 2, 0.01), 0.06),
        ("qubit", {"pink_khz": 50}, 0.04),
        ("qubit", spectrum(3e3, 6e3, 30), 0.04),
        # All of this is left by the pulses, which the prediction takes as those of two levels.
        ("qubit", {"static_khz": 50}, 0.15),
    ],
    ids=str,
)
def test_the_prediction_has_the_correlated_cost(device1, target, line, noise, tolerance):
    program = ecd.synthesize(target, device1, lossless=True).program
    device = device1.lossless().replace(**{line: {"noise": noise}})
    costs = Costs(calibrated_device(device), Options(), None, radius=2)
    found = predict(program.unrolled(), target_kets(target), costs, solved=True)
    schedule = ecd.compile(list(found.gates), device, target=target)
    budget = ecd.verify(schedule, model="effective").target.budget
    cost = sum(budget.values()) - budget["circuit"] - budget["control"]
    assert found.predicted_infidelity - budget["circuit"] == pytest.approx(cost, rel=tolerance)


def test_a_device_with_only_slow_noise_is_noisy(device1):
    device = device1.lossless().replace(qubit={"noise": {"pink_khz": 100}})
    found = ecd.synthesize("fock:1", device, **QUICK)
    assert found.fidelity is None
    assert found.predicted_infidelity == pytest.approx(checked(found.program, device), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [None, "auto"])
def test_a_cavitys_t2_costs_little_but_a_white_floor_lowers_alpha(cavity, alpha):
    quiet = cavity.replace(resonator={"t2_us": None})
    floored = cavity.replace(resonator={"noise": {"white_us": 10_000}})
    best, found, wary = (ecd.synthesize(GKP, d, alpha=alpha) for d in (quiet, cavity, floored))
    assert checked(found.program, cavity) < 1.1 * checked(best.program, quiet)
    assert max(alphas(wary)) < min(alphas(found))
    assert checked(wary.program, floored) < 0.5 * checked(found.program, floored)
    assert "white_us" not in str(best.notes + wary.notes)


@pytest.mark.slow
def test_the_floor_in_its_note_doubles_the_error(cavity):
    found = ecd.synthesize("fock:2", cavity, starts=16)
    white_us = float(re.search(r"white_us = (\d+) it would double", str(found.notes))[1])
    floored = cavity.replace(resonator={"noise": {"white_us": white_us}})
    assert checked(found.program, floored) == pytest.approx(
        2 * found.predicted_infidelity, rel=0.06
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        under_photons([900], [30]),
        under_photons([900], [5]),
        under_photons([200, 400, 900], [45, 15, 2]),
        {"resonator": {"noise": {"pink_khz": 2}}},
    ],
    ids=str,
)
def test_its_alphas_are_as_good_as_the_best_of_a_scan(device1, changes):
    device = device1.replace(resonator={"kappa_khz": 0.5}).replace(**changes)
    program = ecd.synthesize("fock:1", device, alpha="auto", **QUICK).program

    def at(alpha):
        gates = [ecd.ECD(g.beta, alpha=alpha) if g.gate == "ecd" else g for g in program.gates]
        return checked(program.replace(gates=gates), device)

    scan = [at(alpha) for alpha in (4, 7, 10, 14, 20, 30)]
    assert checked(program, device) < 1.03 * min(scan) < 0.9 * max(scan)


@pytest.mark.parametrize("alpha", [None, "auto", 30])
def test_only_a_named_alpha_goes_past_the_t1_curve(device1, alpha):
    device = device1.replace(**under_photons([400], [45]))
    found = ecd.synthesize("fock:0,1:+x", device, alpha=alpha, **QUICK)
    peak = max(span.peak_alpha for span in ecd.compile(found.program, device).spans)
    assert (peak > 20) == ("extrapolated" in str(found.notes)) == (alpha == 30)
    assert ("capped at 20" in str(found.notes)) == (alpha != 30)
