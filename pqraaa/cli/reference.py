"""The source that a result is compared with, for `validate` and `plot`."""

from itertools import islice
from pathlib import Path
from typing import Any

from pqraaa.cli import console, trust
from pqraaa.cli.config import Config, make_config, parse_toml, read_config
from pqraaa.cli.config_source import in_one_variable
from pqraaa.cli.job import build_source
from pqraaa.cli.solvers import build_solver, store_folder
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Team
from pqraaa.stored_fit import StoredFit


def reference_config(fit: StoredFit, path: Path | None, trusted: bool) -> tuple[Config, str]:
    """Return the config at `path`, or else the one that made the result; and why its code, if any, may run."""
    if path is not None:
        return in_one_variable(read_config(path), "--config"), f"{path} names it"
    if not fit.config:
        raise InputError(
            f"{fit.path} was saved from Python, so it does not know its source; describe that with --config CONFIG"
        )
    tables, reason = _stored_tables(fit), "--trust allows it"
    if trust.named_code(tables.get("source")) and not trusted:
        reason = trust.require_own(fit, tables)
    try:
        config = in_one_variable(make_config(tables, fit.path.absolute().parent), "source.kind")
        config.input_files()
    except InputError as error:
        raise InputError(f"the config in {fit.path}: {error}; if its files have moved, give --config CONFIG") from None
    return config, reason


def fit_option(fit: StoredFit, config: Config, name: str) -> str:
    """Return a key of `[fit]` as the result was made with it, or as `config` has it if the result does not say."""
    stored = _stored_tables(fit).get("fit")
    return (
        stored[name] if isinstance(stored, dict) and name in stored else config.fit.get(name, getattr(FitOptions, name))
    )


def reference_source(fit: StoredFit, config: Config, reason: str, team: Team) -> Any:
    """Build the source of what `reference_config` returned. Collective."""
    if trust.named_code(config.source):
        console.note(team, f"running {trust.describe(config.source)}, since {reason}")
    if config.is_sweep:
        return build_solver(config, store_folder(config, fit.path), team)
    _, source = build_source(config, team)
    if source.n_columns != fit.n_columns:
        raise InputError(f"{fit.path} has {fit.n_columns:,} columns, but the source has {source.n_columns:,}")
    if isinstance(labels := getattr(source, "labels", None), Labels):
        for difference in team.decide(lambda: _differences(fit, labels)):
            console.note(team, f"warning: {difference} in the source; they are compared as they stand")
    return source


def _differences(fit: StoredFit, labels: Labels) -> list[str]:
    """Phrases for the names and units which suggest that the source holds something else than the result."""
    pairs = enumerate(zip(fit.names(), labels.names, strict=False))
    renamed = (f"column {j} is {own!r} in the result, but {other!r}" for j, (own, other) in pairs if own != other)
    found = list(islice(renamed, 1))
    own, other = fit.head.labels.point_unit, labels.point_unit
    if own and other and own != other:
        found.append(f"the points are in {own!r} in the result, but in {other!r}")
    return found


def _stored_tables(fit: StoredFit) -> dict[str, Any]:
    return parse_toml(fit.config, f"the config in {fit.path}")
