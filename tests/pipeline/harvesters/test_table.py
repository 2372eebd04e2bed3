import hashlib

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.errors import InputError
from pipeline.harvesters import read_harvester
from solver import Harvester
from tests.pipeline.channels.models import INPUTS, harvester

ROWS = "-10,10\n0,50\n10,40\n"
CLEAN = "Input (dBm),Efficiency (%)\n" + ROWS


@pytest.fixture
def curve(tmp_path):
    def write_and_read(content, **changes):
        path = tmp_path / "curve.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return harvester("table", path=path, **changes).curve()

    return write_and_read


def assert_is_the_curve(found):
    assert found.input_w == pytest.approx((0, 1e-4, 1e-3, 1e-2), rel=1e-12, abs=0)
    assert found.output_w == pytest.approx((0, 1e-5, 5e-4, 4e-3), rel=1e-12, abs=0)
    assert not found.warnings


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "pin_dbm,eff_pct\n" + ROWS,
        "Input power in dBm,RF-DC efficiency in %\n" + ROWS,
        "# Pin [dBm],PCE [%]\n" + ROWS,
        "Rectifier 7, rev. B\nFrequency,915\n\nInput,Efficiency\ndBm,%\n" + ROWS + "Source: lab\n",
        "Pin (dBm) Eff (%)\n" + ROWS.replace(",", " "),
        "Input power (dBm)   Efficiency (%)\n" + ROWS.replace(",", "   "),
        "Pin (dBm),Efficiency\n−10,10%\n0,50%\n10,40%\n",
        "Efficiency (%),P (mW)\n40,10\n50,1\n10,0.1\n",
        "Pout/mW,Pin/mW\n0,0\n0.01,0.1\n0.5,1\n0.5,1\n4,10\n",
        "Pin (µ W),Eff (%)\n100,10\n1000,50\n10000,40\n",
        "Pin (M W),Eff (%)\n0.1,10\n1,50\n10,40\n",
        "Pin (milli watts),Eff (%)\n0.1,10\n1,50\n10,40\n",
        "Pin (dBm),Efficiency (%),Error (%)\n-10,10,2\n0,50,2\n10,40,3\n",
        '"Input\n(dBm)","RF to DC\nUnit: [%]"\n' + ROWS,
        "input_w,output_w\n1e-4,1e-5\n1e-3,5e-4\n1e-2,4e-3\n",
        "Eingang (mW);Ausgang (µW)\n0,1;10\n1;500\n10;4000\n".encode("cp1252"),
        ",Pin (dBm),Vout (V),Pout (uW),note\n0,-10,0.3,10,\n1,0,n/a,500,ok\n2,10,2,4000,\n",
    ],
)
def test_units_and_columns_come_from_the_header(curve, content):
    assert_is_the_curve(curve(content))


@pytest.mark.parametrize(
    "header",
    [
        '"Pin\nReferences : [\'Eff\']\nPoints : [3]","Eff\nDependency : [Pin]\nPoints : [3]"',
        '"RF_level\r\nUsed by : [PCE]","PCE\r\nDependency : [RF_level]\r\nError : none"',
        '"Pin\nswept for Eff","Eff\nagainst Pin"',
    ],
)
def test_the_first_line_of_a_simulators_heading_decides(curve, header):
    content = f"{header}\n-10,0.1\n0,0.5\n10,0.4\n"
    assert_is_the_curve(curve(content, input_unit="dbm", output_unit="fraction"))


def test_the_curve_says_what_was_understood(curve):
    found = curve(CLEAN)
    assert found.digests == {"harvester.path": hashlib.sha256(CLEAN.encode()).hexdigest()}
    assert '"Input (dBm)" in dbm' in found.notes[0]


def test_excel_cells_formatted_as_percent(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Pin (dBm)", "Efficiency (%)"), (-10, 0.1), (0, 0.5), (10, 0.4)]:
        book.active.append(row)
    for cell in book.active["B"][1:]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "curve.xlsx")
    assert_is_the_curve(harvester("table", path=tmp_path / "curve.xlsx").curve())


TWO_BANDS = "Pin (dBm),868 MHz (%),915 MHz (%)\n-10,5,10\n0,30,50\n10,30,40\n"


