import itertools

import numpy as np
import pytest

import ecdcompiler as ecd
from ecdcompiler.compiler.scan.store import PointStore

PREPARATION = [ecd.Rotation(1, 0.3), ecd.ECD(1.5), ecd.Rotation(0.4)]
AWG = {
    "instrument": "hdawg",
    "resonator": {"full_scale_mhz": 800},
    "qubit": {"full_scale_mhz": 250},
}
READOUT = {"measure_ns": 100, "reset_ns": 200}


def probe(beta):
    return [*PREPARATION, ecd.ECD(beta), ecd.Rotation(0.7, 1)]


@pytest.fixture(scope="module")
def scan():
    return ecd.compile_scan(ecd.Scan(probe, {"beta": [1, 1j, -1, 0.5, 0, 0.6 + 0.8j]}), "device1")


def test_points_have_one_length_and_the_preparations_own_samples(scan):
    alone = ecd.compile(PREPARATION, "device1")
    stop = alone.spans[-1].stop
    assert scan.shared_gates == 3 and {len(point.resonator) for point in scan} == {
        len(scan[0].qubit)
    }
    for point, channel in itertools.product(scan, ("resonator", "qubit")):
        assert np.array_equal(getattr(point, channel)[:stop], getattr(alone, channel)[:stop])


def test_only_the_size_of_beta_makes_a_new_waveform(scan):
    numbers = scan.plays["waveform"][:, 0, 0].tolist()
    assert numbers[0] == numbers[1] == numbers[2] == numbers[5] != numbers[3] and numbers[4] == -1
    whole, half = (scan.waveforms[numbers[point]].samples for point in (0, 3))
    assert np.abs(whole / 2 - half).max() > 1e-4 * np.abs(half).max()  # solved, and not scaled


def test_a_point_is_what_compile_gives_in_the_same_time():
    scan = ecd.compile_scan(
        ecd.Scan(lambda b: [ecd.Rotation(1), ecd.ECD(b), ecd.Rotation(2)], {"b": [2, 0.5j, 0]}),
        "device1",
    )
    time_ns = ecd.compile([ecd.ECD(2)], "device1").spans[0].length
    for point in scan:
        alone = ecd.compile(point.program, "device1", gate_time_ns=time_ns)
        assert np.allclose(point.resonator, alone.resonator, rtol=0, atol=1e-3)
        assert np.allclose(point.qubit, alone.qubit, rtol=0, atol=1e-3)
        assert (point.segments, point.spans) == (alone.segments, alone.spans)
        assert point.qubit_frame_rad == alone.qubit_frame_rad


def test_a_zero_keeps_its_time_and_plays_nothing():
    both = ecd.Scan(lambda x: [ecd.ECD(0), ecd.Rotation(x), ecd.Displace(x)], {"x": [0, 1]})
    scan = ecd.compile_scan(both, "device1")
    assert scan.shared_gates == 1 and len(scan[0].segments) == 1 and not scan[0].resonator.any()
    assert [span.stop for span in scan[0].spans] == [span.stop for span in scan[1].spans]


def test_a_shorter_wait_starts_later(device1):
    def ramsey(t):
        return [ecd.Rotation("pi/2"), ecd.Wait(t), ecd.Rotation("pi/2", 1), ecd.Measure()]

    device = device1.replace(readout=READOUT)
    scan = ecd.compile_scan(ecd.Scan(ramsey, {"t": [0, 37, 100]}), device)
    assert [point.spans[0].start for point in scan] == [102, 65, 2]
    assert len({point.readouts for point in scan}) == 1
    assert np.allclose(ecd.predict(scan).p_e, (1 + np.cos(1)) / 2, atol=1e-4)


def test_with_an_awg_the_waveforms_are_on_its_steps_and_loops_stay(device1):
    rounds = ecd.Repeat(3, [ecd.Rotation(1), ecd.Reset()])
    described = ecd.Scan(lambda b: [rounds, ecd.ECD(b), rounds], {"b": [0.3, 0.3j]})
    scan = ecd.compile_scan(
        described,
        device1.replace(readout={"measure_ns": 200, "reset_ns": 1300}),
        awg=ecd.AWG(**AWG),
    )
    assert len(scan[1].loops) == 1 and len(scan[1].readouts) == 6 and len(scan[1].qubit) % 16 == 0
    codes = scan.waveforms[scan.plays["waveform"][1, 0, 0]].samples / (800e6 / 32767)
    assert np.allclose(codes, codes.round(), atol=1e-6)
    assert ecd.verify_scan(scan, model="effective").control_infidelity < 1e-4


