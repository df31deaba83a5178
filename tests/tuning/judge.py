"""The tuner's limits, measured on the written samples by code that is not the tuner's."""

import functools
import math
from dataclasses import replace

import numpy as np
import qutip
from scipy.signal import fftconvolve
from scipy.special import ndtr

import ecdcompiler as ecd

POINTS = 4  # in each sample
ROOM = 1.002  # for the DAC's rounding

calibration = functools.cache(ecd.calibrate)


def filtered(schedule):
    """ε(t) in Hz: each sample is held, and then passes the Gaussian low-pass."""
    sigma = schedule.sample_rate_hz * math.sqrt(math.log(2)) / (math.tau * schedule.bandwidth_hz)
    reach = POINTS * math.ceil(6 * sigma + 1)
    since = np.arange(-reach, reach + 1) / POINTS
    spikes = np.kron(schedule.resonator, np.eye(POINTS)[0])
    return fftconvolve(spikes, ndtr(since / sigma) - ndtr((since - 1) / sigma), "same")


def mean_field(schedule):
    """α' = -2πi (f α + ε) - κ α/2 from the vacuum, where f is the mean of f_g and f_e at |α|²."""
    device, table = schedule.device, calibration(schedule.device)
    offsets_hz = table.delta_eff_hz + (table.carrier_hz - schedule.resonator_carrier_hz)
    half_kappa_hz = 500 * (device.resonator.kappa_khz or 0)
    step = math.tau / (POINTS * schedule.sample_rate_hz)
    gain = device.trims.resonator_gain if device.trims else 1
    alpha, path = 0j, []
    for drive in gain * filtered(schedule):
        offset_hz = np.interp(abs(alpha) ** 2, table.photons, offsets_hz)
        alpha = alpha * np.exp(-step * (1j * offset_hz + half_kappa_hz)) - 1j * step * drive
        path.append(alpha)
    return np.array(path)


def figures(schedule):
    """Each quantity, with how many times the plain schedule's it may be."""
    return {
        "alpha": (np.abs(mean_field(schedule)).max(), ROOM),
        "slew": (np.abs(np.diff(schedule.resonator)).max() * schedule.sample_rate_hz, ROOM),
        "resonator peak": (np.abs(schedule.resonator).max(), 1),
        "qubit peak": (np.abs(schedule.qubit).max(), 1),
    }


def excesses(tuned, plain):
    """The limits that `tuned` breaks, each with its figure over the plain schedule's."""
    ours, theirs = figures(tuned), figures(plain)
    return {
        name: value / theirs[name][0]
        for name, (value, room) in ours.items()
        if not value <= room * theirs[name][0]
    }


def with_chi(schedule, factor):
    """The same samples on a chip whose χ is scaled at every photon number, about the same mean."""
    table = calibration(schedule.device)
    half_hz = factor * table.chi_eff_hz / 2
    dispersion = {
        "photons": table.photons,
        "freq_g_hz": table.delta_eff_hz - half_hz,
        "freq_e_hz": table.delta_eff_hz + half_hz,
        "carrier_ghz": table.carrier_hz / 1e9,
        "residual_hz": 0,
    }
    return replace(schedule, device=schedule.device.replace(dispersion=dispersion))


MISCALIBRATIONS = {
    "resonator_gain": lambda s, factor: replace(s, resonator=factor * s.resonator),
    "qubit_gain": lambda s, factor: replace(s, qubit=factor * s.qubit),
    "chi": with_chi,
}


def costs_of_one_per_cent(schedule, target):
    """The fidelity to the resonator's ket `target` that each error takes, at its worse sign."""

    def fidelity(played):
        result = ecd.simulate(played, model="effective", qubit="g", dissipation=True)
        state = result.states[0].ptrace(1)
        ket = np.pad(target.full()[:, 0], (0, state.shape[0]))[: state.shape[0]]
        return qutip.expect(state, qutip.Qobj(ket))

    return {
        name: fidelity(spoil(schedule, 1)) - min(fidelity(spoil(schedule, f)) for f in (0.99, 1.01))
        for name, spoil in MISCALIBRATIONS.items()
    }


def too_costly(costs, plain_costs):
    """The errors that cost twice what they cost the plain schedule or, suspiciously, nothing."""
    return {name for name, cost in costs.items() if not 0 < cost < 2 * plain_costs[name]}
