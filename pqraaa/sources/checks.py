"""What a source says of itself, checked."""

import math
import numbers
import sys
from typing import Any

from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.layout import Block


def is_file(source: Any) -> bool:
    """Whether the source is a file of samples. There can be none before its module, a slow import, is loaded."""
    module = sys.modules.get("pqraaa.sources.file_source")
    return module is not None and isinstance(source, module.FileSource)


def source_shape(source: Any) -> tuple[int, ...]:
    """Check that `source` is one, and return the shape of its values."""
    if not (hasattr(source, "n_columns") and callable(getattr(source, "sample", None))):
        raise InputError(f"source must have n_columns and sample(z, columns), got {type(source).__name__}")
    n = source.n_columns
    if not isinstance(n, numbers.Integral) or n < 1:
        raise InputError(f"source.n_columns must be an integer >= 1, got {n!r}")
    width = getattr(source, "block_columns", 1)
    if not isinstance(width, numbers.Integral) or width < 1:
        raise InputError(f"source.block_columns must be an integer >= 1, got {width!r}")
    accuracy = getattr(source, "accuracy", 0.0)
    if not (isinstance(accuracy, numbers.Real) and 0 <= float(accuracy) < 1):
        raise InputError(f"source.accuracy must be a number from 0 to below 1, got {accuracy!r}")
    shape = getattr(source, "shape", None)
    # Beside a pattern, `shape` is the matrix's and not that of the entries.
    if shape is None or getattr(source, "pattern_of", None) or getattr(source, "pattern", None) is not None:
        return (int(n),)
    if not isinstance(shape, tuple | list) or math.prod(shape) != n:
        raise InputError(f"source.shape must be a tuple whose product is n_columns = {n}, got {shape!r}")
    return tuple(map(int, shape))


def source_labels(source: Any, n: int) -> Labels:
    """Return the checked labels of a source with `n` columns."""
    labels = getattr(source, "labels", None)
    if not isinstance(labels, Labels):  # a user's source may have an attribute of that name for its own ends
        return Labels()
    for name, texts in (("names", labels.names), ("units", labels.units)):
        if len(texts) not in (0, n) or not all(isinstance(text, str) for text in texts):
            raise InputError(f"source.labels: {name} must hold one text for each of the {n} columns, or none")
    return labels


def source_blocks(source: Any, shape: tuple[int, int]) -> dict[str, Block]:
    """Return the named matrices of a source whose pattern has that shape."""
    blocks = getattr(source, "blocks", None)
    # As with `labels`, a user's source may have an attribute of that name for its own ends.
    if not (isinstance(blocks, dict) and all(isinstance(name, str) and _is_extent(b) for name, b in blocks.items())):
        return {}
    for name, (first, height, width) in blocks.items():
        if not (0 <= first <= first + height <= shape[0] and 0 <= width <= shape[1]):
            raise InputError(f"source.blocks: {name!r} must lie within the {shape} matrix, got {tuple(blocks[name])}")
    return {name: Block(*map(int, extent)) for name, extent in blocks.items()}


def _is_extent(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 3 and all(isinstance(n, numbers.Integral) for n in value)
