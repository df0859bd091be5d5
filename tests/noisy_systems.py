"""Seeded real, stable systems, and noise for them."""

import numpy as np


def system(rng, order, shape=(), decades=0.0):
    """Return a function of s and its poles, whose heights are in [0.5, 10], or spread over `decades` below 10."""
    pairs, lone = divmod(order, 2)
    places = (np.arange(pairs) + rng.uniform(0.15, 0.85, pairs)) / max(pairs, 1)
    heights = 10 ** (1 - decades * places) if decades else 0.5 + 9.5 * places
    upper = heights * (-rng.uniform(0.01, 0.06, pairs) + 1j) - (0 if decades else 0.02)
    poles = np.concatenate([upper, upper.conj(), -rng.uniform(1, 5, lone)])
    mixes = noise(rng, (pairs, *shape)) + 0.5 * np.exp(2j * np.pi * rng.random((pairs, *shape)))
    residues = (np.concatenate([mixes, mixes.conj(), rng.uniform(0.5, 1, (lone, *shape))]).T * -poles.real).T
    constant = 0.2 * rng.standard_normal(shape)
    return lambda s: np.tensordot(1 / (s[:, None] - poles), residues, 1) + constant, poles


def noise(rng, shape):
    """Complex Gaussian noise of root mean square one."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))
