"""The choices that a simulation or a check takes."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ecdcompiler.files.model import Model, Real
from ecdcompiler.physics.circuit import MAX_LEVELS
from ecdcompiler.physics.kets import MAX_FOCK


class Settings(Model):
    """The keyword arguments of `simulate` and `verify`, validated."""

    model: Literal["auto", "full", "effective"] = "auto"
    backend: Literal["fast", "qutip", "qiskit-dynamics"] = "fast"
    levels: int | None = Field(default=None, ge=4, le=MAX_LEVELS)
    fock: int | None = Field(default=None, ge=4, le=MAX_FOCK)
    max_infidelity: Real = Field(default=1e-2, ge=0, le=1)
    decomposition: Literal["stabiliser", "sbs"] = "stabiliser"

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.levels and self.levels % 4:
            raise ValueError(
                f"levels = {self.levels} must be a multiple of 4. Use {self.levels // 4 * 4 + 4}"
            )
        if self.model == "effective" and self.backend != "fast":
            raise ValueError(
                f"the {self.backend} backend solves the full model only. Choose model full, or "
                "leave the backend out"
            )
        if self.model == "effective" and self.levels:
            raise ValueError("levels applies to the full model only. Leave it out")
        return self

    @property
    def wants_full_model(self) -> bool:
        return self.model == "full" or self.backend != "fast" or self.levels is not None
