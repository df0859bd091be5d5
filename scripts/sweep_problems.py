"""Solvers to sweep, each with its values on a dense grid: rooms, and seeded problems of several kinds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special


@dataclass
class Problem:
    """`function` takes points (K,) to values (K, n). The dense grid also has the `peaks`."""

    name: str
    function: Callable
    start: complex
    stop: complex
    spacing: str = "linear"
    peaks: np.ndarray | tuple = ()

    def solve(self, z):
        return self.function(np.array([z]))[0]

    def grid(self, count):
        return (np.geomspace if self.spacing == "log" else np.linspace)(self.start, self.stop, count)

    @cached_property
    def dense(self):
        z = np.unique(np.append(self.grid(1501), self.peaks))
        return z, self.function(z)

    def error(self, r):
        z, values = self.dense
        return (np.abs(r(z) - values).max(axis=0) / np.abs(values).max(axis=0)).max()


def room(loss=0.0, impedance=False):
    """Helmholtz in a room of 1.3 x 0.9 by scikit-fem's P2 elements, with 5,000 unknowns, for k from 2 to 15."""
    import skfem
    from scipy.sparse.linalg import splu
    from skfem.models.poisson import laplace, mass

    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1.3, 43), np.linspace(0, 0.9, 30))
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    stiffness, inertia = laplace.assemble(basis), mass.assemble(basis)
    wall = mass.assemble(basis.boundary(mesh.facets_satisfying(lambda x: (x[0] > 1.299) & (x[1] < 0.5))))
    x, y = basis.doflocs
    spot = inertia @ np.exp(-((x - 0.31) ** 2 + (y - 0.23) ** 2) / 0.002)

    def solve(k):
        matrix = stiffness - k**2 * (1 + 1j * loss) * inertia
        if impedance:
            matrix = matrix - 1j * k / (2 + 3 / np.sqrt(-1j * k)) * wall
        load = inertia @ np.exp(1j * k * (0.8 * x + 0.6 * y)) if impedance else spot + 0j
        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(load)

    name = "room with an impedance wall" if impedance else f"room with {100 * loss:g}% loss"
    return Problem(name, lambda z: np.array([solve(k) for k in z]), 2.0, 15.0)


def _columns(rng):
    return rng.choice([1, 2, 3, 4, 30, 30, 300, 300, 300])


def modes(rng):
    """A structure whose modes are excited up to a hundred times more than others, with more modes above the band."""
    n = _columns(rng)
    w = np.append(rng.uniform(1, 10, rng.integers(2, 8 if n < 5 else 30)), 10 + np.cumsum(rng.uniform(0.1, 2, 20)))
    shapes = rng.standard_normal((len(w), n)) * (w * 10 ** rng.uniform(-2, 0, len(w)))[:, None]
    loss = 10 ** rng.uniform(-3.3, -1)
    peaks = w[w < 10]
    return lambda z: 1 / (w**2 - z[:, None] ** 2 + 1j * loss * w * z[:, None]) @ shapes, 0.8, 10.0, "linear", peaks


def scattering(rng):
    """The field that a sound-soft disc scatters."""
    n, orders = _columns(rng), np.arange(25)
    radii, angles = rng.uniform(1.1, 2.5, 3), np.cos(np.outer(orders, rng.uniform(0, np.pi, n)))

    def field(k):
        amounts = (
            -(2 - (orders == 0)) * 1j**orders * special.jv(orders, k[:, None]) / special.hankel1(orders, k[:, None])
        )
        rings = np.array([amounts * special.hankel1(orders, k[:, None] * radius) @ angles for radius in radii])
        return rings[np.arange(n) % 3, :, np.arange(n)].T

    return field, rng.uniform(0.3, 1), rng.uniform(3, 9)


def echoes(rng):
    n = _columns(rng)
    delays = rng.uniform(0, 10 if n < 5 else 50, rng.integers(2, 12))
    amounts = rng.standard_normal((len(delays), n)) * 10 ** rng.uniform(-2, 0, (len(delays), 1))
    return lambda s: np.exp(-np.outer(s, delays)) @ amounts / (s[:, None] + 0.5), 0.1j, 1j * rng.uniform(1, 3)


def diffusion(rng):
    """Six decades, with a branch point at 0."""
    depths, tau = 10 ** rng.uniform(-2.5, -0.5, _columns(rng)), 10 ** rng.uniform(-2, 2)
    return lambda s: np.exp(-np.sqrt(s)[:, None] * depths) / (1 + np.sqrt(tau * s))[:, None], 1e-3j, 1e3j, "log"


def cutoff(rng):
    """A waveguide with a little loss, across the cutoff of a mode."""
    lengths, place = rng.uniform(0.1, 2, _columns(rng)), rng.uniform(1.5, 3.5) - 1j * 10 ** rng.uniform(-2.5, -1)
    return lambda k: np.exp(1j * np.sqrt(k**2 - place**2)[:, None] * lengths), 1.0, 4.0, "linear", [place.real]


def lone_peak(rng):
    """Waves, and one column with a resonance of its own."""
    r, pole = rng.uniform(0.1, 1, 3000), rng.uniform(1, 9) + 1j * 10 ** rng.uniform(-2, -0.5)
    own = pole.imag * 10 ** rng.uniform(-1, 0) * (np.arange(3000) == rng.integers(3000))
    return lambda k: np.exp(1j * np.outer(k, r)) + own / (k[:, None] - pole), 0.5, 10.0, "linear", [pole.real]


def fronts(rng):
    """Real values."""
    n, slope = _columns(rng), rng.uniform(1, 12)
    places = rng.uniform(-0.8, 0.8) + rng.uniform(-0.2, 0.2, n)
    return lambda x: np.tanh(slope * (x[:, None] - places)) + 0.3 * np.cos(3 * x[:, None] + places), -1.0, 1.0


KINDS = (modes, scattering, echoes, diffusion, modes, cutoff, lone_peak, fronts)


def seeded(seed):
    kind = KINDS[seed % len(KINDS)]
    return Problem(kind.__name__, *kind(np.random.default_rng(seed)))
