"""Compiled geometry in three dimensions. Points are tuples, which stay in registers."""

from typing import Any

from pqraaa.core.types import Array
from pqraaa.kernels.formula import formula, larger, sqrt, where
from pqraaa.kernels.jit import inner_kernel

Point = tuple[float, float, float]
Triangle = tuple[Point, Point, Point]
Quadrilateral = tuple[Point, Point, Point, Point]


def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def times(a: Point, factor: float) -> Point:
    return a[0] * factor, a[1] * factor, a[2] * factor


def between(a: Any, b: Any, t: float) -> Any:
    """Return a + t (b - a), for tuples of any length."""
    return tuple(start + t * (end - start) for start, end in zip(a, b, strict=True))


def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def squared_distance(a: Point, b: Point) -> float:
    difference = minus(a, b)
    return dot(difference, difference)


def point_in(rows: Array, index: int) -> Point:
    return rows[index, 0], rows[index, 1], rows[index, 2]


def _nearest_on_segment(a: Point, b: Point) -> Point:
    """Return the point of the segment that is nearest to the origin."""
    along = minus(a, b)
    t = larger(dot(a, along) / (dot(along, along) + 1e-300), 0.0)
    return between(a, b, where(t < 1, t, 1.0))


def _nearest_on_triangle(a: Point, b: Point, c: Point, on_ab: Point, on_ac: Point) -> Point:
    """Return the point nearest to the origin, given those on two edges, and that it is not inside the edge bc."""
    normal = cross(minus(b, a), minus(c, a))
    inside = (dot(cross(a, b), normal) > 0) & (dot(cross(b, c), normal) > 0) & (dot(cross(c, a), normal) > 0)
    on_edge = where(dot(on_ab, on_ab) <= dot(on_ac, on_ac), on_ab, on_ac)
    return where(inside, times(normal, dot(a, normal) / dot(normal, normal)), on_edge)


@formula
def _closer(new: Point, old: Triangle) -> tuple[Point, Triangle]:
    """Return the point nearest to the origin on the three triangles of `new` and two of `old`, and that triangle."""
    on_edges = [_nearest_on_segment(new, corner) for corner in old]
    best, *others = (
        (_nearest_on_triangle(new, old[i], old[j], on_edges[i], on_edges[j]), (new, old[i], old[j]))
        for i, j in ((0, 1), (0, 2), (1, 2))
    )
    for other in others:
        best = where(dot(other[0], other[0]) < dot(best[0], best[0]), other, best)
    return best


@formula
def _between_centres(s: Quadrilateral, t: Quadrilateral) -> tuple[Point, float]:
    """Return the vector from a point inside one hull to one inside the other, and its length.

    The point is the centroid, if the first and third corners make the hull a triangle.
    """
    apart = minus(*(between(between(a, c, 0.5), between(b, d, 0.5), 2 / 3) for a, b, c, d in (s, t)))
    return apart, sqrt(dot(apart, apart))


def _lowest(corners: Quadrilateral, direction: Point) -> Point:
    a, b, c, d = ((dot(corner, direction), corner) for corner in corners)
    a, c = where(a[0] <= b[0], a, b), where(c[0] <= d[0], c, d)
    return where(a[0] <= c[0], a[1], c[1])


@formula
def _slab(s: Quadrilateral, t: Quadrilateral, normal: Point, widest: float) -> tuple[Point, float, bool]:
    """Return the lowest difference of two corners along `normal`, the widest slab yet, and whether that will do."""
    lowest, length = minus(_lowest(s, normal), _lowest(t, times(normal, -1.0))), sqrt(dot(normal, normal))
    widest = larger(dot(lowest, normal) / length, widest)
    return lowest, widest, widest >= 0.97 * length


@inner_kernel
def gap(s: Quadrilateral, t: Quadrilateral) -> tuple[float, float]:
    """Return a lower bound on the distance of two convex hulls, as a rule within 3%, and the distance of their centres.

    This is the iteration of Gilbert, Johnson and Keerthi. The bound is the width of a slab that separates
    the hulls, so it holds however early or inexactly the iteration ends.
    """
    nearest, apart = _between_centres(s, t)
    corners, bound = (nearest, nearest, nearest), 0.0
    for _ in range(10):
        new, bound, enough = _slab(s, t, nearest, bound)
        if enough:
            break
        nearest, corners = _closer(new, corners)
    return bound, apart
