"""The `[grid]` table of a config, and its points."""

from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.keys import Key, read_table
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_SEGMENT_KEYS = {
    "spacing": Key(keys.choice("linear", "log", "chebyshev", "circle"), "linear"),
    "start": Key(keys.point),
    "stop": Key(keys.point),
    "count": Key(keys.integer),
}
_CIRCLE_KEYS = {
    "spacing": Key(keys.choice("circle"), "circle"),
    "center": Key(keys.point, 0.0),
    "radius": Key(keys.positive),
    "count": Key(keys.integer),
}
_BAND_SPACING = Key(keys.choice("linear", "log", "circle"), "linear")


def read_grid(name: str, table: Any, folder: Path, band: bool = False) -> dict[str, Any]:
    """Check a table that describes a segment, a circle or a file of points. A `band` needs no count."""
    if isinstance(table, dict) and "path" in table:
        if band:
            raise InputError(f"{name}.path: a sweep chooses its own points; give start and stop, or a radius")
        return read_table(name, table, {"path": Key(keys.existing_file)}, folder)
    circle = isinstance(table, dict) and table.get("spacing", "circle" if "radius" in table else None) == "circle"
    known = _CIRCLE_KEYS if circle else _SEGMENT_KEYS
    if band:
        known = known | {"count": Key(keys.integer, None)} | ({} if circle else {"spacing": _BAND_SPACING})
    return read_table(name, table, known, folder)


def grid_points(grid: dict[str, Any]) -> Array:
    """Return the points of a table from `read_grid`."""
    from pqraaa.sources import grids

    if "path" in grid:
        return grids.read_points(Path(grid["path"]))
    if grid["spacing"] == "circle":
        return grids.circle_grid(complex(grid["center"]), grid["radius"], grid["count"])
    return grids.make_grid(complex(grid["start"]), complex(grid["stop"]), grid["count"], grid["spacing"])
