import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pqraaa

Z = np.linspace(0, 1, 60)


def function(z):
    return (np.arange(1, 7) / (z[:, None] + 0.5) + np.exp(z[:, None])).reshape(-1, 2, 3)


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


@pytest.fixture
def r(tmp_path):
    r = pqraaa.fit(Z, function(Z), rtol=1e-6)
    r.save(tmp_path / "r.h5")
    return r


@pytest.mark.parametrize("how", ["memory", "path", "part"])
def test_the_figure_shows_the_validation_and_the_samples(r, tmp_path, how):
    result = {"memory": r, "path": tmp_path / "r.h5", "part": pqraaa.load(tmp_path / "r.h5", columns=[5, 4])}[how]
    found = pqraaa.validate(r, function)
    error, _, _, columns = pqraaa.plot(result, validation=found, source=function, columns=4).axes
    assert_allclose(line(error, "worst column")[1], found.errors[~found.is_sample], atol=1e-16)
    x, y = line(columns, "column 4")
    assert_allclose(y, function(x)[:, 1, 1], rtol=1e-4)
    assert_allclose(columns.lines[1].get_data(), [Z, function(Z)[:, 1, 1]])


def test_a_notebook_can_show_it(r):
    figure = pqraaa.plot(r, what="poles")
    assert isinstance(figure, Figure) and len(figure.axes) == 1
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_bad_input_is_refused(r, tmp_path):
    other = pqraaa.validate(pqraaa.fit(Z, np.exp(Z)), np.exp)
    for options, message in [
        ({"what": "error"}, "needs validation"),
        ({"what": ["poles", "zeros"]}, "what must be"),
        ({"what": "poles", "columns": 1}, "leaves out"),
        ({"validation": other}, "another result"),
        ({"validation": "table.csv"}, "if result is a path too"),
        ({"columns": 6}, "within 0:6"),
        ({"source": np.exp}, "must have shape"),
    ]:
        with pytest.raises(pqraaa.InputError, match=message):
            pqraaa.plot(r, **options)
    with pytest.raises(pqraaa.InputError, match="held here"):
        pqraaa.plot(pqraaa.load(tmp_path / "r.h5", columns=[1]), columns=0)
