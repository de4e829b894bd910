"""Tables for spreadsheets, in which users' text stays text."""

import csv
import io
from pathlib import Path

import pandas as pd

from afeg.worklist.worklist import Worklist
from runtime.arrays import require_kind
from runtime.errors import AfegError
from runtime.storage import PathLike, write_atomically

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
WIDTHS = {"id": 16, "reason": 100}


def csv_bytes(frame: pd.DataFrame, separator: str = ",") -> bytes:
    """UTF-8, marked as such for Excel if it is not plain ASCII. A would-be formula gets a leading apostrophe."""
    words = [name for name, kind in frame.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
    defused = frame.copy()
    defused[words] = frame[words].map(_defused)
    defused = defused.rename(columns=_defused)
    text: str = defused.to_csv(index=False, sep=separator, quoting=csv.QUOTE_MINIMAL, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _defused(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _excel_bytes(frame: pd.DataFrame) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Worklist")
        formats = {"id": "@", "reason": "@", "onward": "0%", "index": "0.00"}
        formats |= dict.fromkeys(("probability", "low", "high", "error"), "0.0%")
        bold = workbook.add_format({"bold": True, "bottom": 1})
        sheet.freeze_panes(1, 0)
        for place, name in enumerate(frame.columns):
            column = frame[name]
            words = not pd.api.types.is_numeric_dtype(column) and name not in formats
            style = workbook.add_format({"num_format": formats.get(name, "@" if words else "General")})
            sheet.set_column(place, place, WIDTHS.get(name, 24 if words else max(len(name) + 1, 11)))
            sheet.write_string(0, place, name, bold)
            for row, cell in enumerate(column.tolist(), start=1):
                if not pd.isna(cell):
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, place, cell, style)
    return stream.getvalue()


def worklist_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise AfegError(f"Cannot tell what to write to {path}. End its name with .csv, .tsv or .xlsx.")
    return suffix


def worklist_bytes(worklist: Worklist, suffix: str, disclose: bool = False) -> bytes:
    frame = worklist.to_frame(disclose)
    return _excel_bytes(frame) if suffix == ".xlsx" else csv_bytes(frame, "\t" if suffix == ".tsv" else ",")


def write_worklist(worklist: Worklist, path: PathLike, *, disclose: bool = False) -> None:
    """Writes a worklist as a spreadsheet.

    Args:
        worklist: what ``recommend`` returned.
        path: a file whose name ends in ``.csv``, ``.tsv`` or ``.xlsx``. It is replaced whole, or not at all.
        disclose: whether a list with shown columns, such as names, keeps its reasons, which say who named whom.

    Raises:
        AfegError: if the name has another ending, or the file cannot be written.

    >>> import afeg
    >>> afeg.write_worklist(afeg.recommend(afeg.demo_survey(), afeg.Model.from_prevalence(0.1, 5)), "today.csv")
    >>> len(pd.read_csv("today.csv"))
    20
    """
    require_kind(worklist, Worklist, "worklist", "the result of afeg.recommend")
    write_atomically(path, worklist_bytes(worklist, worklist_format(path), disclose))
