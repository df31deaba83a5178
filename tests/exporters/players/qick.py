"""The assembled tProc program, run by a model of the processor, its queues and the generators.

The clocks are those of the firmware's state machine on v1, and of its pipeline's hazards on v2.
"""

import collections
import operator
import re

import numpy as np
from exporters.bench import CHANNELS, Tape, loader, manifest_of, measure_ns, outcomes

_WORD = 2**32
_THRESHOLD = 1000
_RESULT_US = 0.2
"""From the end of a readout until the processor's input has it."""
_TONE, _MARKER = 2, 6  # the ports of the readout's generator, and of a mark where the block starts


def board(rate_mhz, memory=65536, version=2, kinds=(None, None), ticks_mhz=430.08, words=8192):
    """Two drives and a readout. An interpolating generator, and its neighbour, are a ZCU216's."""
    import qick

    mixed = "interpolating" in kinds
    fs = 16 * rate_mhz if mixed else rate_mhz
    full_speed = {
        **{"type": "axis_signal_gen_v6", "maxlen": memory, "complex_env": True, "dac": "00"},
        **{"samps_per_clk": 16, "maxv": 32766, "maxv_scale": 1.0, "b_dds": 32, "b_phase": 32},
        **{"has_dds": True, "has_mixer": False, "interpolation": 1, "fs_mult": 1, "fdds_div": 1},
        **{"fs": fs, "f_dds": fs, "f_fabric": fs / 16, "fs_div": 1},
    }
    interpolating = {
        **full_speed,
        **{"type": f"axis_sg_int4_v{version}", "samps_per_clk": 1, "maxv_scale": 0.9},
        **{"has_mixer": True, "interpolation": 4, "fdds_div": 4, "f_dds": fs / 4},
        **dict.fromkeys(["b_dds", "b_phase"], 16 * version),
    }
    generators = [
        interpolating if kind == "interpolating" else full_speed for kind in (*kinds, None)
    ]
    readout = {
        **{"tproc_ch": 0, "trigger_type": "dport", "trigger_port": 7, "trigger_bit": 0},
        **{"f_output": 307.2, "b_dds": 32, "fs_mult": 1, "fdds_div": 1, "f_dds": fs},
        **{"has_outsel": True, "has_weights": False, "ro_type": "axis_readout_v2"},
        "avg_maxlen": 16384,
    }
    processor = {"f_time": ticks_mhz, "dreg_qty": 16, "dmem_size": 1024, "wmem_size": 1024}
    if version == 1:
        processor |= {"type": "axis_tproc64x32_x8", "pmem_size": words}
    else:
        processor |= {"type": "qick_processor", "revision": 27, "pmem_size": 4096}
        processor |= {"f_core": 200.0, "fifo_depth": 256}
    return qick.QickConfig(
        {
            "sw_version": qick.get_version(),
            "refclk_freq": fs,
            "gens": [{**generator, "tproc_ch": n} for n, generator in enumerate(generators)],
            "readouts": [readout],
            "tprocs": [processor],
        }
    )


def assemble(soccfg, *blocks, readout=None, mixers_mhz=None, readout_ns=400, before=None, reps=1):
    from qick import AveragerProgram
    from qick.asm_v2 import AveragerProgramV2

    def declare(program, *_):
        mixers = mixers_mhz or blocks[0].frequency_mhz.values()
        for index, mhz in enumerate([*mixers, None]):
            program.declare_gen(
                index, mixer_freq=mhz if soccfg["gens"][index]["has_mixer"] else None
            )
        length = readout_ns / 1e3 if program.USER_DURATIONS else int(readout_ns * 0.3072)
        program.declare_readout(0, length=length, freq=100)
        tone = {"style": "const", "freq": 0, "phase": 0, "gain": 0}
        if program.USER_DURATIONS:
            program.add_pulse(_TONE, "tone", length=0.1, **tone)
        else:
            program.set_pulse_registers(_TONE, length=40, **tone)

    def body(program, *_):
        if before:
            before(program)
        if program.USER_DURATIONS:
            mark = {"CMD": "DPORT_WR", "DST": str(_MARKER), "SRC": "imm", "DATA": "0"}
            program.asm_inst({**mark, "TIME": "@0"})
        else:
            program.seti(_MARKER, 0, 0, 1)
        for block in blocks:
            block.play(program, readout, rest_us=1)

    if soccfg["tprocs"][0]["type"] == "qick_processor":
        kind = type("Program", (AveragerProgramV2,), {"_initialize": declare, "_body": body})
        return kind(soccfg, reps=reps, final_delay=None, final_wait=None, initial_delay=None)
    program = type("Program", (AveragerProgram,), {"initialize": declare, "body": body})(
        soccfg, {"reps": reps}
    )
    program.compile()
    return program


def trigger(program, name, offset_ns=0):
    if program.USER_DURATIONS:
        program.trigger(ros=[0], t=offset_ns / 1e3)
        program.pulse(_TONE, "tone", t=0)
    else:
        program.measure([0], _TONE, adc_trig_offset=program.us2cycles(offset_ns / 1e3))


