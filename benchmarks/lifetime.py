"""Hundreds of sBs rounds and the logical lifetime, beside QuTiP and dynamiqs stepping through them.

python benchmarks/lifetime.py

dynamiqs is left out if it is not installed.
"""

import functools
import importlib.util
import math
import sys

import numpy as np
import qutip
from direct_rounds import DirectRounds, trace_distance, with_qutip
from timing import Table, command_seconds, peak_bytes, seconds

import ecdcompiler as ecd

CODE, ALPHA, ROUNDS, PEER_ROUNDS = "gkp:0.34", 30, 300, 2
LOOSE, TIGHT = {"atol": 1e-7, "rtol": 1e-5}, {"atol": 1e-9, "rtol": 1e-7}
FOR_DYNAMIQS = {"atol": 2e-8, "rtol": 2e-6}  # for the accuracy that QuTiP has at LOOSE
# Sivak et al.'s device, with every kind of noise that the peers' master equation holds, and no
# other. noise.py times the rest.
DEVICE = ecd.load_device("sivak").replace(
    qubit={"t2_ramsey_us": None},
    resonator={"t2_us": None, "thermal_population": 0.01, "noise": {"white_us": 150_000}},
    readout={"error_g": 0.002, "error_e": 0.005, "flip_e": None, "leak_g": None, "leak_e": None},
)


def dynamiqs_solver():
    import dynamiqs as dq
    import jax
    import jax.numpy as jnp

    dq.set_precision("double")
    dq.set_progress_meter(False)
    compiled = {}

    def solver_for(stretch):
        def summed(terms):
            parts = []
            for operator, values in terms:
                banded = dq.asqarray(operator.full(), layout=dq.dia)
                at = functools.partial(jnp.interp, xp=stretch.times, fp=values)
                parts.append(dq.constant(banded) if values is None else dq.modulated(at, banded))
            return sum(parts[1:], parts[0])

        hamiltonian, jumps = summed(stretch.hamiltonian), list(map(summed, stretch.jumps))
        stops = stretch.times[[0, -1]]
        method = dq.method.Tsit5(**FOR_DYNAMIQS)
        return jax.jit(
            lambda state: dq.mesolve(
                hamiltonian, jumps, state, stops, method=method, save_states=False
            ).final_state.to_jax()
        )

    def solve(stretch, state):
        if id(stretch) not in compiled:
            compiled[id(stretch)] = solver_for(stretch)
        return qutip.Qobj(np.array(compiled[id(stretch)](state.full())), dims=state.dims)

    return solve


def against_the_peers(table, ours, fock):
    """From a code state, which fills the truncation as the later rounds do."""
    schedule = ecd.compile(ecd.sbs_program(CODE, PEER_ROUNDS), DEVICE, alpha=ALPHA)
    few = ecd.simulate_rounds(schedule, state=f"{CODE}:+z", fock=fock, states=[0])
    direct, start = DirectRounds(schedule, fock), few.states[0]
    exact = direct.play(start, functools.partial(with_qutip, matrix_form=True, **TIGHT))[0]
    table.row(
        "Our trace distance from a tight QuTiP run", trace_distance(few.state, exact), "", 1e-3
    )
    peers = {
        "QuTiP": functools.partial(with_qutip, **LOOSE),
        "QuTiP in matrix form": functools.partial(with_qutip, matrix_form=True, **LOOSE),
    }
    if importlib.util.find_spec("dynamiqs"):
        peers["dynamiqs"] = dynamiqs_solver()
        direct.play(start, peers["dynamiqs"])  # its compilation is not counted
    fastest = math.inf
    for name, solve in peers.items():
        ends = []
        each = seconds(lambda solve=solve, ends=ends: ends.extend(direct.play(start, solve)))
        table.row(f"{name}, each round", each / PEER_ROUNDS, "s")
        table.row(f"{name}, trace distance", trace_distance(ends[0], exact), "")
        fastest = min(fastest, each / PEER_ROUNDS)
    table.row(
        f"Our time for {ROUNDS} rounds, of the fastest peer's",
        100 * ours / fastest / ROUNDS,
        "%",
        1,
    )


def main():
    table, schedule = Table(), ecd.compile(ecd.sbs_program(CODE, ROUNDS), DEVICE, alpha=ALPHA)
    play = functools.partial(ecd.simulate_rounds, schedule)
    longer = functools.partial(play, rounds=10 * ROUNDS)
    fock = play().fock  # and numba compiles
    ours, memory = seconds(play), peak_bytes(play)
    table.row(f"{ROUNDS} rounds from the vacuum, in {fock} Fock states", ours, "s", 20)
    table.row("Their peak memory", memory / 1e6, "MB", 2000)
    table.row("Ten times the rounds", seconds(longer), "s", 10 * ours)
    table.row("Their peak memory", peak_bytes(longer) / 1e6, "MB", 1.2 * memory / 1e6)
    command = "lifetime", "--device", "sivak", "--code", CODE, "--alpha", ALPHA
    table.row("The lifetime command, with its budget", command_seconds(*command), "s", 60)
    memory = peak_bytes(lambda: ecd.lifetime("sivak", CODE, alpha=ALPHA))
    table.row("Its peak memory", memory / 1e6, "MB", 2000)
    against_the_peers(table, ours, fock)
    sys.exit(table.missed)


if __name__ == "__main__":
    main()
