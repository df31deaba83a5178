"""Adds an export to a Quantum Machines configuration, and plays it in QUA."""

from __future__ import annotations

import contextlib
import copy
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

_CYCLE_S = 4e-9
_OUTPUTS = {
    None: "an OPX+ (±0.5 V)",
    "lf": "an OPX1000 LF-FEM in direct mode (±0.5 V)",
    "lf-amplified": "an OPX1000 LF-FEM in amplified mode (±2.5 V)",
    "mw": "an OPX1000 MW-FEM (±1)",
}
_BANDS_GHZ = {1: (0.05, 5.5), 2: (4.5, 7.5), 3: (6.5, 10.5)}
_MW_LAG_NS = {1: 141, 2: 161, 3: 141}
"""Of an MW-FEM behind an LF-FEM, by its band."""
_CABLES_NS = 50
"""Ports that are further apart than this are not making up for their cables."""


class Block:
    """One exported block, on the elements that you name. A measurement needs `readout` too."""

    def __init__(
        self, folder: str | Path, *, resonator: str, qubit: str, readout: str | None = None
    ):
        self.elements, self.readout = {"resonator": resonator, "qubit": qubit}, readout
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
            oscillator = config.get("oscillators", {}).get(element.get("oscillator"), element)
            wanted = ours["intermediate_frequency"]
            found = oscillator.setdefault("intermediate_frequency", wanted)
            if abs(found - wanted) > 1:
                raise ValueError(
                    f"{name} has an intermediate_frequency of {found} Hz, but the block was "
                    f"exported for {wanted:.0f} Hz. Change it, or if_mhz in the AWG profile."
                )
            self._require_outputs(config, name, oscillator, self.content["channels"][channel])
            element.setdefault("operations", {}).update(ours["operations"])
        readout = [self.readout] if self.readout and "sequence" in self.content else []
        _require_own_cores(config, [*self.elements.values(), *readout])
        self._require_ports_in_step(config, readout)
        return config

    def play(
        self, measure: Callable[[str], Any] | None = None, *, rest_us: float | None = None
    ) -> dict[str, Any]:
        """The QUA macro. Both frames are left updated, so that any pulse can follow.

        `measure(name)` plays your readout on the `readout` element, with no `align`, and returns
        a QUA expression that is true for e. The result has a stream of outcomes for each name.
        A scan plays each of its points once, and waits for `rest_us` after each.
        """
        from qm import qua

        if "sequence" not in self.content:
            self._play_plain(qua)
            return {}
        if measure is None or self.readout is None:
            raise ValueError(
                "This block measures the qubit. Give Block your readout element as `readout`, and "
                "give `play` your `measure` function."
            )
        shot = _Shot(qua, self.elements, self.readout, measure, self.content)
        if not self.content["points"]:
            shot.play()
            return shot.streams
        rest_s = 1e-6 * (self.content["rest_us"] if rest_us is None else rest_us)
        with qua.for_(shot.point, 0, shot.point < self.content["points"], shot.point + 1):
            qua.reset_frame(*self.elements.values())
            shot.play()
            qua.align(*shot.elements)
            qua.wait(max(4, round(rest_s / _CYCLE_S)), *shot.elements)
        return shot.streams

    def _play_plain(self, qua: Any) -> None:
        repeats, channels = self.content["repeats"], self.content["channels"]
        in_one_piece = repeats == 1 and all(len(part["steps"]) == 1 for part in channels.values())
        qua.align(*self.elements.values())
        # A gap inside a gate would change β, so the compiler must refuse to add one.
        with contextlib.nullcontext() if in_one_piece else qua.strict_timing_():
            for channel, element in self.elements.items():
                part = channels[channel]
                if part["lead_in_cycles"]:
                    qua.wait(part["lead_in_cycles"], element)
                # A loop aligns the elements in it, so one loop for both would undo their delays.
                with _repeated(qua, repeats):
                    _play(qua, element, [*part["steps"], {"frame_turns": part["frame_turns"]}])

    def _require_ports_in_step(self, config: dict[str, Any], readout: list[str]) -> None:
        """Between ports of one kind, a delay is for your cables and stays your own affair."""
        lags = {name: _lags_ns(config, name) for name in [*self.elements.values(), *readout]}
        (early, first), (late, second) = sorted(
            ((name, self.content["channels"][channel]) for channel, name in self.elements.items()),
            key=lambda line: sum(lags[line[0]]),
        )
        skew = sum(lags[late]) - sum(lags[early])
        # The profile's delay_ns may stand in for a port's delay.
        left = min(skew, abs(skew + second.get("delay_ns", 0) - first.get("delay_ns", 0)))
        if lags[early][0] != lags[late][0] and left > 1:
            fault = (
                f"{early}'s port plays {skew:g} ns before {late}'s, by their delays and the 141 ns "
                "(161 ns in band 2) that an MW-FEM lags an LF-FEM."
            )
            if left > _CABLES_NS or lags[early][1] == lags[late][1]:
                raise ValueError(
                    f"{fault} Add {skew:g} ns to its delay, and give what your cables need as "
                    "delay_ns in the AWG profile."
                )
            warnings.warn(f"{fault} That is taken to make up for your cables.", stacklevel=3)
        for name in readout:
            lead = sum(lags[late]) - sum(lags[name])
            if lead > _CABLES_NS and lags[name][0] < max(lags[early][0], lags[late][0]):
                raise ValueError(
                    f"{name}'s port plays {lead:g} ns before {late}'s, so it would measure while "
                    f"a gate still plays. Add {lead:g} ns to its delay."
                )

    def _require_outputs(
        self, config: dict[str, Any], name: str, oscillator: dict[str, Any], ours: dict[str, Any]
    ) -> None:
        ports, lo_hz = _wiring(config, name)
        lo_hz = lo_hz or oscillator.get("lo_frequency")
        rate, wanted_hz = self.content["sample_rate_hz"], ours.get("local_oscillator_hz")
        for kind, port in ports:
            # An LF-FEM in direct mode plays an OPX+'s waveforms as they are.
            if kind != ours.get("output") and (kind, ours.get("output")) != ("lf", None):
                model = f'"opx1000" and output = "{kind}"' if kind else '"opx"'
                raise ValueError(
                    f"{name} is on {_OUTPUTS[kind]}, but the block was exported for "
                    f"{_OUTPUTS[ours.get('output')]}. Set instrument = {model} in the AWG "
                    "profile, and recompile."
                )
            if port.get("sampling_rate", 1e9) != rate:
                raise ValueError(
                    f"{name}'s port has a sampling_rate of {port.get('sampling_rate', 1e9):g}, but "
                    f"the block is for {rate:g}. Change it, or sample_rate_ghz in the AWG profile."
                )
            if kind == "mw":
                _require_microwave_port(name, port, ours)
        if lo_hz and wanted_hz is not None and abs(lo_hz - wanted_hz) > 1:
            raise ValueError(
                f"{name}'s upconverter or local oscillator is at {lo_hz:.0f} Hz, but the block was "
                f"exported for {wanted_hz:.0f} Hz. Change it, or lo_ghz in the AWG profile."
            )


