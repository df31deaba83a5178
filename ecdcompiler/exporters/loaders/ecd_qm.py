"""Adds the export beside this file to a Quantum Machines configuration, and plays it in QUA."""

import contextlib
import copy
import json
from pathlib import Path
from typing import Any


class Block:
    """One exported block, on the elements that you name."""

    def __init__(self, resonator: str, qubit: str, folder: str | Path = Path(__file__).parent):
        self.elements = {"resonator": resonator, "qubit": qubit}
        self.fragment = json.loads(Path(folder, "config.json").read_bytes())
        self.content = json.loads(Path(folder, "block.json").read_bytes())

    def added_to(self, config: dict[str, Any]) -> dict[str, Any]:
        """A copy of your configuration, with the block's pulses and waveforms."""
        config = copy.deepcopy(config)
        for section in ("pulses", "waveforms"):
            config.setdefault(section, {}).update(self.fragment[section])
        for channel, name in self.elements.items():
            element, ours = config["elements"][name], self.fragment["elements"][channel]
            if "singleInput" in element:
                raise ValueError(
                    f"{name} is a singleInput element, which cannot play a complex envelope. Give "
                    "it mixInputs with lo_frequency 0, and leave the Q port unconnected."
                )
            wanted = ours["intermediate_frequency"]
            found = element.setdefault("intermediate_frequency", wanted)
            if abs(found - wanted) > 1:
                raise ValueError(
                    f"{name} has an intermediate_frequency of {found} Hz, but the block was "
                    f"exported for {wanted} Hz. Change it, or if_mhz in the AWG profile."
                )
            element.setdefault("operations", {}).update(ours["operations"])
        return config

    def play(self) -> None:
        """The QUA macro. Both frames are left updated, so that any pulse can follow."""
        from qm import qua

        channels = {self.elements[name]: part for name, part in self.content["channels"].items()}
        qua.align(*channels)
        for element, part in channels.items():
            if part["lead_in_cycles"]:
                qua.wait(part["lead_in_cycles"], element)
        with contextlib.ExitStack() as scopes:
            if self.content["repeats"] > 1:
                count = qua.declare(int)
                scopes.enter_context(qua.for_(count, 0, count < self.content["repeats"], count + 1))
            if any(len(part["steps"]) > 1 for part in channels.values()):
                # A gap inside a gate would change β, so the compiler must refuse to add one.
                with qua.strict_timing_():
                    _play_steps(qua, channels)
            else:
                _play_steps(qua, channels)
            for element, part in channels.items():
                qua.frame_rotation_2pi(part["frame_turns"], element)


def _play_steps(qua: Any, channels: dict[str, Any]) -> None:
    for element, part in channels.items():
        for step in part["steps"]:
            if "wait_cycles" in step:
                qua.wait(step["wait_cycles"], element)
            elif "amp" in step:
                qua.play(step["play"] * qua.amp(*step["amp"]), element)
            else:
                qua.play(step["play"], element)
