"""Tables as people save them give the result of a clean file, or a message that names the cause."""

import csv
import datetime
import io
import zipfile

import click
import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import DataError
from analysis.reading import MAX_BYTES
from analysis.reading.columns import coerce, find_column
from analysis.reading.spreadsheet import guard
from analysis.reading.tables import read_table
from experiments.core.section import TableOptions
from perceptlab.commands._options import table_options

CLEAN = (
    "id,name,score,count,ok,panels\n007,Zoë,1.25,1200,True,13;20\n008,none,-0.5,3,False,4\n010,,,5,True,1;2\n"
)
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "008", "010"],
        "name": ["Zoë", "none", None],
        "score": [1.25, -0.5, np.nan],
        "count": [1200, 3, 5],
        "ok": [True, False, True],
        "panels": ["13;20", "4", "1;2"],
    }
)
HEADER, *ROWS = CLEAN.splitlines()
GERMAN = 'id;name;score;count;ok;panels\n007;Zoë;1,25;1.200;True;"13;20"\n008;none;-0,5;3;False;4\n'
GERMAN += '010;;;5;True;"1;2"\n'
R_ROWS = '"1","007","Zoë",1.25,1200,TRUE,"13;20"\n"2","008","none",-0.5,3,FALSE,"4"\n'
R_ROWS += '"3","010",NA,NA,5,TRUE,"1;2"\n'
R_HEADER = '"id","name","score","count","ok","panels"\n'
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "excel unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": GERMAN,
    "spaces between thousands": GERMAN.replace("1.200", "1\xa0200"),
    "commas between thousands": CLEAN.replace("1200", '"1,200"'),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Results, final\n" + CLEAN,
    "titles with commas over semicolons": "Results, final\nMay, 2024\n\n" + GERMAN,
    "padded title": "Results,,,,,\nExported,2024-01-31,,,,\n,,,,,\n" + CLEAN,
    "comments": "# a, b, c, d, e, f\n" + CLEAN,
    "group names": "Who,,Result,,,\n" + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n  \n") + ",,,,,\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "footnote": CLEAN + "\nSource: our lab\n",
    "totals": CLEAN + "Total,,0.75,1208,,\n",
    "joined files": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "write.csv": '"",' + R_HEADER + R_ROWS,
    "write.table": (R_HEADER + R_ROWS).replace(",", " "),
    "write.table with tabs": (R_HEADER + R_ROWS).replace(",", "\t"),
    "pandas index": EXPECTED.to_csv(),
    "other spellings": CLEAN.replace("-0.5", "−5E-1").replace(",,,", ",,#DIV/0!,").replace("True", "true"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
            for cell in page[page.max_row]:
                if cell.value == 7:
                    cell.number_format = "000"
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]), EXPECTED)


def test_a_workbook_reads_as_the_clean_file(read):
    rows = EXPECTED.astype(object).where(EXPECTED.notna(), None).to_numpy().tolist()
    rows[0][0] = 7
    raw = workbook(notes=[["Read me"], ["first"]], data=[["Results"], [], list(EXPECTED), *rows])
    pd.testing.assert_frame_equal(read(raw), EXPECTED)


def test_a_workbook_with_two_tables_needs_the_sheet(read):
    day = datetime.datetime(2024, 3, 4)
    raw = workbook(pilot=[["x", "y"], [1, 2]], main=[["x", "y"], [1.234, day], ["2,5", day]])
    with pytest.raises(DataError, match=r"several sheets: 'pilot', 'main'.*--sheet"):
        read(raw)
    with pytest.raises(DataError, match=r"no sheet 'man'.*'main'"):
        read(raw, sheet="man")
    table = read(raw, sheet="Main", decimal=",")
    assert table.to_dict("list") == {"x": [1.234, 2.5], "y": ["2024-03-04"] * 2}


def test_parquet_reads_as_the_clean_file(read):
    stored = EXPECTED.astype({"name": "category", "count": "Int64"}).set_axis([5, 2, 9])
    raw = stored.assign(panels=[[13, 20], [4], [1, 2]]).to_parquet()
    pd.testing.assert_frame_equal(read(raw), EXPECTED)
    pd.testing.assert_frame_equal(read(raw, text=True), read(CLEAN, text=True))


