import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd
from ecdcompiler.program.scan.model import as_scan

KICK = [{"gate": "ecd", "beta": "b"}]


def test_the_last_parameter_changes_fastest_and_some_advance_together():
    scan = ecd.Scan(
        lambda x, y, z: [ecd.ECD(x + 1j * y), ecd.Rotation(z)],
        {"x": [1, 2], "y": [3, 4], "z": {"start": 0, "stop": 1, "count": 3}},
        together=[["x", "y"]],
    )
    assert [tuple(scan.point(i).values()) for i in range(len(scan))] == [
        (x, x + 2, z) for x in (1, 2) for z in (0, 0.5, 1)
    ]
    assert scan.program(4).gates == (ecd.ECD(2 + 4j), ecd.Rotation(0.5))
    assert scan.program(-1) == scan.program(5)


def test_a_file_and_a_function_give_the_same_programs(tmp_path):
    (tmp_path / "scan.toml").write_text(
        """
        gates = [
          {gate = "rotation", theta = "pi/2"},
          {gate = "repeat", count = 2, gates = [{Gate = "ECD", Beta = "r * exp(i * φ)"}]},
          {gate = "displace", alpha = ["−r^2", "sqrt(2)"]},
          {gate = "wait", duration_us = "r / 10"},
          {gate = "wait", duration = "14 ns"},
        ]
        [parameters]
        r = {start = 1, stop = 4, count = 3, log = true}
        "φ" = [0, "pi/3"]
        """,
        encoding="utf-8",
    )

    def gates(r, phi):
        kicks = ecd.Repeat(2, [ecd.ECD(r * np.exp(1j * phi))])
        shift = ecd.Displace(-(r**2) + 1j * math.sqrt(2))
        return [ecd.Rotation("pi/2"), kicks, shift, ecd.Wait(100 * r), ecd.Wait(14)]

    typed = as_scan(tmp_path / "scan.toml")
    called = ecd.Scan(gates, {"r": [1, 2, 4], "phi": [0, math.pi / 3]})
    for point in range(6):
        assert str(typed.program(point)) == str(called.program(point))


def test_a_range_about_zero_is_exactly_symmetric():
    values = ecd.Scan(KICK, {"b": {"start": -3.3, "stop": 3.3, "count": 41}}).values["b"]
    assert np.array_equal(values, -values[::-1]) and values[20] == 0


@pytest.mark.parametrize(
    ("gates", "parameters", "words"),
    [
        ([{"gate": "ecd", "beta": "bta"}], {"beta": [1]}, "Did you mean beta"),
        ([{"gate": "ecd", "beta": "b.real"}], {"b": [1]}, "not a formula"),
        ([{"gate": "ecd", "beta": "open(b)"}], {"b": [1]}, "not a formula"),
        ([{"gate": "ecd", "beta": "1 / b"}], {"b": [1, 0]}, r"point 1 \(b = 0\).*finite"),
        ([{"gate": "wait", "duration_ns": "t"}], {"t": [1, -1]}, "point 1.*at least 0 ns"),
        ([{"gate": "rotation", "theta": "t"}], {"t": [1, 1j]}, "point 1.*real"),
        (KICK, {"b": [1], "unused": [1, 2]}, "no gate uses the parameter unused"),
        (KICK, {"b": []}, "empty"),
        (KICK, {"b": np.eye(2)}, "must be flat"),
        (KICK, {"pi": [1]}, "is taken"),
        (KICK, {"=b": [1]}, "cannot name"),
        (KICK, {"b": range(400), "c": range(400)}, "160,000 points"),
        (lambda n: [ecd.ECD(1)] * int(n), {"n": [1, 2]}, "other gates than point 0"),
    ],
)
def test_refusals(gates, parameters, words):
    with pytest.raises(ecd.InputError, match=words):
        ecd.Scan(gates, parameters)


def test_parameters_that_advance_together_need_equal_counts():
    with pytest.raises(ecd.InputError, match="b has 2 values and c 1"):
        ecd.Scan(KICK, {"b": [1, 2], "c": [1]}, together=["b", "c"])


@given(st.text("b0123456789.ej+-*/() ,[]pisqrtx_'\\", max_size=12))
def test_any_formula_is_read_or_refused(formula):
    try:
        scan = ecd.Scan([{"gate": "ecd", "beta": f"b*{formula}"}], {"b": [0.5, 1]})
    except ecd.InputError:
        return
    assert abs(scan.program(1).gates[0].beta) <= 100


@pytest.mark.parametrize(
    ("start", "stop", "step", "values"),
    [
        (0, 0.3, 0.1, [0, 0.1, 0.2, 0.3]),
        (1, -1, -0.5, [1, 0.5, 0, -0.5, -1]),
        (0, "pi", "pi/2", [0, math.pi / 2, math.pi]),
        (1, "1+2j", "1j", [1, 1 + 1j, 1 + 2j]),
    ],
)
def test_a_range_with_a_step_holds_both_its_ends(start, stop, step, values):
    scan = ecd.Scan(KICK, {"b": {"start": start, "stop": stop, "step": step}})
    assert scan.values["b"].tolist() == pytest.approx(values, abs=1e-15)
    assert scan.values["b"][-1] == values[-1]


@pytest.mark.parametrize(
    ("spacing", "words"),
    [
        ({"step": 0.3}, "stop is the last value.*Set stop to 0.9 or 1.2"),
        ({"step": 3}, "Set stop to 3, or"),
        ({"step": -0.5}, "does not lead from 0 to 1"),
        ({"step": 0}, "does not lead"),
        ({"step": "0.5+0.5j"}, "does not lead"),
        ({"step": 1e-9}, "1,000,000,001 values.*limit of 100,000"),
        ({"step": 0.5, "count": 3}, "either count or step"),
        ({}, "either count or step"),
        ({"step": 0.5, "log": True}, "no even step"),
    ],
)
def test_a_step_that_misses_the_end_is_refused(spacing, words):
    with pytest.raises(ecd.InputError, match=words):
        ecd.Scan(KICK, {"b": {"start": 0, "stop": 1, **spacing}})
