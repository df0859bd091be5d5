"""What `fit_model` takes as samples: an array, a source, or an approximant."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.domain import find_domain
from pqraaa.core.types import Array
from pqraaa.engine.partition import partition
from pqraaa.engine.pattern import local_pattern
from pqraaa.engine.sampler import ArraySampler, Sampler
from pqraaa.errors import InputError
from pqraaa.layout import Layout, stacked_shape
from pqraaa.options import as_numbers, sample_points
from pqraaa.parallel.team import Team
from pqraaa.sources.checks import source_labels, source_shape

_FEWEST_POINTS = 300
_ACROSS_PEAK = np.array([-3.0, -1.0, -0.3, 0.3, 1.0, 3.0])  # in half widths
_NARROWEST_PEAK = 0.01  # of a stretch


@dataclass(frozen=True, eq=False)
class Given:
    """The samples of this rank's columns. `accuracy` is their relative error, if that is known."""

    sampler: Sampler
    layout: Layout
    accuracy: float | None = None


def given_samples(z: Any, values: Any, team: Team, comm: Any) -> Given:
    """Check the first two arguments of `fit_model`. Collective."""
    with team.together():
        if values is None:
            if not (isinstance(z, Approximant) or hasattr(z, "points")):
                raise InputError("values must be given, unless s is an Approximant or a source with points of its own")
            z, values = None if isinstance(z, Approximant) else z.points, z
    if z is None and isinstance(values, Approximant):
        z = team.decide(lambda: dense_points(values))
    with team.together():
        points = sample_points(z, "s")
    team.require_same(s=points)
    if isinstance(values, Approximant):
        return _of_approximant(points, values, team, comm)
    return (
        _of_source(points, values, team, comm) if hasattr(values, "sample") else _of_array(points, values, team, comm)
    )


def dense_points(r: Approximant) -> Array:
    """Return points that pin `r` down: a sweep's own are hardly more than its terms."""
    z = r.sample_points
    domain = find_domain(z, r.report.omitted_points, swept=r.report.n_solves > 0)
    stretches, fractions = domain.near(r.poles(), _ACROSS_PEAK, _NARROWEST_PEAK)
    between = domain.between(max(max(_FEWEST_POINTS, 8 * r.n_terms) - len(z), 0))
    return np.unique(np.concatenate([z, between, domain.along(domain.stretches[stretches], fractions)]))


class _Evaluated:
    """An approximant as a source of the columns that it holds, counted from `first`."""

    def __init__(self, r: Approximant, first: int) -> None:
        self._r, self._first = r, first

    def sample(self, z: Array, columns: Array) -> Array:
        r = self._r
        return combine(barycentric_matrix(z, r.support_points, r.weights), r._flat[:, columns - self._first])


def _of_approximant(z: Array, r: Approximant, team: Team, comm: Any) -> Given:
    layout = _stacked(r.shape, team, comm)
    whole = r._layout.whole_shape
    if math.prod(layout.whole_shape) > math.prod(whole):
        raise InputError("with comm, each rank must hold its own columns of the Approximant: see load's columns")
    in_place = isinstance(r.columns, range) and r.columns == layout.columns
    if team.reduce_all(in_place, min) and math.prod(layout.whole_shape) == math.prod(whole):
        layout = replace(layout, whole_shape=whole, shape=whole if team.size == 1 else r.shape)
    layout = replace(layout, pattern=r.pattern, labels=r.labels)
    accuracy = min(max(r.report.rtol, r.report.error), 0.5)
    return Given(Sampler(_Evaluated(r, layout.columns[0] if len(layout.columns) else 0), z), layout, accuracy)


def _of_source(z: Array, source: Any, team: Team, comm: Any) -> Given:
    with team.together():
        whole = source_shape(source)
    team.require_same(source=whole)
    ends = team.decide(lambda: partition(source, team.size, []))
    columns, n = range(*ends[team.rank : team.rank + 2]), math.prod(whole)
    with team.together() as pulse:
        layout = Layout(
            columns=columns, shape=whole if team.size == 1 else (len(columns),), whole_shape=whole, comm=comm,
            pattern=local_pattern(source, columns, None, pulse), labels=source_labels(source, n).of_columns(columns),
        )  # fmt: skip
        if hasattr(source, "expect"):
            source.expect(columns)
    return Given(Sampler(source, z), layout)


def _of_array(z: Array, values: Any, team: Team, comm: Any) -> Given:
    with team.together():
        values = as_numbers("values", values)
        if values.shape[:1] != z.shape:
            raise InputError(f"values must have shape ({len(z)}, ...), one row for each point of s, got {values.shape}")
    layout = _stacked(values.shape[1:], team, comm)
    first = layout.columns[0] if len(layout.columns) else 0
    return Given(ArraySampler(values.reshape(len(z), len(layout.columns)), z, first), layout)


def _stacked(shape: tuple[int, ...], team: Team, comm: Any) -> Layout:
    """The layout in which each rank's values follow those of the rank before."""
    shapes = team.gather_all(shape)
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    if not ends[-1]:
        raise InputError(f"values must have at least one column, but a value has shape {shape}")
    columns = range(*ends[team.rank : team.rank + 2])
    return Layout(columns=columns, shape=shape, whole_shape=stacked_shape(shapes), comm=comm)
