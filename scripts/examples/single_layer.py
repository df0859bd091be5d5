"""Whole single-layer matrices over a band, by bempp-cl. Writes sweep-single-layer.png into the current folder.

Usage: python single_layer.py [LEVEL], for a sphere of 8 * 4**LEVEL triangles.
"""

import sys

import bempp_cl.api as bempp
import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

import pqraaa
from pqraaa.bem import sphere

level = int(sys.argv[1]) if len(sys.argv) > 1 else 3

mesh = sphere(level)
grid = bempp.Grid(mesh.vertices.T, mesh.triangles.T)
space = bempp.function_space(grid, "DP", 0)


def assemble(k):
    return bempp.operators.boundary.helmholtz.single_layer(space, space, space, k).weak_form().to_dense()


plain = pqraaa.sweep(assemble, 0.5, 5.0, rtol=1e-6)

distance = cdist(grid.centroids, grid.centroids)
smooth = pqraaa.sweep(lambda k: assemble(k) * np.exp(-1j * k * distance), 0.5, 5.0, rtol=1e-6)


def matrix(k):
    return smooth(k) * np.exp(1j * k * distance)


fresh = np.linspace(0.55, 4.95, 12)
errors = np.max([np.abs(np.array([plain(k), matrix(k)]) / assemble(k) - 1).max(axis=(1, 2)) for k in fresh], axis=0)
sweeps = {"as assembled": plain, "phase divided out": smooth}
for (name, r), error in zip(sweeps.items(), errors, strict=True):
    print(f"{name}: {len(r.sample_points)} solves, {r.n_terms} terms, error {error:.1e} at {len(fresh)} fresh matrices")

# The picture: the entry of two opposite triangles.
band, far = np.linspace(0.5, 5, 150), np.argmax(distance[0])
figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
for panel, (name, r) in zip(panels, sweeps.items(), strict=True):
    entry, solved = (np.array([r(k)[0, far] for k in points]) for points in (band, r.sample_points))
    for part, label, color in (np.real, "real part", "#2166ac"), (np.imag, "imaginary part", "#e66101"):
        panel.plot(band, part(entry) / abs(entry[0]), color=color, label=label)
        panel.plot(r.sample_points, part(solved) / abs(entry[0]), "o", color=color, mec="white")
    panel.set(xlabel="wavenumber k", title=f"{name.capitalize()}: {len(solved)} solves, {r.n_terms} terms")
    panel.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("one entry, scaled")
panels[1].legend(frameon=False, loc="lower right")
figure.savefig("sweep-single-layer.png", dpi=100)
