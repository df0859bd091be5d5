"""A plane wave along z meets a sound-hard body: its far field over a band. Writes scattering.h5 and scattering.png.

The total pressure u on the surface solves the equation of Burton and Miller (1971),

    (1/2 - K + alpha W) u = u_inc + alpha du_inc/dn,

with the double layer K and the hypersingular operator W on linear elements. Each operator is a sum over all pairs of
quadrature points, by the fast multipole method, plus a sparse correction on near triangles, from one fit.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from fmm3dpy import hfmm3d
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, point_rule, read_mesh, sphere

POINTS = 3  # quadrature points on a triangle
TOLERANCE = 1e-6  # of the near field, the multipole sums and GMRES
DEGREES = np.arange(360)  # the directions of the far field, from +z (forward) towards +x


def closed_surface(mesh):
    """Return the mesh without unused vertices, whose rows would be empty. The equation holds only round a body."""
    edges = np.sort(mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    loose = np.count_nonzero(np.unique(edges, axis=0, return_counts=True)[1] != 2)
    if loose:
        raise pqraaa.InputError(f"the surface must be closed, but {loose} edges do not join exactly two triangles")
    used, triangles = np.unique(mesh.triangles, return_inverse=True)
    return Mesh(mesh.vertices[used], triangles.reshape(-1, 3))


def longest_edge(mesh):
    corners = mesh.vertices[mesh.triangles]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()


def fit_near_field(mesh, start, stop):
    """Return both operators on the near triangles, exact minus the point rule, for the whole band."""
    band = np.linspace(start, stop, 200)
    radius = 1.5 * longest_edge(mesh)
    operators = ["double_layer", "hypersingular"]
    source = HelmholtzSource(mesh, radius, band, operator=operators, space="P1", subtract_rule=POINTS, rtol=TOLERANCE)
    return pqraaa.fit_source(band, source, rtol=TOLERANCE)


class Scatterer:
    """A sound-hard body, for wavenumbers from `start` to `stop`."""

    def __init__(self, mesh, start, stop):
        mesh = closed_surface(mesh)
        self.near = fit_near_field(mesh, start, stop)
        self.rule = point_rule(mesh, POINTS)
        self.values, self.curls = self.rule.values("P1"), self.rule.curls()
        self.mass = self.values.T @ (self.rule.weights[:, None] * self.values)
        low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
        self.size = (high - low).max()
        # Phases count from the body's centre. From a distant origin they turn fast with k, which costs solves.
        self.points = self.rule.points - (low + high) / 2

    def integrals(self, f):
        """Return the integral of f, given at the points, against each hat function."""
        return self.values.T @ (self.rule.weights * f)

    def point_sums(self, k, u):
        """Return K u and W u by the point rule alone. Both follow from the single layers of n u and of curl u."""
        weights, normals = self.rule.weights, self.rule.normals.T
        charges = weights * np.vstack([normals * (self.values @ u), *(curl @ u for curl in self.curls)])
        sums = hfmm3d(eps=TOLERANCE, zk=k, sources=self.points.T, charges=charges, nd=6, pg=2)
        if sums.ier:
            raise MemoryError(f"fmm3dpy could not allocate its work space (error {sums.ier})")
        double_layer = -self.integrals(np.trace(sums.grad[:3]))
        curl_part = sum(curl.T @ (weights * layer) for curl, layer in zip(self.curls, sums.pot[3:], strict=True))
        return double_layer, curl_part - k**2 * self.integrals((normals * sums.pot[:3]).sum(axis=0))

    def pressure(self, k):
        """Return the total pressure at the vertices."""
        # The usual i/k, kept bounded at low k. A switch between two formulas would put a kink into the sweep.
        alpha = 1j / (k + 1 / self.size)
        sparse = self.mass / 2 - self.near.matrix(k, "double_layer") + alpha * self.near.matrix(k, "hypersingular")

        def apply(u):
            double_layer, hypersingular = self.point_sums(k, u)
            return sparse @ u - double_layer + alpha * hypersingular

        incident = np.exp(1j * k * self.points[:, 2])
        load = self.integrals(incident * (1 + alpha * 1j * k * self.rule.normals[:, 2]))
        # Dividing each row by its vertex's area keeps the iterations few where triangles differ in size.
        areas = self.integrals(1.0)
        system = LinearOperator(sparse.shape, lambda u: apply(u) / areas, dtype=complex)
        u, failed = gmres(system, load / areas, rtol=TOLERANCE, restart=200, maxiter=5)
        if failed:
            raise RuntimeError(f"GMRES did not converge at k = {k:g}")
        return u

    def far_field(self, k):
        """Return f at `DEGREES`, where the scattered pressure tends to f exp(i k r) / r."""
        density = self.rule.weights * (self.values @ self.pressure(k))
        angles = np.radians(DEGREES)
        directions = np.column_stack([np.sin(angles), np.zeros_like(angles), np.cos(angles)])
        sums = [(self.rule.normals @ d * np.exp(-1j * k * (self.points @ d))) @ density for d in directions]
        return -1j * k / (4 * np.pi) * np.array(sums)


def mie(k):
    """Return the far field of the sound-hard unit sphere at `DEGREES`, by its series."""
    n = np.arange(int(k + 4 * k ** (1 / 3)) + 10)
    j, y = spherical_jn(n, k, derivative=True), spherical_yn(n, k, derivative=True)
    return 1j / k * ((2 * n + 1) * j / (j + 1j * y)) @ eval_legendre(n[:, None], np.cos(np.radians(DEGREES)))


def plot(far, exact=None):
    """Draw the echo over the band, and all directions at its top. `exact(k)` is drawn beside them."""
    solves = far.sample_points.real
    band = np.linspace(solves.min(), solves.max(), 400)
    figure = plt.figure(figsize=(10, 3.6), layout="constrained")
    cells = figure.add_gridspec(1, 2, width_ratios=(1.8, 1))
    left, right = figure.add_subplot(cells[0]), figure.add_subplot(cells[1], polar=True)
    curves = [(far, {"color": "#2166ac", "label": "the sweep's result"})]
    if exact:
        curves.append((exact, {"color": "black", "ls": "--", "lw": 1, "label": "Mie series"}))
    for field, style in curves:
        left.plot(band, [abs(field(k)[180]) for k in band], **style)
        right.plot(np.radians(DEGREES), abs(field(band[-1])), **style)
    left.plot(solves, abs(far(solves)[:, 180]), "o", color="#e66101", mec="white", clip_on=False, label="solves")
    left.set(xlabel="wavenumber k", ylabel="|f|, back towards the source", title=f"The echo, from {len(solves)} solves")
    left.legend(frameon=False)
    left.spines[["top", "right"]].set_visible(False)
    right.set_title(f"|f| at k = {band[-1]:g}; 0° is forward")
    right.set_rticks(right.get_yticks()[1:-1:2])
    right.set_rlabel_position(60)
    figure.savefig("scattering.png", dpi=100)
    plt.close(figure)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("mesh", nargs="?", help="a file with a closed surface; without it, the unit sphere")
    shape.add_argument("--level", type=int, default=3, help="the sphere has 8 * 4**LEVEL triangles (default: 3)")
    parser.add_argument("--band", type=float, nargs=2, default=(0.5, 5.0), help="wavenumbers (default: 0.5 5)")
    options = parser.parse_args(arguments)
    start, stop = options.band
    if not 0 < start < stop:
        parser.error("--band: expected two positive wavenumbers, the lower first")
    try:
        mesh = read_mesh(options.mesh, split_quads=True, orient=True) if options.mesh else sphere(options.level)
        resolution = 2 * np.pi / stop / longest_edge(mesh)
        print(f"{len(mesh.triangles)} triangles; the shortest wave is {resolution:.2g} times the longest edge")
        if resolution < 2:
            parser.error("the mesh cannot carry the shortest wave: refine it, lower the band, or check the units")
        body = Scatterer(mesh, start, stop)
    except pqraaa.InputError as error:
        parser.error(str(error))

    far = pqraaa.sweep(body.far_field, start, stop, rtol=1e-3, scale="global", accuracy=10 * TOLERANCE)
    print(f"near field: {body.near.n_terms} terms; far field: {len(far.sample_points)} solves")
    far.save("scattering.h5")
    plot(far, None if options.mesh else mie)


if __name__ == "__main__":
    main()
