"""Following the largest errors uphill: at the tip of a kink, one is several times that at the nearest probe."""

from collections.abc import Callable

import numpy as np

from pqraaa.core.types import Array
from pqraaa.engine.comparison import Errors
from pqraaa.engine.mesh import Mesh, Probes
from pqraaa.parallel.team import Team

_SUSPECT = 0.15  # of the tolerance
_BESIDE_POLE = 5.0  # an error counts so many times more there, since a kink draws poles to itself
_STRETCHES = 16
_LEVELS = 3
_OFFSETS = (np.arange(8) + 0.48121183) / 8 - 0.5  # each level looks at a quarter of the last one's width


def climb(
    mesh: Mesh, poles: Array, probes: Probes, errors: Errors, measure: Callable[[Array, Array], Errors], team: Team
) -> list[tuple[Probes, Errors]]:
    """Search the worst stretches in their worst columns, by `measure(points, columns)`. Collective."""
    beside = team.decide(lambda: mesh.near(poles, 2.0))[probes.owner]
    ratio = errors.ratio[: len(probes.points)] * np.where(beside, _BESIDE_POLE, 1.0)
    order = np.argsort(-ratio, kind="stable")[: np.count_nonzero(ratio > _SUSPECT)]
    tops = order[np.sort(np.unique(probes.owner[order], return_index=True)[1])[:_STRETCHES]]
    columns, owner = np.unique(errors.column[tops]), np.repeat(probes.owner[tops], len(_OFFSETS))
    centre, found = np.full(len(tops), 0.5), []
    for level in range(_LEVELS if len(tops) else 0):
        fraction = centre[:, None] + _OFFSETS / 4**level
        # Near the end of a stretch, the window would reach beyond it.
        fraction = np.minimum(np.abs(fraction), 2 - fraction).ravel()
        points = team.broadcast(mesh.domain.along(mesh.domain.stretches[owner], fraction))
        _, first, back = np.unique(points, return_index=True, return_inverse=True)
        closer = measure(points[first], columns)
        found.append((Probes(points, owner, fraction)[first], closer))
        best = closer.ratio[back].reshape(len(tops), -1).argmax(axis=1)
        centre = fraction.reshape(len(tops), -1)[np.arange(len(tops)), best]
    return found
