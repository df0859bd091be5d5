"""What each column of a table means: a function of its own, a part of a complex one, or bookkeeping."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.headings import Heading, Part, words
from pqraaa.sources.formats.table.joining import POLAR_FORMS, join
from pqraaa.sources.formats.table.names import table_headings
from pqraaa.sources.formats.table.neighbours import neighbours, refuse_polar_preamble, refuse_unpaired_parts
from pqraaa.sources.formats.table.pairs import Pair, members, named_pairs
from pqraaa.sources.formats.table.qualifiers import is_no_part, is_squared

_COUNTER = re.compile(r"|index|idx|row|no|nr|unnamed 0")
_INSTRUMENT_COUNTER = re.compile(r"(data )?(pts?|points?|n|i|num|number|sample|step)( (no|nr|number))?")
_TIME = re.compile(r"t|(elapsed )?time( ?stamp)?|date( ?time)?")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `open_samples` that bear on the meaning of columns."""

    points: str | None = None
    values: Sequence[str] = ()
    pairs: bool | None = None
    polar: str | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Column:
    """One column, or a pair that `formula` joins. `aside` marks what is no function: a counter, a clock, a copy."""

    positions: tuple[int, ...]
    headings: tuple[Heading, ...]
    aliases: tuple[str, ...]
    name: str
    unit: str
    values: Array
    formula: str = ""
    aside: bool = False

    @property
    def label(self) -> str:
        numbers = " and ".join(str(position + 1) for position in self.positions)
        name = self.name if self.formula else self.headings[0].text
        return f"column {numbers}" + (f" ({name[:60]})" if name else "")

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(words(self.name)))


def table_columns(path: Path, cells: Cells, options: Options) -> tuple[list[Column], list[Pair]]:
    """Return the columns in the file's order, and the pairs that the headings suggest and `pairs` would join."""
    if options.polar not in (None, *POLAR_FORMS):
        raise InputError(f"polar: expected one of {', '.join(POLAR_FORMS)}; got {options.polar!r}")
    if options.polar and options.pairs is False:
        raise InputError("polar joins pairs of columns, so pairs cannot be false")
    asked, headings = options.pairs or bool(options.polar), table_headings(path, cells)
    named = [pair for pair in named_pairs(headings) if pair.is_sure or not _has_complex_cells(pair, cells)]
    aside = _bookkeeping(cells, headings, options, bool(named or asked or cells.is_complex.any()))
    aside |= _copies(cells, headings) if asked else set()
    singles = [_single(k, cells, heading, k in aside) for k, heading in enumerate(headings)]

    pairs = [pair for pair in named if asked or (pair.is_sure and options.pairs is None)]
    if asked:
        couples = _couples(path, singles, named, options)
        pairs += [neighbours(path, headings, *both, options.polar) for both in couples]
        if not options.polar and any(not pair.is_polar for pair in pairs[len(named) :]):
            refuse_polar_preamble(path, cells, headings)
    elif options.pairs is None and not pairs:
        refuse_unpaired_parts(path, cells)
    paired = members(pairs)
    columns = [_joined(path, cells, singles, headings, pair, options.polar) for pair in pairs]
    columns += [column for k, column in enumerate(singles) if k not in paired]
    suggested = [pair for pair in named if pair.first not in paired and options.pairs is None]
    return sorted(columns, key=lambda column: min(column.positions)), suggested


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """Return the columns of that number, or that go by that name: exactly, or else in any spelling."""
    if name.isdecimal():
        return [column for column in columns if int(name) - 1 in column.positions]
    spelling = words(name)
    return (
        [column for column in columns if column.formula and column.name == name]
        or [column for column in columns if any(name in (one.text, one.signed_name) for one in column.headings)]
        or [column for column in columns if spelling in column.aliases]
    )


def _single(k: int, cells: Cells, heading: Heading, aside: bool) -> Column:
    names = [heading.name, *(header[k] for header in cells.headers)]
    aliases = tuple(filter(None, map(words, names)))
    values = cells.values[:, k] if cells.is_complex[k] else cells.values[:, k].real
    return Column((k,), (heading,), aliases, heading.signed_name, heading.unit, values, aside=aside)


