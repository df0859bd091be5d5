"""What a result is compared with: a source, a function of the points, or samples."""

from typing import Any

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_numbers, sample_points
from pqraaa.review.subject import HeldFit, Subject, positions
from pqraaa.sources.checks import source_shape
from pqraaa.sources.file_source import FileSource


def own_points(source: Any) -> Array | None:
    """Return the points of a source that has values at no others."""
    if _is_pair(source):
        return sample_points(source[0], "source[0]")
    return source.points if isinstance(source, FileSource) else None


def as_source(source: Any, fit: Subject, points: Array) -> Any:
    """Return a source that has the columns held by `fit`, at least at `points`. A function is called here."""
    if hasattr(source, "n_columns") or hasattr(source, "sample"):
        source_shape(source)
        if source.n_columns != fit.n_columns:
            raise InputError(f"the result has {fit.n_columns:,} columns, but the source has {source.n_columns:,}")
        return source
    if _is_pair(source):
        return _Samples(fit, sample_points(source[0], "source[0]"), source[1], "source[1]")
    if callable(source):
        return _Samples(fit, points, source(points.copy()), "source(z)")
    raise InputError(
        "source must have n_columns and sample(z, columns), or be a function of the points, or a pair (z, values), "
        f"got {type(source).__name__}; pqraaa.load_source gives that of a config"
    )


def _is_pair(source: Any) -> bool:
    return isinstance(source, tuple | list) and len(source) == 2


class _Samples:
    """Values in memory: those of all columns, or of the ones that `fit` holds."""

    def __init__(self, fit: Subject, z: Array, values: Any, name: str) -> None:
        values, self.n_columns = as_numbers(name, values), fit.n_columns
        whole = [fit.head._layout.whole_shape, (fit.n_columns,)]
        part = [fit.head.shape, (len(fit.columns),)] if isinstance(fit, HeldFit) else []
        # A list of all columns in another order has both sizes, and then the values are in the source's order.
        self._held = range(fit.n_columns) if values.shape[1:] in whole else fit.columns
        if values.shape[:1] != z.shape or values.shape[1:] not in whole + part:
            shapes = " or ".join(dict.fromkeys(str((len(z), *shape)) for shape in whole[:1] + part[:1]))
            raise InputError(f"{name} must have shape {shapes}, one row for each point, got {values.shape}")
        if len(self._held):
            self._table = FileSource("source", z, values.reshape(len(z), len(self._held)), reading="")

    def sample(self, z: Array, columns: Array) -> Array:
        found = positions(columns, self._held)
        assert not isinstance(found, slice)
        return self._table.sample(z, found)
