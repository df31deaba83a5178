"""The solvers on made-up stretches of drive, against closed forms and against each other."""

import dataclasses
import importlib
import os
import subprocess
import sys

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from scipy.linalg import expm

import ecdcompiler as ecd
from ecdcompiler.device.qubits import Transmon
from ecdcompiler.noise.model import Jump, NoiseModel
from ecdcompiler.physics.circuit import Circuit, Spectrum, circuit_of, spectrum_of
from ecdcompiler.physics.drive import MARGIN, Drive, Tones
from ecdcompiler.physics.splitting import Propagator
from ecdcompiler.physics.states import displaced
from ecdcompiler.simulation.backends import qiskit_dynamics, qutip

START_NS, SPACING_NS = 103.25, 0.125


@pytest.fixture(params=["qutip", pytest.param("qiskit_dynamics", marks=pytest.mark.slow)])
def peer(request):
    pytest.importorskip(request.param)
    return importlib.import_module(f"ecdcompiler.simulation.backends.{request.param}").Solver


def stretch(duration_ns, charge=(), ladder=(), ramp=1.0):
    """Tones given as (amplitude, carrier), each under an envelope that falls by `ramp`."""
    times = np.arange(-MARGIN, duration_ns / SPACING_NS + MARGIN + 1) * SPACING_NS
    envelope = 1 - ramp * np.sin(times / 3) ** 2

    def tones(pairs):
        amplitudes, carriers = np.array(pairs, complex).reshape(-1, 2).T
        return Tones(np.outer(amplitudes, envelope), carriers.real.copy())

    return Drive(START_NS, SPACING_NS, tones(charge), tones(ladder))


def busy_stretch(circuit, duration_ns=2, charge=1 + 0.7j, ladder=0.01 - 0.02j):
    on_qubit = [(charge, circuit.resonator + 0.01), (0.2j, circuit.qubit.energies[1])]
    return stretch(duration_ns, on_qubit, [(ladder, 0.3), (0, 1.0)])


def random_kets(count, levels, fock):
    kets = np.random.default_rng(1).normal(size=(count, levels, fock, 2)) @ [1, 1j]
    kets *= 0.3 ** np.arange(levels)[:, None]
    return kets / np.linalg.norm(kets, axis=(1, 2), keepdims=True)


def outer(ket, bra):
    return np.outer(ket, bra.conj())[None]


def distance(left, right):
    return np.linalg.norm(left - right, axis=(1, 2)).max()


def uncoupled(device, levels):
    return dataclasses.replace(circuit_of(device, levels), coupling=0.0)


@pytest.mark.parametrize(
    ("qubit", "shape"),
    [
        ({}, (2, 12, 8)),
        ({}, (2, 12, 1)),
        ({}, (1, 20, 3)),
        ({}, (3, 4, 150)),
        ({}, (23, 8, 5)),
        ({"flux": 0.43}, (3, 12, 7)),
        ({"flux": 0.0}, (2, 16, 4)),
        ({}, (2, 7, 4)),
        ({"flux": 0.3}, (1, 6, 2)),
    ],
)
def test_the_kernel_matches_qutip(device1, qubit, shape):
    circuit = circuit_of(device1.replace(qubit=qubit), shape[1])
    drive, kets = busy_stretch(circuit), random_kets(*shape)
    expected = qutip.Solver(circuit).kets(kets, drive)
    assert distance(Propagator(circuit, 0.02)(kets, drive), expected) < 2e-6


@pytest.mark.parametrize("offset_charge", [0, 0.2])
def test_the_kernel_matches_qutip_on_a_transmon(device1, offset_charge):
    qubit = Transmon(ej_ghz=15, ec_ghz=0.25, offset_charge=offset_charge)
    circuit = dataclasses.replace(circuit_of(device1, 8), qubit=spectrum_of(qubit).lowest(8))
    drive, kets = busy_stretch(circuit), random_kets(2, 8, 6)
    expected = qutip.Solver(circuit).kets(kets, drive)
    assert distance(Propagator(circuit, 0.01)(kets, drive), expected) < 2e-6


@pytest.mark.parametrize("strength", [0.5, 3, 300])
def test_a_kick_of_any_angle_is_exact(device1, strength):
    """With degenerate levels nothing is split, so one step is exp(-i angle N)."""
    charge = circuit_of(device1, 12).qubit.charge
    circuit, kets = Circuit(Spectrum(np.zeros(12), charge), 0.0, 0.0), random_kets(2, 12, 3)
    final = Propagator(circuit, 1)(kets, stretch(1, [(strength / 2, 0)], ramp=0))
    assert distance(final, expm(-1j * strength * charge) @ kets) < 1e-11


