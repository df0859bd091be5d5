"""Where a job's files go, and whether they fit there."""

import math
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pqraaa.cli.console import size_text
from pqraaa.errors import InputError
from pqraaa.parallel.mounts import mount_of


@dataclass(frozen=True)
class Claim:
    """The bytes that a job will put in a folder. `key` is the config's name for that place."""

    key: str
    what: str
    folder: Path
    n_bytes: float


def free_bytes(folder: Path) -> float:
    usage = shutil.disk_usage(folder)
    return usage.free if usage.total else math.inf  # some file systems do not tell


def shortage(claims: list[Claim]) -> str:
    """Say which disk is too small for all that goes onto it, if one is."""
    for first in claims:
        device = first.folder.stat().st_dev
        together = [claim for claim in claims if claim.n_bytes and claim.folder.stat().st_dev == device]
        if sum(claim.n_bytes for claim in together) > (free := free_bytes(first.folder)):
            needs = " and ".join(f"{size_text(claim.n_bytes)} for {claim.what}" for claim in together)
            return (
                f"this job needs about {needs}, but the disk of {together[0].folder} has {size_text(free)} free; "
                f"make room, or point {' or '.join(claim.key for claim in together)} to a larger one"
            )
    return ""


def scratch_folders(chosen: str | None, output: Path) -> list[Path]:
    """Return the folder that the user chose; or else those of the usual ones that this rank can use, best first."""
    if chosen is None:
        return [folder for folder in _usual(output) if os.access(folder, os.W_OK) and not mount_of(folder).in_memory]
    try:
        tempfile.TemporaryFile(dir=chosen).close()
    except OSError as error:
        host = socket.gethostname()
        raise InputError(f"limits.scratch: cannot write in {chosen} on {host}: {error.strerror}") from None
    return [Path(chosen)]


def _usual(output: Path) -> Iterator[Path]:
    with suppress(OSError):
        yield Path(tempfile.gettempdir())
    yield from (output.parent, Path("/var/tmp"))
