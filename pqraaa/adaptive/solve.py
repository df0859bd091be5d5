"""What is asked of a solver, and what comes back."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.layout import stacked_shape
from pqraaa.options import as_numbers
from pqraaa.parallel.team import Team
from pqraaa.sources.patterns import entries


class Purpose(StrEnum):
    """Why a point was solved."""

    START = "start"
    DOUBT = "doubt"  # where the estimate of the error is largest
    GAP = "gap"  # in the widest gap
    LEBESGUE = "lebesgue"  # where the fit magnifies most
    TWIN = "twin"  # all but on another solve, to measure the noise


@dataclass(frozen=True)
class Request:
    """A point to solve, and the one to take instead if that fails. Requests of one round were chosen together."""

    z: complex
    purpose: Purpose
    round: int = 0
    beside: complex | None = None


@dataclass(frozen=True)
class Solve:
    """A finished solve without its values. `size` is their largest magnitude."""

    request: Request
    shape: tuple[int, ...]
    is_sparse: bool
    size: float
    single: bool = False

    @property
    def form(self) -> str:
        return f"{'a sparse matrix' if self.is_sparse else 'an array'} of shape {self.shape}"


@dataclass(frozen=True, eq=False)
class Part:
    """Entries of a solve, numbered in C order: `values` are those from `offset` on, or those at increasing `keys`."""

    solve: Solve
    offset: int
    values: Array
    keys: Array | None = None


def as_part(request: Request, result: Any, group: Team) -> Part:
    """Check what the ranks of a group have returned, whose parts are stacked along the first axis. Collective."""
    keys = None
    with group.together():
        if sparse.issparse(result):
            (keys, values), shape = entries(result, "the result"), result.shape
        else:
            values = as_numbers("the result", result)
            values, shape = values.ravel(), values.shape
        size = float(np.abs(values).max(initial=0))
        if not math.isfinite(size):
            bad = int(np.argmin(np.isfinite(np.abs(values))))
            where = tuple(map(int, np.unravel_index(bad if keys is None else keys[bad], shape)))
            raise InputError(f"the result holds {values[bad]} at {where}{f' on rank {group.rank}' * (group.size > 1)}")
    single = values.dtype.kind in "fc" and np.finfo(values.dtype).bits <= 32
    shapes, kinds, sizes, singles = zip(*group.gather_all((shape, keys is not None, size, single)), strict=True)
    whole = stacked_shape(list(shapes)) if any(map(math.prod, shapes)) else (0,)
    if not math.prod(whole):
        raise InputError("the result has no entries")
    if any(kinds) and not (all(kinds) and len(whole) == 2):
        raise InputError(f"the ranks must all return sparse rows of one matrix, or all arrays; got shapes {shapes}")
    offset = sum(map(math.prod, shapes[: group.rank]))
    solve = Solve(request, tuple(map(int, whole)), any(kinds), max(sizes), any(singles))
    return Part(solve, offset, values, None if keys is None else keys + offset)
