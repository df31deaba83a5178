"""Loads an export onto Qblox sequencers."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

_COUNT_LIMIT = 2**20
_MAX_BINS = 2**17
_QCM_LINES, _QRM_LINES = 16_384, 12_288
_TIMED = ("play", "wait", "upd_param", "acquire", "acquire_weighed", "acquire_weighted")
_TRIGGER_NS = 364
"""From the end of an integration until the drives have counted its trigger."""
_EARLIEST_END_NS = 150
"""Of an integration whose trigger must come after the drives have cleared an earlier one."""
_WEIGHT_REGISTERS = ("R62", "R63")
_OUR_REGISTERS = {f"R{number}" for number in (0, 1, 2, *range(11, 16))} | {*_WEIGHT_REGISTERS}
_HOOK = re.compile(r"acquire 0, (R\d+), 4  # hook: (\d+) ns.*\nwait (\d+)")


class Block:
    """One exported block, on the sequencers that you give. A measurement needs `readout` too."""

    def __init__(self, folder: str | Path, *, resonator: Any, qubit: Any, readout: Any = None):
        self.folder, self.readout = Path(folder), readout
        self.drives = {"resonator": resonator, "qubit": qubit}
        self.content = json.loads(Path(folder, "block.json").read_bytes())

    def load(
        self,
        measure: str | None = None,
        *,
        waveforms: dict[str, Any] | None = None,
        weights: dict[str, Any] | None = None,
        shots: int = 1,
        average: bool = False,
        rest_us: int | None = None,
        trigger_address: int = 1,
    ) -> None:
        """Compare the modules' settings with the export's, upload the sequences, and arm them.

        `measure` is your readout in Q1ASM, with `{bin}` for the register of its `acquire 0`, and
        `waveforms` and `weights` are those that it plays. Each outcome has its own bin of the
        acquisition "outcomes", in the order of time. With `average`, all shots share their bins.
        """
        sequencers = dict(self.drives)
        measures = (self.folder / "readout.json").exists()
        if measures and (measure is None or self.readout is None):
            raise ValueError(
                "This block measures the qubit. Give Block a QRM's sequencer as `readout`, and "
                "give `load` your `measure` instructions."
            )
        if not measures and shots != 1:
            raise ValueError("A block with no measurement plays once for each start.")
        for name, sequencer in self.drives.items():
            _require_settings(name, sequencer, self.content["channels"][name])
        if measures:
            sequencers["readout"] = self.readout
        sequences = {n: json.loads((self.folder / f"{n}.json").read_bytes()) for n in sequencers}
        if measures:
            sequences["readout"].update(waveforms=waveforms or {}, weights=weights or {})
            self._add_readout(sequences["readout"], str(measure), shots, average)
        counts = {
            "shots": shots,
            "rest_us": self.content["rest_us"] if rest_us is None else rest_us,
        }
        for name, sequence in sequences.items():
            sequence["program"] = _configured(sequence["program"], counts, trigger_address)
            _require_room(name, sequencers[name], sequence["program"])

        for name, sequencer in self.drives.items():
            sequencer.nco_freq(self.content["channels"][name]["oscillator_hz"])
            if measures:
                sequencer.parameters[f"trigger{trigger_address}_count_threshold"](1)
                sequencer.parameters[f"trigger{trigger_address}_threshold_invert"](False)
        if measures:
            self.readout.thresholded_acq_trigger_en(True)
            self.readout.thresholded_acq_trigger_invert(False)
            self.readout.thresholded_acq_trigger_address(trigger_address)
        for name, sequencer in sequencers.items():
            sequencer.sync_en(True)
            sequencer.sequence(sequences[name])
            sequencer.arm_sequencer()

    def _add_readout(self, sequence: dict[str, Any], lines: str, shots: int, average: bool) -> None:
        if not self.readout.parent.is_qrm_type:
            raise ValueError(f"The readout is on a {_model(self.readout)}, which cannot acquire.")
        lines, weights = _with_weight_registers(lines)
        acquired_ns, duration_ns = _timing(lines)
        ended_ns = acquired_ns + self._integration_ns(weights, sequence["weights"])
        needed_ns = max(duration_ns, ended_ns)

        def hooked(match: re.Match[str]) -> str:
            wait_ns = int(match[3]) + 4 - duration_ns
            if needed_ns > int(match[2]) or 0 != wait_ns < 4:
                raise ValueError(
                    f"Your readout and its integration take {needed_ns} ns, but the block leaves "
                    f"{match[2]} ns. Shorten them, or raise measure_ns in the device and recompile."
                )
            return lines.strip().replace("{bin}", match[1]) + f"\nwait {wait_ns}" * bool(wait_ns)

        if average:
            register = _HOOK.findall(sequence["program"])[0][0]
            sequence["program"] = sequence["program"].replace(
                "nop  # average", f"move 0, {register}"
            )
        sequence["program"] = _HOOK.sub(hooked, sequence["program"])
        self._require_trigger_in_time(ended_ns)
        moves = (f"move {index}, {_WEIGHT_REGISTERS[n]}\n" for n, index in enumerate(weights))
        sequence["program"] = sequence["program"].replace("\n", "\n" + "".join(moves), 1)
        outcomes = sequence["acquisitions"]["outcomes"]
        outcomes["num_bins"] *= 1 if average else shots
        if outcomes["num_bins"] > _MAX_BINS:
            raise ValueError(
                f"{shots} shots need {outcomes['num_bins']} bins, but a sequencer has {_MAX_BINS}. "
                "Take fewer at a time, or give average=True."
            )

    def _integration_ns(self, indices: list[int], weights: dict[str, Any]) -> int:
        """A weighted acquisition lasts as long as its longer weight."""
        lengths = {weight["index"]: len(weight["data"]) for weight in weights.values()}
        if not set(indices) <= set(lengths):
            raise ValueError(
                f"`measure` takes the weights {indices}, but `weights` has the indices "
                f"{sorted(lengths)}. Give `load` both."
            )
        if indices:
            return max(lengths[index] for index in indices)
        return self.readout.integration_length_acq() or 0

    def _require_trigger_in_time(self, ended_ns: int) -> None:
        branch_ns = self.content.get("branch_ns")
        if branch_ns and ended_ns + _TRIGGER_NS > branch_ns:
            raise ValueError(
                f"Your integration ends at {ended_ns} ns, and its trigger takes {_TRIGGER_NS} ns "
                f"more, but the drives branch at {branch_ns:g} ns. Shorten it, or raise "
                f"feedback_latency_ns in the AWG profile to {_TRIGGER_NS} or more and recompile."
            )
        if self.content.get("clears_late") and ended_ns < _EARLIEST_END_NS:
            raise ValueError(
                f"Your integration ends at {ended_ns} ns, so its trigger could be taken for that "
                f"of the measurement before. Let it end at {_EARLIEST_END_NS} ns or later."
            )


def _with_weight_registers(lines: str) -> tuple[str, list[int]]:
    """Beside a register for the bin, the assembler wants registers for the two weights too."""
    found = re.search(
        r"(?m)^([ \t]*acquire_weight?ed[^,]*,[^,]*,)\s*(R?\d+)\s*,\s*(R?\d+)\s*,", lines
    )
    if not found:
        return lines, []
    before = lines[: found.start()]
    moved = {r: value for value, r in re.findall(r"(?m)^\s*move\s+(\d+)\s*,\s*(R\d+)", before)}
    indices = [int(moved.get(w, 0) if w[0] == "R" else w) for w in found.group(2, 3)]
    return f"{before}{found[1]} {', '.join(_WEIGHT_REGISTERS)},{lines[found.end() :]}", indices


def _timing(lines: str) -> tuple[int, int]:
    """When your instructions start to acquire, and how long they last."""
    now, acquired = 0, []
    for line in lines.splitlines():
        name, *operands = line.split("#")[0].replace(",", " ").split() or [""]
        if name.startswith("acquire"):
            acquired.append(now if operands[:2] == ["0", "{bin}"] else -1)
        if name in _TIMED and operands[-1].isdigit():
            now += int(operands[-1])
        elif name == "move":
            if operands[-1] in _OUR_REGISTERS | {"{bin}"}:
                raise ValueError(f"The block needs {operands[-1]}. In `measure`, use R20 to R61.")
        elif name in _TIMED or not (name in ("", "nop", "reset_ph") or name.startswith("set_")):
            raise ValueError(f"`measure` must take a fixed time, so it cannot hold: {line.strip()}")
    if len(acquired) != 1 or acquired[0] < 0:
        raise ValueError("`measure` must acquire once, as in `acquire 0, {bin}, 4`.")
    return acquired[0], now


def _configured(program: str, counts: dict[str, int], address: int) -> str:
    if not 1 <= address <= 15:
        raise ValueError(f"trigger_address = {address}, but must be from 1 to 15.")
    for name, count in counts.items():
        if count != int(count) or not 1 <= count <= _COUNT_LIMIT:
            raise ValueError(f"{name} = {count}, but must be whole, from 1 to {_COUNT_LIMIT}.")
        start = _COUNT_LIMIT - int(count)
        program = re.sub(rf"\d+(, R\d+  # {name}\n)", rf"{start}\1", program)
    return program.replace("set_cond 1, 1,", f"set_cond 1, {1 << (address - 1)},")


def _model(sequencer: Any) -> str:
    module = sequencer.parent
    family = "QCM" if module.is_qcm_type else "QRM" if module.is_qrm_type else module.module_type
    return f"{family}{'-RF' * module.is_rf_type}"


def _require_room(name: str, sequencer: Any, program: str) -> None:
    lines, size = (
        program.count("\n") + 1,
        _QCM_LINES if sequencer.parent.is_qcm_type else _QRM_LINES,
    )
    if lines > size:
        raise ValueError(
            f"The {name} program has {lines} lines, but a {_model(sequencer)} holds {size}. Set "
            f'output = "{_model(sequencer).lower()}" in the AWG profile, and recompile.'
        )


def _require_settings(name: str, sequencer: Any, ours: dict[str, Any]) -> None:
    model, module = _model(sequencer), sequencer.parent
    if ours["output"] not in (None, model.lower()):
        raise ValueError(
            f"The {name} is on a {model}, but the block is for a {ours['output'].upper()}. Set "
            "output in the AWG profile, and recompile."
        )
    if not sequencer.mod_en_awg():
        raise ValueError(
            f"The {name}'s sequencer has mod_en_awg off, but its NCO carries the frames. Switch "
            "it on, and calibrate the line so."
        )
    keys = (key for key in sequencer.parameters if re.fullmatch(r"connect_out\d", key))
    outputs = [key[-1] for key in keys if sequencer.parameters[key]() not in (None, False, "off")]
    if not outputs:
        raise ValueError(f"The {name}'s sequencer is connected to no output.")
    settings = [("nco_freq", sequencer.nco_freq() or None, ours["oscillator_hz"], 1.0)]
    for number in outputs if module.is_rf_type else ():
        key = f"out{number}_lo_freq" if module.is_qcm_type else f"out{number}_in{number}_lo_freq"
        settings.append((key, module.parameters[key]() or 0, ours["local_oscillator_hz"], 1.0))
        settings.append(
            (f"out{number}_att", module.parameters[f"out{number}_att"](), ours["range"], 0.01)
        )
    for key, found, wanted, tolerance in settings:
        if None not in (found, wanted) and abs(found - wanted) > tolerance:
            raise ValueError(
                f"The {name}'s {key} is {found:.12g}, but the block was exported for "
                f"{wanted:.12g}. Set it so, or change the AWG profile and recompile."
            )
