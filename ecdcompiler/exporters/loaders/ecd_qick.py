"""Plays an export in a QICK program, for tProc v1 or v2."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_KINDS = {"axis_signal_gen": "full-speed", "axis_sg_int4": "interpolating"}
_FREQUENCY_TOLERANCE_MHZ = 1e-5
_LEAD_TICKS = 2048
"""The processor's head start in each repetition, in which it fills its queues."""
_BEHIND_TICKS = 256
"""The most that the end of one repetition is taken to delay the processor in the next."""
_READOUT_TICK_US = 0.004
_DISPATCH_TICKS = 3
"""A queue hands on one entry in this time."""


class Readout(NamedTuple):
    """Your measurement. The outcome is e if the readout's summed I or Q reaches the threshold."""

    measure: Callable[[Any, str], None]  # plays and triggers from t = 0, and does not delay or sync
    channel: int
    threshold: int
    component: str = "I"
    e_is_above: bool = True
    arrival_ns: float = 200.0  # from the end of the readout until the processor can read it


class Block:
    """One exported block, on the generators that you name.

    A generator has no frame to update. Add `closing_phase_deg["resonator"]` or `["qubit"]` to
    the phase of every later pulse, or pass it to the next block as its `opening_phase_deg`.
    A block that measures has no such figure, since its frames depend on the outcomes.
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        resonator: int,
        qubit: int,
        opening_phase_deg: dict[str, float] | None = None,
    ):
        self.generators = {"resonator": resonator, "qubit": qubit}
        self.content = json.loads(Path(folder, "block.json").read_bytes())
        with np.load(Path(folder, "envelopes.npz")) as stored:
            self.envelopes = dict(stored)
        self.opening_phase_deg = opening_phase_deg or dict.fromkeys(self.generators, 0.0)
        channels = self.content["channels"]
        self.frequency_mhz = {channel: part["frequency_mhz"] for channel, part in channels.items()}
        self.closing_phase_deg = {
            channel: (self.opening_phase_deg[channel] + part["closing_phase_deg"]) % 360
            for channel, part in channels.items()
            if "closing_phase_deg" in part
        }

    def play(
        self, program: Any, readout: Readout | None = None, *, rest_us: float | None = None
    ) -> None:
        """Call this in the program's body. The block starts once all earlier pulses are over.

        A scan plays each of its points once, and waits for `rest_us` after each.
        """
        if "sequence" in self.content and readout is None:
            raise ValueError("This block measures the qubit. Give `play` your `Readout`.")
        first_version = program.soccfg["tprocs"][0]["type"] != "qick_processor"
        processor = (_Version1 if first_version else _Version2)(self, program)
        if readout is None or "sequence" not in self.content:
            processor.play_plain()
        else:
            processor.play_sequence(
                readout, self.content["rest_us"] if rest_us is None else rest_us
            )
        processor.finish()


class _Pace:
    """When the processor queues each pulse, at the latest. A late one would play with no warning.

    Times are in ticks from the reference time. A trace lists lines of the program, loops as
    (count, trace), and lists of the traces between which it chooses.
    """

    def __init__(self, effects: Callable[[_Pace, Any], None], setup: float, depth: int):
        self.effects, self.setup, self.depth = effects, setup, depth
        self.now = 0.0
        self.queues: dict[Any, tuple[float, ...]] = {}
        self.is_strict = False  # whether lateness counts yet
        self.has_waited = False  # for a result, since when the lead is what came after it
        self.worst = (0.0, "")

    def follow(self, trace: list[Any]) -> None:
        for entry in trace:
            if isinstance(entry, tuple):
                for _ in range(entry[0]):
                    before = self.now, self.queues
                    self.follow(entry[1])
                    if self.worst[0] or (self.now, self.queues) == before:
                        break
            elif isinstance(entry, list):
                self._follow_the_slowest(entry)
            else:
                self.effects(self, entry)

    def _follow_the_slowest(self, traces: list[Any]) -> None:
        before, ends = (self.now, self.queues), []
        latest: dict[Any, tuple[float, ...]] = {}
        for trace in traces:
            self.now, self.queues = before
            self.follow(trace)
            ends.append(self.now)
            for port, times in self.queues.items():
                pairs = zip_longest(times, latest.get(port, ()), fillvalue=-math.inf)
                latest[port] = tuple(map(max, pairs))
        self.now, self.queues = max(ends), latest

    def queue(self, port: Any, due: float, what: str = "") -> float:
        """Gives when the entry leaves. A queue holds these times, the newest first."""
        times = self.queues.get(port, ())
        if len(times) > self.depth:
            self.now = max(self.now, times[-1] + _DISPATCH_TICKS)
        leaves = max(due, self.now + self.setup, times[0] + _DISPATCH_TICKS if times else due)
        self.queues = {**self.queues, port: (leaves, *times[: self.depth])}
        if what and self.is_strict and leaves - due > 1e-6:
            self.worst = max(self.worst, (leaves - due, what))
        return leaves

    def advance(self, ticks: float) -> None:
        """A lead beyond the one that fills the queues is forgotten, so that loops settle."""
        self.now = round(max(self.now - ticks, -_LEAD_TICKS), 6)
        self.queues = {
            port: tuple(round(t - ticks, 6) for t in times if t - ticks > self.now - self.setup)
            for port, times in self.queues.items()
        }


class _Processor:
    """What both versions share. Times are in samples from the processor's reference time."""

    # Each version has its own instructions for these.
    pulse: Callable[..., None]
    turn: Callable[..., None]
    advance: Callable[..., None]
    loop: Callable[..., None]
    label: Callable[..., None]
    jump: Callable[..., None]
    jump_if_counter_below: Callable[..., None]
    jump_unless_excited: Callable[..., None]
    readout_end: Callable[..., float]
    finish: Callable[..., None]
    # And its own account of the time that a line takes.
    effects: Callable[..., None]
    syncs: Callable[..., bool]

    def __init__(self, block: Block, program: Any, lines: list[Any]):
        self.block, self.program, self.soccfg = block, program, program.soccfg
        self.facts, self.rate_mhz = self.soccfg["tprocs"][0], block.content["sample_rate_hz"] / 1e6
        self.ticks_per_sample = self.facts["f_time"] / self.rate_mhz
        self.holds = {channel: self._require_generator(channel) for channel in block.generators}
        self.labels = self.readings = 0
        self.ends: dict[str, int] = {}  # of a plain block
        self.lines = lines
        self.trace: list[Any] = []
        self.opened_at = self.traced = len(lines)

    def play_plain(self) -> None:
        events = []
        for channel in self.block.generators:
            start = 0
            for step in self.block.content["channels"][channel]["steps"]:
                phase_deg = step.get("phase_deg", 0) + self.block.opening_phase_deg[channel]
                events.append({**step, "channel": channel, "start": start, "phase_deg": phase_deg})
                start += self.length(step)
            self.ends[channel] = start
        # In order of time, lest one generator's full queue hold up the other's pulses.
        self.events(sorted(events, key=lambda event: event["start"]))

    def play_sequence(self, readout: Readout, rest_us: float) -> None:
        def shot() -> None:
            for channel, degrees in self.block.opening_phase_deg.items():
                self.turn(channel, degrees, restart=True)
            self.walk(self.block.content["sequence"], readout, points or 1, 1)
            if points:
                self.advance(round(rest_us * self.facts["f_time"]))

        points = self.block.content["points"]
        self.loop(points or 1, 0, shot)
        size = self.soccfg["readouts"][readout.channel].get("avg_maxlen", math.inf)
        if self.readings >= size:
            raise ValueError(
                f"One repetition takes {self.readings} readings, but readout {readout.channel} "
                f"must have fewer than {size}. Compile fewer rounds."
            )

    def walk(self, nodes: list[Any], readout: Readout, times: int, depth: int) -> None:
        late = 0.0  # in ticks, so that rounding does not add up
        for node in nodes:
            if "loop" in node:
                inside = node["body"], readout, times * node["loop"], depth + 1
                self.loop(node["loop"], depth, partial(self.walk, *inside))
                continue
            if "readout" in node:
                self.measure(node, readout, times)
            else:
                self.stretch(node["stretch"])
            exact = node["samples"] * self.ticks_per_sample - late
            late = round(exact) - exact
            if round(exact) > 0:
                self.advance(round(exact))

    def stretch(self, runs: dict[str, Any]) -> None:
        is_silent = _is_silent(runs)
        self.events(runs["head"], is_silent)
        if runs["options"]:
            *options, end = (self.new_label() for _ in range(len(runs["options"]) + 1))
            # The point's counter runs down to zero.
            self.choose([options[number] for number in reversed(runs["of_point"])], 0)
            traces: list[Any] = []
            for number, events in enumerate(runs["options"]):
                with self.apart(traces):
                    self.label(options[number])
                    self.events(events, is_silent)
                    self.jump(end)
            self.trace.append(traces)
            self.label(end)
        self.events(runs["foot"], is_silent)

    def choose(self, labels: list[str], first: int) -> None:
        if len(set(labels)) == 1:
            self.jump(labels[0])
            return
        half, below = len(labels) // 2, self.new_label()
        self.jump_if_counter_below(first + half, below)
        traces: list[Any] = []
        with self.apart(traces):
            self.choose(labels[half:], first + half)
        with self.apart(traces):
            self.label(below)
            self.choose(labels[:half], first)
        self.trace.append(traces)

    def measure(self, node: dict[str, Any], readout: Readout, times: int) -> None:
        ended = self.your_readout(node["readout"], readout)
        self.program.ro_chs[readout.channel]["trigs"] += times - 1  # QICK counts a loop's once
        self.readings += times
        start, tick_ns = node["wait_samples"], 1e3 / self.facts["f_time"]
        if not node["branch_samples"]:
            self.require_window(node, self.program.ro_chs[readout.channel]["length_us"])
            return
        ready = math.ceil(ended + readout.arrival_ns / tick_ns)
        if ready > start * self.ticks_per_sample:
            raise ValueError(
                f"Your readout ends at {ended * tick_ns:.0f} ns, with its trigger's offset, and "
                f"its result takes {readout.arrival_ns:g} ns more. But the block branches at "
                f"{1e3 * start / self.rate_mhz:.0f} ns. Trigger it earlier, or raise measure_ns "
                "and reset_ns in the device and recompile."
            )
        steps = node["excited"]
        excited = [{"channel": c, "start": start, **step} for c in steps for step in steps[c]]
        # A turn can wait, since it is the resonator's and the π pulse is the qubit's.
        excited.sort(key=lambda event: "turn_deg" in event)
        end = self.new_label()
        traces: list[Any] = [[]]  # on g, nothing plays
        self.jump_unless_excited(readout, ready, end)
        with self.apart(traces):
            self.events(excited, is_silent=not any("play" in event for event in excited))
        self.trace.append(traces)
        self.label(end)

    def require_window(self, node: dict[str, Any], length_us: float) -> None:
        """Only the readout that ends a shot may outlast its window."""
        nodes = self.block.content["sequence"]
        playing = [n for n in nodes if "stretch" not in n or not _is_silent(n["stretch"])]
        # Its length is rounded to its own clock.
        if (
            length_us - node["samples"] / self.rate_mhz > _READOUT_TICK_US
            and node is not playing[-1]
        ):
            raise ValueError(
                f"Your readout lasts {1e3 * length_us:.0f} ns, but the block goes on after "
                f"{1e3 * node['samples'] / self.rate_mhz:.0f} ns. Shorten it, or raise measure_ns "
                "in the device and recompile."
            )

    def your_readout(self, name: str, readout: Readout) -> float:
        """Gives the tick at which it ends."""
        before = len(self.lines)
        readout.measure(self.program, name)
        if any(map(self.syncs, self.lines[before:])):
            raise ValueError("`measure` must not delay or sync, since the block keeps the time.")
        ended = self.readout_end(readout.channel, self.lines[before:])
        if not ended:
            raise ValueError(f"`measure` must trigger the Readout's channel, {readout.channel}.")
        return ended

    def events(self, events: list[dict[str, Any]], is_silent: bool = False) -> None:
        for event in events:
            channel = event["channel"]
            if "turn_deg" in event:
                self.turn(channel, event["turn_deg"])
            elif (
                "play" in event or self.is_last(event) or not (is_silent or self.is_timed(channel))
            ):
                self.pulse(channel, event)

    def is_timed(self, channel: str) -> bool:
        """Whether the processor's own clock places pulses exactly, with no silent ones between.

        An interpolating generator always gets those, which also empty its filter.
        """
        facts = self.soccfg["gens"][self.block.generators[channel]]
        return facts["interpolation"] == 1 and math.isclose(facts["f_fabric"], self.facts["f_time"])

    def is_last(self, event: dict[str, Any]) -> bool:
        return event["start"] + self.length(event) == self.ends.get(event["channel"])

    def due(self, event: dict[str, Any]) -> int:
        """Rounded down, so that a pulse is never due after the one before it is over."""
        ticks = event["start"] * self.ticks_per_sample
        return round(ticks) if self.is_timed(event["channel"]) else int(ticks + 1e-6)

    @contextlib.contextmanager
    def apart(self, traces: list[Any]) -> Iterator[None]:
        """Gives the lines that are written meanwhile a trace of their own."""
        outer, self.trace = self.caught_up(), []
        yield
        traces.append(self.caught_up())
        self.trace = outer

    @contextlib.contextmanager
    def repeated(self, count: int) -> Iterator[None]:
        traces: list[Any] = []
        with self.apart(traces):
            yield
        self.trace.append((count, *traces))

    def caught_up(self) -> list[Any]:
        self.trace += self.lines[self.traced :]
        self.traced = len(self.lines)
        return self.trace

    def require_pace(self, pace: _Pace, top: int) -> None:
        """Each repetition starts at the line `top`."""
        pace.follow(self.lines[:top])
        pace.now, pace.has_waited = max(pace.now, _BEHIND_TICKS), False
        pace.follow(self.lines[top : self.opened_at])
        pace.is_strict = True
        remedy = "Lengthen the delay after your own last wait by as much. Or: " * pace.has_waited
        pace.follow(self.trace)
        ticks, what = pace.worst
        if ticks:
            remedy += (
                "Lengthen the shortest gates or put waits between them, or raise memory_samples in "
                "the AWG profile if the generators have more, and recompile."
                if not self.block.content.get("sequence")
                else "Raise feedback_latency_ns in the AWG profile, and reset_ns in the device, by "
                "as much and recompile. If it is still late, lengthen the shortest gates."
            )
            raise ValueError(
                f"The processor cannot keep up: {what} would play "
                f"{math.ceil(1e3 * ticks / self.facts['f_time'])} ns late. {remedy}"
            )

    def new_label(self) -> str:
        self.labels += 1
        return f"ecd_{self.opened_at}_{self.labels}"

    def length(self, step: dict[str, Any]) -> int:
        return step.get("wait_samples") or len(self.block.envelopes[step["play"]])

    def store(self, channel: str, key: str) -> str:
        generator, hold = self.block.generators[channel], self.holds[channel]
        name, samples = f"{self.block.content['tag']}_{key}", self.block.envelopes[key]
        memory = self.program.envelopes[generator]
        if name in memory["envs"]:
            return name
        peak, top = np.hypot(*samples.T).max(), self.soccfg.get_maxv(generator)
        if peak > top:
            raise ValueError(
                f"{key} peaks at {peak:.0f}, but generator {generator} takes {top}. Lower "
                "max_drive_mhz in the device file, and recompile."
            )
        i, q = np.repeat(samples, hold, axis=0).T
        self.program.add_envelope(ch=generator, name=name, idata=i, qdata=q)
        size = self.soccfg["gens"][generator]["maxlen"]
        if memory["next_addr"] > size:
            raise ValueError(
                f"Generator {generator} holds {size} samples, and its envelopes pass that. Set "
                f"memory_samples = {2 * size // hold} or less in the AWG profile's [{channel}], "
                "and recompile."
            )
        return name

    def dds_mhz(self, channel: str) -> float:
        declared = self.program.gen_chs[self.block.generators[channel]]
        return self.block.frequency_mhz[channel] - declared.get("mixer_freq", {}).get("rounded", 0)

    def _require_generator(self, channel: str) -> int:
        """Gives how often the generator must hold each sample."""
        generator = self.block.generators[channel]
        facts = self.soccfg["gens"][generator]
        kind = _KINDS.get(facts["type"].rpartition("_")[0])
        if kind is None or not facts["complex_env"] or not facts["has_dds"]:
            raise ValueError(
                f"Generator {generator}, an {facts['type']}, plays no complex envelope on a "
                "carrier. Choose a full-speed or an interpolating one."
            )
        wanted = self.block.content["channels"][channel].get("output") or "full-speed"
        if kind != wanted:
            raise ValueError(
                f'Generator {generator} is {kind}, but the block is for {wanted}. Set output = "'
                f"{kind}\" in the AWG profile's [{channel}], and recompile."
            )
        actual_mhz = facts["f_fabric"] * facts["samps_per_clk"]
        hold = round(actual_mhz / self.rate_mhz)
        if abs(hold * self.rate_mhz / actual_mhz - 1) > 1e-6:
            raise ValueError(
                f"Generator {generator} plays envelopes at {actual_mhz / 1e3:.9g} GS/s, but the "
                f"block is for {self.rate_mhz / 1e3:.9g} GS/s. Set sample_rate_ghz in the AWG "
                "profile, and recompile."
            )
        if generator not in self.program.gen_chs:
            raise ValueError(f"Generator {generator} is not declared. Call declare_gen first.")
        dds_mhz = self.dds_mhz(channel)
        missed_mhz = math.remainder(dds_mhz, facts["f_dds"] / 2 ** facts["b_dds"])
        out_of_reach = facts["interpolation"] != 1 and abs(dds_mhz) > facts["f_dds"] / 2
        if out_of_reach or abs(missed_mhz) > _FREQUENCY_TOLERANCE_MHZ:
            fault = "cannot reach" if out_of_reach else f"is {abs(missed_mhz) * 1e6:.0f} Hz off"
            raise ValueError(
                f"Generator {generator}'s DDS {fault} {self.block.frequency_mhz[channel]:.6f} MHz. "
                f'Declare it with mixer_freq=block.frequency_mhz["{channel}"].'
            )
        return hold


