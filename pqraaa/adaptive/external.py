"""A solver that is another program."""

import itertools
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pqraaa.adaptive.store import point_name
from pqraaa.errors import SolveError
from pqraaa.parallel.program import run_program

LOG = "log.txt"
PLACEHOLDER = re.compile(r"\{(z|re|im|out)\}")

_ADDED = (".npy", ".npz", ".mat", ".mtx")  # by NumPy, SciPy and MATLAB, to a name that lacks them
_TAIL_BYTES = 4096


@dataclass(frozen=True)
class Command:
    """`solve(z)` by a program. Each attempt has a new folder, so nothing that an earlier one left can be read.

    Attributes
    ----------
    words : the program and its arguments, with placeholders
    folder : where the attempts' folders are made
    output, read : the name of the file that the program writes, and what reads it
    guard : calls its first argument with the others
    """

    words: Sequence[str]
    folder: Path
    output: str
    read: Callable[[Path], Any]
    timeout: float | None = None
    guard: Callable[..., Any] = lambda function, *arguments: function(*arguments)

    def __call__(self, z: complex) -> Any:
        folder = self._new_folder(z)
        self.guard(self._run, self.filled_in(z, folder), folder)
        return self.read(self._written(folder / self.output))

    def log(self, z: complex) -> Path:
        """Return the log of the last attempt at z, by whichever rank."""
        *_, last = self._attempt(z, 1), *itertools.takewhile(Path.exists, self._attempts(z))
        return last / LOG

    def filled_in(self, z: complex, folder: Path) -> list[str]:
        re, im = float(z.real), float(z.imag)
        whole = f"{re!r}{im:+}j" if isinstance(z, complex) else repr(re)
        texts = {"z": whole, "re": repr(re), "im": repr(im), "out": str(folder / self.output)}
        return [PLACEHOLDER.sub(lambda match: texts[match[1]], word) for word in self.words]

    def _attempt(self, z: complex, number: int) -> Path:
        return self.folder / f"run-{point_name(z)}-{number}"

    def _attempts(self, z: complex) -> Any:
        return (self._attempt(z, number) for number in itertools.count(1))

    def _new_folder(self, z: complex) -> Path:
        folder = next(itertools.filterfalse(Path.exists, self._attempts(z)))
        folder.mkdir(parents=True)
        (folder / self.output).parent.mkdir(parents=True, exist_ok=True)
        return folder

    def _run(self, words: list[str], folder: Path) -> None:
        with (folder / LOG).open("wb", buffering=0) as log:
            start = log.write(f"$ {shlex.join(words)}\n".encode(errors="backslashreplace"))
            fault = run_program(words, folder, log, self.timeout)
        if fault:
            raise SolveError(f"{Path(words[0]).name} {fault}{_last_words(folder / LOG, start)}")

    def _written(self, path: Path) -> Path:
        found = [one for one in (path, *(Path(f"{path}{suffix}") for suffix in _ADDED)) if one.is_file()]
        if len(found) > 1:
            raise SolveError(f"the program wrote {found[0].name} and {found[1].name}; set output to the one to read")
        if not found:
            others = ", ".join(sorted(other.name for other in path.parent.iterdir() if other.name != LOG)[:5])
            raise SolveError(f"the program did not write {self.output}" + f", but {others}; set output" * bool(others))
        return found[0]


def _last_words(log: Path, start: int) -> str:
    with log.open("rb") as file:
        file.seek(max(start, log.stat().st_size - _TAIL_BYTES))
        lines = file.read(_TAIL_BYTES).decode(errors="replace").strip().splitlines()
    return f" after saying {lines[-1].strip()[:160]!r}" if lines else ""
