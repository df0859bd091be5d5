"""The benchmark problems, and how time, memory and error are measured on them."""

import ctypes
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

NAMES = ("beam", "gun", "waves", "delays")
NEEDS_NLEVP = ("beam", "gun")


@dataclass(frozen=True)
class Problem:
    z: np.ndarray
    values: np.ndarray
    rtol: float


def make(name, nlevp=None):
    """Return a problem; `nlevp` is the folder with gun.mat and sandwich_beam_3360.mat."""
    rng = np.random.default_rng(0)
    if name == "beam":
        z = np.linspace(200, 30000, 1000)
        s = (8.23e-9j * z) ** 0.675
        factors = [np.ones_like(z), (3.504e5 + 3.062e9 * s) / (1 + s), -(z**2)]
        return Problem(z, _split(Path(nlevp) / "sandwich_beam_3360.mat", ["Ke", "Kv", "M"], factors), 1e-8)
    if name == "gun":
        z = np.linspace(12500, 112500, 500)
        factors = [np.ones_like(z), -z, 1j * np.sqrt(z), 1j * np.sqrt(z - 108.8774**2)]
        return Problem(z, _split(Path(nlevp) / "gun.mat", ["K", "M", "W1", "W2"], factors), 1e-10)
    if name == "waves":
        z, r = np.linspace(0.5, 40, 500), rng.uniform(0.005, 0.1, 100_000)
        return Problem(z, np.exp(1j * np.outer(z, r)) / r, 1e-6)
    if name == "modal":
        return modal(150, 2000, 2000)
    z, delays = np.linspace(-10, 10, 1000), np.arange(1, 21)
    matrices = rng.random((20, 100, 100))
    matrices /= matrices.sum(axis=2).max(axis=1)[:, None, None]
    factors = 10 ** ((delays - 1) / 10) * np.exp(-1j * np.outer(z, delays))
    return Problem(z, factors @ matrices.reshape(20, -1) + 1j * np.outer(z, np.eye(100)), 1e-4)


def modal(n_modes, n_points, n_columns):
    """Random real mixes of lightly damped modes."""
    rng, z = np.random.default_rng(0), np.linspace(0.5, 105, n_points)
    w = rng.uniform(1, 100, n_modes)
    modes = 1 / (w**2 - z[:, None] ** 2 + 0.01j * w * z[:, None])
    return Problem(z, modes @ rng.standard_normal((n_modes, n_columns)), 1e-8)


def _split(path, names, factors):
    stored = scipy.io.loadmat(path)
    matrices = [scipy.sparse.csr_array(stored[name]) for name in names]
    row, col = sum(abs(matrix) for matrix in matrices).nonzero()
    return np.column_stack(factors) @ np.array([matrix[row, col] for matrix in matrices])


def seconds(function, repeats=1, clock=time.perf_counter):
    """Return the shortest time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = clock()
        result = function()
        times.append(clock() - began)
    return min(times), result


def unit_y(values, repeats=5, clock=time.perf_counter):
    """Return the time of one product W @ F with a complex 16 x N matrix W."""
    w = np.random.default_rng(1).standard_normal((16, 2 * len(values))).view(complex)
    return seconds(lambda: w @ values, repeats, clock)[0]


def true_error(values, approximation):
    """Return max |F - R| / max |F| over columns; `approximation(columns)` gives R for a slice of them."""
    parts = (slice(start, start + 512) for start in range(0, values.shape[1], 512))
    return max(
        (abs(values[:, part] - approximation(part)).max(axis=0) / abs(values[:, part]).max(axis=0)).max()
        for part in parts
    )


def interpolant(z, values, support, weights):
    """Return the `approximation` for `true_error` from support points and weights, with NumPy alone."""

    def approximation(columns):
        rows = np.array([np.flatnonzero(z == point)[0] for point in support])
        with np.errstate(all="ignore"):
            cauchy = weights / (z[:, None] - support)
            h = cauchy / cauchy.sum(axis=1, keepdims=True)
        h[rows] = np.eye(len(rows))
        return h @ values[rows, columns]

    return approximation


class PeakMemory:
    """By how much the resident memory rose within a `with` block, from Linux's high-water mark."""

    def __enter__(self):
        ctypes.CDLL(None).malloc_trim(0)  # or memory that an earlier method freed would be reused unseen
        Path("/proc/self/clear_refs").write_text("5")
        self._before = self._high_water()
        return self

    def __exit__(self, *_):
        self.mebibytes = (self._high_water() - self._before) / 1024

    @staticmethod
    def _high_water():
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
