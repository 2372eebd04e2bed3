"""Text and Excel tables as people save them."""

import codecs
import io
from itertools import product

import numpy as np
import openpyxl
import pytest

from pipeline.errors import InputError
from pipeline.readers import InputFile
from pipeline.readers._cells import parse_number
from pipeline.readers._formats import read_array
from pipeline.readers._parser import parse_plain_numbers
from tests.pipeline.channels.models import gains

VALUES = [[0.5, 0.25, 1.5], [2.0, 0.0, 0.125], [0.75, 3.5, 0.001]]
CLEAN = "0.5,0.25,1.5\n2,0,0.125\n0.75,3.5,1e-3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def prefixed(labels, text=CLEAN, separator=","):
    rows = zip(labels, text.splitlines(), strict=True)
    return "".join(f"{label}{separator}{row}\n" for label, row in rows)


def values_of(path, **options):
    return read_array(InputFile(path=str(path), prefix="channel.", **options)).values()


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "Messung (é) 1.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return values_of(path, **options).tolist()

    return write_and_read


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "   " + CLEAN.replace(",", "    "),
    "spaces after commas": "Run 1 of 2\n" + CLEAN.replace(",", ", "),
    "german": GERMAN,
    "german tabs": GERMAN.replace(";", "\t"),
    "german spaces": GERMAN.replace(";", " "),
    "german quoted": '"0,5","0,25","1,5"\n2,0,"0,125"\n"0,75","3,5","1e-3"',
    "stated separator": "sep=;\n" + GERMAN,
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "empty first column": prefixed([""] * 3),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("Träger 1;Träger 2;Träger 3\n" + GERMAN).encode("cp1252"),
    "shift-jis": ("測定結果\n" + CLEAN).encode("shift-jis"),
    "header": "a,b,c\n" + CLEAN,
    "title and details": "Lab 3, second floor\nCarrier,2.4e9\n\nh1,h2,h3\n" + CLEAN,
    "details only": "Carrier,2.4e9\n" + CLEAN,
    "units row": "h1,h2,h3\n(W),(W),(W)\n" + CLEAN,
    "rule": "h1,h2,h3\n-,-----,-\n" + CLEAN,
    "title above numbers": "Lab 3, second floor\n0,1,2\n" + CLEAN,
    "comments": "# 3 3 3\n% made today\n" + CLEAN.replace("\n", "\n# 1,2,3\n"),
    "remark below": CLEAN + "\nSource: our lab\n",
    "pandas": ",0,1,2\n" + prefixed("012"),
    "pandas without index": "0,1,2\n" + CLEAN,
    "pandas without header": prefixed("012"),
    "pandas filtered": ",0,1,2\n" + prefixed([4, 17, 9]),
    "pandas saved twice": ",Unnamed: 0,0,1,2\n" + prefixed("012", prefixed("012")),
    "pandas named index": "packet,0,1,2\n" + prefixed([10, 20, 40]),
    "pandas two levels": ",,0,1,2\n" + prefixed("001", prefixed("010")),
    "frequencies as names": ",2.41e9,2.42e9,2.44e9\n" + prefixed("012"),
    "r": '"V1" "V2" "V3"\n' + prefixed(['"1"', '"2"', '"3"'], CLEAN.replace(",", " "), " "),
    "text index": prefixed(["run a", "run b", "run c"]),
    "dates": "when,a,b,c\n" + prefixed(["2024-01-01 10:00"] * 3),
    "other columns": "time,rssi,h0,h1,h2,site\n"
    + prefixed(["0.1,-40", "0.25,-42", "0.3,-41"]).replace("\n", ",lab\n"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    assert read(content) == VALUES


def savetxt(values, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


H = [[1 + 2j, -0.5 - 1e-3j], [3, -2.5j]]


@pytest.mark.parametrize(
    "content",
    [
        "1+2i,-0.5-0.001i\n3,-2.5i\n",
        "1+2i;-0,5-1E-03i\n3;0-2,5i\n",
        "   1.0 + 2.0i  -0.5 - 0.001i\n   3.0 + 0.0i   0.0 - 2.5i\n",
        ",0,1\n0,(1+2j),(-0.5-0.001j)\n1,(3+0j),-2.5j\n",
        "(1+2j) (−0.5+-0.001j)\n(3+0j) (0-2.5j)",
        "h0_re,h0_im,h1_re,h1_im\n1,2,-0.5,-0.001\n3,0,0,-2.5\n",
        savetxt(H, header="two by two"),
        savetxt(H, delimiter=","),
    ],
)
def test_complex_spellings(read, content):
    assert read(content) == H


def test_a_long_table_keeps_every_bit(read):
    values = np.random.default_rng(0).lognormal(sigma=20, size=(500, 7))
    assert read(savetxt(values)) == values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0.5 0.25 1.5",
        "0.5\n0.25\n1.5",
        "gain\n0,5\n0,25\n1,5".replace("\n", ";\n"),
        ",0\n0,0.5\n1,0.25\n2,1.5",
        "Frequency (Hz),gain\n1e6,0.5\n2e6,0.25\n3e6,1.5",
        "subcarrier,magnitude,phase\n-1,0.5,3\n0,0.25,1\n1,1.5,-2",
    ],
)
def test_one_realization_as_a_row_or_a_column(tmp_path, content):
    (tmp_path / "h.txt").write_text(content)
    assert gains(tmp_path / "h.txt", kind="power").tolist() == VALUES[:1]


@pytest.mark.parametrize(
    "values",
    [[[1, 2, 3], [4, 5, 6]], [[1, 2], [2, 5]], [[0.0, 0.5]], np.arange(1, 21).reshape(4, 5) / 8],
)
def test_regular_data_is_not_taken_for_labels(read, values):
    assert read(savetxt(values, fmt="%g")) == np.array(values).tolist()


