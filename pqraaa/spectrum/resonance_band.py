"""The band of a response: where its samples lie on an axis of frequencies."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.domain import Domain, Line
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels

_PARALLEL = 1e-9
_ON_END = 1e-8  # of the band: a pole at its very end is not lost to rounding


@dataclass(frozen=True, eq=False)
class FrequencyBand:
    """z = factor * (frequency + i * offset) on the band.

    Attributes
    ----------
    ends : (2,), the lowest and the highest frequency
    gaps : (count, 2), the same for each stretch between them that was not sampled
    unit : of the frequencies, or empty
    """

    factor: complex
    offset: float
    ends: Array
    gaps: Array
    unit: str

    @classmethod
    def of(cls, z: Array, domain: Domain, labels: Labels) -> "FrequencyBand":
        line = domain.curve
        if not (isinstance(line, Line) and line.direction in (1, 1j)):
            raise InputError(
                "resonances needs a response along the real or the imaginary axis, or parallel to one, but the sample "
                "points of this result are not; r.poles() and pqraaa plot --what poles show all its poles"
            )
        factor, unit = labels.point_factor, labels.point_unit
        if abs((factor / line.direction).imag) > _PARALLEL * abs(factor):
            factor, unit = 1, ""
        if factor == 1 and line.direction == 1j:
            factor = -1j if z.imag.max() <= 0 else 1j  # s = -i omega is the other time convention
        x = z / factor
        gaps = np.sort((domain.gaps / factor).real, axis=1)
        return cls(factor, float(x[0].imag), np.array([x.real.min(), x.real.max()]), gaps, unit)

    @property
    def stable_side(self) -> int:
        """The sign of Im `plane` in the left half of the s-plane, or below a real band as under exp(-i omega t)."""
        return 1 if self.factor.imag > 0 else -1

    def plane(self, z: Array) -> Array:
        """Return the points in the plane whose real axis the samples lie on, with the frequency as the real part."""
        return z / self.factor - 1j * self.offset

    def points(self, x: Array) -> Array:
        """The inverse of `plane`."""
        return self.factor * (x + 1j * self.offset)

    def holds(self, frequencies: Array, errors: Array | float = 0.0) -> Array:
        """Return a mask of those in the band.

        A pole at the frequency 0 is a decay, and is not; except inside a real band, which may be one of detunings.
        """
        (low, high), slack = self.ends, np.minimum(errors, _ON_END * np.ptp(self.ends))
        in_gap = ((frequencies[:, None] > self.gaps[:, 0]) & (frequencies[:, None] < self.gaps[:, 1])).any(axis=1)
        oscillates = (np.abs(frequencies) > errors) | (low < 0 < high and not self.factor.imag)
        return np.asarray((frequencies >= low - slack) & (frequencies <= high + slack) & ~in_gap & oscillates)
