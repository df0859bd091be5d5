"""Small results with names and units."""

from types import SimpleNamespace

import numpy as np

import pqraaa

F = np.linspace(5e8, 4.5e9, 81)
NETWORK = pqraaa.Labels(
    names=("S11", "S12", "S21", "S22"),
    point_name="frequency",
    point_unit="Hz",
    point_factor=2j * np.pi,
    parameter="S",
    impedance=(50.0, 50.0),
)
POLE = 2e9 * np.pi * (-0.1 + 2.4j)


def network(s):
    """Four different responses with one resonance at 2.4 GHz, shape (len(s), 4)."""
    resonance = (POLE.real / (s - POLE) + POLE.real / (s - POLE.conjugate()))[:, None]
    return np.array([0.9, 0.01, 0.02, 0.8]) + np.array([0.7, -0.3, -0.6, 0.5]) * resonance


def save_named(path, labels, z=None, function=None, n=None, **extra):
    """Fit and save `function`; by default column j is 1 / (z + 1 + j) on [1, 3]."""
    n = n or len(labels.names)
    function = function or (lambda z: 1 / (z[:, None] + 1 + np.arange(n)))
    source = SimpleNamespace(n_columns=n, sample=lambda z, columns: function(z)[:, columns], labels=labels, **extra)
    r = pqraaa.fit_source(np.linspace(1, 3, 50) if z is None else z, source, rtol=1e-10)
    r.save(path)
    return r
