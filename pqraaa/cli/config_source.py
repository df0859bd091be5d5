"""`load_source`: the source of a config, for use from Python."""

import os
from pathlib import Path
from typing import Any

from pqraaa.cli.config import Config, read_config
from pqraaa.cli.job import build_source
from pqraaa.cli.solvers import build_solver, store_folder
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team


def load_source(config: str | os.PathLike[str], *, comm: Any = None) -> Any:
    """Return the source that a config file describes, for `validate`, `plot` or, unless it is a solver, `fit_source`.

    Like `pqraaa run`, this runs any code that the config names. With `comm`, it is collective.
    """
    team = Team(comm)
    read = team.decide(lambda: in_one_variable(read_config(Path(config)), str(config)))
    if read.is_sweep:
        result = Path(read.output.get("path", Path(config).with_suffix(".h5")))
        return build_solver(read, store_folder(read, result), team)
    return build_source(read, team)[1]


def in_one_variable(config: Config, name: str) -> Config:
    if hasattr(config.kind, "run"):
        raise InputError(f'{name}: a source of kind "{config.source["kind"]}" is not a function of one variable')
    return config
