"""Rotations, frames and whole gate lists."""

import cmath
import dataclasses
import itertools
import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import ecdcompiler as ecd
from ecdcompiler.calibration.calibrated import calibrated_device
from ecdcompiler.calibration.qubit_pulses import QubitPulses
from ecdcompiler.compiler.solver import gate_solver
from ecdcompiler.compiler.squeezing import LaterSqueezing

angles = st.floats(-20, 20)
amplitudes = st.complex_numbers(max_magnitude=1, allow_subnormal=False)
gates = st.one_of(
    st.builds(ecd.Rotation, angles, angles),
    st.builds(ecd.ECD, amplitudes),
    st.builds(ecd.Displace, amplitudes.map(lambda alpha: alpha / 2)),
    st.builds(ecd.VirtualZ, angles),
    st.builds(ecd.Wait, st.integers(0, 9)),
)


@pytest.mark.parametrize("device", ["device1", "device2", "transmon"])
@pytest.mark.parametrize(
    ("theta", "phi", "start_ns"),
    [
        (1e-3, 0.3, 0),
        (0.4, -2, 1),
        (math.pi / 2, 1, 2),
        (-2.2, 4, 3),
        (2.85, 0.7, 1001),
        (math.pi - 1e-4, 2, 7),
        (math.pi, -1, 5),
        (9.0, 100, 4),
        (1e16, -1e300, 0),
    ],
)
def test_any_rotation_at_any_time(transmon_circuit, device, theta, phi, start_ns):
    device = transmon_circuit if device == "transmon" else device
    schedule = ecd.compile([ecd.Wait(start_ns), ecd.Rotation(theta, phi)], device, lossless=True)
    result = ecd.simulate(schedule)
    assert result.model == "full"
    assert result.infidelity <= 1e-6


@given(angles, angles, st.integers(0, 200))
def test_random_rotations(device1, theta, phi, start_ns):
    schedule = ecd.compile([ecd.Wait(start_ns), ecd.Rotation(theta, phi)], device1, lossless=True)
    assert ecd.simulate(schedule).infidelity <= 1e-6


def test_rotations_off_the_sweet_spot(device1):
    device = device1.replace(qubit={"flux": 0.47})
    schedule = ecd.compile([ecd.Rotation(2, 4), ecd.Rotation(math.pi, 1)], device, lossless=True)
    assert ecd.simulate(schedule).infidelity <= 2e-6


@pytest.mark.parametrize(
    "gate", [ecd.Rotation(0), ecd.Rotation(4 * math.pi), ecd.Displace(0), ecd.VirtualZ(1)]
)
def test_gates_that_need_no_pulse_take_no_time(device1, gate):
    schedule = ecd.compile([gate], device1)
    assert (schedule.spans[0].length, schedule.segments) == (0, ())
    assert ecd.verify(schedule).control_infidelity < 1e-9


@given(st.lists(gates, min_size=1, max_size=6))
def test_random_programs_perform_their_gates(device1, program):
    schedule = ecd.compile(program, device1, lossless=True)
    assert ecd.simulate(schedule, model="effective").infidelity < 2e-4


def test_the_frames_hold_after_200_gates(device1):
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, 100)
    pairs = [ecd.Repeat(2, [ecd.ECD(cmath.rect(0.5, phase))]) for phase in phases]
    result = ecd.simulate(ecd.compile(pairs, device1, lossless=True), model="effective")
    stays = result.kraus[0, :, :, 0]
    assert 1 - (np.sum(np.abs(stays) ** 2) + abs(np.trace(stays)) ** 2) / 6 <= 1e-3
    assert result.infidelity <= 1e-3


def test_the_phase_from_lost_photons_is_in_the_qubit_frame(device1):
    schedule = ecd.compile([ecd.ECD(2.5066)], device1, gate_time_ns=614)
    result = ecd.simulate(schedule)
    from_g, from_e = result.mean_field
    kappa = 2e-6 * math.pi * device1.resonator.kappa_khz
    phase = kappa * trapezoid((from_g * from_e.conj()).imag, result.times_ns)
    assert abs(phase) == pytest.approx(0.35, abs=0.02)
    without = dataclasses.replace(schedule, qubit_frame_rad=schedule.qubit_frame_rad + phase)
    assert result.infidelity < 2e-4
    assert ecd.simulate(without).infidelity == pytest.approx(0.02, abs=0.003)


def test_squeezing_is_moved_to_the_input(device1, monkeypatch):
    program = [ecd.ECD(2.5), ecd.Repeat(4, [ecd.ECD(2.5j)])]

    def infidelity():
        schedule = ecd.compile(program, device1, lossless=True)
        return ecd.simulate(schedule, model="effective").infidelity

    moved = infidelity()
    monkeypatch.setattr(LaterSqueezing, "aim", lambda _, target: target)
    assert moved < infidelity() / 3


def test_solutions_and_pulses_are_reused(device1, monkeypatch):
    first = ecd.compile([ecd.Rotation(1.234), ecd.ECD(1.234)], device1)
    solver = gate_solver(calibrated_device(device1), first.signal, "refined", False)
    misses = solver.ecd.cache_info().misses
    monkeypatch.delattr(QubitPulses, "_tune")
    turned = ecd.compile([ecd.Rotation(1.234), ecd.ECD(cmath.rect(1.234, 2))], device1)
    assert solver.ecd.cache_info().misses == misses
    assert turned.resonator == pytest.approx(first.resonator * cmath.exp(2j))


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("01_state_F_999", 3e-5),
        ("fock_1_F_99", 3e-5),
        ("fock_5_F_99", 1e-3),
        ("GKP_plus_Z_delta_0.306_F_98", 2e-3),
    ],
)
def test_published_lists_from_the_command_line(cli, published, tmp_path, name, limit):
    program, output = published / "gate-lists" / f"{name}.npz", tmp_path / "out.npz"
    flags = "--device", "device1", "--lossless", "--qubit", "g", "--max-infidelity", limit
    assert cli("compile", program, *flags, "-o", output).status == 0
    schedule = ecd.load_schedule(output)
    assert schedule.check["model"] == "full"
    effective = ecd.simulate(schedule, model="effective", qubit="g")
    assert effective.infidelity == pytest.approx(schedule.check["control_infidelity"], abs=2e-4)


def test_the_work_for_many_loops_grows_in_proportion(tmp_path):
    def lines_run(count):
        gates = [ecd.Rotation(0.1), ecd.Repeat(2, [ecd.Rotation(1), ecd.Reset()])]
        seen = itertools.count()

        def trace(frame, *_):
            next(seen)
            return trace if "ecdcompiler" in frame.f_code.co_filename else None

        sys.settrace(trace)
        try:
            ecd.compile([ecd.Repeat(count, gates)], device).save(tmp_path / "loops.npz")
            schedule = ecd.load_schedule(tmp_path / "loops.npz")
            ecd.export(schedule, "generic", tmp_path / str(count))
        finally:
            sys.settrace(None)
        assert len(schedule.loops) == count and len(str(schedule)) < 10_000
        return next(seen)

    device = ecd.load_device("sivak").replace(readout={"measure_ns": 20, "reset_ns": 60})
    _, few, many = map(lines_run, (2, 20, 160))
    assert many < 8.2 * few
