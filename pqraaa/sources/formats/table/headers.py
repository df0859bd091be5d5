"""Find the lines above the numbers that have a name for each column."""

import re
from pathlib import Path

from pqraaa.errors import InputError
from pqraaa.sources.formats.table.decimal_marks import is_number
from pqraaa.sources.formats.table.lines import Line, is_missing, split

# What Keysight, Tecplot and LTspice put above a block of rows.
CAPTION = re.compile(r"\s*(?:BEGIN\s|(?i:zone)(?:$|\s+\w+\s*=)|Step Information:)")
# A name may have a unit in brackets, and COMSOL adds "@ freq=100, L=2".
_NAME = re.compile(r"\S+(?:\s+[(\[][^()\[\]]*[)\]])*(?:\s+@\s+\S+(?:(?<=,)\s+\S+)*(?:\s[kMGT]?Hz\b)?)?")
_TECPLOT_NAMES = re.compile(r'^ *variables *=\s*((?:"[^"\n]*"[\s,]*)+|.*)', re.IGNORECASE | re.MULTILINE)
_TECPLOT_BY_VARIABLE = re.compile(r"\b(?:f|datapacking) *= *(?:fe)?block\b", re.IGNORECASE)


def find_headers(path: Path, above: list[Line], delimiter: str, width: int, with_notes: int) -> list[list[str]]:
    """Return the names in each such line, from the top. Rows have `width` numbers in `with_notes` fields at most."""
    if names := _tecplot_names(path, "\n".join(line.text for line in above if not line.is_comment), width):
        return [names]
    headers = [names for line in above if (names := names_in(line, delimiter, width, with_notes))]
    if not above or CAPTION.match(above[-1].text):
        return headers
    last = split(above[-1].text, delimiter) if not above[-1].is_comment else []
    is_list = delimiter != " " and len(last) > 1 and not any(re.search(r":|\s\w+\s\w", name) for name in last)
    if is_list and (len(last) > with_notes or not headers) and not any(map(is_number, last)):
        raise InputError(
            f"{path}, line {above[-1].number}: the header has {len(last)} names, but the rows have {width} "
            "numbers; fill or delete an empty column, or start a title with #"
        )
    return headers


def names_in(line: Line, delimiter: str, width: int, with_notes: int) -> list[str]:
    """Return a name for each column, or none if the line cannot be split into that many."""
    if CAPTION.match(line.text):
        return []
    text = line.text.strip()
    readings = [split(line.text, delimiter)]
    # NumPy, ngspice and ZView do not write the names with the delimiter of the rows.
    if delimiter == " " or line.is_comment:
        readings += [re.split(r"\s\s+|\t", text), _NAME.findall(text), split(text, ",")]
    elif text.startswith("Definition="):  # VersaStudio, which has a field too many at the end
        readings += [split(text.partition("=")[2], delimiter)[:-1]]
    if len(readings[0]) == 1:
        readings += [re.split(r"\s\s+", readings[0][0])]
    return next((names[:width] for names in readings if width <= len(names) <= with_notes), [])


def is_header(line: Line, delimiter: str, width: int, with_notes: int) -> bool:
    """Return whether the line is surely names, and not a row whose numbers are missing."""
    names = [name for name in names_in(line, delimiter, width, with_notes) if name]
    return len(set(names)) > 1 and not is_missing(names[0]) and not any(map(is_number, names))


def _tecplot_names(path: Path, text: str, width: int) -> list[str]:
    if not (declared := _TECPLOT_NAMES.search(text)):
        return []
    if _TECPLOT_BY_VARIABLE.search(text):
        raise InputError(f"{path}: is a Tecplot file in BLOCK order, which is not read; write it in POINT order")
    names = [" ".join((quoted or bare).split()) for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', declared[1])]
    return names if len(names) == width else []
