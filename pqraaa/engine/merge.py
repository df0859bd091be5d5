"""Joining the ranks' weighted bases and local support sets in a tree."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.piece import NEGLIGIBLE
from pqraaa.core.qraaa import weighted_basis
from pqraaa.core.types import Array
from pqraaa.parallel.team import Team


@dataclass(frozen=True, eq=False)
class Summary:
    """All that the joint fit learns of some slabs: a weighted basis (N, k), and their support rows."""

    basis: Array
    support: frozenset[int] = frozenset()


def merge(team: Team, local: Summary, most: int, threshold: float = NEGLIGIBLE) -> Summary:
    """Return the summary of all slabs, with at most `most` vectors, on rank 0. Collective.

    Two bases are recompressed at each node of the tree, so a message stays O(N k) however many ranks there are.
    """

    def join(one: Summary, other: Summary) -> Summary:
        basis = weighted_basis(np.hstack([one.basis, other.basis]), most, threshold)
        return Summary(basis, one.support | other.support)

    return team.reduce(local, join)
