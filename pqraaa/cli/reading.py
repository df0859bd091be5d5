"""The flags that say how a data file is to be read."""

import argparse
from pathlib import Path
from typing import Any

_FLAGS = ("points", "values", "axis", "pairs", "decimal", "polar", "block")


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where DATA can be read in more than one way").add_argument
    add("--points", metavar="NAME", help="the variable, table column (name, or number from 1) or file with the points")
    add("--values", action="append", metavar="NAME", help="the variable, or a table column; repeat it for more columns")
    add("--axis", type=int, metavar="K", help="the axis that runs over the points, from 0; 1 is across a table")
    add("--pairs", action=argparse.BooleanOptionalAction, help="join a table's columns two by two into complex numbers")
    add("--polar", metavar="FORM", help="the pairs are magnitude and phase: abs-deg, abs-rad, db-deg or db-rad")
    add("--block", type=_block, metavar="K", help="which of a table's blocks to read, or all as: rows, columns")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a table's decimal mark: . or ,")


def _block(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def source_table(args: argparse.Namespace) -> dict[str, Any]:
    """Return the `[source]` table for the files in `args.data`."""
    from pqraaa.sources.series import natural_order

    # A shell sorts the matches of a pattern as text, with 10 before 2.
    paths = [str(path) for path in natural_order([Path(name) for name in args.data])]
    given = {name: getattr(args, name) for name in _FLAGS if getattr(args, name) is not None}
    return {"kind": "file", "path": paths[0] if len(paths) == 1 else paths, **given}
