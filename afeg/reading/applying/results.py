"""Everyone's tests, from whichever tables and columns hold them, and the one result that they make."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from afeg.reading.applying.people import Mention, People
from afeg.reading.cells.diseases import of_other_diseases
from afeg.reading.cells.repeats import times_of, visits_of
from afeg.reading.cells.results import (
    MEANT,
    UNREADABLE,
    count_unconfirmed,
    read_ticks,
    spellings,
    statuses_of,
    unknown_results,
)
from afeg.reading.mapping import Mapping, Use
from afeg.reading.mapping.decisions import RESULTS, TARGET
from afeg.reading.options import TEST_RULES
from afeg.reading.table import mapped
from afeg.reading.timing.columns import PersonRows, columns_for
from afeg.reading.unclear import Question, UnclearError
from afeg.survey.results import conflict_notes
from afeg.survey.status import POSITIVE, UNTESTED, Resolution, StatusRecords, resolve
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.notes import Sentences, note
from runtime.wording import counted, listed, people_such_as

Tests = dict[Mention, dict[str, Ints]]  # a status for each row, by column
ResultColumn = tuple[Mention, str]


@note("several-tests")
def several_tests(tables: list[str], people: int, rule: str, by: list[str]) -> Sentences:
    """Some people have several tests, which the rule for several tests makes one result."""
    order = "" if rule == "any" else f", by {listed(by)}" if by else ", by the order of the files"
    who = counted(people, "person", "people")
    return f"{' and '.join(tables)}: {who} with several tests: {TEST_RULES[rule]}{order}.", "See `several_tests=`."


@note("reported-result-overruled")
def reported_result_overruled(table: str, ids: list[str]) -> str:
    """A contact's row reports an undated result that the person's own row contradicts. Their own row counts."""
    return f"{table} gives another result than their own row for {people_such_as(ids)}. Their own row's was kept."


@note("reported-result-unknown")
def reported_result_unknown(table: str, column: str, spellings: list[str], rows: int) -> Sentences:
    """A contact's row reports a result in words that are not known. It was left out."""
    return (
        f'{table}, column "{column}": {listed(spellings)} is no known result, and was left out in '
        f"{counted(rows, 'row')}.",
        "See `positive=` and `negative=`.",
    )


@note("unconfirmed-cases")
def unconfirmed_cases(cases: int) -> Sentences:
    """Probable, suspect or unclassified cases were read as untested."""
    return f"{counted(cases, 'probable, suspect or unclassified case')} read as untested.", "See `positive=`."


@note("other-disease-left-out")
def other_disease_left_out(table: str, results: int) -> str:
    """Results of tests for another disease were left out."""
    return f"{table}: {counted(results, 'result')} for another disease left out."


@dataclass(frozen=True)
class ResultsRead:
    """What the tables say of each person.

    Attributes:
        status: (n,) the result, or else the mark.
        marks: (n,) as in a ``Resolution``.
        tests: each mention's statuses, by column and row.
        rows: each table with the person of each row, for its dates.
        details: a summary of each column's spellings.
    """

    status: Ints
    marks: Ints
    tests: Tests
    rows: list[PersonRows]
    details: dict[tuple[int, str], str]


