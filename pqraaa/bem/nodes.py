"""The quadrature nodes of a pair of triangles, laid out for the kernels that sum over them."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pqraaa.bem.gauss import MAX_ORDER, ORDERS, WIDTHS, gauss_rule, room_for_boxes
from pqraaa.bem.geometry import Triangle, between, point_in
from pqraaa.core.types import Array
from pqraaa.kernels.formula import LANES, formula, read_lanes, where, write_lanes
from pqraaa.kernels.tiles import COLUMNS, FOLDED, ROWS

# A triangle's nodes are stored as runs: x, y, z; the weight times h and each shape function; the weight times |h|.
RUN = MAX_ORDER**2 + LANES
SHAPES, _MODULUS, _TRIANGLE = 3 * RUN, 6 * RUN, 7 * RUN

Node = tuple[float, float, float, float, float, float, float]
"""x, y, z, three shape functions, and the double layer's height h, which is otherwise 1."""
Line = tuple[Node, Node, float]
"""The ends of a row of nodes, and its weight."""
Place = tuple[int, int, int]
"""A face, one of its boxes, and one of the two triangles."""


def _tabulate_rules() -> Array:
    rules = np.zeros((2, MAX_ORDER + 1, 2, MAX_ORDER))
    for power in (0, 1):
        for order in range(1, MAX_ORDER + 1):
            rules[power, order, :, :order] = gauss_rule(order, power)
    return rules


_RULES = _tabulate_rules()


class Work(NamedTuple):
    """The tables that the kernels read, and the arrays that they write to."""

    faces: Array  # rows of a simplex of either triangle, as three of the six corners each, and a weight in sixths
    rules: Array  # [power of u in the weight, order] holds the nodes and the weights, padded with zeros
    weights: Array  # for each of one triangle's weights: its run, and where its moments in `parts` end
    channels: Array  # [channel, the triangle down the tiles] holds what `channel_at` returns
    corners: Array  # the pair's six, each a `Node`
    boxes: Array
    nodes: Array
    parts: Array  # FOLDED lanes for each of `weights` and each moment; for a lone channel, `sums` itself
    sums: Array  # FOLDED lanes for each channel and moment


def workspace(faces: Array, linear: bool, double: bool, n_moments: int) -> Work:
    """Return room for an even number of moments in 1 or 9 channels, then for two of the double layer's modulus."""
    corners = np.ones((6, 7))
    if linear:
        corners[:, 3:6] = np.tile(np.eye(3), (2, 1))
    n_shapes, size = 3 if linear else 1, FOLDED * n_moments
    runs = [SHAPES + RUN * k for k in range(n_shapes)] + [_MODULUS] * double
    sizes = [size] * n_shapes + [2 * FOLDED] * double
    channels, start = [], 0
    for a, b in [*product(range(n_shapes), repeat=2), *[(n_shapes, n_shapes)] * double]:
        channels.append([(runs[own], other * size - start, start + sizes[a]) for own, other in ((a, b), (b, a))])
        start += sizes[a]
    tables = np.stack([runs, np.cumsum(sizes)], axis=1), np.array(channels)
    sums = _aligned(start)
    room = room_for_boxes(), np.zeros(2 * _TRIANGLE), _aligned(sum(sizes)) if len(channels) > 1 else sums, sums
    return Work(faces, _RULES, *tables, corners, *room)


def _aligned(size: int) -> Array:
    """Return zeros that start on a cache line."""
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size]


