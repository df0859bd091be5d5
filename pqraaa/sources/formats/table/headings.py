"""What the heading of a column says: a name, a unit, a sign, and perhaps that it is a magnitude or a phase."""

import re
from dataclasses import dataclass
from enum import Enum

LONGEST = 200
_BASE = r"(?:Hz|s|m|g|V|A|W|F|H|S|T|N|J|K|C|Pa|eV|[Oo]hms?|[\u03a9\u2126]|rad|mol|bar)"
_POWER = r"(?:\^?-[123]|\^[123]|(?<=m)[23]|[\u00b2\u00b3])?"
_FACTOR = rf"(?:[TGMkcmu\u00b5\u03bcnpf]?{_BASE}{_POWER})"
_DEGREES = r"(?i:deg(?:rees?)?\.?|grad|\u0433\u0440\u0430\u0434\.?|[\u00b0\u00ba\ufffd])"
_RADIANS = r"(?i:rad(?:ians?)?)"
_SMALL_ANGLE = r"[mu\u00b5\u03bc](?:rad|deg)"
_DECIBELS = r"(?i:db ?(?:m|v|i|a|fs|spl|[u\u00b5]v|ohm|\u03a9)?)"
_FREQUENCIES = r"(?i:[kmgt]?hz|hertz|rad[/_]s(?:ec)?)"
# These are units wherever they stand. Others, such as s and V, may be the argument of a function.
_SURE_UNIT = rf"{_DEGREES}|{_RADIANS}|{_SMALL_ANGLE}|{_DECIBELS}|{_FREQUENCIES}|(?i:[km]?ohms?|secs?|seconds)"
_UNIT = re.compile(rf"{_SURE_UNIT}|(?:1/)?{_FACTOR}(?:[-*./\u00b7 ]{_FACTOR})*|%|\u00b0[CF]|a\.u\.")
_BRACKETED = re.compile(r"(.*?)(\s*)(?:\(([^()]*)\)|\[([^\[\]]*)\])")
# In Time(s) the letter is a unit; in H(s) and Real(V) it is not.
_FUNCTION = re.compile(r"-?(?:.{1,3}|real|imag|phase|angle)", re.IGNORECASE)
_TRAILING_UNIT = re.compile(rf"(.+?)(?:,\s*|\s+in\s+|[\s_]+)({_SURE_UNIT})")
_LETTERS = re.compile(r"[^\W_]+")
CAMEL_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_MINUS = re.compile(r"[-\u2212\u2013]\s*(?:1\s*\*\s*)?(?=[^\d\s.=-])")


def _word(choices: str) -> re.Pattern[str]:
    """Match a word, also where it is glued to a symbol as in Zmod, magS21 and vdb(out)."""
    before = r"(?:(?<![^\W\d_])|(?<=^[ZYHvi])|(?<=[a-z])(?=[A-Z]))"
    return re.compile(rf"{before}(?i:{choices})(?:(?![^\W\d_])|(?<=[a-zB])(?=[A-Z]))")


# In Spanish, Portuguese, Italian, French, German, Russian, Chinese and Japanese.
_OTHER_PHASE = r"fase|[a\u00e1\u00e2]ngulo|angolo|(?:phasen)?winkel|\u0444\u0430\u0437\u0430|\u76f8\u4f4d|\u4f4d\u76f8"
_OTHER_SIZE = r"m[o\u00f3]dul[oe]|amplitud|ampiezza|\u043c\u043e\u0434\u0443\u043b\u044c|\u5e45\u503c|\u632f\u5e45"
_PHASE = _word(r"c?ang(?:le)?(?:_(?:deg|rad))?|(?:unwrapped )?phase(?: in \w+)?|phz|phs|c?ph|pha|arg|(?<=^[vi])p(?=\()")
_LEVEL = _word(r"(?:in )?db(?:10|20)?|log ?mag(?:nitude)?|spl")
_SIZE = _word(r"(?:lin ?)?mag(?:n|nitude)?|abs(?:,linear)?|mod(?:ulus)?|ampl(?:itude)?|amp|betrag|gain|level")
_LOOSE_SIZE = re.compile(r"amp|gain|level", re.IGNORECASE)
_SPICE_SIZE = re.compile(r"(?<=^[vi])m(?=\()", re.IGNORECASE)
_FREQUENCY = re.compile(r"(angular |ang )?(freq\w*|fr[e\u00e9][qc]uen\w*|omega|\u03c9)")
_SPECTRAL = re.compile(r"([sfwk]|freq\w*|omega|kappa|lambda|wave\w*|energy)( .*)?")
_OTHER_POINTS = re.compile(r"([zxt]|points?|time)( .*)?")


class Part(Enum):
    """The parts of a complex number in polar form. Real and imaginary parts are known by their partners only."""

    MAGNITUDE = "magnitude"
    DECIBELS = "dB"
    PHASE = "phase"


_SPELLINGS = {_PHASE: Part.PHASE, _LEVEL: Part.DECIBELS, _SIZE: Part.MAGNITUDE, _SPICE_SIZE: Part.MAGNITUDE}
_SPELLINGS |= {_word(_OTHER_PHASE): Part.PHASE, _word(_OTHER_SIZE): Part.MAGNITUDE}


