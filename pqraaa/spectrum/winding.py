"""The argument principle, from few values of a determinant.

The phase of det T turns hundreds of times along the rim, on account of all the eigenvalues outside. But without zeros
inside, it is the harmonic conjugate of log |det T|, which needs no unwrapping. So the eigenvalues that were found are
divided out, that conjugate is subtracted, and what is left turns once for each eigenvalue that was missed, and back
once for each that is none. It is smooth, so few points are needed.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from pqraaa.core.types import Array
from pqraaa.spectrum.reach import Disc

LogDeterminant = Callable[[complex], complex]

_FIRST_POINTS, _MOST_POINTS = 12, 1000
_LARGEST_TURN = np.pi / 12  # between neighbours; at pi / 4, a zero within 1% of the rim is overlooked one time in eight
_FINE = 1 << 14
_WIDENINGS = 10.0 ** np.arange(5)
_ABOUT_POLE = np.array([1, 1.5 * np.exp(2j), 2 * np.exp(4.5j)])


def missed_zeros(determinant: LogDeterminant, disc: Disc, holes: list[Disc], known: Array) -> int | None:
    """Return how many more eigenvalues than `known` the disc has outside the holes; None if that stays unclear.

    Eigenvalues outside the disc may be among the `known`. They change nothing, but they save points.
    """
    orders = []
    for hole in holes:
        if (at_pole := _order_at(determinant, hole, known, disc)) is None:
            return None
        orders.append(at_pole)
    factors = np.append(known, [hole.center for hole in holes]), np.append(np.ones(len(known)), np.array(orders))
    # Unevenly spaced, or as many missed eigenvalues as there are points could go unseen.
    steps = np.arange(_FIRST_POINTS)
    angles, logs = np.empty(0), np.empty(0, complex)
    new = 2 * np.pi * (steps + 0.2 + 0.3 * (0.618 * steps % 1)) / _FIRST_POINTS
    while len(angles) + len(new) <= _MOST_POINTS:
        found = _deflated(determinant, disc.center + disc.radius * np.exp(1j * new), *factors)
        if not np.isfinite(found).all():
            return None
        angles, order = np.unique(np.append(angles, new), return_index=True)
        logs = np.append(logs, found)[order]
        rest = logs.imag - _conjugate(angles, logs.real)
        turns = _wrapped(np.roll(rest, -1) - rest)
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        if not (rough := np.abs(turns) > _LARGEST_TURN).any():
            return round(turns.sum() / (2 * np.pi))
        # The spline errs most across wide gaps, and that shows in the narrow ones beside them as well.
        for side in (1, -1):
            rough |= np.roll(rough, side) & (gaps > 2.5 * np.roll(gaps, side))
        if gaps[rough].min() < 8 * np.pi / _FINE:
            return None
        new = (angles + gaps / 2)[rough] % (2 * np.pi)
    return None


def _order_at(determinant: LogDeterminant, hole: Disc, known: Array, disc: Disc) -> int | None:
    """Return k, if det T is near a multiple of (z - pole)^k just outside the hole, or where its noise has died down."""
    radii = hole.radius * _WIDENINGS
    for radius in radii[radii <= max(hole.radius, 1e-3 * disc.radius)]:
        logs = _deflated(determinant, hole.center + radius * _ABOUT_POLE, known, np.ones(len(known)))
        order = np.round((logs[-1] - logs[0]).real / np.log(abs(_ABOUT_POLE[-1])))
        misfit = np.diff(logs - order * np.log(_ABOUT_POLE))
        if np.hypot(misfit.real, _wrapped(misfit.imag)).max() < 0.3:
            return int(order)
    return _order_around(determinant, hole, known)


def _order_around(determinant: LogDeterminant, hole: Disc, known: Array) -> int | None:
    """Count on the rim of a hole so wide, as far from the samples, that the rest of det T is not constant across it."""
    inner, outer = (
        _deflated(determinant, Disc(hole.center, share * hole.radius).rim(3), known, np.ones(len(known))).real.mean()
        for share in (1, 2)
    )
    if not np.isfinite(guess := np.round((outer - inner) / np.log(2))):  # Jensen's formula; it only saves points
        return None
    rest = missed_zeros(lambda z: determinant(z) - guess * np.log(z - hole.center), hole, [], known)
    return None if rest is None else int(guess) + rest


def _deflated(determinant: LogDeterminant, points: Array, zeros: Array, orders: Array) -> Array:
    logs = [determinant(z) for z in points]
    with np.errstate(all="ignore"):
        return np.array(logs) - np.log(points[:, None] - zeros) @ orders


def _conjugate(angles: Array, values: Array) -> Array:
    """Return the harmonic conjugate on the circle. The lowest harmonics are far the largest, so they are fitted."""
    waves = np.exp(1j * np.outer(angles, np.arange(_FIRST_POINTS // 2)))
    parts = np.linalg.lstsq(np.hstack([waves.real, -waves.imag]), values)[0].reshape(2, -1)
    smooth = waves @ (parts[0] + 1j * parts[1])
    rest = values - smooth.real
    spline = CubicSpline(np.append(angles, angles[0] + 2 * np.pi), np.append(rest, rest[0]), bc_type="periodic")
    fine = 2 * np.pi * np.arange(_FINE) / _FINE
    return smooth.imag + np.interp(angles, fine, np.fft.irfft(-1j * np.fft.rfft(spline(fine))), period=2 * np.pi)


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi
