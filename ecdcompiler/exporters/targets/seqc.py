"""Zurich Instruments' sequencers: for each channel a program, its waves and its command table."""

import json
import math
from collections.abc import Sequence

from ecdcompiler.exporters.encoding import Json, json_text, npz_bytes, with_loader
from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.memory_fit import require
from ecdcompiler.exporters.outline import LoopNode, Node, ReadoutNode, Stretch, readouts_of
from ecdcompiler.exporters.sequencer_steps import Run, Sequencer, Step, as_integers, with_real_gains

# Each pulse may need an entry of the command table, and the opening and closing phases take two.
_SHF = Sequencer(max_plays=4096 - 2, page_samples=2048, settling_ns=56)
SEQUENCERS = {"hdawg": Sequencer(max_plays=1024 - 2, settling_ns=80), "shfsg": _SHF, "shfqc": _SHF}
_MAX_LINES = 8000
"""Each takes up to two of 16,384 instructions."""
_SAMPLES_PER_CYCLE = 8
_ENTRY_CYCLES = 3
"""From the arrival of an outcome until its entry plays."""
_ANALYSER_GHZ = 2
_HOOK = "startQA(QA_GEN_0, QA_INT_0, true, 0, 0x0);"


def write(block: Block) -> Files:
    files: Files = {}
    hdawg = block.awg.instrument == "hdawg"
    for part in block.parts:
        core = _Core(block, part)
        files[f"{part.name}.seqc"] = core.program()
        table = [{"index": index, **entry} for index, entry in enumerate(core.table)]
        files[f"{part.name}_table.json"] = json_text(
            {"header": {"version": "1.1.0" if hdawg else "1.2.0"}, "table": table}
        )
    for part in block.parts:
        # With its sine generators at 90° and 0°, an HDAWG plays I cos + Q sin.
        shapes = [s.conj() if hdawg else s for s in part.track.shapes]
        waves = {str(n): as_integers(s, block.sequencer.top_code) for n, s in enumerate(shapes)}
        files[f"{part.name}_waves.npz"] = npz_bytes(waves)
    if not block.is_plain and block.awg.sample_rate_ghz == _ANALYSER_GHZ:
        files["readout.seqc"] = _analyser_program(block)
    return files | with_loader("ecd_seqc", block)


def notes(block: Block) -> list[str]:
    if block.is_plain or block.awg.sample_rate_ghz == _ANALYSER_GHZ:
        return []
    return [
        "There is no readout.seqc, which is for an SHFQA or SHFQC and so for 2 GS/s. Start your "
        "measurements at the times in branches.csv, after lead_in_ns."
    ]