def play(
    folder, record="g", version=2, ticks_mhz=None, words=8192, hook=trigger, e_is_above=True, **lab
):
    module, manifest = loader(folder), manifest_of(folder)
    block, rate_mhz = module.Block(folder, resonator=0, qubit=1), manifest["sample_rate_hz"] / 1e6
    kinds = [manifest["awg"][name].get("output") for name in CHANNELS]
    if "outcomes" in manifest and not ticks_mhz:  # on one clock, every window is exact
        ticks_mhz = rate_mhz / manifest["awg"]["granularity_samples"]
    soccfg = board(rate_mhz, 65536, version, kinds, ticks_mhz or 430.08, words)
    readout = module.Readout(hook, 0, _THRESHOLD, e_is_above=e_is_above)
    program = assemble(soccfg, block, readout=readout, **{"readout_ns": measure_ns(folder), **lab})
    above = (outcome == e_is_above for outcome in outcomes(record))
    machine = (_Version1 if version == 1 else _Version2)(program, rate_mhz, above)
    assert program.ro_chs[0]["trigs"] * lab.get("reps", 1) == len(machine.measured)
    outputs = {}
    for index, name in enumerate(CHANNELS):
        (frequency_hz,) = machine.frequencies[index] or {0}
        outputs[name] = machine.tapes[index].output(frequency_hz, machine.measured)
        closing = block.closing_phase_deg.get(name)
        outputs[name].closing_rad = closing and np.radians(closing)
    return outputs


