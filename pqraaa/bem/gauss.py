"""Chebyshev moments of the distance between two disjoint simplices, by products of Gauss rules.

Lengths are scaled so that every distance r lies in [0, 2]; moment k is the mean of T_k(r - 1) / r.

A simplex is three corners (a, b, c), with c = b for a segment and c = b = a for a point. Its points are
a + u (b - a) + u v (c - b) for (u, v) in the unit square, so a pair of simplices is a box in four
parameters. Each parameter gets its own order, and a box is halved along one parameter at a time: a
sliver is then cut across and never lengthwise.
"""

from math import sqrt

import numpy as np

from pqraaa.bem.geometry import Point, Triangle, between, centre, gap, inner_kernel, minus, norm, squared_distance
from pqraaa.core.types import Array
from pqraaa.kernels.tiles import COLUMNS, FOLDED, ROWS, accumulate, across, down, filled, rough_inverse_root

MAX_ORDER = 24
# A pair that needs more boxes or points than this is cheaper with the inner integral in closed form.
_MAX_BOXES = 1024
_MAX_POINTS = 400_000
_MAX_DEPTH = 96
# Halving a side pays once its half-length exceeds the gap by this factor.
_MAX_LENGTH_TO_GAP = 1.7
# The constants of the error model in `_order`, calibrated on random pairs of every kind and shape.
_SINGULAR, _RELIEF = 1.2, 1.0
# Nodes are stored as runs of x, y, z and weight, for the first simplex and then for the second.
_RUN = MAX_ORDER**2 + 8


