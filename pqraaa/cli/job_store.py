"""The store of a sweep job, which knows the source that its solves came from."""

import itertools
import json
import re
from collections.abc import Mapping
from pathlib import Path

from pqraaa.adaptive.solve import Part
from pqraaa.adaptive.store import Store
from pqraaa.cli import console
from pqraaa.errors import InputError, SolveError
from pqraaa.storage.atomic import replacing
from pqraaa.storage.checkpoint import changes

_OURS = re.compile(r"solve-[0-9a-f]{16}-\d+-of-\d+\.npz.*|run-[0-9a-f]{16}-\d+")


class JobStore(Store):
    """`source` is all that decides the value of a solve, by name. Only `keep` is for more than one rank."""

    def __init__(self, folder: Path, source: Mapping[str, str]) -> None:
        super().__init__(folder, console.warn)
        self._source, self._record = dict(source), folder / "solves-source.json"

    @property
    def has_solves(self) -> bool:
        return any(path.suffix == ".npz" for path in self._entries())

    def refuse_if_foreign(self) -> None:
        if not self.has_solves:
            return
        if not self._record.exists():
            console.warn(f"{self.folder} does not say what its solves came from; they are taken to be this source's")
        elif (recorded := self._recorded()) != self._source:
            cause = changes(recorded, self._source) if recorded else "its record is damaged"
            raise InputError(
                f"--resume: the solves in {self.folder} are from another source or other input: {cause}; restore that, "
                f"or run without --resume; or delete {self._record.name} there if you know that they are still right"
            )

    def set_aside(self) -> Path:
        """Move the solves into a new folder within. The store itself stays, since the user may keep more in it."""
        aside = next(itertools.filterfalse(Path.exists, (self.folder / f"earlier-{n}" for n in itertools.count(1))))
        aside.mkdir()
        if self._record.exists():  # copied, so that a kill leaves no solve without its record
            (aside / self._record.name).write_bytes(self._record.read_bytes())
        for path in self._entries():
            path.rename(aside / path.name)
        return aside

    def claim(self) -> None:
        self.prepare()
        with replacing(self._record) as partial:
            partial.write_text(json.dumps(self._source, indent=2) + "\n")

    def keep(self, part: Part, number: int, count: int) -> None:
        if self._recorded() not in ({}, self._source):
            raise SolveError(f"a job with another source has taken over {self.folder}; give each its checkpoint.path")
        super().keep(part, number, count)

    def _recorded(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._record.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _entries(self) -> list[Path]:
        return [path for path in self.folder.iterdir() if _OURS.fullmatch(path.name)] if self.folder.is_dir() else []
