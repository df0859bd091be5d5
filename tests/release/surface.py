"""What the pqraaa on the path offers to programs, command lines and configs, as {name: facts}."""

import argparse
import dataclasses
import enum
import importlib
import inspect
import re
from pathlib import Path

from pqraaa.cli import config, grid, keys, plugins

TABLES = {
    "fit": config.FIT_KEYS,
    "grid": grid.grid_keys({}),
    "grid (circle)": grid.grid_keys({"radius": 1}),
    "limits": config._LIMIT_KEYS,
    "checkpoint": config._CHECKPOINT_KEYS,
}


def public_names(manual):
    """Return the paths that the manual shows, and all that the packages among them export."""
    paths = set(re.findall(r"\bpqraaa(?:\.\w+)+", manual))
    for module, names in re.findall(r"from (pqraaa[\w.]*) import ([\w, ]+)", manual):
        paths |= {f"{module}.{name.strip()}" for name in names.split(",")}
    modules = {path for path in {"pqraaa", *paths} if inspect.ismodule(find(path))}
    return sorted(
        paths - modules | {f"{path}.{name}" for path in modules for name in getattr(find(path), "__all__", ())}
    )


def find(path):
    try:
        return importlib.import_module(path)
    except ModuleNotFoundError:
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(module), name)


def surface(names, manual=None):
    """With `manual`, only those members of a class that it, or the class's docstring, shows."""
    return dict(sorted([*(entry for path in names for entry in _named(path, manual)), *_commands(), *_config_keys()]))


def _named(path, manual):
    item = find(path)
    if not inspect.isclass(item):
        yield from _function(path, item) if callable(item) else [(path, {})]
        return
    yield path, {"includes": [base.__name__ for base in item.__mro__[1:-1]]}
    if issubclass(item, enum.Enum):
        yield from ((f"{path}.{member.name}", {"value": member.value}) for member in item)
    elif not issubclass(item, Exception):
        # A result is only read, so it may gain fields.
        if manual is None or not dataclasses.is_dataclass(item) or f"`{item.__name__}(" in manual:
            yield from _function(f"{path}.__init__", item)
        ours = [base for base in item.__mro__ if base.__module__.startswith("pqraaa")]
        code = "".join(map(inspect.getsource, ours))
        members = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
        shown = set(
            re.findall(r"\w+", " ".join([*re.findall(r"```.*?```|`.*?`", manual or "", re.S), item.__doc__ or ""]))
        )
        for name in members | set(re.findall(r"\bself\.(\w+)(?=[^=\n(]* = )", code)):
            if name == "__call__" or (not name.startswith("_") and (manual is None or name in shown)):
                member = getattr(item, name, None)
                yield from _function(f"{path}.{name}", member) if callable(member) else [(f"{path}.{name}", {})]


def _function(path, function):
    yield path, {"callable": True}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = {"required": True} if parameter.default is parameter.empty else {"default": repr(parameter.default)}
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts = {"kind": parameter.kind.name}
        if parameter.kind < parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            facts["keyword"] = True
        yield f"{path} > {parameter.name}", facts


def _commands():
    for name in plugins.names("commands"):
        parser = argparse.ArgumentParser(add_help=False)
        plugins.module("commands", name).add_arguments(parser)
        yield f"command {name}", {}
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            facts = {"required": True} if action.required else {"default": repr(action.default)}
            facts |= {"nargs": action.nargs} | ({"includes": list(action.choices)} if action.choices else {})
            for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                yield f"command {name} > {flag}", facts


def _config_keys():
    tables = dict(TABLES)
    for name in plugins.names("kinds"):
        kind = plugins.module("kinds", name)
        tables |= {f"source ({name})": kind.KEYS} | (
            {f"fit ({name})": kind.FIT_KEYS} if "FIT_KEYS" in vars(kind) else {}
        )
    for name, table in tables.items():
        yield f"table {name}", {}
        for key, spec in table.items():
            facts = {"required": True} if spec.default is keys.REQUIRED else {"default": repr(spec.default)}
            try:
                spec.type(None, Path())
            except keys.Expected as expected:  # which lists the choices, if there are any
                if re.fullmatch(r'"[^":]+"( or "[^":]+")*', str(expected)):
                    facts["includes"] = re.findall(r'"(.+?)"', str(expected))
            yield f"table {name} > {key}", facts


def broken(old, new):
    """Yield what a user of `old` would miss in `new`, or must now supply."""
    for name, facts in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for fact, value in facts.items():
            now = new[name].get(fact)
            if not (fact == "required" or (set(value) <= set(now or ()) if fact == "includes" else value == now)):
                yield f"{name}: {fact} was {value}, is {now}"
    for name, facts in new.items():
        if facts.get("required") and name not in old and name.partition(" > ")[0] in old:
            yield f"{name} is new, and required"
