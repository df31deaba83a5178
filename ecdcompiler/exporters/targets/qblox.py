"""Qblox: for each channel a sequence, with its waveforms and Q1ASM program."""

import cmath
import itertools
import math
from collections.abc import Sequence

from ecdcompiler.device.instruments import INSTRUMENTS
from ecdcompiler.errors import InputError
from ecdcompiler.exporters.drive_lines import RECOMPILE
from ecdcompiler.exporters.encoding import Json, json_text, with_loader
from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.memory_fit import require
from ecdcompiler.exporters.outline import (
    LoopNode,
    Node,
    ReadoutNode,
    Stretch,
    in_time,
    leaves,
    length_of,
)
from ecdcompiler.exporters.sequencer_steps import Run, Sequencer, Step, as_integers, factored
from ecdcompiler.exporters.targets import q1asm
from ecdcompiler.exporters.targets.q1asm import SHORTEST_NS, Code, code, joined, lasting

_UNIT_GAIN = -(2**15)
"""Gains end at +32767, so only this one loses no bit. Waveforms are stored negated to match."""
_PHASE_STEPS = 10**9
_QCM_LINES, _QRM_LINES = 16_384, 12_288
_MAX_BINS = 2**17
_CLEARING_NS = 392
"""Into a window. By then an earlier measurement's trigger has come, and its own has not."""
_POINT, _BIN = "R1", "R2"
_NEXT_POINT = code(f"add {_POINT}, 1, {_POINT}")

# A shape takes two of the 1,024 waveforms, and a pulse with its wait four instructions.
SEQUENCER = Sequencer(max_shapes=512, max_plays=4000)


def write(block: Block) -> Files:
    programs = {part.name: _Drive(block, part).text() for part in block.parts}
    files: Files = {}
    if not block.is_plain:
        bins = (block.points or 1) * sum(
            n for r, n in leaves(block.nodes) if isinstance(r, ReadoutNode)
        )
        require(bins, _MAX_BINS, "bins for its outcomes", "The readout", block.awg)
        _require_spacing(block)
        acquisitions = {"outcomes": {"num_bins": bins, "index": 0}}
        files["readout.json"] = _sequence(_Acquirer(block).text(), {}, acquisitions)
    for part in block.parts:
        waveforms: Json = {}
        for number, shape in enumerate(part.track.shapes):
            paths = as_integers(-shape, SEQUENCER.top_code).T / SEQUENCER.top_code
            for path, data in zip("iq", paths.tolist(), strict=True):
                waveforms[f"shape{number}_{path}"] = {"data": data, "index": len(waveforms)}
        files[f"{part.name}.json"] = _sequence(programs[part.name], waveforms, {})
    return files | with_loader("ecd_qblox", block, clears_late=_has_stray_triggers(block))


def _has_stray_triggers(block: Block) -> bool:
    """A measurement that does not branch sends its trigger too. A shot's last has the rest."""
    played = [(r, times) for r, times in leaves(block.nodes) if isinstance(r, ReadoutNode)]
    return any(r.branch for r, _ in played) and any(
        not r.branch and (times > 1 or r is not played[-1][0]) for r, times in played
    )


def _require_spacing(block: Block) -> None:
    least_ns = INSTRUMENTS["qblox"].least_window_ns
    for (first, _), (second, _) in itertools.pairwise(in_time(block.nodes)):
        if second - first < least_ns:
            raise InputError(
                f"The readouts at {first} ns and {second} ns start {second - first} ns apart, but "
                f"a Qblox sequencer needs {least_ns:g} ns between acquisitions. {RECOMPILE}."
            )


def _sequence(program: str, waveforms: Json, acquisitions: Json) -> str:
    return json_text(
        {"waveforms": waveforms, "weights": {}, "acquisitions": acquisitions, "program": program}
    )


class _Sequencer:
    """What the drives and the readout share, so that they keep the same time."""

    before_shots = before_points = Code()

    def __init__(self, block: Block, name: str, lines: int, lead_in: int = 0) -> None:
        self.block, self.program = block, q1asm.Assembly()
        self._name, self._lines, self._lead_in = name, lines, lead_in

    def stretch(self, node: Stretch) -> Code:
        raise NotImplementedError

    def readout(self, node: ReadoutNode) -> Code:
        raise NotImplementedError

    def text(self) -> str:
        block = self.block
        if block.is_plain:
            main = code(f"wait_sync {SHORTEST_NS}") + self._once()
        else:
            shots = self.program.loop(1, self._shot, "shots")
            main = self.before_shots + code(f"wait_sync {SHORTEST_NS}") + shots + code("nop")
        text, subject = self.program.text(block.banner, main), f"The {self._name} program"
        require(self.program.loops, q1asm.MAX_LOOPS, "loops", subject, block.awg)
        require(text.count("\n") + 1, self._lines, "instructions", subject, block.awg)
        return text

    def _shot(self) -> Code:
        def point() -> Code:
            played, rest_us = self._once(), min(self.block.rest_us, 2**q1asm.COUNT_BITS)
            return played + self.program.loop(rest_us, lambda: code("wait 1000"), "rest_us")

        if not self.block.points:
            return self.before_points + point()
        scan = self.program.loop(self.block.points, lambda: point() + _NEXT_POINT, "points")
        return self.before_points + code(f"move 0, {_POINT}") + scan

    def _once(self) -> Code:
        nodes = self.block.nodes
        played = self._walk(nodes)
        q1asm.require_time_to_decode(played, length_of(nodes) + self._lead_in)
        opening = code("reset_ph", *lasting("upd_param ", SHORTEST_NS + self._lead_in))
        # A phase is latched, and takes effect with the next play or upd_param.
        return opening + played + code("set_ph 0", f"upd_param {SHORTEST_NS}")

    def _walk(self, nodes: Sequence[Node]) -> Code:
        return joined([self._node(node) for node in nodes])

    def _node(self, node: Node) -> Code:
        if isinstance(node, LoopNode):
            period = length_of(node.body)
            return self.program.repeated(node.count, lambda: self._walk(node.body), period)
        return self.stretch(node) if isinstance(node, Stretch) else self.readout(node)


