"""`kind = "helmholtz"`: the near field of the single-layer operator."""

from pathlib import Path
from typing import Any

from pqraaa.cli import keys
from pqraaa.cli.config import Config
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import DOUBLE_RTOL
from pqraaa.parallel.team import Team

_SPHERE = "sphere:"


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


KEYS = {"mesh": keys.Key(_mesh), "radius": keys.Key(_radius)}
CODE = ()


def prepare(config: Config) -> Any:
    from pqraaa.bem import read_mesh, sphere

    mesh = config.source["mesh"]
    try:
        return sphere(int(mesh.removeprefix(_SPHERE))) if mesh.startswith(_SPHERE) else read_mesh(Path(mesh))
    except InputError as error:
        raise InputError(f"source.mesh: {error}") from None


def build(config: Config, points: Array, team: Team, mesh: Any) -> Any:
    from pqraaa.bem import HelmholtzSource

    rtol = config.fit.get("rtol") or DOUBLE_RTOL
    try:
        return HelmholtzSource(mesh, config.source["radius"], points, rtol=rtol, comm=team.comm)
    except InputError as error:
        name, _, rest = str(error).partition(":")
        key = {"radius": "source.radius", "rtol": "fit.rtol", "wavenumbers": "grid"}.get(name, name)
        raise InputError(f"{key}:{rest}" if rest else name) from None


def inputs(config: Config) -> list[Path]:
    return [] if config.source["mesh"].startswith(_SPHERE) else [Path(config.source["mesh"])]
