"""The solver of sweep.toml. Put your own in `solve`."""

import numpy as np
from scipy.linalg import solve_banded


def solve(z, nodes, damping):
    """Return all unknowns at one frequency: here of a damped string, fixed at both ends and driven at x = 0.3."""
    h = 1 / (nodes + 1)
    bands = np.full((3, nodes), -1 / h**2, complex)
    bands[1] = 2 / h**2 - z**2 - 1j * damping * z
    force = np.zeros(nodes)
    force[int(0.3 * nodes)] = 1 / h
    return solve_banded((1, 1), bands, force)
