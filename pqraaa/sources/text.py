"""The one place that decodes users' text files."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError

MAX_TEXT_BYTES = 2**30
# Room for two million numbers. A line is split whole, into many times its size.
MAX_LINE_BYTES = 2**26

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}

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


def is_compressed(path: Path) -> bool:
    """Return whether the file is packed by gzip, bzip2 or xz."""
    return _unpacker(path) is not None


def unpacked_bytes(path: Path, count: int) -> bytes:
    """Return the first `count` bytes of a file, or of what is packed in it."""
    if (unpacker := _unpacker(path)) is None:
        return read_bytes(path, count if count < path.stat().st_size else -1)
    data = bytearray()
    try:
        with unpacker(path) as file:
            while chunk := file.read(min(count - len(data), 2**24)):
                data += chunk
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: cannot be unpacked; it is damaged or cut short ({error})") from None
    return bytes(data)


def text_suffix(path: Path) -> str:
    """Return the extension in lower case, without its dot: "mtx" for A.mtx and A.mtx.bz2."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix[1:]


def read_text(path: Path) -> str:
    r"""Return the text of a file, without a byte-order mark and with every line ending as "\n".

    The encoding is UTF-8, UTF-16 or UTF-32 as the file marks it, UTF-16 without a mark, or else cp1252.
    The file may be packed by gzip, bzip2 or xz.

    Raises
    ------
    InputError
        If the file is missing, unreadable, binary, empty or longer than `MAX_TEXT_BYTES`, or a line than
        `MAX_LINE_BYTES`.
    """
    read_bytes(path, 1)
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: has {size:,} bytes; a text file may have {MAX_TEXT_BYTES:,} at most")
    data = unpacked_bytes(path, MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: unpacks to more than the {MAX_TEXT_BYTES:,} bytes that a text file may have")
    _check_line_lengths(path, data)
    text = _decode(path, data, _marked_encoding(data[:_HEAD]))
    del data
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if found := [at for character in _CONTROL_CHARACTERS if (at := text.find(character)) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(f"{path}, line {line}: expected text, got binary data (byte {ord(text[min(found)]):#04x})")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _unpacker(path: Path) -> Callable[..., Any] | None:
    head = read_bytes(path, 10)
    return next((unpacker for signature, unpacker in _COMPRESSED.items() if re.match(signature, head)), None)


def _check_line_lengths(path: Path, data: bytes) -> None:
    start = 0
    while (stop := start + MAX_LINE_BYTES + 1) <= len(data):
        if (end := max(data.rfind(ending, start, stop) for ending in (b"\n", b"\r"))) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{path}, line {line}: is longer than the {MAX_LINE_BYTES:,} bytes that a line may have; "
                "save so many numbers as .npy or HDF5"
            )
        start = end + 1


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
