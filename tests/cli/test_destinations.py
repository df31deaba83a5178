"""What commands write is checked before they start, and never takes a measurement's place."""

import functools
import json
import os
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pytest
import typer

import ecdcompiler as ecd
from ecdcompiler.cli.app import app

GROUP = typer.main.get_command(app)
READ = {"--awg", "--initial"}
"""Every other option that takes a path counts as an output, so a new one is tested unasked."""
OUTPUTS = [
    (name, flag.opts[0])
    for name, command in GROUP.commands.items()
    for flag in command.params
    if flag.param_type_name == "option" and flag.opts[0] not in READ
    if "-o" in flag.opts or get_type_hints(command.callback)[flag.name] in (Path, Path | None)
]
SUFFIXES = {"synthesize": ".npz", "sweep": ".csv"}


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start(monkeypatch):
    """Gives a command's refusal, or "started". Each of its inputs is a file named after it."""

    def start(name, flag, output):
        command, arguments = GROUP.commands[name], [flag, output]
        monkeypatch.setattr(command, "callback", lambda **_: "started")
        for needed in (p for p in command.params if p.required and flag not in p.opts):
            if "-o" in needed.opts:
                arguments += ["-o", f"sound{SUFFIXES.get(name, '.npz')}"]
            else:
                Path(value := "0" if needed.name == "point" else needed.name).write_text("a = 1")
                arguments += [*needed.opts[: needed.param_type_name == "option"], value]
        try:
            return command.main(arguments, standalone_mode=False)
        except ecd.InputError as error:
            return str(error)

    return start


@pytest.mark.parametrize(("name", "flag"), OUTPUTS)
def test_a_bad_output_is_refused_before_the_command_starts(start, monkeypatch, name, flag):
    assert {command for command, _ in OUTPUTS} == set(GROUP.commands)
    suffixes = ("", ".npz", ".csv", ".json", ".npy", ".html", ".png")
    sound = [f"out{end}" for end in suffixes if start(name, flag, f"out{end}") == "started"][-1]
    before = set(Path().iterdir())
    assert start(name, flag, f"new/folders/{sound}") == "started"
    assert set(Path().iterdir()) == before

    Path("file").write_text("")
    assert "file is a file" in start(name, flag, f"file/{sound}")
    assert "Cannot write" in start(name, flag, f"new/{'long' * 100}{sound}")
    for given in before - {Path("0"), Path("vary")}:
        assert "would replace" in start(name, flag, f"new/../{given}")
    if next(p for p in GROUP.commands[name].params if flag in p.opts).metavar == "DIR":
        assert "is a file" in start(name, flag, "file")
    else:
        assert "wrong suffix" in start(name, flag, "out.xlsx")
        Path(f"folder{sound}").mkdir()
        assert "is a folder" in start(name, flag, f"folder{sound}")

    def deny(*_, **__):  # modes do not hold for root, nor on Windows
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "mkdir", deny)
    assert "Permission denied" in start(name, flag, sound)


def test_a_file_that_a_spreadsheet_holds_open_is_refused_at_once(start, monkeypatch):
    Path("table.csv").write_text("")
    plain = Path.open

    def locked(path, mode="r", *rest, **named):
        if path.name == "table.csv" and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return plain(path, mode, *rest, **named)

    monkeypatch.setattr(Path, "open", locked)
    monkeypatch.setattr("time.sleep", lambda _: None)
    assert "close the program" in start("predict", "--output", "table.csv")


def test_a_missing_argument_is_named_without_a_traceback(cli):
    outcome = cli("verify", "--json")
    assert outcome.status == 2 and "WAVEFORMS" in json.loads(outcome.out)["error"].upper()


@pytest.fixture(scope="module", params=["rabi", "tomography"])
def prediction(request):
    if request.param == "rabi":
        scan = ecd.Scan(lambda theta: [ecd.Rotation(theta)], {"theta": [-1, 0, 2]})
    else:
        scan = ecd.tomography([ecd.Rotation(0)], betas=[0, -0.5])
    return ecd.predict(ecd.compile_scan(scan, "device1"))


