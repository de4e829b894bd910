"""Zips, workbooks and other formats, whose bytes hide more than a table's text."""

import gzip
import io
import os
import subprocess
import sys

import networkx as nx
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

import afeg
from afeg.reading.formats import archives, delimited
from tests.afeg.reading.samples import FIVE, LINKS, content, lines, namings, refused, sketch, workbook, zipped
from tests.notes import noted

WHOLE = "P1+ P2- P3? P4+ P5- | P1>P2 P1>P3 P4>P5"


@pytest.mark.parametrize(
    "members",
    [
        {"x/contacts.csv": LINKS, "x/people.csv": FIVE, "README.txt": "a / b,c", "__MACOSX/x/._people.csv": b"\0"},
        {"../one.csv": FIVE, "two.txt": "P1 P2 / P1 P3 / P4 P5"},
        {"book.xlsx": workbook(people=FIVE, contacts=LINKS)},
    ],
)
def test_a_zip_reads_as_its_files_do_and_none_is_written(opened, members, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert sketch(opened({"export.zip": zipped(members)})) == WHOLE
    assert [path.name for path in tmp_path.rglob("*")] == ["export.zip"]


def test_packed_files_obey_the_size_limit_unpacked(opened, monkeypatch):
    packed = gzip.compress(lines(FIVE + " / " * 5000).encode())
    assert sketch(opened(packed, LINKS)) == WHOLE
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 3000)
    for file in (packed, zipped({"a.csv": "a" * 2000, "b.csv": "b" * 2000})):
        with pytest.raises(afeg.TooLargeError, match="limit of 3,000"):
            opened(file)


def test_a_zip_without_a_table_says_what_it_holds(opened):
    with refused('holds no table..."photo.png"'):
        opened(zipped({"photo.png": b"x"}))


def with_formulas(values):
    book = xlsxwriter.Workbook(buffer := io.BytesIO())
    sheet = book.add_worksheet()
    sheet.write_row(0, 0, ["id", "household", "result"])
    for row, value in enumerate(values, 1):
        sheet.write_row(row, 0, [f"p{row}", 1])
        sheet.write_formula(row, 2, f"=MOD({row},2)", None, value)
    book.close()
    return buffer.getvalue()


def test_formulas_that_were_never_calculated_are_no_results(opened):
    for book in (with_formulas([0, 0]), workbook(people="id,household,result / a,1,=1 / b,1,=0")):
        with refused('row 2, column "result"...formula that was never calculated'):
            opened(book)
    assert opened(with_formulas([1, 0])).results.tolist() == [1, 0]
    survey = opened(workbook(people="id,household,result,bmi / a,1,pos,=20+1 / b,1,neg,30"))
    assert survey.covariate_names == ()
    assert noted(survey, "formulas-uncalculated", columns=["bmi"])


def test_a_merged_cell_of_an_open_document_holds_for_each_of_its_rows(opened):
    def cell(text, rows=1):
        attributes = f'office:value-type="string" table:number-rows-spanned="{rows}"'
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    rows = [cell("from") + cell("to"), cell("P1", 2) + cell("P2"), "<table:covered-table-cell/>" + cell("P3")]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    document = f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="c">'
    document += "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    document += "</table:table></office:spreadsheet></office:body></office:document-content>"
    parts = {"mimetype": b"application/vnd.oasis.opendocument.spreadsheet", "content.xml": document}
    assert namings(opened(FIVE, zipped(parts | {"META-INF/manifest.xml": "<manifest/>"}))) == "P1>P2 P1>P3"


@pytest.mark.parametrize("settings", ["3\t2\t-1\t\t\tHIV\tAge", "3\t2\t-1 / HIV\tAge"])
def test_rdsats_coupons_and_missing_code_are_read(opened, settings):
    survey = opened(f"RDS / {settings} / 1\t5\t-1\t11\t12\t1\t30 / 2\t4\t11\t21\t22\t0\t-1 / 3\t3\t12\t-1\t-1\t-1\t41")
    assert sketch(survey) == "1+ 2- 3? | 1>2 1>3"
    assert survey.covariates.Age.isna().tolist() == [False, True, False]


@pytest.mark.parametrize("kind", ["gml", "gexf", "pajek", "graphml"])
def test_each_format_of_graph_keeps_direction_and_columns(opened, kind):
    graph = nx.DiGraph([("b", "c", {"how": "x"}), ("a", "b", {"how": "y"})])
    nx.set_node_attributes(graph, {"a": "pos", "b": "pos", "c": "neg"}, "result")
    survey = opened("\n".join(getattr(nx, f"generate_{kind}")(graph)))
    assert (sketch(survey), survey.covariate_names) == ("b+ c- a+ | b>c a>b", ())
    assert survey.contact_covariate_names == ("how",)


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_the_encoding_reaches_stata_and_spss(tmp_path, kind):
    path, name = tmp_path / f"people.{kind}", "Юлия"
    frame = pd.DataFrame({"id": ["XXXX", "b"], "household": 1})
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), **{"version": 12} if kind == "dta" else {})
    path.write_bytes(path.read_bytes().replace(b"XXXX", name.encode("cp1251")))
    assert afeg.read_survey(path, encoding="cp1251").ids.tolist() == [name, "b"]
    getattr(pyreadstat, f"write_{kind}")(frame.replace("XXXX", name), str(path))
    assert afeg.read_survey(path, encoding="cp1251").ids.tolist() == [name, "b"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "Title\n\n" + text.replace("\n", "\r\n") + "\r\nTotal,,\r\n",
        lambda text: text.replace("north", '"no,rth"').replace("p7,", ' "p7" ,'),
        lambda text: text.replace("north", '"no,rth"').replace("\np350,", "\n\n,,\n  p350,"),
        lambda text: text.replace("\np350,pos,north", '\np350,pos,"no\nrth"').replace("south", "Köln"),
        lambda text: text.replace("\np350,pos,north", "\np350,pos"),
    ],
)
def test_a_long_file_reads_the_same_by_columns_as_by_rows(read, monkeypatch, change):
    rows = [f"p{i},{('pos', '', 'neg', '', 'neg')[i % 5]},{('north', 'south')[i % 2]}\n" for i in range(400)]
    text = change("id,result,town\n" + "".join(rows))
    quick = read(text)
    monkeypatch.setattr(delimited, "FEW_LINES", 10**6)
    slow = read(text)
    assert (len(quick), content(quick), quick.notes) == (400, content(slow), slow.notes)


def test_names_stay_readable_in_a_pipe_with_a_windows_code_page():
    script = "from afeg.cli.terminal import *; set_up_streams(); say('Юлия'); tell('Łódź')"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment, check=True)
    assert (done.stdout.decode().strip(), done.stderr.decode().strip()) == ("Юлия", "Łódź")