class _Core:
    """One drive's sequencer. `now` counts its clock cycles since the trigger."""

    def __init__(self, block: Block, part: Part) -> None:
        self.block, self.part, hdawg = block, part, block.awg.instrument == "hdawg"
        self.opening = {"phase0": 90.0, "phase1": 0.0} if hdawg else {"phase": 0.0}
        self.signs = {"0": 1, "1": 1} if hdawg else {"00": 1, "01": -1, "10": 1, "11": 1}
        self.source = "QA_DATA_PROCESSED" if _is_local(block) else "ZSYNC_DATA_PROCESSED_A"
        self.branches = any(readout.branch for readout in readouts_of(block.nodes))
        self.table: list[Json] = [{key: {"value": value} for key, value in self.opening.items()}]
        self.known: dict[str, int] = {}
        self.by_point: list[list[Step]] = [[] for _ in range(block.points or 1)]

    def program(self) -> str:
        block, part = self.block, self.part
        # The oscillators are reset while the lead-in plays.
        shot = [_trigger(block), f"playZero({part.lead_in});", "resetOscPhase();"]
        shot.append("executeTableEntry(0);")
        shot += [f"now = {part.lead_in // _SAMPLES_PER_CYCLE};"] * self.branches
        shot += self._lines(block.nodes)
        first, stride = len(self.table), len(self.by_point[0])
        subject, limit = f"The {part.name} channel", block.sequencer.max_plays + 2
        require(first + stride * len(self.by_point), limit, "table entries", subject, block.awg)
        require(len(shot), _MAX_LINES, "statements", subject, block.awg)
        self.table += [self._entry(step) for steps in self.by_point for step in steps]

        lines = [f"// {block.banner}"]
        for index, shape in enumerate(part.track.shapes):
            lines += [f"wave w{index}{path} = placeholder({len(shape)});" for path in "iq"]
            lines.append(f"assignWaveIndex(1, 2, w{index}i, 1, 2, w{index}q, {index});")
        if self.branches:
            lines += ["const FEEDBACK_BIT = 0;  // of the qubit, in the feedback word", "var now;"]
        before_points = [f"entry = {first};"] * bool(stride)
        lines += ["var entry;  // the first of this point's own"] * bool(stride)
        shot += [f"entry += {stride};"] * bool(stride)
        return _text([*lines, "", *_shots(block, before_points, shot)])

    def _lines(self, nodes: Sequence[Node]) -> list[str]:
        lines, played = [], 0  # since `now` was last brought up to date

        def catch_up() -> list[str]:
            return [f"now += {played // _SAMPLES_PER_CYCLE};"] * bool(played and self.branches)

        for node in nodes:
            if isinstance(node, LoopNode):
                lines += [*catch_up(), *_repeat(node.count, self._lines(node.body))]
                played = 0
                continue
            lines += (
                self._stretch(node) if isinstance(node, Stretch) else self._readout(node, played)
            )
            played += node.length
        return lines + catch_up()

    def _stretch(self, node: Stretch) -> list[str]:
        runs = self.part.track.stretches[node.number].map(with_real_gains)
        width, first = max(map(len, runs.options), default=0), len(self.by_point[0])
        for steps, middle in zip(self.by_point, runs.middles, strict=True):
            steps += [*middle, *[Step(0)] * width][:width]
        own = [f"executeTableEntry(entry + {first + offset});" for offset in range(width)]
        return [*self._steps(runs.head), *own, *self._steps(runs.foot)]

    def _steps(self, run: Run) -> list[str]:
        return [
            f"playZero({step.length});"
            if step.length and step.shape is None
            else f"executeTableEntry({self._index(step)});" + "  // the frame" * (not step.length)
            for step in run
        ]

    def _readout(self, node: ReadoutNode, played: int) -> list[str]:
        lines = [f"playZero({node.wait});  // the measurement"]
        if node.branch:
            pair = self._index(Step(node.branch), self.part.excited(node))
            due = (played + node.wait) // _SAMPLES_PER_CYCLE - _ENTRY_CYCLES
            lines += [
                f"configureFeedbackProcessing({self.source}, FEEDBACK_BIT, 1, {pair});",
                f"executeTableEntry({self.source}, now + {due});  // g or e",
            ]
        return lines

    def _index(self, *steps: Step) -> int:
        """Of the first of these entries, which lie side by side."""
        entries = list(map(self._entry, steps))
        index = self.known.setdefault(json.dumps(entries), len(self.table))
        if index == len(self.table):
            self.table += entries
        return index

    def _entry(self, step: Step) -> Json:
        turn = {"value": math.degrees(step.turn), "increment": True}
        entry: Json = dict.fromkeys(self.opening, turn)
        if step.shape is not None:
            entry["waveform"] = {"index": step.shape}
            for path, sign in self.signs.items():
                entry[f"amplitude{path}"] = {"value": sign * float(abs(step.gain))}
        elif step.length:
            entry["waveform"] = {"playZero": True, "length": step.length}
        return entry


def _analyser_program(block: Block) -> str:
    def lines(nodes: Sequence[Node]) -> list[str]:
        written = []
        for node in nodes:
            if isinstance(node, LoopNode):
                written += _repeat(node.count, lines(node.body))
            elif node.length:
                # A measurement starts with the playZero before it.
                written += [
                    f"playZero({node.length});",
                    *["measure();"] * isinstance(node, ReadoutNode),
                ]
        return written

    shot = [_trigger(block), f"playZero({block.parts[0].lead_in});", *lines(block.nodes)]
    hook = ["void measure() {", f"  {_HOOK}  // hook: your own readout", "}"]
    return _text([f"// {block.banner}", *hook, "", *_shots(block, [], shot)])


def _shots(block: Block, before_points: list[str], shot: list[str]) -> list[str]:
    if block.is_plain:
        return shot
    if block.points:
        shot = [*before_points, *_repeat(block.points, shot)]
    return ["const SHOTS = 1;", *_repeat("SHOTS", shot)]


def _is_local(block: Block) -> bool:
    return block.awg.instrument == "shfqc"


def _trigger(block: Block) -> str:
    """Feedback between two instruments goes through a PQSC, which also starts them."""
    over_zsync = not _is_local(block) and any(r.branch for r in readouts_of(block.nodes))
    return "waitZSyncTrigger();" if over_zsync else "waitDigTrigger(1);"


def _repeat(count: int | str, body: list[str]) -> list[str]:
    return [f"repeat ({count}) {{", *(f"  {line}" for line in body), "}"]


def _text(lines: list[str]) -> str:
    return "\n".join([*lines, ""])
