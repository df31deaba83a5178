"""One ECD, judged by the full model."""

import cmath
import math

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd

BETA = math.sqrt(2 * math.pi)


def infidelity(beta, device, **options):
    result = ecd.simulate(ecd.compile([ecd.ECD(beta)], device, lossless=True, **options))
    assert (result.model, result.doubts) == ("full", ())
    return result.infidelity


@pytest.fixture(scope="module")
def negative_chi(device1):
    device = device1.replace(resonator={"frequency_ghz": 4.6})
    assert ecd.calibrate(device).chi_hz == pytest.approx(-32e3, abs=1e3)
    return device


@pytest.mark.parametrize("options", [{"alpha": 30}, {"gate_time_ns": 424}])
def test_the_gkp_sized_gate_is_ten_times_better_than_the_papers(device1, options):
    assert infidelity(BETA, device1, **options) <= 3e-5


@pytest.mark.parametrize("beta", [0.01j, cmath.rect(0.3, 2), -1, cmath.rect(2.5, -0.7)])
def test_any_size_and_phase_of_beta(device1, beta):
    assert infidelity(beta, device1) <= 5e-5


@pytest.mark.parametrize(("device", "alpha"), [("device2", 20), ("device3", 30)])
def test_the_papers_other_devices(device, alpha):
    assert infidelity(cmath.rect(2.5, 1), device, alpha=alpha) <= 5e-5


def test_beta_keeps_its_sign_when_chi_is_negative(negative_chi):
    assert infidelity(cmath.rect(2.5, 1), negative_chi) <= 5e-5


def test_near_a_resonance_the_aim_holds_and_distortion_sets_the_floor(device1):
    bent = device1.replace(resonator={"frequency_ghz": 2.6})
    budget = ecd.verify(ecd.compile([ecd.ECD(2.5j)], bent, lossless=True)).budget
    assert budget["mistargeting"] < 1e-5 < 1e-4 < budget["distortion"] < 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.05, 0.5, 1, 1.5, 2, 2.5])
def test_every_device_over_the_range_of_beta(device1, negative_chi, size):
    for device, alpha in [(device1, 30), ("device2", 20), ("device3", 30), (negative_chi, 30)]:
        assert infidelity(cmath.rect(size, 5 * size), device, alpha=alpha) <= 5e-5


@pytest.mark.parametrize("beta", [0, 4e-6])
def test_a_vanishing_beta_gives_the_flip(device1, beta):
    result = ecd.simulate(ecd.compile([ecd.ECD(beta)], device1, lossless=True))
    assert np.abs(result.kraus[0, :, :, 0]) ** 2 == pytest.approx(1 - np.eye(2), abs=1e-6)
    assert result.infidelity < 1e-6


def test_each_method_improves_on_the_last(device1):
    standard, improved, refined = (
        infidelity(BETA, device1, method=method, gate_time_ns=614)
        for method in ("standard", "improved", "refined")
    )
    assert standard == pytest.approx(1.4e-2, rel=0.15)
    assert refined < improved < 1e-4


def test_the_standard_amplitudes_are_the_papers(device1):
    schedule = ecd.compile([ecd.ECD(BETA)], device1, method="standard", gate_time_ns=614)
    pulses = [s for s in schedule.segments if s.channel == "resonator"]
    areas = np.array([schedule.resonator[s.start : s.stop].sum() for s in pulses]) * 2e-9 * np.pi
    turn = 2 * np.pi * ecd.calibrate(device1).chi_hz * (pulses[1].start - pulses[0].start) * 1e-9
    alpha = BETA / (2 * math.sin(turn))
    expected = alpha * np.array([1, -math.cos(turn / 2), -math.cos(turn / 2), math.cos(turn)])
    assert areas == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["refined", "improved"])
