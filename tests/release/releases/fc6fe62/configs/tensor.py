"""The function of tensor.toml. Put your own in its place."""

import numpy as np


def potential(x, y, z, delta):
    """x, y and z are arrays that broadcast together. Each rank asks for its own parts of the grid."""
    return 1 / np.sqrt(x**2 + 2 * y**2 + 3 * z**2 + delta)
