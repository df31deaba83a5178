import json
from pathlib import Path

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

from ecdcompiler import InputError, load_program
from ecdcompiler.physics.states import named_states
from ecdcompiler.physics.target_kets import target_ket, target_kets
from ecdcompiler.program.target import Target

KET = np.array([0.6, 0, 0.8j])


@pytest.mark.parametrize(
    "form",
    [KET, KET[:, None], KET[None], list(KET), qutip.Qobj(KET), qutip.basis(2) & qutip.Qobj(KET)],
)
def test_every_form_gives_the_same_ket(form, tmp_path):
    assert np.allclose(target_ket(form), KET)
    if isinstance(form, np.ndarray):
        np.save(tmp_path / "ket.npy", form.astype(np.complex64))
        assert np.allclose(target_ket(str(tmp_path / "ket.npy")), KET)
        assert str(Target(tmp_path / "ket.npy")) == "ket.npy"


@given(st.integers(1, 3), st.integers(4, 9), st.integers(0, 99))
def test_a_map_survives_its_file_exactly(count, fock, seed):
    random = np.random.default_rng(seed).normal(size=(2 * fock, count, 2)) @ [1, 1j]
    starts, finals = np.linalg.qr(random)[0].T, np.linalg.qr(random[:fock])[0].T
    target = Target(finals, [qutip.Qobj(ket, dims=[[2, fock], [1, 1]]) for ket in starts])
    loaded = Target.parse(json.loads(json.dumps(target.to_dict())), "file")
    assert loaded == target and hash(loaded) == hash(target)
    kets = target_kets(loaded)
    assert np.allclose(kets.finals, finals) and np.allclose(kets.starts.reshape(count, -1), starts)


@pytest.mark.parametrize(
    ("gate", "before", "after"),
    [("x", "+z", "-z"), ("h", "+z", "+x"), ("s", "+x", "+y"), ("y", "+x", "-x"), ("z", "+y", "-y")],
)
def test_a_gate_moves_logical_states(gate, before, after):
    kets = target_kets(Target("gkp:0.4", gate=gate))
    start, meant = (np.resize(named_states(f"gkp:0.4:{name}"), 40) for name in (before, after))
    final = kets.starts[:, 0, :40].conj() @ start @ kets.finals[:, :40]
    assert abs(np.vdot(meant, final)) == pytest.approx(1, abs=1e-4)


def test_y_is_i_x_z():
    finals = target_kets(Target("fock:0,1", gate="y")).finals
    assert np.allclose(finals, [[0, 1j], [-1j, 0]])


def test_encoding_takes_g_to_the_first_word_and_e_to_the_second():
    kets = target_kets(Target("fock:2,1", gate="encode"))
    assert np.allclose(kets.starts, [[[1], [0]], [[0], [1]]])
    assert np.allclose(kets.finals, [[0, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"state": [1, 1]}, "norm 1.41421.*Divide"),
        ({"state": np.zeros(3)}, "norm 0"),
        ({"state": [1e200, 1e200]}, "norm inf"),
        ({"state": [1, np.nan]}, "NaN or infinity, first at Fock state 1"),
        ({"state": np.eye(1, 2000, 1999)}, "limit of 1,500"),
        ({"state": np.diag([0.5, 0.5])}, "density matrix"),
        ({"state": np.diag([1, 0, 0])}, "density matrix"),
        ({"state": np.eye(17)}, "limit of 16"),
        ({"state": np.array(["a"])}, "must hold Fock amplitudes"),
        ({"state": qutip.fock_dm(3, 1)}, "must be a ket"),
        ({"state": qutip.basis([2, 3], [1, 0])}, "ends in g"),
        ({"state": "ket.csv"}, "numpy.save"),
        ({"state": np.full((3, 2), 6**-0.5)}, "Re and Im"),
        ({"state": 3}, "a name such as"),
        ({"state": "missing.npy"}, "missing.npy"),
        ({"state": "gkp:0.3"}, "2 final states and 1 to start from"),
        ({"state": "fock:1", "gate": "x"}, "code of two states"),
        ({"state": "fock:0,1", "gate": "cnot"}, "'encode'"),
        ({"state": "fock:0,1", "gate": "x", "start": "vacuum"}, "Leave start out"),
        ({"state": "fock:0,1", "gate": "encode", "start": "fock:0,1"}, "one state"),
        ({"state": ["vacuum", "coherent:1"], "start": "fock:0,1"}, "overlap by 0.61"),
    ],
)
def test_a_bad_target_says_what_would_work(arguments, advice):
    with pytest.raises(InputError, match=advice):
        target_kets(Target(**arguments))


def test_a_file_may_not_name_another_file(tmp_path):
    np.save(tmp_path / "ket.npy", KET)
    with pytest.raises(InputError, match="holds the amplitudes itself"):
        Target.parse({"state": str(tmp_path / "ket.npy")}, "program.json")


def test_a_stored_target_opens():
    sample = Path(__file__).parents[1] / "samples" / "v1" / "program-with-target.json"
    kets = target_kets(load_program(sample).target)
    assert np.allclose(kets.finals, [[0.6, 0.8j, 0], [0, 0, 1]])
    assert np.allclose(kets.starts, [[[1, 0], [0, 0]], [[0, 0], [0, 1j]]])
