"""The `[grid]` table of a config, and its points."""

from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.keys import Key, read_table
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_SEGMENT_KEYS = {"start": Key(keys.point), "stop": Key(keys.point), "count": Key(keys.integer)}
_CIRCLE_KEYS = {"center": Key(keys.point, 0.0), "radius": Key(keys.positive), "count": Key(keys.integer)}
_KEYS = {
    "linear": _SEGMENT_KEYS,
    "log": _SEGMENT_KEYS,
    "chebyshev": _SEGMENT_KEYS,
    "circle": _CIRCLE_KEYS,
    "half-disc": _CIRCLE_KEYS | {"half": Key(keys.choice("upper", "lower", "left", "right"), "upper")},
    "rectangle": _SEGMENT_KEYS,
}
_BAND_SPACINGS = ("linear", "log", "circle")


def read_grid(name: str, table: Any, folder: Path, band: bool = False) -> dict[str, Any]:
    """Check a table that describes a segment, a contour or a file of points. A `band` needs no count."""
    given = table if isinstance(table, dict) else {}
    if "path" in given:
        if band:
            raise InputError(f"{name}.path: a sweep chooses its own points; give start and stop, or a radius")
        return read_table(name, table, {"path": Key(keys.existing_file)}, folder)
    return read_table(name, table, grid_keys(given, name, band), folder)


def grid_keys(given: dict[str, Any], name: str = "grid", band: bool = False) -> dict[str, Key]:
    """Return the keys of the kind of grid that a table asks for."""
    implied = "half-disc" if "half" in given else "circle" if "radius" in given else "linear"
    known = {"spacing": Key(keys.choice(*(_BAND_SPACINGS if band else _KEYS)), implied)}
    known |= _KEYS[read_table(name, {"spacing": given.get("spacing", implied)}, known, Path())["spacing"]]
    return known | ({"count": Key(keys.integer, None)} if band else {})


def grid_points(grid: dict[str, Any]) -> Array:
    """Return the points of a table from `read_grid`."""
    from pqraaa.sources import grids

    if "path" in grid:
        return grids.read_points(Path(grid["path"]))
    if grid["spacing"] == "circle":
        return grids.circle_grid(complex(grid["center"]), grid["radius"], grid["count"])
    if grid["spacing"] == "half-disc":
        return grids.half_disc_grid(complex(grid["center"]), grid["radius"], grid["count"], grid["half"])
    if grid["spacing"] == "rectangle":
        return grids.rectangle_grid(complex(grid["start"]), complex(grid["stop"]), grid["count"])
    return grids.make_grid(complex(grid["start"]), complex(grid["stop"]), grid["count"], grid["spacing"])
