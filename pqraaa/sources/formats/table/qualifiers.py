"""The further words in the heading of a magnitude or a phase: those that change its meaning, and those that do not."""

import re

from pqraaa.sources.formats.table.headings import CAMEL_JOINT, Heading, is_unit, read_heading, spaced, words

_LOGARITHM = re.compile(r"(?<![^\W_])(?:log(?:_?(?:10|2|e))?|lg|ln)(?=[\W_]|[zyhfw]\b|freq|$)", re.IGNORECASE)
_SQUARE = re.compile(r"(?:(?<=[|)]) ?(?:\^2|\*\*2|\u00b2)|\bsquared)(?![\d.])", re.IGNORECASE)
LOSS = re.compile(r"\b(?:(?:return|insertion|transmission)?loss(?:es)?|attenuation|isolation|rejection)\b")
SHORT_LOSS = re.compile(r"\b(?:[irt]l|att|attn|atten|iso)\b")
_LAG = re.compile(r"\b(?:lag|delay)\b")
_NO_PART = re.compile(r"\b(?:v?swr|group delay|coherence)\b")
_POWER = re.compile(r"\b(?:power|psd|intensity|energy|(?:transmit|reflec|absorb)t?ance|percent)\b")
_POWER_UNIT = re.compile(r"%|.?W\b|.?(?:V|A|Pa|g)(?:\^2|\u00b2)")
_ARITHMETIC = re.compile(r"[*^%\u00b2\u00d7\u221a]|(?<![\w,])1 ?/|/ ?\d|\bx ?10|\de[-+]?\d")
_TRACE = re.compile(r"^trace ?\d+:", re.IGNORECASE)
_FORM = re.compile(
    r"\b(?:lag|lead|delay|shift|(?:un)?wrapped|neg(?:ative)?|minus|m?deg(?:rees?)?|m?rad(?:ians?)?"
    r"|gain|mag(?:nitude)?|abs|lin(?:ear)?|log(?:10)?|lg|ln|squared)\b",
    re.IGNORECASE,
)
_SYMBOL = re.compile(r"(?!(?:pi|\u03c0|np|sq)$)(?:[^\W\d]{0,2}|trc|s[cd]{2})\d*|[vi](?:in|out|pp|rms)")
_QUANTITY = re.compile(
    r"(?:imped|admitt|compli|recept|acceler|inert)[ae]n(?:ce|z)|voltage|current|pressure|sound|force|displacement"
    r"|velocity|acceleration|mobility|field|response|frequency|transfer|function|frf|ratio|signal|input|output|out"
    r"|reflection|transmission|coefficient|insertion|return|channel|trace|port|data|value|measured|total|rms|peak"
    r"|theta|phi|gamma|angle|phase|ohms?|volts?|spl"
)


def subject(heading: Heading) -> str:
    """Return the stem without the words for its form: S21 from "Trace 2: S21 phase lag"."""
    stem = re.sub(r"^\w+ ?\d+", "", heading.stem) if _TRACE.match(heading.name) else heading.stem
    stem = _FORM.sub("", CAMEL_JOINT.sub(" ", _SQUARE.sub("", stem)).replace("_", " "))
    stem = " ".join(re.sub(r"[|:]", " ", stem).split()).strip("- ")
    stem = stem[1:-1].strip() if re.fullmatch(r"\([^()]*\)", stem) else stem
    # The unit of log(|Z|/Ohm) stands inside the brackets.
    return read_heading(stem).name if logarithm(heading) else stem


def same_subject(size: Heading, phase: Heading) -> bool:
    """Return whether the two name no different things."""
    subjects = {words(LOSS.sub("", words(subject(heading)))) for heading in (size, phase)}
    return len(subjects - {"", "theta", "phi", "\u03b8", "\u03c6"}) < 2


def logarithm(heading: Heading) -> str:
    """Return "log", "log10", "ln" or the like, if the heading has it."""
    match = _LOGARITHM.search(heading.name)
    return match[0].lower().replace("_", "") if match else ""


def own_logarithm(heading: Heading, partner: Heading) -> str:
    """A word that both headings have is a name, as LG for a loop gain."""
    return "" if logarithm(heading) == logarithm(partner) else logarithm(heading)


def is_log_of_frequency(heading: Heading) -> bool:
    inner = words(_LOGARITHM.sub("", heading.name))
    return bool(logarithm(heading)) and Heading(inner, inner, heading.unit).is_spectral


def is_squared(size: Heading, phase: Heading) -> bool:
    return bool(_SQUARE.search(size.name)) and not _SQUARE.search(phase.name)


def is_lag(phase: Heading, size: Heading) -> bool:
    """A word that both headings have is a name, as that of a delay line."""
    return bool(_LAG.search(spaced(phase.name))) and not _LAG.search(spaced(size.name))


def is_no_part(heading: Heading) -> bool:
    """Return whether this is a real quantity that instruments write beside a response."""
    return bool(_NO_PART.search(spaced(heading.name)))


def may_be_power(size: Heading) -> bool:
    return bool(_POWER.search(spaced(size.name)) or _POWER_UNIT.match(size.unit))


def unknown_word(heading: Heading, partner: Heading) -> str:
    """Return arithmetic in the heading, or a word that is neither a symbol, nor a quantity, nor in both headings."""
    rest = subject(heading)
    if (match := _ARITHMETIC.search(rest)) and not _ARITHMETIC.search(subject(partner)):
        return rest[match.start() :]
    if (
        re.search(r"(?i:abs|mag|mod)2\b", heading.name) and "2" not in partner.name
    ):  # a square, or the second of several
        return "2"
    shared = spaced(partner.name).split()
    known = (_SYMBOL, _QUANTITY, LOSS, SHORT_LOSS)
    own = (word for word in words(rest).split() if word not in shared)
    odd_unit = "" if is_unit(heading.unit) else heading.unit
    return next((word for word in own if not any(pattern.fullmatch(word) for pattern in known)), odd_unit)
