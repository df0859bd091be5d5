"""Compiled geometry in three dimensions. Points are tuples, which numba keeps in registers."""

from math import sqrt

from pqraaa.core.types import Array
from pqraaa.kernels.jit import kernel

Point = tuple[float, float, float]
Triangle = tuple[Point, Point, Point]
Quadrilateral = tuple[Point, Point, Point, Point]

# No kernel allocates, so none needs reference counts, which would cost more than a small Gauss rule.
outer_kernel = kernel(_nrt=False, no_cfunc_wrapper=True)
# For kernels that only other kernels call: leaving out Python's entry point shortens compilation.
inner_kernel = kernel(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True)


@inner_kernel
def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_kernel
def times(a: Point, factor: float) -> Point:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner_kernel
def between(a: Point, b: Point, t: float) -> Point:
    """Return a + t (b - a)."""
    return a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])


@inner_kernel
def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_kernel
def norm(a: Point) -> float:
    return sqrt(dot(a, a))


@inner_kernel
def squared_distance(a: Point, b: Point) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inner_kernel
def point_in(rows: Array, index: int) -> Point:
    return rows[index, 0], rows[index, 1], rows[index, 2]


@inner_kernel
def area(t: Triangle) -> float:
    return 0.5 * norm(cross(minus(t[1], t[0]), minus(t[2], t[0])))


@inner_kernel
def diameter(t: Triangle) -> float:
    return sqrt(max(squared_distance(t[0], t[1]), squared_distance(t[1], t[2]), squared_distance(t[2], t[0])))


@inner_kernel
def sharpest_first(t: Triangle) -> Triangle:
    """Rotate the corners so that the first is opposite the shortest edge."""
    a, b, c = t
    bc, ca, ab = squared_distance(b, c), squared_distance(c, a), squared_distance(a, b)
    if bc <= ca and bc <= ab:
        return a, b, c
    return (b, c, a) if ca <= ab else (c, a, b)


@inner_kernel
def _nearest_on_segment(a: Point, b: Point) -> Point:
    """Return the point of the segment that is nearest to the origin."""
    along = minus(b, a)
    return between(a, b, min(1.0, max(0.0, -dot(a, along) / (dot(along, along) + 1e-300))))


@inner_kernel
def _nearest_on_triangle(a: Point, b: Point, c: Point) -> Point:
    """Return the point nearest to the origin, given that it is not inside the edge bc."""
    normal = cross(minus(b, a), minus(c, a))
    if dot(cross(a, b), normal) > 0 and dot(cross(b, c), normal) > 0 and dot(cross(c, a), normal) > 0:
        return times(normal, dot(a, normal) / dot(normal, normal))
    p, q = _nearest_on_segment(a, b), _nearest_on_segment(a, c)
    return p if dot(p, p) <= dot(q, q) else q


@inner_kernel
def centre(corners: Quadrilateral) -> Point:
    """Return a point inside the hull: the centroid, if the first and third corners make it a triangle."""
    return between(between(corners[0], corners[2], 0.5), between(corners[1], corners[3], 0.5), 2 / 3)


@inner_kernel
def _lowest(corners: Quadrilateral, direction: Point) -> Point:
    a, b, c, d = corners
    a = a if dot(a, direction) <= dot(b, direction) else b
    c = c if dot(c, direction) <= dot(d, direction) else d
    return a if dot(a, direction) <= dot(c, direction) else c


@inner_kernel
def gap(s: Quadrilateral, t: Quadrilateral) -> float:
    """Return a lower bound on the distance between two convex hulls, as a rule within 3% of it.

    This is the iteration of Gilbert, Johnson and Keerthi. The bound is the width of a slab that separates
    the hulls, so it holds however early or inexactly the iteration ends.
    """
    nearest = minus(centre(s), centre(t))
    a = b = c = nearest
    bound = 0.0
    for _ in range(10):
        length = norm(nearest)
        if length == 0:
            break
        new = minus(_lowest(s, nearest), _lowest(t, times(nearest, -1.0)))
        bound = max(bound, dot(new, nearest) / length)
        if bound >= 0.97 * length:
            break
        nearest = _nearest_on_triangle(new, a, b)
        kept = a, b
        for other in ((a, c), (b, c)):
            candidate = _nearest_on_triangle(new, other[0], other[1])
            if dot(candidate, candidate) < dot(nearest, nearest):
                nearest, kept = candidate, other
        b, c = kept
        a = new
    return bound
