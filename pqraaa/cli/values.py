"""Choosing columns on the command line, and writing values at points to standard output or a file."""

import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from pqraaa.cli.keys import format_number
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.storage.atomic import check_writable, replacing

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", *_SEPARATORS)


def parse_columns(text: str | None) -> slice | list[int] | None:
    """Read `A:B`, `A:B:STEP`, `A` or `A,B,C`, counted from 0 and without B, as in Python."""
    if text is None:
        return None
    if re.fullmatch(r"(-?\d{1,18})?:(-?\d{1,18})?(:0*[1-9]\d{0,17})?", text):
        chosen = slice(*(int(end) if end else None for end in text.split(":")))
        if chosen.start is None or chosen.stop is None or chosen.stop < 0 or chosen.start < chosen.stop:
            return chosen
    elif re.fullmatch(r"\d{1,18}(,\d{1,18})*", text):
        return [int(word) for word in text.split(",")]
    raise InputError(f"--columns: expected A:B with A < B, or numbers with commas between them, got {text!r}")


def check_value_file(path: Path | None, overwrite: bool, result: Path) -> None:
    """Refuse an output that `write_values` could not write, or that is the result being read."""
    if path is None:
        return
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"-o: expected a name that ends in {', '.join(_SUFFIXES)}, got {path}")
    if path.exists() and path.samefile(result):
        raise InputError(f"-o: {path} is the result being read")
    check_writable(path, overwrite, "-o")


def write_values(path: Path | None, points: Mapping[str, Array], values: Array, columns: Iterable[int]) -> None:
    """Write values (K, ...) at K points, which have one coordinate for each entry of `points`.

    A table has a line for each point. A .npy file holds the values alone.
    """
    if path is None:
        _write_table(sys.stdout, ",", points, values, columns)
        return
    suffix = path.suffix.lower()
    arrays: dict[str, Any] = {**points, "values": values}
    with replacing(path) as partial:
        if suffix in _SEPARATORS:
            with partial.open("w", encoding="ascii") as stream:
                _write_table(stream, _SEPARATORS[suffix], points, values, columns)
            return
        with partial.open("w+b") as file:
            if suffix == ".npy":
                np.save(file, values)
            elif suffix == ".npz":
                np.savez(file, **arrays)
            elif suffix == ".mat":
                from scipy.io import savemat

                savemat(file, arrays, oned_as="column")
            else:
                import h5py

                with h5py.File(file, "w") as stored:
                    stored.update(arrays)


def _write_table(
    stream: TextIO, separator: str, points: Mapping[str, Array], values: Array, columns: Iterable[int]
) -> None:
    print("# " + separator.join([*points, *(f"column_{column}" for column in columns)]), file=stream)
    for index, row in enumerate(values):
        numbers = [axis[index].item() for axis in points.values()] + row.ravel().tolist()
        print(separator.join(map(format_number, numbers)), file=stream)
