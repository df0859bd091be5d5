"""The result of a fit: a rational function with values in arrays, in barycentric form."""

import numbers
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.barycentric import combine, evaluate
from pqraaa.core.poles import checked_zeros, residue_matrix
from pqraaa.core.report import Report
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels, column_numbers
from pqraaa.layout import Layout, Pattern
from pqraaa.options import as_double, as_numbers
from pqraaa.parallel.team import Team


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Approximant:
    """r(z) = sum_v w_v f_v / (z - s_v) / sum_v w_v / (z - s_v), made by `fit`, `fit_source` or `load`.

    Attributes
    ----------
    support_points : (m,)
    support_values : (m, *shape)
    weights : (m,), none of them zero
    sample_points : (N,), the points that were fitted, without repeated and omitted ones
    report : see `Report`
    """

    support_points: Array
    support_values: Array
    weights: Array
    sample_points: Array
    report: Report
    _layout: Layout = field(repr=False)

    @property
    def n_terms(self) -> int:
        """The number of support points m; the degree is m - 1."""
        return len(self.weights)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one value, as held by this process."""
        return self._layout.shape

    @property
    def columns(self) -> range | Array:
        """The numbers of the columns held by this process; a range unless `load` was given a list."""
        return self._layout.columns

    @property
    def pattern(self) -> Pattern | None:
        """`(row, col, shape)` of the columns held here, where they are entries of a sparse matrix."""
        return self._layout.pattern

    @property
    def labels(self) -> Labels:
        """The names and units of the points, and of the columns held here."""
        return self._layout.labels

    @property
    def blocks(self) -> tuple[str, ...]:
        """The names that `matrix` takes, where the result holds several matrices."""
        return tuple(self._layout.blocks)

    def __call__(self, z: ArrayLike) -> Array:
        """Return the values, shape `np.shape(z) + shape`."""
        return self.derivative(z, order=0)

    def derivative(self, z: ArrayLike, order: int = 1) -> Array:
        """Return the derivative of that order, shape `np.shape(z) + shape`."""
        if not isinstance(order, numbers.Integral) or not 0 <= order <= 170:  # 171! overflows
            raise InputError(f"order must be an integer from 0 to 170, got {order!r}")
        points = as_double(as_numbers("z", z))
        values = evaluate(points.ravel(), self.support_points, self.weights, self._flat, order)
        return values.reshape(points.shape + self.shape)

    def poles(self) -> Array:
        """Return the finite poles, which all columns share: at most m - 1 complex numbers.

        Each is checked against the denominator. Those that only rounding has brought in from infinity are left out.
        """
        return checked_zeros(self.support_points, self.weights, "poles")

    def residues(self) -> Array:
        """Return the residues at `poles()`, taken as simple: shape `(len(poles), *shape)`."""
        matrix = residue_matrix(self.poles(), self.support_points, self.weights)
        return combine(matrix, self._flat).reshape(len(matrix), *self.shape)

    def roots(self, column: int | str | tuple[int, ...] | None = None) -> Array:
        """Return the finite zeros of one column: a number in `columns`, a name, or an index into `shape`.

        `column` may be left out where there is only one. A column that is zero everywhere has none.
        """
        return checked_zeros(self.support_points, self.weights * self._flat[:, self._position(column)], "roots")

    def matrix(self, z: complex, name: str | None = None) -> Any:
        """Return the value at one point as a `scipy.sparse.csr_array`, with the entries held here.

        `name` picks one of `blocks`. Without it they all come, one under the other.
        """
        from scipy.sparse import csr_array

        if np.ndim(z):
            raise InputError(f"z must be one point, got shape {np.shape(z)}")
        if name is not None:
            return self._block(name).matrix(z)
        pattern = self._layout.matrix_pattern()
        if pattern is None:
            shape = self._layout.whole_shape
            raise InputError(f"matrix(z) needs a pattern or values that are matrices, but a value has shape {shape}")
        return csr_array((self(z).ravel(), (pattern.row, pattern.col)), shape=pattern.shape)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write one HDF5 file, which appears only once it is complete. Collective if the fit was."""
        team = Team(self._layout.comm)
        with team.private():
            self._write(Path(path), team, overwrite)

    def __repr__(self) -> str:
        return (
            f"<pqraaa.Approximant: {self.n_terms} terms, shape {self.shape}, "
            f"error {self.report.error:.1e}{'' if self.report.converged else ', not converged'}>"
        )

    def _write(self, path: Path, team: Team, overwrite: bool) -> None:
        from pqraaa.storage.approximant_file import write_fields

        write_fields(vars(self), path, team, overwrite)

    @property
    def _flat(self) -> Array:
        return self.support_values.reshape(self.n_terms, len(self.columns))

    def _block(self, name: str) -> "Approximant":
        """Return the columns held here of one named matrix."""
        at, layout = self._layout.of_block(name)
        return replace(self, support_values=self._flat.take(at, axis=1), _layout=layout)

    def _position(self, column: int | str | tuple[int, ...] | None) -> int:
        if isinstance(column, str):
            (column,) = column_numbers(column, self.labels.names, self.columns, "column")
        if column is None and len(self.columns) == 1:
            return 0
        if isinstance(column, tuple) and len(column) == len(self.shape):
            if all(isinstance(i, numbers.Integral) and 0 <= i < n for i, n in zip(column, self.shape, strict=True)):
                return int(np.ravel_multi_index(column, self.shape))
        elif isinstance(column, numbers.Integral) and int(column) in self.columns:
            columns = self.columns
            return columns.index(int(column)) if isinstance(columns, range) else int(np.argmax(columns == column))
        raise InputError(f"column must be in {self.columns} or an index into shape {self.shape}, got {column!r}")


def read_approximant(file: Any, columns: Any = None) -> Approximant:
    """Read the chosen columns of an open result file, and no others."""
    from pqraaa.storage.approximant_file import read_fields

    return Approximant(**read_fields(file, columns))
