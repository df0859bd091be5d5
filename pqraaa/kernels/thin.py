"""Products of a few complex vectors with many long rows, at the speed of reading the rows once.

BLAS first copies the rows into its own layout, which takes longer than the product.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pqraaa.kernels.native import INTEGER, Lanes, loop, native, processor

_LANES = 8 if "+avx512f" in processor()[1] else 4
_VECTOR, _ITEMS = 8 * _LANES, _LANES // 2  # bytes; complex numbers
_GROUP = 4  # rows that are read side by side
_STRIP = 1 << 12  # entries of a row, so that as much of the few vectors stays in the cache


def combinations(factors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return factors @ rows. Here and below, each of the `rows` is contiguous complex128."""
    factors, (count, length) = np.ascontiguousarray(factors, complex), _whole(rows)
    found = np.zeros((len(factors), rows.shape[1]), complex)
    _run(_emit_combinations, rows, found, factors)
    found[:, :length] += factors[:, count:] @ rows[count:, :length]
    found[:, length:] = factors @ rows[:, length:]
    return found


def inner_products(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return vectors @ rows^H."""
    vectors, (count, length) = np.ascontiguousarray(vectors, complex), _whole(rows)
    sums = np.zeros((len(vectors), len(rows), 2, _ITEMS, 2))
    _run(_emit_inner_products, rows, vectors, sums)
    found = sums[:, :, 0].sum(axis=(2, 3)) + 1j * (sums[:, :, 1].sum(axis=2) @ [1, -1])
    found[:, :count] += vectors[:, length:] @ rows[:count, length:].conj().T
    found[:, count:] = vectors @ rows[count:].conj().T
    return found


def _whole(rows: np.ndarray) -> tuple[int, int]:
    """The shape of the part that the kernels take."""
    return len(rows) // _GROUP * _GROUP, rows.shape[1] // _ITEMS * _ITEMS


def _run(emit: Callable[..., None], rows: np.ndarray, few: np.ndarray, table: np.ndarray) -> None:
    """`few` has vectors as long as the rows, and `table` an item for each of those and each row."""
    assert rows.dtype == complex and (rows.strides[1] == rows.itemsize or not rows.size)
    assert (len(few), len(rows), few.shape[1]) == (*table.shape[:2], rows.shape[1])
    count, length = _whole(rows)
    for start in range(0, length, _STRIP):
        _compiled(emit)(
            rows[:, start:].ctypes.data, rows.strides[0], count // _GROUP, min(_STRIP, length - start) // _ITEMS,
            few[:, start:].ctypes.data, few.strides[0], len(few), table.ctypes.data, table.strides[0],
        )  # fmt: skip


@cache
def _compiled(emit: Callable[..., None]) -> Callable[..., None]:
    def whole(builder: Any, rows: Any, stride: Any, n_groups: Any, n_steps: Any, *rest: Any) -> None:
        v, (few, few_stride, n_few, table, table_stride) = Lanes(builder, _LANES), rest

        def group(number: Any) -> None:
            which = [v.offset(INTEGER(i), number, _GROUP) for i in range(_GROUP)]
            starts = [v.offset(rows, row, stride) for row in which]

            def vector(k: Any) -> None:
                emit(v, starts, which, n_steps, v.offset(few, k, few_stride), v.offset(table, k, table_stride))

            loop(builder, n_few, vector)

        loop(builder, n_groups, group)

    return native(whole, 9)


def _swapped(v: Lanes, vector: Any) -> Any:
    return v.pick(vector, vector, [lane ^ 1 for lane in range(_LANES)])


def _emit_combinations(v: Lanes, starts: list[Any], which: list[Any], n_steps: Any, out: Any, factors: Any) -> None:
    parts = [[v.splat(v.offset(v.offset(factors, row, 16), part, 8)) for part in (0, 1)] for row in which]

    def step(i: Any) -> None:
        real = v.load(at := v.offset(out, i, _VECTOR))
        imaginary = real.type(None)
        for start, (a, b) in zip(starts, parts, strict=True):
            entries = v.load(v.offset(start, i, _VECTOR))
            real, imaginary = v.plus(real, a, entries), v.plus(imaginary, b, entries)
        v.store(at, v.plus(real, _swapped(v, imaginary), real.type([-1.0, 1.0] * _ITEMS)))

    loop(v.builder, n_steps, step)


def _emit_inner_products(v: Lanes, starts: list[Any], which: list[Any], n_steps: Any, vector: Any, sums: Any) -> None:
    places = [v.offset(v.offset(sums, row, 2 * _VECTOR), part, _VECTOR) for row in which for part in (0, 1)]

    def step(i: Any, *totals: Any) -> list[Any]:
        own, entries = v.load(v.offset(vector, i, _VECTOR)), [v.load(v.offset(at, i, _VECTOR)) for at in starts]
        both = own, _swapped(v, own)
        return [v.plus(total, both[k % 2], entries[k // 2]) for k, total in enumerate(totals)]

    for place, total in zip(places, loop(v.builder, n_steps, step, [v.load(at) for at in places]), strict=True):
        v.store(place, total)
