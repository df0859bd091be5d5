"""What the pictures of poles and columns need, from a fit or from any other rational function."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import pqraaa
from pqraaa.approximant import Approximant
from pqraaa.core.domain import Domain, find_domain
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.options import as_numbers, sample_points
from pqraaa.review.points import domain_of
from pqraaa.review.subject import positions
from pqraaa.storage.container import open_result

_CHUNK_ENTRIES = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class Response:
    """A few columns of a rational function.

    Attributes
    ----------
    values : a function of points (K,) that returns (K, len(columns))
    labels : of these columns
    swept : whether the sample points are the few solves of a sweep
    """

    values: Callable[[Array], Array]
    columns: range | Array
    labels: Labels
    sample_points: Array
    domain: Domain
    poles: Array
    support_points: Array = field(default_factory=lambda: np.empty(0))
    spurious_poles: Array = field(default_factory=lambda: np.empty(0))
    swept: bool = False


def response_of_fit(r: Approximant) -> Response:
    return Response(
        values=r,
        columns=r.columns,
        labels=r.labels,
        sample_points=r.sample_points,
        domain=domain_of(r),
        poles=r.poles(),
        support_points=r.support_points,
        spurious_poles=r.report.spurious_poles,
        swept=r.report.n_solves > 0,
    )


class HeldFunction:
    """A callable with `labels`, `sample_points` and an array `poles`, such as a model.

    If it has `columns` too, those are the numbers of the ones that it holds.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self.columns = getattr(function, "columns", range(np.size(function(function.sample_points[0]))))
        self.n_columns = 1 + int(np.max(self.columns, initial=-1))

    def names(self) -> tuple[str, ...]:
        return self._function.labels.names

    def response(self, columns: Array) -> Response:
        function, width, at = self._function, len(self.columns), positions(columns, self.columns)
        assert not isinstance(at, slice)

        def values(z: Array) -> Array:
            chunks = np.array_split(z, 1 + len(z) * width // _CHUNK_ENTRIES)
            return np.concatenate([function(chunk).reshape(len(chunk), width)[:, at] for chunk in chunks])

        z = np.unique(function.sample_points)
        return Response(
            values=values,
            columns=columns,
            labels=function.labels.of_columns(at),
            sample_points=z,
            domain=find_domain(z, z[:0]),
            poles=function.poles,
        )

    def samples(self, source: Any, columns: Array) -> tuple[Array, Array]:
        """Return the points and these columns of a pair (z, values), which has the columns that are held."""
        if not (isinstance(source, tuple | list) and len(source) == 2):
            raise InputError(f"source must be a pair (z, values) for a model, got {type(source).__name__}")
        z, values, width = sample_points(source[0], "source[0]"), as_numbers("source[1]", source[1]), len(self.columns)
        if values.shape[:1] != z.shape or values.size != len(z) * width:
            raise InputError(f"source[1] must have {width:,} values for each point, got shape {values.shape}")
        return z, values.reshape(len(z), width)[:, positions(columns, self.columns)]


def as_function(result: Any) -> HeldFunction | None:
    """Return the function that `result` is, or is the path of, unless that is a fit or has no poles to draw."""
    if isinstance(result, str | os.PathLike):
        with open_result(Path(result)) as file:
            is_model = str(file.attrs["kind"]) == "model"
        result = pqraaa.load(result) if is_model else None
    known = callable(result) and all(hasattr(result, name) for name in ("labels", "poles", "sample_points"))
    return HeldFunction(result) if known and not isinstance(result, Approximant) else None
