"""The mean of a triangle's potentials over another triangle in any position, by adaptive quadrature.

The potentials are bounded, and rough only near the inner triangle's edges and across its plane. The outer triangle
is swept by parallel lines, and both the sweep and each line are cut at those places.
"""

from typing import Any

import numpy as np

from pqraaa.bem.gauss import gauss_rule
from pqraaa.bem.geometry import Point, between, cross, dot, minus, point_in, squared_distance
from pqraaa.bem.potential import edge, edges_of, potentials
from pqraaa.core.types import Array
from pqraaa.kernels.formula import formula, larger, sqrt, where
from pqraaa.kernels.jit import inner_kernel, outer_kernel
from pqraaa.kernels.tiles import clear

_ORDER = 20
_NODES, _WEIGHTS = gauss_rule(_ORDER)
# Rows of a node, its weight, and the two highest Legendre polynomials there, from which the error is judged.
_RULE = np.stack([_NODES, _WEIGHTS, *np.polynomial.legendre.legvander(2 * _NODES - 1, _ORDER - 1).T[-2:]], axis=1)
_MAX_PANELS = 96
# The solid angle is the argument of a product, so its rounding does not shrink with it.
_ANGLE_NOISE = 3e-14
# It also jumps within a layer as thin as the gap, of which a panel's nodes see only the foot.
_STEEP = 0.1

_Segment = tuple[Point, Point]
_Tally = tuple[float, float, float]
"""A panel's two highest Legendre coefficients, and the mean of the modulus."""


@formula
def _rough_places(segment: _Segment, edges: Array, e: int) -> tuple[float, float, float]:
    """Return where the segment passes close to an edge's first corner, close to the edge, and through the plane.

    -1 stands for nowhere.
    """
    (p, q), (corner, tangent, length) = segment, edge(edges, e)
    along, to_corner = minus(q, p), minus(corner, p)
    length2 = dot(along, along)
    at = dot(to_corner, along) / length2
    normal = cross(along, tangent)
    normal2, distance = dot(normal, normal), dot(to_corner, normal)
    on_edge = dot(cross(to_corner, along), normal) / normal2
    passes = (normal2 > 1e-24 * length2) & (distance * distance < 0.04 * normal2 * normal2)
    return (
        where(squared_distance(between(p, q, at), corner) < 0.04 * length2, at, -1.0),
        where(passes & (on_edge >= 0) & (on_edge <= length), dot(cross(to_corner, tangent), normal) / normal2, -1.0),
        where((p[2] * q[2] < 0) & (abs(along[2]) > 1e-15), -p[2] / along[2], -1.0),
    )


@formula
def _set_panel(panels: Array, k: int, start: float, stop: float) -> None:
    """A panel is an interval between two cuts, and a range of t in [0, 1] for `_node`."""
    panels[k, 0], panels[k, 1], panels[k, 2], panels[k, 3] = start, stop, 0.0, 1.0


@formula
def _cut_panel(panels: Array, k: int, count: int, at: float) -> int:
    """Cut panel k in two if it holds `at`, and return the new number of panels."""
    holds = (panels[k, 0] + 1e-9 < at) & (at < panels[k, 1] - 1e-9)
    _set_panel(panels, count, at, panels[k, 1])
    panels[k, 1] = where(holds, at, panels[k, 1])
    return where(holds, count + 1, count)


@inner_kernel
def _cut_where_rough(segment: _Segment, edges: Array, panels: Array, count: int) -> int:
    for e in range(3):
        for at in _rough_places(segment, edges, e):
            for k in range(count if at > 0 else 0):
                count = _cut_panel(panels, k, count, at)
    return count


@formula
def _node(panels: Array, count: int, rule: Array, i: int) -> tuple[float, float]:
    """Return node i of the last panel, and its weight.

    The map t**2 (3 - 2 t) crowds the nodes towards the cuts, and turns x log x there into t**3 log t.
    """
    start, stop, low, high = (panels[count - 1, k] for k in range(4))
    t = low + (high - low) * rule[i, 0]
    return start + (stop - start) * t * t * (3 - 2 * t), 6 * t * (1 - t) * (stop - start) * (high - low) * rule[i, 1]


@formula
def _tallied(tally: _Tally, rule: Array, i: int, value: float, weight: float) -> _Tally:
    return (
        tally[0] + weight * value * rule[i, 2],
        tally[1] + weight * value * rule[i, 3],
        tally[2] + rule[i, 1] * abs(value),
    )


@formula
def _settle(panels: Array, count: int, tally: _Tally, tolerance: float, double: bool) -> tuple[int, float]:
    """Drop the last panel if its tail is small, else halve it. Return the new count, and 1 if the panel counts."""
    start, stop, low, high = (panels[count - 1, k] for k in range(4))
    allowed = (tolerance * tally[2] + where(double, _ANGLE_NOISE, 0.0)) * larger((stop - start) * (high - low), 0.1)
    halve = (sqrt(tally[0] * tally[0] + tally[1] * tally[1]) > allowed) & (high - low > 1e-12)
    middle = (low + high) / 2
    panels[count, 0], panels[count, 1], panels[count, 2], panels[count, 3] = start, stop, middle, high
    panels[count - 1, 3] = middle
    return where(halve, (count + 1, 0.0), (count - 1, 1.0))


