"""Chebyshev moments of the distance, as sums over pairs of nodes. One kernel serves every operator and space.

Lengths are scaled so that every distance r lies in [0, 2]. Moment k is the mean of T_k(r - 1) / r, or for the
double layer of T_k(r - 1) h / r**3, where h is the height of the first point over the second triangle. A
*channel* multiplies that by a shape function of each point.
"""

from math import nan

from pqraaa.bem.gauss import Demand, plan_boxes
from pqraaa.bem.nodes import (
    RUN,
    SHAPES,
    Work,
    arrange,
    channel_at,
    line_of_nodes,
    load,
    node_counts,
    orders,
    part_at,
    place_by_rule,
    place_on_line,
    simplices,
    unload,
)
from pqraaa.core.types import Array
from pqraaa.kernels.formula import LANES, formula
from pqraaa.kernels.jit import inner_kernel, outer_kernel
from pqraaa.kernels.tiles import (
    COLUMNS,
    FOLDED,
    ROWS,
    accumulate,
    across,
    add_rows,
    clear,
    down,
    filled,
    inverse_root,
    squared_distances,
)


@inner_kernel
def _add_nodes(work: Work, counts: tuple[int, int], double: float) -> None:
    """Add every pair of a node of either triangle to the sums, but for those that coincide.

    A few nodes of one triangle first meet all of the other's, with that one's shape functions alone. Their own come
    in afterwards, which leaves three channels of nine to the innermost loop. A lone channel needs no such detour.
    """
    nodes, parts, sums = work.nodes, work.parts, work.sums
    direct = len(work.channels) == 1
    side, rows, n_rows, columns, n_columns = arrange(work, counts, direct)
    for i in range(0, n_rows, ROWS):
        own = down(nodes, rows + SHAPES + i) if direct else filled(1.0)
        for j in range(0, n_columns, COLUMNS):
            squared = squared_distances(nodes, rows + i, columns + j, RUN)
            inverse = inverse_root(squared)
            argument = squared * inverse - filled(1.0)
            twice = argument + argument
            if double > 0:
                inverse = inverse * inverse * inverse
            k = part = 0
            while k < parts.size:
                run, stop = part_at(work, part)
                even = across(nodes, columns + run + j) * own * inverse
                odd = even * argument
                while True:
                    accumulate(parts, k, even)
                    accumulate(parts, k + FOLDED, odd)
                    k += 2 * FOLDED
                    if k == stop:
                        break
                    even = twice * odd - even
                    odd = twice * even - odd
                part += 1
        if direct:
            continue
        k = channel = 0
        while k < sums.size:
            run, shift, stop = channel_at(work, channel, side)
            weights = down(nodes, rows + run + i)
            while k < stop:
                add_rows(sums, k, parts, k + shift, weights)
                k += FOLDED
            channel += 1
        clear(parts)


@formula
def _task(tasks: Array, n: int, demand: Demand) -> tuple[float, Demand, int, int]:
    return tasks[n, 0], (demand[0], tasks[n, 1], demand[2], demand[3]), tasks[n, 2], tasks[n, 3]


@outer_kernel
def sum_faces(
    work: Work, corners: Array, heights: Array, tasks: Array, scale: float, demand: Demand, out: Array
) -> None:
    """Take the means over the faces of each pair of triangles, by Gauss rules.

    Parameters
    ----------
    corners, heights
        Of each pair, shape (n, 2, 3, 3), and h at the first triangle's corners, shape (n, 3).
    tasks
        For each pair: a factor for its result, its tolerance, and the start and stop of its rows of `work.faces`.
    scale, demand
        The factor for lengths, and what `plan_boxes` needs beside the tolerance.
    out
        Receives the moments of one channel after another, or NaN where Gauss rules would cost too much.
    """
    for n in range(len(tasks)):
        load(work, corners, heights, n, scale)
        factor, demand, start, stop = _task(tasks, n, demand)
        for face in range(start, stop):
            s, t = simplices(work, face)
            count = plan_boxes(s, t, demand, work.boxes)
            if count == 0:
                factor = nan
                break
            for box in range(count):
                for side in range(2):
                    place = face, box, side
                    n_lines, length = orders(work, place)
                    for i in range(n_lines):
                        line = line_of_nodes(work, place, i)
                        for j in range(0, length, LANES):
                            place_on_line(work, place, line, j, i * length + j)
                _add_nodes(work, node_counts(work, box), demand[3])
        for k in range(out.shape[1]):
            unload(work, k, factor, out, n)


@outer_kernel
def sum_rule(
    work: Work, corners: Array, heights: Array, factors: Array, scale: float, rule: Array, double: float, out: Array
) -> None:
    """Do what `sum_faces` does, on whole triangles and by a rule: rows of barycentric coordinates and a weight."""
    for n in range(len(factors)):
        load(work, corners, heights, n, scale)
        for side in range(2):
            for index in range(len(rule)):
                place_by_rule(work, side, rule, index)
        _add_nodes(work, (len(rule), len(rule)), double)
        for k in range(out.shape[1]):
            unload(work, k, factors[n], out, n)
