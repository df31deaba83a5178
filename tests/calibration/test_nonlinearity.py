"""What the circuit adds to a measured χ, and what it contradicts."""

import re

import numpy as np
import pytest
import qutip
from pytest import approx

import ecdcompiler as ecd

QUBIT = {"kind": "transmon", "ej_ghz": 28.0, "ec_ghz": 0.2}


def measured(resonator=None, **shifts):
    resonator = {"frequency_ghz": 5.2, **(resonator or {})}
    return ecd.Device(qubit=QUBIT, resonator=resonator, dispersion=shifts)


def by_qutip(coupling_ghz):
    """χ, K and χ′ in Hz, from the whole circuit's spectrum."""
    charge = qutip.charge(15)
    energies, states = (0.8 * charge**2 - 14 * qutip.tunneling(31)).eigenstates()
    charge = qutip.Qobj([[charge.matrix_element(a, b) for b in states[:8]] for a in states[:8]])
    a, one = qutip.destroy(8), qutip.qeye(8)
    bare = qutip.tensor(qutip.qdiags(energies[:8], 0), one) + 5.2 * qutip.tensor(one, a.dag() * a)
    whole = bare + 1j * coupling_ghz * qutip.tensor(charge, a.dag() - a)
    values, vectors = np.linalg.eigh(whole.full())
    from_g, from_e = 1e9 * np.diff(values[np.abs(vectors).argmax(axis=1)].reshape(8, 8)[:2, :3])
    kerr_g, kerr_e = (from_g[0] - from_g[1]) / 2, (from_e[0] - from_e[1]) / 2
    return from_e[0] - from_g[0], kerr_g, kerr_e - kerr_g


def test_a_chi_alone_gets_the_circuits_kerr_and_chi_prime_and_every_result_says_so():
    chi_hz, kerr_hz, chi_prime_hz = by_qutip(0.008)
    device = measured(chi_khz=chi_hz / 1e3)
    found = ecd.calibrate(device)
    assert (found.kerr_hz, found.chi_prime_hz) == approx((kerr_hz, chi_prime_hz), rel=2e-3)
    search = ecd.synthesize("coherent:1", device)
    for result in found, ecd.compile([ecd.ECD(1)], device), search:
        (note,) = (note for note in result.notes if "estimated" in note)
        assert list(map(float, re.findall(r"= (\S+)", note))) == approx(
            [kerr_hz, chi_prime_hz], rel=2e-3
        )


def test_a_stated_zero_stays_zero_also_through_a_file(tmp_path):
    measured(chi_khz=-30, kerr_hz=0).save(tmp_path / "chip.toml")
    found = ecd.calibrate(tmp_path / "chip.toml")
    assert found.kerr_hz == approx(0, abs=1e-9) and found.chi_prime_hz > 0.5
    assert "kerr_hz" not in str(found.notes) and "chi_prime_hz" in str(found.notes)
    assert "estimated" not in str(ecd.calibrate(measured(chi_khz=-30, kerr_hz=0, chi_prime_hz=0)))


def test_a_chi_that_the_circuit_cannot_give_leaves_them_zero_and_says_so():
    found = ecd.calibrate(measured(chi_khz=30, chi_convention="e-g"))
    assert found.kerr_hz == approx(0, abs=1e-9) and "zero is taken" in str(found.notes)


TABLE = {"photons": [0, 50, 100], "freq_g_hz": [0, 0, 0], "freq_e_hz": [-3e4] * 3}


@pytest.mark.parametrize("shifts", [{"chi_khz": -30}, TABLE | {"carrier_ghz": 5.2}])
@pytest.mark.parametrize("coupling_mhz", [60, 2])
def test_a_coupling_that_contradicts_the_measured_chi_is_named(shifts, coupling_mhz):
    with pytest.raises(ecd.InputError, match=rf"coupling_mhz = {coupling_mhz} MHz .* -30") as error:
        ecd.compile([ecd.ECD(1)], measured({"coupling_mhz": coupling_mhz}, **shifts))
    advised_mhz = float(re.search(r"about (\S+) MHz", str(error.value))[1])
    assert by_qutip(advised_mhz / 1e3)[0] == approx(-3e4, rel=0.01)


@pytest.mark.slow
def test_the_contradiction_can_be_confirmed():
    device = measured({"coupling_mhz": 20}, chi_khz=-30)
    found = ecd.calibrate(device.replace(unusual=["resonator.coupling_mhz"]))
    assert found.chi_hz == approx(-3e4) and "the safe range that it sets is in doubt" in str(found)
