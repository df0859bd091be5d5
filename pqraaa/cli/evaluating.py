"""`pqraaa eval` for a function of one variable."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from pqraaa.cli.value_files import Values, check_value_file, write_values
from pqraaa.cli.values import checked_points, choose_columns, points_in_unit
from pqraaa.core.types import Array
from pqraaa.labels import Labels


def evaluate_function(args: argparse.Namespace, function: Any) -> Callable[[], None]:
    """Evaluate a callable with `labels` and `sample_points`, and return the function that writes the values."""
    check_value_file(args)
    z = checked_points(args.at, function.labels, function.sample_points)
    values = function(z)
    n = math.prod(values.shape[1:])
    columns = choose_columns(args.columns, n, function.labels.names)
    if args.columns is not None:
        values = values.reshape(len(z), n)[:, columns]
    return value_writer(args, z, values, columns, function.labels)


def value_writer(
    args: argparse.Namespace, z: Array, values: Array, columns: range | Array, labels: Labels
) -> Callable[[], None]:
    """Return the function that writes `values` (K, ...) of these columns; `labels` are those of all columns."""
    named = labels.point_factor == 1 and (labels.point_name or labels.point_unit)
    in_unit = z if named else points_in_unit(args.at, labels)
    return partial(
        write_values, args.output, Values({"z": z}, values, columns, labels.of_columns(columns), in_unit), args.format
    )