class _Drive(_Sequencer):
    def __init__(self, block: Block, part: Part) -> None:
        on_a_qrm = (getattr(block.awg, part.name).output or "").startswith("qrm")
        super().__init__(block, part.name, _QRM_LINES if on_a_qrm else _QCM_LINES, part.lead_in)
        self._part, self._choices = part, itertools.count(1)
        self._clearing_ns = _CLEARING_NS if _has_stray_triggers(block) else SHORTEST_NS
        self._latched = [0.0] * (block.points or 1)  # each point's turn that has yet to act

    def stretch(self, node: Stretch) -> Code:
        runs = self._part.track.stretches[node.number]
        ends = [(runs.foot or middle or runs.head)[-1].turn for middle in runs.middles]
        if not node.length:  # a second set_ph_delta replaces one that is still latched
            ends = [end + latched for end, latched in zip(ends, self._latched, strict=True)]
            runs = factored([(Step(0, turn=end),) for end in ends])
        self._latched = ends
        if not runs.options:
            return _steps(runs.of_point(0))
        name = f"choice{next(self._choices)}"
        options = [
            code(f"{name}_{number}:") + _steps(option) + code(f"jmp @{name}_end")
            for option, number in runs.options.items()
        ]
        jump = code(
            f"move @{name}, R0", "nop", f"add R0, {_POINT}, R0", "nop", "jmp R0", f"{name}:"
        )
        table = tuple(f"jmp @{name}_{runs.options[middle]}" for middle in runs.middles)
        longest_ns = code(table[0]).decode_ns + max(option.decode_ns for option in options)
        choice = jump + Code(table + joined(options).lines, longest_ns) + code(f"{name}_end:")
        return _steps(runs.head) + choice + _steps(runs.foot)

    def readout(self, node: ReadoutNode) -> Code:
        self._latched = [0.0] * len(self._latched)
        # A skipped conditional instruction would discard a turn that is still latched.
        if not node.branch:
            return code(*lasting("upd_param ", node.wait))
        # A window that is too short for this is too short for its trigger, and the loader says so.
        late = min(self._clearing_ns, node.wait - 2 * SHORTEST_NS)
        waiting = [*lasting("upd_param ", late), f"set_latch_en 1, {SHORTEST_NS}"]
        waiting += lasting("latch_rst ", node.wait - late - SHORTEST_NS)
        excited = self._part.excited(node)
        return (
            code(*waiting, f"set_cond 1, 1, 0, {SHORTEST_NS}  # trigger: only on e")
            + _steps((excited._replace(length=SHORTEST_NS),))
            + code(f"set_cond 0, 0, 0, {SHORTEST_NS}", *lasting("wait ", node.branch - SHORTEST_NS))
        )


class _Acquirer(_Sequencer):
    before_shots, before_points = code(f"move 0, {_BIN}"), code("nop  # average")

    def __init__(self, block: Block) -> None:
        super().__init__(block, "readout", _QRM_LINES)

    def stretch(self, node: Stretch) -> Code:
        return code(*lasting("wait ", node.length)) if node.length else Code()

    def readout(self, node: ReadoutNode) -> Code:
        hook = f"acquire 0, {_BIN}, {SHORTEST_NS}  # hook: {node.measure} ns to measure"
        return code(
            hook, *lasting("wait ", node.length - SHORTEST_NS), f"add {_BIN}, 1, {_BIN}", "nop"
        )


def _steps(run: Run) -> Code:
    lines = []
    for length, shape, gain, turn in run:
        if turn or not length:
            lines.append(f"set_ph_delta {_phase(turn)}  # the frame")
        if shape is not None:
            size = round(abs(gain) * _UNIT_GAIN)
            lines += [f"set_awg_gain {size}, {size}", f"set_ph {_phase(cmath.phase(gain))}"]
            lines += lasting(f"play {2 * shape}, {2 * shape + 1}, ", length)
        elif length:
            lines += lasting("upd_param ", length)
    return code(*lines)


def _phase(radians: float) -> int:
    return round(radians / math.tau * _PHASE_STEPS) % _PHASE_STEPS