class _Shot:
    """Walks a sequence with readouts once."""

    def __init__(
        self,
        qua: Any,
        drives: dict[str, str],
        readout: str,
        measure: Callable[[str], Any],
        content: dict[str, Any],
    ):
        self.qua, self.drives, self.measure, self.content = qua, drives, measure, content
        self.elements = [*drives.values(), readout]
        self.point, self.excited = qua.declare(int), qua.declare(bool)
        self.streams: dict[str, Any] = {}

    def play(self) -> None:
        self.qua.align(*self.elements)
        with self.qua.strict_timing_():
            self._walk(self.content["sequence"])

    def _walk(self, nodes: list[dict[str, Any]]) -> None:
        for node in nodes:
            if "loop" in node:
                with _repeated(self.qua, node["loop"]):
                    self._walk(node["body"])
            elif "stretch" in node:
                for channel, element in self.drives.items():
                    self._stretch(element, node["stretch"][channel])
            else:
                self._readout(node)

    def _stretch(self, element: str, runs: dict[str, Any]) -> None:
        qua = self.qua
        _play(qua, element, runs["head"])
        if runs["options"]:
            chosen = qua.declare(int, value=runs["of_point"])[self.point]
            for number, steps in enumerate(runs["options"]):
                # As switch_(unsafe=True) compiles, but generate_qua_script can write it out.
                with qua.elif_(chosen == number) if number else qua.if_(chosen == 0, unsafe=True):
                    _play(qua, element, steps)
        _play(qua, element, runs["foot"])

    def _readout(self, node: dict[str, Any]) -> None:
        qua, name = self.qua, node["readout"]
        qua.align(*self.elements)
        cycles = round(node["wait_samples"] / self.content["sample_rate_hz"] / _CYCLE_S)
        qua.wait(cycles, *self.drives.values())
        outcome = self.measure(name)
        if outcome is None:
            raise ValueError("`measure` must return a QUA expression that is true for e.")
        qua.assign(self.excited, outcome)
        for channel, steps in node["excited"].items():
            _play(qua, self.drives[channel], steps, self.excited)
        self.streams[name] = qua.declare_output_stream()
        qua.save(self.excited, self.streams[name])


