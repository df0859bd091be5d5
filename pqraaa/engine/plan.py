"""Where a refinement stands, in a form that a checkpoint can hold."""

from dataclasses import dataclass, field

import numpy as np

from pqraaa.core.report import StopReason
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.mesh import Mesh
from pqraaa.engine.slab import Journal


@dataclass(frozen=True, eq=False)
class Plan:
    """What a round works on.

    Attributes
    ----------
    scouts : the columns that refine the grid
    largest : max |F| over all columns, as far as it is known
    scouted : whether the scouts have done so in this round
    failure, witnesses : if they gave up, why, and the points that show it, the worst first
    """

    mesh: Mesh
    scouts: Array
    round: int = 1
    largest: float = TINY
    scouted: bool = False
    failure: StopReason | None = None
    witnesses: Array = field(default_factory=lambda: np.empty(0))

    def save(self, journal: Journal) -> None:
        mesh = {"points": self.mesh.points, "omitted": self.mesh.omitted, "stretches": self.mesh.domain.stretches}
        rest = {name: value for name, value in vars(self).items() if name != "mesh" and value is not None}
        journal.save_plan(2 * self.round + self.scouted, mesh | rest)

    def resumed(self, journal: Journal) -> "Plan":
        """Return the stored plan: rounding may lead a second run to other points than its columns were stored at."""
        stored = journal.restore_plan()
        if not stored or not np.isin(self.mesh.points, np.concatenate([stored["points"], stored["omitted"]])).all():
            return self
        return Plan(
            self.mesh.changed(stored["points"], stored["omitted"], stored["stretches"]),
            stored["scouts"],
            int(stored["round"]),
            float(stored["largest"]),
            bool(stored["scouted"]),
            StopReason(str(stored["failure"])) if "failure" in stored else None,
            stored["witnesses"],
        )
