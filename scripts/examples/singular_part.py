"""One fit in place of bempp-cl's singular quadrature at every wavenumber.

Usage: singular_part.py [LEVEL [ORDER...]], for the sphere's refinement and the orders of bempp-cl to compare with.
"""

import sys

import bempp_cl.api as bempp
import numpy as np
from bempp_cl.api.operators.boundary.helmholtz import hypersingular
from bempp_cl.api.utils.parameters import DefaultParameters

import pqraaa
from pqraaa.bem import HelmholtzSource, sphere

mesh = sphere(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
# Made from the same arrays, the grid has the same numbering. That holds for a closed surface without
# unused vertices: bempp-cl leaves those out, and by default the vertices on an open edge too.
space = bempp.function_space(bempp.Grid(mesh.vertices.T, mesh.triangles.T), "P", 1)

band = np.linspace(0.5, 5, 200)
source = HelmholtzSource(mesh, 0, band, operator="hypersingular", space="P1", rtol=1e-6)
singular = pqraaa.fit_source(band, source, rtol=1e-6)

# bempp-cl's dense assembler always adds a singular part. So ask for its cheapest, and take that out again.
cheap = DefaultParameters()
cheap.quadrature.singular = 1


def by_bempp(k, assembler, parameters):
    return hypersingular(space, space, space, k, assembler=assembler, parameters=parameters).weak_form()


def matrix(k):
    regular = by_bempp(k, "dense", cheap).to_dense() - by_bempp(k, "only_singular_part", cheap).to_sparse()
    return regular + singular.matrix(k)


if __name__ == "__main__":
    ours = matrix(3.7)
    for order in map(int, sys.argv[2:] or (4, 8)):
        parameters = DefaultParameters()
        parameters.quadrature.singular = order
        difference = abs(by_bempp(3.7, "dense", parameters).to_dense() - ours).max() / abs(ours).max()
        print(f"bempp-cl at singular order {order} differs by {difference:.1e}")
