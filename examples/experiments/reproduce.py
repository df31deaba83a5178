"""Predict what Sivak et al., Brock et al. and Eickbusch et al. measured, from the figures that they
published. It writes tables.md and lifetimes.png."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import memories
import preparations
from matplotlib.figure import Figure
from memories import BROCK, MEMORIES, SIVAK

import ecdcompiler as ecd

Row = Sequence[str]
COLOURS = ("#1b6ca8", "#e09f3e")
EXAMINED = (SIVAK, BROCK[1])  # for the assumptions
FAULTS = ("flip_e", "leak_g", "leak_e", "leak_us")
# What no source fixes, each with another value that the sources allow.
ASSUMPTIONS = {
    "α = 11": lambda device: {"alpha": 11},
    "α = 16": lambda device: {"alpha": 16},
    "Δ smaller by 0.03": lambda device: {"wider": -0.03},
    "Δ larger by 0.03": lambda device: {"wider": 0.03},
    "The record at 350 ns, the middle of the pulse": lambda device: {
        "readout": {"measure_ns": 700}
    },
    "No flips and no leakage": lambda device: {"readout": dict.fromkeys(FAULTS)},
    "All leakage lasts: 6.76e-4 a round": lambda device: {
        "readout": {"leak_g": 6.76e-4, "leak_e": 6.76e-4}
    },
    "T1 falls to 60% at 900 photons, as Eickbusch's": lambda device: {
        "qubit": {"t1_under_photons": {"photons": [900], "t1_us": [0.6 * device.qubit.t1_us]}}
    },
    "0.025 thermal photons, as Eickbusch's": lambda device: {
        "resonator": {"thermal_population": 0.025}
    },
}


def markdown(rows: Iterable[Row]) -> str:
    header, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body))


def change(ratio: float) -> str:
    return f"{round(100 * (ratio - 1)):+d}%"


def beside(measured: float, predicted: Iterable[float], digits: int = 0) -> list[str]:
    ours = (f"{value:,.{digits}f} ({change(value / measured)})" for value in predicted)
    return [f"{measured:,.{digits}f}", *ours]


def lifetime_rows(pairs: list[Sequence[ecd.Lifetime]], white_us: float) -> Iterator[Row]:
    fitted = f"With a white floor of {white_us / 1e3:.0f} ms"
    yield "Experiment", "Figure", "Measured", "From published figures", fitted
    for memory, pair in zip(MEMORIES, pairs, strict=True):
        measured = memory.measured
        means = beside(measured["lifetime_us"], (found.lifetime_us for found in pair))
        yield memory.name, "**Mean lifetime**", *(f"**{cell}**" for cell in means)
        for pauli, time_us in measured.get("states_us", {}).items():
            yield "", pauli, *beside(time_us, (memories.eigenstates_us(f, pauli) for f in pair))
        focks = (found.fock_lifetime_us for found in pair)
        yield "", "Fock lifetime", *beside(measured["fock_lifetime_us"], focks)
        yield "", "Gain", *beside(measured["gain"], (found.gain for found in pair), 2)


def state_rows(lists: Path | None, count: int | None) -> Iterator[Row]:
    length = "Their list (ns)" if lists else "Our circuit (ns)"
    yield "State", "Measured, unconfirmed", length, "With no white floor", "With their floor"
    for state in preparations.STATES[:count]:
        length_ns, *ours = preparations.predict(state, lists)
        figures = (f"{fidelity:.1%}" for fidelity in ours)
        yield state["name"], f"{state['fidelity']:.0%}", f"{length_ns:,.0f}", *figures


def budget_rows(found: ecd.Lifetime) -> Iterator[Row]:
    yield "Cause", "Share of Sivak's decay"
    for key, without_us in found.budget_us.items():
        if "." in key and (share := 1 - found.lifetime_us / without_us) >= 0.01:
            yield f"`{key}`", f"{share:.0%}"


def assumption_rows(shipped: list[ecd.Lifetime]) -> Iterator[Row]:
    """All without static noise, which the first row shows to matter little."""

    def row(name: str, changed: Iterable[ecd.Lifetime], base: list[ecd.Lifetime]) -> Row:
        ratios = (a.lifetime_us / b.lifetime_us for a, b in zip(changed, base, strict=True))
        return name, *map(change, ratios)

    yield "Change of the mean lifetime, with", *(memory.name for memory in EXAMINED)
    quiet = [memory.without_static_noise() for memory in EXAMINED]
    plain = [memory.predict() for memory in quiet]
    yield row("No static noise", plain, shipped)
    for name, changes in ASSUMPTIONS.items():
        print(f"    {name}", flush=True)
        yield row(name, (memory.predict(**changes(memory.device)) for memory in quiet), plain)


def draw(pairs: list[Sequence[ecd.Lifetime]], white_us: float) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    panel, places = figure.subplots(), range(len(MEMORIES))
    bars = {
        "measured": ("#30343f", [memory.measured["lifetime_us"] for memory in MEMORIES]),
        "from published figures": (COLOURS[0], [pair[0].lifetime_us for pair in pairs]),
        f"with a white floor of {white_us / 1e3:.0f} ms, fitted to Sivak": (
            COLOURS[1],
            [pair[1].lifetime_us for pair in pairs],
        ),
    }
    for shift, (label, (colour, times_us)) in zip((-0.27, 0, 0.27), bars.items(), strict=True):
        drawn = panel.bar([p + shift for p in places], times_us, 0.25, color=colour, label=label)
        panel.bar_label(drawn, fmt="{:,.0f}", fontsize=9)
    focks = [memory.measured["fock_lifetime_us"] for memory in MEMORIES]
    ends = [p - 0.45 for p in places], [p + 0.45 for p in places]
    panel.hlines(focks, *ends, "#d1495b", label="break-even: the measured Fock lifetime")
    panel.set_xticks(places, [memory.name for memory in MEMORIES])
    panel.set_ylabel("mean logical lifetime (µs)")
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick",
        action="store_true",
        help="leave out the qudits' static noise, the larger states and the last two tables",
    )
    parser.add_argument(
        "--lists", type=Path, metavar="DIR", help="play Eickbusch's gate lists from this folder"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="out/experiments",
        metavar="DIR",
        help="the folder to write to (default: %(default)s)",
    )
    arguments = parser.parse_args()
    folder, lists, full = arguments.output, arguments.lists, not arguments.quick
    files = [state["file"] for state in preparations.STATES]
    if lists and (missing := [name for name in files if not (lists / name).is_file()]):
        parser.error(f"{lists} lacks {', '.join(missing)}. Give QOGS's folder state_prep.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {folder}: {error.strerror}. Choose another with -o.")

    print(f"Lifetimes from published figures, at α = {memories.published_alpha()}", flush=True)
    brock = BROCK if full else [BROCK[0], *(qudit.without_static_noise() for qudit in BROCK[1:])]
    plain = [memory.predict(budget=full and memory is SIVAK) for memory in (SIVAK, *brock)]
    print(f"The white floor that fits {SIVAK.name}", flush=True)
    white_us, fitted = memories.fit_the_floor(plain[0])
    floored = [fitted, *(memory.predict(**memories.floor_of(white_us)) for memory in brock)]
    pairs = list(zip(plain, floored, strict=True))
    print("Eickbusch's states", flush=True)
    states = state_rows(lists, None if full else 2)
    tables = [markdown(lifetime_rows(pairs, white_us)), markdown(states)]
    print(*tables, sep="\n", flush=True)
    if full:
        print("The assumptions", flush=True)
        examined = [plain[MEMORIES.index(memory)] for memory in EXAMINED]
        tables += [markdown(budget_rows(plain[0])), markdown(assumption_rows(examined))]
    (folder / "tables.md").write_text("\n".join(tables), encoding="utf-8")
    draw(pairs, white_us).savefig(folder / "lifetimes.png", dpi=90)
    print(f"Wrote tables.md and lifetimes.png to {folder}")


if __name__ == "__main__":
    main()
