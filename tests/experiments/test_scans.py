import dataclasses

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd
from ecdcompiler.schedule.hardware import full_scale_hz
from ecdcompiler.simulation.scan import playing

ALPHA = 1 + 0.5j
CAT = [ecd.Rotation("pi/2"), ecd.ECD(3), ecd.Rotation("pi/2", "pi/2")]
NOISY = {
    "qubit": {"t1_us": 20, "t2_us": 15, "thermal_population": 0.1},
    "resonator": {"kappa_khz": 20, "thermal_population": 0.2, "t2_us": 8},
}


def signal(prediction):
    table = prediction.table()
    return table["beta_re"] + 1j * table["beta_im"], table["re"] + 1j * table["im"]


def coherent(betas):
    return np.exp(-(np.abs(betas) ** 2) / 2 + betas * np.conj(ALPHA) - betas.conj() * ALPHA)


def alone(schedule, model="effective"):
    kraus = ecd.simulate(schedule, model=model, qubit="g", dissipation=True).kraus
    levels = (np.abs(kraus) ** 2).sum(axis=(0, 1, 3))
    return levels[1] / levels.sum()


def test_a_coherent_state_pins_every_sign_from_program_to_reconstruction(tmp_path):
    described = ecd.tomography([ecd.Displace(ALPHA)], extent=2.4, points=9)
    scan = ecd.compile_scan(described, "device1", lossless=True)
    prediction = ecd.predict(scan)
    betas, measured = signal(prediction)
    assert np.abs(measured - coherent(betas)).max() < 1e-2  # χ acts during the pulses
    for point in (2 * 51, 2 * 51 + 1):  # β = 1.2 + 0.6i, by ideal gates and by the samples alone
        ideal = ecd.ideal_state(described.program(point)).ptrace(0).diag()[1]
        assert abs(alone(scan[point]) - ideal) < 2e-3 and abs(prediction.p_e[point] - ideal) < 2e-3

    prediction.with_shots(10_000).save(tmp_path / "data.csv")
    found = ecd.reconstruct(tmp_path / "data.csv", "coherent:1+0.5j")
    mean = np.diag(found.matrix, -1) @ np.sqrt(np.arange(1, len(found.matrix)))
    assert found.fidelity > 0.98 and abs(mean - ALPHA) < 0.02


def test_the_signs_hold_when_the_qubit_ends_in_e():
    described = ecd.tomography([ecd.ECD(2 * ALPHA)], betas=[0, 0.6, 0.6j, -0.6])
    betas, measured = signal(ecd.predict(ecd.compile_scan(described, "device1", lossless=True)))
    assert np.abs(measured - coherent(betas)).max() < 5e-3


def test_the_probe_reads_beta_itself_despite_kerr():
    """It reads D(β) if it brings |g,-β/2> and |e,β/2> together, which a plain ECD(β) misses."""
    apart = [qutip.basis(2, level) & qutip.coherent(50, 6j * (level - 0.5)) for level in (0, 1)]
    plain = ecd.compile([ecd.ECD(6j)], "device1", lossless=True)
    assert ecd.simulate(plain, model="effective", state=apart).infidelity > 1.5e-3
    scan = ecd.compile_scan(ecd.tomography([ecd.ECD(0)], betas=[6j]), "device1", lossless=True)
    assert ecd.verify_scan(scan, model="effective").control_infidelity < 3e-4


def test_layouts():
    def betas(**layout):
        return ecd.tomography([ecd.ECD(0)], extent=1, points=3, parts="re", **layout).values["beta"]

    assert betas().tolist() == [x + 1j * y for y in (-1, 0, 1) for x in (-1, 0, 1)]
    assert betas(half=True).tolist() == [0, 1, -1 + 1j, 1j, 1 + 1j]
    assert betas(cut_rad=np.pi / 2).tolist() == [-1j, 0, 1j]
    assert "Post-selection" in ecd.tomography(CAT).program(0).notes[0]


def test_the_table_sorts_the_labs_results():
    scan = ecd.compile_scan(ecd.tomography([ecd.ECD(0)], betas=[0, 1j]), "device1")
    table = scan.table([0, 0.5, 0.25, np.nan], shots=100)
    assert table["re"].tolist() == [1, 0.5] and table["im"][0] == 0 and np.isnan(table["im"][1])
    with pytest.raises(ecd.InputError, match="3 values, but the scan has 4"):
        scan.table([0, 0, 0])


