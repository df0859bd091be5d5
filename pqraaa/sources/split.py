"""The split form F(z) = sum of f_k(z) A_k."""

import graphlib
import keyword
import math
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.expression import CONSTANTS, FUNCTIONS, Formula, parse_formula
from pqraaa.sources.patterns import Pattern, entries, pattern_from, union


class SplitSource:
    """F(z) = sum of f_k(z) A_k, as a factored source: F is never formed.

    Parameters
    ----------
    terms
        Pairs (f_k, A_k). f_k is a number or an expression in `z`, such as "i*sqrt(z - 2)". The A_k are
        dense or sparse and have one shape. If any is sparse, the columns are the union of their entries,
        row by row.
    define
        Names for numbers or expressions. Each may use `z` and the other names.
    """

    def __init__(
        self, terms: Sequence[tuple[str | complex, Any]], define: Mapping[str, str | complex] | None = None
    ) -> None:
        if len(terms) == 0:
            raise InputError("terms: expected at least one term")
        self._defined = _definitions(define or {})
        names = ["z", *self._defined]
        self._functions = [
            parse_formula(str(function), names, f"terms[{k}].function") for k, (function, _) in enumerate(terms)
        ]
        matrices = [_checked(matrix, f"terms[{k}].matrix") for k, (_, matrix) in enumerate(terms)]
        shape = matrices[0].shape
        for k, matrix in enumerate(matrices):
            if matrix.shape != shape:
                raise InputError(f"terms[{k}].matrix: expected shape {shape} as in terms[0], got {matrix.shape}")

        self.pattern: Pattern | None = None
        self._coefficients: Any
        if any(sparse.issparse(matrix) for matrix in matrices):
            keys, data = zip(*(entries(matrix, "terms") for matrix in matrices), strict=True)
            joint = reduce(union, keys)
            self.pattern, shape = pattern_from(joint, shape, "terms"), joint.shape
            starts = np.cumsum([0, *map(len, keys)])
            places = np.searchsorted(joint, np.concatenate(keys))
            rows = sparse.csr_array((np.concatenate(data), places, starts), shape=(len(terms), len(joint)))
            self._coefficients = rows.tocsc()
        else:
            self._coefficients = np.stack([matrix.ravel() for matrix in matrices])
        self.shape: tuple[int, ...] = shape
        self.n_columns = math.prod(shape)

    def factors(self, z: Array) -> Array:
        """Return the f_k, shape `(len(z), p)`; real if `z` and all their values are."""
        z = np.asarray(z)
        values = {"z": z.astype(np.result_type(z, float))}
        # A pole at a sample point is for the fit to report, or to omit.
        with np.errstate(all="ignore"):
            for name, formula in self._defined.items():
                values[name] = formula(values)
            factors = np.stack([np.broadcast_to(formula(values), z.shape) for formula in self._functions], axis=1)
        return factors if np.iscomplexobj(z) or factors.imag.any() else factors.real

    def coefficients(self, columns: Array) -> Array:
        """Return these entries of the A_k, shape `(p, len(columns))`."""
        block = self._coefficients[:, columns]
        return block.toarray() if sparse.issparse(block) else block

    def sample(self, z: Array, columns: Array) -> Array:
        """Return these entries of F, shape `(len(z), len(columns))`."""
        with np.errstate(invalid="ignore", over="ignore"):
            return self.factors(z) @ self.coefficients(columns)


def _definitions(define: Mapping[str, str | complex]) -> dict[str, Formula]:
    """Parse the definitions, and order them so that each comes after those that it uses."""
    for name in define:
        taken = name == "z" or name in CONSTANTS or name in FUNCTIONS or keyword.iskeyword(name)
        if taken or not (name.isascii() and name.isidentifier()):
            raise InputError(f"define: {name!r} is reserved or is not a name; choose another")
    formulas = {name: parse_formula(str(text), ["z", *define], f"define.{name}") for name, text in define.items()}
    uses = {name: set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", str(text))) & set(define) for name, text in define.items()}
    try:
        return {name: formulas[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        raise InputError(f"define: a name depends on itself: {' -> '.join(error.args[1])}") from None


def _checked(matrix: Any, key: str) -> Any:
    """Return the matrix in double precision; the sum is exact whatever the precision of its terms."""
    try:
        matrix = sparse.coo_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    except ValueError:
        raise InputError(f"{key}: expected rows of equal length") from None
    if matrix.dtype.kind not in "biufc" or 0 in matrix.shape:
        raise InputError(f"{key}: expected numbers, got {matrix.dtype} of shape {matrix.shape}")
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise InputError(f"{key}: expected finite entries, got NaN or infinity")
    return matrix.astype(complex if matrix.dtype.kind == "c" else float, copy=False)
