"""The fit of the solves so far, and where along the band it is least certain."""

from dataclasses import dataclass

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.regression import relocated
from pqraaa.core.spurious import spurious_poles_of, without_spurious
from pqraaa.core.svaaa import SetValuedAAA
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

CLOSEST = 1e-4
"""Of the band: no solve is asked for closer to a pole, where it would tell little and inflate the scales."""

_FRACTIONS = np.array([0.01, 0.06, 0.17, 0.31, 0.43, 0.54, 0.66, 0.8, 0.92, 0.985])
_BESIDE = np.array([0, -1.01, 1.01, -8, 8])  # in widths of a peak
_EXACT = 10.0  # if a term less leaves more than this, the function may be rational, and have no rival
_SPREAD, _ROUNDING = 1e3, 1e-9
_REDONE = 2
_AAA_FLOOR = 20.0  # times the noise
_ONE_TERM = 8.0  # about the least that a fit gains from one more term
_MIXES = 3


@dataclass(frozen=True, eq=False)
class Survey:
    """Points between the solves. All arrays have shape (p,).

    Attributes
    ----------
    positions : where each is
    left, gaps : the start and the width of the gap that it lies in
    clearance : the distance to the nearest solve
    doubt : an estimate of the error, in units of the tolerance
    lebesgue : by how much the fit magnifies its support values
    """

    positions: Array
    left: Array
    gaps: Array
    clearance: Array
    doubt: Array
    lebesgue: Array


