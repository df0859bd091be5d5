"""The quadrature rule that `build_rule` returns."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_numbers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuadratureRule:
    """The integral of f over `interval` is about `weights @ f(nodes)`. Made by `build_rule` or `pqraaa.load`.

    Attributes
    ----------
    nodes, weights : (m,), real, with the nodes ascending
    interval : (a, b)
    method : "barycentric", "least-squares" or "positive", the way the weights were found
    error : the largest |rule - integral| / ((b - a) max|f|) over the family
    measured : whether `error` comes from known integrals; otherwise it is estimated from the spread of fits
        at different tolerances and to thinned samples, and is infinite if the grid is too coarse for that
    rtol : the tolerance, with the default filled in
    """

    nodes: Array
    weights: Array
    interval: tuple[float, float]
    method: str
    error: float
    measured: bool
    rtol: float

    @property
    def converged(self) -> bool:
        """Whether `error <= rtol`."""
        return self.error <= self.rtol

    @property
    def n_nodes(self) -> int:
        """The number of nodes m."""
        return len(self.nodes)

    @property
    def absolute_weight_sum(self) -> float:
        """The sum of |weights|: the gain from noise in f to its integral, which is b - a at best."""
        return float(np.abs(self.weights).sum())

    def integrate(self, f: Callable[[Array], ArrayLike] | ArrayLike) -> Array:
        """Return the integral, of shape `shape`, from values (m, *shape) at the nodes or a function that gives them."""
        values = as_numbers("f", f(self.nodes.copy()) if callable(f) else f)
        if values.shape[:1] != self.nodes.shape:
            raise InputError(f"f must give shape ({self.n_nodes}, ...), one row for each node, got {values.shape}")
        return np.tensordot(self.weights, values, axes=1)[()]

    def mapped_to(self, interval: tuple[float, float]) -> "QuadratureRule":
        """Return the rule for the same family, shifted and stretched onto another interval."""
        (a, b), (start, stop) = self.interval, checked_interval(interval)
        stretch = (stop - start) / (b - a)
        # Each node is placed from the nearer end, where the digits of a cluster are.
        near_a = self.nodes - a <= b - self.nodes
        nodes = np.where(near_a, start + (self.nodes - a) * stretch, stop - (b - self.nodes) * stretch)
        return replace(self, nodes=nodes, weights=self.weights * stretch, interval=(start, stop))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write a table of nodes and weights if `path` ends in .csv, and otherwise an HDF5 file for `pqraaa.load`."""
        from pqraaa.quadrature.result_file import write_fields

        derived = {"converged": self.converged, "absolute_weight_sum": self.absolute_weight_sum}
        write_fields(vars(self) | derived, Path(path), overwrite)

    def __repr__(self) -> str:
        return (
            f"<pqraaa.quadrature.QuadratureRule: {self.n_nodes} nodes on [{self.interval[0]:g}, {self.interval[1]:g}], "
            f"{self.method}, error {self.error:.1e}{'' if self.converged else ', not converged'}>"
        )


def read_rule(file: Any) -> QuadratureRule:
    """Read an open result file of this kind."""
    from pqraaa.quadrature.result_file import read_fields

    return QuadratureRule(**read_fields(file))


def checked_interval(interval: Any) -> tuple[float, float]:
    """Return `(a, b)` as floats."""
    ends = as_numbers("interval", interval)
    if ends.shape != (2,) or ends.dtype.kind == "c" or not 0 < float(ends[1]) - float(ends[0]) < math.inf:
        raise InputError(f"interval must be (a, b) with finite real a < b, got {interval!r}")
    return float(ends[0]), float(ends[1])
