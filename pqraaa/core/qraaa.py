"""QR-AAA, Algorithm 1 of Dirckx, "Applications of QR-based Vector-Valued Rational Approximation"."""

from collections.abc import Sequence

from pqraaa.core.iterate import Iterate
from pqraaa.core.piece import NEGLIGIBLE
from pqraaa.core.pivoted_qr import pivoted_qr
from pqraaa.core.stopping import Search
from pqraaa.core.svaaa import FEWEST_MIXES
from pqraaa.core.types import Array


def weighted_basis(values: Array, most: int | None = None, threshold: float = NEGLIGIBLE) -> Array:
    """Return the paper's Q diag(C), shape (N, k), for values (N, w) in units of the tolerance.

    Each column of `values` is a mix of the result's with factors of about one or less. So the weights keep
    SV-AAA from fitting the oscillating last vectors more closely than any column needs.
    """
    pivots = pivoted_qr(values, threshold, most=most)
    return pivots.vectors * pivots.sizes


def qr_aaa(z: Array, values: Array, max_terms: int, norm: str = "max", required: Sequence[int] = ()) -> Iterate:
    """Return support points and weights for values (N, w) in units of the tolerance, without a certificate."""
    basis = weighted_basis(values)
    return Search(z, basis, max_terms, norm, required, mixes=FEWEST_MIXES).advance(1.0)
