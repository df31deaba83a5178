"""The speed and the results of `synthesize`, beside Adam on JAX where JAX is installed.

python benchmarks/synthesizing.py [lossless] [peer] [lossy]
"""

import functools
import importlib.util
import statistics
import sys

import numpy as np
from timing import Table, seconds

import ecdcompiler as ecd
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_ket

SEEDS = range(10)
# The fidelity, the fewest ECDs that reach it, the Fock states that the peer needs, and the seconds.
LOSSLESS = {
    "fock:3": (0.995, 6, 20, 0.5),
    "fock:5": (0.99, 7, 25, 3),
    "gkp:0.306:+z": (0.98, 8, 60, None),
}
# Starts, learning rate, and the spread of the first β. The tuned ones won a scan on Fock 3 and 5.
PEERS = {"usual": (200, 0.01, 1.2), "tuned": (32, 0.05, 0.5)}
GKP_BETA = 1.0  # a larger state needs larger gates
# The most error in %, at α = 30 and 100.
LOSSY = {"fock:1": (2.7, 2.2), "fock:5": (19, 15), "gkp:0.306:+z": (20, 16)}


def median_seconds(search, seeds=SEEDS):
    return statistics.median(seconds(functools.partial(search, seed)) for seed in seeds)


def ours(target, device, layers, seed):
    fidelity = LOSSLESS[target][0]
    options = {"lossless": True, "fidelity": fidelity, "layers": layers, "seed": seed}
    assert ecd.synthesize(target, device, **options).reached


def lossless(table, device):
    for target, (fidelity, _, _, limit) in LOSSLESS.items():
        median = median_seconds(functools.partial(ours, target, device, None))
        table.row(f"{target} to {fidelity}, finding the depth too", median, "s", limit)


def peer(table, device):
    """Both are told the depth. Our time includes the confirmation, and the peer's does not."""
    import adam_on_jax

    for target, (fidelity, layers, fock, _) in LOSSLESS.items():
        own = median_seconds(functools.partial(ours, target, device, layers))
        table.row(f"{target} to {fidelity} in {layers} ECDs", own, "s")
        ket = resized(target_ket(target), fock)
        for name, settings in PEERS.items():
            if target.startswith("gkp"):
                if name == "usual":  # too slow to wait for
                    continue
                settings = *settings[:2], GKP_BETA
            adam_on_jax.search(ket, layers, 0, 0, *settings)
            found = []

            def search(seed, asked=(ket, layers, fidelity), settings=settings, found=found):
                found.append(adam_on_jax.search(*asked, seed, *settings))

            theirs = median_seconds(search)
            done = [without_a_cut(angles, target) for angles in found if angles is not None]
            assert min(done, default=1) > fidelity - 0.002
            finished = f"{len(done)} seeds finished within {adam_on_jax.MOST_SECONDS} s"
            table.row(f"Adam on JAX, {name} settings, of which {finished}", theirs, "s")
            table.row("Our time as a share of that", 100 * own / theirs, "%", 100 / 30)


def without_a_cut(angles, target):
    thetas, phis, real, imag = angles.astype(float)
    gates = ecd.Program.from_layers(real + 1j * imag, phis=phis, thetas=thetas).gates[:-1]
    in_g = ecd.ideal_state(gates).full().reshape(2, -1)[0]
    return abs(np.vdot(resized(target_ket(target), len(in_g)), in_g)) ** 2


def lossy(table, device):
    for target, limits in LOSSY.items():
        for alpha, limit in zip((30, 100), limits, strict=True):
            found = ecd.synthesize(target, device, alpha=alpha)
            error = ecd.verify(ecd.compile(found.program, device), model="full").target_infidelity
            case = f"{target} at α = {alpha}, {found.layers} ECDs in {found.duration_ns:g} ns"
            table.row(f"{case}: simulated error", 100 * error, "%", limit)
            table.row(
                "The prediction is off by",
                100 * abs(found.predicted_infidelity / error - 1),
                "%",
                10,
            )
            table.row("The search", found.search_seconds, "s", 30)


def main():
    parts = {"lossless": lossless, "lossy": lossy, "peer": peer}
    chosen = sys.argv[1:] or [
        name for name in parts if name != "peer" or importlib.util.find_spec("jax")
    ]
    device, table = ecd.load_device("device1"), Table()
    ecd.synthesize("fock:1", device)  # compiles the kernel, and fills the caches
    for name in chosen:
        if name == "peer":
            memory(table)
        parts[name](table, device)
    if "peer" not in chosen:
        memory(table)
    sys.exit(table.missed)


def memory(table):
    """Of the whole process, before JAX is loaded."""
    if sys.platform == "linux":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        table.row("Peak memory", peak, "MB", 1000)


if __name__ == "__main__":
    main()
