"""A job's config: read from TOML, checked in full before any work, and stored resolved in the result."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import tomli_w

from pqraaa.cli import keys, plugins
from pqraaa.cli.grid import read_grid
from pqraaa.cli.keys import Expected, Key, read_table, refuse_unknown
from pqraaa.cli.stopping import seconds_from
from pqraaa.errors import InputError
from pqraaa.options import CHOICES, FitOptions
from pqraaa.sources.text import read_text

Table = dict[str, Any]


def duration(value: Any, folder: Path) -> float:
    """Seconds as a number, or as a text such as "1:30:00"."""
    seconds = seconds_from(value) if isinstance(value, str) else keys.real(value, folder)
    if seconds is None or seconds <= 0:
        raise Expected('a time above 0, in seconds or as "HH:MM:SS"')
    return seconds


def byte_count(value: Any, folder: Path) -> float:
    """Bytes as a number, or as a text such as "2GiB" or "500 MB". "2G" is 2 GiB, as it is for SLURM."""
    if not isinstance(value, str):
        return keys.positive(value, folder)
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?) *(?:([kmgt])(ib?|b)?|b)?", value.strip().lower())
    if not (match and 0 < float(match[1]) < 1e99):
        raise Expected('bytes above 0, as a number such as 6e8 or a text such as "2GiB" or "500 MB"')
    return float(match[1]) * (1000 if match[3] == "b" else 1024) ** " kmgt".index(match[2] or " ")


def _norm(value: Any, folder: Path) -> str:
    return keys.choice(*CHOICES["norm"])("2" if value == 2 else value, folder)


FIT_KEYS = {
    "rtol": Key(keys.real, None),
    "atol": Key(keys.real, FitOptions.atol),
    "max_terms": Key(keys.integer, FitOptions.max_terms),
    "support": Key(keys.list_of(keys.point), []),
    **{name: Key(keys.choice(*choices), getattr(FitOptions, name)) for name, choices in CHOICES.items()},
    "norm": Key(_norm, FitOptions.norm),
    "refine": Key(keys.boolean, None),  # absent unless given, since every key is part of a checkpoint's name
}
_CHECKPOINT_KEYS = {
    "every": Key(duration, None),
    "time_limit": Key(duration, None),
    "margin": Key(duration, 60.0),
    "path": Key(keys.path, None),
}
_LIMIT_KEYS = {"memory": Key(byte_count, None), "scratch": Key(keys.path, None)}
_DEFAULT_EVERY = 600.0


@dataclass(frozen=True)
class Config:
    """The tables, checked, with absolute paths and defaults filled in. `grid` is empty if not given."""

    source: Table
    grid: Table
    fit: Table
    output: Table
    checkpoint: Table
    limits: Table

    @property
    def kind(self) -> ModuleType:
        """The module in `pqraaa.cli.kinds` that makes this source."""
        return plugins.module("kinds", self.source["kind"])

    @property
    def is_sweep(self) -> bool:
        return getattr(self.kind, "GRID", None) == "band"

    @property
    def checkpoint_folder(self) -> Path:
        return Path(self.checkpoint.get("path", f"{self.output['path']}.checkpoint"))

    def input_files(self) -> list[Path]:
        """Return the files that the samples and the grid are read from; raise if one is missing."""
        return [*self.kind.inputs(self), *([Path(self.grid["path"])] if "path" in self.grid else [])]

    def options(self) -> FitOptions:
        support = [complex(point) if isinstance(point, str) else point for point in self.fit["support"]]
        try:
            keywords: Table = self.fit | {"support": support}
            return FitOptions(**keywords)
        except InputError as error:
            raise InputError(f"fit.{error}") from None

    def toml(self) -> str:
        """Leaves out `[limits]`, which belongs to a machine and has no bearing on the result."""
        return tomli_w.dumps({name: table for name, table in vars(self).items() if table and name != "limits"})


def read_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    """Read a config file, and apply overrides of the form `table.key=value`."""
    tables = parse_toml(read_text(path), str(path))
    for override in overrides:
        _override(tables, override)
    return make_config(tables, path.absolute().parent)


def parse_toml(text: str, name: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(place[1]) - 1].strip()[:100]}" if place else ""
        raise InputError(f"{name} is not valid TOML: {error}{line}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None


def make_config(tables: Table, folder: Path) -> Config:
    """Check parsed TOML, whose relative paths start at `folder`."""
    refuse_unknown(tables, ("source", "grid", "fit", "output", "checkpoint", "limits"))
    source = tables.get("source", {})
    kind_key = {"kind": Key(keys.choice(*plugins.names("kinds")))}
    only_kind = {key: source[key] for key in kind_key if key in source} if isinstance(source, dict) else source
    kind = plugins.module("kinds", read_table("source", only_kind, kind_key, folder)["kind"])
    need = getattr(kind, "GRID", "required")
    if need in ("required", "band") and "grid" not in tables:
        wanted = "start and stop" if need == "band" else "start, stop and count"
        raise InputError(f"grid: this table is required, and missing; give {wanted}")
    if need == "none" and "grid" in tables:
        raise InputError(f'grid: a source of kind "{source["kind"]}" brings its own points; remove this table')
    checkpoint = read_table("checkpoint", tables.get("checkpoint", {}), _CHECKPOINT_KEYS, folder)
    # A limit or a margin alone says when to stop; anything else in the table asks for regular saves.
    if "checkpoint" in tables and not (tables["checkpoint"] and set(tables["checkpoint"]) <= {"time_limit", "margin"}):
        checkpoint.setdefault("every", _DEFAULT_EVERY)
    config = Config(
        source=read_table("source", source, kind_key | kind.KEYS, folder),
        grid=read_grid("grid", tables["grid"], folder, need == "band") if "grid" in tables else {},
        fit=read_table("fit", tables.get("fit", {}), getattr(kind, "FIT_KEYS", FIT_KEYS), folder),
        output=read_table("output", tables.get("output", {}), {"path": Key(keys.path, None)}, folder),
        checkpoint=checkpoint,
        limits=read_table("limits", tables.get("limits", {}), _LIMIT_KEYS, folder),
    )
    if config.is_sweep:
        kind.check(config)
    elif not hasattr(kind, "FIT_KEYS"):
        config.options()
    return config


def _override(tables: Table, override: str) -> None:
    name, equals, word = override.partition("=")
    *parents, key = name.strip().split(".")
    if not (equals and parents and key):
        raise InputError(f"--set: expected table.key=value, got {override!r}")
    for parent in parents:
        tables = tables.setdefault(parent, {})
        if not isinstance(tables, dict):
            raise InputError(f"--set {name}: {parent} is not a table")
    try:
        (tables[key],) = parse_toml(f"value = {word}", "--set").values()
    except ValueError:  # the shell has taken the quotes off a text
        tables[key] = word.strip()
