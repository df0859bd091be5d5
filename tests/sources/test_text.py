import pytest

from pqraaa.errors import InputError
from pqraaa.sources import text
from pqraaa.sources.text import read_text

TEXT = "# Länge in µm, 20 °C\nz,f\n1,2\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"1,2\n3,4\n\0\0\0\0\0\0", "line 3: expected text"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "binary"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_bad_content(tmp_path, content, message):
    path = tmp_path / "a.txt"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        read_text(path)


def test_missing_folder_and_too_long(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "a.txt")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
    (tmp_path / "a.txt").write_text(TEXT, encoding="utf-8")
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 10)
    with pytest.raises(InputError, match="10 at most"):
        read_text(tmp_path / "a.txt")
