"""Opens any supported file as tables. The content decides the format, and nothing is ever unpickled."""

import os
import re
from dataclasses import replace
from pathlib import PurePath
from typing import TypeAlias

import pandas as pd

from afeg.reading import notices
from afeg.reading.formats.archives import gunzipped, is_archive, members_of
from afeg.reading.formats.delimited import decode, delimited_table
from afeg.reading.formats.documents import json_tables
from afeg.reading.formats.failures import FORMATS
from afeg.reading.formats.graphs import graphml_tables, other_graph_tables
from afeg.reading.formats.rdsat import RDSAT_OPENING, rdsat_table
from afeg.reading.formats.statistical import parquet_table, statistical_table
from afeg.reading.formats.workbooks import workbook_tables
from afeg.reading.limits import MAX_CELLS, MAX_FILE_BYTES, check_limit
from afeg.reading.options import ReadOptions
from afeg.reading.table import Table
from runtime.errors import AfegError
from runtime.storage import read_bytes
from runtime.wording import listed

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

ZIP, GZIP, OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
TABLE_SUFFIXES = re.compile(
    r"\.(csv|tsv|tab|txt|dat|edges|edgelist|xls[xmb]?|ods|parquet|dta|z?sav|graphml|gexf|gml|net|json|microbetrace|rdsat)"
)
ABOUT_THE_DATA = re.compile(r"read.?me|licen[cs]e|codebook|dictionary|lisez|l[eé]eme|leia.?me|audit", re.IGNORECASE)


def open_tables(source: Source, role: str, options: ReadOptions, notes: list[str]) -> list[Table]:
    """One table, or one for each sheet or each file of a zip, or a graph's nodes and edges.

    >>> open_tables(pd.DataFrame({"id": [7]}), "people", ReadOptions(), [])[0]["id"].tolist()
    ['7']
    """
    if isinstance(source, pd.DataFrame):
        return [Table.of_frame(f"the {role} table", source)]
    if not isinstance(source, str | os.PathLike):
        raise AfegError(f"The {role} must be a path or a DataFrame, not {type(source).__name__}.")
    name, content = os.fspath(source), read_bytes(source, MAX_FILE_BYTES)
    if content.startswith(GZIP):
        content = gunzipped(content, name)
    tables = (_zipped if is_archive(content, name) else _tables)(content, name, options, notes)
    if not tables:
        raise AfegError(f"{name} is empty. It needs a row of column names, and the rows below it.")
    return tables


def _zipped(content: bytes, name: str, options: ReadOptions, notes: list[str]) -> list[Table]:
    tables: list[Table] = []
    skipped = []
    for member, unpack in members_of(content, name):
        path = PurePath(member)
        if not TABLE_SUFFIXES.fullmatch(path.suffix.lower()) or ABOUT_THE_DATA.search(path.name):
            skipped.append(member)
            continue
        found = _tables(unpack(), f"{name}, {member}", options, notes)
        tables += [table if table.sheet and len(found) > 1 else replace(table, sheet=member) for table in found]
        check_limit(sum(len(table) * len(table.columns) for table in tables), MAX_CELLS, "cells", name)
    if not tables:
        raise AfegError(f"{name} holds no table. Its files are {listed(skipped)}. Export the data as {FORMATS}.")
    if skipped:
        notes.append(notices.files_unread(name, skipped))
    return tables


def _tables(content: bytes, name: str, options: ReadOptions, notes: list[str]) -> list[Table]:
    if content.startswith((ZIP, OLD_EXCEL)):
        return workbook_tables(content, name, options.named_columns, notes)
    if content.startswith(b"PAR1"):
        return [parquet_table(content, name)]
    if content.startswith((b"$FL2", b"$FL3", b"<stata_dta>")) or name.lower().endswith((".dta", ".sav")):
        return [statistical_table(content, name, options)]
    if content.startswith((GZIP, b"%PDF", b"RDX", b"\x80")):
        raise AfegError(f"{name} is compressed, or in a format that is not read. Export it as {FORMATS}.")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([-\w]+)", content)
    encoding = options.encoding or (declared[1].decode() if declared and declared[1].lower() != b"utf-8" else None)
    return _text(decode(content, name, encoding, notes), name, options, notes)


def _text(text: str, name: str, options: ReadOptions, notes: list[str]) -> list[Table]:
    opening = text[:4096].lstrip()
    if opening.startswith("<") and "<graphml" in opening:
        return graphml_tables(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode(), name, notes)
    if tables := other_graph_tables(text, name):
        return tables
    if opening.startswith(("<?xml", "<html", "<!DOCTYPE", "<table")):
        raise AfegError(f"{name} is a web page or other XML, whatever its name says. Export it as {FORMATS}.")
    if re.match(r'[{[]\s*["{[]', opening) or name.lower().endswith(".json"):
        return json_tables(text, name)
    if RDSAT_OPENING.search(opening):
        return [rdsat_table(text, name, notes)]
    table = delimited_table(text, name, options.named_columns, notes)
    return [] if table is None else [table]
