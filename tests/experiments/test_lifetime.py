"""The sBs protocol, and the logical lifetime under it."""

import itertools
import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import qutip
from experiments import ideal_sbs
from pytest import approx

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.experiments.gkp.decay import Decay, logical_rates, paulis
from ecdcompiler.experiments.gkp.lifetime import _highest_alpha, fock_rate
from ecdcompiler.experiments.gkp.protocol import protocol_of
from ecdcompiler.experiments.gkp.round_search import tuned
from ecdcompiler.noise.model import Jump, NoiseModel
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.states import gkp_words
from ecdcompiler.progress import quiet

SIVAK = ecd.load_device("sivak")
READOUT = {"measure_ns": 1400, "reset_ns": 2400}
SMALL_CODE = "gkp:0.42"  # few Fock states, and so quick


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_the_pauli_frame_keeps_every_logical_expectation(dimension):
    fock, protocol = 110, protocol_of("gkp:0.3", dimension=dimension)
    logical = np.random.default_rng(0).normal(size=(dimension, 2)) @ [1, 1j]
    start = qutip.Qobj(logical @ resized(gkp_words(0.3, dimension), fock)).unit().proj()
    gates = ecd.ideal_unitary(protocol.gates()[:-1], fock).full().reshape(2, fock, 2, fock)
    kraus, state, unit = gates[:, :, 0], start.full(), math.sqrt(math.pi / dimension)
    gammas = unit, 1j * unit, (1 + 1j) * unit
    first = [qutip.expect(qutip.displace(fock, gamma), start) for gamma in gammas]
    steps = zip(itertools.cycle(protocol.turns), itertools.islice(protocol.frames(), 1, 5))
    for turn, frame in steps:
        turned = np.exp(1j * turn * np.arange(fock))[:, None] * kraus
        state = (turned @ state @ turned.conj().transpose(0, 2, 1)).sum(axis=0)
        for gamma, expected in zip(gammas, first, strict=True):
            read = qutip.displace(fock, gamma * np.exp(1j * frame.turn_rad)).full()
            assert frame.phase(gamma) * np.trace(read @ state) == approx(expected, abs=0.01)


@pytest.mark.parametrize(("dimension", "rounds"), [(2, 1), (2, 7), (3, 2), (3, 9)])
def test_a_program_has_the_rounds_that_were_asked_for(dimension, rounds):
    gates = ecd.sbs_program("gkp:0.3", rounds, dimension=dimension).unrolled()
    assert sum(isinstance(gate, ecd.Reset) for gate in gates) == rounds


def test_the_example_file_is_the_ready_protocol():
    typed = ecd.load_program(Path(__file__).parents[2] / "examples" / "sbs_rounds.json")
    ready = ecd.sbs_program("gkp:0.34", 300)
    for one, other in zip(typed.gates[0].gates, ready.gates[0].gates, strict=True):
        assert dict(one) == approx(dict(other), abs=1e-5)


@pytest.mark.parametrize("dimension", range(2, 9))
def test_every_pauli_is_counted_once(dimension):
    assert sum(paulis(dimension).values()) == dimension**2 - 1


@pytest.mark.parametrize("dimension", [2, 4])
def test_the_fock_encoding_decays_as_qutips_channel_does(dimension):
    noise = NoiseModel((Jump("a", 2.3e-3), Jump("a†", 3e-4), Jump("a†a", 1e-3)), chi_hz=1e4)
    a = qutip.destroy(dimension + 1)
    jumps = [2.3e-3**0.5 * a, 3e-4**0.5 * a.dag(), 1e-3**0.5 * a.dag() @ a]
    diagonal = qutip.liouvillian(None, jumps).diag().reshape(dimension + 1, -1)
    expected = -diagonal[:dimension, :dimension].sum().real / (dimension**2 - 1)
    assert fock_rate(noise, dimension) == approx(expected)


