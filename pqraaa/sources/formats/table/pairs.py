"""Which two columns make one complex number, by their headings."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pqraaa.sources.formats.table.headings import Heading, Part, without, words
from pqraaa.sources.formats.table.qualifiers import same_subject, subject
from pqraaa.sources.formats.table.units import unit_ratio

# How a real part is spelt, and then its imaginary part. These can mean nothing else, and are joined unasked.
_SURE = (("real", ("imag", "imaginary", "im")), ("re", ("im", "imag")), (r"(?<=[\W_])r(?![^\W_])", ("i",)))
# These are left to `pairs`: y' and y'' may be derivatives.
_LIKELY = (("real", ("img", "imagin\u00e4r")), ("re", ("img",)), (r"(?<!')'(?!')", ("''",)), (r"(?<=\w)r\b", ("i",)))
_SPELLINGS = [
    (re.compile(real, re.IGNORECASE), imaginary, group is _SURE)
    for group in (_SURE, _LIKELY)
    for real, imaginary in group
]
_PRIMES = str.maketrans({"\u2032": "'", "\u2019": "'", "\u00b4": "'", "\u2033": "''", "\u201d": "''", '"': "''"})
_NEGATED = re.compile(r"(?<![^\W_])(?i:neg(?:ative|ated)?|minus)(?![a-z])|(?<=\()[-\u2212](?=[A-Za-z])")


@dataclass(frozen=True)
class Pair:
    """The columns with the real and imaginary part of `name`, or with its magnitude and phase."""

    first: int
    second: int
    name: str = ""
    is_polar: bool = False
    is_sure: bool = False


def named_pairs(headings: Sequence[Heading]) -> list[Pair]:
    """Return the pairs that the headings make out. Where a quantity is given both ways, only its parts are one."""
    if not any(heading.text for heading in headings):
        return []
    pairs = _cartesian(headings, [_plain(heading.name) for heading in headings], set())
    if any(_NEGATED.search(heading.name) for heading in headings):
        names = [_NEGATED.sub("", _plain(heading.name)).strip("_ ") for heading in headings]
        pairs += _cartesian(headings, names, members(pairs))
    known = {words(pair.name) for pair in pairs}
    pairs += [pair for pair in _polar(headings, members(pairs)) if not (known and words(pair.name) in {*known, ""})]
    return sorted(pairs + list(_twins(headings, members(pairs))), key=lambda pair: pair.first)


def members(pairs: Sequence[Pair]) -> set[int]:
    """Return the columns that are in a pair."""
    return {k for pair in pairs for k in (pair.first, pair.second)}


def sign_of(heading: Heading, partner: Heading) -> int:
    """Return -1 for "-Im(Z)" and "Zimag_neg", but not for a "V_neg" that both parts have in their names."""
    return -1 if _NEGATED.search(heading.name) and not _NEGATED.search(partner.name) else heading.sign


def _plain(name: str) -> str:
    """Spell primes one way, and drop the letters that ZView adds: Z'(a), Z''(b)."""
    return re.sub(r"(?<=') ?\([ab]\)$", "", name.translate(_PRIMES))


def _key(name: str) -> str:
    return words(name.replace("'", " prime "))


def _cartesian(headings: Sequence[Heading], names: list[str], taken: set[int]) -> list[Pair]:
    free: dict[str, deque[int]] = {}
    for k, name in enumerate(names):
        if k not in taken:
            free.setdefault(_key(name), deque()).append(k)
    pairs = []
    for k, name in enumerate(names):
        for partner, stem, is_sure in () if k in taken else _partners(name):
            waiting = free.get(_key(partner))
            if waiting and waiting[0] not in taken and units_agree(headings[k], headings[waiting[0]]):
                pairs.append(Pair(k, waiting.popleft(), stem, is_sure=is_sure))
                taken |= {k, pairs[-1].second}
                break
    return pairs


def units_agree(one: Heading, other: Heading) -> bool:
    """Return whether two headings have the same unit but for a prefix, as far as they have any."""
    return unit_ratio(one.unit, other.unit) is not None


def _partners(name: str) -> Iterator[tuple[str, str, bool]]:
    """Yield each name that the imaginary part may have, with the name of the whole."""
    for real, spellings, is_sure in _SPELLINGS:
        for match in real.finditer(name):
            stem = without(name, *match.span())
            for imaginary in spellings:
                yield name[: match.start()] + imaginary + name[match.end() :], stem, is_sure


def _polar(headings: Sequence[Heading], taken: set[int]) -> Iterator[Pair]:
    """A phase belongs to a magnitude of its name: to the one on its left, if that will do."""
    sizes: dict[str, deque[int]] = {}
    for k, heading in enumerate(headings):
        if heading.part in (Part.MAGNITUDE, Part.DECIBELS):
            sizes.setdefault(words(heading.stem), deque()).append(k)
    for k, phase in enumerate(headings):
        is_direction = k == 0 and not re.match(r"(?i:ph[az])|.*\(", phase.name)  # as of a radiation pattern
        if phase.part is not Part.PHASE or k in taken or is_direction:
            continue
        waiting = sizes.get(words(phase.stem), deque())
        while waiting and waiting[0] in taken:
            waiting.popleft()
        beside = [k - 1] if k and k - 1 not in taken and _may_be_size(headings[k - 1], phase, k - 1) else []
        named = [j for j in beside if headings[j].part and words(headings[j].stem) == words(phase.stem)]
        if found := named or ([waiting[0]] if waiting else [] if _is_grouped(headings, k, taken) else beside):
            taken |= {found[0], k}
            size = headings[found[0]]
            name = size.stem if words(size.stem) == words(phase.stem) else subject(size) or subject(phase)
            yield Pair(found[0], k, name, is_polar=True)


def _is_grouped(headings: Sequence[Heading], k: int, taken: set[int]) -> bool:
    """Where several phases follow several magnitudes, the neighbour is not the partner."""
    is_behind_sizes = k > 1 and k - 2 not in taken and headings[k - 2].part in (Part.MAGNITUDE, Part.DECIBELS)
    return is_behind_sizes and any(heading.part is Part.PHASE for heading in headings[k + 1 : k + 2])


def _may_be_size(heading: Heading, phase: Heading, position: int) -> bool:
    """An impedance analyser heads the magnitude just "Z"."""
    is_points = heading.is_frequency or (heading.part is None and position == 0)
    return heading.part is not Part.PHASE and not is_points and same_subject(heading, phase)


def _twins(headings: Sequence[Heading], taken: set[int]) -> Iterator[Pair]:
    """ngspice writes a vector's name above both of its parts."""
    texts = ["", *(heading.text for heading in headings), "", ""]
    for k, heading in enumerate(headings):
        is_twice = texts[k] != heading.text == texts[k + 2] != texts[k + 3]
        if heading.text and is_twice and heading.part is None and not taken & {k, k + 1}:
            yield Pair(k, k + 1, heading.name)
