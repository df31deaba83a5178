"""How near reconstructed fidelities come to the truth, how often the bar covers it, and the time.

    python benchmarks/reconstructing.py [RUNS]

Each run draws 1,000 shots at each of 41 by 41 points, with a contrast of 0.9 that the fit is not
told. QuTiP makes the states and their signal. The peer is the usual method, least squares over all
density matrices, which is given the same Fock space. Exits with 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import qutip
from threadpoolctl import threadpool_limits
from timing import Table, command_seconds

import ecdcompiler as ecd
from ecdcompiler.experiments.tomography.transform import Transform
from ecdcompiler.physics.operators import resized
from ecdcompiler.physics.target_kets import target_ket

FOCK, POINTS, SHOTS, CONTRAST = 160, 41, 1000, 0.9
REACHES = {"fock:1": 3, "cat:2": 5.5, "gkp:0.306:+z": 5}
HARMS = {"pure": 0, "slightly mixed": 0.2, "mixed": 1}


def harmed(ket, harm):
    """At full harm: 0.1 photons lost, 3% of dephasing, and a random displacement 4% of the time."""
    state, lower, number = ket.proj(), qutip.destroy(FOCK), qutip.num(FOCK)
    if not harm:
        return state.full()
    loss = 0.1 / qutip.expect(number, ket)
    dephasing = 0.03 / max(qutip.variance(number, ket), 1)
    jumps = [np.sqrt(loss) * lower, np.sqrt(dephasing) * number]
    state = qutip.mesolve(0 * number, state, [0, harm], jumps).final_state
    kicks = np.random.default_rng(0).normal(size=(30, 2)) @ [1, 1j]
    kicked = sum((qutip.displace(FOCK, kick) * ket).proj() for kick in kicks) / len(kicks)
    return ((1 - 0.04 * harm) * state + 0.04 * harm * kicked).full()


def characteristic(state, axis):
    """C(x + iy) as [x, y], from D(x + iy) = exp(ixy) D(x) D(iy)."""
    along = np.array([state @ qutip.displace(FOCK, x).full() for x in axis])
    across = np.array([qutip.displace(FOCK, 1j * y).full().T for y in axis])
    return np.tensordot(along, across, ((1, 2), (1, 2))) * np.exp(1j * np.outer(axis, axis))


def measured(signal, axis, seed):
    excited = np.clip((1 - CONTRAST * np.array([signal.real, signal.imag])) / 2, 0, 1)
    re, im = 1 - 2 * np.random.default_rng(seed).binomial(SHOTS, excited).reshape(2, -1) / SHOTS
    x, y = (part.ravel() for part in np.meshgrid(axis, axis, indexing="ij"))
    return {"beta_re": x, "beta_im": y, "re": re, "im": im}


def least_squares(data, fock):
    """By projected gradients, with the data divided by its value at β = 0."""
    betas, values = (
        np.tile(data["beta_re"] + 1j * data["beta_im"], 2),
        np.r_[data["re"], data["im"]],
    )
    transform = Transform(betas, np.arange(len(betas)) >= POINTS**2, fock)
    values, state = values / values[POINTS**2 // 2], np.eye(fock) / fock
    step = abs(betas[1] - betas[0]) ** 2 / np.pi / 2
    for _ in range(100):
        weights, kets = np.linalg.eigh(state + step * transform.adjoint(values - transform(state)))
        level = np.max((np.cumsum(weights[::-1]) - 1) / np.arange(1, fock + 1))
        state = kets * np.maximum(weights - level, 0) @ kets.conj().T
    return state


def whole_command(data, name):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(path, np.transpose(list(data.values())), "%.4f", ",", header=",".join(data))
        return command_seconds("reconstruct", path, "--target", name, "-o", Path(folder, "rho.npy"))


def main(runs):
    print(
        "| State | True fidelity | Mean error | Rms | Within 0.02 | Bar "
        "| Within one, two bars | Peer's mean error, rms |"
    )
    print("|---" * 8 + "|")
    errors, timed = [], {}
    for name, reach in REACHES.items():
        ket, axis = resized(target_ket(name), FOCK), np.linspace(-reach, reach, POINTS)
        for kind, harm in HARMS.items():
            state = harmed(qutip.Qobj(ket), harm)
            truth, signal = np.vdot(ket, state @ ket).real, characteristic(state, axis)
            rows = []
            for run in range(runs):
                timed[name] = data = measured(signal, axis, (len(errors), run))
                found = ecd.reconstruct(data, name)
                part = ket[: found.fock]
                peer = np.vdot(part, least_squares(data, found.fock) @ part).real
                rows.append((found.fidelity - truth, found.fidelity_error, peer - truth))
            error, bar, peer = np.transpose(rows)
            errors.append(np.sqrt(np.mean(error**2)))
            covered = ", ".join(f"{np.mean(abs(error) <= bars * bar):.0%}" for bars in (1, 2))
            print(
                f"| `{name}`, {kind} | {truth:.3f} | {error.mean():+.3f} | {errors[-1]:.3f} "
                f"| {np.mean(abs(error) <= 0.02):.0%} | {bar.mean():.3f} | {covered} "
                f"| {peer.mean():+.3f}, {np.sqrt(np.mean(peer**2)):.3f} |",
                flush=True,
            )
    print()
    table = Table()
    table.row("The largest rms error", float(max(errors)), "", 0.02)
    for name, data in timed.items():
        table.row(f"The whole command, {name}", whole_command(data, name), "s", 20)
    return table.missed


if __name__ == "__main__":
    threadpool_limits(1)  # the matrices are small
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 40))