def test_the_fock_qubit_has_the_stated_t1_and_t2():
    rate = fock_rate(calibrated_device(SIVAK).noise, 2)
    assert 1e3 * rate == approx((1 / 606 + 2 / 980) / 3)


def test_the_shipped_device_has_the_published_hamiltonian():
    n = np.arange(0, 400, 50)
    energy = lambda n, z: (46.5e3 * n / 2 + 5.8 * n**2 / 4) * z - 4.8 * n**2 / 2  # noqa: E731
    published = np.array([energy(n + 1, z) - energy(n, z) for z in (1, -1)])
    ours = calibrated_device(SIVAK).dispersion.frequencies_hz(n)
    assert ours - ours[0, 0] == approx(published - published[0, 0], abs=0.1)


def test_the_search_finds_a_known_optimum_and_steps_around_refusals():
    def rate(protocol, alpha):
        if alpha > 31:
            raise ecd.InputError("unsafe")
        first, last = protocol.small_amplitudes
        misses = np.log([protocol.delta / 0.3, last / first / 1.5, alpha / 15])
        return math.exp(misses**2 @ [20, 2, 2])

    protocol, alpha = tuned(protocol_of("gkp:0.36"), 30, rate, quiet)
    assert rate(protocol, alpha) < 1.03


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--device", "device1", "--code", "gkp:0.34"], "reset_ns"),
        (["--device", "sivak", "--code", "fock:1"], "not a GKP code"),
        (["--device", "sivak", "--code", "gkp:0.34:+z"], "not a GKP code"),
        (["--device", "sivak", "--code", "gkp:7"], "Δ must be"),
        (["--device", "sivak", "--code", "gkp:0.34", "--dimension", 1], "dimension = 1"),
        (["--device", "sivak", "--code", "gkp:0.34", "--wait-ns", -1], "wait_ns = -1"),
        (["--device", "sivak", "--code", "gkp:0.34", "-o", "r.json", "--rounds", 0], "rounds = 0"),
    ],
)
def test_a_bad_request_is_refused(cli, arguments, message):
    outcome = cli("lifetime", *arguments)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


@pytest.mark.slow
def test_the_ideal_gates_figures_are_those_of_the_manual():
    figures = ideal_sbs.from_the_vacuum(0.34, after=(8, 200))
    assert figures[8] == approx((4.175, 0.5312, 0.8551), rel=2e-4)
    assert figures[200] == approx((4.270, 0.7142, 0.9989), rel=2e-4)
    in_rounds, probability_g = ideal_sbs.lifetimes(0.34, kappa_t=0.00807)
    assert in_rounds == approx({"x": 3126, "y": 1565, "z": 3126}, abs=0.5)
    assert probability_g == approx(0.956, abs=5e-4)


@pytest.mark.slow
def test_compiled_rounds_give_the_ideal_gates_figures(device1):
    schedule = ecd.compile(
        ecd.sbs_program("gkp:0.34", 200), device1.replace(readout=READOUT), lossless=True
    )
    stabiliser = {"S": qutip.displace(200, math.sqrt(2 * math.pi))}
    history = ecd.simulate_rounds(schedule, observables=stabiliser)
    for k, figures in ideal_sbs.from_the_vacuum(0.34, after=(2, 8, 200)).items():
        ours = (
            history.photons[k],
            history.expectations["S"][k].real,
            history.probabilities[k - 1, 0],
        )
        assert ours == approx(figures, rel=0.01)


@pytest.mark.slow
def test_photon_loss_alone_gives_nearly_the_ideal_gates_lifetimes():
    device = SIVAK.lossless().replace(
        qubit={"pulse": {"sigma_ns": 6}},
        resonator={"kappa_khz": None, "t1_us": 610, "pulse": {"sigma_ns": 6}},
        dispersion={"chi_prime_hz": 0, "kerr_hz": 0},
        readout=READOUT,
    )
    found = ecd.lifetime(device, "gkp:0.34", wait_ns=1828, budget=False)
    assert found.round_ns / 610e3 == approx(0.00807, rel=0.01)
    in_rounds = {name: 1e3 * us / found.round_ns for name, us in found.lifetimes_us.items()}
    ideal, probability_g = ideal_sbs.lifetimes(0.34, kappa_t=0.00807)
    assert in_rounds == approx(ideal, rel=0.2)
    assert found.probability_g == approx(probability_g, abs=0.002)