class _Machine:
    """`clock` is the processor's own time. Like all others here it is in ticks, from the start."""

    def __init__(self, program, rate_mhz, above):
        self.program, self.rate_mhz, self.above = program, rate_mhz, above
        self.tapes, self.frequencies, self.measured = [Tape(), Tape()], [set(), set()], []
        self.facts = program.soccfg["tprocs"][0]
        self.clock, self.reference, self.origin, self.results = 0, 0, None, [(0, 0)]
        self.registers, self.queues = {}, collections.defaultdict(list)
        self.run()

    def queue(self, port, ticks, must_keep_time=True):
        """The processor stalls while a queue is full, and a queue hands on an entry in 3 ticks."""
        left, due = self.queues[port], self.reference + ticks
        if len(left) > self.depth:
            self.clock = max(self.clock, left[-self.depth - 1] + 2)
        left.append(max(due, self.clock + self.crossing, left[-1] + 3 if left else 0))
        late_ns = 1e3 * (left[-1] - due) / self.facts["f_time"]
        assert not (must_keep_time and late_ns), f"Port {port} plays {late_ns:.0f} ns late."
        return left[-1]

    def sample_at(self, ticks):
        return (ticks - self.origin) * self.rate_mhz / self.facts["f_time"]

    def set_output(self, port, ticks, is_on):
        at = self.queue(("data", port), ticks, is_on)
        if port == _MARKER and self.origin is None:
            self.origin = self.reference + ticks
        elif is_on and self.origin is not None:
            self.measured.append(round(self.sample_at(at)))
            known = at + (self.program.ro_chs[0]["length_us"] + _RESULT_US) * self.facts["f_time"]
            self.results.append((known, _THRESHOLD - 1 + next(self.above)))

    def signal(self):
        """Whatever the input last held."""
        return next(value for known, value in reversed(self.results) if known <= self.clock)

    def pulse(self, index, ticks, frequency, phase, address, gain, clocks):
        at = self.queue(index, ticks)
        if index == _TONE:
            return
        facts, tape = self.program.soccfg["gens"][index], self.tapes[index]
        width, per_clock = facts["samps_per_clk"], round(self.rate_mhz / facts["f_fabric"])
        # A pulse starts on the generator's clock, once it is due and the one before is over.
        tape.wait_until(per_clock * int(np.ceil(self.sample_at(at) / per_clock - 1e-6)))
        stored = [each["data"] for each in self.program.envelopes[index]["envs"].values()]
        envelope, gain = np.zeros(clocks * width), _signed(gain, 2**16)
        if gain:
            envelope = np.concatenate(stored)[address * width :][: clocks * width] @ [1, 1j] / 32766
        turn = np.exp(2j * np.pi * phase / 2 ** facts["b_phase"])
        tape.play(envelope.reshape(-1, width // per_clock).mean(axis=1) * gain / 32766 * turn)
        mixer_mhz = self.program.gen_chs[index].get("mixer_freq", {}).get("rounded", 0)
        dds_mhz = frequency % 2 ** facts["b_dds"] / 2 ** facts["b_dds"] * facts["f_dds"]
        self.frequencies[index].add(1e6 * (mixer_mhz + dds_mhz))


def _signed(value, word=_WORD):
    return (int(value) + word // 2) % word - word // 2


class _Version1(_Machine):
    depth, crossing = 16, 1

    def run(self):
        lines = [line for line in self.program.prog_list if line["name"] != "comment"]
        labels = {line["label"]: at for at, line in enumerate(lines) if "label" in line}
        signs = {"+": operator.add, "<<": operator.lshift}
        signs |= {"<": operator.lt, "==": operator.eq, ">=": operator.ge}
        clocks = {"regwi": 2, "read": 2, "memwi": 2, "synci": 3, "loopnz": 3, "waiti": 3}
        clocks |= {"set": 4, "seti": 4, "condj": 4, "math": 5, "mathi": 5, "bitwi": 5}
        at, registers = 0, self.registers

        def read(page, *numbers):
            return [registers.get((page, number), 0) for number in numbers]

        while (line := lines[at])["name"] != "end":
            at, name, (first, *rest) = at + 1, line["name"], line["args"]
            self.clock += clocks[name]
            if name == "regwi":
                registers[first, rest[0]] = _signed(rest[1], 2**31)  # an immediate has 31 bits
            elif name in ("math", "mathi", "bitwi"):
                right = read(first, rest[3])[0] if name == "math" else _signed(rest[3], 2**31)
                registers[first, rest[0]] = _signed(signs[rest[2]](*read(first, rest[1]), right))
            elif name == "synci":
                self.reference += first
            elif name == "waiti":
                self.clock = self.queue(first, rest[0], must_keep_time=False) + 3
            elif name == "read":
                registers[rest[0], rest[2]] = self.signal()
            elif name == "condj" and signs[rest[1]](*read(first, rest[0], rest[2])):
                at, self.clock = labels[rest[3]], self.clock + 1
            elif name == "loopnz" and registers[first, rest[0]]:
                registers[first, rest[0]] -= 1
                at, self.clock = labels[rest[1]], self.clock + 3
            elif name == "seti":
                self.set_output(first, rest[2], read(*rest[:2])[0])
            elif name == "set":
                a, b, c, d, e, ticks = (int(value) % _WORD for value in read(*rest))
                if self.program.soccfg["gens"][first]["b_phase"] == 16:
                    a, b, c, d, e = a & 0xFFFF, a >> 16, b & 0xFFFF, b >> 16, c
                self.pulse(first, ticks, a, b, c, d, e & 0xFFFF)


class _Version2(_Machine):
    depth, crossing = 255, 16

    def run(self):
        lines = {line["P_ADDR"]: line for line in self.program.prog_list}
        at, negative, zero, registers = 0, False, False, self.registers
        cycle, ready = self.facts["f_time"] / self.facts["f_core"], collections.defaultdict(float)

        def value(text):
            text = re.sub(r"\b[rsw]\d+", lambda name: f"({registers.get(name[0], 0)})", text)
            return _signed(eval(re.sub("[#@&]", "", text)))

        def wave(address):
            fields = self.program.waves[value(address)].to_dict()
            return [int(fields[key]) for key in ("freq", "phase", "env", "gain", "length")]

        def stall_for(*results):
            self.clock = max([self.clock, *(ready[result] for result in results)])

        while at < max(lines) - 1:  # the last two lines jump on the spot
            line, at = lines.get(at, {"CMD": "NOP"}), at + 1
            command, source = line["CMD"], line.get("SRC")
            self.clock += cycle
            stall_for(*re.findall(r"\bw|\bs8", line.get("OP", "")))
            if command == "REG_WR" and source == "wmem":
                registers |= {f"w{n}": field for n, field in enumerate(wave(line["ADDR"]))}
                ready["w"] = self.clock + 4 * cycle
            elif command == "REG_WR" and source == "label":
                registers[line["DST"]] = value(self.program.labels.get(line["LABEL"], "0"))
                ready["address"] = self.clock + 4 * cycle
            elif command == "REG_WR":
                registers[line["DST"]] = value(line.get("LIT") or line["OP"])
            elif command == "TEST":
                negative, zero = value(line["OP"]) < 0, value(line["OP"]) == 0
                ready["flags"] = self.clock + 3 * cycle
            elif command == "JUMP":
                stall_for("address", "flags")
                if {None: True, "S": negative, "NS": not negative, "NZ": not zero}[line.get("IF")]:
                    at, self.clock = registers["s15"], self.clock + 2 * cycle
                    if "WR" in line:
                        registers[line["WR"].split()[0]] = value(line["OP"])
            elif command == "TIME":
                self.reference += value(line["LIT"])
            elif command == "WAIT":  # which polls the time, against one that is 10 ticks early
                self.clock = max(self.clock, self.reference + value(line["TIME"]) - 10) + 5 * cycle
            elif command == "DPORT_RD":
                registers["s8"], ready["s8"] = self.signal(), self.clock + 4 * cycle
            elif command in ("DPORT_WR", "WPORT_WR"):
                stall_for("port")
                port, ticks = int(line["DST"]), value(line["TIME"])
                if command == "DPORT_WR":
                    self.set_output(port, ticks, line["DATA"] != "0")
                else:
                    held = [registers.get(f"w{n}") for n in range(5)]
                    self.pulse(port, ticks, *(wave(line["ADDR"]) if source == "wmem" else held))
                ready["port"] = self.clock + 4 * cycle
