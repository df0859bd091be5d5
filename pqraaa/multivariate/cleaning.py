"""Taking repeated points, and on request points with a value that is not finite, out of a tensor grid."""

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.errors import InputError
from pqraaa.multivariate.samples import TensorSamples, boxes
from pqraaa.parallel.team import Team


def omit_bad_points(samples: TensorSamples, team: Team) -> None:
    """Drop points of the axes until all values are finite, each time that whose slice is most bad. Collective.

    A single entry cannot be left out, since what remains must be a tensor grid.
    """
    found = [np.empty((len(samples.shape), 0), np.int32)]
    with team.together() as pulse:
        for box in boxes(samples.whole, team):
            positions = np.nonzero(~np.isfinite(samples.raw(box)))
            found.append(np.array([indices[i] for indices, i in zip(box, positions, strict=True)], np.int32))
            pulse()
    bad = np.hstack(team.gather_all(np.hstack(found)))
    left = list(samples.shape)
    dropped: list[list[int]] = [[] for _ in left]
    while bad.size:
        # The fraction of a slice that is bad is its count times the length of its axis, over the size of F.
        shares = [np.bincount(indices) * n for indices, n in zip(bad, left, strict=True)]
        axis = max(range(len(left)), key=lambda axis: (shares[axis].max(), left[axis]))
        if left[axis] == 1:
            raise InputError('values: no finite value is left once nan_policy="omit" has taken out the bad points')
        dropped[axis].append(int(shares[axis].argmax()))
        left[axis] -= 1
        bad = bad[:, bad[axis] != dropped[axis][-1]]
    for axis, indices in enumerate(dropped):
        rows = np.sort(np.array(indices, int))
        samples.omitted[axis] = samples.grids[axis][rows]
        samples.drop(axis, rows)


def merge_repeated_points(samples: TensorSamples, single: bool) -> None:
    """Keep the first of equal points on each axis, after checking that an array has equal values there."""
    precision = float(np.finfo(np.float32).eps) if single else EPS
    for axis, grid in enumerate(samples.grids):
        _, first, inverse = np.unique(grid, return_index=True, return_inverse=True)
        repeats = np.setdiff1d(np.arange(len(grid)), first)
        for row in repeats if samples.in_memory else ():
            twin, box = first[inverse[row]], samples.whole
            box[axis] = np.array([twin, row])
            one, other = np.split(samples.block(box), 2, axis)
            differ = np.argwhere(~np.isclose(one, other, rtol=2 * precision, atol=0))
            if len(differ):
                at = tuple(differ[0])
                raise InputError(
                    f"grids[{axis}] holds the point {grid[row]} twice, at {samples.kept[axis][twin]} and "
                    f"{samples.kept[axis][row]}, with different values at "
                    f"{samples.describe([*at[:axis], row, *at[axis + 1 :]])}: {one[at]} and {other[at]}"
                )
        samples.drop(axis, repeats)
