"""Reading a fit in one variable piece by piece, since a result may be far larger than memory."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from pqraaa.approximant import Approximant, read_approximant
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.storage.approximant_file import KIND
from pqraaa.storage.container import open_result
from pqraaa.storage.labels_file import read_names

_PIECE_ENTRIES = 1 << 20


@dataclass(frozen=True, eq=False)
class StoredFit:
    """A result file of which all but the columns has been read.

    Attributes
    ----------
    head : the approximant without any column
    digest : tells this result from another that is written under the same name
    """

    path: Path
    head: Approximant
    digest: str

    @property
    def whole_shape(self) -> tuple[int, ...]:
        return self.head._layout.whole_shape

    @property
    def n_columns(self) -> int:
        return math.prod(self.whole_shape)

    @property
    def columns(self) -> range:
        return range(self.n_columns)

    @property
    def signature(self) -> str:
        return self.head._layout.signature

    @property
    def config(self) -> str:
        return self.head._layout.config

    def names(self) -> tuple[str, ...]:
        """Return the names of `columns`, if they have any."""
        with open_result(self.path) as file:
            self._check_unchanged(file)
            return read_names(file)

    def read(self, columns: range | Array | None = None) -> Approximant:
        """Return these columns, or all of them in their shape."""
        with open_result(self.path) as file:
            self._check_unchanged(file)
            return read_approximant(file, columns)

    def pieces(self, columns: range | Array) -> Iterator[Approximant]:
        """Yield these columns in order, a bounded number at a time."""
        with open_result(self.path) as file:
            self._check_unchanged(file)
            yield from read_pieces(file, columns)

    def _check_unchanged(self, file: h5py.File) -> None:
        if _digest(file) != self.digest:
            raise InputError(f"{self.path} was replaced while it was being read; run the command again")


def open_fit(path: Path, command: str) -> StoredFit:
    """Read all but the columns. A result of another kind is refused in the name of `command`."""
    with open_result(path) as file:
        if (kind := str(file.attrs["kind"])) != KIND:
            raise InputError(
                f'{path} holds a result of kind "{kind}", but {command} needs a fit in one variable (kind "{KIND}"); '
                "pqraaa info shows its report, and pqraaa.load reads it in Python"
            )
        return StoredFit(path, read_approximant(file, range(0)), _digest(file))


def read_pieces(file: h5py.File, columns: range | Array) -> Iterator[Approximant]:
    """Yield these columns of an open file in order, a bounded number at a time."""
    step = max(1, _PIECE_ENTRIES // len(file["weights"]))
    for start in range(0, len(columns), step):
        yield read_approximant(file, columns[start : start + step])


def _digest(file: h5py.File) -> str:
    """The timings differ from run to run, so they stand in for the support values, which are too many to read."""
    digest = hashlib.sha256(repr(file["support_values"].shape).encode())
    digest.update(np.array(list(file["report/timings"].attrs.values())).tobytes())
    for array in (file["support_points"][()], file["weights"][()], file["support_values"][:, :16]):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
