"""The fluxonium's π pulse, alone and as the echo of an ECD (Fig. 13)."""

import dataclasses
import math

import numpy as np
import qutip
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.optimize import minimize
from settings import BETA, G_AND_E_COLOURS, LOSSLESS
from states import play

import ecdcompiler as ecd


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    tuned = ecd.compile([ecd.Rotation(math.pi)], LOSSLESS)
    shape = np.abs(tuned.qubit)
    # The paper's area rule: 2π <e|N|g> ∫Ω dt = π/2.
    by_area = shape / shape.sum() * tuned.sample_rate_hz / (4 * charge_element(LOSSLESS))
    times_us = 1e6 * np.arange(len(shape)) / tuned.sample_rate_hz

    def miss(gain: float, detuning_mhz: float, model: str = "effective") -> float:
        """1 − P_e after a pulse from g."""
        samples = gain * by_area * np.exp(-2j * math.pi * detuning_mhz * times_us)
        return play(dataclasses.replace(tuned, qubit=samples), model=model, qubit="g").infidelity

    points = 11 if quick else 41
    gains, detunings = np.linspace(0.9, 1.1, points), np.linspace(-8, 8, points)
    scan = np.array([[miss(gain, detuning) for detuning in detunings] for gain in gains])
    gain, detuning_mhz = minimize(lambda x: miss(*x), [1, 0], method="Powell").x

    gates = [ecd.compile([ecd.ECD(BETA)], LOSSLESS, alpha=alpha) for alpha in (20, 30)]
    at_20, at_30 = (play(gate) for gate in gates)

    figure.set_size_inches(10, 3.2)
    plane, populations, separation = figure.subplots(1, 3)
    image = plane.pcolormesh(detunings, gains, scan, norm=LogNorm())
    plane.plot(0, 1, "w+")
    plane.set(xlabel="detuning (MHz)", ylabel="amplitude ÷ the area rule's")
    figure.colorbar(image, label="1 − P_e")
    for state, share, colour in zip("ge", at_30.populations[0].T, G_AND_E_COLOURS, strict=True):
        populations.plot(at_30.times_ns, share, color=colour, label=state)
    populations.set(xlabel="time (ns)", ylabel="bare populations from g", title="α₀ = 30")
    populations.legend()
    separation.plot(at_30.times_ns, np.abs(at_30.mean_field[0] - at_30.mean_field[1]), "k")
    separation.axhline(BETA, color="grey", linestyle=":")
    separation.set(xlabel="time (ns)", ylabel="|α_g − α_e|", title="α₀ = 30")
    return {
        "pi_pulse": f"{1 - miss(gain, detuning_mhz, 'full'):.4%} at {gain:.3f} times the "
        f"area rule and {detuning_mhz:+.2f} MHz. The area rule itself gives "
        f"{1 - miss(1, 0, 'full'):.2%}",
        "real_echo": f"{1 - at_20.infidelity:.4%} at α₀ = 20, and {1 - at_30.infidelity:.4%} at 30",
    }


def charge_element(device: ecd.Device, size: int = 100) -> float:
    """|<e|N|g>| of the bare fluxonium."""
    qubit = device.qubit
    length = (8 * qubit.ec_ghz / qubit.el_ghz) ** 0.25
    phase, charge = length * qutip.position(size), qutip.momentum(size) / length
    junction = qubit.ej_ghz * (phase - 2 * math.pi * qubit.flux).cosm()
    hamiltonian = 4 * qubit.ec_ghz * charge**2 + qubit.el_ghz * phase**2 / 2 - junction
    g, e = hamiltonian.eigenstates(eigvals=2)[1]
    return abs(charge.matrix_element(e, g))
