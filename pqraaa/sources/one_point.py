"""A file with all values at one point, as a solver writes it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError
from pqraaa.sources.formats.detect import Format, detect_format, read_variables
from pqraaa.sources.formats.stored import in_memory
from pqraaa.sources.formats.table import read_table_values
from pqraaa.sources.formats.touchstone import read_touchstone
from pqraaa.sources.variables import choose_matrix


def read_values(
    path: Path,
    values: str | Sequence[str] = (),
    pairs: bool | None = None,
    decimal: str | None = None,
    polar: str | None = None,
) -> Any:
    """Return an array or a sparse matrix. The options are those of `open_samples`."""
    names, kind = [values] if isinstance(values, str) else list(values), detect_format(path)
    if kind is Format.TABLE:
        return read_table_values(path, values=names, pairs=pairs, polar=polar, decimal=decimal).squeeze()
    unused: dict[str, Any] = {"pairs": pairs, "polar": polar, "decimal": decimal}
    unused["values"] = names or None if kind is Format.TOUCHSTONE else None
    for option in (option for option, value in unused.items() if value is not None):
        raise InputError(f"{path}: {option} does not apply to {kind.value}")
    if kind is Format.TOUCHSTONE:
        _, matrices, _ = read_touchstone(path)
        if len(matrices) != 1:
            raise InputError(f"{path}: expected one frequency, got {len(matrices)}")
        return matrices[0]
    if len(names) > 1:
        raise InputError(f"{path}: values: expected one variable, got {', '.join(names)}")
    return in_memory(choose_matrix(path, read_variables(path), "values", names[0] if names else None))
