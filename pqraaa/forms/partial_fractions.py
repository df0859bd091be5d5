"""The pole-residue form, with its polynomial part."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import combine
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.forms.deviation import Probe
from pqraaa.options import as_double, as_numbers

_BLOCK_COLUMNS = 1 << 13
_FAR = 1.5  # radii of the domain: a nearer pole is no polynomial in disguise
_MOST_ABSORBED = 32
_EXTRA_DEGREES = (1, 2, 4, 8)
_WORTH = 10.0  # the gain in accuracy for which a higher degree is taken
_NEGLIGIBLE = 0.01  # of rtol


@dataclass(frozen=True, eq=False, kw_only=True)
class PoleResidue:
    """sum_k residues[k] / (z - poles[k]) + sum_k polynomial[k] * (z - center)**k, made by `pole_residue`.

    Attributes
    ----------
    poles : (p,)
    residues : (p, *shape)
    polynomial : (degree + 1, *shape), from the constant term up
    center : zero, unless the sample points lie far from there for their extent
    error : the largest |form - r| / max |r| of any column, measured at and between the sample points
    within_tolerance : whether that difference is at most atol + rtol * max |r| in every column
    """

    poles: Array
    residues: Array
    polynomial: Array
    center: complex
    error: float
    within_tolerance: bool

    def __call__(self, z: ArrayLike) -> Array:
        """Return the values, shape `np.shape(z) + shape`; real where r is."""
        points = as_double(as_numbers("z", z))
        terms = _Terms(self.poles, len(self.polynomial) - 1, self.center).at(points.ravel())
        with np.errstate(all="ignore"):
            values = np.tensordot(terms, np.concatenate([self.residues, self.polynomial]), axes=1)
        is_real = np.isrealobj(points) and np.isrealobj(self.polynomial)
        return (values.real if is_real else values).reshape(points.shape + self.polynomial.shape[1:])


@dataclass(frozen=True, eq=False)
class _Terms:
    """The functions that the form is a sum of: one for each pole, then the powers."""

    poles: Array
    degree: int
    center: complex

    def at(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.hstack([1 / (z[:, None] - self.poles), np.vander(z - self.center, self.degree + 1, True)])


def pole_residue(r: Approximant) -> PoleResidue:
    """Return the columns that `r` holds as partial fractions. Not collective.

    This form can lose digits, above all at poles that are multiple or nearly so: look at its `error`.

    Where r grows like a polynomial, rounding turns its poles at infinity into far ones with huge residues. Those
    go into the polynomial part if that is more accurate, so there may be fewer poles than in `r.poles()`. If `r`
    is real, poles and residues come in conjugate pairs and the polynomial is real.
    """
    probe, values = Probe(r), r._flat
    is_real = not any(map(np.iscomplexobj, (r.support_points, r.weights, values)))
    terms = _choose_terms(r, probe, is_real)
    solver = _Solver(terms, probe, is_real)
    coefficients = np.empty((len(terms.poles) + terms.degree + 1, values.shape[1]), complex)
    for start in range(0, values.shape[1], _BLOCK_COLUMNS):
        coefficients[:, start : start + _BLOCK_COLUMNS] = solver(values[:, start : start + _BLOCK_COLUMNS])
    error, within = probe.deviation(lambda columns: solver.basis @ coefficients[:, columns])
    residues, polynomial = np.split(coefficients.reshape(len(coefficients), *r.shape), [len(terms.poles)])
    return PoleResidue(
        poles=terms.poles,
        residues=residues,
        polynomial=polynomial.real.copy() if is_real else polynomial,
        center=terms.center,
        error=error,
        within_tolerance=within,
    )


class _Solver:
    """Takes support values (m, k) to the coefficients of the terms, by least squares on the probe's points.

    Unlike the formula for residues, this makes up for most of the rounding in the poles.
    """

    def __init__(self, terms: _Terms, probe: Probe, is_real: bool) -> None:
        self.basis = terms.at(probe.z)
        usable = np.isfinite(np.abs(self.basis).max(axis=1))
        # A point next to a pole of r must not outweigh the others.
        self.weight = usable / np.abs(probe.matrix).sum(axis=1)
        weighted = np.where(usable[:, None], self.basis, 0.0) * self.weight[:, None]
        self._sizes = np.abs(weighted).max(axis=0, initial=TINY)[:, None]
        q, self._triangle = np.linalg.qr(weighted / self._sizes.T)
        self._projected = q.conj().T @ (probe.matrix * self.weight[:, None])
        self._mirror = None
        if is_real:
            self._mirror = np.append(_conjugates(terms.poles), len(terms.poles) + np.arange(terms.degree + 1))

    def __call__(self, values: Array) -> Array:
        from scipy.linalg import solve_triangular

        # Solving last is backward stable; one matrix for the whole map would not be.
        right = combine(self._projected, np.ascontiguousarray(values))
        if not self._triangle.diagonal().all():
            return np.full(right.shape, np.nan, complex)
        with np.errstate(all="ignore"):
            found = solve_triangular(self._triangle, right, check_finite=False) / self._sizes
            return found if self._mirror is None else (found + found[self._mirror].conj()) / 2


def _choose_terms(r: Approximant, probe: Probe, is_real: bool) -> _Terms:
    """Try the farthest 0, 1, 2, ... poles as a polynomial, on a few functions that span all columns."""
    z, sketch = probe.z, _sketch(r._flat)
    middle = (z.real.min() + z.real.max()) / 2 + (0.5j * (z.imag.min() + z.imag.max()) if np.iscomplexobj(z) else 0)
    radius = np.abs(z - middle).max()
    center = middle.item() if abs(middle) > 4 * radius else 0.0
    poles = r.poles()
    if is_real:
        poles = (poles + poles[_conjugates(poles)].conj()) / 2
    distance, exact = np.abs(poles - middle), probe.matrix @ sketch

    def error(terms: _Terms) -> float:
        if len(terms.poles) + terms.degree >= len(z):
            return np.inf
        solver = _Solver(terms, probe, is_real)
        with np.errstate(all="ignore"):
            rows = np.linalg.norm(solver.basis @ solver(sketch) - exact, axis=1) * solver.weight
        return float(rows.max()) if np.isfinite(rows).all() else np.inf

    # Cutting by distance keeps conjugate poles together.
    cuts = np.unique(distance[distance > _FAR * radius])[::-1][:_MOST_ABSORBED]
    kept = [poles, *(poles[distance < cut] for cut in cuts)]
    plain = [_Terms(some, r.n_terms - 1 - len(some), center) for some in kept]
    tried = [(terms, error(terms)) for terms in plain]
    enough = max(_NEGLIGIBLE * r.report.rtol, 10 * EPS) * max(1.0, float(np.linalg.norm(exact, axis=1).max()))
    for extra in _EXTRA_DEGREES:
        if min(found for _, found in tried) <= enough:
            break
        # A far pole that is no rounding error takes more than one power to replace.
        longer = [replace(terms, degree=terms.degree + extra) for terms in plain if terms.degree]
        tried += [(terms, error(terms)) for terms in longer]
    least = min(found for _, found in tried)
    return next(terms for terms, found in tried if found <= _WORTH * max(least, EPS))


def _sketch(values: Array) -> Array:
    """Return at most m columns on which any linear map is as large, in the 2-norm, as on all scaled columns."""
    triangle = np.zeros((1, len(values)), values.dtype)
    for start in range(0, values.shape[1], _BLOCK_COLUMNS):
        block = values[:, start : start + _BLOCK_COLUMNS]
        scaled = block / np.abs(block).max(axis=0, initial=TINY)
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, scaled.T]), mode="r"))
    return triangle.T


def _conjugates(poles: Array) -> Array:
    """Return the position of each pole's mirror image in the real axis."""
    return np.array([np.argmin(np.abs(poles - pole.conjugate())) for pole in poles], int)
