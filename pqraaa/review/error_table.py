"""The error over z, as a text table. It lies beside the result, which is thus never written to again."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table import read_table
from pqraaa.sources.text import read_text
from pqraaa.storage.atomic import replacing

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """For each point: the largest scaled error, the largest error over its tolerance, and the column of that."""

    z: Array
    error: Array
    ratio: Array
    column: Array


def table_beside(result: Path) -> Path:
    return result.with_name(f"{result.name}.validation.csv")


def write_error_table(path: Path, table: ErrorTable, digest: str, overwrite: bool) -> None:
    """Write the table, marked with the `digest` of its result. All its numbers are real, for any program to read."""
    separator = SEPARATORS[path.suffix.lower()]
    points = {"z_real": table.z.real, "z_imag": table.z.imag} if np.iscomplexobj(table.z) else {"z": table.z}
    columns = points | {"error": table.error, "ratio": table.ratio, "column": table.column}
    with replacing(path, overwrite) as partial, partial.open("w", encoding="ascii") as stream:
        print(f"# pqraaa validation of {len(table.z)} points of result {digest}", file=stream)
        print("# " + separator.join(columns), file=stream)
        for row in zip(*(column.tolist() for column in columns.values()), strict=True):
            print(separator.join(map(repr, row)), file=stream)


def read_error_table(path: Path, digest: str) -> ErrorTable:
    """Read a table, which must be whole and belong to the result with this `digest`."""
    mark = re.search(r"pqraaa validation of (\d+) points of result (\w+)", read_text(path), re.IGNORECASE)
    if not mark:
        raise InputError(f"{path} is not a table from pqraaa validate")
    if mark[2].lower() != digest:
        raise InputError(f"{path} is the validation of another result")
    z, values, _ = read_table(path, points="z", values=["error", "ratio", "column"])
    if len(z) != int(mark[1]):
        raise InputError(f"{path} has {len(z)} rows, but was written with {mark[1]}")
    if np.iscomplexobj(values) or not (values >= 0).all():
        raise InputError(f"{path}: expected numbers >= 0 under error, ratio and column")
    return ErrorTable(z, values[:, 0], values[:, 1], values[:, 2].astype(int))
