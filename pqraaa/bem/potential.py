"""The integrals of powers of r over a triangle, alone and times a linear function, in closed form.

Those of r**(n - 1) follow from that of 1 / r (Wilton et al., 1984) by a recurrence, and the divergence theorem turns
the linear part into integrals along the edges. Term n is the kernel with r**n in the place of exp(i kappa r), and
without its 4 pi: r**(n - 1) for the single layer, and (1 - n) h r**(n - 3) for the double layer.
"""

from math import atan2, log, pi

import numpy as np

from pqraaa.bem.geometry import Point, point_in, squared_distance
from pqraaa.core.types import Array
from pqraaa.kernels.formula import formula, larger, sqrt, where
from pqraaa.kernels.jit import inner_kernel

MAX_POWERS = 20
# A row of `edges` is a corner, the unit vector to the next corner anticlockwise, and the distance to it. Then come
# the point's offset from the edge, and the integrals of r**(n - 1) along it.
_LENGTH, _OFFSET, _LINES = 6, 7, 8
_RECIPROCALS = 1 / np.maximum(np.arange(MAX_POWERS + 2), 1)

_Pair = tuple[float, float]


def edges_of(inner: Array) -> Array:
    """Return the table for a triangle (3, 3) that is anticlockwise in the plane z = 0."""
    along = np.roll(inner, -1, axis=0) - inner
    edges = np.zeros((3, _LINES + MAX_POWERS + 2))
    edges[:, :2], edges[:, _LENGTH] = inner[:, :2], np.hypot(along[:, 0], along[:, 1])
    edges[:, 3:5] = along[:, :2] / edges[:, _LENGTH, None]
    return edges


def edge(edges: Array, e: int) -> tuple[Point, Point, float]:
    """Return an edge's first corner, its direction and its length, within a formula."""
    return point_in(edges, e), (edges[e, 3], edges[e, 4], 0.0), edges[e, _LENGTH]


@formula
def _view(x: Point, edges: Array, e: int) -> tuple[_Pair, _Pair, float, float, _Pair]:
    """Look at an edge from x, and note its offset.

    Returns the distances r of its ends; their positions l along it, times r; the squared distance of its line; the
    exponential of its integral of 1 / r; and a complex number whose argument is its part of the solid angle.
    """
    (corner, (tx, ty, _), length), height = edge(edges, e), abs(x[2])
    dx, dy = corner[0] - x[0], corner[1] - x[1]
    offset, start = dx * ty - dy * tx, dx * tx + dy * ty
    stop, squared = start + length, larger(offset * offset + height * height, 1e-60)
    r0, r1 = (sqrt(squared_distance(end, x)) for end in (corner, point_in(edges, where(e < 2, e + 1, 0))))
    # r + l cancels for negative l; there it equals squared / (r - l).
    lower, upper = (where(at > 0, r + at, squared / (r - at + 1e-30)) for r, at in ((r0, start), (r1, stop)))
    a, b, c, d = squared + height * r1, offset * stop, squared + height * r0, offset * start
    edges[e, _OFFSET], edges[e, _LINES + 1] = offset, length
    return (r0, r1), (start * r0, stop * r1), squared, upper / lower, (a * c + b * d, b * c - a * d)


@formula
def _along_edge(edges: Array, e: int, n: int, r: _Pair, ends: _Pair, squared: float, reciprocals: Array) -> _Pair:
    """Note the integral of r**(n - 1) along an edge from l r**(n - 1) at its ends, and return l r**n there."""
    edges[e, _LINES + n] = (ends[1] - ends[0] + (n - 1) * squared * edges[e, _LINES + n - 2]) * reciprocals[n]
    return ends[0] * r[0], ends[1] * r[1]


def _around(edges: Array, column: int, n: int) -> float:
    """Return the sum of the edges' integrals of r**(n - 1), each times this column of its row."""
    return edges[0, column] * edges[0, _LINES + n] + sum(edges[e, column] * edges[e, _LINES + n] for e in (1, 2))


@formula
def _whole_angle(edges: Array, angle: float) -> float:
    inside = (edges[0, _OFFSET] > 0) & (edges[1, _OFFSET] > 0) & (edges[2, _OFFSET] > 0)
    return where(inside & (angle < 0), angle + 2 * pi, angle)


@formula
def _term(
    x: Point, edges: Array, n: int, angle: float, last: _Pair, double: bool, reciprocals: Array, values: Array
) -> _Pair:
    """Write term n, given the single layer's two before it, and return those for the next."""
    height = x[2]
    inner = where(n > 0, (n - 1) * height * height * last[0], -abs(height) * angle)
    single = (_around(edges, _OFFSET, n) + inner) * reciprocals[n + 1]
    values[n] = where(double, where(n > 0, (1 - n) * height * last[0], where(height < 0, -angle, angle)), single)
    return last[1], single


@formula
def _linear_terms(x: Point, edges: Array, n: int, count: int, double: bool, reciprocals: Array, values: Array) -> None:
    """Write term n times either coordinate of the plane."""
    factor, power = where(double, (-x[2], n), (reciprocals[n + 1], n + 2))
    values[count + n] = x[0] * values[n] + factor * _around(edges, 4, power)
    values[2 * count + n] = x[1] * values[n] - factor * _around(edges, 3, power)


@inner_kernel
def potentials(x: Point, edges: Array, count: int, double: bool, values: Array) -> None:
    """Write the integrals of `count` terms at x; then, if `values` has room, those times x and those times y."""
    linear, turn = len(values) >= 3 * count, (1.0, 0.0)
    for e in range(3):
        r, ends, squared, ratio, part = _view(x, edges, e)
        turn = turn[0] * part[0] - turn[1] * part[1], turn[0] * part[1] + turn[1] * part[0]
        edges[e, _LINES] = log(ratio)
        for n in range(2, count + 2 * linear):
            ends = _along_edge(edges, e, n, r, ends, squared, _RECIPROCALS)
    angle, last = _whole_angle(edges, atan2(turn[1], turn[0])), (0.0, 0.0)
    for n in range(count):
        last = _term(x, edges, n, angle, last, double, _RECIPROCALS, values)
        if linear:
            _linear_terms(x, edges, n, count, double, _RECIPROCALS, values)
