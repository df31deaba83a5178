"""AWG profiles: an instrument's limits and the lab's own calibration of its channels."""

import os
from typing import Literal

from pydantic import Field

from ecdcompiler.files.documents import read_document
from ecdcompiler.files.model import Model, Real


class Channel(Model):
    full_scale_mhz: Real = Field(gt=0)


class AWG(Model):
    """An AWG profile."""

    resonator: Channel
    qubit: Channel
    instrument: str = "generic"
    sample_rate_ghz: Real = 1.0
    bandwidth_mhz: Real = 400.0
    dac_bits: int = 16
    granularity_samples: int = 1
    min_samples: int = 1
    format_version: Literal[1] = 1


def load_awg(path: str | os.PathLike[str]) -> AWG:
    """Load an AWG profile."""
    return AWG.parse(read_document(path), path)
