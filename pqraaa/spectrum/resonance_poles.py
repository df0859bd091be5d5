"""Which poles of a fit are poles of the function that was sampled.

A delay or a branch cut is fitted by a row of poles, each of which stands for its stretch of a continuous density, as
a node of a Gauss rule does. Such a pole can be moved, or spread out by a term in 1 / (z - p)^3, by a good part of the
way to its neighbours, and the fit changes by no more than its error once the other poles and all residues have given
way. A true pole cannot. The test is to first order, for the worst errors that the samples may have.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.spectrum.resonance_terms import Terms

# The most that a true pole may shift and spread, in its reach and in the distance to the next pole.
# The tip of a cut is the steadiest of the false ones: it may shift by 0.05. An even density has a spread of 0.29.
_SHIFT_OF_REACH, _SHIFT_OF_SPACING = 0.5, 0.03
_SPREAD_OF_REACH, _SPREAD_OF_SPACING = 1.0, 0.3
# The poles of a cut lead straight away from the band, while modes lie side by side; so that distance counts more.
_ALONG = 3.0
_OTHER_SHAPE = 10.0  # reaches that lie between two poles, if their residues are orthogonal
_FREEDOM = 1e8  # reaches that a pole may move at most, which keeps the least squares regular
_MERGERS = 3
_PAIR = 2.0  # reaches between two poles that may show as one peak
_MIRRORED = 0.2  # of the distance from the band


@dataclass(frozen=True, eq=False)
class Verdict:
    """A true pole: the numbers of the fit's poles that make it up, where it lies, and how far off that may be."""

    members: list[int]
    pole: complex
    error: float


def reach(poles: Array, z: Array) -> Array:
    """How far from each pole the samples see it: the half width of its peak, or the way to the third nearest one."""
    return np.sort(np.abs(poles[:, None] - z), axis=1)[:, :3][:, -1]


def are_mirrored(poles: Array) -> Array:
    """Return a mask (p, p) of the poles that face each other across the band, as all do where the values are real."""
    return np.asarray(np.abs(poles[:, None] - poles.conj()) < _MIRRORED * np.abs(poles.imag))


def true_poles(terms: Terms, values: Array, width: float, clear: Array) -> list[Verdict]:
    """Return the poles that `values` (N, k), in units of their error, prove to be points. `width` is the band's.

    Two that are too close to be told apart are tried again as one. Those that the mask `clear` (p,) marks need
    no proof, and lie within their reach at worst.
    """
    given, terms = terms.poles, _pruned(terms, values)
    found: list[Verdict] = []
    known: set[int] = set()

    def accept(terms: Terms, group: Array, shift: float) -> None:
        members, pole = [member for k in group for member in terms.members[k]], terms.poles[group].mean()
        if known.isdisjoint(members):
            found.append(Verdict(members, pole, shift + np.abs(given[members] - pole).max()))
            known.update(members)

    last_resort, peaks = [], []
    for merger in range(_MERGERS + 1 if len(terms.poles) else 0):
        shifts, spreads = _uncertainties(terms, values)
        if not merger:
            last_resort = [(terms, *cluster) for cluster in _multiple_poles(terms, shifts, width)]
            bounds = np.minimum(shifts, reach(terms.poles, terms.z))
            peaks = [(terms, group, bounds[group].max()) for group in np.argwhere(clear[np.ravel(terms.members)])]
        for group in np.argwhere(_are_points(terms, values, shifts, spreads, width)):
            accept(terms, group, shifts[group].max())
        if not (pairs := _pairs(terms, np.array([known.isdisjoint(members) for members in terms.members]))):
            break
        terms = _merged(terms, pairs, values)
    for cluster in last_resort + peaks:
        accept(*cluster)
    return found


def _are_points(terms: Terms, values: Array, shifts: Array, spreads: Array, width: float) -> Array:
    reaches = reach(terms.poles, terms.z)
    spacings = _spacings(terms, values, reaches).clip(max=width)
    steady = shifts < np.minimum(_SHIFT_OF_REACH * reaches, _SHIFT_OF_SPACING * spacings)
    return np.asarray(steady & (spreads < np.minimum(_SPREAD_OF_REACH * reaches, _SPREAD_OF_SPACING * spacings)))


