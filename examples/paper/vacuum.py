"""The lossless ECD on the vacuum, against gate time and against α₀ (Figs. 3 and 10)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from settings import (
    ALPHAS,
    DEVICE,
    HEADLINE_NS,
    LOSSLESS,
    METHOD_COLOURS,
    TIMES_NS,
    gate_at_alpha,
    gate_in_time,
    peak_alpha,
    target_beta,
)
from states import play, return_overlap

import ecdcompiler as ecd

Scan = dict[str, list[ecd.Result]]  # by method


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    times, alphas = ((280, HEADLINE_NS), (10, 80)) if quick else (TIMES_NS, ALPHAS)
    timed = {m: [gate_in_time(LOSSLESS, time, m) for time in times] for m in METHOD_COLOURS}
    sized = {m: [gate_at_alpha(LOSSLESS, alpha, m) for alpha in alphas] for m in METHOD_COLOURS}
    by_time = {method: [play(gate) for gate in gates] for method, gates in timed.items()}
    by_alpha = {method: [play(gate) for gate in gates] for method, gates in sized.items()}

    figure.set_size_inches(9, 5.6)
    (left, right), (alpha_axes, beta_axes) = figure.subplots(
        2, 2, sharex="col", height_ratios=(2, 1)
    )
    draw(left, times, by_time)
    draw(right, alphas, by_alpha)
    left.set(title="β = √(2π)", ylabel="infidelity")
    right.set(title="T = 240 ns")
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    alpha_axes.plot(times, [peak_alpha(gate) for gate in timed["refined"]], "k.-")
    alpha_axes.set(xlabel="T (ns)", ylabel="α₀, refined")
    beta_axes.plot(alphas, [target_beta(gate) for gate in sized["refined"]], "k.-")
    beta_axes.set(xlabel="α₀", ylabel="β, refined")

    headline = {method: runs[times.index(HEADLINE_NS)] for method, runs in by_time.items()}
    gate = timed["refined"][times.index(HEADLINE_NS)]
    by_levels = [ecd.simulate(gate, levels=levels).infidelity for levels in (8, 12, 20)]
    with_loss = play(gate_in_time(DEVICE, HEADLINE_NS, "refined"), dissipation=True)
    worst = {m: max(runs, key=lambda run: run.infidelity) for m, runs in by_alpha.items()}
    return {
        "headline": f"{1 - headline['refined'].infidelity:.4%} without loss, and "
        f"{1 - with_loss.infidelity:.2%} with it",
        "vacuum_in_time": f"{fidelities(headline)}. The standard gate's return overlap is "
        f"{return_overlap(headline['standard']):.4%}",
        "vacuum_at_alpha": f"At worst {fidelities(worst)}",
        "vacuum_leakage": f"At most {max(run.leakage for run in by_alpha['refined']):.1e}",
        "return_overlap": f"1 − overlap is {1 - return_overlap(worst['refined']):.1e} where the "
        f"refined infidelity is at its worst, {worst['refined'].infidelity:.1e}",
        "truncation": "The infidelity reads {:.2e}, {:.2e} and {:.2e} with 8, 12 and 20 levels, "
        "in {} Fock states".format(*by_levels, headline["refined"].fock),
    }


def fidelities(runs: dict[str, ecd.Result]) -> str:
    return ", ".join(f"{1 - run.infidelity:.4%} {method}" for method, run in runs.items())


def draw(axes: Axes, points: tuple[int, ...], scan: Scan) -> None:
    for method, runs in scan.items():
        errors = [run.infidelity for run in runs]
        axes.semilogy(points, errors, "o-", color=METHOD_COLOURS[method], label=method)
    overlaps = np.array([return_overlap(run) for run in scan["refined"]])
    axes.semilogy(points, 1 - overlaps, "k--", label="1 − return overlap, refined")
    leakages = [run.leakage for run in scan["refined"]]
    axes.semilogy(points, leakages, ".:", color="#d1495b", label="leakage, refined")
    axes.set_ylim(1e-8, 1)
