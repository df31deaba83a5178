"""A dispersion that was measured in the lab."""

from ecdcompiler.files.model import Model, Real


class MeasuredDispersion(Model):
    """χ = f_e - f_g at zero photons."""

    chi_khz: Real
