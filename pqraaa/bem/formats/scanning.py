"""Numbers out of text and bytes, without a Python loop over them."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError

CUT_SHORT = "it holds less than it declares, so it seems to be cut short"


def plain_lines(content: bytes) -> bytes:
    """Return text without `#` comments, with a line feed at the end of every line."""
    return re.sub(rb"#.*", b"", content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")) + b"\n"


def numbers(text: bytes, kind: type[int] | type[float] = float) -> Array:
    """Return all words of the text as numbers, or name the first that is none."""
    if not text or text.isspace():
        return np.empty(0, kind)
    try:
        # NumPy before 2.3 only warns, and returns what it has so far.
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            return np.fromstring(text, kind, sep=" ")
    except (ValueError, DeprecationWarning):
        return np.array([_number(word, kind) for word in text.split()])


def _number(word: bytes, kind: type[int] | type[float]) -> float:
    try:
        return kind(word)
    except ValueError:
        expected = "a whole number" if kind is int else "a number"
        raise InputError(f"expected {expected}, found {word[:40].decode(errors='replace')!r}") from None


def whole(values: Array) -> Array:
    """Return counts or indices as integers, whatever type they were stored in."""
    if values.dtype.kind == "f" and (bad := (values != np.rint(values)) | (np.abs(values) > 2**53)).any():
        raise InputError(f"expected a whole number, found {values[bad][0]}")
    return values.astype(np.int64, copy=False)


def runs(starts: Array, sizes: Array, step: int = 1) -> Array:
    """Return sizes[0] places from starts[0] on, then sizes[1] from starts[1] on, and so forth."""
    return np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes) + step * np.arange(sizes.sum())


def counted_lists(values: Array, count: int) -> tuple[Array, Array]:
    """Return the sizes and the members of so many lists, each given as its size and then its members."""
    if not 0 <= count <= len(values):
        raise InputError(CUT_SHORT)
    heads, place, words = np.empty(count, int), 0, values.data
    for number in range(count):
        if not 0 <= place < len(words):
            raise InputError(CUT_SHORT)
        heads[number] = place
        place += 1 + words[place]
    if place != len(words):
        raise InputError(CUT_SHORT if place > len(words) else "it holds more than it declares")
    return values[heads], np.delete(values, heads)


def first_equal_row(rows: Array) -> Array:
    """Return for each row the number of the first that equals it."""
    order = np.lexsort(rows.T)
    new = np.ones(len(rows), bool)
    new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    first = np.empty_like(order)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def places_of(tags: Array, wanted: Array) -> Array:
    """Return where the wanted tags stand among `tags`, which may have gaps and be in any order."""
    if len(missing := wanted[~np.isin(wanted, tags)]):
        raise InputError(f"an element has node {missing[0]}, which is not among the nodes")
    order = np.argsort(tags)
    if len(twice := np.flatnonzero(np.diff(tags[order]) == 0)):
        raise InputError(f"it has two nodes with the tag {tags[order[twice[0]]]}")
    return order[np.searchsorted(tags[order], wanted)]


def _word_ends(text: bytes) -> Array:
    blank = np.append(np.frombuffer(text, np.uint8) <= ord(" "), True)
    return np.flatnonzero(blank[1:] > blank[:-1]) + 1


@dataclass(frozen=True)
class Rows:
    """The lines of a text that are not blank: all `values`, and where each line `starts` in them, and its size."""

    values: Array
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, text: bytes, kind: type[int] | type[float] = float) -> "Rows":
        line_ends = np.append(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), len(text))
        stops = np.searchsorted(_word_ends(text), line_ends, side="right")
        sizes = np.diff(stops, prepend=0)
        return cls(numbers(text, kind), (stops - sizes)[sizes > 0], sizes[sizes > 0])

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, lines: slice) -> "Rows":
        return Rows(self.values, self.starts[lines], self.sizes[lines])

    def first(self, count: int, what: str) -> Array:
        """Return the first numbers of every line, shape (len(self), count)."""
        if len(short := np.flatnonzero(self.sizes < count)):
            raise InputError(f"{what} number {short[0]} (counted from 0) has fewer than {count} numbers")
        return self.values[self.starts[:, None] + np.arange(count)]


class Cursor:
    """A place in a file where lines of text alternate with arrays, which are `binary` or text as well."""

    def __init__(self, content: bytes, binary: bool) -> None:
        self.content, self.binary, self.place = content, binary, 0

    @cached_property
    def _ends(self) -> Array:
        return _word_ends(self.content)

    def find(self, pattern: bytes) -> re.Match[bytes] | None:
        """Move past the next line that ends in a match, in any case, and return the match."""
        found = re.compile(pattern + rb"[ \t\r]*(?:\n|\Z)", re.IGNORECASE).search(self.content, self.place)
        if found:
            self.place = found.end()
        return found

    def take(self, count: int, dtype: DTypeLike) -> Array:
        """Move past the next numbers and return them as float64 or int64, shape (count,)."""
        start, count, stored = self.place, int(count), np.dtype(dtype)
        kind = float if stored.kind == "f" else int
        if count == 0:
            return np.empty(0, kind)
        if self.binary:
            self.place += count * stored.itemsize
            if not start < self.place <= len(self.content):
                raise InputError(CUT_SHORT)
            return np.frombuffer(self.content, stored, count, start).astype(kind)
        last = int(np.searchsorted(self._ends, start, side="right")) + count - 1
        if count < 0 or last >= len(self._ends):
            raise InputError(CUT_SHORT)
        self.place = int(self._ends[last])
        values = numbers(self.content[start : self.place], kind)
        return values.astype(stored).astype(float) if kind is float else values
