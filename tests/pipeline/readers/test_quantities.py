"""A column whose label names another quantity is never taken as a gain."""

import re

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.errors import InputError
from tests.pipeline.channels.models import draw_file, gains

GAIN_DB = np.array([-12.1, -10.4, -11.7, -14.2, -9.8, -13.3])
PHASE = np.array([41.5, -8.2, -66.9, -121.3, 172.4, 109.6])
H = 10 ** (GAIN_DB / 20) * np.exp(1j * np.radians(PHASE))
POWER = abs(H) ** 2
COLUMNS = {
    "g": GAIN_DB,
    "p": PHASE,
    "r": H.real,
    "i": H.imag,
    "f": 915e6 + 2e5 * np.arange(6),
    "c": [2.4e9] * 6,
    "n": range(6),
    "w": [-50, -52, -51, -50, -55, -49],
    "o": [-18.0, -18.3, -19.2, -20.7, -17.8, -25.5],
    "x": [71.2, 80.4, 75.1, 77.7, 69.9, 81.0],
    "u": [f"{gain} dB" for gain in GAIN_DB],
    "s": ["lab"] * 6,
    "L": ["[1,-2,3,4,5,6,7,8]"] * 6,
    "Q": ['"[1, -2, 3, 4]"'] * 6,
    "T": ['"(1, -2, 3, 4)"'] * 6,
    "B": ["1 -2 3 4 5 6 7 8 9 10 11 12"] * 6,
    "S": ["1;-2;3;4;5;6"] * 6,
    "M": ['"[1. -2. 3.\n 4. 5. 6.]"'] * 6,
}


@pytest.fixture
def table(tmp_path):
    def write(header, letters, name="t.csv"):
        rows = zip(*(COLUMNS[letter] for letter in letters), strict=True)
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("header", "letters", "changes"),
    [
        ("Frequency (Hz),S21 Log Mag (dB),S21 Phase (°)", "fgp", {}),
        ("freq[Hz],db:Trc1_S21,ang:Trc1_S21", "fgp", {}),
        ("freq[Hz],re:Trc2_S11,im:Trc2_S11,re:Trc1_S21,im:Trc1_S21", "foori", {}),
        ("!freq,ReS11,ImS11,ReS21,ImS21,ReS12,ImS12", "foorioo", {}),
        ("Freq,S11,S21,S12,S22", "fogoo", {}),
        ("Freq,S21,S21\nHz,dB,deg", "fgp", {}),
        ("f,dBS11,angS11,dBS21,angS21", "fopgp", {"index_column": False, "variable": "S21"}),
        ('Freq (GHz),"dB(S(1,1))","dB(S(2,1))"', "fog", {}),
        ("gain_db,phase_rad,freq_mhz", "gpf", {}),
        ("Frequenz,Betrag,Winkel", "fgp", {}),
        ("Stimulus,In-phase,Quadrature", "fri", {}),
        ("subcarrier,I,Q", "nri", {}),
        ("freq,tx_power_dbm,rx_power_dbm,noise_dbm,rssi,Group delay (ns)", "fogowx", {}),
        ("freq,rssi", "fg", {}),
        ("freq,insertion loss (dB)", "fg", {}),
        ("freq,gain,pos", "fgQ", {}),
        ("", "fgp", {"index_column": True}),
        ("", "fgo", {"variable": 2}),
        ("Freq,S21 (dB),S31 (dB),S31 (deg)", "fogp", {"variable": "s31"}),
        ("Freq,S11", "fg", {"variable": "S11"}),
        ("Freq,a_re,a_im,b_re,b_im", "foori", {"variable": "b_re"}),
    ],
)
def test_the_one_gain_that_is_left_is_read(table, header, letters, changes):
    assert gains(table(header, letters), kind="db", **changes) == pytest.approx(POWER[None])