@pytest.mark.parametrize("repump", [False, True])
def test_with_loss_each_branch_ends_on_target(device1, method, repump):
    report = ecd.verify(ecd.compile([ecd.ECD(BETA)], device1, method=method, repump=repump))
    assert report.control_infidelity <= 2e-4
    assert report.budget["photon_loss"] == pytest.approx(0.008, abs=5e-4)
    ends = [state.ptrace(1) for state in report.total.states]
    ends = [qutip.expect(qutip.destroy(state.shape[0]), state) for state in ends]
    assert ends == pytest.approx([BETA / 2, -BETA / 2], abs=0.003)


@pytest.mark.parametrize("method", ["refined", "improved"])
def test_the_repump_shortens_a_lossy_gate(device1, method):
    lossy = device1.replace(resonator={"kappa_khz": 160})
    plain, pumped = (
        ecd.compile([ecd.ECD(BETA)], lossy, method=method, repump=repump)
        for repump in (False, True)
    )
    assert pumped.duration_ns < plain.duration_ns - 10
    assert [s.kind for s in pumped.segments].count("repump") == 2


def test_a_lossy_gate_still_ends_on_target_with_its_repump(device1):
    lossy = device1.replace(resonator={"kappa_khz": 160})
    schedule = ecd.compile([ecd.ECD(BETA)], lossy, repump=True)
    result = ecd.simulate(schedule, model="effective", dissipation=True)
    ends = result.mean_field[:, -1] * cmath.exp(1j * schedule.resonator_frame_rad)
    assert ends == pytest.approx([BETA / 2, -BETA / 2], abs=0.003)


@pytest.mark.parametrize("alpha", [7, 30, 60])
def test_the_gate_is_the_shortest_under_its_cap(device1, alpha):
    span = ecd.compile([ecd.ECD(1.7)], device1, alpha=alpha).spans[0]
    shorter = ecd.compile([ecd.ECD(1.7)], device1, gate_time_ns=span.length - 2).spans[0]
    assert span.peak_alpha <= alpha < shorter.peak_alpha


def test_a_cap_past_the_peak_rate_does_not_lengthen_the_gate(device1):
    at_the_peak, past_it = (ecd.compile([ecd.ECD(BETA)], device1, alpha=a) for a in (124, 200))
    assert past_it.duration_ns <= at_the_peak.duration_ns


@pytest.mark.parametrize(("beta", "time_ns"), [(1, 300), (1, 301), (0, 100), (0, 23)])
def test_a_gate_time_is_met_to_the_sample(device1, beta, time_ns):
    schedule = ecd.compile([ecd.ECD(beta)], device1, gate_time_ns=time_ns, lossless=True)
    assert (schedule.spans[0].length, schedule.notes) == (time_ns, ())
    assert ecd.simulate(schedule, model="effective").infidelity < 1e-5


def test_rounding_to_the_grid_is_reported(device1):
    schedule = ecd.compile([ecd.ECD(1), ecd.Wait(10.4)], device1, gate_time_ns=300.6)
    assert [span.length for span in schedule.spans] == [300, 10]
    assert "300.6 ns is rounded down to 300 ns" in schedule.notes[0]
    assert "10.4 ns is rounded to whole samples" in schedule.notes[1]


@pytest.mark.parametrize("wait_ns", [1, 0.1, 7.3])
def test_the_rounding_of_waits_does_not_add_up(device1, wait_ns):
    awg = ecd.AWG({"full_scale_mhz": 800}, {"full_scale_mhz": 250}, "hdawg")
    spans = ecd.compile([ecd.Repeat(1000, [ecd.Wait(wait_ns)])], device1, awg=awg).spans
    assert (spans[-1].stop - spans[0].start) / 2.4 == pytest.approx(1000 * wait_ns, abs=0.21)


def test_a_gate_overrides_the_options(device1):
    gates = [ecd.ECD(1, alpha=10), ecd.ECD(1j, gate_time_ns=400), ecd.ECD(1)]
    first, second, third = ecd.compile(gates, device1, alpha=20).spans
    assert (round(first.peak_alpha), second.length, round(third.peak_alpha)) == (10, 400, 20)


