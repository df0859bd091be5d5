"""The near field of the Helmholtz boundary operators on a triangle mesh, as a source for `fit_source`."""

from pqraaa.bem.helmholtz import HelmholtzSource
from pqraaa.bem.mesh import Mesh, sphere
from pqraaa.bem.mesh_files import read_mesh
from pqraaa.bem.rules import PointRule, point_rule

__all__ = ["HelmholtzSource", "Mesh", "PointRule", "point_rule", "read_mesh", "sphere"]
