"""The three backends, side by side, on the 424 ns ECD(sqrt(2π)) of Device 1.

    python benchmarks/solvers.py [PEER ...]

All solve the same lossless problem in the same truncation, from the dressed |g,0> and |e,0>. Each
starts from the loosest setting known to reach the state error, and is tightened until it does.
Exits with 1 if the fast backend misses its target.
"""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import ecdcompiler as ecd
from ecdcompiler.numerics.threads import thread_count
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.splitting import Propagator
from ecdcompiler.simulation.backends import qiskit_dynamics, qutip
from ecdcompiler.simulation.dressing import dress
from ecdcompiler.simulation.full import FullModel
from ecdcompiler.simulation.problem import problem_of

LEVELS, FOCK = 12, 20
STATE_ERROR = 1e-4
TARGET = 60
REFERENCE_STEP_NS = 0.01  # within 1e-6 of QuTiP at its default tolerance


def qutip_solver(circuit, tolerance):
    """At this error vern7 beats vern9, dop853, tsit5 and adams, and diagonals beat CSR."""
    solver = qutip.Solver(circuit, tolerance)
    solver.options["method"] = "vern7"
    return solver


# The solver, its setting, the first value of that, the factor that tightens it, and the repeats.
BACKENDS = {
    "fast": (Propagator, "step {:.3g} ns", 0.055, 0.9, 9),
    "qutip": (qutip_solver, "vern7, tolerance {:.2g}", 5e-8, 0.7, 2),
    "qiskit-dynamics": (qiskit_dynamics.Solver, "DOP853, tolerance {:.2g}", 1e-7, 0.5, 1),
}

FIRST_CALL = """
import sys, time, numpy as np, ecdcompiler as ecd
from ecdcompiler.physics.circuit import circuit_of
from ecdcompiler.physics.drive import charge_drive
from ecdcompiler.simulation.backends import solver_for
solver = solver_for(sys.argv[1], circuit_of(ecd.load_device("device1"), 12), 0.05)
drive = charge_drive(0.0, 0.01, np.ones(6, complex), 1.0)
started = time.perf_counter()
solver.kets(np.ones((2, 12, 20), complex), drive)
print(time.perf_counter() - started)
"""


def the_gate():
    gates = [ecd.ECD(math.sqrt(math.tau))]
    problem = problem_of(ecd.compile(gates, "device1", gate_time_ns=424, lossless=True))
    model = FullModel(problem, LEVELS, REFERENCE_STEP_NS)
    kets = resized(dress(problem.device, LEVELS, np.eye(2)[..., None]), FOCK)
    return model.circuit, model.drive(0j, range(problem.length))[0], kets


def measure(backend, circuit, drive, kets, reference):
    """The setting, the state error and the shortest of the repeats, in seconds."""
    make, label, value, tightening, repeats = BACKENDS[backend]
    seconds = []
    while len(seconds) < repeats:
        solver = make(circuit, value)
        started = time.perf_counter()
        final = solver.kets(kets, drive)
        seconds.append(time.perf_counter() - started)
        error = np.linalg.norm(final - reference, axis=(1, 2)).max()
        if error > STATE_ERROR:
            seconds, value = [], value * tightening
    return label.format(value), error, min(seconds)


def first_call(backend, **environment):
    """What a new process spends, after its imports, on loading or compiling code."""
    command = [sys.executable, "-c", FIRST_CALL, backend]
    return float(subprocess.check_output(command, env=os.environ | environment))


def main(peers):
    circuit, drive, kets = the_gate()
    reference = Propagator(circuit, REFERENCE_STEP_NS).kets(kets, drive)
    print(f"{len(kets)} kets of {LEVELS} levels x {FOCK} Fock states\n")
    print("| Backend | Threads | Setting | State error | Solve | First call adds |")
    print("|---|---|---|---|---|---|")
    threads, times = thread_count(), {}
    runs = [("fast", count) for count in sorted({1, min(threads, len(kets))})]
    for backend, count in runs + [(peer, 1) for peer in peers]:
        os.environ["ECDCOMPILER_THREADS"] = str(count)
        setting, error, seconds = measure(backend, circuit, drive, kets, reference)
        times[backend, count] = seconds
        figures = f"{error:.1e} | {seconds:.3g} s | {first_call(backend):.2f} s"
        print(f"| {backend} | {count} | {setting} | {figures} |", flush=True)
    with tempfile.TemporaryDirectory() as empty:
        cold = first_call("fast", NUMBA_CACHE_DIR=empty)
    print(f"\nOnce after installing, the first call of the fast backend adds {cold:.1f} s.")
    better = min(peers, key=lambda peer: times[peer, 1])
    ratios = {run[1]: times[better, 1] / times[run] for run in runs}
    for count, ratio in ratios.items():
        print(f"On {count} thread(s) it is {ratio:.0f} times faster than {better}.")
    return 0 if max(ratios.values()) >= TARGET else 1


if __name__ == "__main__":
    installed = [
        name for name in list(BACKENDS)[1:] if importlib.util.find_spec(name.replace("-", "_"))
    ]
    if unknown := set(sys.argv[1:]) - set(installed):
        sys.exit(
            f"{', '.join(unknown)}: not an installed peer. Choose from {', '.join(installed)}."
        )
    sys.exit(main(sys.argv[1:] or installed))
