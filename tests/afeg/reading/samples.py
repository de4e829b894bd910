import contextlib
import csv
import io
import re
import zipfile

import openpyxl
import pytest

import afeg
from afeg.reading.unclear import MOST_OFFERED, answered

PEOPLE = (
    "id,status,town,bmi\nZoë,positive,Málaga,21.5\nB2,negative,Köln,30\nC3,,Málaga,18.25\nD4,negative,Köln,1200.5\n"
)
CONTACTS = "source,target\nZoë,B2\nB2,C3\n"


def refused(text):
    return pytest.raises(afeg.AfegError, match=".*".join(map(re.escape, text.split("..."))))


def pairs(survey):
    return {frozenset(pair) for pair in survey.ids[survey.contacts].tolist()}


def content(survey):
    return survey.ids.tolist(), survey.results.tolist(), pairs(survey), survey.covariates.to_dict("list")


CLEAN = (
    ["Zoë", "B2", "C3", "D4"],
    [1, 0, -1, 0],
    {frozenset(("Zoë", "B2")), frozenset(("B2", "C3"))},
    {"town": ["Málaga", "Köln", "Málaga", "Köln"], "bmi": [21.5, 30, 18.25, 1200.5]},
)


FIVE = "id,sex,age,result / P1,F,30,positive / P2,M,41,negative / P3,F,22, / P4,M,35,positive / P5,F,50,negative"
NUMBERED = "id,result / 1,positive / 2,negative / 3, / 4,positive / 5,negative"
LINKS = "source,target / P1,P2 / P1,P3 / P4,P5"


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def sketch(survey):
    """Each id with + or - for its result, or ? for none; then who named whom."""
    people = " ".join(f"{name}{'-+?'[result]}" for name, result in zip(survey.ids, survey.results, strict=True))
    return f"{people} | {namings(survey)}"


def namings(survey):
    return " ".join(f"{namer}>{named}" for namer, named in survey.ids[survey.namings])


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, lines(text) if isinstance(text, str) else text)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(lines(text).splitlines()):
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def graphml(*graphs, keys="result"):
    """``keys`` are attributes that a graph, a node or an edge may have. A graph's own attributes precede its ">"."""
    declared = "".join(f'<key id="{key}" for="all" attr.name="{key}" attr.type="string"/>' for key in keys.split())
    body = "".join(f'<graph edgedefault="undirected" {graph}</graph>' for graph in graphs)
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{declared}{body}</graphml>'


def data(**attributes):
    return "".join(f'<data key="{key}">{value}</data>' for key, value in attributes.items())


def node(id, **attributes):
    return f'<node id="{id}">{data(**attributes)}</node>'


def edge(source, target, **attributes):
    return f'<edge source="{source}" target="{target}">{data(**attributes)}</edge>'


def answering(files, *, depth=4, **keywords):
    """Every survey that some answers to the questions lead to, with those answers. The likeliest come first."""
    try:
        yield afeg.read_survey(*files, **keywords), keywords
    except afeg.UnclearError as error:
        for choice in error.questions[0].choices[:MOST_OFFERED] if depth else ():
            with contextlib.suppress(afeg.AfegError):
                yield from answering(files, depth=depth - 1, **answered(keywords, [choice]))


def arguments(paths):
    """As the command line passes its files on."""
    return (paths[:-1], paths[-1]) if len(paths) > 1 else (paths[0], None)
