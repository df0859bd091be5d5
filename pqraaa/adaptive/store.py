"""A folder that keeps each solve as it finishes: a file for each rank that had a part in it.

Files are only ever added, each by rename, and are .npz archives, whose checksums reveal damage.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.adaptive.solve import Part, Purpose, Request, Solve
from pqraaa.errors import InputError
from pqraaa.storage.atomic import check_writable, replacing

STORE_VERSION = 1

_NAME = re.compile(r"solve-(?P<point>[0-9a-f]{16})-\d+-of-(?P<count>\d+)\.npz")


def point_name(z: complex) -> str:
    """Return a name for a point that any file system takes."""
    return hashlib.sha256(np.complex128(z).tobytes()).hexdigest()[:16]


class Store:
    """`warn` is told of damaged files, whose solves count as not done."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self.folder, self._warn = folder, warn

    def prepare(self) -> None:
        """Make the folder, or raise now if a solve could not be kept later."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"store: cannot make the folder {self.folder}: {error.strerror}") from None
        check_writable(self.folder / "solve", True, "store")

    def keep(self, part: Part, number: int, count: int) -> None:
        """Write part `number` of `count`."""
        solve, request = part.solve, part.solve.request
        arrays: dict[str, Any] = {
            "version": STORE_VERSION, "z": request.z, "purpose": str(request.purpose), "round": request.round,
            "shape": np.array(solve.shape, np.int64), "size": solve.size, "single": solve.single,
            "offset": part.offset, "values": part.values, **({} if part.keys is None else {"keys": part.keys}),
        }  # fmt: skip
        try:
            path = self.folder / f"solve-{point_name(request.z)}-{number}-of-{count}.npz"
            with replacing(path) as partial, partial.open("wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            raise OSError(error.errno, f"cannot keep a solve in {self.folder}: {error.strerror}") from None

    def contents(self) -> list[tuple[Solve, list[Path]]]:
        """Return the complete solves with their files, in the order in which they were made."""
        files = defaultdict(list)
        for path in sorted(self.folder.glob("solve-*.npz")):
            if match := _NAME.fullmatch(path.name):
                files[match["point"], int(match["count"])].append(path)
        found = {}
        for (point, count), paths in files.items():
            parts = [self.read(path, values=False) for path in paths] if len(paths) == count else []
            if parts and all(parts) and parts[0]:
                found[point] = parts[0].solve, paths
        return sorted(found.values(), key=lambda entry: entry[0].request.round)

    def read(self, path: Path, values: bool = True) -> Part | None:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if stored["version"] > STORE_VERSION:
                    raise InputError(f"store: {path} is from a newer pqraaa; upgrade it")
                request = Request(stored["z"].item(), Purpose(str(stored["purpose"])), int(stored["round"]))
                shape, is_sparse = tuple(stored["shape"].tolist()), "keys" in stored
                solve = Solve(request, shape, is_sparse, float(stored["size"]), bool(stored["single"]))
                if not values:
                    return Part(solve, 0, np.empty(0))
                return Part(solve, int(stored["offset"]), stored["values"], stored["keys"] if is_sparse else None)
        except InputError:
            raise
        except Exception as error:  # zipfile and NumPy raise many kinds on damaged bytes
            self._warn(f"{path} is damaged ({error}), and is not used")
            return None
