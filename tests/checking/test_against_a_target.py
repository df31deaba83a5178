import re

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd
from ecdcompiler.checking.fock_cutoff import cutoff_note
from ecdcompiler.checking.target_error import orientation_note
from ecdcompiler.physics.ideal import apply_gates
from ecdcompiler.physics.kets import Kets
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.plotting.states import characteristic, wigner_maps

# Leaves an even cat beside g, and an odd one beside e.
CATS = [ecd.Rotation("pi/2", "pi/2"), ecd.ECD(2), ecd.Rotation("pi/2", "-pi/2")]
EVEN = (1 + np.exp(-2)) / 2


def checked(gates, device, target, lossless=False, **options):
    schedule = ecd.compile(gates, device, lossless=lossless)
    return ecd.verify(schedule, model="effective", target=target, **options)


def test_the_qubit_is_traced_out_and_then_post_selected(device1):
    report = checked(CATS, device1, "cat:1", lossless=True)
    assert report.passed and report.target_infidelity == pytest.approx(1 - EVEN, abs=2e-3)
    assert report.target.budget["circuit"] == pytest.approx(1 - EVEN)
    assert report.target.probability_g == pytest.approx(EVEN, abs=2e-3)
    assert report.target.postselected_fidelity == pytest.approx(1, abs=1e-4)
    assert str(report).startswith("Target error")


def test_nothing_is_fitted(device1):
    errors = [checked([ecd.Displace(0.5j)], device1, f"coherent:{a}") for a in ("0.5j", "-0.5j")]
    assert [e.target_infidelity for e in errors] == pytest.approx([0, 1 - np.exp(-1)], abs=1e-3)


def test_the_error_is_that_of_the_simulated_state_and_its_parts_add_up(device1):
    device = device1.replace(qubit={"t1_us": 20, "t2_us": 10})
    report = checked(CATS, device, "cat:1")
    final = ecd.simulate(report.schedule, model="effective", qubit="g", dissipation=True).states[0]
    resonator = final.ptrace(1)
    cat = sum(qutip.coherent(resonator.shape[0], a, method="analytic") for a in (1, -1)).unit()
    assert report.target_infidelity == pytest.approx(1 - qutip.expect(resonator, cat), abs=1e-6)
    budget = report.to_dict()["target_budget"]
    assert list(budget) == ["circuit", "control", "photon_loss", "qubit_decay", "qubit_dephasing"]
    assert sum(budget.values()) == pytest.approx(report.target_infidelity)


def test_a_fock_state_decays_as_it_should(device1):
    report = checked([ecd.Wait(500, qubit="g")], device1, ecd.Target("fock:3", start="fock:3"))
    exposure = 3 * 2 * np.pi * 6.37e-6 * report.duration_ns
    assert report.target.budget["photon_loss"] == pytest.approx(-np.expm1(-exposure), rel=2e-3)
    assert report.inputs.startswith("the starts of")


@pytest.mark.parametrize(("gate", "error"), [("s", 0), ("i", 1 / 3), ("x", 2 / 3)])
def test_a_map_is_judged_by_its_average_fidelity(device1, gate, error):
    target = ecd.Target("fock:0,1", gate=gate)
    report = checked([ecd.ResonatorPhase("pi/2")], device1, target, lossless=True)
    assert report.target_infidelity == pytest.approx(error, abs=3e-4)


def test_a_program_may_keep_an_outcome(device1):
    device = device1.lossless().replace(readout={"measure_ns": 100, "reset_ns": 200})
    assert checked([*CATS, ecd.Measure(keep="e")], device, "cat:1:odd").target_infidelity < 1e-3


def test_without_its_decoherence_there_is_no_figure(device1):
    report = checked(CATS, device1, "cat:1", dissipation=False)
    assert report.target_infidelity is None and "without decoherence" in str(report)


def test_the_waveform_file_keeps_the_target_and_the_figure(device1, tmp_path):
    ket = np.array([0.6, 0.8j])
    schedule = ecd.compile([ecd.Displace(0.5j)], device1, target=ket)
    error = ecd.verify(schedule, model="effective").target_infidelity
    schedule.save(tmp_path / "out.npz")
    loaded = ecd.load_schedule(tmp_path / "out.npz")
    assert loaded.program.target == ecd.Target(ket) and loaded.check["target_infidelity"] == error


def test_a_list_that_leans_on_its_cut_is_named():
    """In two levels, D(α) is a rotation, and D(π/2) makes Fock 1 exactly."""
    kets = target_kets("fock:1")
    note = cutoff_note([ecd.Displace(np.pi / 2)], kets)
    assert "1.000 in 2 levels, but 0.209 with no cut" in note
    assert cutoff_note([ecd.Displace(0.3)], kets) is None
    assert cutoff_note([ecd.Displace(1)], target_kets("coherent:1.2")) is None


