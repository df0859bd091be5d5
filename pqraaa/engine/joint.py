"""The second phase of PQR-AAA: local QR-AAA, the merge, and a joint SV-AAA that runs until it is certified."""

from dataclasses import dataclass
from operator import add

import numpy as np

from pqraaa.core.iterate import Iterate
from pqraaa.core.piece import NEGLIGIBLE
from pqraaa.core.qraaa import qr_aaa, weighted_basis
from pqraaa.core.report import StopReason
from pqraaa.core.stopping import Search
from pqraaa.core.svaaa import FEWEST_MIXES
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.certify import Certifier, Verdict
from pqraaa.engine.clock import Clock
from pqraaa.engine.merge import Summary, merge
from pqraaa.engine.slab import Slab
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Team

_FIRST_TARGET = 2.0  # the basis may overstate the error, and a rejected iterate costs less than a spare term
_UNEXPLAINED = 10.0  # an error this many times that of the basis comes from something the basis lacks
_MOST_AMENDMENTS = 8
_SPARE_RANK = 32
# A small sketch costs a few more terms. One mix for so many columns keeps SV-AAA as cheap as the pass over them.
COLUMNS_A_MIX = 2500
_NEAR_MISS = 300.0  # an error at the last term that the whole basis may yet bring within the tolerance


@dataclass(frozen=True, eq=False)
class Findings:
    """What the joint SV-AAA knows of its result. `history`, `doubt` and `noise` are in units of the tolerance."""

    stop_reason: StopReason
    rank: int
    history: list[float]
    spurious_poles: Array
    doubt: float
    noise: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """The joint fit. Only `values` (m, n_local) differs between ranks."""

    iterate: Iterate
    values: Array
    verdict: Verdict
    lebesgue: float
    findings: Findings


def joint_fit(slab: Slab, options: FitOptions, start: list[int], team: Team, clock: Clock) -> Outcome:
    """Return the first iterate that passes on every column of every rank, or else the best. Collective."""
    z, most = slab.sampler.z, options.max_terms + _SPARE_RANK
    required = options.required_rows(z)
    with team.together():
        with clock.phase("qr"):
            basis = _all_columns(slab) if options.method == "sv-aaa" else weighted_basis(slab.spanning_columns(), most)
        with clock.phase("aaa"):
            # A lone slab's local fit is the joint fit, so it is not done twice.
            local = (
                qr_aaa(z, basis, options.max_terms, options.norm, required).support.tolist()
                if team.size > 1 and basis.size
                else []
            )
    with clock.phase("merge"):
        joint, n_columns = merge(team, Summary(basis, frozenset(local)), most), team.reduce_all(len(slab.columns), add)
    mixes = 0 if options.method == "sv-aaa" else max(FEWEST_MIXES, n_columns // COLUMNS_A_MIX)
    search = _JointSearch(z, joint, options, required, start, mixes)
    certifier = Certifier(slab, team)
    while True:
        with clock.phase("aaa"):
            iterate, last = team.decide(search.propose)
        with clock.phase("merge"):
            verdict = certifier.check(iterate, exhaustive=last)
            if verdict.passed or last:
                break
            if verdict.ratio <= _UNEXPLAINED * iterate.error:
                search.tighten(iterate, verdict.ratio)
            else:
                witnesses = merge(team, Summary(certifier.witnesses), _SPARE_RANK // 4, NEGLIGIBLE)
                search.amend(iterate, witnesses.basis)
    with clock.phase("aaa"):
        findings = team.decide(lambda: search.findings(iterate, verdict))
    return Outcome(iterate, certifier.values, verdict, certifier.lebesgue, findings)


class _JointSearch:
    """The joint SV-AAA. Every rank has one, but only that of rank 0 is ever asked for an iterate."""

    def __init__(
        self, z: Array, joint: Summary, options: FitOptions, required: list[int], start: list[int], mixes: int
    ) -> None:
        self._z, self._options, self._required, self._mixes = z, options, required, mixes
        self._basis, self._candidates, self._start = joint.basis, sorted(joint.support), start
        self._aaa: Search | None = None
        self._target = _FIRST_TARGET
        self._history: list[float] = []
        self._amendments = 0

    def propose(self) -> tuple[Iterate, bool]:
        """Return the next iterate to certify, and whether it is the last."""
        if self._aaa is None:
            self._aaa = Search(
                self._z,
                self._basis,
                self._options.max_terms,
                self._options.norm,
                self._required,
                self._start,
                self._candidates,
                self._mixes,
            )
        iterate = self._aaa.advance(self._target)
        if self._aaa.sketched and self._aaa.stop_reason is StopReason.MAX_TERMS and iterate.error < _NEAR_MISS:
            self._aaa, self._mixes = None, 0
            return self.propose()
        stuck = self._aaa.stop_reason is not StopReason.TOLERANCE or self._amendments > _MOST_AMENDMENTS
        return iterate, stuck

    def tighten(self, failed: Iterate, ratio: float) -> None:
        """Ask for as much more as the columns missed by, and a little less, to rather try once too often."""
        self._target = failed.error * min(0.99, 1.5 / ratio)

    def amend(self, failed: Iterate, witnesses: Array) -> None:
        """Go on from the failed support set, with the columns that it failed on beside the basis."""
        self._amendments += 1
        self._history += self._aaa.history[:-1] if self._aaa else []
        self._basis, self._start = np.hstack([self._basis, witnesses]), failed.support.tolist()
        self._aaa, self._target = None, 0.7

    def findings(self, iterate: Iterate, verdict: Verdict) -> Findings:
        assert self._aaa is not None
        reason = self._aaa.stop_reason
        if verdict.passed:
            reason = StopReason.TOLERANCE
        elif reason is StopReason.TOLERANCE or len(iterate.support) == len(self._z):
            reason = StopReason.STAGNATION
        aaa = self._aaa
        history, poles = self._history + aaa.history, aaa.spurious_poles(iterate)
        noise = 0.0 if verdict.passed else aaa.noise
        # A spurious pole has a warning of its own, and would explain any difference.
        unsure = aaa.doubt(iterate) if (verdict.passed or noise) and self._basis.size and not len(poles) else 0.0
        return Findings(reason, self._basis.shape[1], history, poles, unsure, noise)


def _all_columns(slab: Slab) -> Array:
    """The whole slab in units of the tolerance, for plain SV-AAA."""
    scale = np.concatenate([np.empty(0), *(piece.scale for piece in slab.pieces)])
    return slab.sampler.finite_block(slab.columns) * (1.0 / np.maximum(scale, TINY)) * slab.tolerance.weight(scale)
