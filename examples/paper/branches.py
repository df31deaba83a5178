"""Whether Device 1 comes back from the out-and-back, and its branch analysis (Figs. 2 and 9)."""

import numpy as np
from dispersion import out_and_back
from matplotlib.figure import Figure
from settings import G_AND_E_COLOURS

import ecdcompiler as ecd

PAPERS_NO_RETURN_ALPHA = 170


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    trip = out_and_back("device1", quick)
    draw(figure, trip)
    returns, crossing = trip.return_map, trip.branches.crossings[0]
    returned = np.interp(PAPERS_NO_RETURN_ALPHA, returns.alpha, returns.best_probability[0])
    # Kerr deforms a coherent state at the rate n df/dn.
    shear_hz = np.abs(trip.photons * np.gradient(trip.freq_g_hz, trip.photons))
    shear_there_hz = np.interp(PAPERS_NO_RETURN_ALPHA, trip.alpha, shear_hz)
    from_g, from_e = returns.leakage.max(axis=1)
    return {
        "no_return": f"{returned:.3%} returns. n df_g/dn is {shear_there_hz / 1e3:.1f} kHz there, "
        f"under its peak of {shear_hz.max() / 1e3:.1f} kHz at α = "
        f"{trip.alpha[shear_hz.argmax()]:.0f}",
        "out_and_back_leakage": f"At most {from_g:.1e} from g and {from_e:.1e} from e",
        "crossing": f"{'ge'[crossing.level]} meets level {crossing.partner} at α = "
        f"{crossing.alpha:.1f}, with a gap of {crossing.gap_hz / 1e3:.0f} kHz",
    }


def draw(figure: Figure, trip: ecd.Calibration) -> None:
    figure.set_size_inches(10, 3.2)
    phases, leakage, levels = figure.subplots(1, 3)
    returns, branches = trip.return_map, trip.branches
    either = returns.probability.max(axis=0)
    image = phases.pcolormesh(returns.alpha, returns.phase_rad, either.T, vmin=0, vmax=1)
    phases.set(xlabel="α", ylabel="return phase (rad)", title="from g (upper) and e (lower)")
    figure.colorbar(image, label="probability of the vacuum")

    levels.plot(branches.alpha, branches.mean_level[2:].T, color="0.75", linewidth=0.8)
    for level, (state, colour) in enumerate(zip("ge", G_AND_E_COLOURS, strict=True)):
        leakage.semilogy(returns.alpha, returns.leakage[level], color=colour, label=f"from {state}")
        levels.plot(branches.alpha, branches.mean_level[level], color=colour)
    for crossing in branches.crossings:
        levels.plot(branches.alpha, branches.mean_level[crossing.partner], color="black")
        levels.axvline(crossing.alpha, color="black", linestyle=":")
    leakage.set(xlabel="α", ylabel="leakage", ylim=(1e-10, 0.1))
    leakage.legend()
    levels.set(xlabel="α", ylabel="branch's mean fluxonium level")
