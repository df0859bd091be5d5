"""Touchstone files, through scikit-rf.

Its parser trusts the file: a short or misplaced row shifts all later numbers, and a frequency that falls
ends a two-port's data. So the lines are checked and tidied here before it reads them.
"""

import re
from io import StringIO
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.sources.formats.numbers import parse_number
from pqraaa.sources.formats.stored import reading
from pqraaa.sources.text import read_text, text_suffix

# The choices on the option line, in the order that scikit-rf expects, each with its default first.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_PASSED_ON = (
    "version",
    "number of ports",
    "two-port data order",
    "matrix format",
    "reference",
    "mixed-mode order",
)
_NOISE_FIELDS = 5


def read_touchstone(path: Path) -> tuple[Array, Array, Labels]:
    """Return the points s = 2 pi i f, with f in Hz; the S matrices, shape (N, ports, ports); and their labels."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise InputError(f'{path}: Touchstone files need scikit-rf: pip install "pqraaa[touchstone]"') from None

    text = read_text(path).lower()
    options, keywords, rows = _sections(path, text)
    ports = _count_ports(path, keywords)
    triangular = keywords.get("matrix format", "full") != "full"
    if triangular:
        keywords["two-port data order"] = "12_21"  # scikit-rf would transpose before it fills the other half.
    size = 1 + (ports * (ports + 1) if triangular else 2 * ports**2)
    records = _records(path, rows, size, ports, version_1="version" not in keywords)
    if (declared := keywords.get("number of frequencies", str(len(records)))).lstrip("0") != str(len(records)):
        raise InputError(f"{path}: [Number of Frequencies] is {declared}, but there are {len(records)}")
    if "version" in keywords:
        _check_keywords(path, keywords, ports)

    lines = [f"[{key}] {keywords[key]}" for key in _PASSED_ON if key in keywords]
    # `skrf.Network` is avoided because it first tries to unpickle the file.
    tidy = StringIO("\n".join([*lines, options, *(" ".join(map(repr, record)) for record in records)]))
    tidy.name = f"tidy.s{ports}p"
    with reading(path, "Touchstone"):
        network = Touchstone(tidy)
        frequencies, matrices = network.get_sparameter_arrays()
    modes = "".join(network.port_modes).lower()
    labels = Labels(
        names=_names(modes),
        point_name="frequency",
        point_unit="Hz",
        point_factor=2j * np.pi,
        parameter="S",
        impedance=_impedance(text, keywords, modes),
    )
    return 2j * np.pi * frequencies, matrices, labels


def _names(modes: str) -> tuple[str, ...]:
    """Return S21, or S10,2 beyond nine ports. `modes` has "s", "d" or "c" for each port, as in Sdc13."""
    comma, mixed = "," * (len(modes) > 9), set(modes) != {"s"}
    ports = list(enumerate(modes, 1))
    return tuple(f"S{(out + into) * mixed}{i}{comma}{j}" for i, out in ports for j, into in ports)


def _impedance(text: str, keywords: dict[str, str], modes: str) -> tuple[complex, ...]:
    """Return the reference of each port, or none if the file has no constant one."""
    stated = [parse_number(field.replace(",", ".")) for field in keywords.get("reference", keywords["r"]).split()]
    ohms = [value for value in stated if value is not None] * (len(modes) if len(stated) == 1 else 1)
    # Field solvers give each port's own impedance in comments, at every frequency, unless they renormalised.
    own = {parse_number(field) for line in re.findall(r"! *port impedance(.*)", text) for field in line.split()}
    if len(ohms) != len(modes) or not own <= {*ohms, 0, None} or (set(modes) != {"s"} and len(set(ohms)) > 1):
        return ()
    return tuple(value * {"d": 2, "c": 0.5}.get(mode, 1) for value, mode in zip(ohms, modes, strict=True))


def _sections(path: Path, text: str) -> tuple[str, dict[str, str], dict[int, list[float]]]:
    """Return the option line, the keywords of version 2 and "r", and the rows of network data by line number."""
    options, section = "", "network data"
    keywords: dict[str, str] = {}
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("!")[0].strip()
        if keyword := re.fullmatch(r"\[(.*?)\](.*)", line):
            section = keyword[1]
            keywords[section] = keyword[2].strip()
        elif line.startswith("#"):
            keywords.setdefault("r", " ".join(re.findall(r"\s(\d\S*)", line)) or "50")
            options = options or _option_line(f"{path}, line {number}", line, "version" not in keywords)
        elif line and section == "network data":
            if not options:
                raise InputError(
                    f"{path}, line {number}: expected an option line such as '# GHz S RI R 50', got {line[:80]!r}"
                )
            rows[number] = [_real(f"{path}, line {number}", field) for field in line.split()]
        elif line:
            keywords[section] += " " + line
    if not rows:
        raise InputError(f"{path}: holds no network data")
    return options, keywords, rows


def _real(place: str, field: str) -> float:
    value = parse_number(field.replace(",", "."))
    if not isinstance(value, float):
        raise InputError(f"{place}: expected a real number, got {field[:80]!r}")
    return value


def _option_line(place: str, line: str, version_1: bool) -> str:
    """Put the options in their usual order; the format allows any."""
    words = line[1:].split()
    unit, parameter, form = (next((word for word in words if word in known), known[0]) for known in _OPTIONS)
    rest = [word for word in words if word not in (unit, parameter, form)]
    if rest and rest[0] != "r":
        raise InputError(f"{place}: expected options such as '# GHz S RI R 50', got {rest[0]!r}")
    # Version 1 holds Y, Z, G and H normalised to R, so that they give S with R = 1. scikit-rf undoes the
    # normalisation of Z whatever the parameter is.
    resistance = "1" if version_1 or parameter == "s" else " ".join(rest[1:]) or "50"
    return f"# {unit} {parameter} {form} r {resistance}"


def _count_ports(path: Path, keywords: dict[str, str]) -> int:
    ports = keywords.get("number of ports", text_suffix(path)[1:-1])
    if not ports.isdecimal() or int(ports) == 0:
        raise InputError(f"{path}: expected the number of ports in [Number of Ports], or an extension like .s2p")
    return int(ports)


def _check_keywords(path: Path, keywords: dict[str, str], ports: int) -> None:
    allowed = {"version": ("2.0", "2.1"), "matrix format": ("full", "lower", "upper")}
    if ports == 2:
        allowed["two-port data order"] = ("12_21", "21_12")
    for key, choices in allowed.items():
        if (value := keywords.get(key, "full" if key == "matrix format" else "nothing")) not in choices:
            raise InputError(f"{path}: expected {' or '.join(choices)} for [{key.title()}], got {value}")
    references = [_real(f"{path}, [Reference]", field) for field in keywords.get("reference", "").split()]
    if "reference" in keywords and len(references) != ports:
        raise InputError(f"{path}: expected {ports} values for [Reference], got {len(references)}")
    if references:
        keywords["reference"] = " ".join(map(repr, references))


def _records(path: Path, rows: dict[int, list[float]], size: int, ports: int, *, version_1: bool) -> list[list[float]]:
    """Join the rows into records of `size` numbers: a frequency and its matrix."""
    records: list[list[float]] = []
    record: list[float] = []
    start, noise = 0, False
    for number, row in rows.items():
        if version_1 and ports == 2 and records and not record and len(row) == _NOISE_FIELDS:
            noise = noise or row[0] <= records[-1][0]
            if noise:
                continue
        start = start if record else number
        record += row
        # In version 1 a line ends after a whole pair, which also shows up a wrong number of ports.
        if noise or len(record) > size or (version_1 and len(record) % 2 == 0):
            break
        if len(record) == size:
            if not np.isfinite(record[0]) or (records and record[0] < records[-1][0] and ports == 2 and version_1):
                raise InputError(f"{path}, line {start}: expected a rising frequency, got {record[0]}")
            records.append(record)
            record = []
    if record:
        raise InputError(
            f"{path}, line {start}: expected {size} numbers for a frequency of a {ports}-port, got "
            f"{len(record)}; the file is ragged or cut short, or has another number of ports"
        )
    return records
