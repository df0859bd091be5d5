"""Whether the processes of one launcher were given one command line, or each its own."""

import hashlib
import os
import shlex
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pqraaa.errors import InputError
from pqraaa.parallel.launch import Launch

if TYPE_CHECKING:
    from pqraaa.parallel.team import Team

_SKEW_SECONDS = 5.0  # between the starts of two processes


def require_one_job(argv: Sequence[str], team: "Team") -> None:
    """Refuse ranks with other arguments than rank 0, or whose arguments name other files. Collective."""
    files = {word: os.path.realpath(word) for word in argv[1:] if os.path.isfile(word)}  # noqa: PTH113
    first_argv, first_files = team.broadcast((list(argv), files))
    with team.together():
        pairs = [(shlex.join(first_argv), shlex.join(argv))]
        pairs += [(first_files[word], path) for word, path in files.items() if word in first_files]
        for first, mine in pairs:
            if first != mine:
                raise InputError(
                    f"the ranks of one launcher share one job, but rank 0 was given {first} and rank {team.rank} "
                    f"{mine}; set PQRAAA_MPI=0 to run a job in each process"
                )


@contextmanager
def turn(launch: Launch, argv: Sequence[str], output: Path | None) -> Iterator[bool]:
    """Yield whether to run a serial command here: not if rank 0 has the same one.

    MPI cannot tell, since it starts only once in a task, and would hang where a script calls this on one rank.
    So rank 0 leaves a mark for a moment, which the others sign. One that finds no mark does the work itself.
    """
    if launch.alone:
        yield True
        return
    folder = output.parent if output else Path()
    digest = hashlib.sha256(os.fsencode("\0".join([str(Path.cwd()), *argv]))).hexdigest()[:16]
    mark = Path(folder if os.access(folder, os.W_OK) else tempfile.gettempdir(), f".pqraaa-{digest}")
    deadline = time.monotonic() + _SKEW_SECONDS
    if launch.rank:
        yield not _wait(lambda: _sign(mark), deadline)
        return
    with suppress(OSError):
        os.close(os.open(mark, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW, 0o666))
    try:
        yield True
    finally:
        with suppress(OSError):
            _wait(lambda: mark.stat().st_size + 1 == launch.size, deadline)
            mark.unlink()


def _sign(mark: Path) -> bool:
    try:
        descriptor = os.open(mark, os.O_WRONLY | os.O_APPEND | os.O_NOFOLLOW)
    except OSError:
        return False
    with suppress(OSError), os.fdopen(descriptor, "wb") as file:
        file.write(b".")
    return True


def _wait(condition: Callable[[], bool], deadline: float) -> bool:
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return met
