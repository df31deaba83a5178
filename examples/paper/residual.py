"""The unconditional displacement that an ECD of 240 ns leaves behind, against α₀ (Fig. 11)."""

import numpy as np
from matplotlib.figure import Figure
from settings import ALPHAS, DEVICE, LOSSY, METHOD_COLOURS, gate_at_alpha
from states import centre_of, play

import ecdcompiler as ecd

HEADLINE_ALPHA = 50


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    alphas = (10, HEADLINE_ALPHA) if quick else ALPHAS
    figure.set_size_inches(9, 3.6)
    panels, findings = figure.subplots(1, 2, sharey=True), []
    for axes, device in zip(panels, (DEVICE, LOSSY), strict=True):
        headline = {}
        for method, colour in METHOD_COLOURS.items():
            offsets = np.array([offset(gate_at_alpha(device, alpha, method)) for alpha in alphas])
            axes.semilogy(alphas, np.abs(offsets.real), "o-", color=colour, label=f"{method}, |Re|")
            axes.semilogy(alphas, np.abs(offsets), ":", color=colour, label="whole size")
            headline[method] = abs(offsets[alphas.index(HEADLINE_ALPHA)].real)
        loss = f"{device.resonator.kappa_khz:g} kHz"
        axes.set(xlabel="α₀", title=f"κ/2π = {loss}")
        findings.append(f"At {loss}: " + ", ".join(f"{x:.1e} {m}" for m, x in headline.items()))
    panels[0].set_ylabel("unconditional displacement")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return {"residual": ". ".join(findings)}


def offset(schedule: ecd.Schedule) -> complex:
    """(α_g + α_e)/2 at the gate's end."""
    return sum(centre_of(state) for state in play(schedule, dissipation=True).states) / 2
