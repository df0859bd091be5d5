"""Groups of ranks that each call the user's solver."""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pqraaa.adaptive.solve import Part, Request, Solve, as_part
from pqraaa.errors import InputError, SolveError
from pqraaa.parallel.team import Stopped, Team


@dataclass(frozen=True)
class Round:
    """What came of some requests. Only `parts` differs between ranks, and only a rank that failed knows the cause.

    Attributes
    ----------
    notes : on solves that failed, and succeeded beside their point
    failure : of the first that failed there too
    """

    solves: list[Solve]
    parts: list[Part]
    notes: list[str]
    failure: SolveError | None


@dataclass(frozen=True)
class Solver:
    """A `solve` that takes one point at a time, with the number of ranks that it wants."""

    solve: Callable[..., Any]
    ranks_per_solve: int = 1


class _Halted(Exception):
    """`Stopped` as a failure, so that a group gives up on ranks that wait inside the solver for the one that left."""


class Crew:
    """`count` groups. A group of several ranks calls `solve(z, comm)`, and a lone rank `solve(z)`.

    Attributes
    ----------
    seconds : that the last round took
    """

    def __init__(self, team: Team, group: Team, solve: Callable[[complex], Any]) -> None:
        self.count, self.group = team.size // group.size, group
        self._team, self._solve = team, solve
        self.seconds = 0.0

    def run(self, requests: Sequence[Request], like: Solve | None, keep: Callable[[Part], None] | None = None) -> Round:
        """Solve up to `count` points at once, `like` an earlier one, and `keep` each as it comes. Collective."""
        number, part, note, failure = self._team.rank // self.group.size, None, "", None
        began = time.monotonic()
        # A failure is no exception here, or the solves under way in other groups would be given up.
        with self._team.together():
            if number < len(requests):
                try:
                    part, note = self._with_retry(requests[number])
                    require_like(part.solve, like, self._log(part.solve.request.z))
                except SolveError as error:
                    part, failure = None, error
                if part and keep:
                    keep(part)
        self.seconds = time.monotonic() - began
        reports = self._team.gather_all((part and part.solve, note, failure and str(failure)))[:: self.group.size]
        solves, message = [solve for solve, _, _ in reports if solve], next((m for _, _, m in reports if m), None)
        for solve in solves:
            require_like(solve, solves[0], self._log(solve.request.z))
        notes = [note for _, note, _ in reports if note]
        return Round(solves, [part] if part else [], notes, failure or (SolveError(message) if message else None))

    def _with_retry(self, request: Request) -> tuple[Part, str]:
        try:
            return self._attempt(request), ""
        except SolveError as first:
            if request.beside is None:
                raise
            try:
                part = self._attempt(replace(request, z=request.beside, beside=None))
            except SolveError as second:
                raise SolveError(f"{first}; so did its retry at z = {request.beside:.12g}") from second.__cause__
            return part, f"{first}; it was replaced by one at z = {request.beside:.12g}"

    def _attempt(self, request: Request) -> Part:
        try:
            with self.group.together():
                try:
                    result = self._solve(request.z)
                except Stopped:
                    raise _Halted from None
            return as_part(request, result, self.group)
        except _Halted:
            raise Stopped from None
        except Exception as error:
            cause = str(error) if isinstance(error, InputError | SolveError) else f"{type(error).__name__}: {error}"
            raise SolveError(f"the solve at z = {request.z:.12g} failed: {cause}{self._log(request.z)}") from error

    def _log(self, z: complex) -> str:
        return f" (its log is {self._solve.log(z)})" if hasattr(self._solve, "log") else ""


def require_like(solve: Solve, like: Solve | None, remark: str = "") -> None:
    if like and solve.form != like.form:
        raise SolveError(
            f"the solve at z = {solve.request.z:.12g} gave {solve.form}{remark}, "
            f"but that at z = {like.request.z:.12g} gave {like.form}"
        )


@contextmanager
def assembled(team: Team, solve: Callable[..., Any], ranks_per_solve: int) -> Iterator[Crew]:
    """Split the team into groups of neighbouring ranks. Collective."""
    if team.size % ranks_per_solve:
        raise InputError(f"ranks_per_solve must divide the {team.size} rank(s) that there are, got {ranks_per_solve}")
    if ranks_per_solve == 1:
        yield Crew(team, Team(), solve)
        return
    # The solver has a communicator of its own, so that ours works whichever call its ranks are stuck in.
    ours, theirs = (team.comm.Split(team.rank // ranks_per_solve, team.rank) for _ in range(2))
    group = Team(ours)

    def give_up(error: BaseException) -> None:
        if isinstance(error, _Halted):
            print("pqraaa: stopped inside a solve; run again with --resume", file=sys.stderr, flush=True)
            team.abort(os.EX_TEMPFAIL)
        print(f"pqraaa: a solve failed on rank {team.rank}, and its other ranks do not return", file=sys.stderr)
        traceback.print_exception(error)
        team.abort(1)

    group.give_up = give_up
    try:
        yield Crew(team, group, lambda z: solve(z, theirs))
    finally:
        ours.Free()
        theirs.Free()
