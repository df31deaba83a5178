import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import qutip

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.compiler.options import Options
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.synthesis import grid
from ecdcompiler.synthesis.costs import Costs

QUICK = {"lossless": True, "starts": 32}


def fidelity_in_g(program):
    kets = target_kets(program.target)
    fock = max(kets.starts.shape[-1], kets.finals.shape[-1])
    images = (
        ecd.ideal_unitary(program, fock).full() @ resized(kets.starts, fock).reshape(-1, 2 * fock).T
    )
    return abs(np.vdot(resized(kets.finals, fock).T, images[:fock]) / len(kets.finals)) ** 2


def simulated(program, device, model="effective"):
    report = ecd.verify(ecd.compile(program, device), model=model)
    assert report.passed
    return report.target_infidelity


@pytest.mark.parametrize(
    ("target", "fidelity", "most_layers"),
    [
        *((f"fock:{n}", 0.99, n + 3) for n in range(1, 6)),
        ("squeezed:10dB", 0.99, 6),
        pytest.param("gkp:0.306:+z", 0.98, 9, marks=pytest.mark.slow),
        ("fock:0,1:+y", 0.99999, 8),
        (ecd.Target("fock:0,1", gate="x"), 0.99, 7),
        pytest.param(ecd.Target("binomial", gate="h"), 0.99, 10, marks=pytest.mark.slow),
        (ecd.Target("fock:0,1", gate="encode"), 0.99, 6),
        (ecd.Target("cat:1.5", start="coherent:2j"), 0.99, 4),
        (qutip.displace(60, 3j) * qutip.basis(60, 1), 0.99, 4),
    ],
    ids=lambda value: str(value)[:24],
)
def test_without_decoherence_it_reaches_the_fidelity(device1, target, fidelity, most_layers):
    found = ecd.synthesize(target, device1, lossless=True, fidelity=fidelity)
    assert found.reached and found.layers <= most_layers
    assert fidelity <= found.ideal_fidelity == pytest.approx(fidelity_in_g(found.program), abs=1e-8)


@pytest.mark.parametrize(
    ("target", "gates"),
    [
        ("vacuum", "Wait(0 ns)"),
        ("coherent:0.5j", "D(0+0.5j)"),
        (ecd.Target("coherent:3", start="coherent:2j"), "D(0-2j) D(3)"),
        (ecd.Target("fock:0,1", gate="s"), "Phase(1.5708)"),
    ],
)
def test_a_gate_that_does_nothing_is_left_out(device1, target, gates):
    found = ecd.synthesize(target, device1, **QUICK)
    assert " ".join(map(str, found.program.gates)) == gates


def test_the_prediction_holds_with_every_kind_of_decoherence(device1):
    device = device1.replace(
        resonator={"noise": {"white_us": 4000, "pink_khz": 0.5}, "thermal_population": 0.002},
        qubit={"t1_us": 40, "t2_us": 30, "t2_ramsey_us": 3},
    )
    found = ecd.synthesize("fock:1", device, alpha="auto", layers=3, starts=16)
    assert found.predicted_infidelity == pytest.approx(simulated(found.program, device), rel=0.03)
    # The resonator's dephasing grows with α, so the best α is far under the device's limit.
    assert max(gate.alpha for gate in found.program.gates if gate.gate == "ecd") < 60


def test_the_drive_limit_sets_alpha_and_splits_displacements(device1):
    device = device1.replace(resonator={"max_drive_mhz": 100})
    found = ecd.synthesize("fock:1", device, alpha=100, **QUICK)
    assert "max_drive_mhz" in found.notes[0]
    for program in found.program, ecd.synthesize("coherent:20", device, **QUICK).program:
        assert 80e6 < np.abs(ecd.compile(program, device).resonator).max() <= 100e6


def test_a_seed_fixes_the_circuit_on_any_workers(device1):
    def search(**how):
        return ecd.synthesize("fock:2", device1, lossless=True, **how).program

    with ThreadPoolExecutor(2) as executor:
        assert search(workers=1) == search(workers=3) == search(executor=executor)
    assert search(seed=1) != search()


def test_a_grid_that_is_too_small_is_enlarged(device1, monkeypatch):
    monkeypatch.setattr(grid.Landscape, "first_grid", lambda self: grid.Grid(self, 24))
    found = ecd.synthesize("cat:4", device1, **QUICK)
    assert found.reached and fidelity_in_g(found.program) >= 0.99


def test_a_cut_search_says_so(device1):
    found = ecd.synthesize("fock:5", device1, time_budget_s=1e-6)
    assert found.stopped_by == "time budget" and "time budget" in found.program.notes[0]


def test_ctrl_c_keeps_the_best_so_far(device1, request):
    # A shell's background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def press(task, fraction):
        if task.startswith("Trying 4"):
            signal.raise_signal(signal.SIGINT)

    found = ecd.synthesize("fock:5", device1, progress=press, **QUICK)
    assert (found.stopped_by, found.layers, found.reached) == ("interrupt", 3, False)
    assert 0.5 < found.ideal_fidelity == pytest.approx(fidelity_in_g(found.program))


