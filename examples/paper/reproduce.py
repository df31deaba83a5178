"""Recompute and plot the numerical results of Ali et al., "Bosonic quantum control with a weakly
coupled fluxonium qubit". It writes one picture for each topic, and table.md."""

import argparse
from pathlib import Path

import branches
import dispersion
import gkp
import labelling
import pi_pulse
import repump
import residual
import squeezed
import table
import trajectories
import vacuum
from matplotlib.figure import Figure

# Each has reproduce(figure, quick), which draws and returns our figures by their claims' names.
TOPICS = (
    labelling,
    dispersion,
    branches,
    vacuum,
    trajectories,
    squeezed,
    residual,
    gkp,
    repump,
    pi_pulse,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="take fewer points in each scan")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="out/paper",
        metavar="DIR",
        help="the folder to write to (default: %(default)s)",
    )
    arguments = parser.parse_args()
    folder = arguments.output
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {folder}: {error.strerror}. Choose another with -o.")

    ours: dict[str, str] = {}
    for number, topic in enumerate(TOPICS, 1):
        print(f"{number}/{len(TOPICS)} {topic.__name__}", flush=True)
        figure = Figure(layout="constrained")
        ours |= topic.reproduce(figure, arguments.quick)
        figure.savefig(folder / f"{topic.__name__}.png", dpi=90)
    (folder / "table.md").write_text(table.markdown(ours), encoding="utf-8")
    print(f"Wrote the pictures and table.md to {folder}")


if __name__ == "__main__":
    main()
