"""`kind = "file"`: samples in a file, or in one file for each point."""

from pathlib import Path
from typing import Any

from pqraaa.cli import console, keys
from pqraaa.cli.config import Config
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team


def _paths(value: Any, folder: Path) -> str | list[str]:
    return keys.list_of(keys.existing_file)(value, folder) if isinstance(value, list) else keys.path(value, folder)


def _name(value: Any, folder: Path) -> str:
    """A variable, or a table's column by its name or number."""
    return str(value) if type(value) is int else keys.text(value, folder)


def _names(value: Any, folder: Path) -> str | list[str]:
    return keys.list_of(_name)(value, folder) if isinstance(value, list) else _name(value, folder)


def _points(value: Any, folder: Path) -> str:
    name = _name(value, folder)
    return keys.path(name, folder) if _is_file(keys.path(name, folder)) else name


def _block(value: Any, folder: Path) -> int | str:
    if type(value) is not int and value not in ("rows", "columns"):
        raise keys.Expected('a whole number, "rows" or "columns"')
    return value


def _is_file(name: str) -> bool:
    """A file of points has an extension, so that a stray file cannot be taken for the variable z."""
    try:
        return Path(name).is_absolute() and bool(Path(name).suffix) and Path(name).is_file()
    except OSError:  # a text too long to be a name
        return False


KEYS = {
    "path": keys.Key(_paths),
    "points": keys.Key(_points, None),
    "values": keys.Key(_names, None),
    "axis": keys.Key(keys.integer, None),
    "pairs": keys.Key(keys.boolean, None),
    "decimal": keys.Key(keys.choice(".", ","), None),
    "polar": keys.Key(keys.choice("abs-deg", "abs-rad", "db-deg", "db-rad"), None),
    "block": keys.Key(_block, None),
}
CODE = ()
GRID = "optional"


def build(config: Config, points: Array | None, team: Team) -> Any:
    from pqraaa.sources.files import open_samples
    from pqraaa.sources.grids import read_points

    options = {key: config.source[key] for key in KEYS if key in config.source}
    if points is not None:
        if "points" in options:
            raise InputError("source.points and [grid] both give the points; remove one")
        options["points"] = points
    elif _is_file(options.get("points", "")):
        options["points"] = read_points(Path(options["points"]))
    source = open_samples(**options)
    console.note(team, source.description)
    return source


def inputs(config: Config) -> list[Path]:
    from pqraaa.sources.files import series_files
    from pqraaa.sources.text import read_bytes

    path, points = config.source["path"], config.source.get("points", "")
    files = (series_files(path) or [Path(path)]) + ([Path(points)] if _is_file(points) else [])
    for file in files:
        read_bytes(file, 1)  # names a file that is missing or unreadable
    return files
