"""Sharing the columns out so that the ranks finish together."""

from typing import Any

import numpy as np

from pqraaa.errors import InputError

_COST_SAMPLES = 8192
_RESTORED_COST = 0.02  # of a column's usual cost: not zero, so that restored columns are spread as well


def partition(source: Any, n_ranks: int, restored: list[range]) -> list[int]:
    """Return the `n_ranks + 1` boundaries of contiguous slabs of about equal cost.

    Parameters
    ----------
    restored : sorted, disjoint columns that a checkpoint holds
    """
    n = int(source.n_columns)
    if n_ranks == 1 or not (restored or hasattr(source, "cost")):
        return [n * rank // n_ranks for rank in range(n_ranks + 1)]
    ends = np.array([end for part in restored for end in (part.start, part.stop)], int)
    edges = np.union1d(np.linspace(0, n, min(n, _COST_SAMPLES) + 1).round().astype(int), ends)
    widths = np.diff(edges)
    # A seeded random column of each stretch, since a regular stride can fall in step with the source.
    columns = edges[:-1] + np.random.default_rng(0).integers(widths)
    cost = np.ones(len(columns))
    if hasattr(source, "cost"):
        cost = np.array(source.cost(columns), float)
        if cost.shape != columns.shape or not (np.isfinite(cost).all() and cost.min() >= 0):
            raise InputError("source.cost(columns) must give one finite number >= 0 for each column")
        cost += 1e-6 * (cost.mean() or 1.0)
    cost[np.searchsorted(ends, columns, side="right") % 2 == 1] *= _RESTORED_COST
    total = np.concatenate([[0.0], np.cumsum(cost * widths)])
    inner = np.interp(total[-1] * np.arange(1, n_ranks) / n_ranks, total, edges)
    return [0, *inner.round().astype(int).tolist(), n]
