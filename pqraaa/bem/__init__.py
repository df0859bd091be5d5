"""The near field of the Helmholtz single-layer operator on a triangle mesh, as a source for `fit_source`."""

from pqraaa.bem.helmholtz import HelmholtzSource
from pqraaa.bem.mesh import Mesh, sphere
from pqraaa.bem.mesh_files import read_mesh

__all__ = ["HelmholtzSource", "Mesh", "read_mesh", "sphere"]