@pytest.mark.parametrize("section", NOISY)
def test_the_prediction_agrees_with_points_played_alone(device1, section):
    device = device1.replace(**{section: NOISY[section]}, trims={"ecd_phase_rad": 0.2})
    preparation = [ecd.Rotation(0.4), ecd.Displace(0.6 + 0.3j)]
    scan = ecd.compile_scan(ecd.tomography(preparation, betas=[0.8, 0.8j]), device, alpha=8)
    p_e = ecd.predict(scan).p_e
    assert np.abs(p_e - ecd.predict(scan, device=device.lossless()).p_e).max() > 1e-2
    for point in (1, 2):
        assert abs(alone(scan[point]) - p_e[point]) < 4e-4


@pytest.mark.slow
def test_points_played_alone_in_the_full_model_agree(device1):
    device = device1.replace(qubit={"t1_us": 100, "t2_us": 80}, readout={"measure_ns": 200})
    scan = ecd.compile_scan(ecd.tomography(CAT, extent=2, points=5, postselect="g"), device)
    p_e = ecd.predict(scan).p_e * np.exp(0.1 / 100)  # before the last readout's decay
    for point in np.random.default_rng(0).choice(len(scan), 3, replace=False):
        assert 2 * abs(alone(scan[point], "full") - p_e[point]) < 2e-3


def test_post_selection_assignment_errors_and_shot_noise(device1):
    def gates(theta):
        return [ecd.Rotation(theta), ecd.Measure(keep="g"), ecd.Rotation("pi/3"), ecd.Measure()]

    device = device1.replace(readout={"measure_ns": 100, "error_g": 0.02, "error_e": 0.1})
    prediction = ecd.predict(ecd.compile_scan(ecd.Scan(gates, {"theta": [0, "pi/2"]}), device))
    in_g, in_e = np.array([0.98, 0.49]), np.array([0, 0.05])
    excited = (0.25 * in_g + 0.75 * in_e) / (in_g + in_e)
    assert np.allclose(prediction.kept, in_g + in_e, atol=1e-4)
    assert np.allclose(prediction.p_e, 0.9 * excited + 0.02 * (1 - excited), atol=3e-4)
    runs = [prediction.with_shots(1000, seed) for seed in range(400)]
    spread = np.sqrt(prediction.p_e * (1 - prediction.p_e) / (1000 * prediction.kept))
    assert np.allclose(np.std([run.p_e for run in runs], axis=0), spread, rtol=0.12)
    assert np.allclose(np.mean([run.shots for run in runs], axis=0), [980, 540], atol=3)


def test_a_state_too_large_for_an_observable_is_played_point_by_point():
    far = ecd.Scan(lambda t: [ecd.Displace(20), ecd.Rotation(t)], {"t": [1, 2]})
    scan = ecd.compile_scan(far, "device1", lossless=True)
    assert np.allclose(ecd.predict(scan).p_e, [alone(point) for point in scan], atol=1e-6)


def test_an_out_and_back_gets_room_for_what_chi_does_meanwhile():
    def gates(phi):
        out = [ecd.Rotation("pi/2"), ecd.Displace(12), ecd.Wait(2000)]
        return [
            *out,
            ecd.Rotation("pi"),
            ecd.Wait(2000),
            ecd.Displace(-12),
            ecd.Rotation("pi/2", phi),
        ]

    late = ecd.Scan(
        lambda theta, phi: [ecd.VirtualZ(theta), *gates(phi)], {"theta": [0, 1], "phi": [1]}
    )
    scan = ecd.compile_scan(late, "device1", lossless=True)
    assert (
        abs(ecd.predict(scan).p_e[0] - alone(scan[0])) < 4e-4 and abs(alone(scan[0]) - 0.5) > 0.05
    )


def louder(schedule, gain):
    return dataclasses.replace(schedule, resonator=schedule.resonator * gain)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", [None, {"full_scale_mhz": 800}, {"unit_displacement_amplitude": 0.015}]
)
def test_one_pass_corrects_a_gain_that_is_3_percent_off(device1, line, tmp_path):
    """The lab is simulated without trims: it plays every point alone, 3% too strongly."""
    awg = line and ecd.AWG(resonator=line, qubit={"full_scale_mhz": 250})
    scan = ecd.compile_scan(ecd.calibration_scan("gain", points=11), device1, awg=awg)
    p_e = np.array([alone(louder(point, 1.03)) for point in scan])
    counts = np.random.default_rng(1).binomial(1000, 0.03 + 0.9 * p_e)
    correction = ecd.fit_calibration(scan, counts / 1000)
    assert abs(correction.values["resonator_gain"] - 1.03) < 3 * correction.errors["resonator_gain"]

    correction.save(file := tmp_path / "corrected.toml")
    fixed = ecd.compile([ecd.ECD(2.5066)], device1 if awg else file, awg=awg and file)
    gain = 1.03
    if awg:  # the lab gets DAC codes, for which the new profile has another scale
        old, new = (full_scale_hz(profile, device1, "resonator") for profile in (awg, fixed.awg))
        gain *= old / new
    before = louder(ecd.compile([ecd.ECD(2.5066)], device1, awg=awg), 1.03)
    after = dataclasses.replace(louder(fixed, gain), device=device1)
    assert ecd.simulate(before).infidelity > 7e-4 and ecd.simulate(after).infidelity < 2e-4


