"""Stand-ins for NumPy routines whose first call imports `numpy.ma` or `numpy.random`.

Those imports take as long as fitting some millions of samples, and a batch job pays for them every time.
"""

import math
import random

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array


def distinct(values: ArrayLike) -> Array:
    """Return `np.unique(values)`."""
    return np.unique(values, return_index=True)[0]


def median(values: ArrayLike) -> np.floating:
    """Return `np.median(values)` of numbers without a NaN."""
    ordered = np.sort(values)
    return np.float64(ordered[(len(ordered) - 1) // 2] / 2 + ordered[len(ordered) // 2] / 2)


def uniform(*shape: int) -> Array:
    """Return random numbers in (0, 1), the same ones at every call."""
    bits = np.frombuffer(random.Random(0).randbytes(4 * math.prod(shape)), "<u4")
    return ((bits + 0.5) / 2**32).reshape(shape)


def normal(*shape: int) -> Array:
    """Return standard normal random numbers, the same ones at every call (Box and Muller)."""
    radius, turn = uniform(2, *shape)
    return np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * turn)