def test_a_given_list_is_the_result_until_a_better_one_is_found(device1):
    own = ecd.synthesize("fock:2", device1, **QUICK)
    ends_in_e = [*own.program.gates, ecd.Rotation("pi")]
    found = ecd.synthesize("fock:2", device1, initial=ends_in_e, time_budget_s=1e-6, **QUICK)
    assert found.ideal_fidelity >= own.ideal_fidelity - 1e-6
    assert found.initial_infidelity == pytest.approx(own.predicted_infidelity, abs=1e-6)


def test_a_given_list_is_shortened_to_the_limit(device1):
    long = ecd.synthesize("fock:1", device1, layers=7, **QUICK)
    short = ecd.synthesize("fock:1", device1, layers=4, initial=long.program, **QUICK)
    assert (long.layers, short.layers, short.reached) == (7, 4, True)


def test_a_failing_executor_is_reported(device1):
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(ecd.InputError, match=r"lost.*shutdown"):
        ecd.synthesize("fock:1", device1, executor=closed)


@pytest.mark.parametrize(
    ("target", "options", "advice"),
    [
        ("fock:1000", {"lossless": True}, "too large: it spans 1001 Fock states"),
        ("fock:100", {}, "too large for this device.*harmful jumps"),
        ("fock:1", {"alpha": 300}, "beyond the dispersion table"),
        ("fock:1", {"fidelity": 99}, "at most 1"),
        ("fock:1", {"layers": -1}, "at least 0"),
        ("fock:1", {"seed": -1}, "at least 0"),
        ("fock:1", {"workers": 0}, "whole number from 1"),
        ("fock:1", {"initial": [ecd.ECD(1), ecd.Reset()]}, "no readouts"),
        ("fock:1", {"initial": [ecd.ECD(1)] * 61}, "limit of 60"),
    ],
)
def test_a_bad_request_says_what_would_work(device1, target, options, advice):
    with pytest.raises(ecd.InputError, match=advice):
        ecd.synthesize(target, device1, **options)


def test_a_target_past_the_safe_range_is_refused(device1):
    small = ecd.load_device("transmon").replace(dispersion={"max_photons": 400})
    with pytest.raises(ecd.InputError, match=r"too large for this device.*safe range of 20"):
        ecd.synthesize("coherent:19", small, alpha="auto")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "alpha", "limit"),
    [("fock:1", 30, 0.027), ("fock:5", 100, 0.15), ("gkp:0.306:+z", 100, 0.16)],
)
def test_the_error_on_device_1(device1, target, alpha, limit):
    found = ecd.synthesize(target, device1, alpha=alpha)
    error = simulated(found.program, device1, "full")
    assert error <= limit and found.predicted_infidelity == pytest.approx(error, rel=0.02)


@pytest.mark.slow
def test_a_short_t1_gives_a_shorter_circuit_that_is_better_there(device1):
    device = device1.lossless().replace(qubit={"t1_us": 50})
    aware, blind = (ecd.synthesize("fock:4", device, lossless=flag) for flag in (False, True))
    assert aware.duration_ns < blind.duration_ns
    assert simulated(aware.program, device) < 0.8 * simulated(blind.program, device)


@pytest.mark.slow
def test_a_published_list_is_improved(device1, published):
    found = ecd.synthesize("fock:5", device1, initial=published / "gate-lists/fock_5_F_99.npz")
    assert found.initial_infidelity == pytest.approx(0.33, abs=0.01)
    assert found.predicted_infidelity < 0.18


@pytest.mark.slow
def test_a_dask_cluster_finds_the_same_circuit(device1):
    distributed = pytest.importorskip("distributed")
    layout = {"n_workers": 1, "threads_per_worker": 1, "scheduler_kwargs": {"dashboard": False}}
    layout |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**layout) as cluster, distributed.Client(cluster) as client:
        remote = ecd.synthesize("fock:2", device1, executor=client, **QUICK)
    assert remote.program == ecd.synthesize("fock:2", device1, **QUICK).program


@pytest.mark.slow
@pytest.mark.parametrize("target", ["squeezed:10dB", "fock:3", "cat:2"])
@pytest.mark.parametrize("device", ["transmon", "sivak"])
def test_the_chosen_depth_is_the_best_of_its_table_or_a_note_says_why(target, device):
    found = ecd.synthesize(target, device)
    least = min(row["predicted_infidelity"] for row in found.depths)
    assert found.predicted_infidelity < 1.02 * least
    assert (found.predicted_infidelity > least) == ("shows less error" in str(found.notes))


def test_a_search_that_is_cut_short_with_nothing_is_no_success(cli, tmp_path):
    found = ecd.synthesize("fock:5", "device1", time_budget_s=1e-6)
    assert not found.layers and not found.reached and "time_budget_s" in found.notes[-1]
    arguments = "--device", "device1", "--time-budget-s", 1e-6, "-o", tmp_path / "a.json"
    assert cli("synthesize", "fock:5", *arguments).status == 1
    assert ecd.synthesize("coherent:1", "device1", time_budget_s=1e-6).reached


@pytest.mark.parametrize("solved", [False, True])
def test_a_small_gate_gets_a_small_alpha_where_the_resonator_dephases(solved):
    """Some sizes have the same gate at two α in a row, which is no sign that the least is past."""
    device = ecd.load_device("transmon").replace(resonator={"noise": {"white_us": 10_000}})
    costs = Costs(calibrated_device(device), Options(), None, radius=2)
    peaks = [costs.pace(beta, 1, 1, solved).peak for beta in np.arange(0.2, 0.5, 0.005)]
    assert max(peaks) < 7
