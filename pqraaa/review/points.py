"""Which points to check. Each function also returns a phrase for everything that it leaves out."""

import numbers
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.domain import Circle, Domain, find_domain
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import sample_points
from pqraaa.sources.grids import MAX_POINTS

# Not one, since the middle of a symmetric grid is often the very point that its maker avoided, as for sin(z) / z.
_POINTS_PER_STRETCH = 2


def check_count(count: Any, name: str) -> None:
    if isinstance(count, bool) or not (isinstance(count, numbers.Integral) and 1 <= int(count) <= MAX_POINTS):
        raise InputError(f"{name}: expected a number from 1 to {MAX_POINTS:,}, got {count}")


def domain_of(result: Approximant) -> Domain:
    return find_domain(result.sample_points, result.report.omitted_points, swept=result.report.n_solves > 0)


def outline(result: Approximant) -> Array:
    """Points whose box holds the sampled range. A sweep's few solves miss the extremes of a circle."""
    z = result.sample_points
    if not (result.report.n_solves and isinstance(circle := (domain := domain_of(result)).curve, Circle)):
        return z
    extremes = circle.center + abs(z[0] - circle.center) * np.array([1, 1j, -1, -1j])
    angles, solved = circle.coordinate(extremes), circle.coordinate(z)
    closed = len(domain.stretches) == len(z)
    return np.append(z, extremes[closed | ((angles > solved.min()) & (angles < solved.max()))])


def points_between(result: Approximant, wanted: Any) -> tuple[Array, list[str]]:
    """The sample points, which give the scales, and then the new points: `wanted`, or so many, or the default."""
    if np.ndim(wanted):
        new, left_out = np.unique(sample_points(wanted, "points")), []
    else:
        if wanted is not None:
            check_count(wanted, "points")
        domain = domain_of(result)
        new = domain.between(wanted or min(_POINTS_PER_STRETCH * len(domain.stretches), MAX_POINTS))
        stretches = {"gap(s) in the grid": domain.gaps, "stretch(es) up to an omitted point": domain.holes}
        left_out = [
            f"{len(ends):,} {what}, the first from {ends[0, 0]:.10g} to {ends[0, 1]:.10g}"
            for what, ends in stretches.items()
            if len(ends)
        ]
    return np.concatenate([result.sample_points, new[~np.isin(new, result.sample_points)]]), left_out


def points_of_samples(result: Approximant, points: Array) -> tuple[Array, list[str]]:
    """The points of a source that has values at no others."""
    points = np.unique(points)
    omitted = np.isin(points, result.report.omitted_points)
    if omitted.all():
        raise InputError("the source has values only at points that the fit omitted")
    return points[~omitted], [f"{omitted.sum():,} point(s) that the fit omitted"] if omitted.any() else []