def gauss_rule(order: int, power: int = 0) -> tuple[Array, Array]:
    """Return the Gauss nodes on [0, 1] for the weight u**power, and weights that sum to 1."""
    k = np.arange(order)
    s = 2.0 * k + power
    diagonal = power**2 / np.maximum(s * (s + 2), 1)
    below = 2 * k[1:] * (k[1:] + power) / (s[1:] * np.sqrt(s[1:] ** 2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def _tabulate_rules() -> Array:
    rules = np.zeros((2, MAX_ORDER + 1, 2, MAX_ORDER))
    for power in (0, 1):
        for order in range(1, MAX_ORDER + 1):
            rules[power, order, :, :order] = gauss_rule(order, power)
    return rules


_RULES = _tabulate_rules()


def workspace(n_moments: int) -> tuple[Array, Array, Array]:
    """Return the arrays that the kernels write to.

    Returns
    -------
    sums
        Moment k is the sum of row k. Rows start on cache lines.
    boxes
        Rows of four lower ends, four widths and four orders: the finished boxes, then a stack.
    nodes
        The rules of one box.
    """
    size = (n_moments + n_moments % 2) * FOLDED
    memory = np.zeros(size + 8)
    sums = memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(-1, FOLDED)
    return sums, np.empty((_MAX_BOXES + _MAX_DEPTH, 12)), np.empty(8 * _RUN)


@inner_kernel
def _order(half_length: float, distance: float, excess: float, wavenumber: float, tolerance: float) -> int:
    """Return the order for one side of a box; above MAX_ORDER if the side should be halved.

    The error has two parts. The singularity, `distance` away, bounds the Bernstein ellipse and gives
    rho**(-2n); the oscillation gives Gauss's remainder term for exp(i kappa x). Where the centres
    are `excess` farther apart than that, only a corner of the box, shrinking like 1 / n, sees the worst case.
    """
    if half_length == 0:
        return 1
    if half_length > _MAX_LENGTH_TO_GAP * distance:
        return MAX_ORDER + 1
    slant = sqrt(distance**2 + half_length**2)
    decay, relief = (half_length / (distance + slant)) ** 2, _RELIEF * excess / slant
    phase = (wavenumber * half_length) ** 2
    singular, oscillating = _SINGULAR * decay, phase / 3
    n = 1
    while singular > (tolerance - oscillating) * (1 + relief * n) ** 2 and n <= MAX_ORDER:
        n += 1
        singular *= decay
        oscillating *= phase * n / (2 * (2 * n + 1) * (2 * n - 1) ** 2)
    return n


@inner_kernel
def _at(t: Triangle, u: float, v: float) -> Point:
    return between(t[0], between(t[1], t[2], v), u)


@inner_kernel
def _patch(t: Triangle, u: float, v: float, du: float, dv: float) -> tuple:
    """Return the corners of a part of a simplex, and its half-lengths along u and v."""
    a, b, c, d = _at(t, u, v), _at(t, u + du, v), _at(t, u, v + dv), _at(t, u + du, v + dv)
    along = sqrt(max(squared_distance(a, b), squared_distance(c, d)))
    return (a, b, c, d), along / 2, sqrt(squared_distance(b, d)) / 2


@inner_kernel
def plan_boxes(s: Triangle, t: Triangle, wavenumber: float, tolerance: float, boxes: Array) -> int:
    """Cut the parameter box until each part has a rule. Return their number, or 0 if it costs too much.

    The mean of exp(i kappa r) / r that follows from the rules is right to `tolerance` times the mean of
    1 / r, for real kappa up to `wavenumber`.
    """
    top = _MAX_BOXES
    for k in range(4):
        boxes[top, k], boxes[top, 4 + k] = 0.0, 1.0
    count, points = 0, 0.0
    while top >= _MAX_BOXES:
        first, su, sv = _patch(s, boxes[top, 0], boxes[top, 1], boxes[top, 4], boxes[top, 5])
        second, tu, tv = _patch(t, boxes[top, 2], boxes[top, 3], boxes[top, 6], boxes[top, 7])
        halves = (su, sv, tu, tv)
        distance = gap(first, second)
        excess = norm(minus(centre(first), centre(second))) - distance
        longest, highest, size = 0, 0, 1.0
        for k in range(4):
            order = _order(halves[k], distance, excess, wavenumber, tolerance)
            # Away from u = 0 the Jacobian u is part of the integrand, and takes one degree.
            if k % 2 == 0 and boxes[top, k] > 0 and halves[k + 1] > 0:
                order += 1
            boxes[top, 8 + k] = order
            highest, size = max(highest, order), size * order
            if halves[k] > halves[longest]:
                longest = k
        if highest <= MAX_ORDER:
            # Oscillation costs the closed form as much as it costs here, so it is not held against us.
            points += size / max(1.0, wavenumber * halves[longest]) ** 2
            if count == _MAX_BOXES or points > _MAX_POINTS:
                return 0
            for k in range(12):
                boxes[count, k] = boxes[top, k]
            count, top = count + 1, top - 1
        elif top + 1 == len(boxes) or min(sv, tv) > 200 * distance:
            return 0
        else:
            boxes[top, 4 + longest] /= 2
            for k in range(8):
                boxes[top + 1, k] = boxes[top, k]
            boxes[top + 1, longest] += boxes[top, 4 + longest]
            top += 1
    return count


@inner_kernel
def _place_nodes(t: Triangle, boxes: Array, box: int, side: int, scale: float, nodes: Array) -> int:
    """Write the rule of one box on one of the two simplices, and return its number of nodes."""
    u0, v0 = boxes[box, 2 * side], boxes[box, 2 * side + 1]
    du, dv = boxes[box, 2 * side + 4], boxes[box, 2 * side + 5]
    nu, nv = int(boxes[box, 2 * side + 8]), int(boxes[box, 2 * side + 9])
    is_triangle = squared_distance(t[1], t[2]) > 0
    power = 1 if is_triangle and u0 == 0 else 0
    at, x = 4 * _RUN * side, t[0]
    for i in range(nu):
        u = u0 + du * _RULES[power, nu, 0, i]
        weight = scale * du * dv * _RULES[power, nu, 1, i]
        if is_triangle:
            weight *= du if power else 2 * u
        left, right = between(t[0], t[1], u), between(t[0], t[2], u)
        for j in range(nv):
            x = between(left, right, v0 + dv * _RULES[0, nv, 0, j])
            _store_node(nodes, at, x, weight * _RULES[0, nv, 1, j])
            at += 1
    for padding in range(max(ROWS, COLUMNS) - 1):  # fills the last tile
        _store_node(nodes, at + padding, x, 0.0)
    return nu * nv


@inner_kernel
def _store_node(nodes: Array, at: int, x: Point, weight: float) -> None:
    # An unsigned index spares numba's test for a negative one.
    nodes[np.uint64(at)], nodes[np.uint64(at + _RUN)], nodes[np.uint64(at + 2 * _RUN)] = x
    nodes[np.uint64(at + 3 * _RUN)] = weight


@inner_kernel
def add_box(s: Triangle, t: Triangle, boxes: Array, box: int, weight: float, nodes: Array, sums: Array) -> None:
    """Add `weight` times the moments of one box of `plan_boxes` to `sums`."""
    n_first = n_second = 0
    for side in range(2):
        count = _place_nodes(t if side else s, boxes, box, side, 1.0 if side else weight, nodes)
        n_first, n_second = n_second, count
    one = filled(1.0)
    for i in range(0, n_first, ROWS):
        x, y, z = down(nodes, i), down(nodes, i + _RUN), down(nodes, i + 2 * _RUN)
        w = down(nodes, i + 3 * _RUN)
        for j in range(4 * _RUN, 4 * _RUN + n_second, COLUMNS):
            dx, dy, dz = x - across(nodes, j), y - across(nodes, j + _RUN), z - across(nodes, j + 2 * _RUN)
            squared = dx * dx + dy * dy + dz * dz
            rough = rough_inverse_root(squared)
            defect = one - squared * rough * rough
            inverse = rough + rough * defect * (filled(0.5) + filled(0.375) * defect)  # third-order Newton step
            argument = squared * inverse - one
            twice = argument + argument
            even = w * across(nodes, j + 3 * _RUN) * inverse
            odd = even * argument
            for k in range(0, sums.size, 2 * FOLDED):
                accumulate(sums, k, even)
                accumulate(sums, k + FOLDED, odd)
                even = twice * odd - even
                odd = twice * even - odd