def results_of(people: People, mapping: Mapping, notes: list[str]) -> ResultsRead:
    """A result that a contact's row reports is a test like any other if it has a column of dates. Otherwise it is
    hearsay, which counts only for someone with no result of their own.
    """
    questions: list[Question] = []
    details: dict[tuple[int, str], str] = {}
    tests = {own: _tests(own, mapping, details, questions, notes) for own in people.mentions}
    if questions:
        raise UnclearError.asking(*{question.name: question for question in questions}.values())
    rows = _rows(people, tests)
    columns = [(mention, name) for mention, own in tests.items() for name in own]
    dates = _date_columns(rows, mapping) if _any_repeats(tests, len(people)) else None
    hearsay = [
        (mention, name)
        for mention, name in columns
        if mention.part.plan.columns[name].use is Use.REPORTED and (mention, name) not in (dates or {})
    ]
    found = _resolved([own for own in columns if own not in hearsay], tests, dates, people, mapping, notes)
    status, marks = found.status, found.marks
    for mention in people.mentions:
        borrowed = mention.end and any(own.part.place == mention.part.place for own in people.rows)
        plan = mapping.tables[mention.part.place]
        infected = any(plan.columns[name].means == "positive" for name in plan.using(Use.ID, mention.end))
        if infected or (plan.cases and mention.end != TARGET and not borrowed):
            cases = mention.person[mention.person >= 0]
            status[cases], marks[cases] = POSITIVE, UNTESTED
    if hearsay:
        offered = _resolved(hearsay, tests, dates, people, mapping, notes)
        taken = (status == UNTESTED) | ((status < 0) & (offered.results >= 0))
        if (contrary := ~taken & (offered.results >= 0) & (offered.results != status)).any():
            ids = people.directory.as_array()[contrary].tolist()
            notes.append(reported_result_overruled(hearsay[0][0].part.table.name, ids))
        status, marks = np.where(taken, offered.status, status), np.where(taken, offered.marks, marks)
    return ResultsRead(status, marks, tests, [own for own, _, _ in rows], details)


def _rows(people: People, tests: Tests) -> list[tuple[PersonRows, Mention, Mention]]:
    """Each table, with the mention of its people and that of its namers."""
    rows = [(PersonRows(own.part.table, own.person, None, tests[own]), own, own) for own in people.rows]
    for listing in people.lists:
        source, target = listing.source, listing.target
        namers = np.where(listing.linked | (target.person < 0), source.person, -1)
        rows.append(
            (PersonRows(listing.part.table, target.person, namers, tests[target], tests[source]), target, source)
        )
    return rows


def _any_repeats(tests: Tests, count: int) -> bool:
    """Whether anyone has two statuses. Until then no date can decide anything, so none is read."""
    people = [own.person[(own.person >= 0) & (status != UNTESTED)] for own in tests for status in tests[own].values()]
    return bool(people) and bool(np.bincount(np.concatenate(people), minlength=count).max(initial=0) > 1)


def _date_columns(rows: list[tuple[PersonRows, Mention, Mention]], mapping: Mapping) -> dict[ResultColumn, str]:
    """The column that dates each column of results, where there is one."""
    return {
        (namers if dated.of_namers else named, dated.result): dated.column
        for dated in columns_for("test_date", [own for own, _, _ in rows], mapping.test_date)
        for own, named, namers in rows
        if dated.result and dated.rows is own
    }


def _tests(
    mention: Mention, mapping: Mapping, details: dict[tuple[int, str], str], questions: list[Question], notes: list[str]
) -> dict[str, Ints]:
    """A status for each row and each test. Checkboxes make one test together, and so does a confirmation."""
    table, plan = mention.part.table, mention.part.plan
    found, boxes = {}, []
    for name in plan.using(RESULTS, mention.end):
        column, cells = plan.columns[name], table.sole(name)
        if column.means:
            boxes.append(name)
            found[name] = np.where(read_ticks(table, name), MEANT[column.means], UNTESTED)
        else:
            found[name] = statuses_of(cells, mapping)
        if (unknown := found[name] == UNREADABLE).any():
            if column.use is Use.REPORTED:
                unread = pd.unique(cells[unknown]).tolist()
                notes.append(reported_result_unknown(table.name, name, unread, int(unknown.sum())))
                if any(text.isdigit() for text in cells[unknown]):  # in a scheme of 1 and 2, the 1 is unknown too
                    unknown |= mapped(cells, str.isdigit, np.bool_)
            else:
                questions += unknown_results(table, name, unknown, mapping)
            found[name] = np.where(unknown, UNTESTED, found[name])
        elif not column.means and (count := count_unconfirmed(cells, found[name], mapping)):
            notes.append(unconfirmed_cases(count))
        detail = f"a tick means {column.means}" if column.means else spellings(cells, found[name])
        details |= {(mention.part.place, heading): detail for heading in mention.part.headings(name)}
    if boxes:
        ticks = np.concatenate([found.pop(name) for name in boxes])
        together = StatusRecords.of(len(table), np.tile(np.arange(len(table)), len(boxes)), ticks)
        found = {boxes[0]: resolve(together).status} | found
    for name in plan.using(Use.CONFIRMATION, mention.end):
        if len(found) > 1:
            verdict = found.pop(name)
            found = {other: np.where((verdict >= 0) | (own == UNTESTED), verdict, own) for other, own in found.items()}
    for name in plan.using(Use.TESTED_FOR):
        other = of_other_diseases(table[name], f'{table.name}, column "{name}",', mapping)
        if other.any() and found:
            found = {name: np.where(other, UNTESTED, own) for name, own in found.items()}
            notes.append(other_disease_left_out(table.name, int(other.sum())))
    return found


