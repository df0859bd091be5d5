"""Powers of r over two triangles in any position: the inner integral in closed form, the outer adaptive.

The integrals of r**(n - 1) over a triangle follow from those of 1 / r (Wilton et al., 1984) by a
recurrence. They are continuous everywhere, and rough only near the triangle's edges and across its plane.
The outer triangle is swept by parallel lines, and both the sweep and each line are cut at those places.
"""

from math import atan2, log, pi, sqrt

import numpy as np

from pqraaa.bem.gauss import gauss_rule
from pqraaa.bem.geometry import (
    Point,
    between,
    cross,
    dot,
    inner_kernel,
    minus,
    outer_kernel,
    point_in,
    squared_distance,
)
from pqraaa.core.types import Array

MAX_POWERS = 20
_ORDER = 20
_NODES, _WEIGHTS = gauss_rule(_ORDER)
# These give the two highest Legendre coefficients of the integrand, from which the error is judged.
_TAIL = np.polynomial.legendre.legvander(2 * _NODES - 1, _ORDER - 1).T[-2:] * _WEIGHTS
_RECIPROCALS = 1 / np.arange(1.0, MAX_POWERS + 3)
_MAX_PANELS = 96


@inner_kernel
def _add_potentials(x: Point, edges: Array, weight: float, sums: Array) -> float:
    """Add `weight` times the integral of r**(n - 1) over the triangle to sums[n]; return that of 1 / r.

    The triangle lies in the plane z = 0. A row of `edges` is a corner, the unit vector to the next corner
    anticlockwise, and the distance to it; the rest of the row is scratch.
    """
    height = abs(x[2])
    turn, inside = 1.0 + 0.0j, True
    odd = even = 0.0
    for e in range(3):
        edges[e, 7] = sqrt(squared_distance(point_in(edges, e), x))
    for e in range(3):
        dx, dy = edges[e, 0] - x[0], edges[e, 1] - x[1]
        offset = dx * edges[e, 4] - dy * edges[e, 3]
        start = dx * edges[e, 3] + dy * edges[e, 4]
        stop = start + edges[e, 6]
        r0, r1 = edges[e, 7], edges[(e + 1) % 3, 7]
        squared = max(offset**2 + height**2, 1e-60)
        # r + l cancels for negative l; there it equals squared / (r - l).
        upper = r1 + stop if stop > 0 else squared / (r1 - stop + 1e-30)
        lower = r0 + start if start > 0 else squared / (r0 - start + 1e-30)
        turn *= complex(squared + height * r1, offset * stop) * complex(squared + height * r0, -offset * start)
        inside = inside and offset > 0
        # The integrals of r**(n - 1) along the edge, times its offset.
        before, line = offset * log(upper / lower), offset * edges[e, 6]
        odd, even = odd + before, even + line
        start, stop = offset * start * r0, offset * stop * r1
        for n in range(2, len(sums)):
            before, line = line, (stop - start + (n - 1) * squared * before) * _RECIPROCALS[n - 1]
            edges[e, 6 + n] = line
            start, stop = start * r0, stop * r1
    solid_angle = atan2(turn.imag, turn.real)
    if inside and solid_angle < 0:
        solid_angle += 2 * pi
    before, current = odd - height * solid_angle, even / 2
    potential = before
    sums[0] += weight * before
    sums[1] += weight * current
    for n in range(2, len(sums)):
        boundary = edges[0, 6 + n] + edges[1, 6 + n] + edges[2, 6 + n]
        before, current = current, (boundary + (n - 1) * height**2 * before) * _RECIPROCALS[n]
        sums[n] += weight * current
    return potential


@inner_kernel
def _cut(panels: Array, count: int, at: float) -> int:
    """Cut the panel that holds `at` in two, and return the new number of panels."""
    for k in range(count):
        if panels[k, 0] + 1e-9 < at < panels[k, 1] - 1e-9:
            panels[count, 0], panels[count, 1], panels[count, 2], panels[count, 3] = (
                at,
                panels[k, 1],
                0.0,
                1.0,
            )
            panels[k, 1] = at
            return count + 1
    return count


@inner_kernel
def _cut_where_rough(p: Point, q: Point, edges: Array, panels: Array, count: int) -> int:
    """Cut where the segment from p to q passes close to a corner or an edge, or crosses the plane."""
    along = minus(q, p)
    length2 = dot(along, along)
    close = 0.04 * length2
    for e in range(3):
        corner, tangent = point_in(edges, e), (edges[e, 3], edges[e, 4], 0.0)
        to_corner = minus(corner, p)
        at = dot(to_corner, along) / length2
        if squared_distance(between(p, q, at), corner) < close:
            count = _cut(panels, count, at)
        normal = cross(along, tangent)
        normal2 = dot(normal, normal)
        if normal2 > 1e-24 * length2 and dot(to_corner, normal) ** 2 < 0.04 * normal2**2:
            on_edge = dot(cross(to_corner, along), normal) / normal2
            if 0 <= on_edge <= edges[e, 6]:
                count = _cut(panels, count, dot(cross(to_corner, tangent), normal) / normal2)
    if p[2] * q[2] < 0 and abs(along[2]) > 1e-15:
        count = _cut(panels, count, -p[2] / along[2])
    return count


