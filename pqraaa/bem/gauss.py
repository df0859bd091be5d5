"""The orders of the Gauss rules for two disjoint simplices.

A simplex is three corners (a, b, c), with c = b for a segment and c = b = a for a point. Its points are
a + u (b - a) + u v (c - b) for (u, v) in the unit square, so a pair of simplices is a box in four
parameters. Each parameter gets its own order, and a box is halved along one parameter at a time: a
sliver is then cut across and never lengthwise.
"""

from typing import Any

import numpy as np

from pqraaa.bem.geometry import Quadrilateral, Triangle, between, gap, squared_distance
from pqraaa.core.types import Array
from pqraaa.kernels.formula import LANES, Lanes, formula, in_any_lane, in_lanes, larger, sqrt, where, write_lanes
from pqraaa.kernels.jit import inner_kernel

MAX_ORDER = 24
# A pair that needs more boxes or points than this is cheaper with the inner integral in closed form.
_MAX_BOXES = 1024
_MAX_POINTS = 400_000
_MAX_DEPTH = 96
# Halving a side pays once its half-length exceeds the gap by this factor.
_MAX_LENGTH_TO_GAP = 1.7
# The constants of the error model, calibrated on random pairs of every kind and shape.
_SINGULAR, _RELIEF, _STEEPER = 1.2, 1.0, 4.0
# A box is a row of four lower ends, four widths and four orders.
WIDTHS, ORDERS = 4, 8

Halves = tuple[float, float, float, float]
Demand = tuple[float, float, float, float]
"""The largest wavenumber; the tolerance; 1 for linear shape functions, else 0; 1 for the double layer, else 0."""
_Errors = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


