"""Solvers of the full model. Each takes the same circuit and the same stretches of drive."""

from importlib import import_module
from typing import Any

from ecdcompiler.physics.circuit import Circuit


def solver_for(backend: str, circuit: Circuit, step_ns: float) -> Any:
    """The backend's solver. Only the fast one has a fixed step."""
    solver = import_module(f"{__name__}.{backend.replace('-', '_')}").Solver
    return solver(circuit, step_ns) if backend == "fast" else solver(circuit)
