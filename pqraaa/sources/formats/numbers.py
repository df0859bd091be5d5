"""Real and complex numbers as programs and spreadsheets write them."""

import re

_LONGEST = 300
_UNSIGNED = r"(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_SIGNED = rf"[-+]?{_UNSIGNED}"
_UNIT = r"\s*\*?\s*(?:im|i|j)"
_REAL = re.compile(_SIGNED)
_IMAGINARY = re.compile(rf"({_SIGNED}){_UNIT}")
_SUM = re.compile(rf"({_SIGNED})?\s*([-+]?)\s*(?:({_SIGNED}){_UNIT}|[ij]\s*\*?\s*({_UNSIGNED})?)")
_PAIR = re.compile(rf"\(\s*({_SIGNED})\s*,\s*({_SIGNED})\s*\)")
# Fortran writes D for E, and drops the letter before an exponent of three digits. Mathematica writes *^.
_EXPONENT = re.compile(r"(?<=[\d.])(?:d|\*\^)(?=[-+]?\d)|(?<=\d{3})(?=[-+][123]\d\d$)")


def parse_number(text: str) -> complex | None:
    """Return the value of a field, as a float unless it is written as complex; None if it is no number.

    Complex numbers are `a+bj`, `a+bi`, `a+b*I`, `a+bim` or `a+jb`, bare or in brackets, or `(a,b)`.
    """
    if "_" in text or len(text) > _LONGEST:
        return None
    try:
        return float(text)
    except ValueError:
        text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if "." in text or "d" in text or "^" in text:
        text = _EXPONENT.sub("e", text)
    if _REAL.fullmatch(text):
        return float(text)
    if match := _PAIR.fullmatch(text):
        return complex(float(match[1]), float(match[2]))
    # Brackets around a real number are refused: to a spreadsheet they mean that it is negative.
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if match := _IMAGINARY.fullmatch(text):
        return complex(0.0, float(match[1]))
    if (match := _SUM.fullmatch(text)) and match[2]:
        imag = float(match[3] or match[4] or 1)
        return complex(float(match[1] or 0), -imag if match[2] == "-" else imag)
    return None
