"""Points and columns as the command line takes them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.cli import console
from pqraaa.cli.keys import parse_number
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels, column_numbers, printable
from pqraaa.review.units import convert, convert_frequency, in_unit, range_text, split_quantity
from pqraaa.storage.approximant_file import select_columns

_NUMBER = re.compile(r"\d{1,18}")


def choose_columns(text: str | None, n: int, names: Sequence[str]) -> range | Array:
    """Return the columns, out of `n`, that the user typed after --columns; all if nothing.

    That is `A:B` or `A:B:STEP`, counted from 0 and without B as in Python, or numbers and names between commas.
    """
    if text is None:
        return range(n)
    if re.fullmatch(r"(-?\d{1,18})?:(-?\d{1,18})?(:0*[1-9]\d{0,17})?", text):
        chosen = slice(*(int(end) if end else None for end in text.split(":")))
        if chosen.start is None or chosen.stop is None or chosen.stop < 0 or chosen.start < chosen.stop:
            return select_columns(chosen, n)
    elif all(map(_NUMBER.fullmatch, words := _split_names(text, names))) or any(names):
        listed = [_number_or_name(word, names) for word in words]
        return select_columns(column_numbers(listed, names, option="--columns"), n)
    entries, rest = ("numbers or names", "") if any(names) else ("numbers", "; this result's columns have no names")
    raise InputError(f"--columns: expected A:B with A < B, or {entries} with commas between them, got {text!r}{rest}")


def _split_names(text: str, names: Sequence[str]) -> list[str]:
    """Split at the commas, but not at those within a name such as S(1,2)."""
    whole = {name.casefold() for name in names if "," in name}
    longest = 1 + max((name.count(",") for name in whole), default=0)
    pieces, words = text.split(","), []
    while pieces:
        joined = (",".join(pieces[:count]) for count in range(longest, 1, -1))
        named = (word for word in joined if word.strip(' "').casefold() in whole and re.search(r"[^\d,]", word))
        words.append(next(named, pieces[0]))
        del pieces[: 1 + words[-1].count(",")]
    return words


def _number_or_name(word: str, names: Sequence[str]) -> int | str:
    """Digits are a number, and a name only in double quotes."""
    word = word if word in names else word.strip()
    if not _NUMBER.fullmatch(word):
        return word[1:-1] if word not in names and re.fullmatch('".+"', word) else word
    if word in names and names.index(word) != int(word):
        console.warn(f"--columns: {word} is taken as a number from 0; for the column of that name, write '\"{word}\"'")
    return int(word)


def parse_points(words: Sequence[str], labels: Labels | None = None) -> Array:
    """Return the points z that the user typed after --at: as they are, or with a unit if `labels` has one."""
    return np.array([_point(word, labels or Labels()) for word in words])


def points_in_unit(words: Sequence[str], labels: Labels) -> Array | None:
    """Return the points that `parse_points` accepted in the unit of `labels`, if each was typed with a unit."""
    if any(_bare(word) is not None for word in words):
        return None
    return np.array([_quantity(word, labels) for word in words])


def _point(word: str, labels: Labels) -> complex:
    return labels.point_factor * _quantity(word, labels) if (z := _bare(word)) is None else z


def _bare(word: str) -> complex | None:
    try:
        return None if np.isnan(z := parse_number(word)) else z
    except ValueError:
        return None


def _quantity(word: str, labels: Labels) -> float:
    unit, typed = labels.point_unit, split_quantity(word)
    # Only where z is i times the point is it known to be a frequency, and not a rate or a speed of rotation.
    converted = convert_frequency if np.imag(labels.point_factor) else convert
    if typed and unit and (value := converted(*typed, unit)) is not None:
        return value
    if unit:
        other = f", or a real one joined to {printable(unit)} or to a multiple of that (m, k, M, G...)"
    else:
        other = " (the points of this result have no unit)" if typed else ""
    raise InputError(f"--at: expected a real or complex number such as 2.5 or 1+2j{other}, got {word!r}")


def checked_points(words: Sequence[str], labels: Labels, samples: Array) -> Array:
    """`parse_points`, with a warning for one outside the samples, or one that plainly lacks its unit."""
    z = parse_points(words, labels)
    sampled = in_unit(samples, labels)
    if sampled is None or not labels.point_unit:
        warn_if_outside(words, [z], [samples])
        return z
    band, unit = range_text(sampled, labels.point_unit), printable(labels.point_unit)
    lacking = [word for word, at in zip(words, z, strict=True) if _bare(word) and _lacks_unit(at, labels)]
    if lacking:
        console.warn(
            f"{lacking[0]} is taken as z itself, not in {unit}, and so lies outside the samples ({band}); "
            f"for a {printable(labels.point_name or 'point')} give its unit, as in {lacking[0]}{unit}"
        )
    else:
        warn_if_outside(words, [z], [samples], f" ({band})")
    return z


def _lacks_unit(z: complex, labels: Labels) -> bool:
    """Whether z is real where no sample is."""
    return bool(np.imag(labels.point_factor) and not z.imag and np.isfinite(z))


def warn_if_unconverged(path: Path, report: Any) -> None:
    if not report.converged:
        console.warn(f"{path} did not converge; its error is up to {report.error:.1e}")


def warn_if_outside(words: Sequence[str], coordinates: Iterable[Array], grids: Iterable[Array], band: str = "") -> None:
    """Warn of the first point, typed as one of `words`, that lies outside the box around the samples."""
    outside = np.zeros(len(words), bool)
    for z, samples in zip(coordinates, grids, strict=True):
        slack = 1e-9 * np.abs(samples).max()
        for part in (np.real, np.imag):
            outside |= (part(z) < part(samples).min() - slack) | (part(z) > part(samples).max() + slack)
    if outside.any():
        console.warn(
            f"{words[int(outside.argmax())]} lies outside the sampled range{band}, where the tolerance does not hold"
        )
