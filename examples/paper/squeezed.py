"""The standard and the improved ECD on a squeezed state, in a lossy resonator (Fig. 4)."""

import numpy as np
import qutip
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from settings import LOSSY, gate_at_alpha, target_beta
from states import centre_of, play, resonator_of

import ecdcompiler as ecd

ALPHA = 50
STATE = "squeezed:11dB"


def reproduce(figure: Figure, quick: bool) -> dict[str, str]:
    model = "effective" if quick else "full"
    figure.set_size_inches(6, 4)
    panels, findings = figure.subplots(1, 2, sharey=True), []
    for axes, method in zip(panels, ("standard", "improved"), strict=True):
        schedule = gate_at_alpha(LOSSY, ALPHA, method)
        result = play(schedule, model=model, state=STATE, dissipation=True)
        draw(axes, result, target_beta(schedule))
        axes.set_title(method)
        from_g, from_e = (centre_of(state) for state in result.states)
        findings.append(
            f"{method.capitalize()}: {abs((from_g + from_e).imag) / 2:.3f} along that axis, and "
            f"|β| = {abs(from_g - from_e):.3f} for a target of {target_beta(schedule):.3f}"
        )
    panels[0].set_ylabel("Im α")
    return {"squeezed": ". ".join(findings)}


def draw(axes: Axes, result: ecd.Result, beta: float) -> None:
    """The Wigner function from |+>, which is the even mixture of those from g and from e."""
    resonator = sum(resonator_of(state) for state in result.states) / 2
    real, imaginary = np.linspace(-3, 3, 121), np.linspace(-4, 4, 61)
    wigner = qutip.wigner(resonator, real, imaginary, g=2)
    axes.contourf(real, imaginary, wigner, np.linspace(0.01, 1, 12) * wigner.max(), cmap="Blues")
    centres = np.array([centre_of(state) for state in result.states])
    axes.plot([-beta / 2, beta / 2], [0, 0], "+", color="#d1495b", markersize=14, label="target")
    axes.plot(centres.real, centres.imag, "o", color="white", markeredgecolor="black", label="⟨a⟩")
    axes.set(xlabel="Re α", aspect="equal")
    axes.legend(loc="upper right")