@pytest.mark.parametrize("strength", [0.003, 0.03, 0.3])
def test_a_kick_of_any_displacement_is_accurate(strength):
    circuit, kets = Circuit(Spectrum(np.zeros(4), np.eye(4)), 0.0, 0.0), random_kets(3, 4, 37)
    final = Propagator(circuit, 1)(kets, stretch(1, ladder=[(strength * (1 + 2j), 0)], ramp=0))
    assert distance(final, displaced(kets, strength * (2 - 1j))) < 1e-6


def test_the_splitting_is_of_order_four(device1):
    circuit = uncoupled(device1, 4)
    drive, kets = stretch(1, [(8, 0)], ramp=0), random_kets(1, 4, 1)
    exact = expm(-1j * (np.diag(circuit.qubit.energies) + 16 * circuit.qubit.charge)) @ kets
    coarse, fine = (distance(Propagator(circuit, h)(kets, drive), exact) for h in (0.01, 0.005))
    assert coarse / fine > 15


def test_threads_change_nothing(device1, monkeypatch):
    circuit = circuit_of(device1, 12)
    drive, kets, finals = busy_stretch(circuit), random_kets(11, 12, 21), []
    for threads in "13":
        monkeypatch.setenv("ECDCOMPILER_THREADS", threads)
        finals.append(Propagator(circuit, 0.05)(kets, drive))
    assert distance(*finals) < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx2,+fma"])
def test_the_kernel_is_right_on_older_processors(features, tmp_path):
    if features and "+avx2" not in get_host_cpu_features().flatten():
        pytest.skip("this processor has no AVX2")
    older = {"CPU_NAME": "generic", "CPU_FEATURES": features, "CACHE_DIR": str(tmp_path)}
    environment = os.environ | {f"NUMBA_{name}": value for name, value in older.items()}
    command = [sys.executable, "-m", "pytest", __file__, "-k", "matches_qutip or kick"]
    subprocess.run(command, env=environment, check=True)


def test_a_drive_on_the_ladder_displaces_by_minus_i_times_its_area(device1, peer):
    circuit, kets = uncoupled(device1, 4), np.eye(1, 80, dtype=complex).reshape(1, 4, 20)
    final = peer(circuit).kets(kets, stretch(2, ladder=[(0.3 + 0.1j, 0)], ramp=0))
    assert distance(final, displaced(kets, -2j * (0.3 + 0.1j))) < 1e-7


def between(drive, first, last):
    kept = slice(first, last + 2 * MARGIN + 1)
    charge, ladder = (
        Tones(tones.envelopes[:, kept].copy(), tones.carriers)
        for tones in (drive.charge, drive.ladder)
    )
    return Drive(drive.start_ns + first * drive.spacing_ns, drive.spacing_ns, charge, ladder)


@pytest.mark.parametrize("fock", [1, 3, 40])
def test_a_peer_matches_the_kernel_over_consecutive_stretches(device1, peer, fock):
    circuit = circuit_of(device1, 8)
    drive, kets, solver = busy_stretch(circuit), random_kets(2, 8, fock), peer(circuit)
    final = solver.kets(solver.kets(kets, between(drive, 0, 5)), between(drive, 5, 16))
    assert distance(final, Propagator(circuit, 0.02)(kets, drive)) < 2e-6


@pytest.mark.parametrize("fock", [3, 26])
def test_without_decoherence_an_operator_follows_its_kets(device1, peer, fock):
    circuit = circuit_of(device1, 4)
    drive, kets = busy_stretch(circuit, 1), random_kets(2, 4, fock)
    final = peer(circuit).operators(outer(*kets), drive, NoiseModel())
    assert distance(final, outer(*Propagator(circuit, 0.02)(kets, drive))) < 2e-6


def test_each_rate_acts_as_its_closed_form(device1, peer):
    circuit = uncoupled(device1, 4)
    noise = NoiseModel(
        (Jump("a", 0.11), Jump("|g><e|", 0.2), Jump("|e><g|", 0.05), Jump("|e><e|", 0.14))
    )
    (g0, g1), (e0, _) = np.eye(8).reshape(4, 2, 8)[:2]
    operators = np.concatenate([outer(g1, g1), outer(e0, e0), outer(e0, g0)])
    photon, excited, coherence = peer(circuit).operators(operators, stretch(2), noise)
    assert np.diag(photon)[1::2].sum() == pytest.approx(np.exp(-0.22))
    assert e0 @ excited @ e0 == pytest.approx(0.2 + 0.8 * np.exp(-0.5))
    turn = circuit.qubit.energies[1]
    assert e0 @ coherence @ g0 == pytest.approx(np.exp(-2 * (0.125 + 0.07 + 1j * turn)))


def test_without_its_extra_qiskit_dynamics_says_how_to_install_it(device1, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_dynamics", None)
    with pytest.raises(ecd.InputError, match=r'pip install "\.\[qiskit-dynamics\]"'):
        qiskit_dynamics.Solver(circuit_of(device1, 4))
