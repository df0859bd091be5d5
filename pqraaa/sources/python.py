"""Finding and calling a function of the user's that a config names."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from pqraaa.errors import InputError

_USER_FILE = "pqraaa.sources.user_file"


def split_reference(reference: str) -> tuple[str, str] | None:
    """Split "file.py:name" or "package.module:name"; None if it is neither."""
    where, _, name = reference.rpartition(":")
    is_module = all(part.isidentifier() for part in where.split("."))
    return (where, name) if name.isidentifier() and (is_module or where.endswith(".py")) else None


def find_callable(reference: str, key: str) -> Callable[..., Any]:
    """Import what a valid reference names. Errors in the user's own code pass through unchanged."""
    where, _, name = reference.rpartition(":")
    try:
        module = _import_file(Path(where)) if where.endswith(".py") else importlib.import_module(where)
    except SyntaxError as error:
        raise InputError(f"{key}: {error.filename}, line {error.lineno}: {error.msg}") from None
    except ModuleNotFoundError as error:
        raise InputError(f"{key}: cannot import {where}: {error}") from None
    found = getattr(module, name, None)
    if not callable(found):
        raise InputError(f"{key}: {where} has no function or class {name}")
    return found


def call_with(function: Callable[..., Any], arguments: Mapping[str, Any], key: str) -> Any:
    """Call with keyword arguments; ones that do not fit its signature are bad input."""
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError as error:
        raise InputError(f"{key}: {getattr(function, '__name__', function)}: {error}") from None
    except ValueError:  # a compiled function has no signature to check
        pass
    return function(**arguments)


def _import_file(path: Path) -> ModuleType:
    # Like a script, the file may import its neighbours; unlike one, it cannot shadow an installed package.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    os.environ["PQRAAA_USER_FILE"] = str(path)
    sys.modules.pop(_USER_FILE, None)
    # What the file has cached, as numba does, may know it by the second name.
    module = sys.modules[f"pqraaa_user_{path.stem}"] = importlib.import_module(_USER_FILE)
    return module