@pytest.mark.parametrize(
    ("content", "changes"),
    [
        (ROWS.replace(",", " "), {"input_unit": "dbm", "output_unit": "percent"}),
        ("Pin (dBm),Efficiency\n-10,0.1\n0,0.5\n10,0.4\n", {"output_unit": "fraction"}),
        ("Pin (dBm),Pout (?W)\n-10,10\n0,500\n10,4000\n", {"output_unit": "uw"}),
        ("Pin (mW/cm2),Efficiency (%)\n" + ROWS, {"input_unit": "dbm"}),
        (TWO_BANDS, {"output_column": 3}),
        (TWO_BANDS, {"output_column": "915 MHz (%)"}),
    ],
)
def test_an_unclear_table_names_the_setting_that_settles_it(curve, content, changes):
    with pytest.raises(InputError, match=rf"harvester\.{next(iter(changes))}"):
        curve(content)
    assert_is_the_curve(curve(content, **changes))


def test_saturation_given_as_efficiency_is_flat_despite_rounding(curve):
    found = curve("Pin (mW),Eff (%)\n" + "".join(f"{x},{70 / x!r}\n" for x in range(1, 30)))
    assert list(found.output_w) == sorted(found.output_w)
    assert found.output_w[-1] == pytest.approx(7e-4, rel=1e-14, abs=0)


def test_suspicious_efficiencies_get_a_warning(curve):
    assert "more than it takes in" in curve("Pin (mW),Pout (mW)\n1,0.5\n2,2.1\n").warnings[0]
    assert not curve("Pin (mW),Eff (%)\n0.7,100\n2,100\n").warnings
    assert "output_unit=fraction" in curve("Pin (mW),Eff (%)\n1,0.5\n2,0.6\n").warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "20,3\n", "falls at row 5.*row 4"),
        (CLEAN + "0,51\n", "row 5 has the same input as row 3"),
        (CLEAN + "20,-1\n", "row 5 is negative"),
        (CLEAN + "20,nan\n", "row 5, column 2.*not a finite"),
        (CLEAN + "9999,5\n", "row 5, column 1.*not a finite"),
        (CLEAN + "20,\n", "row 5"),
        (CLEAN + "20,1+2i\n", 'column 2 "Efficiency.*complex'),
        ("Pin (mW),Eff (%)\n" + ROWS, r"row 2.*negative.*harvester\.input_unit"),
        ("Pin (mW),Pout (mW)\n0,0.1\n1,0.5\n", "row 2 has the same input as the origin"),
        ("Pin (mW),Pout (mW)\n1,0\n2,0\n", "every output is zero"),
        ("Pin (mW)\n1\n2\n", "no column holds the output"),
        ("Pin (dBm),Vout (V)\n0,1\n5,2\n", '"Vout \\(V\\)" holds no power'),
        ("Frequency (MHz),Eff (%)\n860,40\n910,50\n", "no column holds the input"),
        ("Pin (1e-3 W),Eff (%)\n0.1,10\n1,50\n", "no unit for the input"),
        ("Pin (mW cm^-2),Eff (%)\n0.1,10\n1,50\n", "no unit for the input"),
        ("Pin (dBm),Efficiency,Std (%)\n-10,0.1,2\n0,0.5,2\n", 'no unit for the output.*"Effic'),
        ("Pin (uW);Eff (%)\n100;10\n1.000;50\n10.000;40\n", "could separate thousands"),
        ("", "empty"),
    ],
)
def test_faults_name_their_row(curve, content, message):
    with pytest.raises(InputError, match=message):
        curve(content)


SECOND_SET = {"input_column": 3, "output_column": 4, "input_unit": "dbm", "output_unit": "percent"}


@pytest.mark.parametrize(
    ("name", "changes", "points", "last_mw", "note"),
    [
        ("several_frequencies.csv", {"where": {"frequency_mhz": 910}}, 3, 5.7, "mhz=910"),
        ("digitizer_two_sets.csv", SECOND_SET, 4, 5.137, "left out"),
        ("measured_plateau.csv", {}, 6, 2.907, "levelled at row 6"),
        ("digitized_negative_zero.csv", {}, 4, 5.770, "levelled at row 2"),
        ("picowatts.csv", {}, 3, 5.1, "in pw"),
    ],
)
def test_measured_tables_load(name, changes, points, last_mw, note):
    found = harvester("table", path=INPUTS / name, **changes).curve()
    assert len(found.input_w) == 1 + points
    assert 1e3 * found.output_w[-1] == pytest.approx(last_mw, abs=5e-4)
    assert found.output_w[0] == 0
    assert np.all(np.diff(found.output_w) >= 0)
    assert note in " ".join(found.notes)
    assert not found.warnings