@inner_kernel
def _node(panels: Array, k: int, i: int) -> tuple[float, float]:
    """Return node i of panel k, and the Jacobian there.

    A panel is an interval between two cuts, and a range of t in [0, 1]. The map t**2 (3 - 2 t) crowds the
    nodes towards the cuts, and turns x log x there into t**3 log t.
    """
    length, width = panels[k, 1] - panels[k, 0], panels[k, 3] - panels[k, 2]
    t = panels[k, 2] + width * _NODES[i]
    return panels[k, 0] + length * t * t * (3 - 2 * t), 6 * t * (1 - t) * length * width


@inner_kernel
def _settle(panels: Array, count: int, tail: complex, allowed: float, part: Array, sums: Array) -> int:
    """Add the last panel's `part` to `sums` if its `tail` is small, else halve it. Return the new count."""
    k = count - 1
    length, width = panels[k, 1] - panels[k, 0], panels[k, 3] - panels[k, 2]
    if abs(tail) > allowed * max(length * width, 0.1) and width > 1e-12:
        middle = panels[k, 2] + width / 2
        panels[count, 0], panels[count, 1] = panels[k, 0], panels[k, 1]
        panels[count, 2], panels[count, 3] = middle, panels[k, 3]
        panels[k, 3] = middle
        count += 1
    else:
        for n in range(len(sums)):
            sums[n] += part[n]
        count -= 1
    for n in range(len(part)):
        part[n] = 0.0
    return count


@inner_kernel
def _mean_on_line(p: Point, q: Point, edges: Array, tolerance: float, panels: Array, part: Array, sums: Array) -> None:
    """Set `sums` to the mean of the potentials on the segment from p to q."""
    for n in range(len(sums)):
        sums[n] = 0.0
    panels[0, 0], panels[0, 1], panels[0, 2], panels[0, 3] = 0.0, 1.0, 0.0, 1.0
    count = _cut_where_rough(p, q, edges, panels, np.int64(1))
    while count:
        tail, mean = 0.0j, 0.0
        for i in range(_ORDER):
            at, jacobian = _node(panels, count - 1, i)
            value = _add_potentials(between(p, q, at), edges, jacobian * _WEIGHTS[i], part)
            tail += value * jacobian * complex(_TAIL[0, i], _TAIL[1, i])
            mean += abs(value) * _WEIGHTS[i]
        count = _settle(panels, count, tail, tolerance * mean, part, sums)


@outer_kernel
def _mean_on_triangle(
    outer: Array, edges: Array, tolerance: float, panels: Array, line_panels: Array, scratch: Array
) -> None:
    """Set scratch[0] to the mean of the potentials on `outer`, swept by lines parallel to its last edge."""
    sums, part, line, line_part = scratch[0], scratch[1], scratch[2], scratch[3]
    count = np.int64(1)
    a, b, c = point_in(outer, count - 1), point_in(outer, count), point_in(outer, count + 1)
    panels[0, 1] = panels[0, 3] = 1.0
    for end in (b, c):
        count = _cut_where_rough(a, end, edges, panels, count)
    across = cross(minus(c, b), cross(minus(b, a), minus(c, b)))
    for e in range(3):
        count = _cut(panels, count, dot(minus(point_in(edges, e), a), across) / dot(minus(b, a), across))
    while count:
        tail, mean = 0.0j, 0.0
        for i in range(_ORDER):
            at, jacobian = _node(panels, count - 1, i)
            p, q = between(a, b, at), between(a, c, at)
            _mean_on_line(p, q, edges, tolerance, line_panels, line_part, line)
            for n in range(len(sums)):
                part[n] += 2 * at * jacobian * _WEIGHTS[i] * line[n]
            tail += 2 * at * jacobian * line[0] * complex(_TAIL[0, i], _TAIL[1, i])
            mean += abs(line[0]) * _WEIGHTS[i]
        count = _settle(panels, count, tail, tolerance * mean, part, sums)


def mean_potentials(outer: Array, inner: Array, n_powers: int, tolerance: float) -> Array:
    """Return the mean over `outer` of the integral of r**(n - 1) over `inner`, for n below `n_powers`.

    Parameters
    ----------
    outer, inner
        Corners, shape (3, 3), with no two more than 1 apart. `inner` is anticlockwise in the plane z = 0.
    n_powers
        From 2 to MAX_POWERS.
    tolerance
        Relative to the result for 1 / r.
    """
    along = np.roll(inner, -1, axis=0) - inner
    edges = np.zeros((3, 6 + MAX_POWERS))
    edges[:, :2], edges[:, 6] = inner[:, :2], np.hypot(along[:, 0], along[:, 1])
    edges[:, 3:5] = along[:, :2] / edges[:, 6:7]
    panels, line_panels = np.zeros((2, _MAX_PANELS, 4))
    scratch = np.zeros((4, n_powers))
    _mean_on_triangle(outer, edges, tolerance, panels, line_panels, scratch)
    return scratch[0]
