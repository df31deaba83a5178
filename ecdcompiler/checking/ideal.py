"""The ideal gates' state and matrix, as users ask for them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.physics.ideal import apply_gates, as_process, check_room
from ecdcompiler.physics.kets import MAX_FOCK, Kets, as_states, undisplaced
from ecdcompiler.physics.operators import resized
from ecdcompiler.program.gates import Measure, Reset
from ecdcompiler.program.loading import GivenProgram, as_program
from ecdcompiler.simulation.subspace import from_g

if TYPE_CHECKING:
    import qutip


def ideal_state(
    program: GivenProgram, *, state: Any = "vacuum", qubit: str | None = None
) -> "qutip.Qobj":
    """The state that the ideal gates make of one input, by default |g,0>.

    `state` and `qubit` are as for `simulate`. The truncation grows with the state. After a
    readout it is a density matrix, over all the records that are kept.

    >>> import qutip, ecdcompiler as ecd
    >>> final = ecd.ideal_state([ecd.ECD(3)])
    >>> resonator = final.ptrace(1)
    >>> round(qutip.expect(qutip.destroy(resonator.shape[0]), resonator).real, 6)
    1.5
    """
    inputs = from_g(state, qubit)
    if len(inputs.kets) > 1 and inputs.mixture is None:
        raise InputError(
            f"state spans {len(inputs.kets)} inputs, but ideal_state takes one. Name a single "
            "state, such as fock:1 or gkp:0.3:+z."
        )
    final = apply_gates(as_program(program).unrolled(), Kets(inputs.kets), weights=inputs.weights)
    return as_states(as_process(undisplaced(final)), inputs.mixture)[0]


def ideal_unitary(program: GivenProgram, fock: int) -> "qutip.Qobj":
    """The gates' matrix on the qubit and the lowest `fock` Fock states, with the qubit first.

    Every element is exact, because the gates act in a larger space. Columns that reach past the
    truncation are therefore shorter than one.

    >>> import ecdcompiler as ecd
    >>> flip = ecd.ideal_unitary([ecd.ECD(0)], fock=3)
    >>> flip.dims, float(flip.full()[3, 0].real)
    ([[2, 3], [2, 3]], 1.0)
    """
    import qutip

    if not isinstance(fock, int | np.integer) or not 1 <= fock <= MAX_FOCK // 2:
        raise InputError(f"fock = {fock!r}, but must be a whole number from 1 to {MAX_FOCK // 2}.")
    columns = Kets(np.eye(2 * fock, dtype=complex).reshape(2 * fock, 2, fock))
    gates = as_program(program).unrolled()
    if reading := next((gate for gate in gates if isinstance(gate, Measure | Reset)), None):
        raise InputError(f"{reading} is not unitary. Use ideal_state, or leave the readouts out.")
    final = apply_gates(gates, columns)
    check_room(final.fock_about(0), "The last gate")
    matrix = resized(final.about(0), fock).reshape(2 * fock, 2 * fock).T
    return qutip.Qobj(matrix, dims=[[2, fock], [2, fock]])
