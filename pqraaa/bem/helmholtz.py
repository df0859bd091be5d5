"""The near field of the Helmholtz boundary operators as a function of the wavenumber."""

from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from pqraaa.bem.assembly import Assembly
from pqraaa.bem.band import as_wavenumbers
from pqraaa.bem.columns import Columns
from pqraaa.bem.links import ConstantLinks, LinearLinks
from pqraaa.bem.mesh import Mesh
from pqraaa.bem.operators import Spaces, read_operators
from pqraaa.bem.orientation import require_oriented
from pqraaa.bem.pairs import NearField
from pqraaa.bem.read_ahead import ReadAhead
from pqraaa.bem.rules import triangle_rule
from pqraaa.bem.surface import Surface
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.kernels.jit import is_disabled
from pqraaa.layout import Block

MIN_RTOL = 1e-13
_PATTERN_BLOCK = 2**18


class HelmholtzSource:
    """The Galerkin near field of one or several boundary operators. A `FactoredSource`.

    The Green's function is exp(i kappa r) / (4 pi r), and signs and numbering are bempp-cl's. An entry sums the
    integrals over the near pairs of triangles. For one operator on constant elements, the columns are, for each
    triangle i in turn, (i, i), then (i, j) and (j, i) for the near triangles j > i in increasing order.

    Parameters
    ----------
    mesh
        The surface. All operators but the single layer need it consistently oriented, and outward unless it has
        `keep_normals`.
    radius
        Two triangles are near if they share a vertex, or if their centroids are at most this far apart.
    wavenumbers
        The grid of the fit, real or complex (Im kappa > 0 damps), shape (N,). It fixes the band: the source
        can be sampled wherever |kappa| is no larger and Im kappa no lower than on the grid.
    operator
        "single_layer", "double_layer", "adjoint_double_layer" or "hypersingular", or a list of them. Their matrices
        then stand one under the other, and the result gives each as `matrix(z, name)`.
    space
        "DP0", a constant on each triangle; "P1", a hat function for each of `mesh.vertices`, those on an open edge
        included; a pair (test, trial); or a dict of any of these by the operator's name.
    subtract_rule
        Give each entry less what `point_rule(mesh, subtract_rule)` makes of it, without coincident points. A sum over
        all other pairs of the rule's points then completes the whole operator.
    rtol
        The tolerance of the job, at least 1e-13. Each entry is computed to rtol / 5, relative to its largest
        magnitude on the grid before a rule is subtracted. Entries can cancel, so that scale is at least a thousandth of
        the integral of the kernel's modulus, except for the single layer on constant elements alone. Where double
        precision cannot give an entry so well, asking for it raises `InputError`.
    comm
        An mpi4py communicator. Construction is then collective: the ranks share the counting of the entries.
        No method is collective.
    max_entries
        A larger near field is refused. By default, one that would not fit in the memory of the ranks' machines.

    Attributes
    ----------
    blocks
        Where each operator's matrix stands. The plain single layer on constant elements has no name.
    """

    def __init__(
        self,
        mesh: Mesh,
        radius: float,
        wavenumbers: Array,
        *,
        operator: str | Sequence[str] = "single_layer",
        space: Spaces | Mapping[str, Spaces] = "DP0",
        subtract_rule: int | None = None,
        rtol: float = 1e-6,
        comm: Any = None,
        max_entries: int | None = None,
    ) -> None:
        grid = _checked(mesh, radius, wavenumbers, rtol)
        operators = read_operators(operator, space)
        rule = None if subtract_rule is None else triangle_rule(subtract_rule, "subtract_rule")
        if any(one.derivatives for one in operators):
            require_oriented(mesh, continuous=any(one.name == "hypersingular" for one in operators))
        surface = Surface(mesh)
        near = NearField(surface, float(radius))
        spaces = {name for one in operators for name in (one.test, one.trial)}
        self._links: ConstantLinks | LinearLinks = ConstantLinks(near)
        if "P1" in spaces:
            self._links = LinearLinks(near, mesh.vertices, surface.triangles, "DP0" in spaces)
        self._columns = Columns(self._links, operators, comm, max_entries)
        self._assembly = Assembly(surface, float(radius), grid, operators, float(rtol), rule)
        self._ahead = ReadAhead(self._columns.batch_size, self.n_columns)

        sizes = {"DP0": len(mesh.triangles), "P1": len(mesh.vertices)}
        self._first_rows = np.cumsum([0, *(sizes[one.test] for one in operators)])
        self._shape = int(self._first_rows[-1]), max(sizes[one.trial] for one in operators)
        self._names = [one.name for one in operators]
        self.blocks = {
            one.name: Block(int(first), sizes[one.test], sizes[one.trial])
            for one, first in zip(operators, self._first_rows, strict=False)
            if (operator, space) != ("single_layer", "DP0")
        }

    @property
    def n_columns(self) -> int:
        """The number of entries in the near field."""
        return self._columns.n_columns

    @property
    def accuracy(self) -> float:
        """The entries' own relative error, which the fit leaves room for."""
        return self._assembly.accuracy

    @property
    def pattern(self) -> tuple[Array, Array, tuple[int, int]]:
        """`pattern_of` all columns. It is built anew at each use."""
        return self.pattern_of(range(self.n_columns))

    def pattern_of(self, columns: range) -> tuple[Array, Array, tuple[int, int]]:
        """Return the matrix row and column of these columns, and the shape of the matrix."""
        found = np.empty((2, len(columns)), np.int32 if max(self._shape) < 2**31 else np.int64)
        for start in range(0, len(columns), _PATTERN_BLOCK):
            block = slice(start, start + _PATTERN_BLOCK)
            for run, at in self._columns.locate(self._indices(columns[block]), with_terms=False):
                row, col = at.entries(self._links.index)
                found[:, block][:, run] = row + self._first_rows[at.operator], col
        return found[0], found[1], self._shape

    def cost(self, columns: Array) -> Array:
        """Return a rough relative time for each column, from how close its triangles are."""
        costs = np.ones(len(self._indices(columns)))
        # For linear elements it is about even: a far entry sums more pairs of triangles, but cheaper ones.
        if isinstance(self._links, ConstantLinks):
            for run, at in self._columns.locate(self._indices(columns), with_terms=False):
                costs[run] = self._assembly.cost(at)
        return costs

    def expect(self, columns: range) -> None:
        """Note that no later column will be asked for, so that none is computed ahead."""
        self._ahead.stop = min(columns.stop, self.n_columns)

    def factors(self, z: Array) -> Array:
        """Return the Chebyshev coefficients of exp(i z r) over the range of r, shape (len(z), p)."""
        return self._assembly.band.factors(z)

    def coefficients(self, columns: Array) -> Array:
        """Return the entries with each Chebyshev polynomial for exp(i z r): real, shape (p, len(columns))."""
        columns = self._indices(columns)
        if len(columns) and (np.diff(columns) == 1).all():
            return self._ahead.get(range(columns[0], columns[-1] + 1), self._moments).T
        return self._moments(columns).T

    def sample(self, z: Array, columns: Array) -> Array:
        """Return the entries at the wavenumbers `z`, shape (len(z), len(columns))."""
        factors, coefficients = self.factors(z), self.coefficients(columns)
        values = np.empty((len(factors), coefficients.shape[1]), complex)
        values.real, values.imag = factors.real @ coefficients, factors.imag @ coefficients
        return values

    def _moments(self, columns: Array) -> Array:
        moments = np.empty((len(columns), self._assembly.band.n_terms))
        for run, at in self._columns.locate(columns, with_terms=True):
            moments[run], errors = self._assembly.moments(at)
            missed = np.flatnonzero(~(errors <= self.accuracy))
            if len(missed):
                k = missed[0]
                row, col = at.entries(self._links.index)
                entry = f"triangles {row[k]} and {col[k]}"
                if isinstance(self._links, LinearLinks):
                    entry = f"row {row[k]} and column {col[k]} of the {self._names[at.operator[k]]} matrix"
                raise InputError(
                    f"rtol: double precision cannot give the entry of {entry} to {self.accuracy:g}, a fifth of rtol; "
                    f"its estimated relative error is {errors[k]:.1e}. Either one of its triangles is nearly "
                    "degenerate, or damping or oscillation leaves almost nothing of the entry over the whole band. "
                    "Raise rtol, reduce the radius, or add a wavenumber nearer to 0"
                )
        return moments

    def _indices(self, columns: Array | range) -> Array:
        if isinstance(columns, range):
            columns = np.arange(columns.start, columns.stop, columns.step)
        columns = np.asarray(columns)
        if columns.ndim != 1 or (len(columns) and columns.dtype.kind not in "iu"):
            raise InputError(f"columns: expected a vector of integers, got {columns.dtype}, shape {columns.shape}")
        outside = (columns < 0) | (columns >= self.n_columns)
        if outside.any():
            raise InputError(f"columns: expected 0 to {self.n_columns - 1}, got {columns[outside][0]}")
        return columns.astype(np.int64)


