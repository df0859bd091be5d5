"""`pqraaa fit --model`: from a file of samples, or a result, to a model."""

import argparse
import shlex
from dataclasses import replace
from itertools import chain
from pathlib import Path

import h5py
import numpy as np

from pqraaa.cli import console
from pqraaa.cli.config import Config, make_config
from pqraaa.cli.job import build_source, check_and_describe
from pqraaa.cli.reading import source_table
from pqraaa.cli.results.model import passivity_fields
from pqraaa.cli.status import Status
from pqraaa.cli.values import warn_if_unconverged
from pqraaa.errors import InputError
from pqraaa.labels import printable
from pqraaa.models.columns import lacks_phase
from pqraaa.models.fitting import model_on_team
from pqraaa.models.inputs import Given, given_samples
from pqraaa.models.model import Model
from pqraaa.models.options import ModelOptions, frequency_factor, known_factor
from pqraaa.parallel.team import Team
from pqraaa.sources.formats.hdf5_access import open_hdf5
from pqraaa.storage.container import FORMAT, open_result
from pqraaa.stored_fit import open_fit

_MOST_NAMED = 5


def run_model_job(args: argparse.Namespace, team: Team) -> Status:
    """Fit, write `args.output` and print a summary. Collective."""
    output = Path(args.output)
    config = team.decide(lambda: _config(args, output))
    with team.together():
        options = ModelOptions(
            order=args.order, rtol=args.rtol, real=not args.complex, stable=not args.unstable, growth=args.growth,
            nan_policy=args.nan_policy or "raise",
        )  # fmt: skip
    if stored := team.decide(lambda: _is_result(config)):
        given = _stored_samples(Path(config.source["path"]), team)
    else:
        given = given_samples(*build_source(config, team), team, team.comm)
        # For `plot`, which draws the samples too.
        given = replace(given, layout=replace(given.layout, config=replace(config, fit={}).toml()))
    stated = given.layout.labels.point_unit
    given, factor = _with_unit(given, args)
    if _overrides(args.frequency_unit, stated):
        notice = f"--frequency-unit {args.frequency_unit} overrides the unit that DATA states, {printable(stated)}"
        console.note(team, f"warning: {notice}")
    if (factor * given.sampler.z).imag.any():
        _require_phase(given, team)
        if not stored and options.stable:
            _refuse_other_quantities(given, team)
    model = model_on_team(given, replace(options, point_factor=factor), args.weights, args.dc, team)
    model.save(output, overwrite=args.force)
    if team.rank == 0:
        _summarise(model, output, team)
    for doubt in model.doubts:
        console.note(team, f"warning: {doubt}")
    return Status.DONE if model.converged else Status.NOT_CONVERGED


def _config(args: argparse.Namespace, output: Path) -> Config:
    config = make_config({"source": source_table(args), "output": {"path": args.output}}, Path.cwd())
    check_and_describe(config, output, args.force, "-o")
    if _is_result(config) and (flags := sorted(source_table(args).keys() - {"kind", "path"})):
        raise InputError(f"--{flags[0]} says how to read samples, but {args.data[0]} is a result")
    return config


def _is_result(config: Config) -> bool:
    path = config.source["path"]
    if not (isinstance(path, str) and Path(path).is_file() and h5py.is_hdf5(path)):
        return False
    try:
        with open_hdf5(Path(path)) as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:  # the reader of samples names the fault
        return False


def _stored_samples(path: Path, team: Team) -> Given:
    """Each rank reads its own columns of the result."""
    with team.together():
        fit = open_fit(path, "fit --model")
        first, end = (fit.n_columns * rank // team.size for rank in (team.rank, team.rank + 1))
        r = fit.read(range(first, end) if team.size > 1 else None)
        if team.rank == 0:
            warn_if_unconverged(path, r.report)
    return given_samples(r, None, team, team.comm)


def _with_unit(given: Given, args: argparse.Namespace) -> tuple[Given, complex]:
    """Return the samples with the unit that the user named, and s over their points."""
    z, labels = given.sampler.z, given.layout.labels
    factor = known_factor(z, labels)
    if args.frequency_unit is None:
        if factor is None and not (args.complex and args.unstable):
            raise InputError(
                "--frequency-unit: the points are real, and DATA does not say what they are; give Hz, kHz, MHz, GHz "
                "or rad/s, or s if they are the Laplace variable itself"
            )
    elif z.imag.any():
        raise InputError("--frequency-unit is for real points, but those of DATA are complex, and so are taken as s")
    elif args.frequency_unit == "s":
        factor = 1
    elif (factor := frequency_factor(args.frequency_unit)) is None:
        raise InputError(f"--frequency-unit: expected a multiple of Hz or rad/s, or s, got {args.frequency_unit!r}")
    else:
        name = labels.point_name or "frequency"
        labels = replace(labels, point_name=name, point_unit=args.frequency_unit, point_factor=1)
    factor = factor or 1
    if args.exp_minus and (factor * z).real.any():
        raise InputError("--exp-minus is for frequencies, but these values of s are not all imaginary")
    return replace(given, layout=replace(given.layout, labels=labels)), -factor if args.exp_minus else factor


def _overrides(unit: str | None, stated: str) -> bool:
    return bool(unit and stated) and (frequency_factor(unit or "") or unit) != (frequency_factor(stated) or stated)


def _require_phase(given: Given, team: Team) -> None:
    """A table's real and imaginary parts that were not joined would each get a model of their own."""
    with team.together():
        first = given.layout.columns[:1]
        real = not len(first) or given.sampler.block(first, np.arange(1)).dtype.kind != "c"
    if team.reduce_all(real, min):
        raise InputError(
            "--model: the values are real, so they have no phase, which a model of a frequency response needs; "
            "--pairs joins a table's real and imaginary parts, or magnitudes and phases"
        )


def _refuse_other_quantities(given: Given, team: Team) -> None:
    """An instrument's table also holds magnitudes, times and the like, which would spoil the poles of all."""
    labels, columns = given.layout.labels, given.layout.columns
    responses: list[str] = []
    others: list[str] = []
    with team.together():
        if labels.names and not labels.parameter:
            for part in given.sampler.blocks(range(len(columns)), len(given.sampler.z)):
                block = given.sampler.block(columns[part.start : part.stop])
                for j, lacks in zip(part, lacks_phase(block[np.isfinite(block).all(axis=1)]), strict=True):
                    (others if lacks else responses).append(labels.names[j])
    responses, others = (list(chain(*team.gather_all(names[:_MOST_NAMED]))) for names in (responses, others))
    if others:
        example = f", as in --values {shlex.quote(printable(responses[0]))}" if responses and responses[0] else ""
        raise InputError(
            f"--model: the columns {', '.join(map(repr, others[:_MOST_NAMED]))} are real, so they have no phase, "
            f"which a model of a frequency response needs; choose the responses with --values{example}"
        )


def _summarise(model: Model, output: Path, team: Team) -> None:
    with open_result(output) as file:
        n_columns, passivity = len(file["constant"]), passivity_fields(file)
    kind = f"{'real' if model.real else 'complex'}, {'stable' if model.stable else 'NOT stable'}"
    console.print_fields(
        [
            ("result", f"{output} ({console.size_text(output.stat().st_size)})"),
            ("columns", f"{n_columns:,} at {len(model.sample_points):,} points, on {team.size} rank(s)"),
            ("order", f"{model.order} ({kind}{', with a term in s' if model.proportional.any() else ''})"),
            ("error", f"{model.rms:.2e} root mean square, {model.max_error:.2e} at most"),
            *([("passivity", passivity["passivity"])] if passivity else []),
        ]
    )
