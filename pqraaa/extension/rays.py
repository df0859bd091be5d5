"""`ray_aaa`: extension by a scalar AAA on each ray, which the other methods are compared with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.extension.accuracy import Accuracy, unjudged
from pqraaa.extension.inputs import MARGIN, call, check_count, coordinates, plane_points, real_array
from pqraaa.fitting import fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RayExtension:
    """Values along the lines `start + t (stop - start)`, and nowhere between them.

    Attributes
    ----------
    start, stop : (n_rays, 2)
    fits : the approximant of each ray, as a function of t
    """

    start: Array
    stop: Array
    fits: tuple[Approximant, ...]

    @property
    def n_terms(self) -> Array:
        """The number of support points on each ray."""
        return np.array([r.n_terms for r in self.fits])

    def __call__(self, t: ArrayLike) -> Array:
        """Return the values, shape `np.shape(t) + (n_rays,)`. They are extensions for t outside [0, 1]."""
        return np.stack([r(real_array("t", t)) for r in self.fits], axis=-1)

    def points(self, t: ArrayLike) -> tuple[Array, Array]:
        """Return x and y of those values."""
        return _points(self.start, self.stop, real_array("t", t))


def ray_aaa(
    f: Callable[[Array, Array], ArrayLike],
    start: ArrayLike,
    stop: ArrayLike,
    *,
    rtol: float | None = None,
    n_points: int = 500,
    max_terms: int = 150,
) -> RayExtension:
    """Fit f on each of some segments on its own.

    Parameters
    ----------
    f, rtol
        As for `extend_polar`. f is called only between the ends of the segments.
    start, stop : (n_rays, 2), or (2,) for an end that all share
    n_points, max_terms
        The samples on each segment, and the most support points among them.
    """
    check_count("n_points", n_points, 4)
    ends = coordinates(start=plane_points("start", start, (1, 2)), stop=plane_points("stop", stop, (1, 2)))
    first, last = (end.reshape(-1, 2) for end in ends)
    lengths, sizes = np.hypot(*(last - first).T), np.abs(np.hstack([first, last])).max(axis=1)
    if (short := lengths <= 1e-12 * sizes).any():
        raise InputError(f"start and stop must differ, but are both {first[short.argmax()]} on ray {short.argmax()}")
    margin = MARGIN + 8 * EPS * (sizes / lengths).max()
    t = np.linspace(margin, 1 - margin, 2 * n_points - 1)  # every second point is for the check alone
    x, y = _points(first, last, t)
    samples = call("f", f, x=x, y=y)
    accuracy = Accuracy.of(rtol, samples.dtype)
    scale = float(np.abs(samples).max()) or 1.0
    with unjudged():
        # The tolerance is the same on all rays, or one along which f vanishes would fit its rounding.
        fits = [fit(t[::2], ray[::2], rtol=0, atol=accuracy.aim * scale, max_terms=max_terms) for ray in samples.T]
    result = RayExtension(start=first, stop=last, fits=tuple(fits))
    accuracy.judge(np.abs(result(t) - samples).max() / scale, "raise n_points, max_terms or rtol")
    return result


def _points(start: Array, stop: Array, t: Array) -> tuple[Array, Array]:
    points = start + t[..., None, None] * (stop - start)
    return points[..., 0], points[..., 1]
