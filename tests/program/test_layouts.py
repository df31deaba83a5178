"""Gate lists in the layouts of other tools."""

import json
import re
import sys

import h5py
import numpy as np
import pytest
import qutip as qt

import ecdcompiler as ecd
from ecdcompiler.program.readers.last_beta import excited_before_the_last_beta

BETAS, PHIS, THETAS = (
    np.array([1 + 2j, -0.5j, 0.25]),
    np.array([0.1, 0.2, 0.3]),
    np.array([1, 2, 3.0]),
)
GATES = (
    *(ecd.Rotation(theta=1, phi=0.1), ecd.ECD(1 + 2j)),
    *(ecd.Rotation(theta=2, phi=0.2), ecd.ECD(-0.5j)),
    *(ecd.Rotation(theta=3, phi=0.3), ecd.ECD(0.25)),
)
PLAIN = {"betas": BETAS, "phis": PHIS, "thetas": THETAS}
ARCHIVES = {
    "ECD_control": PLAIN,
    "paired": {"beta": np.c_[BETAS.real, BETAS.imag], "phi": np.c_[PHIS, THETAS]},
    "separate": {"beta_re": BETAS.real, "beta_im": BETAS.imag, "phase": PHIS, "angle": THETAS},
}


@pytest.fixture
def archive(tmp_path):
    def save(arrays):
        np.savez(tmp_path / "circuit.npz", **arrays)
        return tmp_path / "circuit.npz"

    return save


@pytest.fixture
def sheet(tmp_path):
    def load(text, name="layers.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return ecd.load_program(tmp_path / name)

    return load


def record_run(path, name, scale=1, **extra):
    """Two epochs of three starts. The last epoch's middle start is the best."""
    with h5py.File(path, "a") as file:
        file[f"{name}/fidelities"] = [[0.99, 0.1, 0.2], [0.5, 0.9, np.nan]]
        for key, values in (PLAIN | extra).items():
            data = np.ones((2, 3, len(values)), dtype=np.asarray(values).dtype)
            data[1, 1] = np.multiply(values, scale)
            file[f"{name}/{key}"] = data
    return path


@pytest.mark.parametrize("layout", ARCHIVES)
def test_archives_state_the_reading_of_the_last_beta(archive, layout):
    path = archive(ARCHIVES[layout])
    program = ecd.load_program(path)
    assert program.gates == GATES
    assert "read as an ECD gate" in program.notes[-1]
    program = ecd.load_program(path, last_beta="displacement")
    assert program.gates == (*GATES[:-1], ecd.Displace(0.125))
    assert "does not flip" in program.notes[-1]


@pytest.mark.parametrize(
    ("betas", "thetas", "words"),
    [
        (
            [2, 3e-5],
            [0, np.pi],
            ["e (100.0%) if it is a gate, and in g (100.0%)", "a displacement"],
        ),
        ([2, 1], [0, 0], ["g (100.0%) if it is a gate, and in e (100.0%)", "a gate"]),
        ([2, 3e-5], [1, 0], ["3e-05 would only flip it", "a displacement"]),
        ([2, 1], [1, 0], ["Neither is likelier", ""]),
        ([90] * 200, [0] * 200, ["too long to judge", ""]),
    ],
)
def test_the_note_gives_the_qubit_under_both_readings(archive, betas, thetas, words):
    program = ecd.load_program(archive({"betas": betas, "phis": thetas, "thetas": thetas}))
    assert program.gates[-1] == ecd.ECD(betas[-1])
    assert words[0] in program.notes[-1] and program.notes[-1].endswith(f"{words[1][2:]}.")


@pytest.mark.parametrize("seed", range(3))
def test_the_qubits_level_is_that_of_the_ideal_gates(seed):
    real, imaginary, phis, thetas = np.random.default_rng(seed).normal(size=(4, 6)) * 1.5
    betas = real + 1j * imaginary
    program = ecd.Program.from_layers(betas, phis=phis, thetas=thetas, last_beta="displacement")
    excited = ecd.ideal_state(program).ptrace(0)[1, 1].real
    assert excited_before_the_last_beta(betas, phis, thetas) == pytest.approx(excited, abs=1e-6)


@pytest.mark.parametrize(("modes", "message"), [(2, "is a two-mode circuit"), (1, "multimode_ecd")])
def test_hdf5_with_an_axis_of_modes_is_refused_by_name(tmp_path, modes, message):
    with h5py.File(tmp_path / "runs.h5", "w") as file:
        file["run/fidelities"] = np.ones((2, 3))
        for key in PLAIN:
            file[f"run/{key}"] = np.ones((2, 3, modes, 5))
    with pytest.raises(ecd.InputError, match=message):
        ecd.load_program(tmp_path / "runs.h5")


def test_other_arrays_are_named_but_never_unpickled(archive):
    program = ecd.load_program(archive(PLAIN | {"settings": {"epochs": 3}}))
    assert program.gates == GATES
    assert program.notes[0] == "Not read from the file: settings."


def test_the_content_decides_and_not_the_suffix(archive, sheet, tmp_path):
    assert ecd.load_program(archive(PLAIN).rename(tmp_path / "circuit.dat")).gates == GATES
    for text in ('[{"gate": "ecd", "beta": 2}]', '[[gates]]\ngate = "ecd"\nbeta = 2'):
        assert sheet(text, "program.json.txt").gates == (ecd.ECD(2),)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (PLAIN | {"betas": BETAS[:2]}, "2 betas, 3 phis and 3 thetas"),
        (PLAIN | {"betas": np.ones((3, 2))}, r"betas has the shape \(3, 2\)"),
        (PLAIN | {"phis": [0, np.nan, 0]}, r"phis\[1\] is nan"),
        (PLAIN | {"thetas": BETAS}, "theta = .* must be a real number"),
        (PLAIN | {"thetas": ["a", "b", "c"]}, "thetas must be an array of numbers"),
        (PLAIN | {"alphas": [0, 1j, 0]}, "does not say where these displacements act"),
        (PLAIN | ARCHIVES["paired"], "two circuits"),
        ({"beta": BETAS.real, "phi": PHIS}, r"must be \(layers, 2\)"),
        (ARCHIVES["separate"] | {"beta_im": [1.0]}, "one of each"),
        ({"betas": BETAS, "phis": PHIS}, "needs one of these sets: betas, phis, thetas;"),
        ({"sample_rate_hz": 1e9}, "is a waveform file"),
    ],
)
def test_doubtful_archives_are_refused(archive, arrays, message):
    with pytest.raises(ecd.InputError, match=message):
        ecd.load_program(archive(arrays))


