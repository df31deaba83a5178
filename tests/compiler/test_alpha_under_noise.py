"""The α that the compiler chooses under slow noise, and where photons shorten the qubit's T1."""

import pytest

import ecdcompiler as ecd


def under_photons(device, photons, t1_us):
    curve = {"photons": photons, "t1_us": t1_us}
    return device.replace(qubit={"t1_us": 50, "t1_under_photons": curve})


@pytest.fixture(scope="module")
def good_cavity(device1):
    return device1.replace(resonator={"kappa_khz": 0.5})


def error(device, beta, alpha):
    schedule = ecd.compile([ecd.ECD(beta)], device, alpha=alpha)
    return ecd.simulate(schedule, model="effective", dissipation=True).infidelity


def assert_near_the_best_of_a_scan(device, beta, alphas):
    scan = [error(device, beta, alpha) for alpha in alphas]
    assert max(scan) > 1.3 * min(scan)
    assert error(device, beta, "auto") < 1.04 * min(scan)


@pytest.mark.parametrize(
    ("photons", "t1_us", "beta"),
    [
        ([900], [30], 1),
        ([900], [5], 1),
        ([200, 400, 900], [45, 15, 2], 1),
        pytest.param([100, 250, 400, 900], [50, 3, 45, 10], 2.5, marks=pytest.mark.slow),
    ],
)
def test_auto_follows_t1_under_photons(good_cavity, photons, t1_us, beta):
    device = under_photons(good_cavity, photons, t1_us)
    assert_near_the_best_of_a_scan(device, beta, (6, 10, 14, 20, 30))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "noise"),
    [
        ("resonator", {"pink_khz": 1}),
        ("resonator", {"spectrum": {"frequency_hz": [2e6, 8e6], "psd_hz2_per_hz": [1, 1]}}),
        ("qubit", {"spectrum": {"frequency_hz": [2e6, 8e6], "psd_hz2_per_hz": [1e4, 1e4]}}),
    ],
)
def test_auto_follows_a_spectrum(good_cavity, line, noise):
    device = good_cavity.replace(**{line: {"noise": noise}})
    assert_near_the_best_of_a_scan(device, 1, (3, 5, 8, 12, 20, 45))


def test_a_static_offset_does_not_hold_alpha_back(device1):
    quiet, offset = (
        ecd.compile([ecd.ECD(2)], device, alpha="auto").spans[0].peak_alpha
        for device in (device1, device1.replace(resonator={"t2_us": 40}))
    )
    assert offset >= quiet > 60


@pytest.mark.parametrize("alpha", [None, "auto"])
def test_an_alpha_that_is_not_named_ends_with_the_t1_curve(device1, alpha):
    device = under_photons(device1, [400], [45])
    for gates in [ecd.ECD(2)], [ecd.Displace(3j), ecd.ECD(2)]:
        schedule = ecd.compile(gates, device, alpha=alpha)
        assert 19 < schedule.spans[-1].peak_alpha <= 20
        assert "capped at 20, because qubit.t1_under_photons ends at 400" in str(schedule.notes)
    assert "capped" not in str(ecd.compile([ecd.ECD(0.05)], device, alpha=alpha).notes)


def test_a_named_alpha_goes_past_it_with_a_note(device1):
    schedule = ecd.compile([ecd.ECD(2)], under_photons(device1, [400], [45]), alpha=30)
    assert schedule.spans[0].peak_alpha > 29
    assert "extrapolated" in str(ecd.verify(schedule, model="effective", dissipation=False).notes)
