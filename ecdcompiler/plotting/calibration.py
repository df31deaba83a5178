"""Pictures of a calibration: dispersion, rate, branches, return map and residuals."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ecdcompiler.plotting.style import ACCENT, BRANCH_COLOURS, INK, new_figure

_FAINT = "#c5c8cf"
_MOST_SCANS = 12


def plot_calibration(found: Any, figure: Figure | None) -> Figure:
    """A panel for each thing that this Calibration holds."""
    panels: list[Callable[[Any, Any], None]] = [_draw_dispersion, _draw_rate]
    if found.measurement:
        panels.append(_draw_residuals)
    if found.branches:
        panels.append(_draw_branches)
    if found.return_map:
        panels += [functools.partial(_draw_return_map, level) for level in (0, 1)] + [_draw_leakage]
    if found.scans:
        panels += [functools.partial(_draw_scans, level) for level in (0, 1)]
    rows = 1 + (len(panels) > 3)
    mosaic = np.array([*range(len(panels)), *"." * (len(panels) % rows)], str).reshape(rows, -1)
    size = (3.9 * mosaic.shape[1], 3.2 * len(mosaic))
    figure, axes = new_figure(mosaic.tolist(), size, figure)
    for index, draw in enumerate(panels):
        draw(axes[str(index)], found)
    return figure


def _draw_dispersion(axes: Any, found: Any) -> None:
    for level, curve in enumerate((found.freq_g_hz, found.freq_e_hz)):
        colour = BRANCH_COLOURS[level]
        axes.plot(found.photons, curve / 1e3, color=colour, label=f"qubit in {'ge'[level]}")
        if points := found.measurement:
            axes.plot(points.photons, points.freq_hz[level] / 1e3, ".", color=colour, ms=4)
    _shade_unsafe(axes, found.safe_alpha**2, found.photons[-1])
    axes.set(xlabel="Photons", ylabel="Resonator against carrier (kHz)")
    axes.locator_params(axis="x", nbins=5)
    _legend(axes)


def _draw_rate(axes: Any, found: Any) -> None:
    peak_mhz = found.peak_rate_hz / 1e6
    axes.plot(found.alpha, found.rate_hz / 1e6, color=INK)
    axes.plot(found.alpha, abs(found.chi_hz) * found.alpha / 1e6, ":", color=INK, label="|χ| α")
    label = f"{peak_mhz:.4g} MHz at α = {found.peak_alpha:.3g}"
    axes.plot(found.peak_alpha, peak_mhz, "o", color=ACCENT, label=label, clip_on=False)
    _shade_unsafe(axes, found.safe_alpha, found.alpha[-1])
    axes.set(xlabel="α", ylabel=r"$|\chi_\mathrm{eff}|$ α (MHz)")
    axes.set_ylim(0, 1.2 * found.rate_hz.max() / 1e6 or 1)
    _legend(axes)


def _draw_branches(axes: Any, found: Any) -> None:
    branches = found.branches
    axes.plot(branches.alpha, branches.mean_level[2:].T, color=_FAINT, lw=0.8)
    for level, colour in enumerate(BRANCH_COLOURS):
        axes.plot(branches.alpha, branches.mean_level[level], color=colour)
    for index, crossing in enumerate(branches.crossings):
        pair = branches.mean_level[[crossing.level, crossing.partner]]
        axes.plot(branches.alpha, pair[1], color=ACCENT, lw=1)
        heights = [np.interp(crossing.alpha, branches.alpha, branch) for branch in pair]
        label = None if index else "crossing"
        axes.plot([crossing.alpha] * 2, heights, "o:", color=INK, ms=4, lw=1, label=label)
    _shade_unsafe(axes, found.safe_alpha, branches.alpha[-1])
    axes.set(xlabel="α = √photons", ylabel="Mean qubit level", yticks=range(0, 20, 5))
    if branches.crossings:
        _legend(axes)


def _draw_return_map(level: int, axes: Any, found: Any) -> None:
    returns = found.return_map
    shades = LinearSegmentedColormap.from_list("return", ["white", BRANCH_COLOURS[level]])
    grid = returns.alpha, returns.phase_rad, returns.probability[level].T
    axes.pcolormesh(*grid, cmap=shades, vmin=0, vmax=1, shading="nearest", rasterized=True)
    axes.set(xlabel="α", ylabel="Phase of the second pulse (rad)")
    title = f"Return from {'ge'[level]} after {returns.delay_ns:g} ns"
    axes.set_title(title, loc="right", fontsize="medium")


def _draw_scans(level: int, axes: Any, found: Any) -> None:
    """Each α's signal on a line of its own, with the fitted peak marked."""
    scans = [scan for scan in found.scans if scan.level == level and len(scan.signal)]
    scans = scans[:: -(-len(scans) // _MOST_SCANS)]
    for row, scan in enumerate(scans):
        heights = row + 0.85 * (scan.signal - scan.signal.min()) / (np.ptp(scan.signal) or 1)
        axes.plot(scan.phases_rad, heights, ".-", color=BRANCH_COLOURS[level], ms=2, lw=0.6)
        label = None if row else f"fitted return from {'ge'[level]}"
        axes.plot([scan.peak.phase_rad] * 2, [row, row + 0.9], color=INK, lw=1, label=label)
    axes.set_yticks(range(len(scans)), [f"{scan.alpha:.3g}" for scan in scans])
    axes.set(xlabel="Phase of the second pulse (rad)", ylabel="Signal at each α")
    _legend(axes)


def _draw_leakage(axes: Any, found: Any) -> None:
    returns = found.return_map
    for level, colour in enumerate(BRANCH_COLOURS):
        labels = (None, None) if level else ("not returned", "leaked")
        missing = 1 - returns.best_probability[level]
        axes.semilogy(returns.alpha, missing.clip(1e-12), "--", color=colour, label=labels[0])
        axes.semilogy(returns.alpha, returns.leakage[level].clip(1e-12), c=colour, label=labels[1])
        if lost := returns.no_return_alpha[level]:
            axes.axvline(lost, color=colour, lw=1, ls=":")
    axes.set(xlabel="α", ylabel="Probability at the best phase", xlim=0, ylim=(1e-8, 1.5))
    _legend(axes)


def _draw_residuals(axes: Any, found: Any) -> None:
    points = found.measurement
    axes.axhline(0, color=_FAINT, lw=1)
    for residual, colour in zip(points.residual_hz, BRANCH_COLOURS, strict=True):
        axes.plot(points.photons, residual / 1e3, ".", color=colour)
    axes.set(xlabel="Photons", ylabel="Measured minus smoothed (kHz)")


def _shade_unsafe(axes: Any, start: float, end: float) -> None:
    if start < 0.97 * end:
        axes.axvspan(start, end, color=INK, alpha=0.07, lw=0)
        axes.text(
            0.98, 0.03, "past the safe range", ha="right", size="small", transform=axes.transAxes
        )
    axes.set_xlim(0, end)


def _legend(axes: Any) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1.02, 0.98), ncols=2, frameon=False)
