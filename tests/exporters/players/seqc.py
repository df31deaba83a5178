"""An interpreter for the few SeqC statements that are used, with the manuals' modulators."""

import itertools
import json
import re

import numpy as np
from exporters.bench import CHANNELS, Output, branches_of, manifest_of, outcomes

_TRIGGER_PERIOD = 2**14
_PLAY_CYCLES = 3
"""From a statement that plays until its samples can start, as LabOne Q takes it."""
LATENCY_NS = {"shfqc": 336, "shfsg": 592, "hdawg": 616, "hdawg with a UHFQA": 900}
"""From the end of a measurement until an entry can play. LabOne Q takes no less."""


def play(folder, record="g"):
    lines, outputs, measured = manifest_of(folder)["channels"], {}, ()
    if (folder / "readout.seqc").exists():
        measured = Core((folder / "readout.seqc").read_text(), [], {}, None).measured
    for name in CHANNELS:
        table = json.loads((folder / f"{name}_table.json").read_bytes())["table"]
        with np.load(folder / f"{name}_waves.npz") as waves:
            stored = {int(index): wave.T / 32767 for index, wave in waves.items()}
        core = Core((folder / f"{name}.seqc").read_text(), table, stored, _word(folder, record))
        outputs[name] = core.output(lines[name]["oscillator_hz"], measured)
    return outputs


def _word(folder, record):
    """What the feedback word holds, so many samples after a trigger: the last outcome to arrive."""
    manifest, rows = manifest_of(folder), branches_of(folder)
    rate_ghz, reported = manifest["sample_rate_hz"] / 1e9, outcomes(record)
    setup = manifest["awg"]["instrument"] + " with a UHFQA" * (rate_ghz == 2.4)
    after_ns = manifest["channels"]["qubit"]["lead_in_ns"] + LATENCY_NS[setup]
    arrivals = [
        (repeat * manifest["period_ns"] + float(row["measured_ns"]) + after_ns) * rate_ghz - 1e-3
        for repeat in range(manifest["repeats"])
        for row in rows
    ]
    heard = [False]

    def word(triggers, samples):
        heard.extend(itertools.islice(reported, triggers * len(arrivals) + 1 - len(heard)))
        return heard[(triggers - 1) * len(arrivals) + np.searchsorted(arrivals, samples)]

    return word


class Core:
    """`clock` is the sequencer's time in samples. It runs ahead of `now`, which is the output's."""

    def __init__(self, program, table, waves, word):
        self.table, self.waves = {entry["index"]: entry for entry in table}, waves
        self.word, self.degrees, self.gains = word, {}, {}
        self.clock = self.triggers = 0
        self.pieces, self.now, self.triggered, self.measured = [], 0, 0, []
        names = {
            **dict.fromkeys(["QA_DATA_PROCESSED", "ZSYNC_DATA_PROCESSED_A"], "feedback"),
            **dict.fromkeys(["QA_GEN_0", "QA_INT_0", "true"]),
            **dict.fromkeys(["waitDigTrigger", "waitZSyncTrigger"], self.trigger),
            "resetOscPhase": lambda: None,
            "playZero": self.timed(self.zeros),
            "executeTableEntry": self.timed(self.execute),
            "configureFeedbackProcessing": lambda *settings: setattr(self, "first", settings[3]),
            "startQA": lambda *_: self.measured.append(self.now - len(self.pieces[-1])),
        }
        exec(_as_python(program), names)

    def timed(self, statement):
        def run(*arguments):
            self.clock += 8 * _PLAY_CYCLES
            start, issued = self.now, self.clock
            statement(*arguments)
            assert self.now == start or issued <= start, "The sequencer leaves a gap."

        return run

    def output(self, oscillator_hz, measured=()):
        closing = np.radians(self.degrees.get("phase", self.degrees.get("phase1")))
        return Output(np.concatenate(self.pieces), oscillator_hz, closing, tuple(measured))

    def put(self, samples):
        self.pieces.append(samples)
        self.now += len(samples)

    def trigger(self, *_):
        self.put(np.zeros(-self.now % _TRIGGER_PERIOD))
        self.triggered, self.triggers = self.now, self.triggers + 1
        self.clock = self.now - 8 * _PLAY_CYCLES

    def zeros(self, count):
        assert count >= 32 and count % 16 == 0
        self.put(np.zeros(count))

    def execute(self, index, cycles=None):
        if index == "feedback":
            # LabOne Q asks for the outcome three cycles before it is to play.
            assert 8 * (cycles + _PLAY_CYCLES) == self.now - self.triggered
            index = self.first + self.word(self.triggers, self.now - self.triggered)
            self.clock = self.now  # it has waited for that time
        entry = self.table[index]
        for key in entry.keys() & {"phase", "phase0", "phase1"}:
            before = self.degrees[key] if entry[key].get("increment") else 0
            self.degrees[key] = before + entry[key]["value"]
        self.gains |= {k[9:]: v["value"] for k, v in entry.items() if k.startswith("amplitude")}
        if entry.get("waveform", {}).get("playZero"):
            self.zeros(entry["waveform"]["length"])
        elif "waveform" in entry:
            self.put(_modulated(self.waves[entry["waveform"]["index"]], self.gains, self.degrees))


def _as_python(program):
    lines, depth = [], 0
    for line in program.splitlines():
        line = re.sub(r"//.*|^\s*(wave |assignWaveIndex).*|;", "", line).strip()
        line = re.sub(r"^var (\w+)$", r"\1 = 0", line)
        line = re.sub(r"^(var|const) ", "", line)
        line = re.sub(r"repeat \((.*)\) {", r"for _ in range(\1):", line)
        line = re.sub(r"void (.*) {", r"def \1:", line)
        depth -= line == "}"
        lines.append(" " * depth + line.strip("}"))
        depth += line.endswith(":")
    return "\n".join(lines)


def _modulated(wave, gain, degrees):
    if "phase" in degrees:  # SHFSG
        cos, sin = np.cos(np.radians(degrees["phase"])), np.sin(np.radians(degrees["phase"]))
        i = gain["00"] * wave[0] * cos + gain["01"] * wave[1] * sin
        return i + 1j * (gain["10"] * wave[0] * sin + gain["11"] * wave[1] * cos)
    first, second = gain["0"] * wave[0], gain["1"] * wave[1]
    sine0, sine1 = np.sin(np.radians([degrees["phase0"], degrees["phase1"]]))
    return first * sine0 + second * sine1 + 1j * (first * sine1 - second * sine0)