@pytest.mark.parametrize(
    ("content", "key", "readings"),
    [
        ("0,5\n7,25\n", "decimal", {"comma": [[0.5], [7.25]], "point": [[0, 5], [7, 25]]}),
        ("1,234\t7\n", "decimal", {"comma": [[1.234, 7]]}),
        ("0\n0.5\n0.7\n", "header", {True: [[0.5], [0.7]], False: [[0], [0.5], [0.7]]}),
        ("0,1,2\n7,3,9\n", "header", {True: [[7, 3, 9]], False: [[0, 1, 2], [7, 3, 9]]}),
        ("10,20,30,40\n7,3,9,1\n", "header", {True: [[7, 3, 9, 1]]}),
        ("0 7\n1 3\n", "index_column", {True: [[7], [3]], False: [[0, 7], [1, 3]]}),
        (".1 7\n.2 3\n.3 9\n.4 1\n", "index_column", {True: [[7], [3], [9], [1]]}),
    ],
)
def test_an_ambiguous_table_names_the_setting_that_settles_it(read, content, key, readings):
    with pytest.raises(InputError, match=rf"channel\.{key}="):
        read(content)
    for value, expected in readings.items():
        assert read(content, **{key: value}) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1,2\n", "ragged: row 4 has 2"),
        ("7,2\n" + CLEAN, "ragged: row 1 has 2"),
        (CLEAN + "1,2,3,4\n", "ragged: row 4 has 4"),
        ("a,b,c\n\n" + CLEAN.replace("0.25", "n/a"), 'row 3, column 2 "b": "n/a"'),
        (CLEAN.replace("0.5", "#N/A"), "row 1, column 1"),
        (CLEAN.replace("0.5", "oops"), "row 1, column 1"),
        (CLEAN.replace("0.5", ""), "row 1, column 1: the cell is empty"),
        (CLEAN.replace("3.5", "3_5"), "row 3, column 2"),
        (CLEAN.replace("3.5", "NaN"), "row 3, column 2: the value is NaN"),
        (",0,1,2\n" + prefixed("012").replace("3.5", "-3"), "row 4, column 3.*negative"),
        (CLEAN + "next day\n" + CLEAN, "row 4"),
        (CLEAN + "1,2,3e\n", "row 4, column 3"),
        (CLEAN.replace("\n", ";\n"), "row 1, column 3"),
        ("0.5,0.7,0.2x\n", "row 1, column 3"),
        ("a,b,c,d\n" + CLEAN, 'column 4 "d": the cell is empty'),
        (prefixed("abc") + "Total,1,2,3\n", "row 4.*Remove it"),
        (GERMAN.replace("3,5", "1.234"), "row 3, column 2.*thousands"),
        ("run,subcarrier,h\n0,0,.5\n0,1,.6\n1,0,.7\n1,1,.8\n", "Pivot"),
        ("subcarrier,h1,h2,h3\n" + prefixed("012"), r"channel\.subcarrier_axis"),
        ("a,b,c\n", "no numbers"),
        ("\n \n", "no numbers"),
    ],
)
def test_faults_are_reported_with_their_place(tmp_path, content, message):
    (tmp_path / "h.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        gains(tmp_path / "h.csv", kind="power")


def test_one_column_by_name(read):
    assert read("a,b,c\n" + CLEAN, variable="B") == [[0.25], [0], [3.5]]
    with pytest.raises(InputError, match=r'channel\.variable=d.*"c"'):
        read("a,b,c\n" + CLEAN, variable="d")


@pytest.mark.parametrize("comma", [False, True])
def test_the_fast_parser_agrees_with_the_general_one(comma):
    """Every cell of up to four of these pieces is tried."""
    pieces = ["", *"10.,+-e()ij", "2.5", "3j"]
    cells = {"".join(chosen) for chosen in product(pieces, repeat=4)}
    parsed = {cell: parse_plain_numbers(cell, comma=comma) for cell in cells}
    fast = {cell: values.item() for cell, values in parsed.items() if values is not None}
    assert fast == {cell: parse_number(cell, comma=comma) for cell in fast}
    assert {"-2.5e1", ".1", "1+3j", "(3j)", "1-1i"} <= fast.keys()
    assert ("1,1" in fast) == comma


@pytest.mark.parametrize(
    "header",
    [
        '"freq\nReferences : [\'S21\']\nPoints : [3]","S21\nDependency : [freq]\nType : Real"',
        '"Frequency\n(Hz)","S21\n(dB)"',
    ],
)
def test_a_heading_of_several_lines(read, header):
    assert read(f"{header}\n1e6,0.5\n2e6,0.25\n3e6,1.5") == [[0.5], [0.25], [1.5]]


def test_the_second_line_of_a_wrapped_heading_counts(read):
    with pytest.raises(InputError, match="a phase"):
        read('Frequency,"S21\n(deg)"\n1e6,0.5\n2e6,0.25\n3e6,1.5')


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_excel_with_notes_a_title_an_offset_and_numbers_as_text(tmp_path):
    rows = [["Kanäle"], [], [None, "Nr.", "a", "b", "c"]]
    rows += [[None, index, *row] for index, row in enumerate(VALUES)]
    rows[3][2] = "0,5"
    path = workbook(tmp_path / "h.xlsx", notes=[["Measured in", 2024]], data=rows)
    assert values_of(path).tolist() == VALUES


def test_excel_with_several_sheets(tmp_path):
    path = workbook(tmp_path / "h.xlsx", day=VALUES, night=[["1+2i", 3]])
    with pytest.raises(InputError, match=r"day, night.*channel\.variable"):
        values_of(path)
    assert values_of(path, variable="night").tolist() == [[1 + 2j, 3]]
