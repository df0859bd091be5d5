"""The samples that SV-AAA works on, and one rational interpolant of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pqraaa.core.barycentric import cauchy_rows, combine
from pqraaa.core.light import normal
from pqraaa.core.loewner import Loewner
from pqraaa.core.types import Array

_ROWS = 4000  # of a least-squares problem: far more than it has unknowns
_FEWEST_COLUMNS = 8


@dataclass(frozen=True, eq=False)
class Iterate:
    """Support indices (m,), weights (m,), the largest |residual|, and the residual's norm at each point (N,).

    `blended` weights mix several singular vectors of the Loewner matrix.
    """

    support: Array
    weights: Array
    error: float
    sizes: Array
    blended: bool = False


class Samples:
    """Functions at distinct points.

    Parameters
    ----------
    z : (N,)
    values : (N, k), in units of the tolerance
    norm : "max" or "2", taken across the k functions
    required : points that every iterate has as support points

    Attributes
    ----------
    z, unit : the points divided by `unit`, a power of two, which changes neither their digits nor the weights
    """

    def __init__(self, z: Array, values: Array, norm: str = "max", required: Sequence[int] = ()) -> None:
        self.unit = 2.0 ** np.frexp(np.abs(z).max())[1]
        self.z = z / self.unit
        self.values = np.ascontiguousarray(values) if values.shape[1] else np.zeros((len(z), 1))
        self.required = list(required)
        self._norm = norm
        self._sketch: Samples | None = None

    @property
    def sketch(self) -> "Samples":
        """The samples that the weights come from: random mixes of these, or else these themselves."""
        return self._sketch or self

    def mix(self, count: int) -> None:
        """Make the sketch `count` mixes or more, if that halves the work. They have the poles of all the functions."""
        k, count = self.values.shape[1], max(count, _ROWS // len(self.z))
        self._sketch = Samples(self.z, self.values @ normal(k, count), self._norm) if k >= 2 * count else None

    @cached_property
    def few(self) -> Array:
        """Enough functions to find the poles from, for work that is repeated many times."""
        return condensed(self.values, max(_FEWEST_COLUMNS, _ROWS // len(self.z)))

    def norms(self, rows: Array) -> Array:
        """Return the norm of each row of an array (n, k); infinity where it holds a NaN."""
        with np.errstate(over="ignore"):
            sizes = np.abs(rows).max(axis=1) if self._norm == "max" else np.linalg.norm(rows, axis=1)
        return np.where(np.isnan(sizes), np.inf, sizes)

    def measure(self, support: Array, weights: Array, cauchy: Array | None = None) -> Iterate:
        """Return the iterate with these weights. `cauchy` is `cauchy_rows(z, support)`, if the caller has it."""
        rows = (cauchy_rows(self.z, support) if cauchy is None else cauchy).T
        with np.errstate(all="ignore"):
            # The denominator rides along as a last column, so that the Cauchy matrix is read once.
            sums = combine(rows, np.column_stack([weights[:, None] * self.values[support], weights]))
            residual = sums[:, :-1] * (1.0 / sums[:, -1:])
            residual -= self.values
        residual[support] = 0.0
        sizes = self.norms(residual)
        error = sizes.max() if self._norm == "max" or sizes.max() == np.inf else np.abs(residual).max()
        return Iterate(support, weights, float(error), sizes)

    def solve(self, loewner: Loewner, cauchy: Array | None = None) -> Iterate:
        """Return the best of the iterates that a Loewner matrix offers."""
        support = np.array(loewner.support)
        plain, *blend = (self.measure(support, weights, cauchy) for weights in loewner.weights())
        return replace(blend[0], blended=True) if blend and blend[0].error <= plain.error else plain


def condensed(values: Array, count: int) -> Array:
    """Return at most `count` functions with the poles of all (N, k): the largest, and random mixes of the rest."""
    if values.shape[1] <= count:
        return values
    # Mixing all would add the noise of many small functions to the few that hold the signal.
    largest, rest = np.split(np.argsort(-np.abs(values).max(axis=0)), [count * 3 // 4])
    mixing = normal(len(rest), count - len(largest)) / np.sqrt(len(rest))
    return np.hstack([values[:, largest], values[:, rest] @ mixing])