def _joined(
    path: Path, cells: Cells, singles: list[Column], headings: list[Heading], pair: Pair, polar: str | None
) -> Column:
    if _has_complex_cells(pair, cells):
        raise InputError(f"{path}: columns {pair.first + 1} and {pair.second + 1} are a pair, but hold complex numbers")
    one, other = singles[pair.first], singles[pair.second]
    values, formula = join(path, pair, headings, cells.values, polar)
    size = headings[pair.first]
    unit = "" if size.part is Part.DECIBELS or (pair.is_polar and is_squared(size, headings[pair.second])) else one.unit
    aliases = (*one.aliases, *filter(None, (words(pair.name), words(f"{pair.name} {one.unit}"))))
    positions, both = (pair.first, pair.second), one.headings + other.headings
    name = pair.name or (size.name if re.fullmatch("(?i:spl|gain)", size.name) else "")
    return Column(positions, both, aliases, name, unit, values, formula, one.aside)


def _has_complex_cells(pair: Pair, cells: Cells) -> bool:
    return bool(cells.is_complex[pair.first] or cells.is_complex[pair.second])


def _bookkeeping(cells: Cells, headings: list[Heading], options: Options, is_response: bool) -> set[int]:
    """pandas and R write row numbers first. Instruments write them, and the time, ahead of the frequency."""

    def counts(k: int) -> bool:
        steps = cells.values[:, k] - np.arange(len(cells.values))
        return bool(steps[0] in (0, 1) and (steps == steps[0]).all())

    names = [words(heading.name) for heading in headings[:3]]
    found = {0} if cells.headers and len(headings) > 1 and _COUNTER.fullmatch(names[0]) and counts(0) else set()
    ahead = next((k for k, heading in enumerate(headings[:4]) if heading.is_frequency), 0)
    if options.points or len(headings) < ahead + 2 or (cells.values[:, ahead] == cells.values[0, ahead]).all():
        return found
    counters = {k for k in range(ahead) if _INSTRUMENT_COUNTER.fullmatch(names[k]) and counts(k)}
    return found | counters | {k for k in range(ahead) if is_response and _TIME.fullmatch(names[k])}


def _copies(cells: Cells, headings: list[Heading]) -> set[int]:
    """ngspice and others repeat the points in front of each function."""
    same = {k for k in range(1, len(headings)) if np.array_equal(cells.values[:, k], cells.values[:, 0])}
    if headings[0].text:
        return {k for k in same if headings[k].text == headings[0].text}
    return same if len(headings) % 3 == 0 and same == set(range(3, len(headings), 3)) else set()


def _couples(path: Path, singles: list[Column], named: list[Pair], options: Options) -> list[tuple[int, int]]:
    """Return the neighbours that `pairs` joins by their places: those that `values` lists, or else all."""
    taken = members(named)
    listed = [one.positions[0] for name in options.values for one in matching(singles, name) if not one.aside]
    listed = [k for k in listed if k not in taken]
    if listed and [k + 1 for k in listed[::2]] == listed[1::2]:
        return list(zip(listed[::2], listed[1::2], strict=True))
    free = [k for k, column in enumerate(singles) if not column.aside]
    is_whole = sum(not np.iscomplexobj(singles[k].values) for k in free) < 2
    if is_whole or any(pair.is_sure or pair.first not in free[:1] for pair in named):
        return []
    free = [k for k in free if k not in taken]
    points = [column.positions[0] for column in matching(singles, options.points or "")[:1]]
    alone = points[0] if points and points[0] in free else free[0] if free else 0
    rest = [k for k in free if k != alone]
    if rest and singles[alone].headings[0].is_frequency and _is_named_otherwise(singles[rest[0]].headings[0]):
        free = [k for k in rest if not is_no_part(singles[k].headings[0])]
        if len(free) % 2:
            raise InputError(
                f"{path}: {singles[alone].label} is the frequency, and the other columns do not pair up; set values "
                "to the two columns of each pair, or leave out pairs and polar to fit each column as it is"
            )
    elif len(free) % 2:  # with an even count the points are a pair too
        free = rest
    return list(zip(free[::2], free[1::2], strict=True))


def _is_named_otherwise(heading: Heading) -> bool:
    return bool(heading.text) and not heading.is_frequency