def test_a_carrier_off_the_mean_frequency_is_followed(device1):
    detuned = device1.replace(resonator={"carrier_ghz": 4.1465})
    gates = [ecd.Wait(300), ecd.Displace(0.5j), ecd.Rotation(1), ecd.ECD(1), ecd.Wait(50)]
    schedule = ecd.compile(gates, detuned, lossless=True)
    assert schedule.resonator_carrier_hz == pytest.approx(4.1465e9, abs=1e-3)
    assert ecd.simulate(schedule).infidelity < 1e-4


class TestAutomaticAlpha:
    @staticmethod
    def total(device, alpha):
        schedule = ecd.compile([ecd.ECD(BETA)], device, alpha=alpha)
        return ecd.simulate(schedule, model="effective", dissipation=True).infidelity

    def test_it_matches_the_best_of_a_scan(self, device1):
        device = device1.replace(resonator={"max_drive_mhz": 600})
        scan = {alpha: self.total(device, alpha) for alpha in (10, 20, 30, 35, 40, 45, 48)}
        automatic = self.total(device, "auto")
        assert automatic <= 1.05 * min(scan.values())
        assert automatic < scan[30]
        assert np.abs(ecd.compile([ecd.ECD(BETA)], device, alpha="auto").resonator).max() <= 600e6

    def test_it_backs_off_where_distortion_outweighs_loss(self, device1):
        device = device1.replace(
            resonator={"kappa_khz": 0.3},
            dispersion={"chi_khz": 100, "kerr_hz": 150, "chi_prime_hz": 0},
        )
        scan = {alpha: self.total(device, alpha) for alpha in (2, 3, 4, 6, 8, 12, 20)}
        assert min(scan.values()) < 0.7 * min(scan[2], scan[20])
        assert self.total(device, "auto") <= 1.05 * min(scan.values())

    def test_it_stays_in_the_safe_range(self):
        device = ecd.load_device("device2").replace(resonator={"kappa_khz": 10})
        peak = ecd.compile([ecd.ECD(BETA)], device, alpha="auto").spans[0].peak_alpha
        assert 30 < peak <= ecd.calibrate(device).safe_alpha


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("transmon", {"resonator": {"noise": {"white_us": 10_000}}}),
        ("device1", {"resonator": {"noise": {"white_us": 2500}}}),
        ("device1", {"resonator": {"thermal_population": 0.5, "noise": {"white_us": 5000}}}),
        ("device1", {"qubit": {"t1_us": 20, "t2_us": 10}}),
    ],
)
def test_auto_has_the_least_error_whatever_the_noise(name, changes):
    device = ecd.load_device(name).replace(**changes)

    def error(alpha):
        schedule = ecd.compile([ecd.ECD(1)], device, alpha=alpha)
        return ecd.simulate(schedule, model="effective", dissipation=True).infidelity

    assert error("auto") < 1.02 * min(map(error, (2, 4, 8, 20, 45)))


@pytest.mark.parametrize("alpha", [9, 13, 17])
@pytest.mark.parametrize("name", ["device1", "transmon"])
def test_the_echo_has_its_stated_axis_whatever_the_stark_shift_has_done(name, alpha):
    def swing(echo_phi):
        """Of P(e) in the echo, for a qubit that lies along the axis 0.7."""
        gates = [ecd.Rotation("pi/2", 0.7 + math.pi / 2), ecd.ECD(0.8, echo_phi=echo_phi)]
        result = ecd.simulate(
            ecd.compile(gates, name, alpha=alpha, lossless=True), model="effective", qubit="g"
        )
        return np.abs(result.populations[0, result.times_ns > 60, 1] - 0.5).max()

    assert swing(0.7) < 0.08 and swing(0.7 + math.pi / 2) > 0.35
