"""Cells with a date or a time of day, which instruments write ahead of the frequency."""

import re

from pqraaa.sources.formats.table.lines import Line

_DATE, _TIME = r"\d{1,4}([-/.])\d\d?\1\d{2,4}", r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z|[-+]\d\d:\d\d)?"
# Up to the delimiter of a row that goes on in numbers.
_CLOCK = re.compile(rf'(?<![^\t,;"])(?:{_DATE}(?:[ T]{_TIME})?|{_TIME})(?="?[\t,;].*\d[\t,;])')
_REACH = 200  # characters


def without_clocks(lines: list[Line]) -> list[Line]:
    """If the last row has such cells, make them missing values: they can be set aside, but not fitted."""
    last = next((line.text for line in reversed(lines) if not line.is_comment), "")
    if not _CLOCK.search(last[:_REACH]):
        return lines
    return [line._replace(text=_CLOCK.sub("nan", line.text[:_REACH]) + line.text[_REACH:]) for line in lines]
