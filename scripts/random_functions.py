"""Seeded functions of many kinds with their grids, for comparing the fit with SciPy's AAA and with the truth."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import AAA


@dataclass(frozen=True)
class Case:
    kind: str
    z: np.ndarray
    function: Callable
    rtol: float


def _interval(rng, n):
    """Points of [-1, 1]: even, Chebyshev's, or jittered."""
    x = np.linspace(-1, 1, n)
    return [x, x, -np.cos(np.pi * (x + 1) / 2), x + rng.uniform(-0.6, 0.6, n) / n][rng.integers(4)]


def _height(rng):
    return 10 ** rng.uniform(np.log10(0.003), np.log10(0.05))


def resonances(rng, n):
    """Small resonances, about as narrow as the spacing, on a smooth background."""
    count, width = rng.integers(3, min(n // 6, 70)), rng.uniform(0.3, 3) / n
    spread = rng.uniform(0.3, 0.49)
    poles = -width + 1j * (1.5 + spread * rng.uniform(-1, 1, count))
    residues = _height(rng) * width * np.exp(2j * np.pi * rng.random(count))
    return 1j * np.linspace(1, 2, n), lambda s: 2 / (s + 1) + (1 / (s[:, None] - poles)) @ residues


def echo(rng, n):
    """A faint delay with 3 to 8 points a period."""
    n = min(n, 300)
    delay, height = 2 * np.pi * (n - 1) / rng.uniform(3, 8), _height(rng)
    return 1j * np.linspace(1, 2, n), lambda s: 2 / (s + 1) + height * np.exp(-delay * s)


def ripple(rng, n):
    n = min(n, 300)
    k, height = np.pi * (n - 1) / rng.uniform(4.5, 12), _height(rng)
    return np.linspace(-1, 1, n), lambda x: np.exp(x) + height * np.sin(k * x)


def chirp(rng, n):
    a, height = rng.uniform(3, min(n / 10, 40)), 10 ** rng.uniform(-2.5, 0)
    return _interval(rng, n), lambda x: 1 / (x + 2) + height * np.exp(1j * a * (x + 1) ** 2)


def wave(rng, n):
    k, order = rng.uniform(2, min(n / 5, 60)), rng.integers(4)
    return _interval(rng, n), lambda x: special.jv(order, k * (x + 1))


def fronts(rng, n):
    places, slope = rng.uniform(-0.9, 0.9, rng.integers(1, 5)), 10 ** rng.uniform(0.5, 2.3)
    signs = rng.standard_normal(len(places))
    return _interval(rng, n), lambda x: np.tanh(slope * (x[:, None] - places)) @ signs


def stairs(rng, n):
    steps, height, shift = rng.uniform(0.6, 4), 10 ** rng.uniform(-2.5, 0), rng.random()
    return _interval(rng, n), lambda x: np.cos(x) + height * np.floor(steps * x + shift)


def kinks(rng, n):
    places, power = rng.uniform(-0.9, 0.9, rng.integers(1, 4)), rng.choice([0.5, 1, 1.5, 3])
    return _interval(rng, n), lambda x: (np.abs(x[:, None] - places) ** power).sum(axis=1)


def bands(rng, n):
    """Constant, or nearly so, on each of two intervals."""
    gap, tilt = 10 ** rng.uniform(-2, -0.2), rng.choice([0, 0, 1e-6, 0.1])
    x = np.concatenate([np.linspace(-rng.uniform(0.8, 1.2), -gap, n // 2), np.linspace(gap, 1, n // 2)])
    return x, lambda x: np.sign(x) + tilt * np.exp(x)


def decades(rng, n):
    power, span = rng.choice([-0.5, 0.1, 1 / 3, 0.5, 0]), rng.uniform(3, 14)
    return np.logspace(-span, 0, n), lambda x: x**power if power else np.log(x)


def bumps(rng, n):
    places, width = rng.uniform(-0.9, 0.9, rng.integers(1, 5)), 10 ** rng.uniform(-1.5, -0.3)
    return _interval(rng, n), lambda x: np.exp(-(((x[:, None] - places) / width) ** 2)).sum(axis=1)


def circle(rng, n):
    a, b = rng.uniform(1, 8), 1 + 10 ** rng.uniform(-2, 0)
    return np.exp(2j * np.pi * np.arange(n) / n), lambda z: np.tan(a * z + 0.3j) + np.log(b - z)


def network(rng, n):
    """A real system on a logarithmic grid."""
    w = 10 ** rng.uniform(-1.5, 1.5, rng.integers(2, 15))
    damping, gain = 10 ** rng.uniform(-2, -0.3, len(w)), rng.standard_normal(len(w)) * w**2
    return 1j * np.logspace(-2, 2, n), lambda s: 1 / (s[:, None] ** 2 + 2 * damping * w * s[:, None] + w**2) @ gain


CLEAN = (resonances, echo, ripple, chirp, wave, fronts, stairs, kinks, bands, decades, bumps, circle, network)
SMOOTH = (resonances, echo, chirp, wave, bumps, network)


def case(seed, kinds=CLEAN):
    rng, kind = np.random.default_rng(seed), kinds[seed % len(kinds)]
    z, function = kind(rng, int(rng.choice([100, 200, 300, 500, 1000])))
    return Case(kind.__name__, z, function, 10.0 ** -rng.integers(3, 14))


def noisy(seed):
    """Return a smooth case with 1, 3 or 40 columns, its samples with noise, and that noise over each column's size."""
    one, rng = case(seed, SMOOTH), np.random.default_rng([seed, 1])
    slopes = 0.3 * rng.standard_normal([1, 1, 1, 3, 40][seed % 5]) / np.abs(one.z).max()

    def function(z):
        return one.function(z)[:, None] + z[:, None] * slopes

    clean, level = function(one.z), 10 ** rng.uniform(-11, -1)
    noise = rng.standard_normal(clean.shape)
    if np.iscomplexobj(clean):
        noise = (noise + 1j * rng.standard_normal(clean.shape)) / np.sqrt(2)
    rtol = level / 10 ** rng.uniform(0, 2)
    return Case(one.kind, one.z, function, rtol), clean + level * np.abs(clean).max(axis=0) * noise, level


def error_between(r, z, function):
    """Return the largest error at eight points of each stretch, over each column's size."""
    fine = (z[:-1, None] + np.diff(z)[:, None] * np.linspace(0, 1, 8)).ravel()
    return (np.abs(r(fine) - function(fine)) / np.abs(function(z)).max(axis=0)).max()


def scipy_terms(z, values, rtol):
    """Return the terms of SciPy's AAA, or None unless it converges with under half as many as there are points."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            peer = AAA(z, values, rtol=rtol, max_terms=min(150, len(z) // 2))
        except ValueError:  # a column of zeros in its Loewner matrix
            return None
    converged = np.abs(peer(z) - values).max() <= rtol * np.abs(values).max()
    return len(peer.weights) if converged and 2 * len(peer.weights) < len(z) else None