def test_noise_is_levelled_up_to_two_percent_of_the_peak(curve):
    table = "Pin (mW),Pout (mW)\n-0.01,0.01\n1,{}\n20,10\n30,9.9\n40,{}\n"
    assert curve(table.format(-0.19, 9.81)).output_w == (0, 0, 0.01, 0.01, 0.01)
    for outputs in [(-0.21, 9.81), (0, 9.79)]:
        with pytest.raises(InputError, match=r"harvester\.level=true"):
            curve(table.format(*outputs))
        assert curve(table.format(*outputs), level=True).output_w == (0, 0, 0.01, 0.01, 0.01)


def among(label, own, other, other_rows="-10,11\n0,42\n10,39\n"):
    rows = [f"{row},{other}" for row in other_rows.split()] + [f"{r},{own}" for r in ROWS.split()]
    return "\n".join([f"Pin (dBm),Efficiency (%),{label}", *rows])


@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (among("Frequency (GHz)", 2.45, 0.868), "frequency_ghz", 2.45),
        (among("Load (Ω)", "1 k", "470", "-9,11\n1,50\n9,41\n"), "load", "1k"),
        (among("R", 1000, 470), "r", 1000),
        (among("Diode", "SMS7630", "HSMS"), "diode", "sms7630"),
        ("MHz,Pin (dBm),Eff (%)\n860,-10,9\n,0,30\n910,-10,10\n,0,50\n,10,40", "mhz", 910),
        (among("负载", 2, 1), "3", 2),
    ],
)
def test_several_curves_are_refused_until_one_is_chosen(curve, content, key, value, level):
    with pytest.raises(InputError, match=rf"harvester\.where\.{key}="):
        curve(content, level=level)
    assert_is_the_curve(curve(content, where={key: value}))


def test_every_condition_is_named_at_once(curve):
    rows = (f"{f},{r},{x},{f + r + x}\n" for f in (10, 20) for r in (1, 2) for x in (-5, 0, 5))
    content = "freq,load,level_dbm,eff_pct\n" + "".join(rows)
    with pytest.raises(InputError, match=r"where\.freq=10 harvester\.where\.load=1,"):
        curve(content)
    with pytest.raises(InputError, match=r'where\.freq=15 leaves no row.*"freq" has 10, 20'):
        curve(content, where={"freq": 15})
    with pytest.raises(InputError, match=r"where\.band names no column.*freq, load"):
        curve(content, where={"band": 1})


@pytest.mark.parametrize(
    ("label", "values"),
    [("temperature", "24 25 24 25"), ("best load", "9 5 7 5 7 5"), ("MHz", "9 " * 4)],
)
def test_a_column_logged_along_one_curve_is_no_reason_to_stop(curve, label, values):
    rows = (f"{x},{x / 2},{value}\n" for x, value in enumerate(values.split(), start=1))
    found = curve(f"Pin (mW),Pout (mW),{label}\n" + "".join(rows))
    assert len(found.input_w) == 1 + len(values.split())


def test_a_shorter_curve_beside_a_longer_one(curve, tmp_path):
    assert_is_the_curve(curve(TWO_BANDS + "15,20,n/a\n", output_column=3))
    columns = {"in_dbm": [-10, 0, 10, 15], "a_pct": [1, 2, 3, 4], "b_pct": [10, 50, 40, None]}
    pq.write_table(pa.table(columns), path := tmp_path / "curves.parquet")
    assert_is_the_curve(harvester("table", path=path, output_column="b_pct").curve())


def test_a_sheet_has_no_effect_on_text(curve):
    assert curve(CLEAN, sheet="one").warnings[0].startswith("harvester.sheet has no effect")


def test_read_harvester_gives_the_command_lines_curve():
    path = INPUTS / "several_frequencies.csv"
    expected = harvester("table", path=path, where={"frequency_mhz": 910}).curve()
    found = read_harvester(path, where={"frequency_mhz": np.int64(910)}, sheet=None)
    assert found == Harvester(expected.input_w, expected.output_w)
    with pytest.warns(UserWarning, match="levelled"):
        read_harvester(str(INPUTS / "measured_plateau.csv"))
    with pytest.warns(UserWarning, match="not passive"):
        read_harvester(INPUTS / "picowatts.csv", output_unit="nw")
    with pytest.raises(InputError, match=r'as with where=\{"frequency_mhz": 860\}'):
        read_harvester(path)
    for changes in [{}, {"unit": "mw"}, {"input_unit": "volt"}, {"where": 910}]:
        with pytest.raises(InputError, match=next(iter(changes), "several curves")):
            read_harvester(path, **changes)


def test_a_frequency_that_varies_along_one_curve_gets_a_warning(curve):
    found = curve("Freq (GHz),Pin (dBm),Eff (%)\n0.9,-10,10\n0.9,0,50\n2.4,10,40\n")
    assert "harvester.where.freq_ghz=0.9" in found.warnings[0]
