"""Solvers of the full model. Each takes the same circuit and the same stretches of drive."""

from importlib import import_module
from typing import Any

from ecdcompiler.physics.circuit import Circuit
from ecdcompiler.physics.splitting import Propagator


def solver_for(backend: str, circuit: Circuit, step_ns: float) -> Any:
    """The fast one has a fixed step, and advances `kets` alone. The peers take `operators` too."""
    if backend == "fast":
        return Propagator(circuit, step_ns)
    return import_module(f"{__name__}.{backend.replace('-', '_')}").Solver(circuit)
