"""Units that differ by a prefix."""

import re

PREFIXES = {"": 1.0, "T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "c": 1e-2, "m": 1e-3}
PREFIXES |= {"u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_OHM = re.compile(r"(?i:ohms?)|[\u03a9\u2126]")
# A power would apply to the prefix too.
_PREFIXED = re.compile(rf"([{''.join(PREFIXES)}]?)((?:Ohm|Hz|Pa|[smgVAWFHSTNJ])(?:[ */.\u00b7].*)?)")


def unit_ratio(unit: str, target: str) -> float | None:
    """Return the factor that takes numbers in `unit` to `target`: 1 if either is missing, None if there is none."""
    unit, target = _OHM.sub("Ohm", unit), _OHM.sub("Ohm", target)
    one, other = _PREFIXED.fullmatch(unit), _PREFIXED.fullmatch(target)
    if one and other and one[2] == other[2]:
        return PREFIXES[one[1]] / PREFIXES[other[1]]
    return 1.0 if not unit or not target or unit.lower() == target.lower() else None
