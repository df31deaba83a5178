"""What slow noise adds to the time and the memory of a check, a prediction, rounds and a lifetime.

python benchmarks/noise.py [REPEATS]

Each case runs on Sivak et al.'s device, with all its jumps and its readout's faults: with no slow
noise, with the static noise that its Ramsey times imply, and with 1/f noise on both lines too.
"""

import functools
import sys

from timing import Table, peak_bytes, seconds

import ecdcompiler as ecd

PUBLISHED = ecd.load_device("sivak")
QUIET = PUBLISHED.replace(qubit={"t2_ramsey_us": None}, resonator={"t2_us": None})
NOISY = {
    "static noise": PUBLISHED,
    # Each explains about half of what the Ramsey time leaves open, and the rest stays static.
    "static and 1/f noise": PUBLISHED.replace(
        qubit={"noise": {"pink_khz": 0.75}}, resonator={"noise": {"pink_khz": 0.014}}
    ),
}
ALPHA, CODE, WAIT_NS, ROUNDS = 15, "gkp:0.34", 1410, 300


@functools.cache
def circuit():
    return ecd.synthesize("gkp:0.306:+z", QUIET.lossless(), fidelity=0.98, alpha=ALPHA).program


def checking(program, device):
    return functools.partial(
        ecd.verify, ecd.compile(program, device, alpha=ALPHA), dissipation=True
    )


def predicting(device):
    scan = ecd.tomography(circuit(), extent=3, points=21)
    return functools.partial(ecd.predict, ecd.compile_scan(scan, device, alpha=ALPHA))


def rounds(device):
    program = ecd.sbs_program(CODE, ROUNDS, wait_ns=WAIT_NS)
    return functools.partial(ecd.simulate_rounds, ecd.compile(program, device, alpha=ALPHA))


def lifetime(device):
    return functools.partial(ecd.lifetime, device, CODE, alpha=ALPHA, wait_ns=WAIT_NS)


# What makes each case's work for a device, and how many times longer slow noise may make it.
CASES = {
    "The check of ECD(√(2π))": (lambda device: checking([ecd.ECD(2.5066)], device), 3),
    "The check of a GKP circuit": (lambda device: checking(circuit(), device), 3),
    "The prediction of its tomography, 21 × 21": (predicting, 3),
    f"{ROUNDS} sBs rounds": (rounds, None),
    "The lifetime, with its budget": (lifetime, 5),
}


def measured(work, repeats):
    peak = peak_bytes(work)  # first, so that numba's compiling is not timed
    return seconds(work, repeats), peak


def main(repeats=1):
    table = Table()
    for case, (work_for, limit) in CASES.items():
        quiet, _ = measured(work_for(QUIET), repeats)
        table.row(f"{case}, with no slow noise", quiet, "s")
        peaks = []
        for name, device in NOISY.items():
            noisy, peak = measured(work_for(device), repeats)
            table.row(f"With {name}, {noisy:.3g} s", noisy / quiet, "times", limit)
            peaks.append(peak)
        table.row("Their peak memory", max(peaks) / 1e6, "MB", 2000)
    return table.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