def test_text_gives_cells_as_written(read):
    assert read("a;b;c\n1,50;NA;\n007;TRUE;1e3\n", text=True).to_numpy().tolist() == [
        ["1,50", "NA", ""],
        ["007", "TRUE", "1e3"],
    ]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("x\n1,5\n2,5\n", {"x": [1.5, 2.5]}),
        ("chosen\n13;20\n4\n", {"chosen": ["13;20", "4"]}),
        ("x,y\n1.234,1\n", {"x": [1.234], "y": [1]}),
        ('x,y\n0.5,"13,20"\n', {"x": [0.5], "y": ["13,20"]}),
        ("Source,EIA\nUnit,dollars\n\nday,price\n1,2.5\n", {"day": [1], "price": [2.5]}),
        ("a,b\nx,u\n\ny,v\nz,w\n", {"a": ["x", "y", "z"], "b": ["u", "v", "w"]}),
        ("Sales\nland,2020,2021\nFrance,1,2\n", {"land": ["France"], "2020": [1], "2021": [2]}),
        ('"","mpg"\n"Fiat",32\n"Volvo",21\n', {"row_name": ["Fiat", "Volvo"], "mpg": [32, 21]}),
        ("a,,c\n1,2,3\n4,5,6\n", {"a": [1, 4], "column_2": [2, 5], "c": [3, 6]}),
        ("id,n\n12345678901234567890,1\n", {"id": ["12345678901234567890"], "n": [1]}),
        ("kind,n\na,1\nb,2\ntotal,9\n", {"kind": ["a", "b", "total"], "n": [1, 2, 9]}),
        ("x,y\n", {"x": [], "y": []}),
    ],
)
def test_tables_that_look_like_something_else(read, content, columns):
    assert read(content).to_dict("list") == columns


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp932", "cp949", "cp1250", "mac_roman"])
def test_another_code_page_is_never_read_silently_and_can_be_named(read, caplog, encoding):
    word = {"cp1251": "Москва", "gbk": "北京市", "cp932": "東京タワー", "cp949": "서울시", "cp1250": "Łódź"}
    city = word.get(encoding, "Zürich")
    raw = f"city,n\nOslo,1\n{city},2\n".encode(encoding)
    if encoding in ("cp1250", "mac_roman"):  # these pass for Western European text
        assert f"Windows-1252: line 3 has '{read(raw)['city'][1]}'" in caplog.text
    else:
        with pytest.raises(DataError, match=r"line 3 is not UTF-8.*--encoding"):
            read(raw)
    assert read(raw, encoding=encoding)["city"][1] == city


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_a_number_with_two_readings_needs_the_decimal_mark(read, cell):
    with pytest.raises(DataError, match=f"column 'y' holds {cell}.*--decimal"):
        read(f"x;y\n1;{cell}\n")
    assert read(f"x;y\n1;{cell}\n", decimal=cell[1])["y"][0] == 1.234
    assert read(f"x;y\n1;{cell}\n", decimal=",."[cell[1] == ","])["y"][0] == 1234


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (FORMS["windows-1252"], "read as Windows-1252: line 2 has 'Zoë'"),
        (FORMS["title"], "header is on line 2"),
        (FORMS["footnote"], "from line 6"),
        (FORMS["totals"], "totals"),
        (CLEAN + "011,cut off\n", "first on line 5, have fewer cells"),
    ],
)
def test_what_was_assumed_is_said(read, caplog, content, said):
    read(CLEAN)
    assert not caplog.text
    read(content)
    assert said in caplog.text


