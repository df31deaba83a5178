"""An ECD's paths by the master equation and by two semiclassical models (Fig. 8)."""

import math
from collections.abc import Callable

import numpy as np
from dispersion import frequencies_hz
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter1d
from settings import DEVICE, G_AND_E_COLOURS, gate_in_time, peak_alpha
from states import play

import ecdcompiler as ecd

TIME_NS = 350
POINTS_PER_SAMPLE = 10


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    schedule, table = gate_in_time(DEVICE, TIME_NS, "refined"), ecd.calibrate(DEVICE)
    exact = play(schedule, model="full", dissipation=True)

    def fourth_order_hz(photons: float) -> np.ndarray:
        return np.array([table.freq_g_hz[0], table.freq_e_hz[0]]) - 2 * table.kerr_hz * photons

    models = {"all orders": frequencies_hz(table), "fourth order": fourth_order_hz}
    paths = {
        name: np.array([path(schedule, model, start, exact.times_ns) for start in (0, 1)])
        for name, model in models.items()
    }
    draw(figure, exact, paths)
    all_orders, fourth = (np.abs(fields - exact.mean_field).max() for fields in paths.values())
    return {
        "trajectories": f"At α₀ = {peak_alpha(schedule):.0f}, all orders stay within "
        f"{all_orders:.1e} of the master equation. The fourth order strays by {fourth:.2f}"
    }


def path(
    schedule: ecd.Schedule,
    shifts_hz: Callable[[float], np.ndarray],
    start: int,
    times_ns: np.ndarray,
) -> np.ndarray:
    """α(t) of α' = −2πi (f α + ε) − κα/2, where the echo swaps f_g and f_e."""
    sample_ns = 1e9 / schedule.sample_rate_hz
    (echo,) = (segment for segment in schedule.segments if segment.kind == "echo")
    flip_ns = (echo.start + echo.length / 2) * sample_ns
    half_kappa_hz = 1e3 * schedule.device.resonator.kappa_khz / 2
    grid_ns, drive_hz = played_drive(schedule)

    def slope(time_ns: float, alpha: np.ndarray) -> np.ndarray:
        level = start if time_ns < flip_ns else 1 - start
        shift_hz = shifts_hz(abs(alpha[0]) ** 2)[level] - 1j * half_kappa_hz
        return -2e-9j * math.pi * (shift_hz * alpha + np.interp(time_ns, grid_ns, drive_hz))

    span = (0, times_ns[-1])
    return solve_ivp(slope, span, [0j], t_eval=times_ns, max_step=0.1 * sample_ns).y[0]


def played_drive(schedule: ecd.Schedule) -> tuple[np.ndarray, np.ndarray]:
    """Times in ns and ε in Hz: the samples, held and then passed through the output's filter."""
    step_ns = 1e9 / schedule.sample_rate_hz / POINTS_PER_SAMPLE
    sigma_ns = 1e9 * math.sqrt(math.log(2)) / (2 * math.pi * schedule.bandwidth_hz)
    held = np.repeat(schedule.resonator, POINTS_PER_SAMPLE)
    return (np.arange(len(held)) + 0.5) * step_ns, gaussian_filter1d(held, sigma_ns / step_ns)


def draw(figure: Figure, exact: ecd.Result, paths: dict[str, np.ndarray]) -> None:
    figure.set_size_inches(9, 3.6)
    plane, misses = figure.subplots(1, 2)
    for state, field, colour in zip("ge", exact.mean_field, G_AND_E_COLOURS, strict=True):
        label = f"master equation from {state}"
        plane.plot(field.real, field.imag, color=colour, linewidth=3, alpha=0.6, label=label)
    for (name, fields), line in zip(paths.items(), ("k--", "k:"), strict=True):
        plane.plot(fields.real.T, fields.imag.T, line, linewidth=1)[0].set_label(name)
        misses.semilogy(exact.times_ns, np.abs(fields - exact.mean_field).max(axis=0), line)
    plane.set(xlabel="Re α (stretched)", ylabel="Im α")
    misses.set(xlabel="time (ns)", ylabel="distance from the master equation", ylim=(1e-4, 10))
    figure.legend(loc="outside upper center", ncols=4)
