"""The error of a combined approximant on the whole grid, and each axis's part in it."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.multivariate.form import Form, mode_products
from pqraaa.multivariate.samples import TensorSamples, boxes
from pqraaa.parallel.team import Team

_PEAKS = 8

Index = tuple[int, ...]


@dataclass(frozen=True)
class Check:
    """max |F|, and the largest values of |F - r| with their indices: the worst first, at most one from a box."""

    scale: float
    peaks: list[tuple[float, Index]]

    @property
    def error(self) -> float:
        return self.peaks[0][0] / self.scale

    def joined(self, other: "Check") -> "Check":
        return Check(max(self.scale, other.scale), sorted(self.peaks + other.peaks, reverse=True)[:_PEAKS])


def check_on_grid(samples: TensorSamples, form: Form, team: Team) -> Check:
    """Compare r with every sample, one box at a time. Collective."""
    found = Check(TINY, [])
    with team.together() as pulse:
        matrices = form.matrices(samples.grids)
        for box in boxes(samples.whole, team):
            block = samples.block(box)
            fitted = form.on_grid([matrix[indices] for matrix, indices in zip(matrices, box, strict=True)])
            with np.errstate(all="ignore"):
                size, position = peak(fitted - block)
            index = tuple(int(indices[i]) for indices, i in zip(box, position, strict=True))
            found = found.joined(Check(peak(block)[0], [(size, index)]))
            pulse()
    return team.reduce_all(found, Check.joined)


def peak(block: Array) -> tuple[float, Index]:
    """Return the largest magnitude, which is infinite for a NaN, and its position."""
    sizes = np.abs(block)
    position = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
    return np.inf if np.isnan(sizes[position]) else float(sizes[position]), position


def witnesses(samples: TensorSamples, support: list[Array], matrices: list[Array], index: Index) -> list[Array]:
    """Return for each axis l a fibre g_l (N_l,) such that (F - r)[index] is the sum of (g_l - H_l g_l)[index[l]].

    g_l is F interpolated along the axes before l, so its error holds what those axes magnify.
    """
    fibres = []
    for axis, indices in enumerate(samples.whole):
        block = samples.block([*support[:axis], indices, *(np.array([i]) for i in index[axis + 1 :])])
        with np.errstate(all="ignore"):
            fibres.append(mode_products(block, [matrices[k][index[k], None] for k in range(axis)]).ravel())
    return fibres
