"""The source that a result is compared with, for `validate` and `plot`."""

from pathlib import Path
from typing import Any

from pqraaa.cli.config import Config, make_config, parse_toml, read_config
from pqraaa.cli.job import build_source
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.sources.file_source import FileSource
from pqraaa.stored_fit import StoredFit


def reference_config(fit: StoredFit, path: Path | None) -> Config:
    """Return the config at `path`, or else the one that made the result."""
    if path is not None:
        config = read_config(path)
        if hasattr(config.kind, "run"):
            raise InputError(f'--config: a source of kind "{config.source["kind"]}" is not a function of one variable')
        return config
    if not fit.config:
        raise InputError(
            f"{fit.path} was saved from Python, so it does not know its source; describe that with --config CONFIG"
        )
    try:
        config = make_config(_stored_tables(fit), fit.path.absolute().parent)
        config.input_files()
    except InputError as error:
        raise InputError(f"the config in {fit.path}: {error}; if its files have moved, give --config CONFIG") from None
    return config


def fit_option(fit: StoredFit, config: Config, name: str) -> str:
    """Return a key of `[fit]` as the result was made with it, or as `config` has it if the result does not say."""
    return _stored_tables(fit).get("fit", {}).get(name, config.fit[name])


def reference_source(fit: StoredFit, config: Config, team: Team) -> tuple[Any, Array | None]:
    """Return the source, and its points if it has values at no others. Collective."""
    _, source = build_source(config, team)
    if source.n_columns != fit.n_columns:
        raise InputError(f"{fit.path} has {fit.n_columns:,} columns, but the source has {source.n_columns:,}")
    return source, source.points if isinstance(source, FileSource) else None


def _stored_tables(fit: StoredFit) -> dict[str, Any]:
    return parse_toml(fit.config, f"the config in {fit.path}")
