"""The options of a sweep, checked in one place for the library and the command line."""

import numbers
from dataclasses import dataclass

from pqraaa.adaptive.groundwork import FEWEST
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.errors import InputError
from pqraaa.options import FitOptions


@dataclass(frozen=True, kw_only=True)
class SweepOptions:
    """Keywords of `sweep`. Each error message starts with the name of the option at fault."""

    rtol: float = 1e-6
    atol: float = 0.0
    scale: str = "column"
    accuracy: float = 0.0
    max_solves: int = 200
    ranks_per_solve: int = 1

    def __post_init__(self) -> None:
        if self.rtol is None:
            object.__setattr__(self, "rtol", SweepOptions.rtol)
        FitOptions(rtol=self.rtol, atol=self.atol, scale=self.scale)
        for name in ("rtol", "atol"):
            object.__setattr__(self, name, float(getattr(self, name)))
        if not (isinstance(self.accuracy, numbers.Real) and 0 <= self.accuracy < (1 if self.atol else self.rtol)):
            raise InputError(f"accuracy must be a number from 0 to below rtol = {self.rtol:g}, got {self.accuracy!r}")
        for name, least in (("max_solves", FEWEST), ("ranks_per_solve", 1)):
            value = getattr(self, name)
            if isinstance(value, bool) or not (isinstance(value, numbers.Integral) and int(value) >= least):
                raise InputError(f"{name} must be an integer >= {least}, got {value!r}")

    def tolerance(self) -> Tolerance:
        """Return what is left for the fit once the solver has had its share."""
        rtol = self.rtol - min(self.accuracy, self.rtol / 2)
        return Tolerance(rtol, self.atol, TINY if self.scale == "global" else None)
