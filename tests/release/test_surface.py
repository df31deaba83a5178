"""A program written against a release keeps working: no name, argument or flag goes or changes."""

import dataclasses
import json
from pathlib import Path

import pytest
from release.surface import surface

import ecdcompiler as ecd

RELEASES = sorted((Path(__file__).parents[1] / "samples").glob("*/surface.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def breaks(old, new):
    """How a call that suited the parameters `old` could fail, or change its meaning, with `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = [f"{n} is new and required" for n, k, d in new if d == "required" and "VAR" not in k]
    found = [text for text in found if text.split()[0] not in [name for name, _, _ in old]]
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            found.append(f"{name} is gone")
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            found.append(f"{name} has moved")
        elif default not in ("required", now[name][2]):
            found.append(f"{name} has a new default")
    return found


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", "required"]],
    ],
)
def test_a_break_would_show(new):
    assert breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)


def test_names_and_arguments_stay(released, today):
    assert set(released["names"]) <= set(today["names"])
    for name, old in released["calls"].items():
        assert not breaks(old, today["calls"][name]), name


def test_fields_and_methods_stay(released, today):
    for kind, members in released["members"].items():
        for name, old in members.items():
            assert name in today["members"][kind], (kind, name)
            assert not breaks(old, today["members"][kind][name]), (kind, name)


def test_commands_and_flags_stay(released, today):
    for command, old in released["commands"].items():
        new = today["commands"][command]
        assert [flag for flag in old if flag not in new] == [], command
        assert [flag for flag in new if flag not in old and flag[1] == "required"] == [], command


def test_a_schedule_is_still_built_and_changed_by_its_released_fields():
    given = ecd.compile([ecd.Repeat(2, [ecd.ECD(0.3), ecd.Reset()])], "sivak")
    names = json.loads(RELEASES[1].read_text(encoding="utf-8"))["members"]["Schedule"]
    fields = {n: getattr(given, n) for n in names if not names[n]}
    built = ecd.Schedule(
        **{n: fields[n] for n in fields.keys() - {"check", "duration_ns", "signal"}}
    )
    assert built.lines == given.lines and list(built.lines) == ["resonator", "qubit"]

    copy = dataclasses.replace(built, qubit=2 * built.qubit)
    copy.resonator_frame_rad += 1
    assert copy.lines["resonator"].frame_rad == given.resonator_frame_rad + 1
    assert (copy.lines["qubit"].samples == 2 * given.qubit).all()
    assert built.lines == given.lines
    span = dataclasses.replace(given.spans[0], qubit_frame_rad=0.25)
    assert span.frames == {"resonator": given.spans[0].resonator_frame_rad, "qubit": 0.25}
