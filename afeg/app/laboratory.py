"""A laboratory's file: what each row would do, shown before any of it is saved."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Any

from afeg.app.fields import Change, Fields
from afeg.app.questions import answered_options, questions_of
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, plain, short_date
from afeg.campaign.events import RESULTS, Result
from afeg.campaign.sources import Content, shortened, unpacked
from afeg.campaign.store import digest_of
from afeg.campaign.table import ResultRows, read_rows
from afeg.reading.options import ReadOptions
from afeg.reading.unclear import UnclearError
from afeg.survey.status import POSITIVE, WORDS
from runtime.errors import AfegError
from runtime.wording import counted

SPELLINGS = ("positive", "negative", "untested", "declined")
MOST_SUGGESTIONS = 50


@dataclass(frozen=True)
class Line:
    """A row of the file. ``group`` is unknown, check, new or nothing."""

    group: str
    row: int
    who: str
    said: str
    remark: str
    fact: Result | None = None


@dataclass(frozen=True)
class Delivery:
    """What a file comes to: its ``lines``, or the question that must be answered first."""

    name: str
    lines: list[Line]
    notes: list[str]
    options: dict[str, Any]
    problem: UnclearError | None = None

    @classmethod
    def of(cls, view: View, file: Content, fields: Fields) -> Delivery:
        """The page sends back the answers so far, as ``options``, with any new one."""
        inputs, told = view.day.inputs, fields.part("options")
        known = inputs.opening.options if inputs else {}
        options = {name: list(dict.fromkeys([*known.get(name, ()), *told.texts(name)])) for name in SPELLINGS}
        delivery = cls._read(view, file, options | {"encoding": told.text("encoding") or None})
        if any(asked.field in fields for asked in questions_of(delivery.problem)):
            return cls._read(view, file, answered_options(delivery.problem, delivery.options, fields))
        return delivery

    @classmethod
    def _read(cls, view: View, file: Content, options: dict[str, Any]) -> Delivery:
        notes: list[str] = []
        options = {name: value for name, value in options.items() if value}
        try:
            with unpacked([file]) as paths:
                rows = read_rows(paths[0], view.day.survey, ReadOptions.of(**options), notes)
        except UnclearError as problem:
            return cls(file[0], [], [], options, problem)
        except AfegError as error:
            raise AfegError(plain(str(error))) from None
        if len(rows.times) > 1 or len(rows.time_columns) > 1:
            notes.append("The dates of these tests are not clear, so they are not used. Write them as 2024-03-31.")
        return cls(file[0], _lines(view, rows, file[0]), [shortened(note, paths) for note in notes], options)

    @property
    def facts(self) -> tuple[Result, ...]:
        return tuple(line.fact for line in self.lines if line.fact)

    @property
    def key(self) -> str:
        """It changes if an entry made since the file was shown alters what it would do."""
        return digest_of(ascii([replace(fact, chance=None) for fact in self.facts]).encode())[:16]

    def confirmed(self) -> Change:
        positives = sum(fact.status == "positive" for fact in self.facts)
        message = f"Saved: {counted(len(self.facts), 'result')} from {self.name}, {positives:,} of them positive."
        return Change(self.facts, message, exclusive=True)


def _lines(view: View, rows: ResultRows, source: str) -> list[Line]:
    """In the order of the tests, so that a person's second row is judged after their first."""
    day, dates = view.day, rows.days.tolist()
    tests: dict[int, _Known] = {}
    lines: list[Line] = []
    order = sorted(range(len(rows)), key=lambda row: (dates[row] or day.date, rows.status[row] != POSITIVE))
    for row in order:
        number, status, date = int(rows.people[row]), WORDS[rows.status[row]], dates[row]
        said = STATUS_WORDS[status] + (f", {short_date(date)}" if date else "")
        line = Line("nothing", int(rows.table.rows[row]), rows.ids[row], said, "The row holds no result.")
        if number < 0:
            near = day.people.ids_like(rows.ids[row])[:1] if len(lines) < MOST_SUGGESTIONS else []
            remark = "Nobody has this id." + "".join(f" Is it {day.people.called(person)}?" for person in near)
            lines.append(replace(line, group="unknown", remark=remark))
            continue
        person = str(day.survey.ids[number])
        line = replace(line, who=day.people.called(person))
        if date and date > day.date:
            line = replace(line, group="unknown", remark="This date is in the future.")
        elif status in RESULTS:
            known = tests.setdefault(number, _Known.of(view, number))
            line = _judged(
                line,
                known,
                Result(person, status, view.chance_of(person), day.people.roster.in_files[number], source=source),
                date,
            )
        lines.append(line)
    return sorted(lines, key=lambda line: line.row)


@dataclass
class _Known:
    """A person's status, and the result and day of each test, as the file's rows are taken in."""

    status: str
    tests: list[tuple[str, datetime.date | None]]
    awaited_since: datetime.date | None

    @classmethod
    def of(cls, view: View, number: int) -> _Known:
        day, timeline = view.day, view.day.survey.timeline
        entered = day.history_of(number).tests
        tests: list[tuple[str, datetime.date | None]] = [(t.status, t.day) for t in entered if t.status in RESULTS]
        if (in_files := day.people.roster.in_files[number]) in RESULTS:
            own = timeline.tests.take(timeline.tests.people == number) if timeline and timeline.tests else None
            tests += (
                list(zip(map(WORDS.__getitem__, own.details), own.days.tolist(), strict=True))
                if own
                else [(in_files, None)]
            )
        return cls(
            day.statuses[number], tests, entered[-1].day if entered and entered[-1].status == "pending" else None
        )


def _judged(line: Line, known: _Known, result: Result, date: datetime.date | None) -> Line:
    """A row never corrects anything: it is a new test, or one that is on record already."""
    before, status = known.status, result.status
    days = [day for other, day in known.tests if other == status]
    if before == "pending":
        repeated = date in days and date is not None and date != known.awaited_since
    else:
        repeated = bool(days) and (date is None or None in days or date in days)
    if repeated:
        return replace(line, remark="It is on record already.")
    known.tests.append((status, date))
    known.status = "positive" if "positive" in (before, status) else "negative"
    remarks = {
        (
            "positive",
            "negative",
        ): "They are marked positive, and stay so. If that was a mistake, correct it on their card.",
        ("negative", "positive"): "They were marked negative, and become positive.",
        ("declined", status): "They were marked as having declined.",
    }
    fact = replace(result, tested_on=date.isoformat() if date else None, retest=before in RESULTS)
    if remark := remarks.get((before, status)):
        return replace(line, group="check", remark=remark, fact=fact)
    remark = {"pending": "It was awaited.", "untested": "They were not marked as tested."}.get(
        before, "A further test."
    )
    return replace(line, group="new", remark=remark, fact=fact)
