"""A few fibres that span an unfolding: early-exit pivoted QR of columns that stream by and are not kept."""

import math

import numpy as np

from pqraaa.core.piece import NEGLIGIBLE
from pqraaa.core.pivoted_qr import pivoted_qr, telling_rows
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.engine.sampler import spread_indices
from pqraaa.multivariate.options import Goal
from pqraaa.multivariate.samples import Box, TensorSamples, boxes, unfold
from pqraaa.parallel.team import Team

_BATCH = 64  # failing fibres that go through pivoted QR before the others are tried again
_MARGIN = 4.0  # a fibre passes at this multiple of what a batch is taken to, so that the batch's neighbours pass too
_SPARE_RANK = 16
_PILOT_FIBRES = 256
_MOST_SWEEPS = 8


class FibreBasis:
    """Pivot fibres along one axis, of which every fibre seen is a mix with small factors.

    Unlike the basis of a slab it keeps no coefficients, since only the combined approximant is checked.

    Attributes
    ----------
    fibres : (N, k)
    scale : the largest magnitude seen, a lower bound on max |F|
    share : the fraction of its tolerance that this axis may use
    """

    def __init__(self, axis: int, n_points: int, goal: Goal, single: bool) -> None:
        self.axis = axis
        self.scale = TINY
        self.share = 1 / len(goal.rtol)
        self.fibres = np.empty((n_points, 0))
        self._goal = goal
        self._most = goal.max_terms[axis] + _SPARE_RANK
        self._floor = float(np.finfo(np.float32).eps) if single else 4 * EPS
        self._pivot(self.fibres)

    @property
    def rank(self) -> int:
        return self.fibres.shape[1]

    @property
    def target(self) -> float:
        """The error that SV-AAA aims at, as a fraction of `scale`."""
        return min(max(self.share * self._goal.limit(self.scale, self.axis), EPS), 1.0)

    def weighted(self) -> Array:
        """Return the paper's Q diag(C), shape (N, k), in units of `target`."""
        return self._vectors * (self._sizes / self.target)

    def rows(self) -> Array:
        """Return the indices J of an interpolative decomposition along this axis, and two to spare."""
        return telling_rows(self._vectors, self.rank + 2)

    def absorb(self, block: Array) -> None:
        """Take in sampled fibres (N, w)."""
        while len(failing := self._failing(block)):
            # The worst, and a spread of the rest, since the worst tend to be alike.
            taken = np.zeros(len(failing), bool)
            taken[: _BATCH // 2] = taken[:: max(1, 2 * len(failing) // _BATCH)] = True
            batch, block = block[:, failing[taken]], block[:, failing[~taken]]
            self.include(batch, float(np.abs(batch).max()))

    def include(self, fibres: Array, largest: float) -> None:
        """Choose the pivots anew, among the present ones and these; `largest` is the magnitude of some sample."""
        self.scale = max(self.scale, largest)
        self._pivot(np.hstack([self.fibres, fibres]))

    def joined(self, other: "FibreBasis") -> "FibreBasis":
        self.include(other.fibres, other.scale)
        return self

    @property
    def _threshold(self) -> float:
        return max(NEGLIGIBLE * self.target, self._floor)

    def _pivot(self, candidates: Array) -> None:
        pivots = pivoted_qr(candidates / self.scale, self._threshold, most=self._most)
        self.fibres, self._vectors, self._sizes = candidates[:, pivots.columns], pivots.vectors, pivots.sizes
        # Noise has full rank. A full basis cannot take more of it, so what is no larger than its last vector passes.
        full = self.rank == self._most
        self._passing = _MARGIN * (max(self._threshold, self._sizes[-1]) if full else self._threshold)

    def _failing(self, block: Array) -> Array:
        """The columns that lie off the span or need a large factor, the worst first."""
        with np.errstate(all="ignore"):
            coefficients = self._vectors.conj().T @ block
            # In the block's own memory order, since subtracting across orders is several times slower.
            residual = np.matmul(self._vectors, coefficients, out=np.empty_like(block, coefficients.dtype))
            residual -= block
            factors = np.abs(coefficients)
            factors *= 1 / np.maximum(_MARGIN * self._sizes, self._passing)[:, None]
            parts = residual.ravel("K").view(np.float64)
            if np.max([parts.max(initial=0), -parts.min(initial=0)]) <= self._passing * self.scale:
                excess = factors.max(axis=0, initial=0.0)
            else:
                excess = np.maximum(factors.max(axis=0, initial=0.0), np.abs(residual).max(axis=0) / self._passing)
        failing = np.flatnonzero(~(excess <= self.scale))
        return failing[np.argsort(-excess[failing])]


def stream(samples: TensorSamples, subgrid: Box, basis: FibreBasis, team: Team) -> FibreBasis:
    """Return the basis once it has seen all fibres along its axis through a subgrid. Collective."""
    axis = basis.axis
    subgrid = [*subgrid[:axis], samples.whole[axis], *subgrid[axis + 1 :]]
    with team.together() as pulse:
        for box in boxes(subgrid, team, axis):
            basis.absorb(unfold(samples.block(box), axis))
            pulse()
    return team.broadcast(team.reduce(basis, FibreBasis.joined))


def pilot_grid(shape: tuple[int, ...]) -> list[Array]:
    """Return a coarse subgrid with a few hundred fibres along each axis, spread over the tensor."""
    count = max(2, math.floor(_PILOT_FIBRES ** (1 / max(len(shape) - 1, 1))))
    rng = np.random.default_rng(0)
    return [spread_indices(n, count, rng) for n in shape]


def cross_bases(samples: TensorSamples, bases: list[FibreBasis], team: Team) -> list[FibreBasis]:
    """Return the bases of the fibres F(J_1, ..., :, ..., J_d) of an interpolative decomposition. Collective.

    The paper gets each J from the whole unfolding. Here it comes from the fibres through the other axes' J,
    in turn until the ranks have settled, so that most of F is not read.
    """
    bases = list(bases)
    rows = team.decide(lambda: [basis.rows() for basis in bases])
    for _ in range(_MOST_SWEEPS):
        before = [basis.rank for basis in bases]
        for axis in range(len(bases)):
            bases[axis] = stream(samples, rows, bases[axis], team)
            rows[axis] = team.decide(bases[axis].rows)
        if all(basis.rank <= rank + 1 for basis, rank in zip(bases, before, strict=True)):
            break
    return bases
