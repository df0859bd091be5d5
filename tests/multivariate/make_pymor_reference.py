"""Writes pymor_reference.npz: pyMOR's p-AAA of two small problems, at points off their grids. Needs pyMOR."""

from pathlib import Path

import numpy as np
import pymor
from pymor.reductors.aaa import PAAAReductor

PROBLEMS = {
    "rational": (lambda s, p: 1 / (s**2 + 0.4 * p * s + p) + 2 / (s + 3 * p), 1j * np.logspace(-1, 1, 30), 1e-12),
    "smooth": (lambda s, p: np.exp(-s * p) / (s + p + 1), np.linspace(0, 2, 30), 1e-9),
}

if __name__ == "__main__":
    stored = {"version": pymor.__version__}
    p, rng = np.linspace(0.5, 2, 21), np.random.default_rng(0)
    for name, (function, s, rtol) in PROBLEMS.items():
        values = function(s[:, None], p)
        reductor = PAAAReductor([s, p], values, conjugate=False)
        model = reductor.reduce(tol=rtol)
        at_s, at_p = s[0] + (s[-1] - s[0]) * rng.random(40), rng.uniform(0.5, 2, 40)
        fitted = [model.eval_tf(one, mu=[other]).item() for one, other in zip(at_s, at_p, strict=True)]
        terms = list(map(len, reductor.itpl_part))
        arrays = {"s": s, "p": p, "values": values, "rtol": rtol, "at_s": at_s, "at_p": at_p}
        stored |= {f"{name}_{key}": array for key, array in (arrays | {"fitted": fitted, "terms": terms}).items()}
    np.savez_compressed(Path(__file__).with_name("pymor_reference.npz"), **stored)
