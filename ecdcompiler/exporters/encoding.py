"""The bytes of the files that several targets write."""

import io
import json
from collections.abc import Callable, Sequence
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from ecdcompiler.device.awg import output_of
from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.outline import LoopNode, Node, Stretch, readouts_of
from ecdcompiler.exporters.sequencer_steps import Run, Runs

Json = dict[str, Any]


def json_text(content: Any) -> str:
    """JSON in plain ASCII, which reads the same in every code page."""
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def npz_bytes(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def with_loader(
    name: str, block: Block, describe: Callable[[Part], Json] = lambda part: {}, **shared: Any
) -> Files:
    """A fixed Python module, and the JSON beside it that it reads. No code is generated."""
    source = resources.files("ecdcompiler.exporters.loaders").joinpath(f"{name}.py")
    waits = [readout.wait for readout in readouts_of(block.nodes) if readout.branch]
    content = {
        "tag": block.tag,
        "instrument": block.awg.instrument,
        "repeats": block.repeats,
        "points": block.points,
        "rest_us": block.rest_us,
        "sample_rate_hz": block.rate_hz,
        "branch_ns": min(waits) / block.awg.sample_rate_ghz if waits else None,
        **shared,
        "channels": {part.name: _assumed(block, part) | describe(part) for part in block.parts},
    }
    return {
        f"{name}.py": f"# {block.banner}\n{source.read_text(encoding='utf-8')}",
        "block.json": json_text(content),
    }


def _assumed(block: Block, part: Part) -> Json:
    """What a loader compares with the lab's own configuration."""
    wiring, key = getattr(block.awg, part.name), output_of(block.awg, part.name).range_key
    return {
        "output": wiring.output,
        "range": key and getattr(wiring, key),
        "delay_ns": wiring.delay_ns,
        "oscillator_hz": part.line.oscillator_hz,
        "local_oscillator_hz": part.line.lo_hz,
    }


def sequence_json(
    block: Block,
    steps: Callable[[Part, Run], Sequence[Json]],
    stretch: Callable[[Stretch], Json] | None = None,
) -> list[Json]:
    """The nodes for a loader to walk, in samples. A stretch has each channel's runs by default."""

    def by_channel(node: Stretch) -> Json:
        return {
            part.name: runs_json(part.track.stretches[node.number], partial(steps, part))
            for part in block.parts
        }

    def described(node: Node) -> Json:
        if isinstance(node, LoopNode):
            return {"loop": node.count, "body": list(map(described, node.body))}
        if isinstance(node, Stretch):
            return {"samples": node.length, "stretch": (stretch or by_channel)(node)}
        return {
            "samples": node.length,
            "readout": node.label,
            "measure_samples": node.measure,
            "wait_samples": node.wait,
            "branch_samples": node.branch,
            "excited": {p.name: steps(p, (p.excited(node),)) for p in block.parts if node.branch},
        }

    return list(map(described, block.nodes))


def runs_json(runs: Runs[Any], steps: Callable[[Any], Sequence[Any]]) -> Json:
    """Point p plays the head, then options[of_point[p]] if there are any, and then the foot."""
    return {
        "head": steps(runs.head),
        "options": list(map(steps, runs.options)),
        "of_point": [runs.options[middle] for middle in runs.middles if runs.options],
        "foot": steps(runs.foot),
    }
