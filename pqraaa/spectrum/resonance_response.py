"""What `resonances` needs of a result, and how a fit in memory or in a file provides it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.domain import Domain
from pqraaa.core.poles import residue_matrix
from pqraaa.core.report import Report
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.layout import Layout
from pqraaa.review.points import domain_of
from pqraaa.review.subject import Subject
from pqraaa.spectrum.resonance_band import FrequencyBand
from pqraaa.stored_fit import StoredFit

PIECE_ENTRIES = 1 << 17
OF_LARGEST = 1 / 3  # noise is not at its worst everywhere at once, and counts with this part of that
_PER_GAP = 4  # points between two solves
_INNER = 1e-3  # of its tolerance: a sweep fits its solves so closely, unless noise or rounding prevents it
_ROUNDING = 1e-13
_LAST_PREDICTIONS = 3


class Response(ABC):
    """The columns are `basis(z) @ coefficients`, and their residues `to_residues @ coefficients`.

    Attributes
    ----------
    points, anchors : the sample points, and those of them that no selection may lack
    solves, gain : those that a converged sweep has solved at, and how many times smaller than `errors` it is there
    poles, to_residues : (p,) and (p, m)
    layout, shape : of the result, and of the columns that `pieces` yields
    doubt : what makes the result's error larger than was asked for; empty if nothing does
    """

    band: FrequencyBand
    points: Array
    anchors: Array
    poles: Array
    to_residues: Array
    layout: Layout
    shape: tuple[int, ...]
    solves: Array | None = None
    gain = 1.0
    doubt = ""
    has_global_scale = False

    @abstractmethod
    def basis(self, z: Array) -> Array:
        """Return (len(z), m)."""

    @abstractmethod
    def errors(self, sizes: Array, largest: float) -> Array:
        """Return the errors of columns, given their largest values and, with a global scale, that of all."""

    def weights(self, z: Array) -> Array:
        """Return how many times smaller than `errors` they are at these sample points."""
        return np.ones(len(z))

    def pieces(self) -> Iterator[tuple[Array, Array]]:
        """Yield the numbers (k,) and the coefficients (m, k) of the columns held here, a few at a time."""
        step = max(1, PIECE_ENTRIES // (len(self.poles) + 16))
        for columns, coefficients in self._blocks():
            for start in range(0, len(columns), step):
                yield np.asarray(columns[start : start + step]), coefficients[:, start : start + step]

    def name(self, column: int) -> str:
        """Return the name of a column; empty if it has none, or is not held here."""
        names = self.layout.labels.names
        return "".join(names[k] for k in np.flatnonzero(np.asarray(self.layout.columns) == column)) if names else ""

    @abstractmethod
    def _blocks(self) -> Iterator[tuple[range | Array, Array]]: ...


class FitResponse(Response):
    def __init__(self, fit: Subject) -> None:
        r, self._fit, domain = fit.head, fit, domain_of(fit.head)
        self.band = FrequencyBand.of(r.sample_points, domain, r.labels)
        self.points, self.anchors, self.poles = r.sample_points, r.support_points, r.poles()
        if r.report.n_solves and r.report.converged:
            self.solves, self.gain = r.sample_points, _gain_at_solves(r.report)
            self.points = np.append(self.points, _between_solves(domain, self.points, self.poles))
        self.to_residues = residue_matrix(self.poles, r.support_points, r.weights)
        self.layout, self.shape = r._layout, fit.whole_shape if isinstance(fit, StoredFit) else r.shape
        self.has_global_scale = r.report.scale == "global"
        if not r.report.converged:
            self.doubt = f"the fit did not converge, and its error is up to {r.report.error:.1e}"

    def basis(self, z: Array) -> Array:
        return barycentric_matrix(z, self._fit.head.support_points, self._fit.head.weights)

    def errors(self, sizes: Array, largest: float) -> Array:
        report = self._fit.head.report
        scales = np.full_like(sizes, largest) if self.has_global_scale else sizes
        if report.converged:
            return np.minimum(report.error * scales, report.atol + report.rtol * scales)
        return scales * (max(report.noise, OF_LARGEST * report.error) if report.noise else report.error)

    def name(self, column: int) -> str:
        if isinstance(self._fit, StoredFit):
            return "".join(self._fit.read(range(column, column + 1)).labels.names)
        return super().name(column)

    def _blocks(self) -> Iterator[tuple[range | Array, Array]]:
        return ((piece.columns, piece._flat) for piece in self._fit.pieces(self._fit.columns))


def _gain_at_solves(report: Report) -> float:
    """A result does not keep its error at the solves. The last predictions bound it, and any noise that went unseen."""
    if not len(report.history):
        return 1.0
    tolerance = report.rtol + report.atol / max(report.worst_scale, TINY)
    predicted = float(np.median(report.history[-_LAST_PREDICTIONS:]))
    return max(1.0, report.error / max(_INNER * tolerance, predicted, report.noise, _ROUNDING))


def _between_solves(domain: Domain, solves: Array, poles: Array) -> Array:
    """Where a sweep's error holds too: all over its band, but on no peak far above those that it has solved on."""
    z = domain.between(_PER_GAP * len(domain.stretches))
    nearest = np.abs(solves[:, None] - poles).min(axis=0)
    return z[(np.abs(z[:, None] - poles) > nearest / 2).all(axis=1)]
