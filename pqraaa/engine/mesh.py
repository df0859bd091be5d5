"""A grid that gains points inside its stretches, and the places between its points where a fit is tested."""

from dataclasses import dataclass, replace

import numpy as np

from pqraaa.core.domain import Circle, Domain, find_domain
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

# Irrational, so that probes neither fall in step with a wave nor hit a round number that the grid's maker avoided.
_FRACTIONS = {2: (0.31830989, 0.69314718), 4: (0.11803399, 0.31830989, 0.69314718, 0.89442719)}
_FROM_END = np.array([0.00711325, 0.03183099, 0.11803399])
_AROUND_POLE = np.arange(-2, 3) + 0.11803399
_ROUNDINGS = 16  # between the closest two points
_ASIDE = 16  # times that, from a pole: the source is finite there, yet no fit matches it by chance
_LADDER = 1 / 16  # of a stretch: a pole nearer than this is also looked at from that far


def beside_poles(points: Array, poles: Array, within: float = 1e-10) -> Array:
    """Return a mask of the points that all but lie on a pole. A source that is not finite there is singular."""
    return np.asarray((np.abs(points[:, None] - poles) <= within * np.abs(poles)).any(axis=1))


@dataclass(frozen=True, eq=False)
class Probes:
    """Distinct points, each inside the stretch numbered `owner`, at that `fraction` of it."""

    points: Array
    owner: Array
    fraction: Array

    def __getitem__(self, index: Array) -> "Probes":
        return Probes(self.points[index], self.owner[index], self.fraction[index])


@dataclass(frozen=True, eq=False)
class Mesh:
    """The domain is found once, from the user's points: clusters added later would make gaps of what lies between.

    Attributes
    ----------
    points : the user's, and then those added, without the `omitted` ones
    """

    points: Array
    omitted: Array
    domain: Domain

    @classmethod
    def of(cls, z: Array) -> "Mesh":
        return cls(z, z[:0], find_domain(z, z[:0]))

    def probes(self, poles: Array, count: int) -> Probes:
        """Return `count` points in every stretch, and more where a pole lets the fit vary within one."""
        floor = self._floor()
        owners = [np.repeat(np.arange(len(floor)), count)]
        fractions = [np.tile(_FRACTIONS[count], len(floor))]
        # A kink just inside an end moves one sample only, which a pole outside the domain explains as well.
        ends, counts = np.unique(self.domain.stretches, return_counts=True)
        outer, side = np.nonzero(np.isin(self.domain.stretches, ends[counts == 1]))
        owners.append(np.repeat(outer, len(_FROM_END)))
        fractions.append(np.abs(side[:, None] - _FROM_END).ravel())
        for pole in poles:
            place = self._place(pole)
            foot = place.real.clip(0, 1)
            distance = np.abs(place - foot)
            near = np.flatnonzero(distance < 0.5)
            # Not on the pole itself, where the source may be infinite.
            apart = np.where(distance[near] > floor[near], distance[near], _LADDER)
            for reach in (apart, np.maximum(apart, _LADDER)):
                # On a lattice, so that neighbouring poles share their probes.
                step = 2.0 ** np.floor(np.log2(reach))[:, None] / 2
                fractions.append(((np.round(foot[near, None] / step) + _AROUND_POLE) * step).ravel())
                owners.append(np.repeat(near, len(_AROUND_POLE)))
        owner, fraction = np.concatenate(owners), np.concatenate(fractions)
        probes = Probes(self.domain.along(self.domain.stretches[owner], fraction), owner, fraction)
        probes = probes[(fraction > 0) & (fraction < 1) & ~np.isin(probes.points, self.points)]
        return probes[np.unique(probes.points, return_index=True)[1]]

    def crossed(self, poles: Array) -> tuple[Array, Array]:
        """Return a point next to each pole that lies on the domain, as far as rounding can tell, and its stretch."""
        floor, owner, fraction = self._floor(), [], []
        for pole in poles:
            place = self._place(pole)
            for stretch in np.flatnonzero((np.abs(place.imag) <= floor) & (np.abs(place.real - 0.5) < 0.5)):
                owner.append(stretch)
                foot = place.real[stretch]
                fraction.append(foot + np.copysign(min(0.25, _ASIDE * floor[stretch]), 0.5 - foot))
        index = np.array(owner, int)
        return self.domain.along(self.domain.stretches[index], np.array(fraction)), index

    def near(self, poles: Array, lengths: float) -> Array:
        """Return a mask of the stretches whose middle is within so many of their own lengths of a pole."""
        mask = np.zeros(len(self.domain.stretches), bool)
        for pole in poles:
            mask |= np.abs(self._place(pole) - 0.5) <= lengths
        return mask

    def with_points(self, probes: Probes) -> "Mesh":
        """Split the stretches at these probes, except where rounding would blur the parts."""
        floor, stretches = self._floor(), self.domain.stretches
        parts, added, split = [], [], np.unique(probes.owner)
        for owner in split:
            inside = probes[probes.owner == owner]
            ends, last = [stretches[owner, 0]], 0.0
            for index in np.argsort(inside.fraction):
                if last + floor[owner] <= inside.fraction[index] <= 1 - floor[owner]:
                    ends.append(inside.points[index])
                    last = inside.fraction[index]
            added += ends[1:]
            parts.append(np.column_stack([ends, [*ends[1:], stretches[owner, 1]]]))
        points = np.concatenate([self.points, np.setdiff1d(np.array(added, self.points.dtype), self.points)])
        return self.changed(points, self.omitted, np.vstack([np.delete(stretches, split, axis=0), *parts]))

    def without(self, points: Array, probes: Probes | None = None) -> "Mesh":
        """Omit sample points or probes, and with them the stretches that they end or lie in."""
        holes = np.asarray(np.isin(self.domain.stretches, points).any(axis=1))
        if probes is not None:
            holes[probes.owner[np.isin(probes.points, points)]] = True
        kept = self.points[~np.isin(self.points, points)]
        return self.changed(kept, np.concatenate([self.omitted, points]), self.domain.stretches[~holes])

    def changed(self, points: Array, omitted: Array, stretches: Array) -> "Mesh":
        return Mesh(points, omitted, replace(self.domain, stretches=stretches))

    def _floor(self) -> Array:
        """The least fraction of each stretch that double precision resolves."""
        stretches, curve = self.domain.stretches, self.domain.curve
        size = np.abs(stretches).max(axis=1)
        if isinstance(curve, Circle):
            size = size + np.abs(stretches[:, 0] - curve.center)
        return np.asarray(_ROUNDINGS * EPS * size / np.abs(stretches[:, 1] - stretches[:, 0]))

    def _place(self, pole: complex) -> Array:
        """The pole in each stretch's own coordinate, in which that runs from 0 to 1."""
        (start, end), curve = self.domain.stretches.T, self.domain.curve
        with np.errstate(all="ignore"):
            if not isinstance(curve, Circle):
                return np.asarray((pole - start) / (end - start))
            spoke = start - curve.center
            angle = np.angle((end - curve.center) / spoke) % (2 * np.pi)
            return np.asarray(0.5 + np.log((pole - curve.center) / (spoke * np.exp(0.5j * angle))) / (1j * angle))
