"""The flags that several commands share, in groups named after the function that takes them."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from ecdcompiler.cli.common import option, switch
from ecdcompiler.cli.outputs import Destination

Flags = dict[str, Any]
"""A group as a command receives it: the keyword arguments of a public function."""

CHECK, OUTPUT = "The check", "Output"
_STATES = "vacuum, fock:3, fock:0,1, coherent:1+2j, squeezed:11dB, cat:2, gkp:0.3 or gkp:0.3:+z"
_PAGE = "Write a page with all the details."
_SLOW = "unless that would take over a minute"

# Each flag is its type, its default and its option.
READING = {
    "last_beta": (str, None, option("gate|displacement", "A file's last β. By default a gate.")),
    "run": (str, None, option("NAME", "Which run of an HDF5 file. By default the latest.")),
}
COMPILING = {
    "method": (str, "refined", option("NAME", "refined, improved or standard.")),
    "alpha": (str, None, option("A|auto", "Cap α (default 30). auto picks each gate's best.")),
    "gate_time_ns": (float, None, option("T", "Fix each ECD's whole length instead.")),
    "repump": (bool, False, switch("--repump", "Drive during the waits, to make up for loss.")),
    "lossless": (bool, False, switch("--lossless", "Take the device without decoherence.")),
    "awg": (Path, None, option("FILE", "An AWG profile: use its rate, range and bits.")),
    "allow_unsafe": (bool, False, switch("--allow-unsafe", "Let α leave the device's safe range.")),
}
TUNING = {
    "optimize": (
        bool,
        False,
        switch("--optimize", "Overlap the pulses, and tune them together for the least error."),
    ),
}
INPUTS = {
    "state": (str, "vacuum", option("NAME", f"The resonator's input: {_STATES}.", CHECK)),
    "qubit": (str, None, option("NAME", "The qubit's: g, e, +, -, +i, -i. By default all.", CHECK)),
}
CHECKING = {
    "max_infidelity": (float, 1e-2, option("X", "The largest control infidelity to pass.", CHECK)),
    "model": (str, "auto", option("NAME", f"full, effective, or auto: full {_SLOW}.", CHECK)),
    **INPUTS,
    "decomposition": (
        str,
        "stabiliser",
        option("NAME", "Of GKP inputs: stabiliser or sbs.", CHECK),
    ),
    "dissipation": (
        bool,
        None,
        switch("--dissipation/--no-dissipation", f"Simulate the total. By default {_SLOW}.", CHECK),
    ),
}
AIMING = {
    "target": (
        str,
        None,
        option("TARGET", "Find the error against this state or .npy file.", CHECK),
    ),
}
REPLAYING = {
    "device": (str, None, option("NAME_OR_FILE", "Play the same samples on this device.", CHECK)),
}
SOLVING = {
    "backend": (str, "fast", option("NAME", "fast, qutip or qiskit-dynamics.", CHECK)),
    "levels": (int, None, option("N", "Fix the number of qubit levels.", CHECK)),
    "fock": (int, None, option("N", "Fix the number of Fock states.", CHECK)),
}
SHOWING = {
    "report": (
        Path,
        None,
        Destination((".html",)).option("FILE.html", _PAGE, "--report", panel=OUTPUT),
    ),
    "details": (bool, False, switch("--details", "Print the timeline and gates' errors.", OUTPUT)),
}


def taking(**groups: dict[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command each group's flags, which it receives as one dict under the group's name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathering(**given: Any) -> None:
            gathered = {
                name: {key: given.pop(key) for key in keys} for name, keys in groups.items()
            }
            command(**gathered, **given)

        listed = []
        for name, own in inspect.signature(command).parameters.items():
            own = own.replace(kind=own.KEYWORD_ONLY)
            listed += [
                own.replace(name=key, default=default, annotation=Annotated[kind, described])
                for key, (kind, default, described) in groups.get(name, {}).items()
            ] or [own]
        gathering.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        gathering.__annotations__ = {flag.name: flag.annotation for flag in listed}
        return gathering

    return decorate
