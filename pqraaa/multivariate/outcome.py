"""What each method hands back, before it is dressed as an approximant with a report."""

from dataclasses import dataclass

from pqraaa.core.report import StopReason
from pqraaa.multivariate.form import Form


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The fields mean what they do in `TensorReport`; `worst` is the grid index of `worst_point`."""

    form: Form
    error: float
    worst: tuple[int, ...]
    stop_reason: StopReason
    failed_axes: tuple[int, ...]
    history: list[float]
    doubts: tuple[float, ...]
    spurious_axes: tuple[int, ...]
    timings: dict[str, float]
    axis_errors: tuple[float, ...] = ()
    ranks: tuple[int, ...] = ()
