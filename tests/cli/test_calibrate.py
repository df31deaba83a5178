"""The commands calibrate, out-and-back and fit-return-map, and the pictures."""

import csv
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ecdcompiler as ecd


def _rows(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def test_calibrate_prints_a_summary_and_writes_the_table(cli, tmp_path):
    table, picture = tmp_path / "table.csv", tmp_path / "picture.png"
    run = cli("calibrate", "device2", "-o", table, "--max-photons", 3000, "--plot", picture)
    assert run.status == 0
    assert "+28.9882 kHz" in run.out and "mixes with level 9" in run.out
    rows = _rows(table)
    assert (rows[0]["photons"], rows[-1]["photons"]) == ("0.0", "3000.0")
    row = {name: float(value) for name, value in rows[30].items()}
    assert row["chi_eff_hz"] == pytest.approx(10417.2 + 16901.2, abs=0.5)
    assert row["chi_eff_hz"] == pytest.approx(row["freq_e_hz"] - row["freq_g_hz"])
    assert row["delta_eff_hz"] == pytest.approx((row["freq_e_hz"] + row["freq_g_hz"]) / 2)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_calibrate_speaks_json(cli):
    found = json.loads(cli("calibrate", "device1", "--json", "--polynomial", 2).out)
    assert found["chi_hz"] == pytest.approx(32717.6, abs=0.1)
    assert found["crossings"][0]["partner"] == 17
    assert np.shape(found["polynomial"]["coefficients_hz"]) == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["device1", "--max-photons", -5], "max_photons"),
        (["device1", "--method", "guess"], "out-and-back"),
        (["device1", "--delay-ns", 500], "belongs to the method out-and-back"),
        (["device1", "--method", "out-and-back", "--delay-ns", 5], "under the 24 ns"),
        (["device1", "--polynomial", 0], "order"),
        (["device1", "--plot", "picture.doc"], ".png"),
        (["transmon", "--method", "spectral"], "needs resonator.coupling_mhz"),
    ],
)
def test_calibrate_refuses(cli, tmp_path, arguments, message):
    run = cli("calibrate", *arguments, "-o", tmp_path / "table.csv")
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert not list(tmp_path.iterdir())


def test_no_output_replaces_a_measurement(cli, device1, tmp_path):
    table, chip = tmp_path / "measured.csv", tmp_path / "chip.json"
    table.write_text(points := "n,f_g_hz,f_e_hz\n1,0,3e4\n4,9,3e4\n9,5,3e4")
    chip.write_text(json.dumps(device1.to_dict() | {"Dispersion": {"table": table.name}}))
    ecd.Program([ecd.ECD(1)]).save(gate := tmp_path / "gate.json")
    for command in (
        ["calibrate", chip],
        ["fit-return-map", table, "--device", "device1"],
        ["compile", gate, "--device", chip],
        ["sweep", gate, "--device", chip, "--vary", "alpha=1,2"],
    ):
        run = cli(*command, "-o", table)
        assert run.status == 2 and "would replace" in run.err
    assert cli("calibrate", chip, "-o", chip).status == 2
    assert cli("calibrate", chip, "-o", tmp_path / "smooth.csv").status == 0
    assert table.read_text() == points


def test_the_loop_with_the_lab_finds_the_true_chi_from_a_rough_one(cli, tmp_path):
    guess = ecd.load_device("transmon")
    real = guess.replace(dispersion={"chi_khz": -36, "kerr_hz": 5})
    guess.save(tmp_path / "guess.toml")
    folder, device = tmp_path / "scan", ("--device", tmp_path / "guess.toml")
    scan = ("--max-alpha", 18, "--alphas", 3, "--phases", 9, "--delay-ns", 400)
    assert cli("out-and-back", *device, *scan, "-o", folder).status == 0
    assert "not empty" in cli("out-and-back", *device, *scan, "-o", folder).err
    assert (
        "has no row with a value in each"
        in cli("fit-return-map", folder / "points.csv", *device).err
    )

    lines = (folder / "points.csv").read_text().splitlines()
    for index, row in enumerate(_rows(folder / "points.csv"), 2):
        played = ecd.load_schedule(folder / row["file"])
        played.device = real.replace(resonator={"carrier_ghz": played.resonator_carrier_hz / 1e9})
        kraus = ecd.simulate(played, model="effective", qubit="g").kraus
        lines[index] += str(np.sum(np.abs(kraus[:, 0, :, 0]) ** 2))
    (folder / "points.csv").write_text("\n".join(lines))

    run = cli("fit-return-map", folder / "points.csv", *device, "--json", "-o", tmp_path / "t.csv")
    found = json.loads(run.out)
    assert found["chi_hz"] == pytest.approx(-36e3, rel=1e-3)
    assert found["kerr_hz"] == pytest.approx(5, rel=0.02)
    assert found["carrier_hz"] == pytest.approx(5.2e9 - 18e3, abs=20)
    assert "carrier of" in cli("fit-return-map", folder / "points.csv", "--device", "device1").err


def test_a_picture_has_a_panel_for_each_thing_that_is_known(device1):
    simulated = ecd.calibrate(device1.lossless(), method="out-and-back", max_photons=400)
    fitted = ecd.fit_return_map(simulated.return_map, device1.lossless())
    for found, panels in ((ecd.calibrate("transmon"), 2), (fitted, 6), (simulated, 6)):
        figure = found.plot()
        assert len(figure.axes) == panels
        assert figure.axes[0].lines[0].get_ydata() == pytest.approx(found.freq_g_hz / 1e3)
        plt.close(figure)


def test_a_devices_name_stays_text(device1, tmp_path):
    found = ecd.calibrate(device1.replace(name="<b>x</b>,=1+1\ncarrier_hz = 1"))
    assert "<b>" not in found._repr_html_()
    found.save(tmp_path / "table.csv")
    assert ",=" not in (tmp_path / "table.csv").read_text(encoding="utf-8")
    loaded = device1.replace(dispersion={"table": str(tmp_path / "table.csv")})
    assert loaded.dispersion.carrier_ghz * 1e9 == pytest.approx(found.carrier_hz, abs=1e-3)


def test_a_scan_is_exported_whole_and_has_no_check(cli, tmp_path):
    flags = "--device", "device1", "--alphas", 3, "--phases", 9, "--to", "generic"
    assert cli("out-and-back", *flags, "-o", tmp_path / "scan").status == 0
    assert len(list(tmp_path.glob("scan/point*/manifest.json"))) == 54
    outcome = cli("verify", tmp_path / "scan" / "point00.npz")
    assert outcome.status == 2 and "no ideal gates" in outcome.err


def test_calibrate_reads_its_own_file(cli, tmp_path):
    saved, table = tmp_path / "saved.npz", tmp_path / "table.csv"
    first = json.loads(cli("calibrate", "device2", "--max-photons", 900, "-o", saved, "--json").out)
    again = json.loads(cli("calibrate", saved, "--json", "-o", table).out)
    assert again == first | {"crossings": None} and again["max_photons"] == 900
    for given in (saved, ecd.load_calibration(saved)):
        assert ecd.calibrate(given).photons[-1] == 900
        assert ecd.calibrate(given, max_photons=1600).photons[-1] == 1600
    assert "holds no device" in cli("calibrate", table).err
    assert "no file" in cli("fit-return-map", tmp_path / "points.csv", "--device", saved).err
    with pytest.raises(ecd.InputError, match="NumPy archive"):
        ecd.load_device(saved)
