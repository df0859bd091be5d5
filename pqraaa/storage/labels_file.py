"""`Labels` in a result file: the group /labels, which is absent where nothing is known."""

from collections.abc import Callable, Sequence
from typing import Any

import h5py
import numpy as np

from pqraaa.core.types import Array
from pqraaa.labels import Labels
from pqraaa.parallel.team import Team

_PER_COLUMN = ("names", "units")
_TEXTS = ("point_name", "point_unit", "parameter")


def label_arrays(labels: Labels, team: Team) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return what to add to `Contents.shared` and to `Contents.split`, given this rank's labels. Collective."""
    split = {}
    for name in _PER_COLUMN:
        texts = getattr(labels, name)
        encoded = encode_texts(texts)
        if width := team.reduce_all(encoded.itemsize if any(texts) else 0, max):
            split[f"labels/{name}"] = encoded.astype(f"S{width}")
    if not split and labels.of_columns([]) == Labels():
        return {}, {}
    group = {name: getattr(labels, name) for name in (*_TEXTS, "point_factor")}
    return {"labels": group | {"impedance": np.array(labels.impedance)}}, split


def read_labels(file: h5py.File, read: Callable[[h5py.Dataset], Array] = lambda dataset: dataset[()]) -> Labels:
    """Return the labels, with the names and units of the columns that `read` takes from a dataset."""
    if "labels" not in file:
        return Labels()
    group = file["labels"]
    found: dict[str, Any] = {name: decode_texts(read(group[name])) for name in _PER_COLUMN if name in group}
    found |= {name: str(group.attrs[name]) for name in _TEXTS}
    factor, impedance = group.attrs["point_factor"].item(), group["impedance"][()].tolist()
    return Labels(**found, point_factor=factor, impedance=tuple(impedance))


def read_names(file: h5py.File) -> tuple[str, ...]:
    """Return the names of all columns, if they have any."""
    return decode_texts(file["labels/names"][()]) if "labels/names" in file else ()


def encode_texts(texts: Sequence[str]) -> Array:
    """Return UTF-8 of fixed width, which ranks can write side by side."""
    return np.array([text.encode(errors="replace") for text in texts], "S")


def decode_texts(encoded: Array) -> tuple[str, ...]:
    return tuple(text.decode(errors="replace") for text in encoded.tolist())
