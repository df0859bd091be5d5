"""Commands, source kinds and result kinds are modules, found by their file names."""

import importlib
import pkgutil
from types import ModuleType


def names(package: str) -> list[str]:
    """Return the modules of `pqraaa.cli.<package>`."""
    path = importlib.import_module(f"pqraaa.cli.{package}").__path__
    return sorted(found.name for found in pkgutil.iter_modules(path) if not found.name.startswith("_"))


def module(package: str, name: str) -> ModuleType:
    return importlib.import_module(f"pqraaa.cli.{package}.{name}")
