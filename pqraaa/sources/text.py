"""The one place that decodes users' text files."""

import codecs
from pathlib import Path

from pqraaa.errors import InputError

MAX_TEXT_BYTES = 2**30

# The UTF-32 marks come first, because the little-endian one starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL_CHARACTERS = [chr(code) for code in (*range(9), *range(14, 32))]
_HEAD = 4096


def read_bytes(path: Path, count: int = -1) -> bytes:
    """Return the first `count` bytes of a file, or all. Refuse a missing, unreadable or empty file."""
    try:
        with path.open("rb") as file:
            data = file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not data:
        raise InputError(f"{path}: the file is empty")
    return data


def read_text(path: Path) -> str:
    r"""Return the text of a file, without a byte-order mark and with every line ending as "\n".

    The encoding is UTF-8, UTF-16 or UTF-32 as the file marks it, UTF-16 without a mark, or else cp1252.

    Raises
    ------
    InputError
        If the file is missing, unreadable, binary, empty or longer than `MAX_TEXT_BYTES`.
    """
    head = read_bytes(path, _HEAD)
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: has {size:,} bytes; a text file may have {MAX_TEXT_BYTES:,} at most")
    text = _decode(path, read_bytes(path), _marked_encoding(head))
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if found := [at for character in _CONTROL_CHARACTERS if (at := text.find(character)) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(f"{path}, line {line}: expected text, got binary data (byte {ord(text[min(found)]):#04x})")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return data.decode("cp1252", errors="replace")
        raise InputError(
            f"{path}, byte {error.start}: expected {encoding} text, got {error.reason}; the file is binary or cut short"
        ) from None