def _checked(mesh: Mesh, radius: float, wavenumbers: Array, rtol: float) -> Array:
    """Return the wavenumbers as a vector, or raise `InputError` about an argument."""
    if is_disabled():
        raise InputError("the Helmholtz source runs only as compiled code, but NUMBA_DISABLE_JIT is set; unset it")
    if not isinstance(mesh, Mesh):
        raise InputError(f"mesh: expected a pqraaa.bem.Mesh, got {type(mesh).__name__}")
    if not (_is_number(radius) and radius >= 0):
        raise InputError(f"radius: expected a finite number, 0 or more, got {radius!r}")
    if not (_is_number(rtol) and MIN_RTOL <= rtol < 1):
        raise InputError(f"rtol: the Helmholtz source needs {MIN_RTOL:g} <= rtol < 1, got {rtol!r}")
    grid = as_wavenumbers(wavenumbers, "wavenumbers")
    if len(grid) == 0:
        raise InputError("wavenumbers: expected at least one, got none")
    return grid


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def compile_kernels() -> None:
    """Compile every kernel of the near field, and so put it in the cache on disk."""
    # Two triangles across a thin gap need the closed form, too.
    vertices = np.concatenate([np.eye(3), np.eye(3) + 1e-6])
    source = HelmholtzSource(Mesh(vertices, np.arange(6).reshape(2, 3)), 1.0, np.ones(1), subtract_rule=1, rtol=1e-3)
    source.coefficients(np.arange(source.n_columns))
