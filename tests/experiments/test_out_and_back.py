"""The numerical out-and-back, its waveforms for the lab, and the fit of what they measure."""

import dataclasses

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.experiments.out_and_back.waveforms import scan_points
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ


@pytest.fixture(scope="module")
def short(device1):
    return ecd.calibrate(device1.lossless(), method="out-and-back", max_photons=400)


def _worst_error(found, truth):
    """Of f_g, f_e and χ_eff, as a share of χ."""
    names = ("freq_g_hz", "freq_e_hz")
    g, e = (
        getattr(found, name) - np.interp(found.photons, truth.photons, getattr(truth, name))
        for name in names
    )
    offset = found.carrier_hz - truth.carrier_hz
    return np.abs([g + offset, e + offset, e - g]).max() / abs(truth.chi_hz)


def _with_shot_noise(probability, shots=1000):
    """As a lab reads it: with 5% false counts and 10% missed ones."""
    return np.random.default_rng(4).binomial(shots, 0.05 + 0.85 * probability.clip(0, 1)) / shots


def test_a_short_table_matches_the_spectrum(short, device1):
    assert _worst_error(short, ecd.calibrate(device1)) < 1e-4
    assert (short.kerr_hz, short.chi_prime_hz) == pytest.approx((-3.459, 3.486), abs=0.01)
    assert short.return_map.no_return_alpha == (None, None)


def test_the_return_map_is_that_of_a_coherent_state_turning_at_its_frequency(short):
    returns = short.return_map
    for level, freq_hz in enumerate((short.freq_g_hz, short.freq_e_hz)):
        turn = np.exp(-1j * freq_hz[1:, None] * RAD_PER_NS_PER_HZ * returns.delay_ns)
        miss = returns.alpha[:, None] * (turn - np.exp(1j * returns.phase_rad))
        assert returns.probability[level] == pytest.approx(np.exp(-(np.abs(miss) ** 2)), abs=5e-3)


@pytest.mark.slow
def test_50000_photons_match_the_spectrum_and_fit_back_from_noise(device1):
    device, truth = device1.lossless(), ecd.calibrate(device1)
    found = ecd.calibrate(device, method="out-and-back")
    assert found.photons[-1] > 50_000
    assert _worst_error(found, truth) < 2e-4
    returns = found.return_map
    assert returns.alpha[returns.leakage[1].argmax()] == 130  # the crossing with level 17
    noisy = dataclasses.replace(returns, probability=_with_shot_noise(returns.probability))
    assert _worst_error(ecd.fit_return_map(noisy, device), truth) < 0.01


@pytest.mark.slow
def test_device2_stops_returning_and_its_table_ends_there():
    found = ecd.calibrate("device2", method="out-and-back", max_photons=80**2)
    lost_g, lost_e = found.return_map.no_return_alpha
    assert 60 < lost_g <= 80 and lost_e is None
    assert found.alpha[-1] == lost_g - 2
    assert found.return_map.leakage[0].max() > 0.5
    assert f"no return at α = {lost_g:g}" in str(found)


@pytest.mark.slow
def test_a_noisy_simulated_map_fits_back_whatever_the_devices_loss(device1):
    returns = ecd.calibrate(device1, method="out-and-back", max_photons=900).return_map
    noisy = dataclasses.replace(returns, probability=_with_shot_noise(returns.probability, 10_000))
    fitted = ecd.fit_return_map(noisy, device1.replace(resonator={"kappa_khz": 300}))
    assert fitted.photons[-1] > 850
    assert _worst_error(fitted, ecd.calibrate(device1)) < 0.01


def _scan(device, delay_ns, alphas, detuning_hz=0.0):
    """Return probabilities from the classical equation of motion, with loss, under square kicks."""
    truth, rows = ecd.calibrate(device), []
    kappa = (device.resonator.kappa_khz or 0) * 1e3 * RAD_PER_NS_PER_HZ
    times = np.linspace(0, delay_ns, 200)
    for qubit, freq_hz in (("g", truth.freq_g_hz), ("e", truth.freq_e_hz)):
        for alpha in alphas:
            mean_hz = np.interp(alpha**2 * np.exp(-kappa * times), truth.photons, freq_hz).mean()
            turn = -(mean_hz + detuning_hz) * RAD_PER_NS_PER_HZ * delay_ns
            for phase in np.round(turn, 1) + np.linspace(-5, 5, 41) / alpha:
                miss = alpha * np.exp(-kappa * delay_ns / 2) * (1 - np.exp(1j * (phase - turn)))
                rows.append((qubit, alpha, np.angle(np.exp(1j * phase)), np.exp(-(abs(miss) ** 2))))
    qubit, alpha, phase, probability = map(np.array, zip(*rows, strict=True))
    signal = _with_shot_noise(probability)
    return {"qubit": qubit, "alpha": alpha, "phase_rad": phase, "probability": signal}


def test_a_noisy_lossy_scan_fits_back_though_its_phases_wrap(device1):
    scan = _scan(device1, 12_000, np.arange(4, 50, 4), detuning_hz=-30e3)
    assert np.ptp(scan["phase_rad"]) > 6
    fitted = ecd.fit_return_map(scan, device1, delay_ns=12_000)
    assert fitted.carrier_hz - ecd.calibrate(device1).carrier_hz == pytest.approx(-30e3, abs=100)
    recentred = dataclasses.replace(fitted, carrier_hz=fitted.carrier_hz + 30e3)
    assert _worst_error(recentred, ecd.calibrate(device1)) < 0.003
    assert not fitted.device.has_full_model