def gauss_rule(order: int, power: int = 0) -> tuple[Array, Array]:
    """Return the Gauss nodes on [0, 1] for the weight u**power, and weights that sum to 1."""
    k = np.arange(order)
    s = 2.0 * k + power
    diagonal = power**2 / np.maximum(s * (s + 2), 1)
    below = 2 * k[1:] * (k[1:] + power) / (s[1:] * np.sqrt(s[1:] ** 2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def room_for_boxes() -> Array:
    """Return the array that `plan_boxes` writes to: the finished boxes, then a stack."""
    return np.empty((_MAX_BOXES + _MAX_DEPTH, ORDERS + LANES))


def _power(base: float, exponent: float) -> float:
    """Return base**exponent for an exponent of 0, 1 or 2."""
    return where(exponent > 0, base, 1.0) * where(exponent > 1, base, 1.0)


@formula
def _first_errors(halves: Halves, gaps: tuple[float, float], demand: Demand) -> _Errors:
    """Return the error model for the four sides of a box, at order 1, or beyond MAX_ORDER for one to be halved.

    The error has two parts. The singularity bounds the Bernstein ellipse and gives rho**(-2n); the oscillation
    gives Gauss's remainder term for exp(i kappa x). Where the centres are farther apart than the gap, only a
    corner of the box, shrinking like 1 / n, sees the worst case. Shape functions and the double layer's height
    are a polynomial factor, which takes degrees from the rule.
    """
    (distance, apart), (wavenumber, _, linear, double) = gaps, demand
    half = in_lanes(halves)
    degree = where(half > 0, linear + in_lanes((double, double)), 0.0)
    slant = sqrt(distance * distance + half * half)
    ratio, phase = half / (distance + slant), larger(wavenumber * half, 1e-30)
    singular = _SINGULAR * ratio * ratio * _power(1 + 1 / ratio, degree)
    relief = _RELIEF * (apart - distance) / slant
    order = where(half > _MAX_LENGTH_TO_GAP * distance, MAX_ORDER + 1, 1)
    return order, singular, phase * phase / 3, ratio * ratio, phase, relief, degree


@formula
def _raise_orders(errors: _Errors, demand: Demand, boxes: Array, box: int) -> tuple[_Errors, bool]:
    """Raise by 1 the orders whose error is too large, and note them in the box. Return also whether any was."""
    (n, singular, oscillating, decay, phase, relief, degree), (_, tolerance, _, double) = errors, demand
    left = tolerance - oscillating * _power(1 + 2 * n * (1 / phase), degree)
    shrinking = 1 + relief * n
    too_large = (singular * (1 + _STEEPER * double * n) > left * shrinking * shrinking) & (n <= MAX_ORDER)
    remainder = phase * phase * (n + 1) / (2 * (2 * n + 3) * (2 * n + 1) * (2 * n + 1))
    write_lanes(boxes, (box, ORDERS), n)
    n, singular, oscillating = where(too_large, (n + 1, singular * decay, oscillating * remainder), errors[:3])
    return (n, singular, oscillating, decay, phase, relief, degree), in_any_lane(too_large)


@formula
def _patches(s: Triangle, t: Triangle, boxes: Array, box: int) -> tuple[Quadrilateral, Quadrilateral, Halves]:
    """Return the corners of a box's parts of the two simplices, and its four half-lengths."""
    patches: Any = ()
    halves: Any = ()
    for simplex, k in ((s, 0), (t, 2)):
        u, v, du, dv = (boxes[box, k + offset] for offset in (0, 1, WIDTHS, WIDTHS + 1))
        ends = [between(simplex[1], simplex[2], at) for at in (v, v + dv)]
        a, b, c, d = (between(simplex[0], end, at) for end in ends for at in (u, u + du))
        patches += ((a, b, c, d),)
        halves += (sqrt(larger(squared_distance(a, b), squared_distance(c, d))) / 2, sqrt(squared_distance(b, d)) / 2)
    return patches[0], patches[1], halves


@formula
def _start(boxes: Array) -> None:
    for k in range(4):
        boxes[_MAX_BOXES, k], boxes[_MAX_BOXES, WIDTHS + k] = 0.0, 1.0


@formula
def _finish(boxes: Array, box: int, count: int, halves: Halves, demand: Demand) -> tuple[bool, float]:
    """Copy a box to row `count`. Return whether it has a rule, and what that costs."""
    row = [boxes[box, k] for k in range(ORDERS + 4)]
    for k in (0, 2):  # away from u = 0 the Jacobian u is part of the integrand, and takes one degree
        row[ORDERS + k] += where((row[k] > 0) & (halves[k + 1] > 0), 1.0, 0.0)
    for k, number in enumerate(row):
        boxes[count, k] = number
    a, b, c, d = row[ORDERS:]
    # Oscillation costs the closed form as much as it costs here, so it is not held against us.
    waves = larger(demand[0] * larger(larger(*halves[:2]), larger(*halves[2:])), 1.0)
    return larger(larger(a, b), larger(c, d)) <= MAX_ORDER, a * b * c * d / (waves * waves)


@formula
def _halve(boxes: Array, box: int, halves: Halves, gaps: tuple[float, float]) -> bool:
    """Halve a box along its longest side, onto the stack. Return whether there is hope in going on."""
    longest: Any = 0, halves[0]
    for k in (1, 2, 3):
        longest = where(halves[k] > longest[1], (k, halves[k]), longest)
    boxes[box, WIDTHS + longest[0]] /= 2
    for k in range(ORDERS):
        boxes[box + 1, k] = boxes[box, k]
    boxes[box + 1, longest[0]] += boxes[box, WIDTHS + longest[0]]
    return (box + 2 < _MAX_BOXES + _MAX_DEPTH) & ((halves[1] <= 200 * gaps[0]) | (halves[3] <= 200 * gaps[0]))


@inner_kernel
def plan_boxes(s: Triangle, t: Triangle, demand: Demand, boxes: Array) -> int:
    """Cut the parameter box until each part has a rule. Return their number, or 0 if it costs too much.

    For real wavenumbers in the demand, the mean of the kernel that follows from the rules is right to the
    tolerance times the mean of its modulus. With two linear shape functions, the error is a ninth of that.
    """
    _start(boxes)
    top, count, points = _MAX_BOXES, 0, 0.0
    while top >= _MAX_BOXES:
        first, second, halves = _patches(s, t, boxes, top)
        gaps = gap(first, second)
        errors, raised = _first_errors(halves, gaps, demand), True
        while raised:
            errors, raised = _raise_orders(errors, demand, boxes, top)
        has_rule, cost = _finish(boxes, top, count, halves, demand)
        if has_rule:
            count, top, points = count + 1, top - 1, points + cost
            hopeful = (count < _MAX_BOXES) & (points <= _MAX_POINTS)
        else:
            hopeful = _halve(boxes, top, halves, gaps)
            top += 1
        if not hopeful:
            return 0
    return count
