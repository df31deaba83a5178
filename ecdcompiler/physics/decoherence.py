"""A device's decoherence as the rates of four jump operators."""

from dataclasses import dataclass

from ecdcompiler.device.model import Device
from ecdcompiler.physics.units import RAD_PER_NS_PER_KHZ


@dataclass(frozen=True)
class Rates:
    """Per ns. The jumps are √loss a, √down |g><e|, √up |e><g| and √(2 dephasing) |e><e|."""

    loss: float = 0.0
    down: float = 0.0
    up: float = 0.0
    dephasing: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.loss or self.down or self.up or self.dephasing)


def rates_of(device: Device) -> Rates:
    """What the device states. A rate that it leaves out is zero."""
    qubit = device.qubit
    relaxation = 1e-3 / qubit.t1_us if qubit.t1_us else 0.0
    excited = qubit.thermal_population or 0.0
    return Rates(
        loss=(device.resonator.kappa_khz or 0.0) * RAD_PER_NS_PER_KHZ,
        down=relaxation * (1 - excited),
        up=relaxation * excited,
        dephasing=max(1e-3 / qubit.t2_us - relaxation / 2, 0.0) if qubit.t2_us else 0.0,
    )
