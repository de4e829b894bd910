"""Reads the cells of the columns of dates, and names those that cannot be right."""

from collections.abc import Sequence

import numpy as np

from afeg.reading import notices
from afeg.reading.dates import days_either_way
from afeg.reading.table import mapped
from afeg.reading.timing.columns import Dated, holds_dates
from afeg.reading.unclear import Choice, unclear
from afeg.reading.vocabulary import NO_DATE_WORDS, folded
from afeg.survey.timeline import Days, as_times
from runtime.arrays import Bools
from runtime.errors import AfegError

ORDERS = ("day-first", "month-first")
ORDER_CHOICES = (
    Choice(ORDERS[0], "the day comes first, as in 31/03/2024", {"date_order": ORDERS[0]}),
    Choice(ORDERS[1], "the month comes first, as in 03/31/2024", {"date_order": ORDERS[1]}),
)
CLEAR_MAJORITY = 0.9  # of the cells that show an order. The rest are then slips
LONG_BEFORE, SPREADS = 330, 3  # days, and interquartile ranges, before the first quartile of all the dates


def read_days(columns: Sequence[Dated], order: str | None, latest: np.datetime64) -> tuple[list[Days], str | None]:
    """Each column's days, and the order of day and month if one holds for all that needed it.

    A column that could be read either way follows the others, or else the way that puts nothing after ``latest``.
    """
    if order not in (None, *ORDERS):
        raise AfegError(f"`date_order=` must be day-first or month-first, not {order!r}.")
    readings = [_either_way(dated) for dated in columns]
    shown = [_order_shown(dated, *both, order) for dated, both in zip(columns, readings, strict=True)]
    agreed = set(shown) - {None}
    usual = order or (agreed.pop() if len(agreed) == 1 else None)
    days, used = [], set()
    for dated, both, own in zip(columns, readings, shown, strict=True):
        differing = (both[0] != both[1]) & ~(np.isnat(both[0]) & np.isnat(both[1]))
        if differing.any():
            own = own or usual or _order_by_the_calendar(dated, both, differing, latest)
            used.add(own)
        days.append(both[own == ORDERS[1]])
    return days, used.pop() if len(used) == 1 else None


def _either_way(dated: Dated) -> tuple[Days, Days]:
    table, column = dated.rows.table, dated.column
    if not holds_dates(table, column, or_nothing=True):
        row = int(np.argmax(table[column] != ""))
        raise table.error(
            row, column, f'"{table[column][row][:60]}" is not a date, and `{dated.role}=` needs a column of them.'
        )
    return days_either_way(table.sole(column))


def _order_shown(dated: Dated, day_first: Days, month_first: Days, order: str | None) -> str | None:
    """By the cells that are a date only one way round."""
    only = ~np.isnat(day_first) & np.isnat(month_first), np.isnat(day_first) & ~np.isnat(month_first)
    counts = np.array([cells.sum() for cells in only])
    if not counts.any():
        return None
    if counts.max() >= CLEAR_MAJORITY * counts.sum():
        return ORDERS[int(counts.argmax())]
    if order:
        return order
    table, (first, second) = dated.rows.table, (int(cells.argmax()) for cells in only)
    cells = table[dated.column]
    message = (
        f'"{cells[first]}" has the day first, but "{cells[second]}" in row {table.rows[second]} has the month first. '
        "Write the dates as 2024-03-31, or choose one order, which leaves out the others."
    )
    raise unclear("date_order", str(table.error(first, dated.column, message)), *ORDER_CHOICES)


def _order_by_the_calendar(dated: Dated, both: tuple[Days, Days], differing: Bools, latest: np.datetime64) -> str:
    future = [len(np.unique(days[differing & (days > latest)])) for days in both]
    if min(future) == 0 and max(future) > 1:  # a single one could be a slip
        return ORDERS[future.index(0)]
    row, table = int(differing.argmax()), dated.rows.table
    message = f'"{table[dated.column][row]}" could have the day or the month first.'
    raise unclear("date_order", str(table.error(row, dated.column, message)), *ORDER_CHOICES)


def checked(
    columns: Sequence[Dated], days: Sequence[Days], today: np.datetime64, latest: np.datetime64, notes: list[str]
) -> list[Days]:
    """Without the days that cannot be right. Those after ``today`` but not ``latest`` are kept, for another day."""
    times = as_times(np.concatenate([own[own <= latest] for own in days]))
    earliest = -np.inf
    if len(times):
        low, high = np.quantile(times, (0.25, 0.75), method="higher")
        earliest = low - max(LONG_BEFORE, SPREADS * (high - low))
    kept = []
    for dated, own in zip(columns, days, strict=True):
        blank = mapped(dated.rows.table[dated.column], lambda text: folded(text) in NO_DATE_WORDS, np.bool_)
        early, future = as_times(own) < earliest, own > latest
        _name(dated, np.isnat(own) & ~blank, "is no date like the rest, and is not used", notes)
        _name(dated, future, "is in the future, and is not used", notes)
        _name(dated, (own > today) & ~future, f"is after {today}, the day of the decision, and is not used", notes)
        if dated.role == "onset":
            _name(dated, early, "is a year or more before the rest, and is not used", notes)
        if dated.role == "exposure_date":  # an old test is ordinary, and an old exposure may be true
            _name(dated, early, "is a year or more before the rest. Check it", notes)
        kept.append(np.where(future | (early & (dated.role == "onset")), np.datetime64("NaT", "D"), own))
    return kept


def _name(dated: Dated, faulty: Bools, fault: str, notes: list[str]) -> None:
    if faulty.any():
        table, cell = dated.rows.table, dated.rows.table[dated.column][faulty.argmax()][:60]
        notes.append(notices.dates_doubtful(table.name, dated.column, cell, fault, table.rows[faulty].tolist()))
