"""`load`: opens a result file of any kind."""

import importlib
import os
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError
from pqraaa.labels import column_numbers, has_names

_READERS = {
    "barycentric": "pqraaa.approximant:read_approximant",
    "tensor": "pqraaa.multivariate.approximant:read_tensor",
    "quadrature": "pqraaa.quadrature.rule:read_rule",
    "model": "pqraaa.models.model:read_model",
}


def load(path: str | os.PathLike[str], *, columns: Any = None) -> Any:
    """Read a result: an `Approximant`, or the model, multivariate approximant or quadrature rule that was saved.

    Parameters
    ----------
    columns : a range, slice, integer, name such as "S21", or list of integers and names
        Read only these columns of an `Approximant` or a model. Its shape is then `(len(columns),)`.

    Raises
    ------
    ValueError
        If the file is missing, damaged, not a result, or from a newer format version.
    """
    from pqraaa.storage.container import open_result
    from pqraaa.storage.labels_file import read_names

    with open_result(Path(path)) as file:
        kind = str(file.attrs["kind"])
        if kind not in _READERS:
            raise InputError(f'{path} holds a result of kind "{kind}", which this pqraaa does not know; upgrade it')
        if columns is not None and kind not in ("barycentric", "model"):
            raise InputError(f'columns must be None for {path}, which holds a result of kind "{kind}"')
        if has_names(columns) and (names := read_names(file)):
            columns = column_numbers(columns, names)
        module, name = _READERS[kind].split(":")
        reader = getattr(importlib.import_module(module), name)
        return reader(file) if columns is None else reader(file, columns)
