"""Rectangular parts of an array: a slice with a start and a stop for each axis."""

import itertools
import math
from collections.abc import Iterator, Sequence

Box = tuple[slice, ...]


def boxes(shape: tuple[int, ...], start: int, stop: int) -> Iterator[tuple[int, Box]]:
    """Cut a range of C-order indices into boxes; yield each with the index of its first entry."""
    if not shape:
        yield start, ()
        return
    stride = math.prod(shape[1:])
    while start < stop:
        index, inner = divmod(start, stride)
        if inner == 0 and (count := (stop - start) // stride):
            yield start, (slice(index, index + count), *(slice(0, length) for length in shape[1:]))
            start += count * stride
        else:
            end = min(stride, stop - index * stride)
            for at, box in boxes(shape[1:], inner, end):
                yield index * stride + at, (slice(index, index + 1), *box)
            start = index * stride + end


def lengths(box: Box) -> list[int]:
    """Return the shape of a box."""
    return [part.stop - part.start for part in box]


def overlap(one: Box, other: Box) -> Box | None:
    """Return the part that two boxes share, if any."""
    shared = tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True))
    return shared if min(lengths(shared)) > 0 else None


def relative(box: Box, outer: Box) -> Box:
    """Return the place of `box` in an array that holds just `outer`."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True))


def tiles(box: Box, steps: Sequence[int]) -> Iterator[Box]:
    """Cut a box at the multiples of a step on each axis."""
    cuts = []
    for part, step in zip(box, steps, strict=True):
        edges = [part.start, *range((part.start // step + 1) * step, part.stop, step), part.stop]
        cuts.append([slice(start, stop) for start, stop in itertools.pairwise(edges)])
    return itertools.product(*cuts)