@pytest.mark.slow
def test_the_ecds_calibration_makes_up_for_a_wrong_chi_and_kappa(device1):
    lab = device1.replace(resonator={"coupling_mhz": 6.329 * 1.015, "kappa_khz": 8})
    scan = ecd.compile_scan(ecd.calibration_scan("ecd", points=11), device1)
    correction = ecd.fit_calibration(scan, ecd.predict(scan, device=lab).with_shots(4000).table())

    def error(device):
        schedule = dataclasses.replace(ecd.compile([ecd.ECD(2.5066)], device), device=lab)
        return ecd.simulate(schedule, model="effective").infidelity

    assert error(device1) > 2e-3 and error(correction.device) < 2e-4
    assert correction.values["ecd_beta_gain"] == pytest.approx(1.03, abs=0.006)
    assert len(correction.plot().axes) == 2


@pytest.fixture(scope="module")
def loop():
    scan = ecd.compile_scan(ecd.calibration_scan("gain", beta=1, points=11), "device1")
    phases = -2 * scan.values["alpha"] - np.pi / 2 * scan.values["part"]
    return scan, (1 - np.cos(phases)) / 2


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p: 1 - p, "probability of g"),
        (lambda p: np.random.default_rng(0).permutation(p), "does not follow this scan"),
        (lambda p: 1000 * p, "Divide counts"),
        (lambda p: p * np.nan, "p_e for 0 points"),
        (lambda p: {"p_e": p[1:]}, "21 rows"),
        (lambda p: {"point": np.arange(1, 23), "p_e": p}, "from 0 to 21"),
        (lambda p: {"alpha": np.zeros(22), "p_e": p}, "in the scan it has -4"),
    ],
)
def test_data_that_cannot_be_this_scans_is_refused(loop, spoil, words):
    scan, p_e = loop
    with pytest.raises(ecd.InputError, match=words):
        ecd.fit_calibration(scan, spoil(p_e))


def ramsey(waits_ns, device):
    half = ecd.Rotation("pi/2")
    scan = ecd.Scan(lambda t: [half, ecd.Wait(t), half, ecd.Measure()], {"t": waits_ns})
    return ecd.compile_scan(scan, device)


def test_a_point_does_not_depend_on_its_padding(device1):
    qubit = {"t1_us": 20, "t2_us": 30, "thermal_population": 0.1}
    device = device1.replace(qubit=qubit, readout={"measure_ns": 20})
    waits_ns = np.array([0, 10_000, 30_000])
    scan = ramsey(waits_ns, device)
    signal = 2 * ecd.predict(scan).p_e - 1
    assert signal / signal[0] == pytest.approx(np.exp(-waits_ns / 30e3), abs=2e-3)
    fewer = ramsey(waits_ns[:2], device)
    assert ecd.predict(fewer).p_e == pytest.approx((signal[:2] + 1) / 2, abs=1e-5)

    padded, bare = scan[0], ramsey([0], device)[0]
    reports = [ecd.verify(s, model="effective", state="coherent:1") for s in (padded, bare)]
    assert padded.duration_ns > 30_000 > 100 * bare.duration_ns
    assert reports[0].total_infidelity == pytest.approx(reports[1].total_infidelity, rel=1e-3)
    assert reports[0].budget == pytest.approx(reports[1].budget, rel=1e-2, abs=1e-7)
    in_e = ecd.simulate_rounds(padded).probabilities[0, 1]
    assert in_e == pytest.approx((signal[0] + 1) / 2, abs=1e-4)


def test_a_long_wait_beside_the_origin_needs_few_fock_states(monkeypatch):
    device = ecd.load_device("transmon").lossless().replace(resonator={"t1_us": 400})
    half, sizes = ecd.Rotation("pi/2"), []
    gates = [half, ecd.ECD(0.3j), half]
    scan = ecd.Scan(lambda t: [ecd.Displace(2), ecd.Wait(t, "g"), *gates], {"t": [0, 100_000]})
    room = playing._room
    monkeypatch.setattr(playing, "_room", lambda *given: sizes.append(room(*given)) or sizes[-1])
    p_e = ecd.predict(ecd.compile_scan(scan, device)).p_e
    # C(β) of the coherent state that loss leaves. Kerr turns the later one a little.
    alphas = 2 * np.exp(-np.array([0, 100]) / 800)
    assert np.abs(1 - 2 * p_e) == pytest.approx(np.exp(-0.045) * np.cos(0.6 * alphas), abs=5e-3)
    assert 0 < max(sizes) < 60


