"""Chebyshev moments of the distance between two disjoint simplices, by products of Gauss rules.

Lengths are scaled so that every distance r lies in [0, 2]; moment k is the mean of T_k(r - 1) / r.

A simplex is three corners (a, b, c), with c = b for a segment and c = b = a for a point. Its points are
a + u (b - a) + u v (c - b) for (u, v) in the unit square, so a pair of simplices is a box in four
parameters. Each parameter gets its own order, and a box is halved along one parameter at a time: a
sliver is then cut across and never lengthwise.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from pqraaa.bem.geometry import Point, Triangle, between, gap, inner_kernel, squared_distance
from pqraaa.core.jit import kernel
from pqraaa.core.types import Array

MAX_ORDER = 24
# A pair that needs more boxes or points than this is cheaper with the inner integral in closed form.
_MAX_BOXES = 1024
_MAX_POINTS = 400_000
_MAX_DEPTH = 96
# Halving a side pays once its half-length exceeds the gap by this factor.
_MAX_LENGTH_TO_GAP = 1.7
# Nodes wait in a queue that fits the first-level cache. Loops run to a multiple of _STRIDE, which
# spares them the scalar remainder.
_QUEUE = 768
_STRIDE = 16

_vector_kernel = kernel(fastmath=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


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


class Workspace(NamedTuple):
    """The arrays that the kernels write to, so that they allocate nothing."""

    moments: Array  # the sums so far; a multiple of 4 long
    boxes: Array  # rows of four lower ends, four widths and four orders: finished ones, then a stack
    nodes: Array  # x, y, z and weight on the first simplex, then on the second
    queue: Array  # squared distances, weights and a row of scratch


def workspace(n_moments: int) -> Workspace:
    """Return a workspace for at least this many moments."""
    room = MAX_ORDER**2 + _STRIDE
    return Workspace(
        np.zeros(-(-n_moments // 4) * 4),
        np.zeros((_MAX_BOXES + _MAX_DEPTH, 12)),
        np.zeros((8, room)),
        np.zeros((3, _QUEUE + room)),
    )


@inner_kernel
def _order(half_length: float, distance: float, wavenumber: float, tolerance: float) -> int:
    """Return the order for one side of a box; above MAX_ORDER if the side should be halved.

    The error has two parts. The singularity, `distance` away, bounds the Bernstein ellipse and gives
    rho**(-2n); the oscillation gives Gauss's remainder term for exp(i kappa x).
    """
    if half_length == 0:
        return 1
    if half_length > _MAX_LENGTH_TO_GAP * distance:
        return MAX_ORDER + 1
    decay = (half_length / (distance + sqrt(distance**2 + half_length**2))) ** 2
    phase = (wavenumber * half_length) ** 2
    singular, oscillating = 0.5 * decay, phase / 3
    n = 1
    while singular + oscillating > tolerance and n <= MAX_ORDER:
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
def _plan(s: Triangle, t: Triangle, wavenumber: float, tolerance: float, boxes: Array) -> int:
    """Cut the parameter box until each part has a rule. Return their number, or 0 if it costs too much."""
    top = _MAX_BOXES
    for k in range(4):
        boxes[top, k], boxes[top, 4 + k] = 0.0, 1.0
    count, points = 0, 0.0
    while top >= _MAX_BOXES:
        first, su, sv = _patch(s, boxes[top, 0], boxes[top, 1], boxes[top, 4], boxes[top, 5])
        second, tu, tv = _patch(t, boxes[top, 2], boxes[top, 3], boxes[top, 6], boxes[top, 7])
        halves = (su, sv, tu, tv)
        distance = gap(first, second)
        longest, highest, size = 0, 0, 1.0
        for k in range(4):
            order = _order(halves[k], distance, wavenumber, tolerance)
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
def _place_nodes(t: Triangle, boxes: Array, box: int, side: int, nodes: Array) -> int:
    """Write the rule of one box on one of the two simplices, and return its number of nodes."""
    u0, v0 = boxes[box, 2 * side], boxes[box, 2 * side + 1]
    du, dv = boxes[box, 2 * side + 4], boxes[box, 2 * side + 5]
    nu, nv = int(boxes[box, 2 * side + 8]), int(boxes[box, 2 * side + 9])
    is_triangle = squared_distance(t[1], t[2]) > 0
    power = 1 if is_triangle and u0 == 0 else 0
    row = 4 * side
    for i in range(nu):
        u = u0 + du * _RULES[power, nu, 0, i]
        weight = du * dv * _RULES[power, nu, 1, i]
        if is_triangle:
            weight *= du if power else 2 * u
        left, right = between(t[0], t[1], u), between(t[0], t[2], u)
        for j in range(nv):
            at = np.uint64(i * nv + j)
            x = between(left, right, v0 + dv * _RULES[0, nv, 0, j])
            nodes[row, at], nodes[row + 1, at], nodes[row + 2, at] = x
            nodes[row + 3, at] = weight * _RULES[0, nv, 1, j]
    return nu * nv


@_vector_kernel
def add_queued(queue: Array, count: int, moments: Array) -> None:
    """Add weight * T_k(r - 1) / r to moment k, for the first `count` nodes of the queue."""
    padded = (count + _STRIDE - 1) // _STRIDE * _STRIDE
    for q in range(count, padded):
        queue[0, q], queue[1, q] = 1.0, 0.0
    for q in range(padded):
        inverse = 1 / sqrt(queue[0, q])
        x = queue[0, q] * inverse - 1
        queue[0, q] = 2 * x
        queue[1, q] *= inverse
        queue[2, q] = queue[1, q] * x
    # Four steps of the recurrence a pass, so that arithmetic outweighs loads and stores.
    for k in range(0, len(moments), 4):
        m0 = m1 = m2 = m3 = 0.0
        for q in range(padded):
            twice, t0, t1 = queue[0, q], queue[1, q], queue[2, q]
            t2 = twice * t1 - t0
            t3 = twice * t2 - t1
            t4 = twice * t3 - t2
            queue[1, q], queue[2, q] = t4, twice * t4 - t3
            m0, m1, m2, m3 = m0 + t0, m1 + t1, m2 + t2, m3 + t3
        moments[k] += m0
        moments[k + 1] += m1
        moments[k + 2] += m2
        moments[k + 3] += m3


@_vector_kernel
def _add_products(nodes: Array, n_first: int, n_second: int, weight: float, work: Workspace) -> None:
    queue = work.queue
    padded = (n_second + _STRIDE - 1) // _STRIDE * _STRIDE
    count = 0
    for i in range(n_first):
        x, y, z, w = nodes[0, i], nodes[1, i], nodes[2, i], weight * nodes[3, i]
        for j in range(padded):  # the next row overwrites what lies past n_second
            at = np.uint64(count + j)
            queue[0, at] = (x - nodes[4, j]) ** 2 + (y - nodes[5, j]) ** 2 + (z - nodes[6, j]) ** 2
            queue[1, at] = w * nodes[7, j]
        count += n_second
        if count >= _QUEUE or i == n_first - 1:
            add_queued(queue, count, work.moments)
            count = 0


@inner_kernel
def add_by_gauss(
    s: Triangle, t: Triangle, weight: float, wavenumber: float, tolerance: float, work: Workspace
) -> bool:
    """Add `weight` times the moments of two simplices; `t` should have the higher dimension.

    The mean of exp(i kappa r) / r that follows from them is right to `tolerance` times the mean of 1 / r,
    for real kappa up to `wavenumber`. Returns False, with nothing added, if the simplices are too close.
    """
    count = _plan(s, t, wavenumber, tolerance, work.boxes)
    for box in range(count):
        n_first = n_second = 0
        for side in range(2):
            n_first, n_second = n_second, _place_nodes(t if side else s, work.boxes, box, side, work.nodes)
        _add_products(work.nodes, n_first, n_second, weight, work)
    return count > 0
