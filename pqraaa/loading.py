"""`load`: opens a result file of any kind."""

import importlib
import os
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError

_READERS = {
    "barycentric": "pqraaa.approximant:read_approximant",
    "tensor": "pqraaa.multivariate.approximant:read_tensor",
    "quadrature": "pqraaa.quadrature.rule:read_rule",
    "model": "pqraaa.models.model:read_model",
}


def load(path: str | os.PathLike[str], *, columns: Any = None) -> Any:
    """Read a result: an `Approximant`, or the multivariate approximant or quadrature rule that was saved.

    Parameters
    ----------
    columns : a range, slice, integer, name such as "S21", or list of integers and names
        Read only these columns of an `Approximant`. Its shape is then `(len(columns),)`.

    Raises
    ------
    ValueError
        If the file is missing, damaged, not a result, or from a newer format version.
    """
    from pqraaa.storage.container import open_result

    with open_result(Path(path)) as file:
        kind = str(file.attrs["kind"])
        if kind not in _READERS:
            raise InputError(f'{path} holds a result of kind "{kind}", which this pqraaa does not know; upgrade it')
        if columns is not None and kind != "barycentric":
            raise InputError(f'columns must be None for {path}, which holds a result of kind "{kind}"')
        module, name = _READERS[kind].split(":")
        reader = getattr(importlib.import_module(module), name)
        return reader(file) if columns is None else reader(file, columns)
