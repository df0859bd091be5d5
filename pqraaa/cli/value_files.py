"""Writing values at points: as a table with a line for each point, or as arrays."""

import argparse
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import h5py
import numpy as np

from pqraaa.cli.keys import format_number
from pqraaa.cli.output_file import check_output
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels, column_titles, title
from pqraaa.review.parts import PARTS, Part
from pqraaa.storage.atomic import replacing

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", *_SEPARATORS)
# A spreadsheet may split a line at another separator than ours, and then a cell starts within a name.
_FORMULA = re.compile(r"""(^|[,;])(?=[ "]*[=+\-@])""")


@dataclass(frozen=True, eq=False)
class Values:
    """Values (K, ...) at K points.

    Attributes
    ----------
    points : a coordinate (K,) for each variable, by name
    columns, labels : the numbers and labels of the columns in `values`
    in_unit : (K,), the points in the unit of `labels`, if a table is to show them so
    """

    points: Mapping[str, Array]
    values: Array
    columns: Sequence[int] | Array
    labels: Labels = field(default_factory=Labels)
    in_unit: Array | None = None


def check_value_file(args: argparse.Namespace) -> None:
    """Refuse an output that `write_values` could not write, or that is the result being read."""
    if args.output is not None:
        check_output(args.output, _SUFFIXES, args.force, args.result)
        if args.format and args.output.suffix.lower() == ".npy":
            raise InputError("--format gives two arrays, but a .npy file holds one; write .npz or a table")


def write_values(path: Path | None, found: Values, format: str | None) -> None:
    """Write to `path`, or a table to standard output. A .npy file holds the values alone."""
    parts = PARTS[format] if format else ()
    if path is None:
        _write_table(sys.stdout, ",", found, parts)
        return
    suffix = path.suffix.lower()
    if suffix in (".npz", ".mat"):
        from pqraaa.storage.exports import write_arrays

        write_arrays(path, _arrays(found, parts), overwrite=True)
        return
    with replacing(path) as partial:
        if suffix in _SEPARATORS:
            with partial.open("w", encoding="utf-8") as stream:
                _write_table(stream, _SEPARATORS[suffix], found, parts)
        elif suffix == ".npy":
            with partial.open("wb") as file:
                np.save(file, found.values)
        else:
            with partial.open("w+b") as plain, h5py.File(plain, "w") as stored:  # so that HDF5 takes no lock
                for name, value in _arrays(found, parts).items():
                    texts = np.asarray(value).dtype == object
                    stored.create_dataset(name, data=value, dtype=h5py.string_dtype() if texts else None)


def _arrays(found: Values, parts: Sequence[Part]) -> dict[str, Any]:
    from pqraaa.storage.exports import label_variables

    arrays = {**found.points, "values": found.values} | {part.variable: part.of(found.values) for part in parts}
    return arrays | label_variables(found.labels) | ({} if found.in_unit is None else {"points": found.in_unit})


def _write_table(stream: TextIO, separator: str, found: Values, parts: Sequence[Part]) -> None:
    points = found.points
    if found.in_unit is not None:
        # The first cell follows the "#", where quotes would not protect a separator.
        name = title(found.labels.point_name or "point", found.labels.point_unit)
        points = {re.sub(f'[{separator};"]', "_", name): found.in_unit}
    header = [
        *(_FORMULA.sub(r"\1'", name) for name in points),
        *(text_cell(t, separator) for t in _titles(found, parts)),
    ]
    print("# " + separator.join(header), file=stream)
    for index, row in enumerate(found.values):
        row = np.stack([part.of(row) for part in parts], axis=-1) if parts else row
        numbers = [axis[index].item() for axis in points.values()] + row.ravel().tolist()
        print(separator.join(map(format_number, numbers)), file=stream)


def _titles(found: Values, parts: Sequence[Part]) -> Iterator[str]:
    for name, unit in column_titles(found.labels, found.columns, "column_"):
        yield from [title(f"{name} {part.word}", part.unit_for(unit)) for part in parts] or [title(name, unit)]


def text_cell(text: str, separator: str) -> str:
    """Return a line of text as one cell, with an apostrophe before what a spreadsheet would take for a formula."""
    text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(f'[{separator},;"]', text) else text