def test_the_check_finds_out_an_optimiser_that_had_five_levels(device1):
    betas, phis, thetas = (
        [(0.1 - 4.9j), (-2.27 + 2.96j), (-0.43 + 3.79j)],
        [-0.69, 1.44, 0.91],
        [-1.69, -0.41, 0.21],
    )
    g, e = np.eye(5)[0], np.zeros(5)
    for beta, phi, theta in zip(betas, phis, thetas, strict=True):
        stay, flip = np.cos(theta / 2), -1j * np.sin(theta / 2) * np.exp(1j * phi)
        move = qutip.displace(5, beta / 2).full()
        g, e = move.conj().T @ (flip * g + stay * e), move @ (stay * g - flip.conjugate() * e)
    score = abs(g[4]) ** 2 + abs(e[4]) ** 2
    program = ecd.Program.from_layers(betas, phis=phis, thetas=thetas)
    report = checked(program, device1, "fock:4", lossless=True)
    assert score > 0.95 and report.target_infidelity > 0.3
    assert any(f"score {score:.3f} in 5 levels" in note for note in report.notes)


def test_the_drawn_characteristic_function_has_the_right_signs():
    alphas, (wigner,) = wigner_maps(qutip.coherent_dm(25, 0.7 - 0.3j))
    betas = np.array([-1, 0.4])
    grid = betas + 1j * betas[:, None]
    exact = np.exp(-(abs(grid) ** 2) / 2 + 2j * (grid * (0.7 + 0.3j)).imag)
    assert np.allclose(characteristic(alphas, wigner, betas), exact, atol=1e-3)


def test_the_level_in_which_the_gates_end_is_post_selected(device1):
    report = checked([ecd.ECD(2)], device1.replace(qubit={"t1_us": 5}), "coherent:1")
    final = ecd.simulate(report.schedule, model="effective", qubit="g", dissipation=True).states[0]
    fock, figures = final.dims[0][1], report.to_dict()
    in_g, in_e = final.ptrace(0).diag().real
    wanted = qutip.basis(2, 1) & qutip.coherent(fock, 1, method="analytic")
    kept = qutip.expect(final, wanted) / in_e
    assert figures["postselected_fidelity"] == pytest.approx(kept, abs=1e-5) and kept > 0.97
    assert figures["probability_g"] == pytest.approx(in_g, abs=1e-5) and 0.01 < in_g < 0.1
    assert figures["postselected_probability"] == pytest.approx(in_e, abs=1e-5)
    assert figures["postselected_level"] == "e" and "Post-selecting e" in str(report)


@pytest.mark.parametrize(
    ("gates", "target", "level", "fidelity"),
    [
        (CATS, "cat:1:odd", "e", 1),
        ([*CATS, ecd.Rotation("pi")], "cat:1:odd", "g", 1),
        ([ecd.Rotation("pi")], "fock:1", "e", 0),
    ],
)
def test_a_heralded_state_is_kept_in_its_own_level(device1, gates, target, level, fidelity):
    error = checked(gates, device1, target, lossless=True).target
    assert error.postselected_fidelity == pytest.approx(fidelity, abs=1e-3)
    assert error.postselected_level == level


@pytest.mark.slow
@pytest.mark.parametrize("photons", [1, 2, 3])
def test_published_lists_gain_from_post_selection(device1, published, photons):
    gates = ecd.load_program(published / "gate-lists" / f"fock_{photons}_F_99.npz")
    error = checked(gates, device1, f"fock:{photons}", lossless=True).target
    assert error.postselected_fidelity > 0.98 and error.postselected_probability > 0.98


def test_a_target_with_the_other_sign_of_y_gets_a_note(device1):
    gates = [ecd.ResonatorPhase("-pi/2")]
    right, wrong = (
        checked(gates, device1, ecd.Target(f"fock:0,1:{y}", start="fock:0,1:+x"), lossless=True)
        for y in ("-y", "+y")
    )
    assert right.target_infidelity < 1e-3 and not any("target" in note for note in right.notes)
    assert wrong.target_infidelity > 0.99
    assert "turned by 180°, or its mirror image, would have a fidelity of 1.00" in str(wrong)


@pytest.mark.parametrize(
    ("gates", "target", "words"),
    [
        ([ecd.Displace(1j)], "coherent:1", "turned by 90° .* resonator_phase of -1.57 rad"),
        ([ecd.Displace(1j), ecd.ResonatorPhase(-1.57)], "coherent:1", "^None$"),
        ([ecd.Displace(2.5j)], "coherent:1", "^None$"),
        ([ecd.Displace(500)], "fock:1", "^None$"),
        ([ecd.ResonatorPhase("-pi/2")], ecd.Target("fock:0,1", gate="s"), "or its mirror image"),
        ([], ecd.Target([0.6, 0.48, 0.64j], start=[0.6, 0.48, -0.64j]), "mirror image would.*1.00"),
    ],
)
def test_the_note_names_the_turn_or_the_mirror(gates, target, words):
    kets = target_kets(target)
    assert re.search(words, str(orientation_note(kets, apply_gates(gates, Kets(kets.starts)))))