def test_a_prediction_replaces_an_empty_table_and_an_earlier_prediction(cli, prediction):
    prediction.scan.save("scan.npz")
    prediction.scan.save_table("table.csv")
    other = ecd.compile_scan(ecd.Scan(lambda x: [ecd.Rotation(x)], {"x": [1]}), "device1")
    ecd.predict(other).save("other.csv")
    texts = set()
    for name, flags in [("table", ()), ("table", ("--shots", 9)), ("other", ("--shots", 99))]:
        assert cli("predict", "scan.npz", "-o", f"{name}.csv", *flags).status == 0
        texts.add(Path(f"{name}.csv").read_text())
    prediction.scan.save_table("table.csv")
    assert len(texts | {Path("table.csv").read_text()}) == 4


def lab_tables(prediction):
    """The ways in which results get into a table."""
    scan, path = prediction.scan, Path("made.csv")
    scan.save_table(path)
    blank = path.read_text()
    prediction.save(path)
    predicted = path.read_text()
    scan.save_table(path, np.full(len(scan), 0.25), shots=100)
    yield path.read_text()
    yield path.read_text().replace(",", ";").replace(".", ",")
    for text in (blank, predicted):
        header, first, *rest = text.splitlines()
        cells = first.split(",")
        cells[2] = "0.123"
        yield "\n".join([header, ",".join(cells), *rest])
        yield "\n".join([f"mine,{header}", *(f"0.3,{row}" for row in [first, *rest])])
        yield f"# P(e) was 0.3 throughout\n{text}"
    yield "P(e) was 0.3 throughout"


def test_nothing_computed_replaces_what_a_lab_wrote(cli, prediction, monkeypatch):
    prediction.scan.save("scan.npz")
    ecd.Program([ecd.ECD(1)]).save("gate.json")
    calibration, device = ecd.calibrate("device1"), ("--device", "device1")
    swept = functools.partial(ecd.sweep, "gate.json", "device1", {"alpha": [20]}, verify=False)
    saves = [prediction.save, prediction.scan.save_table, calibration.save, swept(workers=1).save]
    monkeypatch.setattr("ecdcompiler.sweeps.running.chosen_executor", None)
    for work in ("predict", "compile_scan", "calibrate", "fit_return_map"):
        monkeypatch.setattr(ecd, work, None)
    for text in lab_tables(prediction):
        Path("lab.csv").write_text(text)
        for save in (*saves, lambda path: swept(output=path)):
            with pytest.raises(ecd.InputError, match="may hold results"):
                save("lab.csv")
        assert Path("lab.csv").read_text() == text
    for command in (
        ("predict", "scan.npz", "-o"),
        ("calibration-scan", "gain", *device, "-o", "gain.npz", "--table"),
        ("calibrate", "device1", "-o"),
        ("fit-return-map", "points.csv", *device, "-o"),
        ("sweep", "gate.json", *device, "--vary", "alpha=10,20", "-o"),
    ):
        assert "may hold results" in cli(*command, "lab.csv").err


def test_a_calibrations_table_replaces_its_like_but_no_measured_dispersion():
    ecd.calibrate("device1", max_photons=100).save("table.csv")
    shorter = Path("table.csv").read_text()
    (calibration := ecd.calibrate("device1")).save("table.csv")
    assert len(Path("table.csv").read_text()) > len(shorter)
    Path("table.csv").write_text("photons,freq_g_hz,freq_e_hz\n1,0,3e4\n")
    with pytest.raises(ecd.InputError, match="may hold results"):
        calibration.save("table.csv")


def test_an_export_keeps_an_index_to_which_results_were_added(device1):
    sizes = ecd.Scan([{"gate": "ecd", "beta": "b"}], {"b": [0.1, 0.2]})
    scan = ecd.compile_scan(sizes, device1)
    for _ in range(2):
        ecd.export(scan, "generic", "out")
    header, *rows = Path("out/index.csv").read_text().splitlines()
    Path("out/index.csv").write_text(filled := f"{header},p_e\n" + ",0.5\n".join([*rows, ""]))
    with pytest.raises(ecd.InputError, match="may hold results"):
        ecd.export(scan[0], "generic", "out")
    assert Path("out/index.csv").read_text() == filled
