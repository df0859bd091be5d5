"""Whether the code that a result's config names may run.

All that is in a result can be forged, and an archive can bring a config and code beside it. So the evidence is
the user's key, or else a config of the user's in a folder that the result names by its absolute path.
"""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pqraaa.cli import keys, plugins
from pqraaa.cli.config import Table, parse_toml
from pqraaa.cli.signature import verify
from pqraaa.errors import InputError
from pqraaa.sources.text import read_text
from pqraaa.stored_fit import StoredFit

_LARGEST_CONFIG = 1 << 24


def named_code(source: Any) -> Table:
    """Return the entries of a `[source]` table, checked or not, that name code."""
    if not (isinstance(source, dict) and source.get("kind") in plugins.names("kinds")):
        return {}  # no source can be built from it
    declared = getattr(plugins.module("kinds", source["kind"]), "CODE", source)
    return {key: source[key] for key in declared if key in source}


def describe(source: Table) -> str:
    """Name the code and its arguments, with nothing that a terminal would act on."""
    shown = named_code(source) | {key: value for key, value in source.items() if key != "kind" and value != {}}
    return ", ".join(f"{_printable(key)[1:-1]} = {_printable(value)}" for key, value in shown.items())


def require_own(fit: StoredFit, tables: Table) -> str:
    """Return why the stored config, whose unchecked `tables` name code, counts as the user's; or raise."""
    signed = verify(fit.config, fit.signature)
    if signed:
        return "the result is signed with your key"
    if signed is None and (config := _own_config(fit.path, tables)):
        return f"your {config} names it"
    cause = "nothing shows that it is yours" if signed is None else "its config was changed after you made it"
    raise InputError(
        f"{fit.path} names code to run ({describe(tables['source'])}), and {cause}; "
        "give a config of your own with --config CONFIG, or allow that code with --trust"
    )


def _own_config(result: Path, tables: Table) -> Path | None:
    """Find a config that could have made the result, allowing for `--set`, `-o` and later edits."""
    source, output = tables["source"], tables.get("output")
    code = named_code(source)
    written = [Path(text) for text in _absolute(output.get("path") if isinstance(output, dict) else None)][:1]
    in_place = any(_is_fixed(path) and path.samefile(result) and _is_mine(result) for path in written)
    # One path for the code, or a list could hold any number of guesses at where an archive is unpacked.
    paths = [Path(text) for text in _absolute(list(code.values()))][:1] + written
    folders = [folder for path in paths for folder in path.parents if _is_fixed(folder)]
    for folder in dict.fromkeys(folders + [Path.cwd()] * in_place):
        for path, own in _sources_in(folder, source["kind"]):
            # A text may be a command or a file to unpickle, so other texts need the further evidence.
            if named_code(own) == code and (in_place or _without_numbers(own) == _without_numbers(source)):
                return path
    return None


def _sources_in(folder: Path, kind: str) -> Iterator[tuple[Path, Table]]:
    """Yield the user's configs of this kind, with their resolved `[source]`."""
    known = {"kind": keys.Key(keys.choice(kind))} | plugins.module("kinds", kind).KEYS
    with suppress(OSError):
        for path in sorted(folder.glob("*.[tT][oO][mM][lL]")):
            with suppress(OSError, InputError):
                if path.is_file() and _is_mine(path) and path.stat().st_size <= _LARGEST_CONFIG:
                    yield path, keys.read_table("source", parse_toml(read_text(path), "").get("source"), known, folder)


def _is_mine(path: Path) -> bool:
    """Another user's link to a config would make its relative paths start in their folder."""
    return path.lstat().st_uid == path.stat().st_uid == os.geteuid()


def _is_fixed(path: Path) -> bool:
    """Whether the path exists, and means the same to every process, unlike /proc/self/cwd or a link to it."""
    try:
        path.stat()
        for step in (path, *path.parents):
            folder = step.parent.resolve()
            if folder.is_relative_to("/proc") or (step.is_symlink() and not _is_fixed(folder / step.readlink())):
                return False
    except (OSError, ValueError):
        return False
    return True


def _absolute(value: Any) -> list[str]:
    """A job stores absolute paths. Any other, also one from ~, would find an archive wherever it is unpacked."""
    if isinstance(value, list):
        return [text for item in value for text in _absolute(item)]
    return [value] if isinstance(value, str) and value.startswith("/") else []


def _without_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_numbers(item) for item in value]
    return None if type(value) in (int, float) else value


def _printable(value: Any) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value, default=str)
