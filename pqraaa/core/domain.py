"""The set that the sample points stand for, as stretches between neighbours, and points on those stretches."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array

_ON_CURVE = 1e-10  # of the extent of the points
# A gap is this many times longer than the way to that neighbour, at both its ends: 15 steps of an even grid.
# The step to the nearest neighbour alone would find gaps among random points.
_GAP_FACTOR, _GAP_NEIGHBOUR = 2.5, 6
_CLOSING = 1.5  # a contour is closed if its ends are no farther apart than this many of its longest stretch


@dataclass(frozen=True)
class Line:
    """origin + t * direction, for real t."""

    origin: complex
    direction: complex

    def coordinate(self, z: Array) -> Array:
        return ((z - self.origin) / self.direction).real


@dataclass(frozen=True)
class Circle:
    """Angles about the center are counted from `first_angle` on."""

    center: complex
    first_angle: float

    def coordinate(self, z: Array) -> Array:
        return self.first_angle + (np.angle(z - self.center) - self.first_angle) % (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Domain:
    """Stretches are given by their ends, shape (count, 2). They are arcs on a circle, and otherwise straight.

    Attributes
    ----------
    curve : what all points lie on; None if that is neither a line nor a circle
    stretches : between neighbouring sample points
    gaps : left out, since they lie between bands of samples
    holes : left out, since they end at an omitted point
    """

    curve: Line | Circle | None
    stretches: Array
    gaps: Array
    holes: Array

    def between(self, count: int) -> Array:
        """Return `count` points inside the stretches, as many in each, so that they are dense where the samples are.

        Fewer come back if there is no stretch, or if double precision cannot tell them apart.
        """
        n = len(self.stretches)
        if not n:
            return self.stretches.ravel()
        counts = np.full(n, count // n)
        # The remainder starts with the outermost stretches, where the error tends to be largest.
        counts[np.linspace(0, n - 1, count % n).round().astype(int)] += 1
        owner = np.repeat(np.arange(n), counts)
        fraction = (np.arange(count) - (np.cumsum(counts) - counts)[owner] + 1) / (counts[owner] + 1)
        points = self.along(self.stretches[owner], fraction)
        points = points[np.sort(np.unique(points, return_index=True)[1])]
        return points[~np.isin(points, self.stretches)]

    def along(self, stretches: Array, fraction: Array | float) -> Array:
        """Return the point at that fraction of each stretch."""
        start, end = stretches.T
        if not isinstance(self.curve, Circle):
            return start + fraction * (end - start)
        spoke = start - self.curve.center
        angle = np.angle((end - self.curve.center) / spoke) % (2 * np.pi)
        return self.curve.center + spoke * np.exp(1j * fraction * angle)

    def near(self, poles: Array, widths: Array, least: float) -> tuple[Array, Array]:
        """Return stretches and fractions of them, so many `widths` from the peak of each pole.

        A peak is as wide as its pole is far, but at `least` that fraction of the stretch.
        """
        start, end = self.stretches.T
        with np.errstate(all="ignore"):
            if isinstance(self.curve, Circle):
                spoke = start - self.curve.center
                angle = np.angle((end - self.curve.center) / spoke) % (2 * np.pi)
                place = np.log((poles[:, None] - self.curve.center) / spoke + 0j) / (1j * angle)
            else:
                place = (poles[:, None] - start) / (end - start)
            fraction = place.real[..., None] + np.maximum(np.abs(place.imag), least)[..., None] * widths
        inside = (fraction > 0) & (fraction < 1)
        return np.nonzero(inside)[1], fraction[inside]


def find_domain(samples: Array, omitted: Array, swept: bool = False) -> Domain:
    """Join each of the distinct points, given in any order, to its neighbours.

    `swept` points are those of a sweep, in their order: they cover one band, however unevenly.
    """
    from scipy.spatial import KDTree

    z = np.concatenate([samples, omitted]) if len(omitted) else samples
    if len(z) < 2:
        return Domain(Line(1j * z[0].imag, 1), *np.empty((3, 0, 2), z.dtype))
    # Points of size one, whose squared distances neither overflow nor underflow.
    plane = np.column_stack([z.real, z.imag]) / np.abs(z).max()
    distances, neighbours = KDTree(plane).query(plane, k=min(len(z), _GAP_NEIGHBOUR + 1))
    curve: Line | Circle | None
    if line := _line_through(z):
        curve, edges = line, _chain(np.argsort(line.coordinate(z)))
    elif (center := _center_of(z)) is not None:
        curve, edges = _around(z, center, swept)
    else:
        curve, edges = None, _spanning_tree(z, plane, neighbours)
    is_hole = (edges >= len(samples)).any(axis=1)
    lengths = np.hypot(*(plane[edges[:, 1]] - plane[edges[:, 0]]).T)
    is_gap = ~is_hole & (lengths > _GAP_FACTOR * distances[:, -1][edges].max(axis=1)) & (not swept)
    return Domain(curve, z[edges[~is_hole & ~is_gap]], z[edges[is_gap]], z[edges[is_hole]])


def line_order(z: Array) -> Array | None:
    """Return the order of distinct points along the line that they lie on; None if there is no such line."""
    line = _line_through(z) if len(z) > 1 else Line(0, 1)
    return np.argsort(line.coordinate(z)) if line else None


def is_logarithmic(x: Array) -> bool:
    """Whether the points span decades, and most of them crowd at the lower end."""
    return bool(x.min() > 0 and x.max() > 50 * x.min() and np.median(x) < 0.2 * x.max())


def _chain(order: Array) -> Array:
    return np.column_stack([order[:-1], order[1:]])


def _line_through(z: Array) -> Line | None:
    offset = z - z[0]
    span = offset[np.argmax(np.abs(offset))]
    if np.abs((offset / span).imag).max() > _ON_CURVE:
        return None
    if abs(span.imag) <= _ON_CURVE * abs(span):
        return Line(1j * z[0].imag, 1)
    if abs(span.real) <= _ON_CURVE * abs(span):
        return Line(z[0].real, 1j)
    return Line(z[np.argmin(z.real)], np.sign(span.real) * span / abs(span))


def _center_of(z: Array) -> complex | None:
    if len(z) < 4:  # some circle passes through any three points
        return None
    size = np.abs(z - z.mean()).max()
    unit = (z - z.mean()) / size
    x, y, _ = np.linalg.lstsq(np.column_stack([2 * unit.real, 2 * unit.imag, np.ones(len(z))]), np.abs(unit) ** 2)[0]
    return z.mean() + size * complex(x, y) if np.ptp(np.abs(unit - complex(x, y))) <= _ON_CURVE else None


def _around(z: Array, center: complex, swept: bool) -> tuple[Circle, Array]:
    """Join the points anticlockwise, all the way round unless they only cover an arc."""
    angles = np.angle(z - center)
    order = np.argsort(angles)
    steps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    widest = int(np.argmax(steps))
    closed = steps[widest] <= _CLOSING * np.delete(steps, widest).max()
    if swept:
        # A sweep starts with the two ends of an arc, and solves nothing between them.
        ends = np.flatnonzero((order < 2) & (np.roll(order, -1) < 2))
        closed = not len(ends) and steps[widest] < np.pi
        widest = int(ends[0]) if len(ends) and steps[widest] < np.pi else widest
    if closed:
        return Circle(center, -np.pi), _chain(np.append(order, order[0]))
    order = np.roll(order, -widest - 1)
    return Circle(center, angles[order[0]] - steps[widest] / 2), _chain(order)


def _spanning_tree(z: Array, plane: Array, neighbours: Array) -> Array:
    """The shortest tree through the points: it follows a contour, and never cuts across what that encloses."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    pairs = [np.column_stack([neighbours[:, 0], other]) for other in neighbours.T[1:]]
    if len(z) > neighbours.shape[1]:
        # Near neighbours resolve tight clusters, which Qhull blurs; the triangles join the clusters.
        triangles = Delaunay(plane - plane.mean(axis=0), qhull_options="QJ Qbb").simplices
        pairs += [triangles[:, side] for side in ([0, 1], [1, 2], [2, 0])]
    first, second = np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0).astype(np.int32).T
    graph = coo_array((np.abs(z[first] - z[second]), (first, second)), shape=(len(z), len(z)))
    tree = minimum_spanning_tree(graph).tocoo()
    edges = np.column_stack([tree.row, tree.col])
    ends = np.flatnonzero(np.bincount(edges.ravel()) == 1)
    if len(ends) == 2 and abs(z[ends[0]] - z[ends[1]]) <= _CLOSING * tree.data.max():
        return np.vstack([edges, ends])
    return edges
