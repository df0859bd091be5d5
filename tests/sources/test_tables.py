import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pqraaa.errors import InputError
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats.numbers import parse_number
from pqraaa.sources.grids import read_points

Z = [0.5, 1.5, 2.5]
REAL = [[1.25, -0.0025], [2.125, 1234.5], [3.0, 4.75]]
COMPLEX = [[1.25 - 0.0025j], [2.125 + 1234.5j], [3.0 + 4.75j]]
ROWS = "0.5,1.25,-2.5e-3\n1.5,2.125,1234.5\n2.5,3,4.75\n"
SPACED = ROWS.replace(",", "  ")
GERMAN = ROWS.replace(",", ";").replace(".", ",")


def read(tmp_path, text, name="a.csv", encoding="utf-8", **options):
    (tmp_path / name).write_bytes(text.encode(encoding))
    source = open_samples(tmp_path / name, **options)
    return source.points, source.sample(source.points, np.arange(source.n_columns))


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        ROWS.rstrip(),
        SPACED,
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
        '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
        ROWS.replace("1234.5", '"1,234.5"'),
        ROWS.replace(",", " , "),
        ROWS.replace(",", "\t"),
        ROWS.replace("\n", ",\n"),
        ROWS.replace("e-3", "D-03"),
        ROWS.replace("-", "\N{MINUS SIGN}"),
        ROWS.replace("\n", "\n\n,,\n  \n# note\n"),
        SPACED.replace("\n", " # note\n"),
        "0.5\t\t1.25\t-2.5e-3\n1.5\t2.125\t\t1234.5\n2.5 3\t4.75\n",
        "z,f,g\n" + ROWS,
        "z,1,2\n" + ROWS,
        "z,f,g,status\n" + ROWS.replace("\n", ",checked\n"),
        ROWS.replace("1234.5", "1234.5,,first peak"),
        "Run 7 of 12, second try\n\nz,f,g\n" + ROWS,
        "Run 7,,\n,,\nz,f,g\nHz,m,m\n" + ROWS,
        "Exported by:,solver\nPoints:,3\n" + ROWS,
        "2024 beam test\n" + SPACED,
        "2024 measurements\nz f g\n" + SPACED,
        "sep=;\nz;f;g\n" + GERMAN,
        "% model\n! more\n// and more\n" + SPACED,
        "```csv\nz,f,g\n" + ROWS + "```\n",
        ",z,f,g\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        "".join(f",{row}\n" for row in ["z,f,g", *ROWS.split()]),
    ],
)
def test_real_tables_as_people_save_them(tmp_path, text):
    z, values = read(tmp_path, text)
    assert_array_equal(z, Z, strict=True)
    assert_array_equal(values, REAL, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header}\n{ROWS}"
            for header in (
                "z,re,im",
                "z,Re(f),Im(f)",
                "freq,f.real,f.imag",
                "f,reS11,imS11",
                "x,u_r,u_i",
                "z,Real part,Imaginary part",
                "# z re_f im_f",
                ",S11,\nf,Re,Im\nHz,1/m,1/m",
            )
        ),
        "% freq (Hz)  Re f  Im f\n" + SPACED,
        "f (Hz) re (V) im (V)\n" + SPACED,
        "z,im,re\n0.5,-2.5e-3,1.25\n1.5,1234.5,2.125\n2.5,4.75,3\n",
        "0.5,1.25-2.5e-3j\n1.5,2.125+1234.5i\n2.5,3+4.75*I\n",
        "0.5 1.25 - 2.5e-3i\n1.5 2.125 + 1234.5im\n2.5 3 + 4.75i\n",
        "0.5 ( 1.25D0, -2.5D-3)\n1.5 (2.125,1234.5)\n2.5 (3,4.75)\n",
        "0.5,(1.25,-2.5e-3)\n1.5,(2.125,1234.5)\n2.5,(3,4.75)\n",
        " (0.5+0j)  (1.25+-2.5e-3j)\n (1.5+0j)  (2.125+1234.5j)\n (2.5+0j)  (3+4.75j)\n",
        "0,5;1,25-2,5e-3i\n1,5;2,125+1234,5i\n2,5;3+4,75i\n",
    ],
)
def test_complex_tables(tmp_path, text):
    z, values = read(tmp_path, text)
    assert_array_equal(z, Z, strict=True)
    assert_array_equal(values, COMPLEX, strict=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files(tmp_path, encoding):
    text = ("Prüfung bei 20 °C\nz;Länge;Höhe\n" + GERMAN).replace("\n", "\r\n")
    assert_array_equal(read(tmp_path, text, "A.CSV", encoding, values="höhe")[1], np.array(REAL)[:, 1:])


def test_options(tmp_path):
    assert_array_equal(read(tmp_path, ROWS, pairs=True)[1], COMPLEX)
    assert_array_equal(read(tmp_path, "z,re,im\n" + ROWS, pairs=False)[1], REAL)
    assert_array_equal(read(tmp_path, "1,2,3,4\n5,6,7,8\n", pairs=True)[0], [1 + 2j, 5 + 6j])
    assert_array_equal(read(tmp_path, "1\t1,234\n2\t2,500\n", decimal=",")[1], [[1.234], [2.5]])
    assert_array_equal(read(tmp_path, "1\t1,234\n2\t2,500\n", decimal=".")[1], [[1234], [2500]])
    z, values = read(tmp_path, "re_a,re_b,im_a,im_b,z\n1,2,3,4,5\n", points="z", values=["b", "1"])
    assert (z.tolist(), values.tolist()) == ([5], [[2 + 4j, 1 + 3j]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z,f,g\n", "no row with only numbers"),
        ("1\n2\n3\n", "only column 1"),
        (ROWS + "3.5,1", "line 4: expected 3 numbers"),
        ("0.25,1\n" + ROWS, "line 1: expected 3 numbers"),
        ("0.25,1,2,3\n" + ROWS, "line 1: expected 3 numbers"),
        (ROWS + "Total,1,2\n", "line 4, column 1: expected a number, got 'Total'"),
        (ROWS.replace("1.25", ""), "line 1, column 2: .*nothing"),
        (ROWS.replace("2.125", "").replace(",", "\t"), "line 2, column 2: .*nothing"),
        (ROWS.replace("1234.5", "overflow"), "line 2: expected 3 numbers.*overflow"),
        ("about " + SPACED, "line 1: expected 3 numbers"),
        (ROWS.replace("1.25", "1.2x"), "line 1, column 2"),
        (ROWS.replace("0.5", "about 0.5"), "line 1, column 1"),
        ("z,f,g\n" + ROWS.replace("0.5", "oops"), "line 2, column 1"),
        ("z,f\noops,1.5\n1,2\n2,3\n", "line 2, column 1"),
        (ROWS.replace("0.5", "#N/A"), "line 1, column 1"),
        (ROWS.replace("1.5", "#DIV/0!"), "line 2, column 1"),
        (ROWS.replace("1.5", "nan"), "line 2, column 1: expected a finite point"),
        (ROWS.replace("4.75", "(4.75)"), "line 3, column 3"),
        (ROWS.replace("4.75", "4_75"), "line 3, column 3"),
        ("z,f\n0,5,1,25\n1,5,2,125\n", "line 1: the header has 2 names, but the rows have 4"),
        ("z,f,g,h\n" + ROWS, "the header has 4 names"),
        ("1\t1,234\n2\t2,500\n", "line 1: the comma in '1,234'.*set decimal"),
        ("0,5;1.000\n1,5;2.000\n", "set decimal"),
        ("0,1,2\n" + ROWS, "line 1: 0, 1, 2"),
        ("g,f,z\n" + ROWS, "set points to 1 or 3"),
        ("frequency and the real and imaginary parts of f\n" + ROWS, "set pairs"),
        ("1 1.000e-03\n2 2.000e-03\n3 3.000e-03\n4 4.000e-0", "line 4: the file seems cut short"),
        (ROWS + "1.5,2.125,7\n", "the point 1.5 occurs twice, as samples 2 and 4, .* column 1"),
    ],
)
def test_bad_or_ambiguous_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.1234-105", 0.1234e-105), ("1.5*^-3", 1.5e-3), ("1d2", 100.0), ("-i", -1j), ("1+j2", 1 + 2j)]
    + [(text, None) for text in ("", "i", "1 2", "1-2", "7.25-", "1e", "12j3", "0x10")],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=6, max_size=6),
    st.sampled_from([",", ";", "\t", " "]),
    st.booleans(),
)
def test_what_numpy_writes_comes_back_exactly(tmp_path_factory, numbers, delimiter, real):
    table = np.column_stack([Z, np.reshape(np.real(numbers) if real else numbers, (3, 2))])
    path = tmp_path_factory.getbasetemp() / "saved.txt"
    np.savetxt(path, table, delimiter=delimiter, header="z f g")
    source = open_samples(path)
    assert_array_equal(source.sample(np.array(Z), np.arange(2)), table[:, 1:], strict=True)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("0.5\n1.5\n2.5\n", Z),
        ("0.5, 1.5, 2.5", Z),
        ("0,5;1,5;2,5\n", Z),
        ("z,f,g\n" + ROWS, Z),
        ("1+2i\n3\n", [1 + 2j, 3]),
        ("re,im\n1,2\n3,0\n", [1 + 2j, 3]),
    ],
)
def test_points_from_text(tmp_path, text, points):
    (tmp_path / "z.txt").write_text(text)
    assert_array_equal(read_points(tmp_path / "z.txt"), points, strict=True)


@pytest.mark.parametrize("text", ["0,5\n1,5\n", "1 2\n3 4\n", "1 nan 2", "z\nn/a\n1\n2\n"])
def test_ambiguous_points(tmp_path, text):
    (tmp_path / "z.txt").write_text(text)
    with pytest.raises(InputError, match=r"z\.txt.*expected"):
        read_points(tmp_path / "z.txt")
