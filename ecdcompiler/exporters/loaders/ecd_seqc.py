"""Loads an export onto an HDAWG, SHFSG or SHFQC, through zhinst-toolkit."""

from __future__ import annotations

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

_MIXER_CALIBRATION = 6
"""The HDAWG's mode of modulation in which each wave feeds both sine generators."""
_ANALYSER_GHZ = 2
_FEEDBACK_NS = {"SHFQC": 112, "SHFSG": 396, "HDAWG": 410}
"""From the end of an integration until an entry can play. All but the first are through a PQSC."""


class Block:
    """One exported block, on the AWG cores or SG channels that you number."""

    def __init__(self, folder: str | Path, *, resonator: int, qubit: int):
        self.folder, self.cores = Path(folder), {"resonator": resonator, "qubit": qubit}
        self.content = json.loads(Path(folder, "block.json").read_bytes())

    def program(
        self, name: str, *, shots: int = 1, feedback_bit: int = 0, measure: str | None = None
    ) -> str:
        """The text for "resonator", "qubit" or "readout". `measure` replaces the `startQA` call."""
        text = (self.folder / f"{name}.seqc").read_text(encoding="utf-8")
        if shots != 1 and "const SHOTS" not in text:
            raise ValueError("A block with no measurement plays once for each start.")
        text = text.replace("const SHOTS = 1;", f"const SHOTS = {shots:d};")
        text = text.replace("const FEEDBACK_BIT = 0;", f"const FEEDBACK_BIT = {feedback_bit:d};")
        return re.sub(r"startQA.*// hook.*", lambda _: measure, text) if measure else text

    def load(
        self,
        device: Any,
        *,
        shots: int = 1,
        feedback_bit: int = 0,
        analyser: Any = None,
        output_amplitude: float = 1.0,
    ) -> None:
        """Compare the device's settings with the export's, upload both lines, and arm them.

        `analyser` is the QA channel that measures, by default an SHFQC's own. `output_amplitude`
        is the awg/outputamplitude at which you calibrated an SG channel.
        """
        from zhinst.toolkit import Waveforms

        model, ours = device.device_type, self.content["instrument"].upper()
        # An SHFQC's signal generator is an SHFSG's, but only an SHFQC has feedback of its own.
        if not model.startswith((ours, "SHFQC") if ours == "SHFSG" else ours):
            raise ValueError(
                f"This is an {model}, but the block is for an {ours}. Set instrument in the AWG "
                "profile, and recompile."
            )
        settings = self._hdawg if ours == "HDAWG" else partial(self._shf, output_amplitude)
        for name, core in self.cores.items():
            for what, found, wanted in settings(device, core, self.content["channels"][name]):
                if wanted is not None and abs(found - wanted) > (1 if "Hz" in what else 1e-3):
                    raise ValueError(
                        f"The {name}'s {what} is {found:.12g}, but the block was exported for "
                        f"{wanted:.12g}. Set it so, or change the AWG profile and recompile."
                    )
        if self.content.get("branch_ns") and (analyser is not None or ours == "SHFQC"):
            self._require_outcome_in_time(device.qachannels[0] if analyser is None else analyser)
        for name, core in self.cores.items():
            awg = device.awgs[core] if ours == "HDAWG" else device.sgchannels[core].awg
            awg.load_sequencer_program(self.program(name, shots=shots, feedback_bit=feedback_bit))
            waves = Waveforms()
            with np.load(self.folder / f"{name}_waves.npz") as stored:
                for index, wave in stored.items():
                    waves.assign_waveform(int(index), wave[:, 0], wave[:, 1])
            awg.write_to_waveform_memory(waves)
            awg.commandtable.upload_to_device((self.folder / f"{name}_table.json").read_text())
            awg.enable_sequencer(single=True)

    def _require_outcome_in_time(self, analyser: Any) -> None:
        """An entry takes whatever the feedback word holds, so a late outcome is the last one's."""
        integration, due_ns = analyser.readout.integration, self.content["branch_ns"]
        ended_ns = 1e9 * integration.delay() + integration.length() / _ANALYSER_GHZ
        feedback_ns = _FEEDBACK_NS[self.content["instrument"].upper()]
        if ended_ns + feedback_ns > due_ns + 1e-3:
            raise ValueError(
                f"By its delay and length, the analyser's integration ends at {ended_ns:g} ns. Its "
                f"outcome takes {feedback_ns} ns more, but the drives branch at {due_ns:g} ns. "
                "Shorten it, or raise measure_ns and reset_ns in the device and recompile."
            )

    def _hdawg(self, device: Any, core: int, ours: dict[str, Any]) -> Any:
        clock = device.system.clocks.sampleclock.freq()
        yield "sample clock in Hz", clock, self.content["sample_rate_hz"]
        yield "system/awg/oscillatorcontrol", device.system.awg.oscillatorcontrol(), 1
        for path in range(2):
            output = 2 * core + path
            mode = device.awgs[core].outputs[path].modulation.mode()
            yield "modulation mode", mode, _MIXER_CALIBRATION
            oscillator = device.oscs[int(device.sines[output].oscselect())]
            yield "oscillator in Hz", oscillator.freq(), ours["oscillator_hz"]
            yield "range in V", device.sigouts[output].range(), ours["range"]

    def _shf(self, amplitude: float, device: Any, core: int, ours: dict[str, Any]) -> Any:
        channel = device.sgchannels[core]
        on_rf = channel.output.rflfpath()
        mixer = device.synthesizers[int(channel.synthesizer())] if on_rf else channel.digitalmixer
        yield "centre frequency in Hz", mixer.centerfreq(), ours["local_oscillator_hz"]
        if abs((found := channel.awg.outputamplitude()) - amplitude) > 1e-3:
            raise ValueError(
                f"SG channel {core}'s awg/outputamplitude is {found:g}, which scales every pulse, "
                f"but the line is taken to be calibrated at {amplitude:g}. Set it so, or give "
                "`load` the output_amplitude at which you calibrated."
            )
        yield "awg/modulation/enable", channel.awg.modulation.enable(), 1
        oscillator = channel.oscs[int(channel.sines[0].oscselect())]
        yield "oscillator in Hz", oscillator.freq(), ours["oscillator_hz"]
        yield "range in dBm", channel.output.range(), ours["range"]
