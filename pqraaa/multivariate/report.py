"""What a multivariate fit says about itself."""

from dataclasses import dataclass

from pqraaa.core.report import StopReason
from pqraaa.core.types import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class TensorReport:
    """The outcome of a multivariate fit; the same on every rank. Errors are divided by max |F|.

    Attributes
    ----------
    method : "unfoldings", "fibres", "paaa" or "two-step"
    converged : whether |F - r| <= atol + max(rtol) * max |F| on the whole grid, and each axis meets its own rtol
    error : max |F - r|, measured on the whole grid
    worst_point : the coordinates at which that error occurs
    stop_reason : why the iteration ended
    rtol, atol : the tolerances, with the default filled in and one rtol for each axis
    failed_axes : the axes to blame if the fit has not converged
    axis_errors : the error of each axis alone, on the fibres that span its unfolding; empty after p-AAA
    ranks : the number of those fibres for each axis; empty for `paaa`
    history : the error after each check on the whole grid, which p-AAA makes at every step
    doubts : for each axis, by how much two fits that match the samples differ halfway between them; 0 unless
        that is far more than their errors explain
    spurious_axes : the axes along which r has a pole between two samples that do not call for one
    omitted_points : for each axis, the points left out for a value that is not finite
    samples_evaluated : entries of F that were read or computed, over all ranks
    n_ranks : the number of processes
    timings : seconds in "qr" (with the sampling for it), "aaa", "check" and "paaa"
    """

    method: str
    converged: bool
    error: float
    worst_point: tuple[complex, ...]
    stop_reason: StopReason
    rtol: tuple[float, ...]
    atol: float
    failed_axes: tuple[int, ...]
    axis_errors: tuple[float, ...]
    ranks: tuple[int, ...]
    history: Array
    doubts: tuple[float, ...]
    spurious_axes: tuple[int, ...]
    omitted_points: tuple[Array, ...]
    samples_evaluated: int
    n_ranks: int
    timings: dict[str, float]
