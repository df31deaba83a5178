"""LabOne Q: sampled pulses, and a module that plays them in an experiment."""

from dataclasses import replace

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.exporters.encoding import Json, npz_bytes, sequence_json, with_loader
from ecdcompiler.exporters.loop_layout import Block, Files, Part
from ecdcompiler.exporters.memory_fit import SHORTEN, require
from ecdcompiler.exporters.outline import LoopNode, Node, ReadoutNode, Stretch, leaves, readouts_of
from ecdcompiler.exporters.sequencer_steps import Run, Sequencer, with_real_gains
from ecdcompiler.exporters.targets import seqc
from ecdcompiler.schedule.hardware import playable_length

# LabOne Q merges any shorter pulse or wait with its neighbours, into waveforms of its own.
SEQUENCERS: dict[str, Sequencer] = {
    name: replace(seqc.SEQUENCERS[name], shortest_step=samples, settling_ns=0)
    for name, samples in (("hdawg", 128), ("shfsg", 64), ("shfqc", 64))
}
_MAX_STEPS = 8000
"""LabOne Q writes the repeats out, and each step takes up to two of 16,384 instructions."""
_PASSES_WRITTEN = 3
"""Of a loop with a readout, which LabOne Q then keeps as a loop."""
_TURN_TOLERANCE_RAD = 3e-3


def write(block: Block) -> Files:
    if block.is_plain:
        loader = with_loader("ecd_laboneq", block, lambda part: _plain(block, part))
    else:
        for part in block.parts:
            _require_room(block, part)
        block = replace(block, nodes=_with_one_branch(block))
        loader = with_loader("ecd_laboneq", block, sequence=sequence_json(block, _steps))
    # LabOne Q plays I cos + Q sin, but its oscillators advance as all others do.
    pulses = {
        f"{part.name}_{index}": shape.conj()
        for part in block.parts
        for index, shape in enumerate(part.track.shapes)
    }
    if branches := [readout.branch for readout in readouts_of(block.nodes) if readout.branch]:
        pulses["silence"] = np.zeros(branches[0], complex)
    return {"pulses.npz": npz_bytes(pulses), **loader}


def notes(block: Block) -> list[str]:
    turns = [readout.turn for readout in readouts_of(block.nodes) if readout.branch]
    if not (error := np.ptp(turns or [0]) / 2):
        return []
    return [
        f"LabOne Q has one branch for all readouts, so e turns the frame up to {error:.1e} rad off."
    ]


def _steps(part: Part, run: Run) -> list[Json]:
    if len(run) == 1 and run[0].length and run[0].turn:
        # A branch that only turns the oscillator stops LabOne Q's compiler.
        return [{"turn_rad": run[0].turn, "play": "silence", "gain": 1.0}]
    steps: list[Json] = []
    for length, shape, gain, turn in with_real_gains(run):
        if shape is not None:
            steps.append({"turn_rad": turn, "play": f"{part.name}_{shape}", "gain": gain})
        else:
            steps.append({"wait_samples": length} if length else {"turn_rad": turn})
    return steps


def _plain(block: Block, part: Part) -> Json:
    # A section's signals end together, and the wait that evens them out has a least length too.
    early, end = sorted(part.lead_in for part in block.parts)
    if 0 < end - early < block.awg.min_samples:
        end += playable_length(block.awg, 0)
    subject = f"The {part.name} channel, which LabOne Q repeats by writing it out,"
    require(block.repeats * (len(part.steps) - 1), _MAX_STEPS, "steps", subject, block.awg, SHORTEN)
    return {
        "lead_in_samples": part.lead_in,
        "lead_out_samples": end - part.lead_in,
        "steps": _steps(part, part.steps),
    }


def _require_room(block: Block, part: Part) -> None:
    steps, entries = 0, 4
    for node, times in leaves(block.nodes):
        written = min(times, _PASSES_WRITTEN)
        if isinstance(node, ReadoutNode):
            steps += 2 * written * (block.points or 1)
            continue
        runs = part.track.stretches[node.number]
        steps += written * sum(len(runs.head) + len(m) + len(runs.foot) for m in runs.middles)
        # A turn joins the next pulse's entry, which each option may then need for itself.
        entries += sum(step.shape is not None for step in runs.written()) + 2 * len(runs.options)
    subject = f"The {part.name} channel, whose points LabOne Q writes out,"
    require(steps, _MAX_STEPS, "steps", subject, block.awg, SHORTEN)
    require(entries, block.sequencer.max_plays, "table entries", subject, block.awg, SHORTEN)


def _with_one_branch(block: Block) -> list[Node]:
    """A signal has one pair of cases. LabOne Q silently plays the first pair's turn for all."""
    branching = [readout for readout in readouts_of(block.nodes) if readout.branch]
    turns = [readout.turn for readout in branching] or [0.0]
    kinds = {(readout.branch, readout.pulse_at) for readout in branching}
    if len(kinds) > 1 or np.ptp(turns) > 2 * _TURN_TOLERANCE_RAD:
        raise InputError(
            "The program's readouts do different things on the outcome e, but LabOne Q has one "
            "branch for each signal. Use only resets or only measurements, give the others a "
            "`keep`, or export to seqc."
        )

    def evened(node: Node) -> Node:
        if isinstance(node, LoopNode):
            return LoopNode(node.count, list(map(evened, node.body)))
        return (
            node if isinstance(node, Stretch) else replace(node, turn=(min(turns) + max(turns)) / 2)
        )

    return list(map(evened, block.nodes))
