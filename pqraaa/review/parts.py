"""The two real parts in which complex values are shown, for each of `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array


@dataclass(frozen=True)
class Part:
    """`variable` names it in a file of arrays, and `word` beside a column's name; "{}" in `unit` is the column's."""

    variable: str
    word: str
    of: Callable[[Array], Array]
    unit: str = "{}"

    def unit_for(self, column_unit: str) -> str:
        return self.unit.format(column_unit).strip()


def _decibels(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(values))


PHASE = Part("degrees", "phase", lambda values: np.angle(values, deg=True), "deg")
PARTS = {
    "ri": (Part("real", "real", np.real), Part("imag", "imag", np.imag)),
    "ma": (Part("magnitude", "magnitude", np.abs), PHASE),
    "db": (Part("db", "magnitude", _decibels, "dB {}"), PHASE),
}