@formula
def _point(segment: _Segment, at: float) -> Point:
    return between(*segment, at)


@inner_kernel
def _add(source: Array, weight: float, target: Array, start: int) -> None:
    for n in range(len(source)):
        target[np.uint64(start + n)] += weight * source[n]  # an unsigned index spares the test for a negative one


@inner_kernel
def _mean_on_line(segment: _Segment, edges: Array, task: tuple[int, bool, float], panels: Array, room: tuple) -> None:
    """Set room[2] to the mean of the potentials on a segment; then, if there is room, of them times its parameter."""
    (n_powers, double, tolerance), (values, part, sums) = task, room
    clear(sums)
    _set_panel(panels, 0, 0.0, 1.0)
    count = _cut_where_rough(segment, edges, panels, np.int64(1))
    while count:
        tally = 0.0, 0.0, 0.0
        for i in range(_ORDER):
            at, weight = _node(panels, count, _RULE, i)
            potentials(_point(segment, at), edges, n_powers, double, values)
            values[-1] = abs(values[0])
            tally = _tallied(tally, _RULE, i, values[0], weight)
            for start in range(0, len(part), len(values)):
                _add(values, weight, part, start)
                weight *= at
        count, share = _settle(panels, count, tally, tolerance, double)
        _add(part, share, sums, np.int64(0))
        clear(part)


@formula
def _sides(outer: Array) -> tuple[_Segment, _Segment]:
    a, b, c = (point_in(outer, k) for k in range(3))
    return (a, b), (a, c)


@formula
def _line_through(outer: Array, edges: Array, e: int) -> float:
    """Return the line of the sweep that passes nearest to a corner of the inner triangle."""
    (a, b), (_, c) = _sides(outer)
    across = cross(minus(c, b), cross(minus(b, a), minus(c, b)))
    return dot(minus(point_in(edges, e), a), across) / dot(minus(b, a), across)


@outer_kernel
def _mean_on_triangle(
    outer: Array, edges: Array, task: tuple[int, bool, float], work: tuple, part: Array, sums: Array
) -> None:
    """Add to `sums` the mean of `_mean_on_line` as the line sweeps; then of that times the sweep's parameter."""
    panels, line_panels, room = work
    sides, line = _sides(outer), room[2]
    count: Any = np.int64(1)  # numba would compile a callee anew for a literal
    _set_panel(panels, 0, 0.0, 1.0)
    for side in sides:
        count = _cut_where_rough(side, edges, panels, count)
    for e in range(3):
        for k in range(count):
            count = _cut_panel(panels, k, count, _line_through(outer, edges, e))
    while count:
        tally = 0.0, 0.0, 0.0
        for i in range(_ORDER):
            at, weight = _node(panels, count, _RULE, i)
            _mean_on_line((_point(sides[0], at), _point(sides[1], at)), edges, task, line_panels, room)
            tally = _tallied(tally, _RULE, i, line[0], 2 * at * weight)
            for start in range(0, len(part), len(line)):
                weight *= at
                _add(line, 2 * weight, part, start)
        count, share = _settle(panels, count, tally, task[2], task[1])
        _add(part, share, sums, np.int64(0))
        clear(part)


def mean_potentials(
    outer: Array, inner: Array, n_powers: int, tolerance: float, linear: bool, double: bool
) -> tuple[Array, float]:
    """Return the means over `outer` of the integrals over `inner` of the kernel's terms, and of the first's modulus.

    Parameters
    ----------
    outer, inner
        Corners, shape (3, 3), with no two more than 1 apart. `inner` is anticlockwise in the plane z = 0.
    n_powers
        From 2 to MAX_POWERS.
    tolerance
        Relative to the mean of the modulus.
    linear
        Whether to multiply by each two shape functions. The shape is then (3, 3, n_powers), and else (1, 1, n_powers).
    """
    size, n_weights = (3 * n_powers + 1, 2) if linear else (n_powers + 1, 1)
    room = np.zeros(size), *np.zeros((2, n_weights * size))
    part, sums = np.zeros((2, n_weights**2 * size))
    task = n_powers, double, float(tolerance * (_STEEP if double else 1))
    _mean_on_triangle(outer.copy(), edges_of(inner), task, (*np.zeros((2, _MAX_PANELS, 4)), room), part, sums)
    if not linear:
        return sums[None, None, :-1], sums[-1]
    # With the sweep's parameter u and a line's v, the outer shape functions are 1 - u, u - u v and u v.
    plain, _, times_u, times_uv = sums.reshape(4, size)[:, :-1].reshape(4, 3, n_powers)
    to_shapes = np.linalg.inv(np.vstack([np.ones(3), inner[:, :2].T]))
    return to_shapes @ np.array([plain - times_u, times_u - times_uv, times_uv]), sums[size - 1]
