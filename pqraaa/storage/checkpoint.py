"""Checkpoints: a folder with one file for each finished piece.

A piece carries its own basis, so any rank can take over any part of it, and a job resumes on any number of
ranks. Files are only ever added, each by rename, and are .npz archives, whose checksums reveal damage.
The plans of a refinement are files of no columns, with their number in place of both ends.
"""

import hashlib
import json
import re
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.core.piece import Piece
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.storage.atomic import replacing

CHECKPOINT_VERSION = 1

_NAME = re.compile(r"(?P<job>[0-9a-f]{16})-(?P<start>\d+)-(?P<stop>\d+)-[0-9a-f]{8}\.npz(?P<partial>\..*partial)?")
_ARRAYS = ("basis", "coefficients", "scale", "residual", "probed_rows", "probed_values")


def fingerprint(job: Mapping[str, str]) -> str:
    """Return the digest of a job's description."""
    return hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()[:16]


def changes(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    """Name the first few differences between the descriptions of two jobs."""
    changed = sorted(key for key in {*old, *new} if old.get(key) != new.get(key))
    return ", ".join(f"{key} (was {old.get(key)}, is {new.get(key)})" for key in changed[:3])


class Checkpoints:
    """The `Journal` of one rank.

    Parameters
    ----------
    folder : made when the first piece is saved
    job : all that decides the samples and the fit, by name
    every : seconds between saves, or None to save only when stopped
    resume : whether to take up what earlier runs of this job left
    warn : is told of damaged files
    """

    def __init__(
        self, folder: Path, job: Mapping[str, str], every: float | None, resume: bool, warn: Callable[[str], None]
    ) -> None:
        self.folder, self._job, self._every, self._warn = folder, dict(job), every, warn
        self._digest = fingerprint(job)
        self._found = self._files()
        self._resume = resume
        self._last_save = time.monotonic()

    @property
    def periodic(self) -> bool:
        return self._every is not None

    @property
    def found_any(self) -> bool:
        return any(not match["partial"] for match in self._found.values())

    def refuse_if_foreign(self) -> None:
        """Raise if there is something to resume, but only from another job."""
        if not self._resume or self._own():
            return
        for path in (path for path, match in self._found.items() if not match["partial"]):
            try:
                with np.load(path, allow_pickle=False) as stored:
                    other = json.loads(str(stored["job"]))
            except Exception:
                continue
            shown = changes(other, self._job)
            raise InputError(
                f"--resume: the checkpoint {self.folder} is from another config or other input: {shown}; "
                "restore that, or run without --resume"
            )

    def covered(self) -> list[range]:
        merged: list[range] = []
        for columns in (columns for columns, _ in self._own() if columns):
            if merged and columns.start <= merged[-1].stop:
                merged[-1] = range(merged[-1].start, max(merged[-1].stop, columns.stop))
            else:
                merged.append(columns)
        return merged

    def restore(self, z: Array, columns: range) -> Iterator[Piece]:
        for held, path in self._own():
            if max(held.start, columns.start) < min(held.stop, columns.stop) and (piece := self._read(path, z, held)):
                yield (piece := piece.restricted(columns))
                columns = range(piece.columns.stop, columns.stop)  # runs of several jobs may overlap

    def due(self) -> bool:
        return self._every is not None and time.monotonic() - self._last_save >= self._every

    def save(self, z: Array, pieces: Iterable[Piece]) -> None:
        self._last_save = time.monotonic()
        for piece in pieces:
            arrays = {key: getattr(piece, key) for key in _ARRAYS if getattr(piece, key) is not None}
            self._write(piece.columns, {"z": z, "exact": piece.exact, **arrays})

    def save_plan(self, number: int, arrays: dict[str, Any]) -> None:
        self._write(range(number, number), arrays)

    def restore_plan(self) -> dict[str, Array]:
        for path in (path for columns, path in reversed(self._own()) if not columns):
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                    return dict(stored)
            except Exception as error:  # as in `_read`
                self._warn(f"{path} is damaged ({error}); its points are found again")
        return {}

    def remove(self) -> None:
        """Delete this job's files and those that were there before it. Call on one rank."""
        own = [path for path, match in self._files().items() if match["job"] == self._digest]
        with suppress(OSError):
            for path in {*own, *self._found}:
                path.unlink(missing_ok=True)
            self.folder.rmdir()

    def _write(self, columns: range, arrays: dict[str, Any]) -> None:
        name = f"{self._digest}-{columns.start}-{columns.stop}-{secrets.token_hex(4)}.npz"
        header: dict[str, Any] = {"version": CHECKPOINT_VERSION, "job": json.dumps(self._job), "start": columns.start}
        try:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / name) as partial, partial.open("wb") as file:
                np.savez(file, **(arrays | header))
        except OSError as error:
            raise OSError(error.errno, f"cannot write a checkpoint in {self.folder}: {error.strerror}") from None

    def _files(self) -> dict[Path, re.Match[str]]:
        names = sorted(self.folder.iterdir()) if self.folder.is_dir() else []
        return {path: match for path in names if (match := _NAME.fullmatch(path.name))}

    def _own(self) -> list[tuple[range, Path]]:
        own = [
            (range(int(match["start"]), int(match["stop"])), path)
            for path, match in self._found.items()
            if self._resume and match["job"] == self._digest and not match["partial"]
        ]
        return sorted(own, key=lambda entry: (entry[0].start, -entry[0].stop))

    def _read(self, path: Path, z: Array, columns: range) -> Piece | None:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if stored["version"] > CHECKPOINT_VERSION:
                    raise InputError(f"--resume: {path} is from a newer pqraaa; upgrade, or run without --resume")
                if not np.array_equal(stored["z"], z):  # sampled before a point was omitted
                    return None
                arrays = {key: stored[key] for key in _ARRAYS if key in stored}
                piece = Piece(start=int(stored["start"]), exact=bool(stored["exact"]), **arrays)
            if piece.columns != columns:
                raise ValueError("it holds other columns than its name says")
        except InputError:
            raise
        except Exception as error:  # zipfile and NumPy raise many kinds on damaged bytes
            self._warn(f"{path} is damaged ({error}); its columns are computed again")
            return None
        return piece
