"""Families of functions to fit, and an error measure that uses nothing of pqraaa but the result's values."""

import numpy as np

Z = np.linspace(0.5, 40.0, 200)


def waves(n, z=Z):
    r = np.linspace(0.005, 0.1, n)
    return np.exp(1j * np.outer(z, r)) / r


def moving_poles(n, z=Z):
    """Neighbouring columns share their poles, and distant ones do not."""
    group = np.arange(n) * 7 // n
    poles = 3.0 + 5.5 * group + 0.4j * (1 + group % 3)
    return (1 + np.arange(n) % 5) / (z[:, None] - poles) + np.cos(np.outer(z, np.linspace(0, 0.05, n)))


def decades(n, z=Z):
    """The smallest columns are the hardest."""
    return waves(n, z) * np.logspace(10, -10, n)


def outlier(n, z=Z):
    values = waves(n, z)
    values[:, -1] += 0.01 / (z - 17.03 - 0.05j)
    return values


class Table:
    """A source over an array, which counts what it is asked for."""

    def __init__(self, z, values):
        self.rows = {point: row for row, point in enumerate(np.asarray(z).tolist())}
        self.values, self.n_columns = values, values.shape[1]
        self.asked = np.zeros(values.shape, int)

    def sample(self, z, columns):
        index = np.ix_([self.rows[point] for point in z.tolist()], columns)
        self.asked[index] += 1
        return self.values[index]


def scaled_error(r, z, values, scale="column"):
    values = np.asarray(values).reshape(len(z), -1)
    values = values.astype(np.result_type(values, float))
    size = np.abs(values).max(axis=0 if scale == "column" else None, initial=0.0)
    error = np.abs(r(z).reshape(values.shape) - values).max(axis=0)
    return float((error / np.where(size > 0, size, 1.0)).max(initial=0.0))


def assert_promise(r, z, values, rtol, scale="column"):
    assert r.report.converged
    assert scaled_error(r, z, values, scale) <= r.report.error <= rtol