@pytest.mark.parametrize(
    ("header", "letters", "changes"),
    [
        ("t,freq_0,freq_1,freq_2", "nggg", {}),
        ("Subcarrier 1,Subcarrier 2,Subcarrier 3", "ggg", {}),
        ("915 MHz,916 MHz,917 MHz", "ggg", {}),
        ("s20,s21,s22", "ggg", {}),
        ("rssi_0,rssi_1,rssi_2", "ggg", {}),
        ("gain at 0°,gain at 45°,gain at 90°", "ggg", {}),
        ("amp_0,pha_0,amp_1,pha_1,amp_2,pha_2", "gpgpgp", {}),
        ("freq_0,gain_0,freq_1,gain_1,freq_2,gain_2", "cgcgcg", {}),
        ("carrier_hz,h0,h1,h2,frequency", "cgggf", {}),
        ("lat,lon,rssi,a,b,c", "xxwggg", {}),
        ("position A,position B,position C", "ggg", {}),
        ("h-1,dc,h1", "ggg", {}),
        ("Gains in dB, our lab", "ggg", {}),
        ("Frequency,915", "ggg", {}),
        ("a0,p0,a1,p1,a2,p2", "gpgpgp", {"variable": "a"}),
    ],
)
def test_a_run_of_gains_names_subcarriers(table, header, letters, changes):
    found = gains(table(header, letters), kind="db", **changes)
    assert found == pytest.approx(np.tile(POWER[:, None], 3))


@pytest.mark.parametrize(
    ("header", "letters", "changes", "message"),
    [
        ("Freq,S21,S31", "fgo", {}, r'"S21", column 3 "S31".*channel\.variable'),
        ("freq,mag_db,mag_lin", "fgo", {"subcarrier_axis": 0}, "unclear"),
        ("x,y,gain", "oxg", {}, "unclear"),
        ("x1,x2,gain", "oxg", {}, "unclear"),
        ("a0,p0,a1,p1", "gpgp", {}, 'the columns "a", the columns "p"'),
        ("h0_re,h0_im,h1_re", "rir", {}, "unclear"),
        ("Frequency,Formatted Data,Formatted Data", "fgo", {"subcarrier_axis": 0}, "unclear"),
        ("Freq,S11 (dB)", "fo", {}, "another port"),
        ("Freq,S21 (deg)", "fp", {"index_column": False}, "a phase"),
        ("Freq,S21 (dB),S21 (deg)", "fgp", {"variable": "S21 (deg)"}, "a phase"),
        ("freq,path loss (dB)", "fx", {}, "a loss"),
        ("freq,gain,rssi", "fuw", {}, '"-12.1 dB" is not a number'),
        ("time,gain", "ng", {}, r"channel\.subcarrier_axis=1"),
        ("Distance (m),S21 (dB)", "xg", {}, r"channel\.subcarrier_axis=1"),
        ("Angle (deg),S21 (dB)", "pg", {}, r"channel\.subcarrier_axis=1"),
        ("Freq,Return loss (dB),Insertion loss (dB)", "fox", {}, "another port"),
        ("Distance, lab", "ggg", {}, "may be a title"),
        ("gain,subcarrier,packet", "gwn", {}, "Pivot"),
        *(("id,rssi,len,csi", f"nww{lists}", {}, '"csi" holds lists') for lists in "LQTBS"),
        ("csi", "Q", {}, '"csi" holds lists'),
        ("", "swwwL", {}, "holds lists"),
        ("", "swwwB", {}, "holds lists"),
        ("id,csi", "nM", {}, "list that runs over several lines"),
    ],
)
def test_a_reader_that_is_not_sure_stops(table, header, letters, changes, message):
    with pytest.raises(InputError, match=message):
        gains(table(header, letters), kind="db", **changes)


def test_alternating_parts_without_labels_are_not_advised_to_be_decibels(tmp_path):
    np.savetxt(tmp_path / "h.csv", np.random.default_rng(0).integers(-25, 25, (5, 16)), "%d")
    with pytest.raises(InputError, match="real and imaginary parts") as why:
        gains(tmp_path / "h.csv", kind="amplitude")
    assert "=db" not in str(why.value)


def test_rows_beside_delays_get_a_warning(table):
    assert "delays" in draw_file(table("delay_ns,gain", "ng"), kind="db")[0].warnings[0]


