"""How far another form of r is from the barycentric one."""

from collections.abc import Callable

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.domain import find_domain
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_BLOCK_ENTRIES = 1 << 17
_MOST_POINTS = 4000


class Probe:
    """The points at which forms of r are compared: its sample points, and one between each two neighbours.

    Of more than 4,000 sample points that many are taken, evenly, and the support points.

    Attributes
    ----------
    z : (K,)
    matrix : (K, m), takes support values to r(z)
    """

    def __init__(self, r: Approximant) -> None:
        if not isinstance(r, Approximant):
            raise InputError(f"r must be a pqraaa.Approximant, a fit in one variable, got {type(r).__name__}")
        domain = find_domain(r.sample_points, r.report.omitted_points, swept=r.report.n_solves > 0)
        samples = np.sort(r.sample_points)
        samples = np.union1d(samples[np.linspace(0, len(samples) - 1, _MOST_POINTS).astype(int)], r.support_points)
        z = np.concatenate([samples, domain.between(min(len(domain.stretches), _MOST_POINTS))])
        matrix = barycentric_matrix(z, r.support_points, r.weights)
        finite = np.isfinite(matrix.sum(axis=1))
        self.z, self.matrix = z[finite], matrix[finite]
        self._n_samples = int(finite[: len(samples)].sum())
        self._r = r

    def deviation(self, form: Callable[[slice], Array]) -> tuple[float, bool]:
        """Return the largest |form - r| / scale, and whether that is within the fit's tolerance in every column.

        `form` gives some columns at `z`. The scale is a column's largest |r| on the sample points, or |r| itself
        where that is larger, as it is next to a pole.
        """
        values = self._r._flat
        tolerance = Tolerance(self._r.report.rtol, self._r.report.atol)
        error, within = 0.0, True
        step = max(64, _BLOCK_ENTRIES // len(self.z))
        for start in range(0, values.shape[1], step):
            columns = slice(start, start + step)
            with np.errstate(all="ignore"):
                exact = combine(self.matrix, np.ascontiguousarray(values[:, columns]))
                size = np.abs(exact)
                scale = size[: self._n_samples].max(axis=0, initial=TINY)
                errors = (np.abs(form(columns) - exact) / np.maximum(size, scale, out=size)).max(axis=0)
            errors[np.isnan(errors)] = np.inf
            error, within = max(error, float(errors.max())), within and bool((errors <= tolerance.limit(scale)).all())
        return error, within
