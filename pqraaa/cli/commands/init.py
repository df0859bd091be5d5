"""Write an example config or a job template into the current folder."""

import argparse
import difflib
from pathlib import Path

import pqraaa
from pqraaa.cli.console import print_fields
from pqraaa.cli.status import Status
from pqraaa.errors import InputError
from pqraaa.storage.atomic import check_writable, replacing

_SUFFIXES = (".toml", ".sbatch", ".sh")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="what to write; without it, list what there is")
    parser.add_argument("--force", action="store_true", help="replace existing files")


def run(args: argparse.Namespace) -> int:
    templates = shipped()
    if args.name is None:
        print_fields([(name, f"{path.name}: {_purpose(path)}") for name, path in templates.items()])
        return Status.DONE
    name = next((name for name, path in templates.items() if args.name in (name, path.name)), None)
    if name is None:
        close = difflib.get_close_matches(args.name, list(templates), n=1)
        hint = f"did you mean {close[0]}? " if close else ""
        raise InputError(f"NAME: there is no {args.name!r}; {hint}There are: {', '.join(templates)}")
    main = templates[name]
    # A config's Python code has its name. Nothing else goes with it: in a checkout, results lie there too.
    files = [path for path in (main, main.with_suffix(".py")) if path.exists()]
    for file in files:
        check_writable(Path(file.name), args.force, "init")
    for file in files:
        with replacing(Path(file.name)) as partial:
            partial.write_bytes(file.read_bytes())
            if file.suffix == ".sh":
                mode = partial.stat().st_mode
                partial.chmod(mode | (mode & 0o444) >> 2)
        print(file.name)
    return Status.DONE


def shipped() -> dict[str, Path]:
    """Return the configs and job templates by name: from the package, or from the checkout it is run from."""
    package = Path(pqraaa.__file__).parent
    root = package / "templates" if (package / "templates").is_dir() else package.parent
    paths = [path for folder in ("configs", "jobs") for path in sorted((root / folder).glob("*"))]
    found: dict[str, Path] = {}
    for path in (path for path in paths if path.suffix in _SUFFIXES):
        found[path.name if path.stem in found else path.stem] = path  # a config and its template may share a stem
    return dict(sorted(found.items()))


def _purpose(path: Path) -> str:
    """A template's first comment says what it is for."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line[2:] for line in lines if line.startswith("# ")), "")
