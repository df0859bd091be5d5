"""What the columns of a table mean, for the usual spellings of their headings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pqraaa.errors import InputError
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats.table.headings import read_heading

F = np.array([1.0, 2.0, 4.0, 7.0])
H = np.array([0.5 + 0.25j, -2 + 0.5j, -1 - 0.25j, 0.25 - 3j])  # its phase wraps round
COLUMNS = {
    "f": F,
    "re": H.real,
    "im": H.imag,
    "-im": -H.imag,
    "abs": abs(H),
    "db": 20 * np.log10(abs(H)),
    "db10": 10 * np.log10(abs(H)),
    "deg": np.angle(H, deg=True),
    "-deg": -np.angle(H, deg=True),
    "rad": np.angle(H),
    "mrad": 1000 * np.angle(H),
    "kre": H.real / 1000,
    "lg": np.log10(abs(H)),
    "ln": np.log(abs(H)),
    "square": abs(H) ** 2,
    "-db": -20 * np.log10(abs(H)),
    "few": np.angle(H) / 4,
    "n": np.arange(4),
    "t": 2.5 * np.arange(4),
    "one": np.ones(4),
    "zero": np.zeros(4),
}


def read(tmp_path, header, columns, name="a.txt", **options):
    delimiter = next((mark for mark in "\t;," if mark in header.rpartition("\n")[2]), " ")
    rows = np.column_stack([COLUMNS[key] for key in columns.split()])
    np.savetxt(tmp_path / name, rows, delimiter=delimiter, header=header, comments="", encoding="utf-8")
    source = open_samples(tmp_path / name, **options)
    return source.sample(source.points, np.arange(source.n_columns)), source


@pytest.mark.parametrize(
    ("header", "columns", "name"),
    [
        ("freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm", "f re -im", "Z"),
        ("f;Re Z (Ω);\N{MINUS SIGN}Im Z (Ω)", "f re -im", "Z"),
        ("f,-Zimag,Zreal", "f -im re", "Z"),
        ("f,Zre [ohm],- Zim [ohm]", "f re -im", "Z"),
        ("f,re_z,neg_im_z", "f re -im", "z"),
        ("f,Re(Z),Im(-Z)", "f re -im", "Z"),
        ("f,v_neg_re,v_neg_im", "f re im", "v_neg"),
        ("f,Re(Z) (Ω),Im(Z) (ohms)", "f re im", "Z"),
        ("f,Re(V),Im(V)", "f re im", "V"),
        ("Freq(Hz),S21(REAL),S21(IMAG)", "f re im", "S21"),
        ("freq[Hz];re:Trc1_S21;im:Trc1_S21", "f re im", "Trc1_S21"),
        ('"Freq [GHz]","re(S(2,1)) []","im(S(2,1)) []"', "f re im", "S(2,1)"),
        ('#"Frequency / GHz"\t"S1,1 [Real Part]"\t"S1,1 [Imaginary Part]"', "f re im", "S1,1"),
        ("% freq (Hz)   real(p) (Pa)   imag(p) (Pa)", "f re im", "p"),
        ("Pt\tTime\tFreq\tZreal\tZimag\n#\ts\tHz\tohm\tohm", "n t f re im", "Z"),
        ("No.,f (kHz),Z_re,Z_im", "n f re im", "Z"),
    ],
)
@pytest.mark.parametrize("pairs", [None, True])
def test_sure_parts_are_joined_unasked(tmp_path, header, columns, name, pairs):
    values, source = read(tmp_path, header, columns, pairs=pairs)
    assert_allclose(values, H[:, None])
    assert (source.points.tolist(), source.labels.names) == (F.tolist(), (name,))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Index;Frequency (Hz);Z' (Ω);-Z'' (Ω)", "n f re -im"),
        ("Freq/Hz, Z'/ohm, Z\"/ohm", "f re im"),
        ("f Z' -Z\"", "f re -im"),
        ("f,Z\N{PRIME},\N{MINUS SIGN}Z\N{DOUBLE PRIME}", "f re -im"),
        ("Frequency\tZre\tZimg", "f re im"),
        ("frequency vr(out) vi(out)", "f re im"),
        ("Frequenz;Realteil;Imaginärteil", "f re im"),
        ("frequency v(out) v(out)", "f re im"),
        ("frequency vdb(out) vp(out)", "f db rad"),
        ("frequency vm(out) ph(v(out))", "f abs rad"),
        ("freq/Hz\t|Z|/Ohm\tPhase(Z)/deg", "f abs deg"),
        ("Frequency (Hz);Z (Ω);-Phase (°)", "f abs -deg"),
        ("Freq\tZmod\tZphz\nHz\tohm\t°", "f abs deg"),
        ("Freq(Hz),S21(DB),S21(DEG)", "f db deg"),
        ("Freq(Hz),S21(MAG),S21(DEG)", "f abs deg"),
        ("Freq(Hz),S11 Log Mag(dB),S11 Phase(°)", "f db deg"),
        ("freq[Hz];db:Trc1_S21;ang:Trc1_S21", "f db deg"),
        ('"Freq [GHz]","mag(S(1,1)) []","cang_rad(S(1,1)) [rad]"', "f abs rad"),
        ('"Freq [GHz]","ang_deg(Gain) [deg]","dB10(Gain) []"', "f deg db10"),
        ('#"Frequency / GHz"\t"S1,1 [Magnitude in dB]"\t"S1,1 [Phase in Degrees]"', "f db deg"),
        ("Frequency / GHz\tS1,1/abs,dB\tS1,1/arg,degrees", "f db deg"),
        ("% freq (Hz)   abs(p) (Pa)   arg(p) (rad)", "f abs rad"),
        ("* Freq(Hz), SPL(dB), Phase(degrees)", "f db deg"),
        ("* Freq(Hz) Z(Ohms) Phase(degrees)", "f abs deg"),
        ("freq_hz,gain_db,phase_deg", "f db deg"),
        ("freqHz,gainDb,phaseDeg", "f db deg"),
        ("f;Trace 1: Gain: Magnitude (dB);Trace 2: Gain: Phase (°)", "f db deg"),
        ("f,Gain (dB),Phase lag (deg)", "f db -deg"),
        ("f,S21 (dB),S21 phase delay (deg)", "f db -deg"),
        ("f,Gain (dB),Phase lead (deg)", "f db deg"),
        ("f,Delay line (dB),Delay line (deg)", "f db deg"),
        ("f,|Z|,Phase (-deg)", "f abs -deg"),
        ("f,Amplitude (V),Phase (mrad)", "f abs mrad"),
        ("f,log10(|Z|/Ohm),Phase(Z)/deg", "f lg deg"),
        ("f,LG_mag,LG_phase (deg)", "f abs deg"),
        ("Freq[Hz] dBSPL Phase[Deg]", "f db deg"),
        ("f,lg|Z|,Phase (deg)", "f lg deg"),
        ("f,ln|Z|,Phase (deg)", "f ln deg"),
        ("f,20*log10(|H|),Phase (deg)", "f db deg"),
        ("f,|H|^2,arg(H) (rad)", "f square rad"),
        ("f,-Gain (dB),Phase (deg)", "f -db deg"),
        ("f,magS21,angS21", "f abs deg"),
        ("f;Betrag in dB;Phase in Grad", "f db deg"),
        ("Freq (Hz),Z,deg", "f abs deg"),
        ("Hz,dB,rad", "f db rad"),
        ("Frequenza (Hz);Modulo;Fase (°)", "f abs deg"),
        ("f,幅值,相位 (deg)", "f abs deg"),
        ("f,20log|H|,phase(H) [rad]", "f db rad"),
        ("w,Amplitude,Phase\n[rad/s],[m],[rad]", "f abs rad"),
        ('TITLE = "a b"\nVARIABLES = w, mag, phase\nZONE I=4 F=POINT', "f abs deg"),
    ],
)
def test_other_parts_are_joined_on_request(tmp_path, header, columns):
    values, source = read(tmp_path, header, columns, pairs=True)
    assert_allclose(values, H[:, None])
    assert source.points.tolist() == F.tolist()
    values, source = read(tmp_path, header, columns)
    assert_allclose(values.T, [COLUMNS[key] for key in columns.split()[-2:]])
    assert "set pairs" in source.description


@pytest.mark.parametrize(
    ("header", "columns", "options", "count"),
    [
        ("", "f db deg", {"polar": "db-deg"}, 1),
        ("f,gain,phase", "f db deg", {"polar": "db-deg"}, 1),
        ("", "f db deg", {"pairs": True, "name": "a.frd"}, 1),
        ("", "f abs deg", {"pairs": True, "name": "a.zma"}, 1),
        ("", "f re im f re im", {"pairs": True}, 2),
        ("", "f one one t re im n", {"pairs": True, "values": ["5", "6"]}, 1),
        ("f,T,R,X", "f t re im", {"pairs": True, "values": ["R", "X"]}, 1),
        ("a,b,w", "re im f", {"pairs": True, "points": "w"}, 1),
        (",z,a,b", "n f re im", {"pairs": True}, 1),
        ("f,amp_cos,amp_sin", "f re im", {"pairs": True}, 1),
        ("theta (deg),|E|,phase (deg)", "f abs deg", {"pairs": True}, 1),
        ("freq freq a a freq freq b b", "f zero re im f zero re im", {"pairs": True}, 2),
        ("f,gain,phase (mrad)", "f db mrad", {"polar": "db-rad"}, 1),
        ("f,Corrected magnitude,Phase (deg)", "f abs deg", {"polar": "abs-deg"}, 1),
        ("# Hz S DB R 50", "f db deg", {"polar": "db-deg"}, 1),
        ("# Hz S RI R 50", "f re im", {"pairs": True}, 1),
        ("# Attenuator: 10 dB\nf,R,X", "f re im", {"pairs": True}, 1),
        ("# Format: dB/degrees\nf,Re(H),Im(H)", "f re im", {"pairs": True}, 1),
        ("f,Z1,-Z2", "f re -im", {"pairs": True}, 1),
        ("f,dB(a),dB(b),ang(a) [deg],ang(b) [rad]", "f db db deg rad", {"pairs": True}, 2),
        ("f,Re a,Im a,|b|,arg b (deg)", "f re im abs deg", {"pairs": True}, 2),
        ("f;Z';-Z'';Z (Ω);-Phase (°)", "f re -im abs -deg", {"pairs": True, "values": "Z"}, 1),
        ("f,Re Z,Im Z,|Z|,Phase Z", "f one one abs deg", {"pairs": True, "values": ["4", "5"]}, 1),
        ("f,re a,im a,f,re b,im b", "t one one f re im", {"points": "4", "values": "b"}, 1),
    ],
)
def test_options(tmp_path, header, columns, options, count):
    values, source = read(tmp_path, header, columns, **options)
    assert_allclose(values, np.tile(H[:, None], count))
    assert source.points.tolist() == F.tolist()


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("f,mag,phase", "f abs few", {"pairs": True}, "set polar to abs-deg or abs-rad"),
        ("f,mag,phase (deg)", "f db deg", {"pairs": True}, "set polar to abs-deg or db-deg"),
        ("f,gain,phase (deg)", "f abs deg", {"pairs": True}, "set polar to abs-deg or db-deg"),
        ("f,dB(S11),dB(S21)", "f db db", {"pairs": True}, "not the parts of one number"),
        ("f,dB(S11),ang(S21)", "f db deg", {"pairs": True}, "not the parts of one number"),
        ("f,X (Ohm),R (Ohm)", "f im re", {"pairs": True}, "not the parts of one number"),
        ("f,Reactance,Resistance", "f im re", {"pairs": True}, "not the parts of one number"),
        ("f,Q,I", "f im re", {"pairs": True}, "not the parts of one number"),
        ("f,Cp,D", "f re im", {"pairs": True}, "not the parts of one number"),
        ("f,Re.Z..Ohm,X.Im.Z..Ohm", "f re -im", {"pairs": True}, "not the parts of one number"),
        ("f,Im(a),Re(b)", "f im re", {"pairs": True}, "not the parts of one number"),
        ("f,Re Z (Ohm),Im Z (S)", "f re im", {"pairs": True}, "units, Ohm and S, differ"),
        ("f,Re Z (Ohm),Im Z (S)", "f re im", {}, r"Im Z \(S\)'"),
        ("f,Re a (m^2),Im a (mm^2)", "f re im", {"pairs": True}, "differ"),
        ("Freq,a,b,c", "f re im t", {"pairs": True}, "is the frequency, and the other columns do not pair up"),
        ("f,dB(S11),dB(S21)", "f db db", {"polar": "db-deg"}, "not the parts of one number"),
        ("f,Trace 1: dB,Trace 2: dB,Trace 3: Phase,Trace 4: Phase", "f db db deg deg", {"pairs": True}, "not the"),
        ("f,log|Z|,Phase (deg)", "f lg deg", {"pairs": True}, "log10"),
        ("f,log(|Z|/Ohm),Phase(Z)/deg", "f lg deg", {"polar": "abs-deg"}, "log10"),
        ("f,10log10|H|,Phase (deg)", "f db10 deg", {"pairs": True}, "may change"),
        ("f,1/|H|,Phase (deg)", "f abs deg", {"pairs": True}, "may change"),
        ("f,Power (mW),Phase (deg)", "f square deg", {"pairs": True}, "square root"),
        ("f,Magnitude (%),Phase (deg)", "f abs deg", {"pairs": True}, "percentage"),
        ("f,VSWR,Phase (deg)", "f abs deg", {"pairs": True}, "no magnitude and phase"),
        ("f,|H|,Phase delay (ns)", "f abs deg", {"polar": "abs-deg"}, "no magnitude and phase"),
        ("f,Gain (dB),Phase margin (deg)", "f db deg", {"pairs": True}, "'margin' may change.*polar to db-deg;"),
        ("f,Magnitude,Phase (pi rad)", "f abs few", {"pairs": True}, "'pi' may change"),
        ("f,Return Loss (dB),Phase (deg)", "f -db deg", {"polar": "db-deg"}, 'head it "-Gain'),
        ("log(freq/Hz),Re(Z),Im(Z)", "f re im", {}, "set points to 1 to fit in the logarithm"),
        ("# Hz S MA R 50", "f abs deg", {"pairs": True}, "set polar"),
        ("# Format: dB/degrees\n# Freq unit: Hz", "f db deg", {"pairs": True}, "set polar"),
        ("Frequency,Formatted Data,Formatted Data", "f db zero", {"pairs": True}, "set values to 2"),
        ("Time (s),Frequency (Hz),a,b", "t f re im", {}, "set points to 1 or 2"),
        ("Z' (Ω);-Z'' (Ω);Frequency (Hz)", "re -im f", {}, "set points to 1 or 3"),
        ("Zre;Zim;Frequency (Hz)", "re im f", {}, "set points to 1 or 3"),
        ("x,freq,re,im", "t f re im", {}, "set points to 1 or 2"),
        ("freq,a,freq,b", "f re t im", {}, "hold different points"),
        ("f,a,b", "f re im", {"polar": "db"}, "expected one of abs-deg"),
        ("f,a,b", "f re im", {"polar": "db-deg", "pairs": False}, "cannot be false"),
    ],
)
def test_doubt_is_a_question(tmp_path, header, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, header, columns, **options)


@pytest.mark.parametrize("name", ["Insertion Loss", "Attenuation", "S21 isolation"])
def test_the_sign_of_a_loss(tmp_path, monkeypatch, name):
    header, gain = f"f,{name} (dB),Phase (deg)", COLUMNS["db"] - 20
    monkeypatch.setitem(COLUMNS, "loss", -gain)
    monkeypatch.setitem(COLUMNS, "gain", gain)
    assert_allclose(read(tmp_path, header, "f loss deg", pairs=True)[0][:, 0], H / 10)
    with pytest.raises(InputError, match="set polar to db-deg"):
        read(tmp_path, header, "f gain deg", pairs=True)
    assert_allclose(read(tmp_path, header, "f gain deg", polar="db-deg")[0][:, 0], H / 10)


@pytest.mark.parametrize(("first", "second"), [("kOhm", "Ohm"), ("Ω", "mOhm"), ("mV", "µV")])
def test_parts_are_brought_to_one_unit(tmp_path, first, second):
    values, source = read(tmp_path, f"f,Re(Z) ({first}),Im(Z) ({second})", "f kre im")
    assert_allclose(values[:, 0], H / 1000)
    assert source.labels.units == (first,)


def test_what_is_no_part_stays_alone(tmp_path):
    assert_allclose(read(tmp_path, "Freq(MHz),SWR,Rs,Xs", "f abs re im", pairs=True)[0].T, [abs(H), H])
    assert "only zeros" in read(tmp_path, "Frequency,Formatted Data,Formatted Data", "f db zero")[1].description


@pytest.mark.parametrize("header", ["freq\tS(2,1)\n", ""])
@pytest.mark.parametrize(("size", "options"), [("abs", {"pairs": True}), ("db", {"polar": "db-deg"})])
def test_cells_with_a_slash(tmp_path, header, size, options):
    rows = (f"{f}\t{a} / {b}\n" for f, a, b in zip(F, COLUMNS[size], COLUMNS["deg"], strict=True))
    (tmp_path / "a.txt").write_text(header + "".join(rows))
    source = open_samples(tmp_path / "a.txt", **options)
    assert_allclose(source.sample(source.points, np.arange(source.n_columns)), H[:, None])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("k,omega,speed", "t f re"),
        ("time,frequency", "t f"),
        ("x,freq,re,im", "t one re im"),
        ("wavelength,frequency,re,im", "t f re im"),
        ("T (K),width (Hz),height", "t f re"),
        ("n,a", "n f"),
        ("t,u @ x=1,u @ x=2", "t re im"),
    ],
)
def test_the_first_column_stays_the_points(tmp_path, header, columns):
    assert read(tmp_path, header, columns)[1].points.tolist() == COLUMNS[columns.split()[0]].tolist()


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("Frequency / GHz", "Frequency", "GHz"),
        ("f in kHz", "f", "kHz"),
        ("omega_rad_s", "omega", "rad/s"),
        ("w (rad/s)", "w", "rad/s"),
        ("w rad/s", "w", "rad/s"),
        ("Time(s)", "Time", "s"),
        ("v [m/s]", "v", "m/s"),
        ("Y/Ohm-1", "Y", "Ohm-1"),
        ("Cs/µF", "Cs", "µF"),
        ("H(s)", "H(s)", ""),
        ("V(out)/V(in)", "V(out)/V(in)", ""),
        ("S1,1 (2)", "S1,1 (2)", ""),
    ],
)
def test_units(text, name, unit):
    assert (read_heading(text).name, read_heading(text).unit) == (name, unit)


@pytest.mark.parametrize("clock", ["10:00:0{}", "2024-03-01 9:00:0{}.5", '"1/3/2024 10:0{} PM"', "0{}.03.2024"])
def test_a_clock_is_set_aside_but_never_fitted(tmp_path, clock):
    rows = [f"{clock.format(k + 1)},{f},{h.real},{h.imag}" for k, (f, h) in enumerate(zip(F, H, strict=True))]
    (path := tmp_path / "a.csv").write_text("\n".join(["Timestamp,Frequency (Hz),Real,Imag", *rows]))
    source = open_samples(path)
    assert source.points.tolist() == F.tolist() and source.n_columns == 1
    assert source.sample(F, np.arange(1)).ravel().tolist() == H.tolist()
    with pytest.raises(InputError, match=r"Timestamp.*finite point"):
        open_samples(path, points="Timestamp")
