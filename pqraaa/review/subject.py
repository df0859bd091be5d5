"""The result under review, be it in a file or in memory."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.stored_fit import StoredFit, open_fit


@dataclass(frozen=True, eq=False)
class HeldFit:
    """An `Approximant`, which may hold some columns only, with the members of a `StoredFit`."""

    head: Approximant

    @property
    def n_columns(self) -> int:
        return math.prod(self.head._layout.whole_shape)

    @property
    def columns(self) -> range | Array:
        return self.head.columns

    def names(self) -> tuple[str, ...]:
        return self.head.labels.names

    def read(self, columns: range | Array) -> Approximant:
        at = positions(columns, self.columns)
        labels = self.head.labels.of_columns(range(at.start, at.stop) if isinstance(at, slice) else at)
        if pattern := self.head.pattern:
            pattern = pattern._replace(row=pattern.row[at], col=pattern.col[at])
        layout = replace(self.head._layout, columns=columns, shape=(len(columns),), pattern=pattern, labels=labels)
        return replace(self.head, support_values=self.head._flat[:, at], _layout=layout)

    def pieces(self, columns: range | Array) -> Iterator[Approximant]:
        if len(columns):
            yield self.read(columns)


Subject = StoredFit | HeldFit


def open_subject(result: Any, caller: str) -> Subject:
    if isinstance(result, Subject):
        return result
    if isinstance(result, Approximant):
        return HeldFit(result)
    if isinstance(result, str | os.PathLike):
        return open_fit(Path(result), caller)
    raise InputError(f"result must be a fit in one variable, or the path of one, got {type(result).__name__}")


def positions(columns: range | Array, held: range | Array) -> slice | Array:
    """Return where `columns` stand in `held`, which has them all: a slice, and so no copy, if possible."""
    if isinstance(held, range):
        if isinstance(columns, range) and columns.step == held.step == 1:
            return slice(columns.start - held.start, columns.stop - held.start)
        return (np.asarray(columns, int) - held.start) // held.step
    order = np.argsort(held)
    return order[np.searchsorted(held, columns, sorter=order)]
