"""The bytes that a job needs: at worst, or as a fit to a sample of its columns shows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pqraaa.core.piece import piece_width
from pqraaa.core.svaaa import FEWEST_MIXES, WHOLE_ENTRIES
from pqraaa.core.types import Array
from pqraaa.engine.joint import COLUMNS_A_MIX
from pqraaa.engine.sampler import Sampler
from pqraaa.engine.slab import SPANNING_ENTRIES
from pqraaa.fitting import fit_on_team
from pqraaa.options import FitOptions, as_double
from pqraaa.parallel.team import Team
from pqraaa.sources.checks import is_file
from pqraaa.sources.protocol import FactoredSource

_RUNS = 16  # of neighbouring columns, since sources are faster on those than on scattered ones
_SPARE_RANK = 16
_STEADY_TERMS = 32
_BLOCK_COPIES = 6  # of a block of samples, the source's temporaries included
_PIECE_COPIES = 3  # of a piece and its support values, while it is made or certified
_VECTOR_BYTES = 128  # a column, of the scales, bounds and indices of the piece in use


class Sample:
    """Some runs of a source's columns, spread over all of it; or one run, if the source must be told its range."""

    def __init__(self, source: Any, count: int) -> None:
        runs = min(_RUNS, count)
        starts = np.linspace(0, source.n_columns - count // runs, runs).astype(int)
        chosen = np.unique(starts[:, None] + np.arange(count // runs))
        if count >= source.n_columns:
            chosen = np.arange(source.n_columns)
        if hasattr(source, "expect") and not is_file(source):  # to a file, that is only a hint
            chosen = (source.n_columns - len(chosen)) // 2 + np.arange(len(chosen))
            source.expect(range(chosen[0], chosen[-1] + 1))
        self.n_columns = len(chosen)
        self.sample = lambda z, columns: source.sample(z, chosen[columns])
        if isinstance(source, FactoredSource):
            self.factors = source.factors
            self.coefficients = lambda columns: source.coefficients(chosen[columns])


@dataclass(frozen=True)
class Sizes:
    """The sizes of a fit.

    Attributes
    ----------
    coefficients, pattern : their bytes for each column
    block : the columns that are sampled at all points at once
    factored : whether the support values follow from the coefficients, and need not be kept
    whole : whether all samples are held at once
    """

    n_points: int
    rank: int
    terms: int
    itemsize: int
    coefficients: int
    pattern: int
    block: int
    factored: bool
    whole: bool

    @classmethod
    def at_most(cls, points: Array, source: Any, options: FitOptions, terms: int) -> "Sizes":
        """Return the sizes of a complex fit with up to so many terms."""
        terms = min(len(points), terms)
        rank = min(len(points), source.n_columns, terms + _SPARE_RANK)
        factored = isinstance(source, FactoredSource)
        has_pattern = hasattr(source, "pattern_of") or getattr(source, "pattern", None) is not None
        block = Sampler(None if factored else source, points).width(len(points))
        kept = _kept_numbers(rank, options) * 16
        return cls(len(points), rank, terms, 16, kept, 8 * has_pattern, block, factored, options.method == "sv-aaa")

    @classmethod
    def measured(cls, points: Array, source: Any, options: FitOptions, count: int, alone: Team) -> "Sizes":
        """Fit so many columns. The others may need more."""
        result = fit_on_team(points, Sample(source, count), replace(options, method="qr-aaa"), alone)
        sizes = cls.at_most(result.sample_points, source, options, result.n_terms)
        rank, itemsize = result.report.rank, result.support_values.itemsize
        kept = _kept_numbers(rank, options) * itemsize
        if sizes.factored:
            kept = as_double(np.asarray(source.coefficients(np.arange(1)))).nbytes
        return replace(sizes, rank=rank, itemsize=itemsize, coefficients=kept)

    @property
    def result(self) -> int:
        """The bytes of a column in the result."""
        return self.terms * self.itemsize + self.pattern

    @property
    def checkpoint(self) -> int:
        """The bytes of a column in a checkpoint, which adds its scale and residual."""
        return self.coefficients + 16

    @property
    def kept(self) -> int:
        """The bytes of a column in memory or in the scratch file, which adds its error bound."""
        return self.checkpoint + 8 + (self.pattern if self.factored else self.result)

    def working(self, n_columns: int) -> int:
        """Return the bytes that a rank with so many columns needs in memory, whatever it puts in the scratch file."""
        column = 16 * self.n_points
        width = min(n_columns, piece_width(self.coefficients // 16))
        piece = width * (_PIECE_COPIES * (self.coefficients + self.terms * self.itemsize) + _VECTOR_BYTES)
        block = _BLOCK_COPIES * column * min(n_columns, self.block)
        spanning = 4 * min(16 * SPANNING_ENTRIES, column * self.rank * (1 + n_columns // max(1, width)))
        functions = n_columns if self.whole else min(self.rank, max(FEWEST_MIXES, n_columns // COLUMNS_A_MIX))
        # A fit of many terms converges slowly, and so has gone over to the sketch early.
        unsketched = min(WHOLE_ENTRIES, self.n_points * self.rank * min(self.terms, _STEADY_TERMS))
        loewner = self.itemsize * max(unsketched, self.n_points * functions * (self.terms + 4))
        return piece + block + spanning + loewner


def _kept_numbers(rank: int, options: FitOptions) -> int:
    """Skeleton sampling also keeps the probed values, which are a few more than the coefficients."""
    return (rank + 2) * (3 if options.sampling == "skeleton" else 1)
