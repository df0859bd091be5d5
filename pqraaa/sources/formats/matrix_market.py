"""Matrix Market files."""

import re
from io import BytesIO
from pathlib import Path

from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources.formats.stored import Variable, reading
from pqraaa.sources.memory import require_memory
from pqraaa.sources.text import read_text

_NUMBER = r"-?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_VALUES = {"real": [_NUMBER], "double": [_NUMBER], "complex": [_NUMBER] * 2, "integer": [r"-?\d++"]}
_SIZE_LINE = re.compile(r"^[ \t]*[^%\s].*\n", re.MULTILINE)


def read_matrix_market(path: Path) -> dict[str, Variable]:
    """Return the file's one matrix, under the name "matrix". Repeated entries add up."""
    text = read_text(path).lower().replace("\N{NO-BREAK SPACE}", " ") + "\n"
    with reading(path, "Matrix Market"):
        size_line = _SIZE_LINE.search(text)
        if size_line is None:
            raise EOFError("no line with the size")
        head = text[: size_line.end()].lstrip().replace("%%matrixmarket", "%%MatrixMarket").encode()
        _, _, entries, layout, field, symmetry = io.mminfo(BytesIO(head))
        if field not in _VALUES:
            raise InputError(f"{path}, line 1: expected real, complex or integer values, got {field!r}")
        require_memory(16 * entries, f"{path}, with {entries:,} entries,")

        # SciPy reads the longest number at the start of a field and drops the rest, as in 1,5 or 1.0D+03.
        body = text[size_line.end() :].replace("d", "e").replace(",", ".").replace("\t", " ").replace(" +", " ")
        fields = [r"\d++"] * (2 if layout == "coordinate" else 0) + _VALUES[field]
        entry = r" ++".join(fields)
        if bad := re.search(rf"^(?! *+(?:{entry} *+)?$)", body, re.MULTILINE | re.ASCII):
            line = text.count("\n", 0, size_line.end()) + body.count("\n", 0, bad.start())
            found = text.split("\n", line + 1)[line]
            raise InputError(
                f"{path}, line {line + 1}: expected {len(fields)} numbers for a {field} entry, got {found[:80]!r}"
            )
        matrix = io.mmread(BytesIO(head + body.encode()), spmatrix=False)

    if symmetry != "general" and sparse.issparse(matrix):
        side = matrix.row[:entries] - matrix.col[:entries]
        if (side > 0).any() and (side < 0).any():
            raise InputError(
                f"{path}, line 1: a {symmetry} matrix lists one triangle, but this file has entries in both; "
                'write "general" if it lists them all'
            )
    return {"matrix": matrix}
