"""Points and columns as the command line takes them, and values at points as it writes them."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import h5py
import numpy as np

from pqraaa.cli import console
from pqraaa.cli.keys import format_number, parse_number
from pqraaa.cli.output_file import check_output
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.storage.atomic import replacing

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


def parse_points(words: list[str]) -> Array:
    """Return the points that the user typed after --at."""
    points = []
    for word in words:
        try:
            points.append(parse_number(word))
            if np.isnan(points[-1]):
                raise ValueError
        except ValueError:
            raise InputError(f"--at: expected a real or complex number such as 2.5 or 1+2j, got {word!r}") from None
    return np.array(points)


def warn_if_unconverged(path: Path, report: Any) -> None:
    if not report.converged:
        console.warn(f"{path} did not converge; its error is up to {report.error:.1e}")


def warn_if_outside(words: Sequence[str], coordinates: Iterable[Array], grids: Iterable[Array]) -> None:
    """Warn of the first point, typed as one of `words`, that lies outside the box around the samples."""
    outside = np.zeros(len(words), bool)
    for z, samples in zip(coordinates, grids, strict=True):
        slack = 1e-9 * np.abs(samples).max()
        for part in (np.real, np.imag):
            outside |= (part(z) < part(samples).min() - slack) | (part(z) > part(samples).max() + slack)
    if outside.any():
        console.warn(
            f"{words[int(outside.argmax())]} lies outside the sampled range, where the tolerance does not hold"
        )


def check_value_file(path: Path | None, overwrite: bool, result: Path) -> None:
    """Refuse an output that `write_values` could not write, or that is the result being read."""
    if path is not None:
        check_output(path, _SUFFIXES, overwrite, result)


def write_values(path: Path | None, points: Mapping[str, Array], values: Array, columns: Iterable[int]) -> None:
    """Write values (K, ...) at K points, which have one coordinate for each entry of `points`.

    A table has a line for each point. A .npy file holds the values alone.
    """
    if path is None:
        _write_table(sys.stdout, ",", points, values, columns)
        return
    suffix = path.suffix.lower()
    arrays: dict[str, Any] = {**points, "values": values}
    if suffix in (".npz", ".mat"):
        from pqraaa.storage.exports import write_arrays

        write_arrays(path, arrays, overwrite=True)
        return
    with replacing(path) as partial:
        if suffix in _SEPARATORS:
            with partial.open("w", encoding="ascii") as stream:
                _write_table(stream, _SEPARATORS[suffix], points, values, columns)
        elif suffix == ".npy":
            with partial.open("wb") as file:
                np.save(file, values)
        else:
            with partial.open("w+b") as plain, h5py.File(plain, "w") as stored:  # so that HDF5 takes no lock
                stored.update(arrays)


def _write_table(
    stream: TextIO, separator: str, points: Mapping[str, Array], values: Array, columns: Iterable[int]
) -> None:
    print("# " + separator.join([*points, *(f"column_{column}" for column in columns)]), file=stream)
    for index, row in enumerate(values):
        numbers = [axis[index].item() for axis in points.values()] + row.ravel().tolist()
        print(separator.join(map(format_number, numbers)), file=stream)