@pytest.mark.slow
def test_the_lifetime_is_that_of_a_code_state_under_the_program_that_it_gives():
    found = ecd.lifetime(SIVAK, SMALL_CODE, dimension=3, alpha=10, budget=False)
    schedule = ecd.compile(found.program(48), SIVAK, alpha=found.alpha)
    word = qutip.Qobj(gkp_words(0.42, 3)[0, :56]).unit()
    logical_z = {"Z": qutip.displace(200, 1j * math.sqrt(math.pi / 3))}
    history = ecd.simulate_rounds(schedule, state=word, observables=logical_z, fock=72)
    signal, times_us = history.expectations["Z"].real, history.times_ns / 1e3
    lifetime_us = (times_us[-1] - times_us[6]) / math.log(signal[6] / signal[-1])
    assert found.lifetimes_us["z"] == approx(lifetime_us, rel=0.03)


@pytest.mark.slow
def test_the_command_names_the_limit_and_its_budget_is_that_of_a_better_device(cli, tmp_path):
    device = SIVAK.replace(
        qubit={"t1_us": 20, "t2_us": None, "t2_ramsey_us": None}, resonator={"t2_us": None}
    )
    device.save(path := tmp_path / "chip.toml")
    files = "--plot", tmp_path / "decay.png", "-o", tmp_path / "rounds.json"
    outcome = cli("lifetime", "--device", path, "--code", SMALL_CODE, "--json", *files)
    found = json.loads(outcome.out)
    assert found["limit"] == "qubit.t1_us" and (tmp_path / "decay.png").stat().st_size
    assert found["gain"] == approx(found["lifetime_us"] / found["fock_lifetime_us"])
    assert ecd.load_program(tmp_path / "rounds.json") == ecd.sbs_program(SMALL_CODE, 300)
    better = device.replace(qubit={"t1_us": None, "thermal_population": None})
    without = ecd.lifetime(better, SMALL_CODE, budget=False)
    assert found["budget_us"]["qubit.t1_us"] == approx(without.lifetime_us, rel=0.03)


@pytest.mark.slow
def test_a_sweep_varies_the_lifetime():
    vary = {"alpha": [8, 900], "delta": [0.42]}
    with ThreadPoolExecutor(1) as executor:
        table = ecd.sweep("gkp:0.3", SIVAK, vary, executor=executor)
    alone = ecd.lifetime(SIVAK, SMALL_CODE, alpha=8, budget=False)
    assert [row["status"] for row in table.rows] == ["ok", "failed"]
    assert table["gain"][0, 0] == approx(alone.gain) and "Longest lifetime_us" in str(table)


def test_an_empty_resonator_has_no_lifetime_and_no_gain(device1):
    device = device1.replace(readout={"measure_ns": 1400, "reset_ns": 2400})
    found = ecd.lifetime(device, "gkp:0.5", wait_ns=1_000_000, budget=False)
    assert found.photons < 0.01 and found.gain is None and math.isnan(found.lifetime_us)
    figures = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert figures["lifetimes_us"] == dict.fromkeys("xyz") and figures["gain"] is None
    assert "unresolved" in repr(found) and "nan" not in str(found)
    assert "X, unresolved" in [text.get_text() for text in found.plot().axes[0].get_legend().texts]


