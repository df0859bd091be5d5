"""The first phase of PQR-AAA: every rank settles on the same points and compresses its own columns."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pqraaa.core.basis import Basis
from pqraaa.core.peaks import kernel_pays
from pqraaa.core.piece import Piece
from pqraaa.core.qraaa import qr_aaa, weighted_basis
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.clock import Clock
from pqraaa.engine.merge import Summary, merge
from pqraaa.engine.passes import FactoredPass, FullPass, Pass
from pqraaa.engine.pieces import NewShelf, Pieces
from pqraaa.engine.sampler import NotFiniteSample, Sampler, spread_indices
from pqraaa.engine.skeleton import SkeletonPass
from pqraaa.engine.slab import Journal, Slab, missing_columns, stream
from pqraaa.errors import InputError
from pqraaa.options import DOUBLE_RTOL, SINGLE_RTOL, FitOptions
from pqraaa.parallel.team import Pulse, Stopped, Team

_PILOT_COLUMNS = 256
_SEED_COLUMNS = 64
_SPOT_CHECKS = 4
_FACTORED_ROWS = 40  # a factored column gives the kernel about as much work as so many samples


def chosen_rtol(sampler: Sampler, columns: range, options: FitOptions, team: Team) -> float:
    """Return the user's `rtol`, or the default for the samples' precision. Collective."""
    if options.rtol is not None:
        return float(options.rtol)
    with team.together():
        single = sampler.is_single(columns)
    return SINGLE_RTOL if team.reduce_all(single, max) else DOUBLE_RTOL


@dataclass
class Compression:
    """Streams one rank's columns into a `Slab`.

    Attributes
    ----------
    suspects : columns, of any rank, that the pilot must include
    rtol : the user's, or the default for the samples' precision
    omitted : the points left out for a value that is not finite
    pilot_support : the support rows that skeleton sampling learnt from its pilot columns
    """

    sampler: Sampler
    columns: range
    options: FitOptions
    team: Team
    clock: Clock
    progress: Callable[[int], None] | None = None
    journal: Journal | None = None
    new_shelf: NewShelf | None = None
    suspects: Array | None = None

    def __post_init__(self) -> None:
        self.omitted = self.sampler.z[:0]
        self.pilot_support: list[int] = []
        rows = min(len(self.sampler.z), _FACTORED_ROWS) if self.sampler.factored else len(self.sampler.z)
        self._compiled = kernel_pays(rows * len(self.columns))
        self._pass: Pass | None = None

    def run(self) -> Slab:
        """Collective."""
        omit = self.options.nan_policy == "omit"
        if omit:  # a bad point is usually bad in every column, so a look at a few saves a second pass
            self._omit_bad_points(self.columns if self.sampler.in_memory else self.columns[:_SEED_COLUMNS])
        with self.team.together():
            self.sampler.merge_repeated_points()
            self.options.required_rows(self.sampler.z)
        self.rtol = chosen_rtol(self.sampler, self.columns, self.options, self.team)
        tolerance = Tolerance(
            self.rtol - min(getattr(self.sampler.source, "accuracy", 0.0), self.rtol / 2),
            float(self.options.atol),
            TINY if self.options.scale == "global" else None,
        )
        try:
            pieces = self._pieces(tolerance)
        except NotFiniteSample:
            if not omit:
                raise
            self._pass = None
            self._omit_bad_points(self.columns)
            pieces = self._pieces(tolerance)
        total = self.team.reduce_all(len(self.columns), operator.add)
        with self.team.together():
            if self.progress:
                self.progress(total)
        return self._slab(pieces, tolerance)

    def save(self) -> None:
        """Hand everything compressed so far to the journal."""
        if self.journal and self._pass:
            self._pass.cut()
            self.journal.save(self.sampler.z, self._pass.pieces.take_unsaved())

    def _omit_bad_points(self, columns: range) -> None:
        bad = np.zeros(len(self.sampler.z), bool)
        with self.team.together() as pulse:
            for part in self.sampler.blocks(columns, len(bad)):
                bad |= self.sampler.bad_rows(part)
                pulse()
        bad = self.team.reduce_all(bad, np.logical_or)
        if bad.all():
            raise InputError('values: every point has a value that is not finite, so nan_policy="omit" leaves none')
        self.omitted = np.concatenate([self.omitted, self.sampler.z[bad]])
        self.sampler.drop(np.flatnonzero(bad))

    def _pieces(self, tolerance: Tolerance) -> Pieces:
        pieces = Pieces((self.new_shelf or list)())
        slab_pass = self._pass = self._make_pass(pieces, tolerance)
        with self.team.together(self.progress) as pulse, self.clock.phase("qr"):
            before = 0
            for piece in self.journal.restore(self.sampler.z, self.columns) if self.journal else ():
                pieces.add(piece, saved=True)
                pulse(before := before + len(piece.scale))
            for number in range(0, len(pieces), max(1, len(pieces) // _SPOT_CHECKS)):
                self._check_unchanged(pieces[number], tolerance)

            def after_block(done: int) -> None:
                if self.journal and self.journal.due():
                    self.save()
                pulse(before + done)

            pulse(before)
            try:
                stream(slab_pass, self.sampler, missing_columns(self.columns, pieces), after_block)
            except Stopped:
                self.save()  # at once: a slower rank may not answer before the job is killed
                raise
            if self.journal and self.journal.periodic:
                self.save()
        return pieces

    def _check_unchanged(self, piece: Piece, tolerance: Tolerance) -> None:
        """Sample a little of a restored piece again: a source can change through files that no config names."""
        rows = np.arange(len(self.sampler.z)) if piece.probed_rows is None else piece.probed_rows
        rows = rows[:: max(1, len(rows) // _SPOT_CHECKS)]
        index = np.unique([0, len(piece.scale) - 1])
        now = self.sampler.finite_block(piece.start + index, rows) / piece.scale[index]
        change = np.abs(now - piece.basis[rows] @ piece.coefficients[:, index]).max(axis=0)
        changed = index[change > 2 * piece.residual[index] + max(tolerance.rtol, 1e-13)]
        if len(changed):
            raise InputError(
                f"--resume: the source now gives other values in column {piece.start + changed[0]} than the "
                "checkpoint holds; restore the input, or run without --resume"
            )

    def _make_pass(self, pieces: Pieces, tolerance: Tolerance) -> Pass:
        sampler = self.sampler
        basis = Basis(len(sampler.z), tolerance, self.options.max_terms, self._compiled)
        skeleton = self.options.sampling == "skeleton" and not sampler.factored
        with self.team.together() as pulse, self.clock.phase("qr"):
            full = FullPass(sampler, pieces, basis)
            slab_pass = FactoredPass(sampler, pieces, self._compiled) if sampler.factored else full
            # Columns from all over the slab give a smaller basis than its first ones, and in memory they are free.
            count = _PILOT_COLUMNS if skeleton else _SEED_COLUMNS if sampler.in_memory else 0
            worthwhile = skeleton or len(self.columns) > 2 * count
            pilot = self._absorb_pilot(full, basis, count, pulse) if worthwhile else None
        if not skeleton:
            return slab_pass
        assert pilot is not None
        with self.clock.phase("merge"):
            joint = merge(self.team, Summary(pilot), len(sampler.z))
        with self.clock.phase("aaa"):
            options, required = self.options, self.options.required_rows(sampler.z)
            iterate = self.team.decide(
                lambda: qr_aaa(sampler.z, joint.basis, options.max_terms, options.norm, required)
            )
        self.pilot_support = iterate.support.tolist()
        return SkeletonPass(sampler, pieces, basis, iterate.support, self._compiled)

    def _absorb_pilot(self, slab_pass: FullPass, basis: Basis, count: int, pulse: Pulse) -> Array:
        """Take `count` columns spread over the slab into the basis, and return their weighted basis."""
        chosen = self.columns.start + spread_indices(len(self.columns), count)
        if self.suspects is not None:
            mine = (self.suspects >= self.columns.start) & (self.suspects < self.columns.stop)
            chosen = np.union1d(chosen, self.suspects[mine]) if count else chosen
        parts = []
        for part in self.sampler.blocks(range(len(chosen)), len(self.sampler.z)):
            parts.append(slab_pass.absorb(chosen[part]))
            pulse()
        if not parts:
            return basis.vectors
        piece = basis.piece(0, parts)
        return piece.basis @ weighted_basis(piece.coefficients * basis.tolerance.weight(piece.scale), threshold=0.0)

    def _slab(self, pieces: Pieces, tolerance: Tolerance) -> Slab:
        largest = self.team.reduce_all(max((head.largest for head in pieces.heads), default=TINY), max)
        tolerance = tolerance.having_seen(largest)
        is_complex = any(head.is_complex for head in pieces.heads)
        dtype = np.dtype(complex if self.team.reduce_all(is_complex, max) else float)
        skeletons = (self.new_shelf or list)()
        with self.team.together() as pulse, self.clock.phase("qr"):
            for piece in pieces:
                pulse()
                skeletons.append(piece.skeleton(tolerance.weight(piece.scale), self._compiled))
        return Slab(
            self.sampler, self.columns, pieces, skeletons, tolerance, largest, dtype, self._compiled, self.new_shelf
        )