def test_hdf5_gives_the_best_start_of_the_latest_run(tmp_path):
    path = record_run(tmp_path / "runs.h5", "2021-03-01 11:00:00 AM", scale=2)
    record_run(path, "2021-03-01 01:00:00 PM")
    with h5py.File(path, "a") as file:
        file["sweep 1/fidelities"] = [1.0]
    program = ecd.load_program(path)
    assert program.gates == GATES
    assert "01:00:00 PM', the latest of 2" in program.notes[0]
    assert ecd.load_program(path, run="2021-03-01 11:00:00 AM").gates[1] == ecd.ECD(2 + 4j)
    with pytest.raises(ecd.InputError, match="Did you mean 2021-03-01 11:00:00 AM"):
        ecd.load_program(path, run="2021-03-01 11:00 AM")


def test_final_disp_is_a_full_displacement_after_the_last_gate(tmp_path):
    path = record_run(tmp_path / "runs.h5", "run", final_disp=[0.3j])
    assert ecd.load_program(path).gates == (*GATES, ecd.Displace(0.3j))
    with pytest.raises(ecd.InputError, match="its own closing displacement"):
        ecd.load_program(path, last_beta="displacement")


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    other, path = record_run(tmp_path / "other.h5", "run"), record_run(tmp_path / "a.h5", "run")
    with h5py.File(path, "a") as file:
        del file["run/betas"]
        file["run/betas"] = h5py.ExternalLink(str(other), "run/betas")
    with pytest.raises(ecd.InputError, match="betas must be an array of numbers"):
        ecd.load_program(path)


def test_hdf5_that_cannot_be_read(tmp_path, monkeypatch):
    path = record_run(tmp_path / "runs.h5", "run")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ecd.InputError, match="truncated"):
        ecd.load_program(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ecd.InputError, match="pip install h5py"):
        ecd.load_program(path)


@pytest.mark.parametrize("layers", [1, 3, 4])
def test_four_rows_from_savetxt(tmp_path, layers):
    real, imaginary, phis, thetas = rows = np.random.default_rng(1).normal(size=(4, layers))
    np.savetxt(tmp_path / "angles.txt", rows)
    expected = ecd.Program.from_layers(real + 1j * imaginary, phis=phis, thetas=thetas)
    assert ecd.load_program(tmp_path / "angles.txt").gates == expected.gates


@pytest.mark.parametrize(
    "text",
    [
        "theta,phi,beta\n1,0.1,1+2i\n2,0.2,-0.5j\n3,0.3,0.25",
        ",betas,phis,thetas\n0,(1+2j),0.1,1\n1,(-0-0.5j),0.2,2\n2,(0.25+0j),0.3,3",
        "#;Re(β);Im(β);φ (rad);θ (rad)\n1;1;2;0,1;1\n2;0;-0,5;0,2;2\n3;0,25;0;0,3;3",
        "i,Beta,Phase,Angle,Note\n1,1+2j,0.1,1,first\n2,-0.5j,0.2,2\n3,1/4,0.3,3,last",
    ],
)
def test_columns_by_their_names(sheet, text):
    assert sheet(text).gates == GATES


def test_degrees_and_timing_columns(sheet):
    program = sheet("beta,phi_deg,theta (°),alpha,gate_time_ns\n1,90,180,20,\n2,0,0,,400")
    assert program.gates[:2] == (ecd.Rotation(np.pi, np.pi / 2), ecd.ECD(1, alpha=20))
    assert program.gates[3] == ecd.ECD(2, gate_time_ns=400)