@pytest.mark.parametrize(("ratio", "possible"), [(0.5, True), (1.99, True), (2.76, False)])
def test_a_pauli_channel_lets_x_squared_decay_at_most_twice_as_fast_as_x(ratio, possible):
    along = {0: 0, 1: 0.01, 2: 0.01 * ratio}
    decays = {(a, b): Decay([], [], along[abs(a)] + along[abs(b)], True) for a, b in paulis(4)}
    assert np.isfinite(list(logical_rates(decays, 4).values())).tolist() == [possible] * 9


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [3, 4])
def test_device_1_does_not_hold_a_qudit(device1, dimension):
    device = device1.replace(readout={"measure_ns": 1400, "reset_ns": 2400}, qubit={"t1_us": 100})
    found = ecd.lifetime(device, "gkp:0.34", dimension=dimension, budget=False)
    assert np.isnan(list(found.lifetimes_us.values())).all() and found.gain is None


@pytest.mark.slow
def test_a_logical_rotation_does_not_leave_the_budget_unresolved():
    budget = ecd.lifetime("sivak", "gkp:0.34").budget_us  # at whose α the pulses turn the code
    assert budget["all decoherence"] > 10 * budget["resonator.t2_us"] > 0


def stabilised_signal(found, device, rounds):
    """Z by `simulate_rounds`, at whole turns of the Pauli frame."""
    schedule = ecd.compile(found.program(rounds), device, alpha=found.alpha)
    logical_z = {"Z": qutip.displace(200, 1j * math.sqrt(math.pi / 2))}
    history = ecd.simulate_rounds(
        schedule, state=f"{SMALL_CODE}:+z", observables=logical_z, fock=56
    )
    return history.times_ns[::4] / 1e3, history.expectations["Z"].real[::4]


@pytest.mark.slow
@pytest.mark.parametrize("noise", [{"static_khz": 0.25}, {"pink_khz": 0.09}])
def test_slow_noise_shortens_the_lifetime_as_it_does_the_rounds_signal(noise):
    quiet = SIVAK.replace(qubit={"t2_ramsey_us": None}, resonator={"t2_us": None})
    noisy = quiet.replace(resonator={"noise": noise})
    found = ecd.lifetime(noisy, SMALL_CODE, alpha=15)
    times_us, signal = stabilised_signal(found, noisy, 184)
    lifetime_us = (times_us[-1] - times_us[23]) / math.log(signal[23] / signal[-1])
    assert found.lifetimes_us["z"] == approx(lifetime_us, rel=0.02)
    without = ecd.lifetime(quiet, SMALL_CODE, alpha=15, budget=False).lifetime_us
    assert found.lifetime_us < 0.9 * without
    assert found.budget_us[f"resonator.noise.{next(iter(noise))}"] == approx(without, rel=0.01)


@pytest.mark.slow
def test_the_floor_that_the_note_names_halves_the_lifetime():
    found = ecd.lifetime(SIVAK, SMALL_CODE, alpha=15)
    (note,) = (note for note in found.notes if "would double" in note)
    floored = SIVAK.replace(
        resonator={"noise": {"white_us": float(note.split("= ")[1].split()[0])}}
    )
    halved = ecd.lifetime(floored, SMALL_CODE, alpha=15, budget=False)
    assert halved.lifetime_us == approx(found.lifetime_us / 2, rel=0.07)


@pytest.mark.parametrize(
    ("changes", "highest", "words"),
    [
        ({}, 12, "states nothing"),
        ({"qubit": {"t1_under_photons": {"photons": [400], "t1_us": [200]}}}, 20, "ends at 400"),
        ({"resonator": {"noise": {"white_us": 1e6}}}, math.inf, ""),
    ],
)
def test_the_tuning_raises_alpha_only_as_far_as_its_cost_is_known(changes, highest, words):
    cap, why = _highest_alpha(calibrated_device(SIVAK.replace(**changes)), 12)
    _, alpha = tuned(protocol_of("gkp:0.36"), 12, lambda _, alpha: 1 / alpha, quiet, cap)
    assert words in why and (alpha == approx(highest) or alpha > 50 < highest)
