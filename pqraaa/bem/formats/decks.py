"""What the input decks of Abaqus and Nastran have in common."""

import os
import re
import warnings
from pathlib import Path

from pqraaa.errors import InputError

CURE = "which is not read; export the surface in another format, such as STL or Gmsh's"
_DEEPEST = 10


def with_includes(content: bytes, folder: Path, statement: re.Pattern[bytes], depth: int = 0) -> bytes:
    """Put each file that a `statement` names, in its last group, in that place. A missing one may hold no mesh."""

    def included(match: re.Match[bytes]) -> bytes:
        if depth == _DEEPEST:
            raise InputError("its INCLUDE files include each other in a circle")
        name = os.fsdecode(re.sub(rb"\s*\n\s*", b"", match[match.lastindex or 0]))
        try:
            text = (folder / name).read_bytes()
        except OSError as error:
            warnings.warn(f"its INCLUDE {name!r} is left out, with any elements in it ({error.strerror})", stacklevel=1)
            return b""
        return with_includes(text, folder, statement, depth + 1)

    return statement.sub(included, content)
