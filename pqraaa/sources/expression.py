"""The arithmetic language of the split form's functions.

Python's parser gives the tree; each node is then checked against a whitelist and turned into a NumPy call.
Nothing of the user's text is executed.
"""

import ast
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from scipy import special

from pqraaa.core.types import Array
from pqraaa.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 200

Formula = Callable[[Mapping[str, Array]], Array]


def _principal(function: Callable[..., Any]) -> Callable[..., Any]:
    """Keep real arguments real where the value is, and take the principal complex branch elsewhere."""

    def extended(*arguments: Array) -> Array:
        if not any(np.iscomplexobj(argument) for argument in arguments):
            value = function(*arguments)
            if not np.isnan(value).any():
                return value
        # Adding zero turns -0.0 into 0.0, so that sqrt(-z) is the same for a real z held as complex.
        return function(*(argument + 0j for argument in arguments))

    return extended


_BRANCHED = {"sqrt": np.sqrt, "log": np.log, "log10": np.log10, "log1p": special.log1p}
_BRANCHED |= {f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_PLAIN = ("exp", "expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs", "real", "imag", "conj")
FUNCTIONS = {name: _principal(function) for name, function in _BRANCHED.items()}
FUNCTIONS |= {name: getattr(np, name) for name in _PLAIN}
CONSTANTS = {"i": 1j, "j": 1j, "pi": np.pi, "e": np.e}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: _principal(np.power),
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


def parse_formula(text: str, variables: Collection[str], key: str) -> Formula:
    """Return a function that computes `text` from the values of `variables`. Messages name `key`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{key}: has {len(text):,} characters; an expression may have {MAX_LENGTH:,} at most")
    shown = repr(text if len(text) <= 80 else text[:77] + "...")
    too_deep = InputError(f"{key}: {shown} nests more than {MAX_DEPTH} operations")

    def build(node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise too_deep
        match node:
            case ast.Constant(value=int() | float() | complex() as number) if not isinstance(number, bool):
                # Through text, a whole number of any size becomes a float or infinity.
                constant = np.asarray(number if isinstance(number, complex) else float(str(number)))
                return lambda _: constant
            case ast.Name(id=name) if name in variables:
                return lambda values: values[name]
            case ast.Name(id=name) if name in CONSTANTS:
                return lambda _: np.asarray(CONSTANTS[name])
            case ast.Name(id=name):
                known = ", ".join([*variables, *CONSTANTS])
                raise InputError(f"{key}: unknown name {name!r} in {shown}; the names are {known}")
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
                function, operands = _OPERATORS[type(operator)], [operand]
            case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
                function, operands = _OPERATORS[type(operator)], [left, right]
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
                function, operands = FUNCTIONS[name], [argument]
            case _:
                raise InputError(
                    f"{key}: {ast.get_source_segment(source, node)!r:.80} is not allowed; an expression has "
                    f"numbers, + - * / ^, brackets and the one-argument functions {', '.join(FUNCTIONS)}"
                )
        parts = [build(operand, depth + 1) for operand in operands]
        return lambda values: function(*[part(values) for part in parts])

    source = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if stray := re.search(r"[^\w .+\-*/^(),]", source, re.ASCII):
        raise InputError(f"{key}: the character {stray[0]!r} in {shown} is not allowed")
    # As a Python operator, ^ would bind more loosely than a sum.
    source = re.sub(r"(?<![\w.])([\d.]+(?:[eE][-+]?\d+)?)i\b", r"\1j", source).replace("^", "**")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise too_deep from None
        raise InputError(f"{key}: cannot read {shown}: {error.msg}; write each product with *") from None
    return build(tree.body, 0)