def archive(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as zipped:
        zipped.writestr(name, content)
    return out.getvalue()


REFUSED = {
    "it is empty": "",
    "holds values, not names": "1,2\n3,4\n",
    "two columns are called 'x'": "x,x\n1,2\n",
    "line 3 has 3 cells, and the header 2": "x,y\n1,2\n3,4,5\n",
    "line 2 has 4 cells, and the header 2": "x,y\n1,5,2,5\n3,5,4,5\n",
    "line 3 has a quote": 'x,y\n1,2\n3,"four\n5,6\n',
    "line 3 is not UTF-8": "x\nZoë Müller\n".encode() + b"caf\xe9\n",
    "not plain text.*--encoding": "x,y\n1,2\n".encode("utf-16-be"),
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "Save the table as CSV": bytes(range(256)),
    "damaged Parquet": b"PAR1 cut",
    "damaged workbook": archive("xl/workbook.xml", "<cut"),
    "not an xlsx workbook": archive("content.xml", ""),
    "the limit is 2,000": ",".join(f"c{n}" for n in range(2001)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(read, cause):
    with pytest.raises(DataError, match=f"^table.csv: .*{cause}"):
        read(REFUSED[cause])


@pytest.mark.parametrize("options", [{"encoding": "klingon"}, {"encoding": "hex"}, {"decimal": ";"}])
def test_a_wrong_option_is_refused(read, options):
    with pytest.raises(DataError, match=f"'{next(iter(options.values()))}'"):
        read(CLEAN, **options)


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(DataError, match="limit of 200 MB"):
        read_table(tmp_path / "big.csv")


def export(answers, encoding="utf-8", exposure=""):
    out = io.StringIO()
    rows = [["p1", n, "form", 1.234, False, exposure, guard(answer)] for n, answer in enumerate(answers)]
    header = ["participant", "trial", "experiment", "rt_ms", "simulated", "exposure_ms", "answer"]
    csv.writer(out).writerows([header, *rows])
    return out.getvalue().encode(encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("answers", [["NA", "None", "=1+1", "'=2", "'tis"], ["NA", "12"], ["1,000", "2"]])
def test_our_export_reads_back(read, encoding, answers):
    table = read(export([*answers, ""], encoding))
    assert table["answer"].dropna().tolist() == answers
    assert table.columns[0] == "participant"


def test_our_export_saved_again_by_r_has_its_na(read):
    assert read(export(["yes", "NA"], exposure="NA"))["answer"].isna().tolist() == [False, True]


@given(st.lists(st.text("ab1,;\t\n\"'=-é ").map(str.strip), min_size=1, max_size=6))
def test_any_answer_survives_an_export(tmp_path_factory, answers):
    path = tmp_path_factory.getbasetemp() / "answers.csv"
    path.write_bytes(export(answers))
    assert read_table(path, text=True)["answer"].tolist() == answers


@given(st.binary(max_size=60) | st.text('ab1.,;"\t\n\r #\0', max_size=40).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, raw):
    path = tmp_path_factory.getbasetemp() / "bytes.csv"
    path.write_bytes(raw)
    try:
        assert len(read_table(path).columns)
    except DataError as error:
        assert str(error).startswith("bytes.csv: ")


def test_a_column_is_found_in_any_case_or_the_nearest_is_offered(read):
    table = read("Final W ,RT.ms,rt ms\n1,2,3\n")
    assert find_column(table, "final_w") == "Final W"
    with pytest.raises(DataError, match="Did you mean 'Final W'"):
        find_column(table, "finl_w")
    with pytest.raises(DataError, match="could both be 'rt_ms'"):
        find_column(table, "rt_ms")
    table = read("chartType,q1.1,q11\n1,2,3\n")
    assert [find_column(table, name) for name in ("chart_type", "Q1_1", "Q11")] == list(table.columns)


def test_text_becomes_numbers_or_flags_and_the_odd_value_is_blamed():
    assert coerce(pd.Series(["1,5", "n/a", "", "2"]), "number", "x").fillna(0).tolist() == [1.5, 0, 0, 2]
    assert coerce(pd.Series(["Yes", "NA", "F"]), "flag", "x").tolist() == [True, pd.NA, False]
    with pytest.raises(DataError, match="'about 3', which is not a number"):
        coerce(pd.Series(["1,5", "about 3", "2,5"]), "number", "x")


def test_flags_and_study_keys_give_the_same_options():
    seen = []
    command = click.command()(table_options(lambda reading: seen.append(reading)))
    CliRunner().invoke(command, ["--decimal", ",", "--sheet", "main"], catch_exceptions=False)
    assert seen == [TableOptions(decimal=",", sheet="main").reading]
