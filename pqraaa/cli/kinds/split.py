"""`kind = "split"`: F(z) = sum of f_k(z) A_k."""

import functools
from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.config import Config, Table
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team

_MOST_AXES = 8


def _function(value: Any, folder: Path) -> str | float:
    try:
        return keys.text(value, folder) if isinstance(value, str) else keys.real(value, folder)
    except keys.Expected:
        raise keys.Expected('a number, or an expression in quotes such as "-z^2"') from None


def _rows(value: Any, folder: Path, depth: int = 0) -> Any:
    if isinstance(value, list) and depth < _MOST_AXES:
        return [_rows(item, folder, depth + 1) for item in value]
    try:
        return keys.point(value, folder) if isinstance(value, str) else keys.real(value, folder)
    except keys.Expected:
        raise keys.Expected('rows of numbers such as [[1, "2+3i"], [0, 4]], or a path beside a name') from None


_STORED = {"path": keys.Key(keys.existing_file), "matrix": keys.Key(keys.text, None), "function": keys.Key(_function)}
_INLINE = {"matrix": keys.Key(_rows), "function": keys.Key(_function)}


def _terms(value: Any, folder: Path) -> list[Table]:
    if not (isinstance(value, list) and value and all(isinstance(term, dict) for term in value)):
        raise keys.Expected('a list such as [{ path = "K.mtx", function = "1" }, { path = "M.mtx", function = "-z" }]')
    return [
        keys.read_table(
            f"source.terms[{k}]", term, _INLINE if "matrix" in term and "path" not in term else _STORED, folder
        )
        for k, term in enumerate(value)
    ]


def _define(value: Any, folder: Path) -> Table:
    names = dict.fromkeys(keys.table(value, folder), keys.Key(_function))
    return keys.read_table("source.define", value, names, folder)


KEYS = {"terms": keys.Key(_terms), "define": keys.Key(_define, None)}
CODE = ()  # a formula is arithmetic alone


def build(config: Config, points: Array, team: Team) -> Any:
    from pqraaa.sources.formats.detect import read_variables
    from pqraaa.sources.formats.stored import in_memory
    from pqraaa.sources.split import SplitSource
    from pqraaa.sources.variables import choose_matrix

    variables = functools.cache(read_variables)

    def matrix(k: int, term: Table) -> Any:
        if "path" not in term:
            return _as_numbers(term["matrix"])
        path = Path(term["path"])
        return in_memory(choose_matrix(path, variables(path), f"source.terms[{k}].matrix", term.get("matrix")))

    terms = [(term["function"], matrix(k, term)) for k, term in enumerate(config.source["terms"])]
    try:
        return SplitSource(terms, config.source.get("define"))
    except InputError as error:
        raise InputError(f"source.{error}") from None


def inputs(config: Config) -> list[Path]:
    return sorted({Path(term["path"]) for term in config.source["terms"] if "path" in term})


def _as_numbers(rows: Any) -> Any:
    if isinstance(rows, list):
        return [_as_numbers(row) for row in rows]
    return complex(rows) if isinstance(rows, str) else rows
