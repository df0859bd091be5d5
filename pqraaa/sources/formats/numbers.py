"""Real and complex numbers as programs and spreadsheets write them."""

import cmath
import math
import re

LONGEST_NUMBER = 300
_UNSIGNED = r"(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_SIGNED = rf"[-+]?{_UNSIGNED}"
_UNIT = r"\s*\*?\s*(?:im|i|j)"
_REAL = re.compile(_SIGNED)
_IMAGINARY = re.compile(rf"({_SIGNED}){_UNIT}")
_SUM = re.compile(rf"({_SIGNED})?\s*([-+]?)\s*(?:({_SIGNED}){_UNIT}|[ij]\s*\*?\s*({_UNSIGNED})?)")
_PAIR = re.compile(rf"\(\s*({_SIGNED})\s*,\s*({_SIGNED})\s*\)")
# Without brackets, only the full form that circuit simulators write is safe from decimal commas.
SPICE_PAIR = r"([-+]?\d\.\d++e[-+]\d++), ?([-+]?\d\.\d++e[-+]\d++)"
_SPICE_PAIR = re.compile(SPICE_PAIR)
_POLAR = re.compile(rf"({_SIGNED}) *(db)? *[,\u2220<@] *({_SIGNED}) *(?:[\u00b0\u00ba\ufffd]|deg)")
# Fortran writes D for E, and drops the letter before an exponent of three digits. Mathematica writes *^.
_EXPONENT = re.compile(r"(?<=[\d.])(?:d|\*\^)(?=[-+]?\d)|(?<=\d{3})(?=[-+][123]\d\d$)")


def parse_number(text: str) -> complex | None:
    """Return the value of a field, as a float unless it is written as complex; None if it is no number.

    Complex numbers are `a+bj`, `a+bi`, `a+b*I`, `a+bim` or `a+jb`, bare or in brackets, or `(a,b)`.
    A magnitude, perhaps in dB, and an angle in degrees are `(-3dB,45°)` as in LTspice, or `0.7∠45°`.
    """
    if "_" in text or len(text) > LONGEST_NUMBER:
        return None
    try:
        return float(text)
    except ValueError:
        text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if "." in text or "d" in text or "^" in text:
        text = _EXPONENT.sub("e", text)
    if _REAL.fullmatch(text):
        return float(text)
    if match := _PAIR.fullmatch(text) or _SPICE_PAIR.fullmatch(text):
        return complex(float(match[1]), float(match[2]))
    # Brackets around a real number are refused: to a spreadsheet they mean that it is negative.
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if match := _POLAR.fullmatch(text):
        return _from_polar(float(match[1]), bool(match[2]), float(match[3]))
    if match := _IMAGINARY.fullmatch(text):
        return complex(0.0, float(match[1]))
    if (match := _SUM.fullmatch(text)) and match[2]:
        imag = float(match[3] or match[4] or 1)
        return complex(float(match[1] or 0), -imag if match[2] == "-" else imag)
    return None


def _from_polar(size: float, in_decibels: bool, degrees: float) -> complex | None:
    try:
        return cmath.rect(10 ** (size / 20) if in_decibels else size, math.radians(degrees))
    except (OverflowError, ValueError):
        return None
