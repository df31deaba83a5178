"""The resonator's frequency and the gate's rate against α, on three devices (Figs. 2 and 7)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from settings import G_AND_E_COLOURS

import ecdcompiler as ecd

# Device 2 ends early: its g state mixes with a higher level.
LAST_ALPHAS = {"device1": 224, "device2": 70, "device3": 224}
QUICK_LAST_ALPHAS = {"device1": 176, "device2": 20, "device3": 20}
FEW_PHOTONS_ALPHA = 30


def out_and_back(name: str, quick: bool) -> ecd.Calibration:
    """The experiment, simulated under the full Hamiltonian. A second call finds it cached."""
    last_alpha = (QUICK_LAST_ALPHAS if quick else LAST_ALPHAS)[name]
    return ecd.calibrate(name, method="out-and-back", max_photons=last_alpha**2)


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    spectra = [ecd.calibrate(name, max_photons=a**2) for name, a in LAST_ALPHAS.items()]
    trips = [out_and_back(name, quick) for name in LAST_ALPHAS]
    figure.set_size_inches(9, 4.8)
    for column, spectrum, trip in zip(figure.subplots(2, 3).T, spectra, trips, strict=True):
        draw(*column, spectrum, trip)
    figure.axes[0].legend()

    one, two, three = spectra
    misses = [largest_miss_hz(*pair) for pair in zip(spectra, trips, strict=True)]
    chi_hz, chi_prime_hz, kerr_hz = quartic_fit(trips[0])
    # Terms up to a†⁴a⁴ and a†⁵a⁵ make the frequency a cubic and a quartic in the photon number.
    eighth, tenth = (one.polynomial(degree, tolerance=0.01).max_photons ** 0.5 for degree in (3, 4))
    return {
        "quartic_fit": f"χ = {chi_hz / 1e3:.2f} kHz, χ′ = {chi_prime_hz:.2f} Hz, "
        f"K = {kerr_hz:.2f} Hz",
        "saturation": f"χ_eff α peaks at {one.peak_rate_hz / 1e6:.3f} MHz, at α = "
        f"{one.peak_alpha:.0f}. χ_eff falls to {one.chi_eff_hz[-1] / 1e3:.1f} kHz at α = "
        f"{one.alpha[-1]:.0f}",
        "finite_order": f"Within 1% of χ up to α = {eighth:.0f} and {tenth:.0f}",
        "many_photons": f"Out-and-back reaches {trips[0].photons[-1]:,.0f} photons, within "
        f"{misses[0]:.1f} Hz of the spectrum",
        "device2": f"χ = {two.chi_hz / 1e3:.2f} kHz. Within {misses[1]:.1f} Hz of the spectrum. "
        f"Safe up to α = {two.safe_alpha:.0f}",
        "device3": f"χ = {three.chi_hz / 1e3:.2f} kHz. Within {misses[2]:.1f} Hz of the spectrum. "
        f"χ_eff α peaks at {three.peak_rate_hz / 1e6:.3f} MHz, at α = {three.peak_alpha:.0f}",
    }


def quartic_fit(table: ecd.Calibration) -> tuple[float, float, float]:
    """χ, χ′ and K in Hz, from χ_eff = χ − 2χ′n and f_g = f_g(0) − 2Kn at few photons."""
    few = table.alpha < FEW_PHOTONS_ALPHA
    chi_slope, chi = np.polyfit(table.photons[few], table.chi_eff_hz[few], 1)
    g_slope, _ = np.polyfit(table.photons[few], table.freq_g_hz[few], 1)
    return chi, -chi_slope / 2, -g_slope / 2


def largest_miss_hz(spectrum: ecd.Calibration, trip: ecd.Calibration) -> float:
    """The distance between the two methods, within the device's safe range."""
    safe = trip.alpha <= trip.safe_alpha
    photons = trip.photons[safe]
    return np.abs(frequencies_hz(trip)(photons) - frequencies_hz(spectrum)(photons)).max()


def frequencies_hz(table: ecd.Calibration) -> CubicSpline:
    """f_g and f_e against the carrier, as a function of the photon number."""
    return CubicSpline(table.photons, [table.freq_g_hz, table.freq_e_hz], axis=1)


def draw(upper: Axes, lower: Axes, spectrum: ecd.Calibration, trip: ecd.Calibration) -> None:
    dots = {"marker": ".", "linestyle": "", "color": "black", "markevery": 3, "markersize": 4}
    for state, colour in zip("ge", G_AND_E_COLOURS, strict=True):
        column = f"freq_{state}_hz"
        upper.plot(spectrum.alpha, getattr(spectrum, column) / 1e3, color=colour, label=state)
        label = "out-and-back" if state == "e" else None
        upper.plot(trip.alpha, getattr(trip, column) / 1e3, label=label, **dots)
    upper.set(title=spectrum.device.name, ylabel="frequency − carrier (kHz)")
    lower.plot(spectrum.alpha, spectrum.rate_hz / 1e6, color="grey")
    lower.plot(trip.alpha, trip.rate_hz / 1e6, **dots)
    lower.set(xlabel="α", ylabel="χ_eff α (MHz)")
    if spectrum.safe_alpha < spectrum.alpha[-1] - 1:
        for axes in (upper, lower):
            axes.axvspan(spectrum.safe_alpha, spectrum.alpha[-1], color="0.92")