class _Version1(_Processor):
    """Uses registers 3 to 8 of page 0, and 10 and 11 of each generator's page."""

    _SIGNAL, _LIMIT, _COUNTERS = 3, 4, 5
    _FRAMES = {"resonator": 10, "qubit": 11}  # noqa: RUF012
    _IMMEDIATE = 2**30 - 1
    _CLOCKS = {  # noqa: RUF012
        **dict.fromkeys(["regwi", "read", "memwi", "memw", "pushi"], 2),
        **dict.fromkeys(["synci", "sync"], 3),
        **dict.fromkeys(["set", "seti", "waiti", "wait"], 4),
        **{"loopnz": 6, "comment": 0},
    }
    _OTHER_CLOCKS, _SETUP_TICKS, _QUEUE = 5, 1, 15
    _LEAD = "a head start for ecdcompiler's blocks"

    def __init__(self, block: Block, program: Any):
        program.sync_all(1)
        self._top = self._lead(program)
        super().__init__(block, program, program.prog_list)
        self._own = {g: program._gen_mgrs[g].last_set_regs for g in block.generators.values()}
        self._known: dict[tuple[int, int], tuple[int, int]] = {}  # registers: a base and an offset
        self._times: dict[tuple[int, int], int] = {}
        self._frequencies: dict[tuple[int, int], tuple[int, int]] = {}
        for channel, generator in block.generators.items():
            page = program.ch_page(generator)
            crowded = any(at == page and 0 < r <= 11 for at, r in program._gen_regmap.values())
            if crowded and "sequence" in block.content:
                raise ValueError(
                    f"This firmware has three generators on the page of generator {generator}, "
                    "which leaves no registers for the block. Choose a generator on another page."
                )
            if self.soccfg["gens"][generator]["b_phase"] == 32:
                register = program.sreg(generator, "freq")
                self._frequencies[page, register] = 0, self._frequency(channel)
        self._set_frequencies()

    def _lead(self, program: Any) -> int:
        """Goes before all that a repetition plays, so that nothing moves against anything else."""
        # QICK names a sweep's loop after its label, or else after its counter's register.
        sweeps = [sweep.label for sweep in getattr(program, "qick_sweeps", ())]
        labels = {f"LOOP_{name}" for name in ("J", "rep", *sweeps, *range(17, 17 + len(sweeps)))}
        lines = program.prog_list
        top = max((n for n, line in enumerate(lines) if line.get("label") in labels), default=0)
        if lines[top].get("comment") != self._LEAD:
            lines.insert(top, {"name": "synci", "args": (_LEAD_TICKS,), "comment": self._LEAD})
            if lines[top + 1].get("label") in labels:
                lines[top]["label"] = lines[top + 1].pop("label")
        return top

    def finish(self) -> None:
        """Your own next pulse is set up again, as it was."""
        program, size = self.program, self.facts["pmem_size"]
        self.caught_up()
        pace = _Pace(self.effects, self._SETUP_TICKS, self._QUEUE)
        self.require_pace(pace, self._top)
        for generator, registers in self._own.items():
            program._gen_mgrs[generator].last_set_regs = registers
            if registers:
                program.set_pulse_registers(generator, **registers)
        if (words := sum(line["name"] != "comment" for line in self.lines)) > size:
            raise ValueError(
                f"With the block the program has {words} words, but the processor holds {size}. "
                f"For a scan, set program_words = {size} or less in the AWG profile and recompile. "
                "Otherwise compile fewer gates."
            )

    def effects(self, pace: _Pace, line: dict[str, Any]) -> None:
        name, args = line["name"], line["args"]
        pace.now += self._CLOCKS.get(name, self._OTHER_CLOCKS)
        if name == "regwi":
            self._times[args[0], args[1]] = args[2]
        elif name in ("synci", "sync"):
            pace.advance(args[0] if name == "synci" else self._times.get(args[:2], 0))
        elif name == "set":
            what = f"a pulse on the processor's channel {args[0]}"
            pace.queue(args[0], self._times.get((args[1], args[7]), 0), what)
        elif name == "seti":
            pace.queue(args[0], args[3], "a readout's trigger" if args[2] else "")
        elif name == "waiti":
            pace.now, pace.has_waited = pace.queue(args[0], args[1]) + 3, True

    def pulse(self, channel: str, event: dict[str, Any]) -> None:
        program, generator = self.program, self.block.generators[channel]
        page, facts = program.ch_page(generator), self.soccfg["gens"][generator]
        settings: dict[str, Any] = {"freq": self._frequency(channel)}
        if "play" in event:
            # A negative gain makes half a turn, so that the rest fits into one instruction.
            degrees = math.remainder(event["phase_deg"], 360)
            sign = -1 if abs(degrees) > 90 else 1
            phase = int(program.deg2reg(math.remainder(degrees, 180), gen_ch=generator))
            waveform = self.store(channel, event["play"])
            settings.update(style="arb", waveform=waveform, gain=sign * event["gain"], phase=phase)
        else:
            # A silent pulse is counted on the generator's own clock, which a delay is not.
            clocks = event["wait_samples"] * self.holds[channel] // facts["samps_per_clk"]
            settings.update(style="const", length=clocks, gain=0, phase=0)
        time = program.sreg(generator, "t")
        values = {**self._registers_for(generator, settings), time: self.due(event)}
        # An interpolating generator has its phase in the top half of the frequency's register.
        phased = program.sreg(generator, "phase" if facts["b_phase"] == 32 else "freq")
        frame = self._FRAMES[channel] if "play" in event and not self.ends else 0
        sources = []
        for register in (*program._gen_mgrs[generator].next_pulse["regs"][0], time):
            wanted = frame * (register == phased), values.get(register, 0)
            if wanted[1] and self._known.get((page, register)) != wanted:
                self._write(page, register, *wanted)
            sources.append(register if wanted[1] else wanted[0])
        program.set(facts["tproc_ch"], page, *sources)
        end = (event["start"] + self.length(event)) * self.ticks_per_sample
        program.set_timestamp(end, gen_ch=generator)

    def _registers_for(self, generator: int, settings: dict[str, Any]) -> dict[int, int]:
        """What QICK would write, which is every register, whether it has changed or not."""
        values: dict[int, int] = {}
        self.program.safe_regwi = lambda _, register, value, *__: values.update({register: value})
        try:
            self.program.set_pulse_registers(generator, **settings)
        finally:
            del self.program.safe_regwi
        return values

    def _write(self, page: int, register: int, base: int, value: int) -> None:
        """The register `base`, of which 0 is always zero, plus a value of any size."""
        self._known[page, register] = base, value
        left = (int(value) + 2**31) % 2**32 - 2**31
        while left or base != register:
            part = max(-self._IMMEDIATE, min(left, self._IMMEDIATE))
            if base:
                self.program.mathi(page, register, base, "+", part)
            else:
                self.program.regwi(page, register, part)
            base, left = register, left - part

    def _frequency(self, channel: str) -> int:
        generator = self.block.generators[channel]
        return int(self.program.freq2reg(self.dds_mhz(channel), gen_ch=generator))

    def _set_frequencies(self) -> None:
        for (page, register), wanted in self._frequencies.items():
            self._write(page, register, *wanted)

    def turn(self, channel: str, degrees: float, restart: bool = False) -> None:
        generator, frame = self.block.generators[channel], self._FRAMES[channel]
        page, bits = self.program.ch_page(generator), self.soccfg["gens"][generator]["b_phase"]
        turn = int(self.program.deg2reg(degrees, gen_ch=generator)) << (32 - bits)
        self._write(page, frame, 0 if restart else frame, turn)
        self._known = dict(self._frequencies)

    def advance(self, ticks: int) -> None:
        self.program.synci(ticks)
        self.program.reset_timestamps()

    def loop(self, count: int, depth: int, body: Callable[[], None]) -> None:
        if count == 1:
            body()
            return
        top = self.new_label()
        self.program.regwi(0, self._COUNTERS + depth, count - 1)
        with self.repeated(count):
            self.label(top)
            body()
            self.program.loopnz(0, self._COUNTERS + depth, top)

    def label(self, name: str) -> None:
        if self.program._label_next:  # a line takes only one
            self.program.regwi(0, self._LIMIT, 0)
        self.program.label(name)
        self._known = dict(self._frequencies)

    def jump(self, label: str) -> None:
        self.program.condj(0, 0, "==", 0, label)

    def jump_if_counter_below(self, limit: int, label: str) -> None:
        self.program.regwi(0, self._LIMIT, limit)
        self.program.condj(0, self._COUNTERS, "<", self._LIMIT, label)

    def jump_unless_excited(self, readout: Readout, ticks: int, label: str) -> None:
        port = self.soccfg["readouts"][readout.channel]["tproc_ch"]
        self.program.safe_regwi(0, self._LIMIT, int(readout.threshold))
        self.program.waiti(0, ticks)
        self.program.read(port, 0, {"I": "lower", "Q": "upper"}[readout.component], self._SIGNAL)
        self.program.condj(0, self._SIGNAL, "<" if readout.e_is_above else ">=", self._LIMIT, label)

    def syncs(self, line: dict[str, Any]) -> bool:
        return line["name"].startswith("sync")

    def readout_end(self, channel: int, lines: list[Any]) -> float:
        self._known = dict(self._frequencies)
        if any(line["args"][:2] in self._frequencies for line in lines if line["name"] == "regwi"):
            self._set_frequencies()  # the readout's tone came from a drive's generator
        return self.program.get_timestamp(ro_ch=channel)


