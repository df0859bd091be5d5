"""Names, units and decibels in plots, and the axes of the poles."""

import numpy as np
import pytest
from labelled import NETWORK, POLE, F, network, save_named
from numpy.testing import assert_allclose

import pqraaa

S = 2j * np.pi * F


class Function:
    labels, sample_points, poles = NETWORK, S, np.array([POLE, POLE.conjugate()])

    def __call__(self, z):
        return network(np.ravel(z)).reshape(*np.shape(z), 2, 2)


class Part(Function):
    columns, labels = np.array([2, 1]), NETWORK.of_columns([2, 1])

    def __call__(self, z):
        return network(np.ravel(z))[:, self.columns]


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


@pytest.mark.parametrize("how", ["memory", "path", "part", "function"])
def test_a_network_is_drawn_in_decibels_over_hertz(tmp_path, how):
    r = save_named(tmp_path / "r.h5", NETWORK, S, network, shape=(2, 2))
    part = pqraaa.load(tmp_path / "r.h5", columns=[2, 1])
    result = {"memory": r, "path": tmp_path / "r.h5", "part": part, "function": Function()}[how]
    poles, size, phase = pqraaa.plot(result, what=["poles", "columns"], columns="S21", source=(S, network(S))).axes
    labels = size.get_ylabel(), phase.get_ylabel(), phase.get_xlabel()
    assert labels == ("magnitude [dB]", "phase [deg]", "frequency [Hz]")
    f, db = line(size, "S21")
    assert_allclose(10 ** (db / 20), abs(network(2j * np.pi * f)[:, 2]), rtol=1e-8)
    assert_allclose(phase.lines[1].get_data(), [F, np.degrees(np.angle(network(S)[:, 2]))])
    assert abs(np.dot([1, 1j], line(poles, "poles")) - POLE / (2 * np.pi)).min() < 1e3


def test_part_of_a_function_keeps_its_numbers():
    size, _ = pqraaa.plot(Part(), what="columns", columns=1, format="ma").axes
    f, magnitude = line(size, "S12")
    assert_allclose(magnitude, abs(network(2j * np.pi * f)[:, 1]))


def test_names_are_drawn_as_they_stand(tmp_path):
    names = ("a$b^{$c", "_hidden", r"$\alpha$", "x" * 500)
    labels = pqraaa.Labels(names=names, units=("$^$",) * 4, point_name="$_$")
    figure = pqraaa.plot(save_named(tmp_path / "r.h5", labels), what="columns", columns=names)
    figure.draw_without_rendering()  # raises for the first name if that is taken for mathematics
    texts = figure.axes[0].get_legend().get_texts()
    assert [text.get_text() for text in texts[:3]] == list(names[:3])
    assert len(texts[3].get_text()) <= 60


@pytest.mark.parametrize(
    ("z", "poles", "scales"),
    [
        (np.exp(2j * np.pi * np.arange(60) / 60), [0.5, 1.5j], ("linear", "linear")),
        (1j * np.logspace(-3, 3, 200), -np.logspace(-2, 2, 5), ("symlog", "symlog")),
        (np.linspace(1, 10, 200), [3 + 1e-3j, 7 + 1e-2j], ("linear", "symlog")),
    ],
)
def test_the_axes_of_the_poles_tell_them_apart(z, poles, scales):
    (axes,) = pqraaa.plot(pqraaa.fit(z, (1 / (z[:, None] - poles)).sum(axis=1)), what="poles").axes
    assert (axes.get_xscale(), axes.get_yscale()) == scales
    assert (axes.get_aspect() == 1) == ("symlog" not in scales)
    assert_allclose(np.sort(np.dot([1, 1j], line(axes, "poles"))), np.sort(poles), rtol=1e-5)


def test_bad_input_is_refused():
    for options, message in [
        ({"what": "error"}, "one or more of 'poles', 'columns'"),
        ({"format": "dB"}, "format must be"),
        ({"format": "db", "what": "poles"}, "leaves out"),
        ({"source": (S, network(S)[:, :3])}, "4 values for each point"),
    ]:
        with pytest.raises(pqraaa.InputError, match=message):
            pqraaa.plot(Function(), **options)
