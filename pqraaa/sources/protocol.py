"""What `fit_source` asks of a source.

A source needs `n_columns` and `sample`. It may also have:

`shape`
    The shape of one value; its product is `n_columns`. Columns number its entries in C order.
`pattern`
    `(row, col, shape)`, where the columns are the entries of a sparse matrix.
`pattern_of(columns)`
    `(row, col, shape)` for a `range` of columns. Used in place of `pattern`, so that no rank holds it whole.
`blocks`
    A dict of `(first_row, n_rows, n_cols)` by name, where the pattern's matrix is several, one under the other.
`labels`
    A `pqraaa.Labels`: the names and units of all columns, and of the points.
`cost(columns)`
    The relative time that each of these columns takes. Ranks then get equal costs, not equal counts.
    It is asked for a few thousand columns spread over the source, and must be the same on every rank.
`block_columns`
    How many neighbouring columns the source likes to deliver in one call.
`accuracy`
    The samples' own error, relative to each column's scale. The fit leaves that much of `rtol` free, up to half.
`expect(columns)`
    Told the `range` of columns that this rank will ask for, before it does.
`factors(z)` and `coefficients(columns)`
    See `FactoredSource`.
"""

from typing import Protocol, runtime_checkable

from pqraaa.core.types import Array


class Source(Protocol):
    """Functions of one variable, numbered from 0, that can be sampled a few columns at a time."""

    @property
    def n_columns(self) -> int:
        """The number of functions."""

    def sample(self, z: Array, columns: Array) -> Array:
        """Return the values, shape `(len(z), len(columns))`.

        `z` holds distinct points and `columns` increasing integers, mostly but not always consecutive.
        `validate` and `refine` also ask for points between those of the grid.
        """


@runtime_checkable
class FactoredSource(Source, Protocol):
    """A source with `sample(z, columns) == factors(z) @ coefficients(columns)`.

    The fit then works on the factors, asks for each column's coefficients once and never forms F.
    """

    def factors(self, z: Array) -> Array:
        """Return the p functions that all columns share, shape `(len(z), p)`."""

    def coefficients(self, columns: Array) -> Array:
        """Return each column's multiple of the factors, shape `(p, len(columns))`, real or complex."""
