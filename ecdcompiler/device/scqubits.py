"""Devices from scqubits' qubit objects."""

from typing import Any

from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError

_GHZ = {"GHz": 1.0, "MHz": 1e-3, "kHz": 1e-6, "Hz": 1e-9}


def device_from_scqubits(qubit: Any, *, name: str = "scqubits", **resonator: Any) -> Device:
    """A device around an scqubits Fluxonium, Transmon or TunableTransmon, in scqubits' own units.

    The other keywords are those of a device file's [resonator]. `coupling_mhz` is g in
    i g N (a† - a), where N is the qubit's `n_operator`.

    >>> import scqubits
    >>> import ecdcompiler as ecd
    >>> qubit = scqubits.Fluxonium(EJ=2.7562, EC=0.8568, EL=0.3018, flux=0.5, cutoff=110)
    >>> device = ecd.device_from_scqubits(qubit, frequency_ghz=4.146, coupling_mhz=6.329)
    >>> device.qubit == ecd.load_device("device1").qubit
    True
    """
    lineage = {c.__name__ for c in type(qubit).__mro__ if c.__module__.startswith("scqubits.")}
    if not lineage & {"Fluxonium", "Transmon"}:
        raise InputError(
            f"The qubit is a {type(qubit).__name__}, but must be an scqubits Fluxonium, Transmon "
            "or TunableTransmon."
        )
    import scqubits

    ghz = _GHZ[scqubits.get_units()]
    fields = {"ej_ghz": qubit.EJ * ghz, "ec_ghz": qubit.EC * ghz}
    if "Fluxonium" in lineage:
        # Its junction has cos(φ + 2π flux). Mirroring φ turns that into ours, and flips N alone.
        fields |= {"kind": "fluxonium", "el_ghz": qubit.EL * ghz, "flux": qubit.flux}
    else:
        fields |= {"kind": "transmon", "offset_charge": qubit.ng}
    return Device.parse({"name": name, "qubit": fields, "resonator": resonator}, "scqubits qubit")