@formula
def load(work: Work, corners: Array, heights: Array, n: int, scale: float) -> None:
    """Write the corners of pair n, scaled and relative to the first."""
    origin = [corners[n, 0, 0, axis] for axis in range(3)]
    for corner in range(6):
        for axis in range(3):
            work.corners[corner, axis] = (corners[n, corner // 3, corner % 3, axis] - origin[axis]) * scale
    for corner in range(3):
        work.corners[corner, 6] = heights[n, corner]


@formula
def simplices(work: Work, face: int) -> tuple[Triangle, Triangle]:
    a, b, c, d, e, f = (point_in(work.corners, work.faces[face, k]) for k in range(6))
    return (a, b, c), (d, e, f)


@formula
def orders(work: Work, place: Place) -> tuple[int, int]:
    """Return the number of lines in a rule, and of nodes on each."""
    _, box, side = place
    return work.boxes[box, 2 * side + ORDERS], work.boxes[box, 2 * side + ORDERS + 1]


@formula
def node_counts(work: Work, box: int) -> tuple[int, int]:
    (a, b), (c, d) = (orders(work, (0, box, side)) for side in range(2))
    return a * b, c * d


def _corner(work: Work, index: int) -> Any:
    return tuple(work.corners[index, k] for k in range(7))


@formula
def line_of_nodes(work: Work, place: Place, i: int) -> Line:
    face, box, side = place
    a, b, c = (work.faces[face, 3 * side + k] for k in range(3))
    u0, du, dv, order = (work.boxes[box, 2 * side + k] for k in (0, WIDTHS, WIDTHS + 1, ORDERS))
    is_triangle = b < c
    power = where(is_triangle & (u0 <= 0), 1, 0)
    u = u0 + du * work.rules[power, order, 0, i]
    jacobian = du * dv * where(is_triangle, where(power > 0, du, 2 * u), 1.0)
    weight = where(side > 0, 1.0, work.faces[face, 6] / 6.0) * jacobian * work.rules[power, order, 1, i]
    return between(_corner(work, a), _corner(work, b), u), between(_corner(work, a), _corner(work, c), u), weight


def _store(work: Work, side: int, index: int, node: Node, weight: float) -> None:
    weight *= node[6]
    for run, number in enumerate((*node[:3], *(weight * shape for shape in node[3:6]), abs(weight))):
        write_lanes(work.nodes, side * _TRIANGLE + index + run * RUN, number)


@formula
def place_on_line(work: Work, place: Place, line: Line, j: int, index: int) -> None:
    """Store LANES nodes of a line, from j on, as the triangle's from `index` on. The next ones overwrite any excess."""
    _, box, side = place
    v0, dv, order = (work.boxes[box, 2 * side + 1 + k] for k in (0, WIDTHS, ORDERS))
    v, weight = (read_lanes(work.rules, (0, order, row, j)) for row in range(2))
    _store(work, side, index, between(line[0], line[1], v0 + dv * v), line[2] * weight)


@formula
def place_by_rule(work: Work, side: int, rule: Array, index: int) -> None:
    """Store a node of a rule whose rows are barycentric coordinates and a weight."""
    corners = [_corner(work, 3 * side + k) for k in range(3)]
    node: Any = tuple(sum(rule[index, k] * corners[k][part] for k in range(3)) for part in range(7))
    _store(work, side, index, node, rule[index, 3])


@formula
def arrange(work: Work, counts: tuple[int, int], direct: bool) -> tuple[int, int, int, int, int]:
    """Fill the last tiles with nodes of no weight, and choose the nodes that go down the tiles so that least is wasted.

    Returns their triangle, where they start and how many they are, then the same two for the others.
    """
    for side, count in enumerate(counts):
        for run in range(SHAPES, _TRIANGLE, RUN):
            write_lanes(work.nodes, count + (side * _TRIANGLE + run), 0.0)
    first, second = (0, counts[0]), (_TRIANGLE, counts[1])
    # Unless the sums are direct, a row of tiles costs about one tile more.
    one_way, other_way = (
        (down + ROWS - 1) // ROWS * ((across + COLUMNS - 1) // COLUMNS + where(direct, 0, 1))
        for down, across in (counts, counts[::-1])
    )
    return where(one_way <= other_way, (0, *first, *second), (1, *second, *first))


@formula
def part_at(work: Work, part: int) -> tuple[int, int]:
    return work.weights[part, 0], work.weights[part, 1]


@formula
def channel_at(work: Work, channel: int, side: int) -> tuple[int, int, int]:
    """Return this triangle's run for a channel, the shift from its sums to the other's parts, and where they end."""
    return work.channels[channel, side, 0], work.channels[channel, side, 1], work.channels[channel, side, 2]


@formula
def unload(work: Work, k: int, factor: float, out: Array, n: int) -> None:
    """Move sum k to out[n, k]."""
    lanes = [work.sums[k * FOLDED + lane] for lane in range(FOLDED)]
    write_lanes(work.sums, k * FOLDED, 0.0)
    while half := len(lanes) // 2:
        lanes = [a + b for a, b in zip(lanes[:half], lanes[half:], strict=True)]
    out[n, k] = factor * lanes[0]
