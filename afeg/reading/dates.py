"""Dates as people, laboratories and spreadsheets write them."""

import datetime
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from afeg.reading.table import Table, Texts, mapped
from afeg.reading.vocabulary import MISSING_WORDS, folded

Times = NDArray[np.datetime64]

SERIALS = (20_000, 80_000)  # a spreadsheet's day numbers, from 1954 to 2119
SERIAL_ZERO = datetime.datetime(1899, 12, 30)
MONTHS = (  # how each begins in English, French, Spanish, Portuguese and German
    *("jan|ene", "fe[bv]", "ma?r|maer", "a[pvb]r", "ma[yi]", "jun|juin", "jul|juil"),
    *("aug|aou|ago", "se[pt]", "o[cku]t", "nov", "d[ei][cz]"),
)
CLOCK = r"(?:[ T,]+(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)?)?"
NUMERIC = re.compile(rf"(?P<a>\d{{1,4}})[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{{1,4}}){CLOCK}", re.IGNORECASE)
YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d[ T]\d")
WORDED = [
    re.compile(rf"{day_and_month}(?: de)?[-/, ]*(?P<year>\d{{4}}|\d\d){CLOCK}", re.IGNORECASE)
    for day_and_month in (
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de)?[-/ ]?(?P<month>[a-z]{3,10})\.?",
        r"(?P<month>[a-z]{3,10})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?(?=[, ])",
    )
]


def read_dates(table: Table, column: str) -> Times:
    """A column's dates and times, with NaT where blank. A cell that is no date, or could be two, is an error.

    >>> table = Table.of("lab.csv", ["date"], [["03/04/2024", "25/04/2024 14:30", ""]], [2, 3, 4])
    >>> read_dates(table, "date").astype(str).tolist()
    ['2024-04-03T00:00:00', '2024-04-25T14:30:00', 'NaT']
    """
    cells = table.sole(column)
    times, *others = possible_dates(cells)
    unreadable = np.isnat(times) & ~mapped(cells, lambda text: folded(text) in MISSING_WORDS, np.bool_)
    if unreadable.any():
        row = int(unreadable.argmax())
        raise table.error(row, column, f'"{cells[row][:60]}" is not a date. Write it as 2024-03-31.')
    if others:
        row = int(np.argmax((times != others[0]) & ~np.isnat(times)))
        raise table.error(row, column, f'"{cells[row]}" could have the day or the month first. Write it as 2024-03-31.')
    return times


def possible_dates(cells: Texts) -> list[Times]:
    """The best reading of the cells, with NaT for what is no date. Two if day and month could be either way round."""
    day_first = mapped(cells, lambda text: _parse(text, day_first=True), "datetime64[s]")
    month_first = mapped(cells, lambda text: _parse(text, day_first=False), "datetime64[s]")
    failures = np.isnat(day_first).sum(), np.isnat(month_first).sum()
    if failures[0] == failures[1] and not np.array_equal(day_first, month_first, equal_nan=True):
        return [day_first, month_first]
    return [day_first if failures[0] <= failures[1] else month_first]


def days_either_way(cells: Texts) -> tuple[Times, Times]:
    """The days as written, whatever their time zone: with the day first, and with the month first."""
    days = mapped(cells, lambda text: text[:10] if YEAR_FIRST.match(text) else text)
    return (
        mapped(days, lambda text: _parse(text, day_first=True), "datetime64[s]").astype("datetime64[D]"),
        mapped(days, lambda text: _parse(text, day_first=False), "datetime64[s]").astype("datetime64[D]"),
    )


def _parse(text: str, day_first: bool) -> datetime.datetime | None:
    """A time with a zone is given in UTC."""
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    try:
        if re.fullmatch(r"\d{5}(\.\d+)?", text):
            return SERIAL_ZERO + datetime.timedelta(float(text)) if SERIALS[0] < float(text) < SERIALS[1] else None
        if match := NUMERIC.fullmatch(text):
            a, b, c = match["a"], match["b"], match["c"]
            year, month, day = (a, b, c) if len(a) == 4 else (c, b, a) if day_first or "." in text[:3] else (c, a, b)
            return _moment(year, int(month), day, match)
        for match in filter(None, (pattern.fullmatch(text) for pattern in WORDED)):
            months = [number for number, start in enumerate(MONTHS, 1) if re.match(start, match["month"].lower())]
            return _moment(match["year"], months[0], match["day"], match) if months else None
        moment = datetime.datetime.fromisoformat(text.removesuffix(" UTC"))
        return moment.astimezone(datetime.UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None


def _moment(year: str, month: int, day: str, clock: re.Match[str]) -> datetime.datetime:
    century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "pm" else 0)
    return datetime.datetime(century + int(year), month, int(day), hour, minute, second)
