"""The picture of poles, support points and sample points in the complex plane."""

import math

import numpy as np
from matplotlib.axes import Axes

from pqraaa.core.domain import is_logarithmic
from pqraaa.core.types import Array
from pqraaa.labels import Labels, title
from pqraaa.review.axes import CURVE_POINTS, finish, mark_support
from pqraaa.review.response import Response

_FAR = 3.0  # extents of the samples: a pole beyond would shrink them to a dot
_FAR_DECADES = 3  # the same on logarithmic axes
_MOST_DECADES = 16
_CROWDED = 0.01  # of the largest pole: a quarter of them within this would look like one
_HUGGING = 0.05  # of the extent: on equal axes, it is hard to see on which side of the samples such a pole lies


def draw_poles(axes: Axes, response: Response) -> None:
    """The axes are equal, so that circles and angles are true; but logarithmic where that would hide the poles."""
    size, names = _unit(response.labels)
    z, poles = response.sample_points / size, response.poles / size
    support, spurious = response.support_points / size, response.spurious_poles / size
    shown = _near(poles, z)
    if _spans_decades(z, shown):
        shown = poles[np.abs(poles) <= 10.0**_FAR_DECADES * np.abs(z).max()]
        least = _least_part(np.concatenate([z, shown]))
        for axis in "xy":
            _logarithmic(axes, axis, least)
    elif across := _hugged_axis(z, shown):
        _logarithmic(axes, *across)
    else:
        axes.set_aspect("equal", adjustable="datalim")
    dots = z[:: 1 + len(z) // CURVE_POINTS]
    axes.plot(dots.real, dots.imag, ".", color="0.7", markersize=2, label="samples")
    if len(support):
        mark_support(axes, support.real, support.imag)
    axes.plot(shown.real, shown.imag, "x", color="C0", label="poles")
    if len(spurious):
        axes.plot(spurious.real, spurious.imag, "s", color="C3", fillstyle="none", markersize=9, label="spurious")
    rest = f", {len(poles) - len(shown)} of them outside the picture" if len(shown) < len(poles) else ""
    axes.set(xlabel=names[0], ylabel=names[1], title=f"{len(poles)} pole(s){rest}")
    finish(axes)


def _unit(labels: Labels) -> tuple[float, list[str]]:
    """Return what to divide z by for the unit of the points, and the names of the two axes."""
    size = abs(labels.point_factor) if labels.point_unit else 1.0
    divisor = "" if size == 1 else " / 2\N{GREEK SMALL LETTER PI}" if math.isclose(size, math.tau) else f" / {size:g}"
    return size, [title(f"{part} z{divisor}", labels.point_unit) for part in ("Re", "Im")]


def _near(poles: Array, z: Array) -> Array:
    distance = np.abs(poles - z.mean())
    near = poles[distance <= _FAR * np.abs(z - z[0]).max()]
    # Those of an entire function are all far, and then they are the picture.
    return poles[distance <= _FAR * np.median(distance)] if len(near) < len(poles) / 2 else near


def _spans_decades(z: Array, poles: Array) -> bool:
    """Whether the samples crowd towards 0, or the poles do, as at a branch point."""
    if z.any() and is_logarithmic(np.abs(z[z != 0])):
        return True
    return len(poles) > 4 and bool(np.quantile(np.abs(poles), 0.25) < _CROWDED * np.abs(poles).max())


def _least_part(points: Array) -> float:
    """The least real or imaginary part that is more than a trifle of its point."""
    parts, sizes = np.abs([points.real, points.imag]), np.abs(points)
    return float(max(parts[parts > 1e-3 * sizes].min(), sizes.max() * 10.0**-_MOST_DECADES))


def _hugged_axis(z: Array, poles: Array) -> tuple[str, float] | None:
    """For lightly damped poles along the real or imaginary axis: the axis across it, and their least distance."""
    extent = np.abs(z - z[0]).max()
    for axis, part in (("x", np.real), ("y", np.imag)):
        distances = np.abs(part(poles))
        distances = distances[distances > 1e-10 * extent]
        if not part(z).any() and len(distances) and np.median(distances) < _HUGGING * extent:
            return axis, float(distances.min())
    return None


def _logarithmic(axes: Axes, axis: str, least: float) -> None:
    """Make an axis logarithmic on both sides of 0, from the decade of `least` on."""
    getattr(axes, f"set_{axis}scale")("symlog", linthresh=10.0 ** math.floor(math.log10(least)), linscale=1.5)
    getattr(axes, f"{axis}axis").get_major_locator().set_params(numticks=7)
