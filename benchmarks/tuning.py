"""What `--optimize` gains, what it costs, and how sensitive its schedules are.

python benchmarks/tuning.py [--lists FOLDER] [CASE ...]

FOLDER holds the published fock_1_F_99.npz and fock_5_F_99.npz, without which the cases on them are
left out. The case `chi` is run only if it is named.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from timing import Table, peak_bytes, seconds

import ecdcompiler as ecd
from ecdcompiler.checking.miscalibration import PARAMETERS
from ecdcompiler.checking.settings import Settings
from ecdcompiler.checking.simulating import Simulation
from ecdcompiler.checking.target_error import Match
from ecdcompiler.experiments.gkp.protocol import sbs_program
from ecdcompiler.physics.target_kets import target_kets
from ecdcompiler.progress import quiet
from ecdcompiler.simulation.problem import problem_of
from ecdcompiler.simulation.subspace import inputs_for, subspace_of
from ecdcompiler.synthesis.synthesizing import synthesize
from ecdcompiler.tuning.runs import tasks_of
from ecdcompiler.tuning.tuner import Tuner

DEVICE1 = ecd.load_device("device1")
SLOW_TRANSMON = ecd.load_device("transmon").replace(
    dispersion={"chi_khz": -256, "chi_prime_hz": 0, "kerr_hz": 0},
    qubit={"pulse": {"sigma_ns": 40}},
    resonator={"pulse": {"sigma_ns": 45}},
)
COUPLINGS = {15.5: 8, 22: 8, 31: 6, 44: 4}  # g in MHz, and α


def coupled(coupling_mhz):
    return DEVICE1.replace(resonator={"coupling_mhz": coupling_mhz}).lossless()


def cases(lists):
    """Each gives its program, device, α and inputs."""
    found = {
        "fock5": lambda: (synthesize("fock:5", DEVICE1, alpha=100).program, DEVICE1, 100, {}),
        "gkp": lambda: (synthesize("gkp:0.306:+z", DEVICE1, alpha=100).program, DEVICE1, 100, {}),
        "sbs": lambda: (
            ecd.Program(sbs_program("gkp:0.34", 1).unrolled()[:7]),
            DEVICE1,
            30,
            {"state": "gkp:0.34", "qubit": "g"},
        ),
    }
    if lists:
        fock1, fock5 = (ecd.load_program(lists / f"fock_{n}_F_99.npz") for n in (1, 5))
        found["fluxonium"] = lambda: (fock5.replace(target="fock:5"), coupled(22), 8, {})
        found["transmon"] = lambda: (fock1, SLOW_TRANSMON, 2, {})
    return found


def costs_of_one_percent(schedule, inputs):
    """The rise of the whole error in the effective model, for the worse sign of each error."""
    problem, target = problem_of(schedule), schedule.program.target
    qubit = "g" if target else inputs.get("qubit")
    kets = inputs_for(schedule.promise, inputs.get("state", "vacuum"), qubit)[0]

    def error(problem):
        result = Simulation(problem, kets, Settings("effective"), dissipation=True).result()
        if target:
            return 1 - Match(target_kets(target), result._outputs).fidelity
        return result.infidelity

    right = error(problem)
    return {
        PARAMETERS[name].label: max(error(PARAMETERS[name].spoil(problem, x)) for x in (1, -1))
        - right
        for name in ("resonator_gain", "qubit_gain", "chi")
    }


def bandwidth(samples):
    """The half width that holds 99% of the power, in cycles per sample."""
    power, offsets = np.abs(np.fft.fft(samples, 2**16)) ** 2, np.abs(np.fft.fftfreq(2**16))
    order = np.argsort(offsets)
    return offsets[order][np.searchsorted(np.cumsum(power[order]), 0.99 * power.sum())]


def measure(table, name, program, device, alpha, inputs):
    plain = ecd.compile(program, device, alpha=alpha)
    started = time.perf_counter(), time.process_time()
    tuned = ecd.compile(program, device, alpha=alpha, optimize=True, **inputs)
    table.row(f"{name}: tuning, with its checks", time.perf_counter() - started[0], "s", 120)
    table.row(f"{name}: of the processor", time.process_time() - started[1], "s")
    for kind, schedule in (("plain", plain), ("tuned", tuned)):
        report = ecd.verify(schedule, **inputs)
        error = report.target_infidelity if program.target else report.total_infidelity
        print(f"| {name}, {kind}: length | {schedule.duration_ns:g} ns | |")
        table.row(f"{name}, {kind}: control", 100 * report.control_infidelity, "%")
        table.row(f"{name}, {kind}: {'target' if program.target else 'total'}", 100 * error, "%")
    for channel in ("resonator", "qubit"):
        before, after = getattr(plain, channel), getattr(tuned, channel)
        table.row(
            f"{name}: {channel}'s peak", float(abs(after).max() / abs(before).max()), "× plain", 1
        )
        table.row(f"{name}: {channel}'s band", bandwidth(after) / bandwidth(before), "× plain")
    before, after = (costs_of_one_percent(schedule, inputs) for schedule in (plain, tuned))
    for label, cost in before.items():
        table.row(f"{name}: 1% of {label} ({cost:.1e})", float(after[label] / cost), "× plain", 2)


def gradient(table, program, device, alpha, inputs):
    kets = subspace_of(inputs.get("state", "vacuum"), inputs.get("qubit"))
    [task] = tasks_of(program, kets, None, quiet)
    tuner = Tuner(task, ecd.compile(program, device, alpha=alpha), 0.5)
    objective = tuner.objective(8, 1.0)
    objective(tuner.layout)
    forward = seconds(lambda: objective(tuner.layout, gradient=False), 50)
    both = seconds(lambda: objective(tuner.layout), 50)
    table.row("sbs: cost and gradient", 1e3 * both, "ms")
    table.row("sbs: cost and gradient", both / forward, "× the cost alone", 4)
    most = peak_bytes(lambda: ecd.compile(program, device, alpha=alpha, optimize=True, **inputs))
    table.row("sbs: memory allocated", most / 1e6, "MB", 2000)


def against_chi(table, program):
    for coupling, alpha in COUPLINGS.items():
        device = coupled(coupling)
        name = f"χ = {ecd.calibrate(device).chi_hz / 1e3:.0f} kHz, α = {alpha}"
        for kind, inputs in (("plain", {}), ("tuned", {"optimize": True, "qubit": "g"})):
            report = ecd.verify(ecd.compile(program, device, alpha=alpha, **inputs), qubit="g")
            table.row(f"{name}, {kind}: control", 100 * report.control_infidelity, "%")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lists", type=Path)
    parser.add_argument("cases", nargs="*")
    arguments, table = parser.parse_args(), Table()
    known = cases(arguments.lists)
    for name in arguments.cases or [*known, "gradient"]:
        if name == "chi":
            against_chi(table, ecd.load_program(arguments.lists / "fock_5_F_99.npz"))
        elif name == "gradient":
            gradient(table, *known["sbs"]())
        else:
            measure(table, name, *known[name]())
    return table.missed


if __name__ == "__main__":
    raise SystemExit(main())
