"""What `validate` found."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array
from pqraaa.review.error_table import ErrorTable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation:
    """The errors of a result against its source; the same on every rank.

    Attributes
    ----------
    points : (K,), all that were checked
    is_sample : (K,), whether the point is one that was fitted
    errors : (K,), the largest |F - r| / scale of any column
    ratios : (K,), the largest |F - r| / (atol + rtol * scale); above 1 is a failure
    columns : (K,), the column with that ratio
    left_out : a phrase for each kind of stretch, point or column that was not checked
    """

    points: Array
    is_sample: Array
    errors: Array
    ratios: Array
    columns: Array
    left_out: tuple[str, ...]
    _weights: Array  # tell its result from another

    @property
    def passed(self) -> bool:
        """Whether every column is within its tolerance at every point."""
        return bool(self.ratios.max() <= 1)

    @property
    def error(self) -> float:
        """The largest |F - r| / scale."""
        return float(self.errors.max())

    @property
    def worst_point(self) -> complex:
        """Where the error is largest against its tolerance; a float if the points are real."""
        return self.points[self._worst].item()

    @property
    def worst_column(self) -> int:
        """The column of that error."""
        return int(self.columns[self._worst])

    def __bool__(self) -> bool:
        # Otherwise `assert validate(...)` could never fail.
        return self.passed

    def __repr__(self) -> str:
        new = int((~self.is_sample).sum())
        return (
            f"<pqraaa.Validation: {'passed' if self.passed else 'FAILED'} "
            f"{f'with {new:,} new point(s)' if new else 'at the sample points only'}, error {self.error:.1e}; "
            f"worst is column {self.worst_column} at z = {self.worst_point:.6g}, "
            f"{self.ratios.max():.3g} times the tolerance{''.join(f'; left out {what}' for what in self.left_out)}>"
        )

    @property
    def _worst(self) -> int:
        new_first = np.argsort(self.is_sample, kind="stable")
        return int(new_first[np.argmax(self.ratios[new_first])])

    def _table(self) -> ErrorTable:
        """The new points, or the sample points if there is no new one."""
        rows = self.is_sample if self.is_sample.all() else ~self.is_sample
        return ErrorTable(self.points[rows], self.errors[rows], self.ratios[rows], self.columns[rows])
