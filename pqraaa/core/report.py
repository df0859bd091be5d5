"""What a fit says about itself."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum

import numpy as np

from pqraaa.core.types import Array


class StopReason(StrEnum):
    """Why the iteration ended."""

    TOLERANCE = "tolerance"
    MAX_TERMS = "max_terms"
    MAX_SOLVES = "max_solves"
    STAGNATION = "stagnation"


@dataclass(frozen=True)
class Timings(Mapping[str, float]):
    """Seconds in each phase, the maximum over ranks. Reads as attributes or as a mapping.

    Attributes
    ----------
    assemble : inside the source
    qr : compressing the slab
    aaa : SV-AAA, local and joint
    merge : joining the ranks' bases and certifying the result
    """

    assemble: float = 0.0
    qr: float = 0.0
    aaa: float = 0.0
    merge: float = 0.0

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __getitem__(self, phase: str) -> float:
        return vars(self)[phase]


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """The outcome of a fit; the same on every rank.

    Attributes
    ----------
    converged : whether |F - r| <= atol + rtol * scale at every sample point of every column
    error : an upper bound on max |F - r| / scale
    certified : False if some columns were only probed, which makes the two above estimates
    stop_reason : why the iteration ended
    rtol, atol, scale : the tolerance, with the default filled in
    worst_column : the column whose error bound is largest against its tolerance
    rank : the number of basis functions that the joint SV-AAA ran on
    history : SV-AAA's estimate of the scaled error after each step
    doubt : 0, or by how much (scaled) the result may be off between the samples. It is the difference, midway between
        them, from another iterate that matches them, if that is over 1000 times the tolerance. After noise, it is the
        error that the noise causes there, if that is over twice as large as at the samples. It is a sign and no
        bound: both fits can miss the same unresolved feature
    lebesgue_constant : max over the sample points of sum |H|, the gain from support values to r
    spurious_poles : poles on or next to the sampled domain that the samples do not call for
    omitted_points : sample points left out for a non-finite value
    samples_evaluated : entries of F that were read or computed, over all ranks; none for a factored source
    n_ranks : the number of processes
    timings : seconds in each phase
    noise : 0, or in a fit that noise has stopped, the typical (scaled) error of samples predicted from their neighbours
    worst_scale : max |F| in the worst column, over that in all
    n_solves : 0, except after a sweep; its `history` is the error of each prediction, and its `error` an estimate
    checked_points : after `refine`, the number of points between the samples that `converged` and `error` cover too
    unresolved_points : where `refine` has failed
    """

    converged: bool
    error: float
    certified: bool
    stop_reason: StopReason
    rtol: float
    atol: float
    scale: str
    worst_column: int
    rank: int
    history: Array
    doubt: float
    lebesgue_constant: float
    spurious_poles: Array
    omitted_points: Array
    samples_evaluated: int
    n_ranks: int
    timings: Timings
    noise: float = 0.0
    worst_scale: float = 1.0
    n_solves: int = 0
    checked_points: int = 0
    unresolved_points: Array = field(default_factory=lambda: np.empty(0))
