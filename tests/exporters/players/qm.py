"""The script that qm-qua writes for the program, run by a small model of the pulse processor."""

import ast
import math
from types import SimpleNamespace

import numpy as np
from exporters.bench import CHANNELS, Tape, loader, manifest_of, measure_ns, outcomes

_FULL_SCALES = {None: 0.5, "lf": 0.5, "lf-amplified": 2.5, "mw": 1.0}
_FEEDBACK_NS = 400
"""From a measurement's end until a pulse can depend on it. The vendor gives no figure."""


def lab_config(outputs=(None, None), rate_hz=1e9, upconverters_hz=(4e9, 2e8)):
    """An OPX+, or with outputs an OPX1000, and a readout."""
    ports, fems, elements = {}, {}, {}
    delay = {"delay": 141} if "mw" in outputs else {}
    for index, (name, kind) in enumerate(
        zip([*CHANNELS, "readout"], [*outputs, None], strict=True)
    ):
        fem, pair = index + 1, (2 * index + 1, 2 * index + 2)
        if kind == "mw":
            port = {
                "band": 1,
                "full_scale_power_dbm": 4,
                "upconverter_frequency": upconverters_hz[index],
            }
            fems[fem] = {"type": "MW", "analog_outputs": {1: port}}
            elements[name] = {"MWInput": {"port": ("con2", fem, 1)}}
        elif kind:
            mode = "direct" if kind == "lf" else "amplified"
            port = {"output_mode": mode, "sampling_rate": rate_hz, **delay}
            fems[fem] = {"type": "LF", "analog_outputs": {1: port, 2: port}}
            elements[name] = {"mixInputs": {"I": ("con2", fem, 1), "Q": ("con2", fem, 2)}}
        else:
            ports |= {port: {"offset": 0.0, **delay} for port in pair}
            elements[name] = {"mixInputs": {"I": ("con1", pair[0]), "Q": ("con1", pair[1])}}
    controllers = {"con1": {"analog_outputs": ports}}
    controllers |= {"con2": {"type": "opx1000", "fems": fems}} if fems else {}
    return {"controllers": controllers, "elements": elements}


def script_of(program, config):
    """qm-qua validates the configuration as it writes the script."""
    from qm import QuantumMachinesManager, generate_qua_script

    QuantumMachinesManager.set_capabilities_offline()
    script = generate_qua_script(program, config)
    assert "CONFIG ERROR" not in script.upper() and "NOT COMPLETE" not in script
    return script


def script_for(folder):
    from qm import qua

    def measure(name):
        signal = qua.declare(qua.fixed)
        qua.measure("readout", "readout", qua.dual_demod.full("cos", "sin", signal))
        return signal > 0.1

    manifest = manifest_of(folder)
    outputs = [manifest["awg"][name].get("output") for name in CHANNELS]
    oscillators = [manifest["channels"][name]["local_oscillator_hz"] for name in CHANNELS]
    names = {name: name for name in (*CHANNELS, "readout")}
    block = loader(folder).Block(folder, **names)
    with qua.program() as program:
        block.play(measure, rest_us=1)
    config = lab_config(outputs, manifest["sample_rate_hz"], oscillators)
    return script_of(program, block.added_to(config))


def play(folder, record="g"):
    statements = ast.parse(script_for(folder)).body
    (body,) = (statement.body for statement in statements if isinstance(statement, ast.With))
    (config,) = (
        eval(ast.unparse(statement.value))
        for statement in statements
        if isinstance(statement, ast.Assign) and statement.targets[0].id == "loaded_config"
    )
    machine = _Machine(config, manifest_of(folder), record, measure_ns(folder))
    machine.run(body)
    assert machine.saved == machine.reported
    frequencies = {name: config["elements"][name]["intermediate_frequency"] for name in CHANNELS}
    return {n: machine.tapes[n].output(frequencies[n], machine.measured) for n in CHANNELS}


class _Machine:
    def __init__(self, config, manifest, record, measure_ns):
        self.config, self.manifest, self.record = config, manifest, outcomes(record)
        self.per_ns = round(manifest["sample_rate_hz"] / 1e9)
        self.tapes = {name: Tape() for name in (*CHANNELS, "readout")}
        self.measured, self.reported, self.saved = [], [], []
        self.measure_cycles, self.known_at = math.ceil(measure_ns / 4), 0
        self.names = {
            **dict.fromkeys(["int", "bool", "fixed"]),
            "declare": lambda kind, value=0: value,
            "declare_output_stream": lambda *_, **__: None,
            "Util": SimpleNamespace(cond=lambda test, yes, no: yes if test else no),
            "save": lambda value, stream: self.saved.append(value),
            **{n: getattr(self, n) for n in ("align", "wait", "play", "frame_rotation_2pi")},
            "reset_frame": lambda name: setattr(self.tapes[name], "phase", 0.0),
        }

    def value(self, node):
        return eval(compile(ast.Expression(node), "qua", "eval"), self.names)

    def run(self, body):
        taken = False
        for statement in body:
            call = (
                statement.items[0].context_expr
                if isinstance(statement, ast.With)
                else statement.value
            )
            name, arguments = call.func.id, call.args
            if isinstance(statement, ast.Assign):
                self.names[statement.targets[0].id] = self.value(call)
            elif name == "for_":
                self.names[arguments[0].id] = self.value(arguments[1])
                while self.value(arguments[2]):
                    self.align(*(n for n in self.tapes if repr(n) in ast.unparse(statement)))
                    self.run(statement.body)
                    self.names[arguments[0].id] = self.value(arguments[3])
            elif name in ("if_", "elif_"):
                taken = taken and name == "elif_"
                if not taken and (taken := self.value(arguments[0])):
                    self.run(statement.body)
            elif name == "strict_timing_":
                self.run(statement.body)
            elif name == "assign":
                self.names[arguments[0].id] = self.value(arguments[1])
            elif name == "measure":
                self.measured.append(self.tapes["readout"].now)
                self.wait(self.measure_cycles, "readout")
                self.known_at = self.tapes["readout"].now + _FEEDBACK_NS * self.per_ns
                self.reported.append(next(self.record))
                self.names[arguments[2].args[-1].id] = float(self.reported[-1])
            else:
                self.value(call)

    def align(self, *names):
        for name in names:
            self.tapes[name].wait_until(max(self.tapes[name].now for name in names))

    def wait(self, cycles, *names):
        assert cycles >= 4
        for name in names:
            self.tapes[name].play(np.zeros(4 * self.per_ns * cycles))

    def frame_rotation_2pi(self, turns, name):
        self.tapes[name].phase += 2 * np.pi * round(turns * 2**16) / 2**16

    def play(self, operation, name, amplitude_scale=(1, 0, 0, 1), condition=None):
        assert condition is None or self.tapes[name].now >= self.known_at, "The outcome is late."
        matrix = np.round(np.reshape(amplitude_scale, (2, 2)) * 2**16) / 2**16
        pulse = self.config["pulses"][self.config["elements"][name]["operations"][operation]]
        waveforms = [self.config["waveforms"][pulse["waveforms"][port]] for port in "IQ"]
        volts = np.array([waveform["samples"] for waveform in waveforms])
        full_scale = _FULL_SCALES[self.manifest["awg"][name].get("output")]
        # qm-qua lets all of these through.
        assert self.per_ns * pulse["length"] == volts.shape[1]
        assert pulse["length"] >= 16 and pulse["length"] % 4 == 0
        assert np.abs(volts).max() < full_scale
        self.tapes[name].play([1, 1j] @ matrix @ volts / full_scale * (condition in (None, True)))
