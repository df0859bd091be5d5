"""The source of model.toml. Put your own solver in `sample`."""

import numpy as np


class Waves:
    """Column j is exp(i z r_j) / r_j."""

    def __init__(self, distances):
        self.distances = distances
        self.n_columns = len(distances)

    def sample(self, z, columns):
        """Return shape (len(z), len(columns)). Each rank asks for its own columns, a block at a time."""
        r = self.distances[columns]
        return np.exp(1j * np.outer(z, r)) / r


def make_source(count):
    return Waves(np.linspace(0.005, 0.1, count))