@contextlib.contextmanager
def _repeated(qua: Any, times: int) -> Any:
    if times == 1:
        yield
        return
    count = qua.declare(int)
    with qua.for_(count, 0, count < times, count + 1):
        yield


def _play(qua: Any, element: str, steps: list[dict[str, Any]], only_if: Any = None) -> None:
    """A pulse that is not played takes its time all the same."""
    for step in steps:
        if "wait_cycles" in step:
            qua.wait(step["wait_cycles"], element)
        elif "frame_turns" in step:
            turns = step["frame_turns"]
            turns = turns if only_if is None else qua.Util.cond(only_if, turns, 0.0)
            qua.frame_rotation_2pi(turns, element)
        else:
            scale = {"amplitude_scale": tuple(step["amp"])} if "amp" in step else {}
            qua.play(step["play"], element, condition=only_if, **scale)


def _require_own_cores(config: dict[str, Any], names: list[str]) -> None:
    owners: dict[Any, str] = {}
    for name in names:
        element = config["elements"][name]
        core = element.get("core", element.get("thread")) or ("its own", name)
        if core in owners:
            raise ValueError(
                f"{owners[core]} and {name} share a core, so they would play one after the other. "
                "Name different elements, and give each its own core, or none."
            )
        owners[core] = name


def _lags_ns(config: dict[str, Any], name: str) -> tuple[float, float]:
    """How much later than an LF-FEM an element's port plays: by its kind, and by its delay."""
    single = config["elements"][name].get("singleInput")
    kind, port = _port(config, single["port"]) if single else _wiring(config, name)[0][0]
    return (kind == "mw") * _MW_LAG_NS.get(port.get("band", 1), 0), port.get("delay", 0)


def _wiring(config: dict[str, Any], name: str) -> tuple[list[tuple[Any, Any]], float | None]:
    """The kind and the settings of each of an element's ports, and its local oscillator."""
    element = config["elements"][name]
    if "MWInput" in element:
        kind, port = _port(config, element["MWInput"]["port"])
        upconverter = _item(port.get("upconverters", {}), element["MWInput"].get("upconverter", 1))
        return [(kind, port)], upconverter.get("frequency", port.get("upconverter_frequency"))
    if "mixInputs" in element:
        inputs = element["mixInputs"]
        return [_port(config, inputs[path]) for path in "IQ"], inputs.get("lo_frequency")
    if "RF_inputs" not in element:
        raise ValueError(f"{name} needs mixInputs, RF_inputs or an MWInput, for I and Q.")
    octave_name, number = element["RF_inputs"]["port"]
    octave = config["octaves"][octave_name]
    output, wired = _item(octave["RF_outputs"], number), octave.get("connectivity", ())
    prefix = (wired,) if isinstance(wired, str) else tuple(wired)
    ports = [
        output.get(f"{path}_connection", (*prefix, 2 * number - 1 + offset))
        for offset, path in enumerate("IQ")
    ]
    return [_port(config, port) for port in ports], output.get("LO_frequency")


def _port(config: dict[str, Any], address: Any) -> tuple[str | None, dict[str, Any]]:
    controller = config["controllers"][address[0]]
    if "fems" not in controller:
        return None, _item(controller["analog_outputs"], address[-1])
    fem = _item(controller["fems"], address[1] if len(address) > 2 else 1)
    port = _item(fem.get("analog_outputs", {}), address[-1])
    if fem.get("type", "").upper() == "MW":
        return "mw", port
    return ("lf-amplified" if port.get("output_mode") == "amplified" else "lf"), port


def _item(numbered: dict[Any, Any], number: int) -> dict[str, Any]:
    """After a trip through JSON, the numbers are text."""
    return numbered.get(number, numbered.get(str(number), {}))


def _require_microwave_port(name: str, port: dict[str, Any], ours: dict[str, Any]) -> None:
    power = port.get("full_scale_power_dbm", -11)
    if ours["range"] not in (None, power):
        raise ValueError(
            f"{name}'s port has a full_scale_power_dbm of {power}, but the line was calibrated at "
            f"{ours['range']:g} dBm. Change it, or calibrate again and set range_dbm."
        )
    low, high = _BANDS_GHZ.get(port.get("band", 0), (0, float("inf")))
    tone_ghz = (ours["local_oscillator_hz"] + ours["oscillator_hz"]) / 1e9
    if not low <= tone_ghz <= high:
        raise ValueError(
            f"{name}'s port is in band {port['band']}, from {low} to {high} GHz, but the block "
            f"plays at {tone_ghz:.4g} GHz. Choose the band that holds it."
        )
