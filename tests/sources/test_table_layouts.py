"""Tables in several blocks, with text around them, or with their points running across."""

import pytest
from numpy.testing import assert_allclose

from pqraaa.errors import InputError
from pqraaa.sources.files import open_samples

A, B = "1\t0.5\n2\t0.25\n3\t0.125\n", "1\t5\n2\t6\n3\t7\n"
VALUES = [[0.5, 5], [0.25, 6], [0.125, 7]]


def read(tmp_path, text, **options):
    (tmp_path / "a.txt").write_text(text, encoding="utf-8")
    source = open_samples(tmp_path / "a.txt", **options)
    return source.points.tolist(), source.sample(source.points, range(source.n_columns)).tolist(), source


@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n\n{B}",
        f"# run 1\n{A}# run 2\n{B}",
        f"f\ta\n{A}f\tb\n{B}",
        f"Freq.\tV(out)\nStep Information: R=1K  (Run: 1/2)\n{A}Step Information: R=2K  (Run: 2/2)\n{B}",
        f"!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz)\tS11\n{A}END\n\nBEGIN CH2_DATA\nFreq(Hz)\tS22\n{B}END\n",
        f'VARIABLES = "w" "a"\nZONE T="one", I=3\n{A}ZONE T="two", I=3\n{B}',
    ],
)
def test_two_blocks(tmp_path, text):
    with pytest.raises(InputError, match=r"a second block.*Set block"):
        read(tmp_path, text)
    z, values, source = read(tmp_path, text, block="columns")
    assert (z, values) == ([1, 2, 3], VALUES)
    assert len(set(source.labels.names)) != 1
    _, values, second = read(tmp_path, text, block=2)
    assert values == [[5], [6], [7]] and second.labels.point_name == source.labels.point_name
    with pytest.raises(InputError, match="from 1 to 2"):
        read(tmp_path, text, block=3)


def test_a_sweep_that_starts_again_is_joined_on_request_only(tmp_path):
    text = A + "# finer\n1.5\t1\n1.6\t2\n1.7\t3\n"
    with pytest.raises(InputError, match="line 5: a second block"):
        read(tmp_path, text)
    assert read(tmp_path, text, block="rows")[0] == [1, 2, 3, 1.5, 1.6, 1.7]
    with pytest.raises(InputError, match="line 6: this block has other columns"):
        read(tmp_path, f"f\ta\n{A}f\tb\n4\t1\n", block="rows")


@pytest.mark.parametrize(
    "text",
    [
        "# f a\n1 0.5\n# f a\n2 0.25\n3 0.125\n",
        "f\ta\n-----\n1\t0.5\n\f\nf\ta\n-----\n2\t0.25\n3\t0.125\n",
        A + "[END]\n",
        A + "\nMeasurement finished\nOperator: Ann\n",
        '"Z60W"\n0\t2\t0\t1\n3\n"  Freq (Hz)    Ampl"\n' + A,
        f"OCVCURVE\tTABLE\nPt\tT\tV\n{'0 1 2'.replace(' ', chr(9))}\nZCURVE\tTABLE\nFreq\tZmod\n{A}",
    ],
)
def test_one_curve_among_text(tmp_path, text):
    assert read(tmp_path, text)[:2] == ([1, 2, 3], [[0.5], [0.25], [0.125]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (A + "Solver failed at this point\n", "line 4"),
        (A + "about four\t1\n", "line 4"),
        (A + "error\terror\n4\t1\n", "line 4"),
        (f"f\ta\n{A}oops\t1\nf\ta\n4\t1\n", "line 7: a second block"),
        ('VARIABLES = "w" "a"\nZONE I=2, DATAPACKING=BLOCK\n1 2\n5 6\n', "Tecplot file in BLOCK order"),
        ("f,1,2,3\na,5,6,7\n", "set axis to 1"),
        ("x,100 Hz,200 Hz\n1,2,3\n", "set axis to 1"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "cells",
    [
        "1.000000e+00,\t-1.000000e+00\t",
        "1.0e+00,-1.0e+00",
        "(3.010299957dB,-45°)",
        "(1.414213562,-45°)",
        "1.414213562∠-45°",
    ],
)
def test_complex_cells_of_circuit_simulators(tmp_path, cells):
    z, values, _ = read(tmp_path, f"Index   frequency       v(out)\n------\n0\t1.0e+01\t{cells}\n1\t2.0e+01\t{cells}\n")
    assert z == [10, 20]
    assert_allclose(values, [[1 - 1j]] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3\n0.5,0.25,0.125\n5,6,7\n",
        "# 1 2 3\n0.5 0.25 0.125\n5 6 7\n",
        "Run 7\nf (Hz);1;2;3\na;0,5;0,25;0,125\nb;5;6;7\n",
        ",1,2,3\n0.1,0.5,0.25,0.125\n0.2,5,6,7\n",
        "x,1 Hz,2 Hz,0.003 kHz\n0.1,0.5,0.25,0.125\n0.2,5,6,7\n",
        "% X Y p (Pa) @ L=2, freq=1 p (Pa) @ L=2, freq=2 p (Pa) @ L=2, freq=3\n0 0 0.5 0.25 0.125\n0 1 5 6 7\n",
        "% X,a @ t=1,b @ t=1,a @ t=2,b @ t=2,a @ t=3,b @ t=3\n0,0.5,5,0.25,6,0.125,7\n",
    ],
)
def test_points_that_run_across(tmp_path, text):
    assert read(tmp_path, text, axis=1)[:2] == ([1, 2, 3], VALUES)


def test_parts_in_the_headings_are_joined(tmp_path):
    text = "% X,real(p) @ freq=1,imag(p) @ freq=1,real(p) @ freq=2,imag(p) @ freq=2\n0,1,2,3,4\n1,5,6,7,8\n"
    assert read(tmp_path, text, axis=1)[:2] == ([1, 2], [[1 + 2j, 5 + 6j], [3 + 4j, 7 + 8j]])
