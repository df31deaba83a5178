"""OpenQASM 3 with OpenPulse: calibrated gates, and the program that calls them."""

from collections.abc import Sequence

from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.outline import LoopNode, Node, ReadoutNode, Stretch, leaves
from ecdcompiler.exporters.sequencer_steps import Run, Sequencer, Step, columns, with_real_gains

SEQUENCER = Sequencer(always_waits=True)


def write(block: Block) -> Files:
    lines = [
        "OPENQASM 3.0;",
        f"// {block.banner}",
        f"// Both ports must run at {block.awg.sample_rate_ghz!r} GS/s. Full scale is 1.",
        'defcalgrammar "openpulse";',
        *_braced("cal", [line for part in block.parts for line in _declarations(part)]),
        *(_plain(block) if block.is_plain else _Program(block).lines()),
    ]
    return {"block.qasm": "\n".join(lines) + "\n"}


def _plain(block: Block) -> list[str]:
    lead_ins = [f"delay[{p.lead_in}dt] {p.name}_frame;" for p in block.parts if p.lead_in]
    body = [line for part in block.parts for line in _steps(part, with_real_gains(part.steps))]
    if block.repeats > 1:
        body = _braced(f"for int round in [1:{block.repeats}]", body)
    return [*_braced("defcal ecd_block $0", lead_ins + body), "ecd_block $0;"]


class _Program:
    """Each gate drives both frames for the same time, since calling one aligns them."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._gates: dict[tuple[str, ...], str] = {}

    def lines(self) -> list[str]:
        block, points = self._block, self._block.points
        main = self._walk(block.nodes, 1)
        if points:
            restart = self._gate([f"set_phase({part.name}_frame, 0);" for part in block.parts])
            rest = f"delay[{block.rest_us}us] $0;  // until the next point"
            main = _braced(f"for int point in [0:{points - 1}]", [restart, *main, rest])
        count = (points or 1) * sum(n for r, n in leaves(block.nodes) if isinstance(r, ReadoutNode))
        gates = (_braced(f"defcal {name} $0", list(body)) for body, name in self._gates.items())
        return [
            *(line for gate in gates for line in gate),
            "// hook: `measure` is your backend's own, or the defcal that you add here.",
            f"output bit[{count}] outcomes;",
            "int taken = 0;",
            *main,
        ]

    def _walk(self, nodes: Sequence[Node], depth: int) -> list[str]:
        lines = []
        for node in nodes:
            if isinstance(node, LoopNode):
                body = self._walk(node.body, depth + 1)
                lines += _braced(f"for int round{depth} in [1:{node.count}]", body)
            else:
                lines += self._stretch(node) if isinstance(node, Stretch) else self._readout(node)
        return lines

    def _stretch(self, node: Stretch) -> list[str]:
        both = [part.track.stretches[node.number] for part in self._block.parts]
        cases: dict[tuple[Run, ...], list[int]] = {}
        for point, middles in enumerate(zip(*(runs.middles for runs in both), strict=True)):
            cases.setdefault(middles, []).append(point)
        calls = {
            ", ".join(map(str, points)): self._call(
                [with_real_gains(runs.of_point(points[0])) for runs in both]
            )
            for points in cases.values()
        }
        if len(calls) == 1:
            return list(calls.values())
        return _braced("switch (point)", [f"case {p} {{ {call} }}" for p, call in calls.items()])

    def _readout(self, node: ReadoutNode) -> list[str]:
        lines = [f"box[{node.wait}dt] {{ outcomes[taken] = measure $0; }}"]
        if node.branch:
            excited = self._call([(part.excited(node),) for part in self._block.parts])
            ground = self._call([(Step(node.branch),)] * 2)
            lines.append(f"if (outcomes[taken]) {{ {excited} }} else {{ {ground} }}")
        return [*lines, "taken += 1;"]

    def _call(self, runs: list[Run]) -> str:
        pairs = zip(self._block.parts, runs, strict=True)
        return self._gate([line for part, run in pairs for line in _steps(part, run)])

    def _gate(self, body: list[str]) -> str:
        return f"{self._gates.setdefault(tuple(body), f'ecd_{len(self._gates)}')} $0;"


def _braced(opening: str, lines: list[str]) -> list[str]:
    return [f"{opening} {{", *(f"  {line}" for line in lines), "}"]


def _declarations(part: Part) -> list[str]:
    name = part.name
    # The carrier itself, unless a mixer mirrors it about the local oscillator.
    frequency_hz = float(part.line.lo_hz + part.line.oscillator_hz)
    lines = [
        f"port {name}_port;",
        f"frame {name}_frame = newframe({name}_port, {frequency_hz}, 0);",
    ]
    for index, shape in enumerate(part.track.shapes):
        samples = ", ".join(f"{i:.10f}{q:+.10f}im" for i, q in columns(shape).tolist())
        lines.append(f"waveform {name}_{index} = {{{samples}}};")
    return lines


def _steps(part: Part, run: Run) -> list[str]:
    name, lines = part.name, []
    for length, shape, gain, turn in run:
        if turn:
            lines.append(f"shift_phase({name}_frame, {turn:.12f});")
        if shape is not None:
            waveform = f"{name}_{shape}"
            if abs(gain - 1) > 1e-12:
                waveform = f"scale({waveform}, {gain:.12f})"
            lines.append(f"play({name}_frame, {waveform});")
        elif length:
            lines.append(f"delay[{length}dt] {name}_frame;")
    return lines
