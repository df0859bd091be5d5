"""The check that operators with a normal make of their mesh."""

import warnings

from pqraaa.bem.mesh import Mesh, listed, two_sides
from pqraaa.errors import FitWarning, InputError

_MEND = "set orient = true in the config or in read_mesh, or use mesh.oriented()"


def require_oriented(mesh: Mesh, continuous: bool = False) -> None:
    """Refuse a mesh whose normals are inconsistent, or point into a body without `mesh.keep_normals`.

    The rules are those of `Mesh.oriented`. Where functions must be `continuous`, a seam brings a `FitWarning`.

    Raises
    ------
    InputError
        With the numbers of the triangles and the cure.
    """
    sides = two_sides(mesh)
    if sides.odd.any():
        raise InputError(
            "the mesh's orientation is inconsistent: some triangles face the other way than the surface round them: "
            f"{listed(sides.odd)}. To turn them, {_MEND}"
        )
    if sides.wrong.any() and not mesh.keep_normals:
        raise InputError(
            "the mesh's orientation is inward: normals of a closed surface point into the body (a surface within "
            f"another counts as a cavity) at triangles {listed(sides.wrong)}. To turn them outward, {_MEND}. If you "
            'mean them so, as for an interior problem or layered media, set orient = "keep", or use '
            "Mesh(vertices, triangles, keep_normals=True)"
        )
    if continuous and sides.seamed.any():
        warnings.warn(
            "the mesh has seams, where triangles meet without sharing their vertices, at triangles "
            f"{listed(sides.seamed)}. P1 functions jump there, so the hypersingular operator is that of a surface cut "
            "open. Unless you mean a slit, merge the vertices and remove hanging nodes in your mesher",
            FitWarning,
            stacklevel=3,
        )
