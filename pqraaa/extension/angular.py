"""Interpolation in the angle: Fourier for a smooth boundary, piecewise Chebyshev for one with corners."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.extension.accuracy import Accuracy
from pqraaa.extension.domain import wrapped

_MOST_RAYS = 8192
_MOST_REFINEMENTS = 36
_PANEL_RAYS = 32
_PANEL_NODES = chebyshev.chebpts1(_PANEL_RAYS)  # without the ends, at which the radius may jump
_PANEL_CHECKS = chebyshev.chebpts2(_PANEL_RAYS + 1) * (1 - 1e-9)
_GOLDEN = (3 - 5**0.5) / 2  # a shift at which no frequency looks like its alias


@dataclass(frozen=True)
class Fourier:
    """Trigonometric interpolation on an even number of equispaced rays."""

    n_rays: int

    @property
    def angles(self) -> Array:
        return 2 * np.pi * np.fft.fftfreq(self.n_rays)

    @property
    def check_angles(self) -> Array:
        """Angles between the rays."""
        return self.angles + _GOLDEN * 2 * np.pi / self.n_rays

    def coefficients(self, values: Array) -> Array:
        """Return those of 1, 0, cos theta, sin theta, cos 2 theta, ...: (2 K, m) for values (m, n_rays)."""
        if np.iscomplexobj(values):
            parts = self.coefficients(np.vstack([values.real, values.imag]))
            return parts[:, : len(values)] + 1j * parts[:, len(values) :]
        spectrum = np.fft.rfft(values, norm="forward")
        spectrum[:, 1:-1] *= 2
        # The modes after the last one that stands out hold rounding alone, which an extension would magnify.
        count = 1 + np.flatnonzero(np.abs(spectrum).max(axis=0) > 2 * EPS * np.abs(values).max()).max(initial=0)
        return np.ascontiguousarray(spectrum[:, :count].conj()).view(float).T

    def evaluate(self, coefficients: Array, theta: Array) -> Array:
        """Return the m series at the angles (P,): shape (P, m)."""
        return np.exp(1j * np.outer(theta, np.arange(len(coefficients) // 2))).view(float) @ coefficients

    def refined(self, failed: Array) -> "Fourier":
        """Return a finer basis, given a mask of the check angles at which this one failed."""
        return Fourier(2 * self.n_rays)


@dataclass(frozen=True, eq=False)
class Panels:
    """Chebyshev interpolation between ascending `edges` that span one turn. The methods are those of `Fourier`."""

    edges: Array

    @property
    def angles(self) -> Array:
        return self._on_each_panel(_PANEL_NODES)

    @property
    def check_angles(self) -> Array:
        return self._on_each_panel(_PANEL_CHECKS)

    def coefficients(self, values: Array) -> Array:
        """Return shape (panels, degree + 1, m)."""
        by_panel = values.T.reshape(-1, _PANEL_RAYS, len(values))
        return np.linalg.solve(chebyshev.chebvander(_PANEL_NODES, _PANEL_RAYS - 1), by_panel)

    def evaluate(self, coefficients: Array, theta: Array) -> Array:
        theta = wrapped(theta, self.edges[0])
        panel = np.searchsorted(self.edges[1:-1], theta, side="right")
        local = 2 * (theta - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        polynomials = chebyshev.chebvander(local, _PANEL_RAYS - 1)
        values = np.empty((len(theta), coefficients.shape[2]), coefficients.dtype)
        for index in np.unique(panel):
            values[panel == index] = polynomials[panel == index] @ coefficients[index]
        return values

    def refined(self, failed: Array) -> "Panels":
        middles = self._on_each_panel(np.zeros(1))
        return Panels(np.union1d(self.edges, middles[failed.reshape(len(middles), -1).any(axis=1)]))

    def _on_each_panel(self, local: Array) -> Array:
        return (self.edges[:-1, None] + np.outer(np.diff(self.edges), (local + 1) / 2)).ravel()


Angular = Fourier | Panels


def first_basis(corners: Array | None, n_rays: int) -> Angular:
    """Return a basis with at least `n_rays` rays, and with panels that end at the corners if there is a list."""
    if corners is None:
        return Fourier(n_rays + n_rays % 2)
    ends = np.sort(wrapped(corners.ravel())) if corners.size else np.array([-np.pi])
    ends = np.append(ends, ends[0] + 2 * np.pi)
    edges = [
        np.linspace(start, stop, int(np.ceil((stop - start) / (2 * np.pi) * n_rays / _PANEL_RAYS)), endpoint=False)
        for start, stop in pairwise(ends)
        if stop - start > 1e-12  # a corner may be named twice, as -pi and pi
    ]
    return Panels(np.concatenate([*edges, [edges[0][0] + 2 * np.pi]]))


def resolved(basis: Angular, sample: Callable[[Array], Array], accuracy: Accuracy) -> tuple[Angular, float]:
    """Refine until `sample(theta)`, shape (r, len(theta)), is matched between the rays. Also return the error."""
    previous = np.inf
    for remaining in reversed(range(_MOST_REFINEMENTS)):
        values, between = sample(basis.angles), sample(basis.check_angles)
        errors = np.abs(on_rays(basis, basis.coefficients(values), basis.check_angles) - between).max(axis=0)
        errors /= max(np.abs(values).max(), np.abs(between).max()) or 1.0
        error = float(errors.max())
        at_rounding = previous / 2 < error <= accuracy.limit
        if error <= accuracy.aim or at_rounding or values.shape[1] >= _MOST_RAYS or not remaining:
            break
        basis, previous = basis.refined(errors > accuracy.aim), error
    return basis, error


def on_rays(basis: Angular, coefficients: Array, theta: Array) -> Array:
    """Return the m series at the angles, shape (m, P), a few hundred angles at a time to bound the memory."""
    parts = np.array_split(theta, 1 + len(theta) // 512)
    return np.vstack([basis.evaluate(coefficients, part) for part in parts]).T