def test_a_scan_as_a_spreadsheet_saves_it_gives_the_same_table(device1, tmp_path):
    scan, path = _scan(device1, 2000, [5, 10, 15]), tmp_path / "scan.csv"
    columns = 1.0 * (scan["qubit"] == "e"), scan["alpha"], np.degrees(scan["phase_rad"])
    rows = np.transpose([*columns, 1000 * scan["probability"]])[::-1]
    lines = [";".join(map(str, row)).replace(".", ",") for row in rows]
    path.write_text("\n".join(["Run 7", "State;|α|;Phase (°);Counts", *lines]), "utf-16")
    plain, saved = (ecd.fit_return_map(data, device1, delay_ns=2000) for data in (scan, path))
    assert saved.chi_eff_hz == pytest.approx(plain.chi_eff_hz, abs=0.1)
    path.write_text(path.read_text("utf-16") + "\n2;5;0;1", "utf-16")
    with pytest.raises(ecd.InputError, match=f"line {len(rows) + 3}: State is '2', but must be g"):
        ecd.fit_return_map(path, device1, delay_ns=2000)


def test_scans_with_no_peak_are_named_and_left_out(device1):
    scan = _scan(device1, 2000, [5, 10, 15, 20, 25])
    lost = (scan["alpha"] == 25) & (scan["qubit"] == "e")
    scan["probability"][lost] = _with_shot_noise(np.zeros(lost.sum()))
    fitted = ecd.fit_return_map(scan, device1, delay_ns=2000)
    assert "α = 25." in fitted.notes[-1]
    assert fitted.safe_alpha < 20


@pytest.mark.parametrize(
    ("change", "delay_ns", "message"),
    [
        (lambda scan: scan, None, "needs one delay_ns.*given none"),
        (lambda scan: scan | {"delay_us": [3]}, 2000, "2000 ns and 3000 ns"),
        (lambda scan: scan, 10, "under the 24 ns of one resonator pulse"),
        (lambda scan: scan | {"phase_rad": -scan["phase_rad"]}, 2000, "opposite sign.*sideband"),
        (lambda scan: scan | {"probability": -scan["probability"]}, 2000, "signal that peaks"),
        (lambda scan: scan | {"qubit": ["f"]}, 2000, "qubit is 'f' at index 0, but must be g or e"),
        (lambda scan: scan | {"photons": -scan["alpha"]}, 2000, "None may be negative"),
        (lambda scan: scan | {"alpha": [1, 2]}, 2000, "equally long"),
        (lambda scan: {k.split("_")[0]: v for k, v in scan.items()}, 2000, "'phase' names no unit"),
    ],
)
def test_bad_scans_are_refused(device1, change, delay_ns, message):
    with pytest.raises(ecd.InputError, match=message):
        ecd.fit_return_map(change(_scan(device1, 2000, [5, 10, 15])), device1, delay_ns=delay_ns)


@pytest.mark.parametrize(("qubit", "level"), [("g", 0), ("e", 1)])
def test_the_waveforms_return_at_the_documented_phase(device1, qubit, level):
    table = ecd.calibrate(device1)
    freq_hz = np.interp(390, table.photons, (table.freq_g_hz, table.freq_e_hz)[level])
    phase = -freq_hz * RAD_PER_NS_PER_HZ * 600

    def vacuum(phase_rad):
        schedule = ecd.compile_out_and_back(
            device1, alpha=20, phase_rad=phase_rad, qubit=qubit, delay_ns=600
        )
        result = ecd.simulate(schedule, model="effective", qubit="g")
        return np.sum(np.abs(result.kraus[:, 0, level, 0]) ** 2)

    assert vacuum(phase) > 0.999
    assert vacuum(phase + 0.05) == pytest.approx(np.exp(-(0.988**2)), abs=0.01)


@pytest.mark.slow
def test_the_waveforms_played_with_loss_fit_back_to_the_table(device1):
    points, vacuum = scan_points(calibrated_device(device1), 32, 8, 25, 2000), []
    for qubit, alpha, phase in points:
        schedule = ecd.compile_out_and_back(
            device1, alpha=alpha, phase_rad=phase, qubit=qubit, delay_ns=2000
        )
        kraus = ecd.simulate(schedule, model="effective", qubit="g", dissipation=True).kraus
        vacuum.append(np.sum(np.abs(kraus[:, 0, :, 0]) ** 2))
    scan = dict(zip(("qubit", "alpha", "phase_rad"), zip(*points, strict=True), strict=True))
    for signal, limit in ((vacuum, 3e-4), (_with_shot_noise(np.array(vacuum)), 0.01)):
        fitted = ecd.fit_return_map(scan | {"probability": signal}, device1, delay_ns=2000)
        assert _worst_error(fitted, ecd.calibrate(device1)) < limit


def test_waveforms_may_probe_past_the_safe_range_but_not_past_the_hardware(device1):
    schedule = ecd.compile_out_and_back("device2", alpha=80, phase_rad=0)
    assert "past the safe range" in schedule.notes[-1]
    assert schedule.check is None
    weak_line = device1.replace(resonator={"max_drive_mhz": 100})
    with pytest.raises(ecd.InputError, match=r"over resonator\.max_drive_mhz.*under 8\.1"):
        ecd.compile_out_and_back(weak_line, alpha=20, phase_rad=0)


def test_a_point_that_was_not_measured_is_left_out(short, device1):
    probability = short.return_map.probability.copy()
    probability[0, 0, 0] = np.nan
    gap = dataclasses.replace(short.return_map, probability=probability)
    fitted = ecd.fit_return_map(gap, device1)
    assert fitted.notes[-1].endswith("for an empty or NaN cell: index 0.")
    assert _worst_error(fitted, short) < 1e-3