class Model:
    """SV-AAA on some columns (S, w) at the points `z`, in units of the tolerance.

    It goes on to a far smaller error, `inner`. Under more `noise` than that, it gives way to least squares.
    `start` holds the first support points.

    Attributes
    ----------
    outline : support points that no fit within the tolerance is likely to do without, for the next to start from
    plateau : the number of steps for which AAA's error stayed at a small `level`, as it does under noise
    flat_spectrum : whether the columns' last singular values are those of noise
    """

    def __init__(self, z: Array, columns: Array, inner: float, noise: float, start: Array) -> None:
        left, sigma, right = np.linalg.svd(columns, full_matrices=False)
        # Twice the most that each direction adds to any column. Noise that the columns do not share averages out.
        sizes, size = 2 * sigma * np.abs(right).max(axis=1), np.abs(columns).max() or 1.0
        edge = 0.6 * noise * (np.linalg.norm(columns, axis=1).max() / size + np.sqrt(len(z)))
        if columns.shape[1] > 2 * len(z) and edge > _SPREAD * sigma[-1] and noise < _ROUNDING * size:
            # A direct solver's rounding is far smaller off the peaks, and leaves the last singular values alone.
            noise, edge = noise / _SPREAD, 0.0
        inner = max(inner, 0.05 * noise)
        signal = (sizes > 0.1 * inner) & (sigma > max(edge, 16 * EPS * sigma[0]))  # the SVD's own rounding
        self.flat_spectrum = len(sigma) > 4 and sizes[-1] > inner and sigma[-4] < min(1.5 * sigma[-1], 1e-3 * sigma[0])
        self._z, self.rank = z, int(signal.sum())
        samples = self._samples = Samples(z, (left * sizes)[:, signal])
        # One solve must be left over to determine the weights.
        aaa = SetValuedAAA(samples, max(1, len(z) - 1), np.flatnonzero(np.isin(z, start)).tolist())
        for iterate in aaa:
            if iterate.error <= inner:
                break
        best = np.minimum.accumulate([each.error for each in aaa.iterates])
        spans = [np.count_nonzero(best[step:] > level / 5) * (level < 1) for step, level in enumerate(best)]
        self.plateau, self.level = int(max(spans)), float(best[np.argmax(spans)])
        noisy = self._noisy = _AAA_FLOOR * noise > inner
        pair = _least_squares(samples, aaa.iterates, noise) if noisy else (iterate, aaa.iterates[-2:][0])
        # A faint, narrow resonance looks spurious too, so no pole goes that shows in the solves.
        slack, fitted = max(inner, 6 * noise), max(1.0, 100 * noise)
        self.iterate, self._rival = (
            (without_spurious(samples, it, max(it.error, slack)) if it.error < fitted else None) or it for it in pair
        )
        coarse = [each for each in aaa.iterates if each.error > fitted] or aaa.iterates[:1]
        self.outline = z[coarse[-1].support[:-_REDONE]]
        self.poles = samples.unit * zeros_of_sum(samples.z[self.iterate.support], self.iterate.weights)

    @property
    def spurious_poles(self) -> Array:
        return self._samples.unit * spurious_poles_of(self._samples, self.iterate)

    def survey(self, band: Band, solved: Array, credible: float) -> Survey:
        """Look between the positions `solved`: all over each gap, and closely where a pole is near.

        The doubt is how far other fits lie from this one. Under noise, or if the function seems rational, only
        those count that have a `credible` error at the solves.
        """
        ends = np.unique(np.append(solved, solved.min() + 1) if band.closed else solved)
        nearest, distance = band.locate(self.poles)
        nearest = np.where(nearest < ends[0], nearest + band.closed, nearest)
        beside = nearest[:, None] + np.maximum(distance, CLOSEST)[:, None] * _BESIDE
        positions = np.append(ends[:-1, None] + np.diff(ends)[:, None] * _FRACTIONS, beside[distance < 0.05])
        positions = positions[(positions > ends[0]) & (positions < ends[-1])]
        gap = np.searchsorted(ends, positions) - 1
        gaps, clearance = np.diff(ends)[gap], np.minimum(positions - ends[gap], ends[gap + 1] - positions)
        to_pole = np.hypot(positions[:, None] - nearest, distance).min(axis=1, initial=np.inf)
        z = band.points(positions % 1)
        # Solves that crowd towards a singularity make room for more.
        kept = (clearance > 0.005 * gaps) & (to_pole >= np.minimum(CLOSEST, 0.005 * gaps))
        kept &= np.abs(z[:, None] - self._z).min(axis=1) > 1e-11 * np.abs(z)
        doubt, lebesgue = self._uncertainty(z[kept], credible)
        return Survey(positions[kept] % 1, ends[gap][kept], gaps[kept], clearance[kept], doubt, lebesgue)

    def _uncertainty(self, z: Array, credible: float) -> tuple[Array, Array]:
        values = self._samples.values
        gain = _ONE_TERM * (4 if self._noisy else 1)
        if self._rival.error < _EXACT and not self._noisy:
            credible = 1e100
        with np.errstate(all="ignore"):
            matrix = self._matrix(z, self.iterate)
            mine = combine(matrix, values[self.iterate.support])
            other = combine(self._matrix(z, self._rival), values[self._rival.support])
            apart = np.abs(mine - other).max(axis=1) * credible / max(self._rival.error, credible)
            doubt = np.fmax(apart, self._without_one(matrix, gain * credible) / gain)
            # A peak above all solves so far raises the scale, and with it the tolerance.
            growth = np.maximum(1, np.minimum(np.abs(mine), np.abs(other)).max(axis=1) / (np.abs(values).max() or 1))
            lebesgue = np.abs(matrix).sum(axis=1)
            return np.nan_to_num(doubt / growth, nan=1e300), np.nan_to_num(lebesgue / growth, nan=1e300)

    def _without_one(self, matrix: Array, credible: float) -> Array:
        """The largest change, to first order, at the points of `matrix` if any one support point were left out.

        The rival shares all support points but one, so it shares the faults of a stretch that has too few.
        """
        values, support = self._samples.values, self.iterate.support
        if len(support) < 2:
            return np.zeros(len(matrix))
        # How the errors at the other solves change with each weight, for a relative change of one.
        rest = np.setdiff1d(np.arange(len(values)), support)
        rows = self._matrix(self._z[rest], self.iterate)[:, None, :] * (values[support].T - values[rest][:, :, None])
        rows = np.vstack([*np.nan_to_num(rows), np.zeros((len(support), len(support)))])
        norms = np.linalg.norm(rows, axis=0)
        norms[norms == 0] = 1.0
        free = np.linalg.qr(norms[:, None], mode="complete")[0][:, 1:]  # all but scaling the weights alike
        _, sigma, right = np.linalg.svd(np.linalg.qr(rows / norms, mode="r") @ free, full_matrices=False)
        spread = free @ right.conj().T / np.maximum(sigma, 4 * EPS)
        covariance = spread @ spread.conj().T
        changes = covariance / covariance.diagonal() * norms / norms[:, None]
        changes *= np.minimum(1, credible / np.abs(rows @ changes).max(axis=0))
        at_support = values[support]
        if (k := values.shape[1]) > _MIXES:
            at_support = at_support @ np.random.default_rng(0).standard_normal((k, _MIXES)) / np.sqrt(_MIXES)
        effects = (matrix * (at_support.T[:, None, :] - (matrix @ at_support).T[:, :, None])) @ changes
        return np.linalg.norm(effects, axis=0).max(axis=1)

    def _matrix(self, z: Array, iterate: Iterate) -> Array:
        return barycentric_matrix(z, self._z[iterate.support], iterate.weights)


def _least_squares(samples: Samples, iterates: list[Iterate], noise: float) -> tuple[Iterate, Iterate]:
    """The shortest least-squares fit that is about as good as any, and its neighbour.

    Noise in many columns ruins AAA's weights: they gather where they least magnify it at the solves left over.
    """
    errors, (count, k) = np.array([iterate.error for iterate in iterates]), samples.values.shape
    first = max(0, int(np.argmax(errors <= _AAA_FLOOR * max(noise, errors.min()))) - 1)
    fits, variances = [], []
    for iterate in iterates[first:]:
        fits.append(relocated(samples, iterate))
        freedom = max(count - len(iterate.support) * (1 + 1 / k), 0.1)
        variances.append(np.linalg.norm(fits[-1].residual) ** 2 / freedom)
        best = int(np.argmax(variances <= 2 * np.min(variances)))
        if len(fits) - best > 3:
            break
    return fits[best].iterate, fits[best - 1 if best else min(1, len(fits) - 1)].iterate
