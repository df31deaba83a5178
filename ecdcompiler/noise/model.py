"""A device's decoherence as the rates of six jump operators."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from ecdcompiler.device.model import Device
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ, RAD_PER_NS_PER_KHZ


@dataclass(frozen=True)
class Rates:
    """Per ns. The qubit's jumps are √down |g><e|, √up |e><g| and √(2 dephasing) |e><e|.

    The resonator's are √(loss + heating) a, √heating a† and √(2 cavity_dephasing) a†a, so that the
    mean field decays at loss/2 at any temperature.
    """

    loss: float = 0.0
    down: float = 0.0
    up: float = 0.0
    dephasing: float = 0.0
    heating: float = 0.0
    cavity_dephasing: float = 0.0

    def __bool__(self) -> bool:
        return any(astuple(self))


def rates_of(device: Device, chi_hz: float) -> Rates:
    """What the device states. A rate that it leaves out is zero."""
    qubit, resonator = device.qubit, device.resonator
    relaxation = 1e-3 / qubit.t1_us if qubit.t1_us else 0.0
    excited = qubit.thermal_population or 0.0
    loss = (resonator.loss_khz or 0.0) * RAD_PER_NS_PER_KHZ
    rates = Rates(
        loss=loss,
        down=relaxation * (1 - excited),
        up=relaxation * excited,
        dephasing=max(1e-3 / qubit.t2_us - relaxation / 2, 0.0) if qubit.t2_us else 0.0,
        heating=loss * (resonator.thermal_population or 0.0),
    )
    unexplained = 1e-3 / resonator.t2_us - ramsey_rate(rates, chi_hz) if resonator.t2_us else 0.0
    return replace(rates, cavity_dephasing=max(unexplained, 0.0))


def ramsey_rate(rates: Rates, chi_hz: float) -> float:
    """1/T2 of the resonator's Fock states 0 and 1, from every jump, the qubit's included."""
    # The coherence beside g and beside e, which the qubit's jumps exchange and χ sets apart.
    beside = [[-rates.up, rates.down], [rates.up, -rates.down - 1j * chi_hz * RAD_PER_NS_PER_HZ]]
    from_the_qubit = -float(np.linalg.eigvals(np.array(beside)).real.max())
    return rates.loss / 2 + 2 * rates.heating + rates.cavity_dephasing + from_the_qubit