@dataclass(frozen=True)
class Heading:
    """A column's heading, taken apart. "-Phase(Z)/deg" has the name "Phase(Z)", the stem "Z" and the sign -1."""

    text: str = ""
    name: str = ""
    unit: str = ""
    sign: int = 1
    part: Part | None = None
    stem: str = ""

    @property
    def signed_name(self) -> str:
        return self.name if self.sign > 0 else f"-{self.name}"

    @property
    def is_frequency(self) -> bool:
        """Not all that is in Hz is the frequency: a line width is too."""
        return bool(_FREQUENCY.fullmatch(words(self.name)) or (len(self.name) < 3 and self._is_in_hertz))

    @property
    def is_spectral(self) -> bool:
        """Whether this is the frequency, or stands for it as a wavenumber does."""
        return self.is_frequency or self._is_in_hertz or bool(_SPECTRAL.fullmatch(words(self.name)))

    @property
    def may_be_points(self) -> bool:
        return self.is_spectral or bool(_OTHER_POINTS.fullmatch(words(self.name)))

    @property
    def is_surely_polar(self) -> bool:
        """An amplitude or a gain may be complex itself."""
        return self.part is not None and (self.part is not Part.MAGNITUDE or not _LOOSE_SIZE.search(self.name))

    @property
    def _is_in_hertz(self) -> bool:
        return bool(self.unit and re.fullmatch(_FREQUENCIES, self.unit))

    @property
    def angle_unit(self) -> str:
        """Degrees or radians, as "deg" or "rad" with any prefix, where the heading says so."""
        said = [self.unit, *spaced(self.name).split()]
        units = (("deg", _DEGREES), ("rad", _RADIANS), ("", _SMALL_ANGLE))
        return next((unit or text for text in said for unit, pattern in units if re.fullmatch(pattern, text)), "")


def read_heading(text: str, unit: str = "") -> Heading:
    """Take a heading apart. `unit` is what a row of units has below it."""
    if not text:
        return Heading(unit=unit)
    if len(text) > LONGEST:
        return Heading(text, text[:LONGEST])
    if re.fullmatch(rf"[(\[]?(?:{_DEGREES}|{_RADIANS})[)\]]?", text):
        return Heading(text, text, text.strip("()[]"), part=Part.PHASE)
    name, own_unit = _name_and_unit(text.translate(_WIDE_BRACKETS).strip())
    unit = (own_unit or unit).replace("\ufffd", "\u00b0")
    minus = _MINUS.match(name)
    name = name[minus.end() :] if minus else name
    return Heading(text, name, unit, -1 if minus else 1, *_part_and_stem(name, unit))


def words(text: str) -> str:
    """Return the letters and digits in lower case, so that spellings of one name compare equal."""
    return " ".join(_LETTERS.findall(text.lower())) if text else ""


def spaced(text: str) -> str:
    """Return `words`, with those of "phaseLagDeg" set apart too."""
    return words(CAMEL_JOINT.sub(" ", text))


def is_unit(text: str) -> bool:
    return len(text) <= LONGEST and bool(_UNIT.fullmatch(text))


def without(name: str, start: int, stop: int) -> str:
    """Cut a word out of a name, with the brackets and joints that it leaves: S11 from Re(S11) and S11 [Real]."""
    before, after = name[:start].rstrip(" _.:/-"), name[stop:].lstrip(" _.:-" + "," * (not start))
    after = re.sub(r"^(?i:part\b|teil\b)(?: of\b)?\s*", "", after)
    if before.endswith(("(", "[")) and after.startswith((")", "]")):
        before, after = before[:-1].rstrip(), after[1:].lstrip()
    if not before and re.fullmatch(r"\(.*\)|\[.*\]|\{.*\}", after):
        after = after[1:-1]
    joint = " " if before and after[:1].isalnum() else ""
    return " ".join(f"{before}{joint}{after}".split())


def _name_and_unit(text: str) -> tuple[str, str]:
    if match := _BRACKETED.fullmatch(text):
        name, gap, unit = match[1], match[2], (match[3] or match[4] or "").strip()
        is_argument = match[3] and not gap and _FUNCTION.fullmatch(name) and len(unit) == 1
        if name and (not unit or (is_unit(unit) and not is_argument)):
            return name, unit
    for slash in re.finditer("/", text):
        if slash.start() and is_unit(unit := text[slash.end() :].strip()):
            if unit == "s" and (match := _TRAILING_UNIT.fullmatch(text)):
                break
            return text[: slash.start()].strip(), unit
    match = _TRAILING_UNIT.fullmatch(text)
    return (match[1], match[2].replace("_", "/")) if match else (text, "")


def _part_and_stem(name: str, unit: str) -> tuple[Part | None, str]:
    part, stem = None, name
    if bars := re.fullmatch(r"(20 ?\*? ?(?:log(?:_?10)?|lg) ?\(?)?\|(.+)\|\)?", name):
        part, stem = Part.DECIBELS if bars[1] else Part.MAGNITUDE, bars[2]
    elif re.search(r"\|.+\|", name):
        part = Part.MAGNITUDE
    for pattern, meaning in _SPELLINGS.items():
        if match := pattern.search(stem):
            part, stem = part or meaning, without(stem, *match.span())
    if re.fullmatch(f"{_DEGREES}|{_RADIANS}|{_SMALL_ANGLE}", unit):
        part = Part.PHASE
    elif re.fullmatch(_DECIBELS, unit):
        part = Part.DECIBELS
    return part, stem
