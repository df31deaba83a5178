"""Devices and programs: their messages, their printed forms, and their round trips."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd

angles = st.floats(allow_nan=False, allow_infinity=False)
amplitudes = st.complex_numbers(max_magnitude=99)
gates = st.one_of(
    st.builds(ecd.ECD, amplitudes, alpha=st.none() | st.floats(1, 200)),
    st.builds(ecd.ECD, amplitudes, gate_time_ns=st.floats(100, 2000)),
    st.builds(ecd.Rotation, angles, angles),
    st.builds(ecd.Displace, amplitudes),
    st.builds(ecd.VirtualZ, angles),
    st.builds(ecd.Wait, st.floats(0, 1e6)),
)
steps = st.recursive(
    gates,
    lambda inner: st.builds(ecd.Repeat, st.integers(1, 3), st.lists(inner, min_size=1, max_size=3)),
    max_leaves=5,
)
formats = pytest.mark.parametrize("suffix", [".json", ".toml"])


@formats
@given(st.lists(steps, min_size=1, max_size=5), st.none() | st.text())
def test_a_program_round_trips(tmp_path_factory, suffix, steps, name):
    path = tmp_path_factory.mktemp("program") / f"program{suffix}"
    ecd.Program(steps, name).save(path)
    loaded = ecd.load_program(path)
    assert (loaded.gates, loaded.name) == (tuple(steps), name)


@formats
@given(st.floats(1, 20), st.floats(-1, 1), st.none() | st.floats(1, 1000), st.text())
def test_a_device_round_trips(tmp_path_factory, device1, suffix, ej_ghz, flux, t1_us, name):
    device = device1.replace(name=name, qubit={"ej_ghz": ej_ghz, "flux": flux, "t1_us": t1_us})
    device.save(path := tmp_path_factory.mktemp("device") / f"device{suffix}")
    assert ecd.load_device(path) == device


@given(st.lists(st.tuples(amplitudes, angles, angles), min_size=1, max_size=6))
def test_layers_round_trip_in_every_layout(tmp_path_factory, layers):
    folder = tmp_path_factory.mktemp("layers")
    betas, phis, thetas = map(np.array, zip(*layers, strict=True))
    rows = np.array([betas.real, betas.imag, phis, thetas])
    np.savez(folder / "plain.npz", betas=betas, phis=phis, thetas=thetas)
    np.savez(folder / "paired.npz", beta=rows[:2].T, phi=rows[2:].T)
    np.savetxt(folder / "rows.txt", rows)
    np.savetxt(folder / "columns.csv", rows.T, delimiter=",", header="beta_re,beta_im,phi,theta")
    expected = ecd.Program.from_layers(betas, phis=phis, thetas=thetas).gates
    assert [ecd.load_program(path).gates for path in folder.iterdir()] == [expected] * 4


@given(
    st.recursive(
        st.none()
        | st.booleans()
        | st.floats()
        | st.integers()
        | st.sampled_from(["ecd", "repeat"]),
        lambda inner: (
            st.lists(inner)
            | st.dictionaries(st.sampled_from(["gate", "Gate", "gates", "beta", "count"]), inner)
        ),
    )
)
def test_any_content_gives_a_program_or_its_mistakes_by_place(content):
    try:
        program = ecd.Program.parse({"gates": [content]}, "file")
    except ecd.InputError as error:
        assert re.fullmatch(r"file(: | has .*:)((\n *\d+\. )?gates\[0\].*[.?])+", str(error))
    else:
        assert program.unrolled()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"qubit": {"ej_ghz": -1}}, "qubit.ej_ghz = -1 GHz, but must be above 0 GHz."),
        ({"qubit": {"flxu": 0.5}}, "qubit: 'flxu' is not a known key. Did you mean flux?"),
        ({"qubit": {"kind": "fluxonum"}}, "Did you mean fluxonium?"),
        ({"qubit": {"flux": True}}, "qubit.flux = true, but is not a switch."),
        ({"qubit": {"EJ_GHz": 3, "ej_mhz": 3000}}, "qubit.ej_ghz is given twice"),
        ({"qubit": {"pulse": {"flat_ns": "14 us"}}}, "its key names another unit"),
        ({"qubit": {"t1_us": 10, "t2_us": 30}}, "over the limit of 2 T1 = 20 µs"),
        ({"resonator": {"kappa_us": 1}}, "Did you mean kappa_khz? Its value must be in kHz."),
        ({"resonator": {"kappa_mHz": 1}}, "milli or as mega"),
        ({"instrument": "opx"}, "It belongs in an AWG profile. Is this the right file?"),
        ({"resonator": 3}, "resonator = 3, but must be a section"),
        ({"qubit": {"ej_ghz": 2756}}, "Is it in MHz, for 2.756 GHz?"),
        ({"qubit": {"t1_us": 5e-5}}, "Is it in s, for 50 µs?"),
        ({"qubit": {"flux": "pi"}}, "Is it in radians?"),
        ({"resonator": {"frequency_ghz": 4.146e9}}, "Is it in Hz, for 4.146 GHz?"),
        ({"resonator": {"coupling_mhz": 0.006329}}, "Is it in GHz, for 6.329 MHz?"),
        ({"resonator": {"kappa_khz": 6370}}, "Is it in Hz, for 6.37 kHz?"),
        ({"unusual": ["qubit.ej"]}, "Did you mean qubit.ej_ghz?"),
    ],
)
def test_a_message_names_the_field_and_the_remedy(device1, changes, message):
    with pytest.raises(ecd.InputError, match=re.escape(message)):
        device1.replace(**changes)


def test_an_unusual_value_can_be_confirmed_and_confirms_no_other(device1):
    device = device1.replace(resonator={"kappa_khz": 0.0047}, unusual=["resonator.kappa_khz"])
    assert device.resonator.kappa_khz == 0.0047
    with pytest.raises(ecd.InputError, match="ej_ghz = 2756 GHz"):
        device.replace(qubit={"ej_ghz": 2756})


@pytest.mark.parametrize(
    "beta",
    [1 + 2j, [1, 2], ("1", "2"), np.array([1, 2]), {"Re": 1, "Im": 2}, {"imag": 2, "real": 1}],
)
def test_the_forms_of_a_complex_number(beta):
    assert ecd.ECD(beta).beta == 1 + 2j


@pytest.mark.parametrize(
    ("typed", "gate"),
    [
        ({"gate": "wait", "duration_us": 0.57}, ecd.Wait(570)),
        ({"gate": "wait", "Duration (µs)": "0.57"}, ecd.Wait(570)),
        ({"gate": "wait", "duration": "0.57 us"}, ecd.Wait(570)),
        ({"gate": "wait", "duration_ns": "570 ns"}, ecd.Wait(570)),
        ({"gate": "rotation", "theta_deg": 90, "phi": "180°"}, ecd.Rotation(np.pi / 2, np.pi)),
        ({"gate": "virtual_z", "theta_rad": 2}, ecd.VirtualZ(2)),
    ],
)
def test_any_unit_converts(typed, gate):
    assert ecd.Program([typed]).gates == (gate,)


@pytest.mark.parametrize("key", ["duration", "durations", "duration_hz"])
def test_no_unit_is_guessed(key):
    with pytest.raises(ecd.InputError, match=r"Did you mean duration_ns\? Its value must be in ns"):
        ecd.Program([{"gate": "wait", key: 0.5}])


def test_an_error_in_a_block_gives_its_place():
    block = {"gate": "repeat", "count": 2, "gates": [{"gate": "wait", "duration_ns": -5}]}
    with pytest.raises(ecd.InputError, match=re.escape("gates[1].gates[0].duration_ns = -5 ns")):
        ecd.Program([ecd.ECD(1), block])


def test_every_bad_gate_is_reported_in_one_run():
    gates = [{"gate": "wait"}, {"gate": "ecd", "beta": 1}, {"gate": "ecd", "bta": 1}, {"gate": 3}]
    with pytest.raises(ecd.InputError) as refusal:
        ecd.Program(gates)
    places = re.findall(r"^ +\d\. (gates[^ :]*)", str(refusal.value), re.MULTILINE)
    assert places == ["gates[0].duration_ns", "gates[2]", "gates[3].gate"]


def test_models_survive_the_trip_to_a_worker(device1):
    program = ecd.Program([ecd.Repeat(2, [ecd.ECD(1j)])])
    assert {device1, program} == set(pickle.loads(pickle.dumps([device1, program])))


def test_names_stay_text(device1):
    name = "<b>\x1b[31m"
    for model in (device1.replace(name=name), ecd.Program([ecd.ECD(1)], name, notes=[name])):
        assert "&lt;b&gt;" in model._repr_html_() and "<b>" not in model._repr_html_()
        assert "<b>\\x1b[31m" in str(model) and "\x1b" not in str(model)


def test_a_long_program_prints_its_ends():
    lines = str(ecd.Program([ecd.Wait(i) for i in range(1000)])).splitlines()
    assert len(lines) == 32
    assert (lines[0], lines[16], lines[-1]) == ("1,000 gates", "... 970 more ...", "Wait(999 ns)")


def test_a_gates_fields_follow_in_the_order_of_the_manual_with_or_without_its_name():
    assert ecd.Wait(5, "g") == ecd.Wait(5, "wait", "g") == ecd.Wait(5, qubit="g")
    assert ecd.ECD(1, 20, None, 0.5) == ecd.ECD(1, alpha=20, echo_phi=0.5)
