"""The strongest drive that a channel can deliver, and which part of the hardware sets it."""

import math

from ecdcompiler.device.awg import AWG
from ecdcompiler.device.model import Device, drive_lines
from ecdcompiler.errors import InputError
from ecdcompiler.physics.units import RAD_PER_NS_PER_HZ, RAD_PER_NS_PER_MHZ
from ecdcompiler.schedule.hardware import drive_limit_hz, rounding_room_hz


class DriveLimits:
    """The limits on one channel's envelope, in rad/ns."""

    def __init__(self, device: Device, awg: AWG | None, channel: str) -> None:
        stated_mhz = drive_lines(device)[channel].max_drive_mhz or math.inf
        room_mhz = rounding_room_hz(awg, device, channel) / 1e6 if awg else 0
        if awg and room_mhz >= stated_mhz:
            raise InputError(
                f"{channel}.max_drive_mhz = {stated_mhz:g} MHz, but rounding to {awg.dac_bits} "
                f"bits can add {room_mhz:.3g} MHz. Attenuate the line, and calibrate it again."
            )
        line = (stated_mhz - room_mhz) * RAD_PER_NS_PER_MHZ
        self.awg = drive_limit_hz(awg, device, channel) * RAD_PER_NS_PER_HZ if awg else math.inf
        self.tightest = min(line, self.awg)
        if self.awg < line:
            self.name = f"the AWG's {channel} range of {self.awg / RAD_PER_NS_PER_MHZ:.4g} MHz"
        else:
            less = f" less {room_mhz:.2g} MHz for rounding" if awg else ""
            self.name = f"{channel}.max_drive_mhz of {stated_mhz:.4g} MHz{less}"

    def excess(self, peak: float) -> str:
        """The end of a sentence about a pulse that is too strong."""
        return f"needs a drive of {peak / RAD_PER_NS_PER_MHZ:.4g} MHz, over {self.name}"
