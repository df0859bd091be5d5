"""The vocabulary that config tables are described in: keys, their types and their defaults.

A type is a function `(value, folder) -> resolved value`, which raises `Expected` to refuse. The resolved value
can be written as TOML and read again with the same result; `folder` is where relative paths start.
"""

import cmath
import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError

REQUIRED: Any = object()

Type = Callable[[Any, Path], Any]


class Expected(Exception):
    """Its text completes "expected ..."."""


@dataclass(frozen=True)
class Key:
    """A key's type and default. With the default None, an absent key stays absent."""

    type: Type
    default: Any = REQUIRED


def read_table(name: str, table: Any, keys: Mapping[str, Key], folder: Path) -> dict[str, Any]:
    """Return the table checked, resolved and with its defaults filled in. Errors name `name.key`."""
    if not isinstance(table, dict):
        raise InputError(f"{name}: expected a table, got {table!r}")
    refuse_unknown(table, keys, f"{name}.")
    resolved = {}
    for key, spec in keys.items():
        if key in table:
            try:
                resolved[key] = spec.type(table[key], folder)
            except Expected as expected:
                raise InputError(f"{name}.{key}: expected {expected}, got {table[key]!r}") from None
        elif spec.default is REQUIRED:
            raise InputError(f"{name}.{key}: this key is required, and missing")
        elif spec.default is not None:
            resolved[key] = spec.default
    return resolved


def refuse_unknown(table: Mapping[str, Any], known: Mapping[str, Any] | tuple[str, ...], prefix: str = "") -> None:
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), list(known), n=1)
            hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
            raise InputError(f"{prefix}{key}: unknown {'key' if prefix else 'table'}; {hint}")


def text(value: Any, _: Path) -> str:
    if not (isinstance(value, str) and value and "\0" not in value):
        raise Expected("a text in quotes")
    return value


def boolean(value: Any, _: Path) -> bool:
    if not isinstance(value, bool):
        raise Expected("true or false")
    return value


def integer(value: Any, _: Path) -> int:
    if isinstance(value, bool) or not isinstance(value, int):
        raise Expected("a whole number")
    return value


def real(value: Any, _: Path) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**1023:
        raise Expected("a finite number")
    return float(value)


def positive(value: Any, folder: Path) -> float:
    if not real(value, folder) > 0:
        raise Expected("a number above 0")
    return float(value)


def point(value: Any, folder: Path) -> float | str:
    """A real number, or a complex one as "1+2j", "1+2i" or [1, 2]. `complex` reads what is returned."""
    try:
        if isinstance(value, list) and len(value) == 2:
            number = complex(real(value[0], folder), real(value[1], folder))
        else:
            number = parse_number(value) if isinstance(value, str) else real(value, folder)
    except (Expected, ValueError):
        number = math.nan
    if not cmath.isfinite(number):
        raise Expected('a finite number, real or complex as in "1+2j"')
    return format_number(number) if number.imag else number.real


def table(value: Any, _: Path) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Expected("a table")
    return value


def choice(*choices: str) -> Type:
    def check(value: Any, _: Path) -> str:
        if not (isinstance(value, str) and value in choices):
            raise Expected(" or ".join(f'"{name}"' for name in choices))
        return value

    return check


def list_of(item: Type) -> Type:
    def check(value: Any, folder: Path) -> list[Any]:
        if not isinstance(value, list):
            raise Expected("a list in brackets")
        return [item(entry, folder) for entry in value]

    return check


def path(value: Any, folder: Path) -> str:
    name = text(value, folder)
    try:
        return str(folder / Path(name).expanduser())
    except RuntimeError:  # a name that only looks like ~user
        return str(folder / name)


def existing_file(value: Any, folder: Path) -> str:
    found = path(value, folder)
    try:
        if Path(found).is_file():
            return found
    except OSError:
        pass
    raise Expected(f"a file, but there is none at {found}")


def parse_number(word: str) -> complex:
    """Read "1.5", "1+2j" or "1+2i"; a float comes back where there is no imaginary part. Raises ValueError."""
    word = word.strip().replace("\N{MINUS SIGN}", "-")
    word = word.replace(" + ", "+").replace(" - ", "-")
    number = complex(word[:-1] + "j" if word.endswith("i") else word)
    return number if number.imag else number.real


def format_number(number: complex) -> str:
    """Return the shortest text that reads back as the same number, without Python's brackets."""
    return f"{number.real!r}{number.imag:+}j" if isinstance(number, complex) else repr(number)
