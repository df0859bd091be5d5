"""`pqraaa fit --model`, and the commands that take its result."""

import json
import shutil
from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
from noisy_systems import noise
from scipy.io import loadmat

import pqraaa
from pqraaa.models import fit_model

HERTZ = np.linspace(0, 2e9, 81)
S = 2j * np.pi * HERTZ


def response(s):
    """A resonance at 1 GHz with a gain of 1.2."""
    x = s / (2e9 * np.pi)
    return 1.2 * 0.3 * x / (x**2 + 0.3 * x + 1)


def write_table(name, header, points, values):
    np.savetxt(name, np.column_stack([points, values.real, values.imag]), header=header, comments="", delimiter=",")


def test_from_a_touchstone_file_to_a_state_space(cli):
    values = response(S)[:, None] * [0, 1, 0.5, 0] + 1e-4 * noise(np.random.default_rng(0), (81, 4))
    np.savetxt("dut.s2p", np.column_stack([HERTZ, values.view(float)]), header="Hz S RI R 75")
    assert "--model" in cli("fit", "dut.s2p", "-o", "plain.h5").stderr
    fitted = cli("fit", "dut.s2p", "--model", "-o", "m.h5")
    assert fitted.returncode == 0 and "NOT passive" in fitted.stdout
    info = json.loads(cli("info", "m.h5", "--json").stdout)
    assert info["order"] == 2 and info["gain"] == pytest.approx(1.2, abs=1e-3)
    assert np.allclose(np.abs(response(2j * np.pi * np.array(info["bands_not_passive"]))), [[1, 1]], atol=1e-3)
    assert cli("eval", "m.h5", "--at", "1GHz", "--columns", "S21", "-o", "v.npy").returncode == 0
    assert np.load("v.npy").item() == pytest.approx(1.2, abs=1e-3)
    assert cli("export", "m.h5", "-o", "m.mat").returncode == 0
    a, b, c, d = (loadmat("m.mat")[name] for name in "ABCD")
    assert np.isrealobj(a) and np.allclose(c @ np.linalg.solve(S[9] * np.eye(4) - a, b) + d, pqraaa.load("m.h5")(S[9]))
    assert pqraaa.load("m.h5").to_skrf().network.z0[0].tolist() == [75, 75]
    drawn = cli("plot", "m.h5", "-o", "m.png", "--what", "columns")
    assert drawn.returncode == 0 and "not drawn" not in drawn.stderr


@pytest.mark.parametrize(
    ("header", "points", "conjugate", "flags"),
    [
        ("frequency [MHz],Re(H),Im(H)", HERTZ / 1e6, False, []),
        ("omega [rad/s],Re(H),Im(H)", S.imag, True, ["--exp-minus"]),
        ("x,Re(H),Im(H)", HERTZ / 1e9, False, ["--frequency-unit", "GHz"]),
    ],
)
def test_a_tables_frequencies_become_s(cli, header, points, conjugate, flags):
    write_table("t.csv", header, points, response(-S if conjugate else S))
    assert cli("fit", "t.csv", "--pairs", "--model", *flags, "-o", "m.h5").returncode == 0
    assert np.allclose(pqraaa.load("m.h5")(S).ravel(), response(S))


@pytest.mark.parametrize(("name", "flags"), [("omega [krad/s]", []), ("x", ["--frequency-unit", "krad/s"])])
def test_a_model_is_evaluated_in_hertz_or_radians(cli, name, flags):
    write_table("t.csv", f"{name},Re(H),Im(H)", S.imag / 1e3, response(S))
    assert "warning" not in cli("fit", "t.csv", "--pairs", "--model", *flags, "-o", "m.h5").stderr
    fit_model(S, response(S)).save("bare.h5")
    for result in ("m.h5", "bare.h5"):
        assert cli("eval", result, "--at", "900MHz", "5Grad/s", "-o", f"{result}.npy").returncode == 0
        assert np.allclose(np.load(f"{result}.npy").ravel(), response(np.array([1.8e9j * np.pi, 5e9j])))


@pytest.mark.parametrize(("unit", "differs"), [("Hz", True), ("khz", False)])
def test_overriding_a_stated_unit_is_said(cli, unit, differs):
    write_table("t.csv", "f (kHz),Re(H),Im(H)", HERTZ / 1e3, response(S))
    fitted = cli("fit", "t.csv", "--pairs", "--model", "--frequency-unit", unit, "-o", "m.h5")
    assert fitted.returncode == 0 and ("overrides the unit that DATA states, kHz" in fitted.stderr) == differs


def test_other_quantities_beside_a_response_are_refused(cli):
    z = response(S)
    table = np.column_stack([HERTZ, z.real, -z.imag, np.full(81, 50), np.abs(z), np.arange(81)])
    np.savetxt("t.csv", table, header="freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm,R/Ohm,|Z|/Ohm,time/s", comments="", delimiter=",")
    refused = cli("fit", "t.csv", "--model", "-o", "m.h5")
    assert refused.returncode == 2 and "'|Z|', 'time' are real" in refused.stderr and "--values Z" in refused.stderr
    assert cli("fit", "t.csv", "--model", "--values", "Z", "--values", "R", "-o", "m.h5").returncode == 0
    assert np.allclose(pqraaa.load("m.h5")(S), np.column_stack([z, np.full(81, 50)]))


def test_a_noisy_table_of_frequencies_is_pointed_here(cli):
    write_table("t.csv", "f [Hz],Re(H),Im(H)", HERTZ, response(S) + 1e-3 * noise(np.random.default_rng(1), S.shape))
    assert "--model" in cli("fit", "t.csv", "--pairs", "-o", "r.h5").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pairs", "--model"], "--frequency-unit: the points are real"),
        (["--pairs", "--model", "--frequency-unit", "m"], "expected a multiple of Hz"),
        (["--no-pairs", "--model", "--frequency-unit", "Hz"], "have no phase"),
        (["--order", "0"], "--order needs --model"),
        (["--model", "--max-terms", "9"], "--max-terms does not go with --model"),
    ],
)
def test_what_is_refused(cli, flags, message):
    write_table("t.csv", "x,Re(H),Im(H)", HERTZ, response(S))
    refused = cli("fit", "t.csv", *flags, "-o", "m.h5")
    assert refused.returncode == 2 and message in refused.stderr and not Path("m.h5").exists()


def test_a_sweeps_result_on_more_ranks_than_columns(cli):
    pqraaa.sweep(lambda f: response(2j * np.pi * f) * np.array([[1], [2]]), 1e8, 2e9).save("sweep.h5")
    done = launching.pqraaa("fit", "sweep.h5", "--model", "--frequency-unit", "Hz", "-o", "m.h5", ranks=3)
    assert done.returncode == 0, done.stderr
    assert np.allclose(pqraaa.load("m.h5")(S), response(S)[:, None, None] * [[1], [2]], atol=1e-5)


def test_a_stored_file_still_opens_and_a_damaged_one_is_named(cli):
    shutil.copy(Path(__file__).with_name("model-v1.h5"), "m.h5")
    assert np.allclose(pqraaa.load("m.h5", columns="S21")(S).ravel(), response(S), atol=1e-3)
    with h5py.File("m.h5", "r+") as file:
        del file["constant"]
        file["constant"] = np.zeros(3)
    assert "damaged" in cli("info", "m.h5").stderr
