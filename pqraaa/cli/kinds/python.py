"""`kind = "python"`: a source made by the user's own function."""

from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.config import Config
from pqraaa.cli.guarded import guarded_source
from pqraaa.core.types import Array
from pqraaa.parallel.team import Team
from pqraaa.sources.python import call_with, find_callable, split_reference


def reference(value: Any, folder: Path) -> str:
    """The type of "model.py:name" or "package.module:name"."""
    parts = split_reference(keys.text(value, folder))
    if parts is None:
        raise keys.Expected('"file.py:name" or "package.module:name"')
    where, name = parts
    return f"{keys.existing_file(where, folder) if where.endswith('.py') else where}:{name}"


KEYS = {"factory": keys.Key(reference), "args": keys.Key(keys.table, {})}
CODE = ("factory",)
GRID = "optional"


def build(config: Config, points: Array | None, team: Team) -> Any:
    name, arguments = config.source["factory"], config.source["args"]
    return guarded_source(lambda: call_with(find_callable(name, "source.factory"), arguments, "source.args"))


def inputs(config: Config) -> list[Path]:
    return files_of(config.source["factory"], config.source["args"])


def files_of(function: str, arguments: dict[str, Any]) -> list[Path]:
    """Return the file of a function, and those that its arguments name."""
    where = function.rpartition(":")[0]
    named = [Path(value) for value in arguments.values() if isinstance(value, str)]
    return [Path(where)] * where.endswith(".py") + [path for path in named if is_file(path)]


def is_file(path: Path, or_folder: bool = False) -> bool:
    try:
        return path.is_file() or (or_folder and path.is_dir())
    except OSError:  # a text too long to be a name
        return False
