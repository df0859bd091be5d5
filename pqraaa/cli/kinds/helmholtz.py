"""`kind = "helmholtz"`: the near field of boundary operators."""

from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.config import Config
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import DOUBLE_RTOL
from pqraaa.parallel.team import Team

_SPHERE = "sphere:"
_MOST_ENTRIES = 1 << 31  # for a rank: counting them takes minutes. Below that, a job's budget knows what fits.


def _mesh(value: Any, folder: Path) -> str:
    if not keys.text(value, folder).startswith(_SPHERE):
        return keys.existing_file(value, folder)
    level = value.removeprefix(_SPHERE)
    if not (level.isdecimal() and len(level) < 10):
        raise keys.Expected('"sphere:LEVEL" with a whole number, or a mesh file')
    return value


def _radius(value: Any, folder: Path) -> float:
    if keys.real(value, folder) < 0:
        raise keys.Expected("a number, 0 or more")
    return float(value)


def _names(value: Any, folder: Path) -> str | list[str]:
    return keys.list_of(keys.text)(value, folder) if isinstance(value, list) else keys.text(value, folder)


def _space(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {name: _names(space, folder) for name, space in value.items()}
    return _names(value, folder)


def _orient(value: Any, _: Path) -> bool | str:
    if not (isinstance(value, bool) or value == "keep"):
        raise keys.Expected('true, false or "keep"')
    return value


# These are handed on as they are, and only if they are given.
_READING = {"split_quads": keys.Key(keys.boolean, None), "orient": keys.Key(_orient, None)}
_OPERATORS = {
    "operator": keys.Key(_names, None),
    "space": keys.Key(_space, None),
    "subtract_rule": keys.Key(keys.integer, None),
}
KEYS = {"mesh": keys.Key(_mesh), "radius": keys.Key(_radius), **_OPERATORS, **_READING}
CODE = ()


def _given(config: Config, names: dict[str, keys.Key]) -> dict[str, Any]:
    return {name: config.source[name] for name in names if name in config.source}


def prepare(config: Config) -> Any:
    from pqraaa.bem import read_mesh, sphere

    mesh = config.source["mesh"]
    try:
        if mesh.startswith(_SPHERE):
            return sphere(int(mesh.removeprefix(_SPHERE)))
        return read_mesh(Path(mesh), **_given(config, _READING))
    except InputError as error:
        raise InputError(f"source.mesh: {error}") from None


def build(config: Config, points: Array, team: Team, mesh: Any) -> Any:
    from pqraaa.bem import HelmholtzSource

    rtol = config.fit.get("rtol") or DOUBLE_RTOL
    shared = {"comm": team.comm, "max_entries": _MOST_ENTRIES * team.size}
    try:
        return HelmholtzSource(mesh, config.source["radius"], points, rtol=rtol, **shared, **_given(config, _OPERATORS))
    except InputError as error:
        name, _, rest = str(error).partition(":")
        key = f"source.{name}" if name in KEYS else {"rtol": "fit.rtol", "wavenumbers": "grid"}.get(name, name)
        raise InputError(f"{key}:{rest}" if rest else name) from None


def inputs(config: Config) -> list[Path]:
    return [] if config.source["mesh"].startswith(_SPHERE) else [Path(config.source["mesh"])]