def _multiple_poles(terms: Terms, shifts: Array, width: float) -> Iterator[tuple[Array, float]]:
    """Yield the numbers of poles that stay in a tight cluster, far from all others, and how far they may shift.

    No simple pole can take their place if their residues cancel. The fit splits a pole of order n into n such,
    which move by the n-th root of a change, and not in proportion.
    """
    for pole, limit in zip(terms.poles, _SHIFT_OF_REACH * reach(terms.poles, terms.z), strict=True):
        apart = np.abs(terms.poles - pole)
        near = apart < limit
        if (order := near.sum()) > 1:
            size = apart[near].max()
            shift = size ** (1 - 1 / order) * shifts[near].max() ** (1 / order)
            if size + shift < min(limit, _SHIFT_OF_SPACING * apart[~near].min(initial=width)):
                yield np.flatnonzero(near), shift


def _pruned(terms: Terms, values: Array) -> Terms:
    """Leave out, the faintest first, poles without which the values change by less than their error."""
    while len(terms.poles):
        rows = terms.to_residues / np.abs(terms.to_residues).max(axis=1, keepdims=True, initial=TINY)
        own = terms.span @ (rows.conj().T / np.linalg.norm(rows, axis=1).clip(1))
        changes = np.abs(own).max(axis=0) * np.abs(own.conj().T @ values).max(axis=1)
        if changes.min() > 1:
            break
        terms = terms.without(int(changes.argmin()))
    return terms


def _uncertainties(terms: Terms, values: Array) -> tuple[Array, Array]:
    """Return how far each pole may move, and how far it may be spread out."""
    from scipy.linalg import qr, solve_triangular

    misfit, count = terms.outside(values), len(terms.poles)
    errors = np.append(1 + np.abs(misfit.T), np.ones(count))
    reaches = reach(terms.poles, terms.z)
    factors = reaches / (terms.z[:, None] - terms.poles)

    # The values over (z - p) are residue / (z - p)^2 plus a function of the span. Unlike the residues of a
    # background, they do not cancel each other. Over (z - p)^2 they bring a double pole too, which is taken out.
    first, second = (terms.outside((values - misfit).T[:, :, None] * factors**power) for power in (1, 2))
    norms = np.linalg.norm(first, axis=1)
    double = first[norms.argmax(axis=0), :, np.arange(count)].T / np.maximum(norms.max(axis=0), TINY)
    second -= double * np.einsum("ip,kip->kp", double.conj(), second)[:, None]
    moves, triangle = qr(np.vstack([*first, np.eye(count) / _FREEDOM]), mode="economic", overwrite_a=True)
    shifts = np.abs(solve_triangular(triangle, moves.conj().T)) @ errors
    spreading = np.vstack([*second, np.zeros((count, count))])
    spreading -= moves @ (moves.conj().T @ spreading)
    sizes = np.abs(spreading)
    with np.errstate(all="ignore"):
        return reaches * shifts, reaches * np.sqrt(errors @ sizes / (sizes**2).sum(axis=0))


def _spacings(terms: Terms, values: Array, reaches: Array) -> Array:
    """The distance from each pole to the next. Residues vary slowly along a cut, so another shape counts as far."""
    residues = terms.residues(values)
    residues /= np.abs(residues).max(axis=1, keepdims=True, initial=TINY)
    shapes = residues / np.linalg.norm(residues, axis=1, keepdims=True).clip(1)
    unlike = 1 - np.abs(shapes.conj() @ shapes.T) ** 2
    return np.hypot(distances(terms.poles, _ALONG), _OTHER_SHAPE * reaches[:, None] * unlike).min(axis=1)


def distances(poles: Array, along: float = 1.0) -> Array:
    """Between all poles, with the real part taken `along` times. That to a mirror image counts as infinite."""
    steps = poles[:, None] - poles
    apart = np.hypot(along * steps.real, steps.imag)
    apart[are_mirrored(poles)] = np.inf
    np.fill_diagonal(apart, np.inf)
    return apart


def _pairs(terms: Terms, failed: Array) -> list[list[int]]:
    """Those of the `failed` poles that are each other's nearest, and show as one peak."""
    apart, reaches = distances(terms.poles), reach(terms.poles, terms.z)
    partner = apart.argmin(axis=1)
    close = failed & failed[partner] & (apart.min(axis=1) < _PAIR * np.minimum(reaches, reaches[partner]))
    return [[k, partner[k]] for k in np.flatnonzero(close).tolist() if k < partner[k] and partner[partner[k]] == k]


def _merged(terms: Terms, pairs: list[list[int]], values: Array) -> Terms:
    """Put one pole in the place of each pair, nearer to the stronger."""
    strengths = np.abs(terms.residues(values)).max(axis=1) + TINY
    fewer = terms
    for k in sorted((k for pair in pairs for k in pair), reverse=True):
        fewer = fewer.without(k)
    for pair in pairs:
        centre = np.average(terms.poles[pair], weights=strengths[pair])
        fewer = fewer.with_pole(centre, [member for k in pair for member in terms.members[k]])
    return fewer