@pytest.mark.parametrize(
    "text",
    [
        "beta,phi,theta,gate_time\n-,deg,deg,µs\n2,90,180,0.5",
        "beta;phi;theta;gate_time_ns\n;[°];[π];[ns]\n2;90;1;500",
        "beta,phi,theta,gate_time\n1,rad,degrees,ns\nkick,axis,turn,length\n2,pi/2,180,500",
        "#,beta,phi/π,theta,gate_time_ns\n#,,,deg\n1,2,0.5,180,500",
        "# beta phi theta gate_time\n# - deg deg ns\n2 90 180 500",
    ],
)
def test_a_row_of_units_gives_the_units(sheet, text):
    assert sheet(text).gates == (ecd.Rotation(np.pi, np.pi / 2), ecd.ECD(2, gate_time_ns=500))


@pytest.mark.parametrize(
    ("theta", "noted"), [(90, True), (-87.3, True), (7, False), (31.4159, False)]
)
def test_angles_that_look_like_degrees_are_pointed_out(sheet, theta, noted):
    program = sheet(f"beta,phi,theta\n1,0,{theta}")
    assert program.gates[0].theta == theta
    assert ("looks like degrees" in program.notes[-1]) == noted


def test_four_layers_under_an_unknown_header_are_not_read_as_four_rows(sheet):
    with pytest.raises(ecd.InputError, match="names no known column"):
        sheet("re im ph th\n" + "1 2 3 4\n" * 4, "layers.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n" * 4, "has no header"),
        ("beta,phi,theta\n-,turns,deg\n1,2,3", r"'phi \(turns\)', is not known"),
        ("beta,phi_deg,theta\n-,rad,rad\n1,2,3", r"'phi_deg \(rad\)', is not known"),
        ("beta phi theta\ndeg deg\n1 2 3", "2 units for 3 columns"),
        ("beta,phi,theta\n1,,\n1,2,3", "line 2: phi is empty"),
        ("beta,phi\n1,2", "no column theta"),
        ("beta,phi,thetta\n1,2,3", "Did you mean theta"),
        ("beta_re,phi,theta\n1,2,3", "either a column beta, or beta_re and beta_im"),
        ("beta,phi,phase,theta\n1,2,3,4", "two columns for phi"),
        ("layer,beta,phi,theta\n2,1,2,3\n1,1,2,3", "line 3: layer .* Sort the rows"),
        ("beta,phi,theta\n1,(0.5),3", r"line 2: phi is '\(0.5\)'"),
    ],
)
def test_doubtful_sheets_are_refused(sheet, text, message):
    with pytest.raises(ecd.InputError, match=message):
        sheet(text)


def test_options_that_do_not_apply_are_refused(tmp_path):
    ecd.Program(GATES).save(path := tmp_path / "program.json")
    for options, message in [
        ({"last_beta": "displacement"}, "does not apply"),
        ({"last_beta": "kick"}, '"gate" or "displacement"'),
        ({"run": "first"}, "has no runs"),
    ]:
        with pytest.raises(ecd.InputError, match=message):
            ecd.load_program(path, **options)


def test_a_published_list_makes_its_state(published):
    """This list exposes a wrong sign of β, and a swap of φ and θ."""
    fock, up = 30, qt.basis(2, 1) * qt.basis(2, 0).dag()
    state = qt.basis([2, fock], [0, 0])
    for gate in ecd.load_program(published / "gate-lists" / "01_state_F_999.npz").gates:
        if isinstance(gate, ecd.ECD):
            half = up & qt.displace(fock, gate.beta / 2)
            state = (half + half.dag()) * state
        else:
            axis = np.exp(1j * gate.phi) * up
            state = ((-0.5j * gate.theta * (axis + axis.dag())).expm() & qt.qeye(fock)) * state
    target = qt.basis(2, 1) & (qt.basis(fock, 0) + qt.basis(fock, 1)).unit()
    assert abs(target.overlap(state)) ** 2 == pytest.approx(0.9990, abs=1e-4)


@pytest.mark.parametrize("name", ["fock_1_F_99", "01_state_F_999"])
def test_published_lists_likely_end_in_a_displacement(published, name):
    (note,) = ecd.load_program(published / "gate-lists" / f"{name}.npz").notes[-1:]
    assert "ends in e (" in note and note.endswith("--last-beta displacement.")


def test_an_unechoed_cd_gets_a_recipe_that_is_right():
    with pytest.raises(ecd.InputError, match=r'then \{.*"pi"\}.*D\(±β\), double') as refusal:
        ecd.Program([{"gate": "CD", "beta": 1}])
    undo = json.loads(re.search(r"\{.*\}", str(refusal.value))[0])
    final = ecd.ideal_state([ecd.ECD(1 + 1j), undo], qubit="+")
    g, e = (qt.basis(2, q) & qt.coherent(final.dims[0][1], (0.5 - q) * (1 + 1j)) for q in (0, 1))
    assert abs(final.overlap((g + e).unit())) == pytest.approx(1)