@pytest.mark.parametrize(
    ("header", "letters"), [("Freq,S21 (dB),Noise (dBm)", "fog"), ("Freq,Power (dBm),Phase", "fgp")]
)
def test_an_interference_table_is_read_by_the_same_rule(table, header, letters):
    path = table(header, letters, "i.csv")
    settings = {"kind": "db", "interference_path": path, "interference_kind": "dbm"}
    _, draw = draw_file(table("freq,gain", "fo"), **settings)
    assert draw.interference == pytest.approx(1e-3 * POWER[None])


def test_excel_and_parquet_follow_the_same_rule(tmp_path):
    columns = {"Freq(Hz)": COLUMNS["f"], "S21(DB)": GAIN_DB, "S21(DEG)": PHASE}
    pq.write_table(pa.table(columns), tmp_path / "h.parquet")
    book = openpyxl.Workbook()
    for row in [list(columns), *np.transpose(list(columns.values())).tolist()]:
        book.active.append(row)
    book.save(tmp_path / "h.xlsx")
    for name in ("h.parquet", "h.xlsx"):
        assert gains(tmp_path / name, kind="db") == pytest.approx(POWER[None])
    pq.write_table(pa.table({"len": COLUMNS["w"], "data": COLUMNS["L"]}), tmp_path / "l.parquet")
    with pytest.raises(InputError, match='"data" holds lists'):
        gains(tmp_path / "l.parquet", kind="db")


def test_parts_are_paired_by_their_labels(table):
    first, second = gains(table("h0_re,h1_re,h1_im,h0_im", "rgoi")).T
    np.testing.assert_allclose([first, second], [POWER, GAIN_DB**2 + np.square(COLUMNS["o"])])


@pytest.mark.parametrize(
    ("label", "letter", "kind", "warning"),
    [
        ("Interference (mW)", "x", None, "labelled in mW, and read as power in watts"),
        ("Interference (dBm)", "g", "db", r"30 dB off\. Set channel\.interference_kind=dbm"),
        ("Interference (dBW)", "g", "dbm", r"30 dB off\. Set channel\.interference_kind=db\."),
        ("noise_dbm", "x", None, r"Set channel\.interference_kind=dbm"),
        ("Interference (dBm)", "g", "dbm", "^$"),
        ("Interference (W)", "x", None, "^$"),
    ],
)
def test_the_unit_in_a_header_is_held_against_the_kind(table, label, letter, kind, warning):
    noise = {"interference_path": table(f"Freq,{label}", f"f{letter}", "i.csv")}
    survey, _ = draw_file(table("Freq,S21 (dB)", "fg"), kind="db", interference_kind=kind, **noise)
    assert re.search(warning, " ".join(survey.warnings))


def test_a_received_power_is_no_gain_until_it_is_scaled(table):
    path = table("Freq,Rx power (dBm)", "fg")
    assert "a received power" in draw_file(path, kind="db")[0].warnings[0]
    assert not draw_file(path, kind="db", offset_db=-10.0)[0].warnings


def test_an_idle_subcarrier_in_decibels_is_not_zero(tmp_path):
    (path := tmp_path / "h.csv").write_text("h0,h1,h2\n-30.5,NaN,-31.2\n-32.5,NaN,-31.7")
    with pytest.raises(InputError, match="Write -inf for an idle"):
        gains(path, kind="db")
    path.write_text(path.read_text().replace("NaN", "0"))
    assert "at 0 dB throughout" in draw_file(path, kind="db")[0].warnings[0]
    path.write_text(path.read_text().replace(",0,", ",-inf,"))
    assert gains(path, kind="db")[:, 1].tolist() == [0, 0]


def test_kept_subcarriers_warn_of_columns_that_they_do_not_count(table):
    survey, _ = draw_file(table("low,noise,mid,high", "gwog"), kind="db", subcarriers=[0, 2])
    assert "counts only the 3 columns" in survey.warnings[0]
    assert not draw_file(table("time,low,high", "ngo"), kind="db", subcarriers=[0])[0].warnings