class _Version2(_Processor):
    """Its core runs an instruction in a clock. But one may stall for 3, and a jump costs 2."""

    _CLOCKS = {  # noqa: RUF012
        **dict.fromkeys(["Delay", "WriteReg", "ReadWmem"], 1),
        **dict.fromkeys(["Jump", "CondJump"], 7),
        **{"Label": 0, "IncReg": 2, "ReadInput": 3, "Trigger": 8},
    }
    _OTHER_CLOCKS, _WAKING_CLOCKS, _SETUP_CLOCKS, _SETUP_TICKS = 4, 6, 5, 8
    _USUAL_MHZ, _USUAL_QUEUE = 200, 256
    _EARLY_TICKS = 10  # the assembler ends a wait by this much before its time

    def __init__(self, block: Block, program: Any):
        self._top = self._lead(program)
        super().__init__(block, program, program.macro_list)
        self._ticks_per_clock = self.facts["f_time"] / self.facts.get("f_core", self._USUAL_MHZ)
        program.delay_auto(0, ros="sequence" in block.content)

    def _lead(self, program: Any) -> int:
        """Goes before all that a repetition plays, so that nothing moves against anything else."""
        names, macros = [loop[0] for loop in getattr(program, "loops", ())], program.macro_list
        opens = (n for n, m in enumerate(macros, 1) if _kind(m) == "OpenLoop" and m.name in names)
        top = max(opens, default=0)
        if not any(hasattr(macro, "is_lead") for macro in macros[top : top + 1]):
            program.delay(program.cycles2us(_LEAD_TICKS))
            macros.insert(top, macros.pop())
            macros[top].is_lead = True
        return top

    def finish(self) -> None:
        """QICK works out the times when it compiles. As a macro, this is called then."""
        self.caught_up()
        self.program.append_macro(self)

    def preprocess(self, program: Any) -> None:
        setup = self._SETUP_CLOCKS * self._ticks_per_clock + self._SETUP_TICKS
        pace = _Pace(self.effects, setup, self.facts.get("fifo_depth", self._USUAL_QUEUE) - 2)
        self.require_pace(pace, self._top)

    def translate(self, program: Any) -> None:
        """As a macro, it has no instructions."""

    def effects(self, pace: _Pace, macro: Any) -> None:
        kind, line = _kind(macro), getattr(macro, "inst", {})
        clocks = self._CLOCKS.get(kind, self._OTHER_CLOCKS)
        if line.get("SRC") == "r_wave":
            clocks = 1
        elif kind == "IncReg" and macro.dst.startswith("w"):
            clocks = self._OTHER_CLOCKS  # it waits for the wave to be read
        pace.now += clocks * self._ticks_per_clock
        time = getattr(macro, "t_params", {}).get("t")
        ticks = 0 if time is None else round(time.minval() * self.facts["f_time"])
        if kind in ("Delay", "Resync"):
            pace.advance(max(pace.now + ticks, 0) if kind == "Resync" else ticks)
        elif kind == "Wait" and time is not None:
            waking = self._WAKING_CLOCKS * self._ticks_per_clock
            pace.now = max(pace.now, ticks - self._EARLY_TICKS) + waking
            pace.has_waited = True
        elif kind == "Trigger":
            pace.queue(("trigger", *macro.ros), ticks, "a readout's trigger" if macro.ros else "")
        elif kind == "Pulse" or (line.get("CMD") == "WPORT_WR" and "TIME" in line):
            port = line.get("DST") or str(self.soccfg["gens"][macro.ch]["tproc_ch"])
            due = int(line["TIME"][1:]) if line else ticks
            pace.queue(port, due, f"a pulse on the processor's channel {port}")

    def pulse(self, channel: str, event: dict[str, Any]) -> None:
        program, generator = self.program, self.block.generators[channel]
        facts = self.soccfg["gens"][generator]
        settings = {"freq": self.block.frequency_mhz[channel]}
        if "play" in event:
            gain = min((event["gain"] + 0.5) / facts["maxv"], 1.0)  # QICK rounds a gain down
            envelope = self.store(channel, event["play"])
            settings.update(
                style="arb", envelope=envelope, gain=gain, phase=event["phase_deg"] % 360
            )
        else:
            # A silent pulse is counted on the generator's own clock, which a delay is not.
            length_us = event["wait_samples"] / self.rate_mhz
            settings.update(style="const", length=length_us, gain=0, phase=0)
        name = "_".join(map(str, [self.block.content["tag"], generator, *settings.values()]))
        if name not in program.pulses:
            program.add_pulse(ch=generator, name=name, **settings)
        ticks, wave = self.due(event), program.list_pulse_waveforms(name)[0]
        if self.is_last(event):
            program.pulse(generator, name, program.cycles2us(ticks))  # which delay_auto then knows
            return
        source = {"SRC": "wmem", "ADDR": f"&{program.wave2idx[wave]}"}
        if "play" in event and not self.ends:
            program.read_wmem(wave)
            program.inc_reg("w_phase", self._register(channel))
            source = {"SRC": "r_wave"}
        port = str(facts["tproc_ch"])
        program.asm_inst({"CMD": "WPORT_WR", "DST": port, "TIME": f"@{ticks}", **source})

    def turn(self, channel: str, degrees: float, restart: bool = False) -> None:
        turn = int(self.program.deg2reg(degrees, gen_ch=self.block.generators[channel]))
        change = self.program.write_reg if restart else self.program.inc_reg
        change(self._register(channel), (turn + 2**31) % 2**32 - 2**31)

    def advance(self, ticks: int) -> None:
        self.program.delay(self.program.cycles2us(ticks))

    def loop(self, count: int, depth: int, body: Callable[[], None]) -> None:
        top, counter = self.new_label(), self._register(f"counter{depth}")
        self.program.write_reg(counter, count - 1)
        with self.repeated(count):
            self.label(top)
            body()
            self.program.inc_reg(counter, -1)
            self.program.cond_jump(top, counter, "NS")

    def label(self, name: str) -> None:
        self.program.label(name)

    def jump(self, label: str) -> None:
        self.program.jump(label)

    def jump_if_counter_below(self, limit: int, label: str) -> None:
        self.program.cond_jump(label, self._register("counter0"), "S", "-", limit)

    def jump_unless_excited(self, readout: Readout, ticks: int, label: str) -> None:
        program, test = self.program, "<" if readout.e_is_above else ">="
        program.write_reg(self._register("threshold"), int(readout.threshold))
        program.wait(program.cycles2us(ticks + self._EARLY_TICKS))
        program.read_and_jump(readout.channel, readout.component, "ecd_threshold", test, label)

    def syncs(self, macro: Any) -> bool:
        return _kind(macro) in ("Delay", "Resync")

    def readout_end(self, channel: int, macros: list[Any]) -> float:
        triggers = [m.t for m in macros if _kind(m) == "Trigger" and channel in (m.ros or ())]
        starts = [t.maxval() if hasattr(t, "maxval") else t or 0 for t in triggers]
        length_us = self.program.ro_chs[channel]["length_us"]
        return max((start + length_us for start in starts), default=0) * self.facts["f_time"]

    def _register(self, name: str) -> str:
        return self.program.add_reg(f"ecd_{name}", allow_reuse=True)


def _is_silent(runs: dict[str, Any]) -> bool:
    parts = [runs["head"], *runs["options"], runs["foot"]]
    return not any("play" in event for events in parts for event in events)


def _kind(macro: Any) -> str:
    return type(macro).__name__
