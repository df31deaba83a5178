"""Device files, and the devices that ship with the package."""

import os
from pathlib import Path

from ecdcompiler.device.model import Device
from ecdcompiler.errors import InputError
from ecdcompiler.files.documents import read_document

GivenDevice = Device | str | os.PathLike[str]
"""A Device, a device file, or the name of a shipped device."""

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_devices() -> dict[str, Path]:
    """A wheel holds the device files inside the package; a checkout holds them beside it."""
    folder = (
        _PACKAGE / "devices" if (_PACKAGE / "devices").is_dir() else _PACKAGE.parent / "devices"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_device(name_or_path: str | os.PathLike[str]) -> Device:
    """Load a device file, or a shipped device by its name.

    >>> from ecdcompiler import load_device
    >>> load_device("device1").resonator.frequency_ghz
    4.146
    """
    path = Path(name_or_path)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
        shipped = shipped_devices()
        if str(name_or_path).lower() not in shipped:
            raise InputError(
                f"There is no device file {name_or_path}. Give the path of a TOML or JSON file, "
                f"or one of: {', '.join(shipped)}."
            )
        path = shipped[str(name_or_path).lower()]
    return Device.parse(read_document(path), path)


def as_device(given: GivenDevice) -> Device:
    return given if isinstance(given, Device) else load_device(given)
