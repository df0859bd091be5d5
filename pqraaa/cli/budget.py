"""What a job will keep in memory and on disk, worked out before the work: by a run and a dry run alike."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pqraaa.cli import console
from pqraaa.cli.allowance import Allowance, described
from pqraaa.cli.config import Config
from pqraaa.cli.disks import Claim, scratch_folders, shortage
from pqraaa.cli.sizes import Sizes
from pqraaa.core.peaks import COMPILED_FROM
from pqraaa.core.types import Array
from pqraaa.engine.pieces import Shelf
from pqraaa.errors import InputError
from pqraaa.parallel.mounts import mount_of
from pqraaa.parallel.team import Team
from pqraaa.storage.scratch import ScratchShelf

_SAMPLE_SHARE = 50  # one in so many of a rank's columns is fitted beforehand, within these bounds
_SAMPLE_COLUMNS = (16, 512)
_MARGIN = 0.05  # of the limit


@dataclass(frozen=True)
class Budget:
    """One rank's bytes.

    Attributes
    ----------
    reserve : what the arrays that are kept in memory must leave free
    peak, spilled : what the rank is expected to hold in memory, and in `folder`
    problem : why the job is refused, if it is
    """

    sizes: Sizes
    allowance: Allowance
    reserve: float
    peak: float
    spilled: float
    folder: Path | None
    problem: str

    def new_shelf(self) -> Shelf:
        return ScratchShelf(self.folder, lambda: self.allowance.free() > self.reserve) if self.folder else []

    def announce(self, team: Team) -> None:
        """Refuse the job on all ranks if one has a problem; tell of a scratch file. Collective."""
        with team.together():
            if self.problem:
                raise InputError(self.problem)
        if self.spilled and self.folder:
            where = f"about {console.size_text(self.spilled)} a rank go to a scratch file in {self.folder}"
            console.note(team, f"to stay within {described(self.allowance.tightest())}, {where}")
            if mount_of(self.folder).in_memory:
                console.note(team, f"warning: limits.scratch: {self.folder} is itself in memory, and saves none")


@dataclass(frozen=True)
class Planner:
    """`restored` is the number of columns that checkpoints hold already."""

    config: Config
    points: Array
    source: Any
    allowance: Allowance
    team: Team
    restored: int = 0

    def budget(self) -> Budget:
        """Take no sample if even the largest fit has room, and otherwise return the `measured` budget. Collective."""
        options = self.config.options()
        with self.team.together():
            worst = self._for(Sizes.at_most(self.points, self.source, options, options.max_terms))
        if not self.team.reduce_all(bool(worst.problem or worst.spilled), max):
            return worst
        return self.measured()

    def measured(self) -> Budget:
        """Go by a fit to a few columns. Collective."""
        sizes = self.team.decide(self._fit_sample)
        with self.team.together():
            return self._for(sizes)

    @property
    def _share(self) -> int:
        return math.ceil(int(self.source.n_columns) / self.allowance.n_ranks)

    def _fit_sample(self) -> Sizes:
        options, alone = self.config.options(), Team()
        alone.should_stop = self.team.should_stop
        count = min(max(self._share // _SAMPLE_SHARE, _SAMPLE_COLUMNS[0]), _SAMPLE_COLUMNS[1], self.source.n_columns)
        try:
            return Sizes.measured(self.points, self.source, options, count, alone)
        except InputError:  # the job will find it too, and name the right column
            return Sizes.at_most(self.points, self.source, options, terms=1)

    def _for(self, sizes: Sizes) -> Budget:
        allowance = self.allowance
        if sizes.n_points * self._share >= COMPILED_FROM:
            allowance.expect_kernel()
        limit, free, working = allowance.tightest(), allowance.free(), sizes.working(self._share)
        reserve = 2 * working + _MARGIN * limit.n_bytes  # other columns may need more than the sample
        kept = self._share * sizes.kept
        spilled = max(0.0, kept - max(0.0, free - reserve))
        folder, problem = self._place(sizes, spilled)
        if folder is None:
            spilled, problem = 0, problem or allowance.shortage(working + kept, "without a folder in limits.scratch")
        what = 'for method = "sv-aaa"' if sizes.whole else "even with a scratch file"
        peak = allowance.resident() + working + kept - spilled
        return Budget(sizes, allowance, reserve, peak, spilled, folder, allowance.shortage(working, what) or problem)

    def _place(self, sizes: Sizes, spilled: float) -> tuple[Path | None, str]:
        """Return the first scratch folder with room, or else the first and what is short."""
        claims, output = self._claims(sizes), Path(self.config.output["path"])
        tried = []
        for folder in scratch_folders(self.config.limits.get("scratch"), output):
            sharers = self.allowance.n_ranks if mount_of(folder).networked else self.allowance.node_ranks
            problem = shortage([*claims, Claim("limits.scratch", "scratch files", folder, sharers * spilled)])
            if not problem:
                return folder, ""
            tried.append((folder, problem))
        return tried[0] if tried else (None, shortage(claims))

    def _claims(self, sizes: Sizes) -> list[Claim]:
        """Other ranks count these too where they lie on a network, since a scratch file may share that disk."""
        n, config = self.source.n_columns, self.config
        claims = [Claim("output.path", "the result", Path(config.output["path"]).resolve().parent, n * sizes.result)]
        if "every" in config.checkpoint:
            folder = config.checkpoint_folder if config.checkpoint_folder.is_dir() else config.checkpoint_folder.parent
            claims.append(Claim("checkpoint.path", "checkpoints", folder, (n - self.restored) * sizes.checkpoint))
        seen = [claim for claim in claims if claim.folder.is_dir()]
        return [claim for claim in seen if self.team.rank == 0 or mount_of(claim.folder).networked]
