"""Scatter a plane wave off a sound-soft surface at many wavenumbers, with no near-field quadrature.

RESULT is the near field of a Helmholtz job. At each wavenumber, r.matrix(kappa) supplies the singular and nearly
singular entries of the single-layer matrix, and the centroid rule the rest. The wave exp(i kappa z) comes in along
the z axis; the script solves for the density, and prints the far-field amplitude that is scattered back.

The far part is a dense matrix, which suits some thousands of triangles; a larger solver has a fast multipole
method or an H-matrix there. The first-kind equation is ill-conditioned near the interior eigenfrequencies, which
are kappa = pi, 4.49, ... for the unit sphere.
"""

import argparse
import tomllib

import h5py
import numpy as np
from scipy.linalg import solve
from scipy.spatial.distance import cdist

import pqraaa
from pqraaa.bem import read_mesh, sphere

MOST_TRIANGLES = 10_000  # 1.6 GB a matrix


def load_job(path, mesh_path):
    """Return the compressed near field and its mesh."""
    near_field = pqraaa.load(path)
    with h5py.File(path, "r", locking=False) as file:
        source = tomllib.loads(file.attrs["config"]).get("source", {})
    name = mesh_path or source.get("mesh")
    if name is None or getattr(near_field, "pattern", None) is None:
        raise ValueError(f"{path} is not the result of a Helmholtz job; for one saved from Python, give --mesh")
    wanted = {"operator": "single_layer", "space": "DP0", "subtract_rule": None}
    if any(source.get(key, value) != value for key, value in wanted.items()):
        raise ValueError(f"{path} must hold the single layer on DP0, with no rule subtracted")
    if name.startswith("sphere:"):
        mesh = sphere(int(name.removeprefix("sphere:")))
    else:
        mesh = read_mesh(name, split_quads=source.get("split_quads", False))
    count = len(mesh.triangles)
    if near_field.pattern.shape != (count, count):
        raise ValueError(f"{name} has {count} triangles, but the matrix has shape {near_field.pattern.shape}")
    if count > MOST_TRIANGLES:
        raise ValueError(f"the dense far field is meant for up to {MOST_TRIANGLES:,} triangles, got {count:,}")
    return near_field, mesh


def sweep(near_field, mesh, wavenumbers):
    """Yield the backscattered amplitude at each wavenumber."""
    corners = mesh.vertices[mesh.triangles]
    centroids = corners.mean(axis=1)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    distances = cdist(centroids, centroids)
    np.fill_diagonal(distances, 1.0)  # these entries are near, and are replaced
    static = np.outer(areas, areas) / (4 * np.pi * distances)
    for kappa in wavenumbers:
        matrix = static * np.exp(1j * kappa * distances)
        near = near_field.matrix(kappa).tocoo()
        matrix[near.row, near.col] = near.data
        wave = areas * np.exp(1j * kappa * centroids[:, 2])
        density = solve(matrix, -wave, overwrite_a=True)
        yield wave @ density / (4 * np.pi)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result", metavar="RESULT")
    parser.add_argument("--start", type=float, help="by default the lowest wavenumber of the fit")
    parser.add_argument("--stop", type=float, help="by default the highest")
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--mesh", help="the mesh, if the result does not name it or it has moved")
    args = parser.parse_args()
    try:
        near_field, mesh = load_job(args.result, args.mesh)
    except ValueError as error:
        parser.error(str(error))
    band = near_field.sample_points
    if band.imag.any() or not near_field.report.converged:
        parser.error("expected a converged fit on real wavenumbers")
    low, high = band.real.min(), band.real.max()
    start, stop = low if args.start is None else args.start, high if args.stop is None else args.stop
    if not (low <= start <= stop <= high and args.count >= 1):
        parser.error(f"expected {low:g} <= --start <= --stop <= {high:g}, the band of the fit, and --count >= 1")
    wavenumbers = np.linspace(start, stop, args.count)
    print("# kappa,amplitude_real,amplitude_imag")
    for kappa, amplitude in zip(wavenumbers, sweep(near_field, mesh, wavenumbers), strict=True):
        print(f"{kappa:.10g},{amplitude.real:.6g},{amplitude.imag:.6g}", flush=True)


if __name__ == "__main__":
    main()
