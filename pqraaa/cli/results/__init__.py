"""One module for each `kind` of result file, named after it. It has:

describe(file)
    The sizes of what the open file holds, by name, for `info`.
evaluate(args, file)
    Does `eval`, where the kind can be evaluated; `args.at` holds the points as the user typed them. It returns
    a function that writes the values, which is called once the result is closed.
    `cli.evaluating.evaluate_function` does all that for a function that is in memory.
plot(args), export(args)
    Do these commands and return the exit status, where the kind is not a fit in one variable and has a way.
    `cli.plotting.plot_function` draws a function that is in memory.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import h5py

from pqraaa.cli import plugins
from pqraaa.errors import InputError
from pqraaa.storage.container import open_result


def result_module(file: h5py.File, path: Path) -> ModuleType:
    """Return the module for an open result."""
    kind = str(file.attrs["kind"])
    if kind not in plugins.names("results"):
        raise InputError(f'{path} holds a result of kind "{kind}", which this pqraaa does not know; upgrade it')
    return plugins.module("results", kind)


def own_command(path: Path, name: str) -> Callable[[argparse.Namespace], int] | None:
    """Return the function of this name that the result's kind has, if any."""
    with open_result(path) as file:
        module = result_module(file, path)
    return getattr(module, name, None)
