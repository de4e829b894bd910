"""Delimited text: its encoding, its separator, and its rows."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import replace

from afeg.reading import notices
from afeg.reading.formats.grids import SEARCHED_ROWS, check_size, header_in, table_in, table_under
from afeg.reading.limits import MAX_CELLS, MAX_CONTACTS, check_limit
from afeg.reading.table import Table
from runtime.errors import AfegError
from runtime.storage import marked_encoding

SEPARATORS = ",;\t|"
SAMPLE_CHARACTERS = 2**18
FEW_LINES = 300


def decode(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """A byte-order mark wins, then UTF-8 if it is valid, then ``encoding``, then a guess that is noted."""
    marked = marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise AfegError(
                f"{name} is marked {marked}, but is not, at byte {error.start}. Save it again as UTF-8."
            ) from None
        chosen = encoding or _guess(content, name, error.start)
        try:
            text = content.decode(chosen)
        except (LookupError, ValueError) as second:
            raise AfegError(
                f"{name} cannot be read as {chosen} ({second}). Check `encoding=`, or save it as UTF-8."
            ) from None
        if not encoding:
            notes.append(notices.encoding_guessed(name, chosen))
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise AfegError(f"{name} is not a text table: it holds zero bytes. Export it again as CSV or Excel.")
    return text


def _guess(content: bytes, name: str, first_bad: int) -> str:
    sample = content[max(first_bad - SAMPLE_CHARACTERS, 0) : first_bad + SAMPLE_CHARACTERS]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(b"\xef\xbf\xbd" not in run.decode(errors="replace").encode() for run in runs) >= len(runs):
        line = content.count(b"\n", 0, first_bad) + 1
        raise AfegError(f"{name}, row {line}: UTF-8 is mixed with another encoding. Retype it, or pass `encoding=`.")
    # Western text has few accented letters in a row. Detectors confuse its code page with the neighbouring ones.
    in_words = 2 * len(re.findall(rb"[A-Za-z][\x80-\xff]", sample)) >= len(runs)
    if sum(map(len, runs)) < (2.5 if in_words else 1.5) * len(runs) and not re.search(
        rb"[\x81\x8d\x8f\x90\x9d]", sample
    ):
        return "Windows-1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    if best is None:
        raise AfegError(f"{name} is not text in a known encoding. Pass `encoding=`, or export it again as CSV.")
    return best.encoding


def delimited_table(text: str, name: str, expected: list[str], notes: list[str]) -> Table | None:
    """None if the text is empty. A ``sep=`` line is left as an empty row, so that row numbers hold."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared and declared[1] not in '"\r' else _sniff(text[:SAMPLE_CHARACTERS])
    lines = max(text.count("\n"), text.count("\r"))
    check_limit(lines, MAX_CONTACTS, "rows", name)
    check_limit(text.count(separator) + lines, MAX_CELLS, "cells", name, "Leave out the columns that are not needed")
    table = _regular_table(text, separator, name, expected, notes) if lines > FEW_LINES else None
    if table is None:
        rows = split_rows(text, separator, name)
        if len(rows) < lines:
            _check_long_cells(rows, separator, name, notes)
        table = table_in(rows, name, expected, notes)
    return None if table is None else replace(table, semicolons=separator == ";")


def _regular_table(text: str, separator: str, name: str, expected: list[str], notes: list[str]) -> Table | None:
    """The quick way, by whole columns. None unless each line is a row of full width, and each quote plain."""
    from pyarrow import ArrowInvalid, BufferReader, string
    from pyarrow import csv as arrow

    if separator not in SEPARATORS:
        return None
    if '"' in text:
        edge = rf"[^{re.escape(separator)}\r\n]"
        if 2 * re.subn(rf'"(?<!{edge}")[^"\r\n]*"(?!{edge})', "", text)[1] != text.count('"'):
            return None
    opening = list(itertools.islice(io.StringIO(text[:SAMPLE_CHARACTERS], newline=""), FEW_LINES))[:-1]
    top = split_rows("".join(opening), separator, name)
    found: list[str] = []
    header = header_in(top, name, expected, found)
    if header is None or len(top) < 2 * SEARCHED_ROWS or len(header.names) < 2:
        return None
    check_size(len(header.names), text.count("\n"), name)
    places = [str(place) for place in range(len(header.names))]
    try:
        body = arrow.read_csv(
            BufferReader(text[sum(map(len, opening[: header.body])) :].rstrip("\r\n").encode()),
            arrow.ReadOptions(column_names=places, use_threads=False),
            arrow.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=dict.fromkeys(places, string())),
        )
    except ArrowInvalid:
        return None
    notes += found
    return table_under(header, body.columns, body.num_rows, name, notes)


def split_rows(text: str, separator: str, name: str) -> list[list[str]]:
    # Strict parsing catches a quote that never closes, but would also refuse spaces after one that does.
    text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text) if '" ' in text and separator != " " else text
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise AfegError(
            f"{name}, row {len(rows) + 1}: a quotation mark is unbalanced, or a cell is too long ({error}). "
            "Correct that row, or save the file again from a spreadsheet."
        ) from None
    return rows


def _check_long_cells(rows: list[list[str]], separator: str, name: str, notes: list[str]) -> None:
    """Two stray quotation marks, such as ditto marks, make valid text that swallows the rows between them."""
    doubtful = []
    for number, row in enumerate(rows, 1):
        for cell in row:
            first, *later = re.split("[\r\n]+", cell) if "\n" in cell or "\r" in cell else [cell]
            if later and 0 < len(row) - 1 <= sum(part.count(separator) for part in (first, *later)):
                if not first.strip() or first.startswith(separator):
                    raise AfegError(
                        f"{name}, row {number}: a lone quotation mark joins this row to the next. If it is a ditto "
                        "mark, write the value out."
                    )
                doubtful.append(number)
    if doubtful:
        notes.append(notices.multiline_cells(name, len(doubtful), doubtful[0]))


def _sniff(sample: str) -> str:
    """The separator that gives the most rows one same width, of two or more."""

    def agreement(separator: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            widths = Counter(len(row) for row in itertools.islice(reader, 200) if len(row) > 1)
        except csv.Error:
            return 0, 0
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    best = max(SEPARATORS, key=agreement)
    return best if agreement(best)[0] or agreement(" ")[0] < 2 else " "
