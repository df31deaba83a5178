"""The kernel and the circuits' algebra, against QuTiP's matrices."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd
from ecdcompiler.numerics.fourier import SIZES
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.synthesis import mutations
from ecdcompiler.synthesis.batches import Batch, run_here
from ecdcompiler.synthesis.circuits import Circuits, from_gates
from ecdcompiler.synthesis.descent import Rule
from ecdcompiler.synthesis.grid import Grid, Landscape
from ecdcompiler.synthesis.kernel import BETA_STEP

FOCK = 50
GLANCE = Rule(np.inf, window=1)
G, E = qutip.basis(2, 0), qutip.basis(2, 1)
A = qutip.qeye(2) & qutip.destroy(FOCK)
TARGETS = [ecd.Target("fock:0,1:+y", "coherent:0.3+0.2j"), ecd.Target("fock:2,1", gate="encode")]


def matrix(gate):
    if gate.gate == "ecd":
        half = E * G.dag() & qutip.displace(FOCK, gate.beta / 2)
        return half + half.dag()
    if gate.gate == "displace":
        return qutip.qeye(2) & qutip.displace(FOCK, gate.alpha)
    axis = np.exp(1j * gate.phi) * E * G.dag()
    return (-0.5j * gate.theta * (axis + axis.dag())).expm() & qutip.qeye(FOCK)


def columns(kets):
    return resized(kets.starts, FOCK).reshape(-1, 2 * FOCK).T / np.sqrt(len(kets.starts))


def error_of(gates, kets):
    states = columns(kets)
    for gate in gates:
        states = matrix(gate).full() @ states
    overlap = np.vdot(resized(kets.finals, FOCK).T, states[:FOCK])
    return -np.log(abs(overlap) ** 2 / len(kets.starts))


def landscape(kets, slopes=(0, 0, 0, 0), closing=((0, 0), (0, 0))):
    costs = np.outer(1 + (BETA_STEP * np.arange(100)) ** 2, slopes)
    return Landscape(kets.starts, kets.finals, costs, np.array(closing, float), 1)


def circuit(seed, depth):
    one = mutations.at_random(np.random.default_rng(seed), 1, depth, 0.8)
    one.betas[:, -1], one.displaces[:] = 0.5 - 0.3j, True
    return one


@pytest.mark.parametrize("size", SIZES)
def test_the_fidelity_is_qutips_on_every_grid(size):
    kets, one = target_kets(TARGETS[size % 3 == 0]), circuit(size, SIZES.index(size) % 5)
    (found,) = run_here(Batch(Grid(landscape(kets), size), one, GLANCE)).errors
    assert found == pytest.approx(error_of(one.gates(0, 0, False), kets), rel=1e-3)


@pytest.mark.parametrize("target", TARGETS)
def test_the_jumps_are_integrals_over_qutips_states(target):
    kets, one, weights = target_kets(target), circuit(1, 3), np.array([0.01, 0.02, 0.03, 0.04])

    def spread(states):
        lowered = A.full() @ states
        return np.linalg.norm(lowered) ** 2 - abs(np.vdot(states, lowered)) ** 2

    states, expected = columns(kets), 0
    for gate in one.gates(0, 0, False)[:-1]:
        if gate.gate == "ecd":
            way = [spread(matrix(ecd.ECD(s * gate.beta)).full() @ states) for s in (0, 0.5, 1)]
            in_g = np.linalg.norm(states[:FOCK]) ** 2
            features = 1, way[0], np.dot(way, [1, 4, 1]) / 6, 4 * in_g * (1 - in_g)
            expected += weights @ features * (1 + abs(gate.beta) ** 2)
        states = matrix(gate).full() @ states
    expected += 0.1 + 0.3 + (0.2 + 0.4) * spread(states)
    costly = landscape(kets, weights, [[0.1, 0.2], [0.3, 0.4]])
    free, total = (
        run_here(Batch(Grid(part, 64), one, GLANCE)).errors[0] for part in (landscape(kets), costly)
    )
    assert total - free == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("target", TARGETS)
def test_a_descent_ends_where_finite_differences_find_no_slope(target):
    """It would stall elsewhere if any term of the gradient were wrong."""
    grid = Grid(landscape(target_kets(target), [0.01, 0.02, 0.03, 0.04], [[0.01] * 2] * 2), 48)
    ended = run_here(Batch(grid, circuit(2, 3), Rule(1e-7, window=30))).circuits
    steps = 0.01 * np.eye(16).reshape(16, 4, 4)
    moved = Circuits.from_angles(
        ended.angles() + np.concatenate([steps, -steps]), np.ones(32, bool)
    )
    ahead, behind = run_here(Batch(grid, moved, GLANCE)).errors.reshape(2, -1)
    assert np.abs(ahead - behind).max() / 0.02 < 1e-3


def test_a_mirrored_layer_changes_the_gates_but_not_what_they_do():
    kets, one = target_kets(TARGETS[0]), circuit(0, 3)
    plain, turned = (c.gates(0, 0, False) for c in (one, mutations.mirrored(one, 1)))
    assert turned[3].beta == -plain[3].beta
    assert error_of(turned, kets) == pytest.approx(error_of(plain, kets), abs=1e-4)


def test_a_start_ends_alike_in_any_company():
    grid = Grid(landscape(target_kets("fock:2")), 32)
    starts = mutations.at_random(np.random.default_rng(0), 21, 4, 1.5)
    together, alone = (run_here(Batch(grid, part, Rule(1e-3))) for part in (starts, starts[20:]))
    assert together.errors[20] == alone.errors[0]
    assert np.array_equal(together.circuits.betas[20], alone.circuits.betas[0])


numbers, angles = st.complex_numbers(max_magnitude=1), st.floats(-7, 7)
any_gate = st.one_of(
    st.builds(ecd.ECD, numbers),
    st.builds(ecd.Displace, numbers),
    st.builds(ecd.Rotation, angles, angles),
    st.builds(ecd.VirtualZ, angles),
    st.builds(ecd.ResonatorPhase, angles),
)


@given(st.lists(any_gate, min_size=1, max_size=8), st.booleans())
def test_any_list_becomes_a_circuit_that_does_the_same(gates, early):
    """But for a last phase of the qubit, which a search leaves in g."""
    one, turn = from_gates(gates)
    again = Circuits.from_angles(one.angles(), one.displaces).gates(0, 0, early)
    given, made = (
        ecd.ideal_unitary(program, 40).full()[:, [0, 1, 40, 41]].reshape(2, -1)
        for program in (gates, [ecd.ResonatorPhase(turn), *again])
    )
    assert np.abs(np.sum(given.conj() * made, axis=1)).sum() == pytest.approx(4, abs=1e-3)