def _resolved(
    columns: list[ResultColumn],
    tests: Tests,
    dates: dict[ResultColumn, str] | None,
    people: People,
    mapping: Mapping,
    notes: list[str],
) -> Resolution:
    """``dates`` is None if nobody has two statuses."""
    rule, count = mapping.several_tests or "any", len(people)
    if not columns:
        return resolve(StatusRecords.of(count))
    person = np.concatenate([mention.person for mention, _ in columns])
    status = np.concatenate([tests[mention][name] for mention, name in columns])
    known = (person >= 0) & (status != UNTESTED)
    if dates is None:
        return resolve(StatusRecords.of(count, person[known], status[known]), rule)

    by = [_ordered_by(column, tests, dates, mapping) for column in columns]
    order = np.where(status < 0, -1, _places(columns, by))  # with no date, a result settles a wait
    readings = [times_of(mention.part.table, name) for (mention, _), name in zip(columns, by, strict=True)]
    found, *others = (
        resolve(
            StatusRecords(count, person, status, np.concatenate([own[way] for own in readings]), order).take(known),
            rule,
        )
        for way in {"day-first": (0,), "month-first": (-1,)}.get(mapping.date_order or "", (0, -1))
    )
    by = list(dict.fromkeys(filter(None, by)))
    if others and (found.results != others[0].results).any():
        raise AfegError(
            f"{listed(by)}: the dates could have the day or the month first, which changes the {rule} result. "
            'Pass `date_order="day-first"` or month-first.'
        )
    retested = np.bincount(person[known & (status >= 0)], minlength=count) > 1
    if any(mention.end for mention, _ in columns):  # a contact list repeats one result on each of a person's rows
        retested = found.conflicts
    if retested.any():
        tables = list(dict.fromkeys(mention.part.table.name for mention, _ in columns))
        notes.append(several_tests(tables, int(retested.sum()), rule, by))
    dated = any(not np.isnat(own[0]).all() for own in readings)  # otherwise that note gives the order
    notes += conflict_notes(people.directory.as_array(), found.conflicts, found.unordered & dated, rule)
    return found


def _ordered_by(column: ResultColumn, tests: Tests, dates: dict[ResultColumn, str], mapping: Mapping) -> str:
    """The mapping names one column for a whole table, which serves where the table has one test on each row."""
    mention, _ = column
    stated, own = mapping.tables[mention.part.place].order or "", dates.get(column, "")
    return stated or own if len(tests[mention]) == 1 and not mention.end else own or stated


def _places(columns: list[ResultColumn], by: list[str]) -> Ints:
    """The order of undated tests: by their visit's number, then by their table and row, and then by their column."""
    mentions = list(dict.fromkeys(mention for mention, _ in columns))
    rows = np.concatenate([(mentions.index(own) << 32) + np.arange(len(own.person)) for own, _ in columns])
    visits = np.concatenate([visits_of(own.part.table, name) for (own, _), name in zip(columns, by, strict=True)])
    return np.argsort(np.lexsort((rows, visits)))
