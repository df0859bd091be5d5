"""Point rules on a mesh: the sources and targets of a fast multipole method."""

from dataclasses import dataclass, field
from itertools import permutations
from numbers import Integral
from typing import Any

import numpy as np

from pqraaa.bem.mesh import Mesh, areas
from pqraaa.bem.operators import SPACES
from pqraaa.bem.surface import shape_curls, unit_normals
from pqraaa.core.types import Array
from pqraaa.errors import InputError

# The symmetric rules of Dunavant (1985) of degree 1, 2, 4, 5, 6 and 8, by their number of points. Each orbit is a
# weight and barycentric coordinates: none for the centroid, one that is repeated, or two that differ.
_ORBITS: dict[int, list[tuple[float, ...]]] = {
    1: [(1.0,)],
    3: [(1 / 3, 1 / 6)],
    6: [(0.109951743655322, 0.091576213509771), (0.223381589678011, 0.445948490915965)],
    7: [(0.225,), (0.125939180544827, 0.101286507323456), (0.132394152788506, 0.470142064105115)],
    12: [
        (0.050844906370207, 0.063089014491502),
        (0.116786275726379, 0.249286745170910),
        (0.082851075618374, 0.053145049844817, 0.310352451033784),
    ],
    16: [
        (0.144315607677787,),
        (0.032458497623198, 0.050547228317031),
        (0.103217370534718, 0.170569307751760),
        (0.095091634267285, 0.459292588292723),
        (0.027230314174435, 0.008394777409958, 0.263112829634638),
    ],
}


def triangle_rule(n_points: Any, name: str) -> Array:
    """Return rows of barycentric coordinates and a weight, or raise `InputError` about the argument `name`."""
    if isinstance(n_points, bool) or not isinstance(n_points, Integral) or n_points not in _ORBITS:
        choices = ", ".join(map(str, _ORBITS))
        raise InputError(f"{name}: expected the number of points on a triangle, one of {choices}, got {n_points!r}")
    rows = []
    for weight, *given in _ORBITS[int(n_points)]:
        point = (given[0], given[-1], 1 - given[0] - given[-1]) if given else (1 / 3,) * 3
        rows += [(*turned, weight) for turned in sorted(set(permutations(point)))]
    return np.array(rows)


@dataclass(frozen=True, eq=False)
class PointRule:
    """The same rule on every triangle of a mesh, one triangle after another. `point_rule` makes it.

    Attributes
    ----------
    points, normals
        Shape (n, 3). The normals have length 1, and follow the triangles' orientation.
    weights
        Shape (n,). They sum to the area.
    """

    points: Array
    weights: Array
    normals: Array
    _mesh: Mesh = field(repr=False)
    _barycentric: Array = field(repr=False)

    def values(self, space: str) -> Any:
        """Return the sparse matrix that takes coefficients in "DP0" or "P1" to unweighted values at the points."""
        if not (isinstance(space, str) and space in SPACES):
            raise InputError(f'space: expected "DP0" or "P1", got {space!r}')
        if space == "P1":
            return self._matrix(self._barycentric, self._mesh.triangles, len(self._mesh.vertices))
        count = len(self._mesh.triangles)
        return self._matrix(np.ones(1), np.arange(count)[:, None], count)

    def curls(self) -> list[Any]:
        """Return the three sparse matrices that take coefficients in "P1" to x, y and z of n x grad at the points."""
        vertices, triangles = self._mesh.vertices, self._mesh.triangles
        curls = shape_curls(vertices[triangles])
        return [self._matrix(curls[:, None, :, axis], triangles, len(vertices)) for axis in range(3)]

    def _matrix(self, entries: Array, functions: Array, n_functions: int) -> Any:
        """`functions` (triangles, k) live on each triangle; `entries` broadcast to (triangles, its points, k)."""
        from scipy.sparse import csr_array

        shape = len(functions), len(self._barycentric), functions.shape[1]
        data, columns = (np.broadcast_to(array, shape).flatten() for array in (entries, functions[:, None]))
        return csr_array((data, columns, np.arange(0, len(data) + 1, shape[2])), shape=(len(self.points), n_functions))


def point_rule(mesh: Mesh, n_points: int) -> PointRule:
    """Return the rule that `HelmholtzSource(..., subtract_rule=n_points)` subtracts.

    Parameters
    ----------
    n_points
        On each triangle: 1, 3, 6, 7, 12 or 16, exact for polynomials of degree 1, 2, 4, 5, 6 or 8.
    """
    if not isinstance(mesh, Mesh):
        raise InputError(f"mesh: expected a pqraaa.bem.Mesh, got {type(mesh).__name__}")
    rule, corners = triangle_rule(n_points, "n_points"), mesh.vertices[mesh.triangles]
    points, weights = (rule[:, :3] @ corners).reshape(-1, 3), np.outer(areas(corners), rule[:, 3]).ravel()
    return PointRule(points, weights, np.repeat(unit_normals(corners), len(rule), axis=0), mesh, rule[:, :3])
