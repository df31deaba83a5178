"""Reconstruction, on data that QuTiP or a closed form makes."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

import ecdcompiler as ecd
from ecdcompiler.experiments.tomography.data import read_readings
from ecdcompiler.experiments.tomography.transform import Transform
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_ket

ALPHA = 1 + 0.5j


def grid(reach=3, points=25):
    axis = np.linspace(-reach, reach, points)
    return np.add.outer(axis, 1j * axis).ravel()


BETAS = grid()


def coherent(betas, alpha=ALPHA):
    return np.exp(-(abs(betas) ** 2) / 2 + 2j * (betas * np.conj(alpha)).imag)


def photon(betas, kept=1):
    return (1 - kept * abs(betas) ** 2) * np.exp(-(abs(betas) ** 2) / 2) + 0j


def by_qutip(state, reach, points):
    """On `grid`, from D(x + iy) = exp(ixy) D(x) D(iy)."""
    axis, fock = np.linspace(-reach, reach, points), state.shape[0]
    along = np.array([(state * qutip.displace(fock, x)).full() for x in axis])
    across = np.array([qutip.displace(fock, 1j * y).full().T for y in axis])
    return (
        np.tensordot(along, across, ((1, 2), (1, 2))) * np.exp(1j * np.outer(axis, axis))
    ).ravel()


def measured(signal, seed=0, contrast=0.9, shots=1000):
    excited = np.clip((1 - contrast * np.array([signal.real, signal.imag])) / 2, 0, 1)
    return [1, 1j] @ (1 - 2 * np.random.default_rng(seed).binomial(shots, excited) / shots)


def table(values, betas=BETAS, kept=slice(None)):
    betas, values = betas[kept], values[kept]
    return {"beta_re": betas.real, "beta_im": betas.imag, "re": values.real, "im": values.imag}


def real_part(values):
    return {name: column for name, column in table(values).items() if name != "im"}


def saved(path, data, header="beta_re,beta_im,re,im\n", separator=",", decimal=".", gap="nan"):
    cells = (
        [f"{value:.3f}".replace(".", decimal) for value in row]
        for row in zip(*data.values(), strict=True)
    )
    lines = "".join(separator.join(row).replace("nan", gap) + "\n" for row in cells)
    path.write_text(header + lines, encoding="utf-8")
    return path


COHERENT, PHOTON = measured(coherent(BETAS)), measured(photon(BETAS))


def test_the_transform_and_its_adjoint_are_qutips():
    state, betas = qutip.rand_dm(9, seed=1).full(), np.array([0, 0.3 - 1j, -2 + 0.7j, 4j, 30])
    exact = [np.trace(state @ qutip.displace(90, beta).full()[:9, :9]) for beta in betas[:-1]]
    transform = Transform(np.tile(betas, 2), np.arange(10) >= 5, 9)
    assert [1, 1j] @ transform(state).reshape(2, 5) == pytest.approx([*exact, 0], abs=1e-7)
    weights = np.arange(10.0)
    assert np.trace(transform.adjoint(weights) @ state) == pytest.approx(weights @ transform(state))


def test_a_coherent_state_pins_the_signs():
    signal = by_qutip(qutip.coherent_dm(50, ALPHA), 3, 25)
    assert signal == pytest.approx(coherent(BETAS), abs=1e-6)
    found = ecd.reconstruct(table(signal), "coherent:1+0.5j")
    assert qutip.expect(qutip.destroy(found.fock), found.state) == pytest.approx(ALPHA, abs=2e-3)
    assert found.fidelity > 0.999 and found.contrast == pytest.approx(1, abs=2e-3)
    assert found.determined and not found.doubts and not found.notes


def test_the_state_is_physical_and_gives_the_fidelity_whatever_the_target():
    data = table(measured(photon(BETAS, kept=0.8)))
    found, target = ecd.reconstruct(data, [0.6, 0.8]), np.array([0.6, 0.8])
    assert found.state.isherm and found.state.tr() == pytest.approx(1)
    assert np.linalg.eigvalsh(found.matrix).min() > -1e-12
    assert found.fidelity == pytest.approx(target @ found.matrix[:2, :2] @ target)
    assert found.fidelity == pytest.approx(0.2 * 0.36 + 0.8 * 0.64, abs=0.02)
    assert np.array_equal(ecd.reconstruct(data).matrix, found.matrix)


@pytest.mark.slow
@pytest.mark.parametrize("lost", [0, 0.1])
@pytest.mark.parametrize(("name", "reach"), [("fock:1", 3), ("cat:2", 5.5), ("gkp:0.306:+z", 5)])
def test_the_fidelity_is_within_two_per_cent(name, reach, lost):
    ket = qutip.Qobj(resized(target_ket(name), 120))
    state = (1 - lost) * ket.proj() + lost * (qutip.destroy(120) * ket).unit().proj()
    found = ecd.reconstruct(table(measured(by_qutip(state, reach, 41)), grid(reach, 41)), name)
    assert found.passed and not found.doubts
    assert found.fidelity == pytest.approx(1 - lost, abs=0.02)
    assert 0.002 < found.fidelity_error < 0.015


@pytest.mark.slow
def test_the_error_bar_covers_the_truth_as_often_as_it_claims():
    betas, distances = grid(4, 31), []
    for seed, kept in enumerate(np.linspace(0.7, 0.99, 100)):
        # A photon that may be lost, and is then jostled by 0.02 thermal photons.
        signal = photon(betas, kept) * np.exp(-0.02 * abs(betas) ** 2)
        # The overlap of the two characteristic functions, in closed form.
        truth = 1 / 1.02 - (1 + kept) / 1.02**2 + 2 * kept / 1.02**3
        found = ecd.reconstruct(table(measured(signal, seed), betas), "fock:1")
        distances.append((found.fidelity - truth) / found.fidelity_error)
    assert 0.55 < np.mean(np.abs(distances) < 1) < 0.85
    assert np.mean(np.abs(distances) < 2) > 0.88 and abs(np.mean(distances)) < 0.6


def test_a_thermal_state_is_not_made_purer():
    betas = grid(4, 41)
    found = ecd.reconstruct(table(measured(np.exp(-1.5 * abs(betas) ** 2)), betas), "vacuum")
    assert (found.fidelity, found.purity) == pytest.approx((1 / 2, 1 / 3), abs=0.02)


@pytest.mark.slow
def test_the_fock_space_grows_to_a_part_that_lies_far_out():
    betas = grid(7, 41)
    state = 0.9 * qutip.fock_dm(150, 0) + 0.1 * qutip.fock_dm(150, 14)
    found = ecd.reconstruct(table(measured(by_qutip(state, 7, 41)), betas), "fock:14")
    assert 14 < found.fock < found.confirmed_fock
    assert found.fidelity == pytest.approx(0.1, abs=0.02)


def test_contrast_offset_and_noise_are_found():
    found = ecd.reconstruct(table(measured(coherent(BETAS), contrast=0.6) + 0.06 + 0.06j))
    assert found.contrast == pytest.approx(0.6, abs=0.02)
    assert found.offsets == pytest.approx((0.06, 0.06), abs=0.005)
    assert found.noise == pytest.approx(1000**-0.5, rel=0.08)
    assert found.purity > 0.96


def test_a_known_contrast_narrows_the_error_bar():
    data = table(measured(photon(BETAS, kept=0.9)))
    fitted, known = (ecd.reconstruct(data, "fock:1", contrast=value) for value in (None, 0.9))
    assert known.contrast == pytest.approx(0.9, abs=2e-3)
    assert known.fidelity_error < 0.8 * fitted.fidelity_error
    with pytest.raises(ecd.InputError, match="another contrast"):
        ecd.reconstruct(data, contrast=0.5)
    with pytest.raises(ecd.InputError, match="contrast = 90 must be"):
        ecd.reconstruct(data, contrast=90)


@pytest.mark.parametrize("stated", [0.81, 0.855, 0.96, 0.99])
def test_a_wrong_contrast_is_named_before_the_fock_space_grows(stated):
    tasks = []
    with pytest.raises(ecd.InputError, match=rf"another contrast than the {stated}.*: 0\.9[01]"):
        ecd.reconstruct(table(COHERENT), contrast=stated, progress=lambda t, _: tasks.append(t))
    assert "Fitting 6 Fock states" in tasks and "Fitting 54 Fock states" not in tasks


def test_a_contrast_that_only_shows_at_zero_is_not_refused():
    """A twentieth of the state is spread over so many photons that no other point sees it."""
    signal = 0.95 * photon(BETAS) + 0.05 * (BETAS == 0)
    found = ecd.reconstruct(table(measured(signal)), "fock:1", contrast=0.9)
    assert found.fidelity == pytest.approx(0.95, abs=0.015)
    assert not any("another contrast" in doubt for doubt in found.doubts)


def verdict(data, target=None, **options):
    try:
        return str(ecd.reconstruct(data, target, **options))
    except ecd.InputError as error:
        return str(error)


def named_factor(text):
    return float(re.search(r"every β multiplied by (\d\.\d\d)", text)[1])


@pytest.mark.parametrize(("factor", "target"), [(0.8, None), (0.9, None), (1.15, "fock:1")])
def test_a_factor_on_beta_is_named(factor, target):
    """A photon whose β is understated is a noisier photon, so only the target shows that."""
    text = verdict(table(measured(photon(factor * BETAS, kept=0.95))), target)
    assert named_factor(text) == pytest.approx(factor, abs=0.025)


def lossy_signal(name, reach, lost=0.07):
    ket = qutip.Qobj(resized(target_ket(name), 100))
    state = (1 - lost) * ket.proj() + lost * (qutip.destroy(100) * ket).unit().proj()
    return by_qutip(state, reach, 41)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.82, 0.9, 1.12, 1.2])
@pytest.mark.parametrize(("name", "reach"), [("cat:2", 5.5), ("gkp:0.35:+x", 5), ("fock:3", 4)])
def test_a_factor_on_beta_is_named_for_larger_states(name, reach, factor):
    data = table(measured(lossy_signal(name, factor * reach), seed=7), grid(reach, 41))
    assert named_factor(verdict(data)) == pytest.approx(factor, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reach"), [("fock:1", 3), ("coherent:1", 3), ("cat:2", 5.5), ("gkp:0.35:+x", 5)]
)
def test_sound_data_is_not_accused(name, reach):
    signal = lossy_signal(name, reach)
    for seed, shots in enumerate([300, 1000, 10_000] * 4, 1000):
        data = table(measured(signal, seed, shots=shots), grid(reach, 41))
        found = ecd.reconstruct(data, name, contrast=0.9)
        assert not found.doubts and not found.notes


def test_rows_count_by_their_shots():
    few = np.arange(len(BETAS)) % 2 == 1
    data = table(np.where(few, measured(photon(BETAS), shots=4), PHOTON))
    found = ecd.reconstruct(data | {"shots": np.where(few, 4, 1000)}, "fock:1")
    assert found.passed and found.fidelity > 0.98


@pytest.mark.parametrize(
    "kept",
    [BETAS.imag >= 0, (np.random.default_rng(0).random(len(BETAS)) < 0.6) & (BETAS != 0)],
    ids=["half", "holes"],
)
def test_part_of_a_grid_is_enough(kept):
    found = ecd.reconstruct(table(COHERENT, kept=kept), "coherent:1+0.5j")
    assert found.determined and found.fidelity > 0.98
    assert any("β = 0" in note for note in found.notes) == (0 not in BETAS[kept])


def test_a_mirrored_half_grid_counts_once():
    half = np.arange(len(BETAS)) <= len(BETAS) // 2
    values = measured(photon(BETAS, kept=0.9))
    once = ecd.reconstruct(table(values, kept=half), "fock:1")
    twice = ecd.reconstruct(table(np.where(half, values, values[::-1].conj())), "fock:1")
    assert twice.fidelity_error == pytest.approx(once.fidelity_error, rel=0.15)
    assert "mirrors" in twice.notes[0]


def test_computed_data_may_be_real():
    found = ecd.reconstruct(table(coherent(BETAS, 1).real + 0j), "coherent:1")
    assert found.determined and not found.notes
    assert found.fidelity == pytest.approx((1 + np.exp(-4)) / 2, abs=2e-3)


def test_the_real_part_is_enough_for_one_parity():
    assert ecd.reconstruct(real_part(PHOTON)).determined
    zeros = ecd.reconstruct(table(PHOTON.real + 0j), "fock:1")
    assert zeros.fidelity > 0.98 and "only zeros" in zeros.notes[0]
    lossy = real_part(measured(photon(BETAS, kept=0.8)))
    found = ecd.reconstruct(lossy, "fock:1")
    assert found.passed and not found.determined and "real part alone" in found.doubts[0]
    assert found.fidelity == pytest.approx(0.8, abs=0.02)
    assert not ecd.reconstruct(lossy).passed


@pytest.mark.parametrize(
    ("data", "target", "reason"),
    [
        (real_part(COHERENT), "coherent:1+0.5j", "measure im too"),
        (table(PHOTON, kept=BETAS.imag == 0), "fock:1", "on one line"),
        (table(PHOTON, kept=abs(BETAS) < 1), "fock:1", "reach |β| = 0.9"),
        (table(measured(photon(grid(3, 5))), grid(3, 5)), "fock:1", "steps of 1.5"),
    ],
    ids=["real part", "cut", "small", "coarse"],
)
def test_data_that_cannot_fix_the_state_says_so(data, target, reason):
    found = ecd.reconstruct(data, target)
    assert not found.passed and not found.determined and reason in found.doubts[0]
    assert found.fidelity_range[1] - found.fidelity_range[0] > 0.09 and "NOT FIXED" in str(found)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table(100 * PHOTON), "per cent"),
        (table(1.4 * PHOTON), r"C\(0\) = 1.2.*too low a contrast"),
        (table(-PHOTON), "opposite sign"),
        (table((1 + 1j - PHOTON) / 2), r"values are P\(e\)"),
        (table((1 + 1j + PHOTON) / 2), r"values are P\(g\)"),
        (table(1j * COHERENT.conj()), "re and im may be swapped"),
        (table(COHERENT * np.exp(0.6j)), r"phase of 0.[56]\d rad"),
        (table(PHOTON * np.exp(0.3j * abs(BETAS) ** 2)), r"\+0.[23]\d\d \|β\|²"),
        (table(PHOTON, 2 * BETAS), "β seems too large.* 0.5"),
        (table(np.random.default_rng(0).permutation(PHOTON)), "row of its own β"),
        (table(PHOTON, 1e4 * BETAS), "DAC steps"),
        (table(PHOTON, kept=slice(3)), "at least 10"),
        (table(PHOTON) | {"re": np.nan * BETAS.real}, "no value of re"),
        (table(PHOTON) | {"re": PHOTON.real[1:]}, "624 and of 625"),
        (table(PHOTON) | {"shots": -np.ones(625)}, "shots is -1"),
        ({"beta_re": BETAS.real, "re": PHOTON.real}, "no column beta_im"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data_that_no_state_could_give_is_refused_with_its_cause(data, cause):
    with pytest.raises(ecd.InputError, match=cause):
        ecd.reconstruct(data)


def test_a_small_fault_is_named_and_widens_the_error_bar():
    found = ecd.reconstruct(table(PHOTON * np.exp(0.08j * abs(BETAS) ** 2)), "fock:1")
    assert "|β|²" in found.doubts[0] and found.fidelity_error > found.misfit > 0.05
    glitch = ecd.reconstruct(table(PHOTON + 0.5 * (BETAS == 2 + 1j)))
    assert "at β = 2+1j" in glitch.doubts[0]


def test_a_wrong_sign_shows_against_the_target():
    (turned,) = ecd.reconstruct(table(COHERENT.conj()), "coherent:1+0.5j").notes
    assert "sign of im" in turned
    chiral = np.array([1, 1, 1j]) / 3**0.5
    signal = by_qutip(qutip.Qobj(resized(chiral.conj(), 50)).proj(), 3, 25)
    assert "mirror image" in ecd.reconstruct(table(measured(signal)), chiral).notes[0]


@given(st.randoms(), st.sampled_from(";\t"), st.sampled_from(".,"), st.sampled_from(["", "NaN"]))
def test_a_table_reads_the_same_however_it_is_saved(
    tmp_path_factory, random, separator, decimal, gap
):
    data = {name: column[::11].round(3) for name, column in table(COHERENT).items()}
    for name in ("re", "im"):
        data[name][random.sample(range(57), 9)] = np.nan
    order = random.sample(range(57), 57)
    header = "Run 7, 1000 shots\n\nRe β;Im β;Re C;Im C\n-;-;a.u.;a.u.\n".replace(";", separator)
    path = tmp_path_factory.mktemp("saved") / "data.csv"
    saved(
        path,
        {name: column[order] for name, column in data.items()},
        header,
        separator,
        decimal,
        gap,
    )
    found, clean = read_readings(path), read_readings(data)
    assert len(clean.values) == 2 * (57 - 9) and clean.notes == ("18 of 114 values are missing.",)
    for name in ("betas", "imaginary", "values"):
        assert np.array_equal(getattr(found, name), getattr(clean, name))


def test_the_command_writes_the_state_and_prints_one_object(cli, tmp_path):
    clean = saved(tmp_path / "clean.csv", table(COHERENT))
    header = "Cooldown 3\nbeta_re;beta_im;re;im\n;;a.u.;a.u.\n"
    sheet = saved(tmp_path / "sheet.csv", table(COHERENT), header, ";", ",")
    np.save(tmp_path / "target.npy", target := qutip.coherent(30, ALPHA).full().ravel())
    options = "--target", tmp_path / "target.npy", "--json", "-o", tmp_path / "state.npy"
    outcome = cli("reconstruct", clean, *options)
    assert outcome.status == 0 and cli("reconstruct", sheet, *options) == outcome
    state = np.load(tmp_path / "state.npy")
    target = target[: len(state)]
    assert json.loads(outcome.out)["fidelity"] == pytest.approx(np.vdot(target, state @ target))


def test_the_command_writes_no_state_that_the_data_does_not_fix(cli, tmp_path):
    cut = saved(tmp_path / "cut.csv", table(PHOTON, kept=BETAS.real == 0))
    outcome = cli("reconstruct", cut, "-o", tmp_path / "state.npy", "--plot", tmp_path / "fit.svg")
    assert outcome.status == 1 and "cannot fix the state" in outcome.out
    assert (tmp_path / "fit.svg").exists() and not (tmp_path / "state.npy").exists()
    assert cli("reconstruct", cut, "-o", cut).status == 2


def test_the_picture_puts_data_fit_and_state_where_they_belong():
    figure = ecd.reconstruct(table(COHERENT)).plot()
    maps = {axis.get_title(): axis.collections[0] for axis in figure.axes if axis.get_title()}
    plt.close(figure)
    # Rows of a picture run along Im β.
    assert np.array_equal(maps["Im C, data"].get_array().T.ravel(), COHERENT.imag)
    assert abs(maps["Im C, fit"].get_array().T.ravel() - 0.9 * coherent(BETAS).imag).max() < 0.03
    wigner = maps["Wigner function"]
    row, column = np.unravel_index(wigner.get_array().argmax(), wigner.get_array().shape)
    assert complex(*wigner.get_coordinates()[row, column]) == pytest.approx(ALPHA, abs=0.15)
