"""The few sample points and columns that show the poles best, so that a result of any size is judged in memory."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.barycentric import combine
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.parallel.team import Team
from pqraaa.spectrum.resonance_poles import reach
from pqraaa.spectrum.resonance_response import OF_LARGEST, Response

_AROUND = np.array([-4, -1.5, -0.5, 0, 0.5, 1.5, 4])  # reaches from a peak
_SPARE = 32  # points and columns that are taken whatever they show
_ENTRIES = 1 << 21  # of the matrix that takes the poles' moves to the changes of the values
_FEWEST_COLUMNS = 4
_ROUNDING = 50 * EPS
_DOUBTED = 1e-100


@dataclass(frozen=True, eq=False)
class Champions:
    """For each of q scores the column that has the highest: its number (q,), score (q,) and coefficients (m, q)."""

    columns: Array
    scores: Array
    coefficients: Array

    def __getitem__(self, index: Array) -> "Champions":
        return Champions(self.columns[index], self.scores[index], self.coefficients[:, index])

    def join(self, other: "Champions") -> "Champions":
        better = other.scores > self.scores
        return Champions(*(np.where(better, vars(other)[name], mine) for name, mine in vars(self).items()))


def telling_points(response: Response) -> Array:
    """Return the samples around each peak, and some all over the band, in the order of their frequencies."""
    x, poles = response.band.plane(response.points).real, response.band.plane(response.poles)
    order = np.argsort(x)
    x = x[order]
    even = np.linspace(0, len(x) - 1, len(poles) + _SPARE).round().astype(int)
    beside = (np.searchsorted(x, poles.real)[:, None] + np.arange(-3, 3)).clip(0, len(x) - 1)
    reaches = reach(poles, x[np.unique(beside)]) if len(poles) else poles.real
    around = np.searchsorted(x, poles.real[:, None] + reaches[:, None] * _AROUND).clip(0, len(x) - 1)
    narrow = (np.abs(x[beside] - poles[:, None]) <= reaches[:, None]) & (reaches > 2 * np.abs(poles.imag))[:, None]
    anchors = np.flatnonzero(np.isin(response.points[order], response.anchors))
    return response.points[order[np.unique(np.concatenate([even, around.ravel(), beside[narrow], anchors]))]]


class Gauge:
    """The sizes and errors of columns, from their values on the peaks at `z`. Construction is collective."""

    def __init__(self, response: Response, z: Array, team: Team) -> None:
        on_peaks = z[np.unique(np.abs(response.poles[:, None] - z).argmin(axis=1))]
        self._response, self._summits = response, response.basis(np.append(on_peaks, response.anchors))
        with team.together():
            parts = response.pieces() if response.has_global_scale else ()
            largest = max((self.sizes(part).max() for _, part in parts), default=0.0)
        self._largest = team.reduce_all(largest, max)

    def sizes(self, coefficients: Array) -> Array:
        return np.abs(combine(self._summits, coefficients)).max(axis=0)

    def errors(self, sizes: Array) -> Array:
        return np.maximum(self._response.errors(sizes, self._largest), _ROUNDING * sizes).clip(TINY)

    def blur(self, sizes: Array, reaches: Array) -> Array:
        """Return (len(reaches), len(sizes)): the residues that these columns' errors alone may make."""
        return np.outer(reaches, self.errors(sizes)) * (
            OF_LARGEST * abs(self._response.band.factor) / self._response.gain
        )


def find_witnesses(response: Response, z: Array, gauge: Gauge, team: Team) -> tuple[Array, Champions]:
    """Return the coefficients (m, k) of a few columns, in units of their error. Collective.

    The champions are the column with the largest residue at each pole, and last that with the largest value.
    A residue within its column's blur wins only if all are, since that column may be far larger than the mode's.
    """
    basis, count = response.basis(z), len(response.poles)
    reaches = reach(response.band.plane(response.poles), response.band.plane(z))
    # Scores that depend on a column's number alone pick the same ones however the columns are shared out.
    steps = np.random.default_rng(0).random((_SPARE, 1))
    clearest, strongest = (_nobody(size, basis.shape[1]) for size in (count + _SPARE, count + 1))
    with team.together():
        for columns, part in response.pieces():
            errors = gauge.errors(sizes := gauge.sizes(part))
            residues = np.abs(combine(response.to_residues, part))
            scores = np.vstack([residues / errors, (steps * (columns + 1)) % 1 * (sizes > errors)])
            clearest = clearest.join(_best(columns, scores, part / errors))
            residues[residues < gauge.blur(sizes, reaches)] *= _DOUBTED
            strongest = strongest.join(_best(columns, np.vstack([residues, sizes]), part))
    clearest, strongest = (team.reduce_all(each, Champions.join) for each in (clearest, strongest))
    return clearest.coefficients[:, np.unique(clearest.columns, return_index=True)[1]], strongest


def testimony(basis: Array, witnesses: Array, n_poles: int) -> Array:
    """Return the witnesses' values where the `basis` (N, m) was taken, in as many columns as can be afforded."""
    n_points, n_terms = basis.shape
    # A sweep has few samples to spare, and many columns must make up for that.
    needed = 4 * n_poles // max(1, n_points - n_terms)
    return _mixed(basis @ witnesses, max(_FEWEST_COLUMNS, needed, _ENTRIES // (n_points * max(n_poles, 1))))


def _nobody(count: int, n_terms: int) -> Champions:
    return Champions(np.zeros(count, int), np.full(count, -1.0), np.zeros((n_terms, count)))


def _best(columns: Array, scores: Array, coefficients: Array) -> Champions:
    best = scores.argmax(axis=1)
    return Champions(columns[best], scores.max(axis=1), coefficients[:, best])


def _mixed(values: Array, count: int) -> Array:
    """At most `count` sums of the columns, with random phases, so that their errors add up as squares."""
    if values.shape[1] <= count:
        return values
    turned = values * np.exp(2j * np.pi * np.random.default_rng(0).random(values.shape[1]))
    groups = [turned[:, first::count] for first in range(count)]
    return np.column_stack([group.sum(axis=1) / np.sqrt(group.shape[1]) for group in groups])