def test_a_gain_that_is_far_off_is_fitted(loop):
    scan, _ = loop
    p_e = ecd.predict(scan, device=scan.device.replace(trims={"resonator_gain": 0.75})).p_e
    correction = ecd.fit_calibration(scan, 0.05 + 0.85 * p_e)
    assert correction.values["resonator_gain"] == pytest.approx(0.75, abs=1e-3)
    assert not correction.notes


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0.75, 0.4])
def test_a_lab_without_trims_shows_its_gain_even_past_the_limit(device1, gain):
    scan = ecd.compile_scan(ecd.calibration_scan("gain", beta=1.5, points=15), device1)
    p_e = [alone(louder(point, gain)) for point in scan]
    if gain < 0.5:
        with pytest.raises(ecd.InputError, match=r"about 0.(38|39|40), but must be from 0.5 to 2"):
            ecd.fit_calibration(scan, p_e)
    else:
        found = ecd.fit_calibration(scan, p_e).values["resonator_gain"]
        assert found == pytest.approx(gain, abs=1e-3)


@pytest.mark.slow
def test_a_scan_too_coarse_to_tell_two_gains_apart_says_so():
    """Its αβ moves in steps of 1.2, so the gain's square shows modulo 2π/2.4: 1 or 1.90²."""
    coarse = ecd.compile_scan(ecd.calibration_scan("gain", points=11), "device1")
    (note,) = ecd.fit_calibration(coarse, ecd.predict(coarse).p_e).notes
    assert "resonator_gain = 1.90 would give" in note


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "trims"),
    [
        ("gain", {"resonator_gain": 0.5}),
        ("gain", {"resonator_gain": 2}),
        ("ecd", {"ecd_beta_gain": 0.5, "ecd_phase_per_beta2_rad": -8, "ecd_phase_rad": 0.6}),
        ("ecd", {"ecd_beta_gain": 2, "ecd_phase_per_beta2_rad": 1}),
    ],
)
def test_the_ends_of_the_trims_ranges_are_fitted(device1, kind, trims):
    scan = ecd.compile_scan(ecd.calibration_scan(kind, beta=1.2, points=15), device1)
    measured = ecd.predict(scan, device=device1.replace(trims=trims)).with_shots(2000)
    correction = ecd.fit_calibration(scan, measured.table())
    for name, value in trims.items():
        assert abs(correction.values[name] - value) < 4 * correction.errors[name] < 0.1


@pytest.mark.slow
def test_the_probability_of_g_is_not_taken_for_a_phase_of_the_ecd():
    scan = ecd.compile_scan(ecd.calibration_scan("ecd", beta=1, points=11), "device1")
    with pytest.raises(ecd.InputError, match="probability of g"):
        ecd.fit_calibration(scan, 1 - ecd.predict(scan).p_e)


@pytest.mark.slow
def test_a_calibration_with_few_shots_is_fitted(loop, tmp_path):
    ecd.predict(loop[0]).with_shots(3).save(tmp_path / "few.csv")
    correction = ecd.fit_calibration(loop[0], tmp_path / "few.csv")
    assert abs(correction.values["resonator_gain"] - 1) < 3 * correction.errors["resonator_gain"]


def test_a_prediction_that_keeps_few_shots_can_be_reconstructed(device1, tmp_path):
    rare = ecd.tomography([ecd.Rotation(0.284)], extent=1.5, points=11, postselect="e")
    prediction = ecd.predict(ecd.compile_scan(rare, device1.replace(readout={"measure_ns": 100})))
    assert prediction.kept == pytest.approx(0.02, abs=1e-3)
    for seed in range(3):
        run = prediction.with_shots(100, seed)
        assert (run.shots.reshape(-1, 2).sum(axis=1) == 1).any()  # one part has none
        run.save(tmp_path / "few.csv")
        found = ecd.reconstruct(tmp_path / "few.csv", "vacuum")
        assert not found.passed and "more shots" in found.doubts[0]
        assert 1 - found.fidelity < 2 * found.fidelity_error
    with pytest.raises(ecd.InputError, match="Take more shots"):
        ecd.reconstruct(run.table() | {"re": np.tile([1, -1], 61)[1:], "im": np.zeros(121)})