def test_a_refusal_names_the_point():
    with pytest.raises(
        ecd.InputError, match=r"At point 1 \(b = 9\): Gate 4, ECD\(9\).*out of reach"
    ):
        ecd.compile_scan(ecd.Scan(lambda b: probe(b), {"b": [1, 9]}), "device1", gate_time_ns=400)


@pytest.mark.parametrize("method", ["refined", "improved"])
def test_the_buffer_lies_between_all_pulses_and_costs_no_accuracy(device1, method):
    gates = [ecd.Rotation(1), ecd.Rotation(1, 1), ecd.ECD(0.01), ecd.ECD(0), ecd.ECD(1.5j)]
    gates += [ecd.Displace(0.3), ecd.Rotation(1), ecd.Reset(), ecd.Rotation(1)]
    device = device1.replace(readout=READOUT, buffer_ns=6.5)
    schedule = ecd.compile(gates, device, method=method)
    busy = sorted((part.start, part.stop) for part in (*schedule.segments, *schedule.readouts))
    assert min(after[0] - before[1] for before, after in itertools.pairwise(busy)) == 7
    assert ecd.simulate(schedule, model="effective").infidelity < 1e-4


def test_trims_that_say_nothing_change_no_sample(device1):
    plain, trimmed = (
        ecd.compile(probe(1j), device)
        for device in (device1, device1.replace(trims={}, buffer_ns=0))
    )
    assert np.array_equal(plain.resonator, trimmed.resonator)
    assert np.array_equal(plain.qubit, trimmed.qubit)


def test_auto_takes_a_smaller_alpha_where_the_resonator_dephases(device1):
    def peak(**resonator):
        device = device1.replace(resonator=resonator)
        return ecd.compile([ecd.ECD(1)], device, alpha="auto").spans[0].peak_alpha

    assert peak(noise={"white_us": 2500}) < 0.7 * peak()


@pytest.fixture
def stored(monkeypatch):
    """The points that were compiled. A few show that the refusal comes too late."""
    points, add = [], PointStore.add

    def counted(store, point, *rest):
        points.append(point)
        assert len(points) < 30
        add(store, point, *rest)

    monkeypatch.setattr(PointStore, "add", counted)
    return points


@pytest.mark.parametrize(
    ("gates", "span", "words"),
    [
        pytest.param(
            [{"gate": "ecd", "beta": "x"}], (3, 100_000), "samples", marks=pytest.mark.slow
        ),
        ([{"gate": "ecd", "beta": "x", "gate_time_ns": 20_000}], (3, 1000), "at least 19,980,000"),
        ([{"gate": "displace", "alpha": "x"}], (900, 1000), "point 999"),
        ([*[ecd.VirtualZ(1)] * 2000, {"gate": "wait", "duration_ns": "x"}], (999, 1000), "gates"),
    ],
)
def test_a_scan_that_is_too_large_is_refused_before_its_points(device1, stored, gates, span, words):
    scan = ecd.Scan(gates, {"x": np.linspace(0, *span)})
    limited = device1.replace(resonator={"max_drive_mhz": 2000})
    with pytest.raises(ecd.InputError, match=words):
        ecd.compile_scan(scan, limited)
    assert not stored


def test_the_early_count_of_samples_refuses_no_scan_that_fits(device1, monkeypatch):
    gates = [
        {"gate": "ecd", "beta": "r * exp(1j * phi)"},
        {"gate": "ecd", "beta": "-r"},
        {"gate": "displace", "alpha": "r"},
    ]
    scan = ecd.Scan(gates, {"r": [-1, 0, 0.5, 1], "phi": [0, 1]})
    device = device1.replace(buffer_ns=4)
    waveforms = ecd.compile_scan(scan, device).waveforms
    needed = sum(len(w.samples) for w in waveforms if w.pulses[0][0] == "displace")
    counts = []
    monkeypatch.setattr("ecdcompiler.compiler.scan.lowering.check_distinct_samples", counts.append)
    ecd.compile_scan(scan, device)
    assert counts == [needed]
