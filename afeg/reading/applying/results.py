"""Everyone's tests, from whichever tables and columns hold them, and the one result that they make."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from afeg.reading.applying.people import Mention, People
from afeg.reading.cells.diseases import of_other_diseases
from afeg.reading.cells.repeats import combined, times_of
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
from afeg.reading.unclear import Question, UnclearError
from afeg.survey.survey import POSITIVE, UNTESTED
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.wording import counted, listed


@dataclass(frozen=True)
class Results:
    """Each person's status. Also each mention's by column and row, and a summary of each column's spellings."""

    status: Ints
    tests: dict[Mention, dict[str, Ints]]
    details: dict[tuple[int, str], str]


def results_of(people: People, mapping: Mapping, notes: list[str]) -> Results:
    questions: list[Question] = []
    details: dict[tuple[int, str], str] = {}
    tests = {own: _tests(own, mapping, details, questions, notes) for own in people.mentions}
    if questions:
        raise UnclearError.asking(*{question.name: question for question in questions}.values())
    sure, reported = list[tuple[Mention, Ints]](), list[tuple[Mention, Ints]]()
    for mention, columns in tests.items():
        for name, status in columns.items():
            (reported if mention.part.plan.columns[name].use is Use.REPORTED else sure).append((mention, status))
    status = _combined(sure, len(people), mapping, notes)
    for mention in people.mentions:
        borrowed = mention.end and any(own.part.place == mention.part.place for own in people.rows)
        plan = mapping.tables[mention.part.place]
        infected = any(plan.columns[name].means == "positive" for name in plan.using(Use.ID, mention.end))
        if infected or (plan.cases and mention.end != TARGET and not borrowed):
            status[mention.person[mention.person >= 0]] = POSITIVE
    if reported:
        offered = _combined(reported, len(people), mapping, notes)
        taken = (status == UNTESTED) | ((status < 0) & (offered >= 0))
        if contrary := int((~taken & (offered >= 0) & (offered != status)).sum()):
            notes.append(
                f"{reported[0][0].part.table.name} gives another result than their own row for "
                f"{counted(contrary, 'person', 'people')}. Their own row's was kept."
            )
        status = np.where(taken, offered, status)
    return Results(status, tests, details)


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
                notes.append(
                    f'{table.name}, column "{name}": {listed(pd.unique(cells[unknown]))} is no known result, and was '
                    f"left out in {counted(int(unknown.sum()), 'row')}. See `positive=` and `negative=`."
                )
                if any(text.isdigit() for text in cells[unknown]):  # in a scheme of 1 and 2, the 1 is unknown too
                    unknown |= mapped(cells, str.isdigit, np.bool_)
            else:
                questions += unknown_results(table, name, unknown, mapping)
            found[name] = np.where(unknown, UNTESTED, found[name])
        elif not column.means and (count := count_unconfirmed(cells, found[name], mapping)):
            notes.append(
                f"{counted(count, 'probable, suspect or unclassified case')} read as untested; see `positive=`."
            )
        detail = f"a tick means {column.means}" if column.means else spellings(cells, found[name])
        details |= {(mention.part.place, heading): detail for heading in mention.part.headings(name)}
    if boxes:
        ticks = np.concatenate([found.pop(name) for name in boxes])
        found = {boxes[0]: combined(ticks, np.tile(np.arange(len(table)), len(boxes)), len(table))} | found
    for name in plan.using(Use.CONFIRMATION, mention.end):
        if len(found) > 1:
            verdict = found.pop(name)
            found = {other: np.where((verdict >= 0) | (own == UNTESTED), verdict, own) for other, own in found.items()}
    for name in plan.using(Use.TESTED_FOR):
        other = of_other_diseases(table[name], f'{table.name}, column "{name}",', mapping)
        if other.any() and found:
            found = {name: np.where(other, UNTESTED, own) for name, own in found.items()}
            notes.append(f"{table.name}: {counted(int(other.sum()), 'result')} for another disease left out.")
    return found


def _combined(tests: list[tuple[Mention, Ints]], count: int, mapping: Mapping, notes: list[str]) -> Ints:
    """Undated tests come first, and tests of one time are in the order of their rows, and then of their columns."""
    if not tests:
        return np.full(count, UNTESTED)
    rule = mapping.several_tests or "any"
    person, status = (np.concatenate(own) for own in zip(*((own.person, status) for own, status in tests), strict=True))
    known = (person >= 0) & (status != UNTESTED)
    person, status = person[known], status[known]
    orders = [mapping.tables[own.part.place].order for own, _ in tests]
    retested = int((np.bincount(person[status >= 0], minlength=1) > 1).sum())
    if any(own.end for own, _ in tests):  # a contact list repeats one result on each of a person's rows
        retested = len(np.intersect1d(person[status == 0], person[status > 0]))
    if retested:
        names = " and ".join(dict.fromkeys(own.part.table.name for own, _ in tests))
        by = f", by {listed(dict.fromkeys(filter(None, orders)))}" if any(orders) else ", by the order of the files"
        notes.append(
            f"{names}: {counted(retested, 'person', 'people')} with several tests: {TEST_RULES[rule]}"
            f"{by * (rule != 'any')}. See `several_tests=`."
        )
    if rule == "any":
        return combined(status, person, count)
    starts = dict(zip(dict.fromkeys(own for own, _ in tests), range(0, 2**62, 2**32), strict=False))
    rows = np.concatenate([starts[own] + np.arange(len(own.person)) for own, _ in tests])[known]
    readings = [times_of(own.part.table, order) for (own, _), order in zip(tests, orders, strict=True)]
    answers = []
    for way in {"day-first": (0,), "month-first": (-1,)}.get(mapping.date_order or "", (0, -1)):
        order = np.lexsort((rows, np.concatenate([own[way] for own in readings])[known]))
        answers.append(combined(status, person, count, order[::-1] if rule == "latest" else order))
    if (answers[0] != answers[-1]).any():
        raise AfegError(
            f"{listed(dict.fromkeys(filter(None, orders)))}: the dates could have the day or the month first, which "
            f'changes the {rule} result. Pass `date_order="day-first"` or month-first.'
        )
    return answers[0]
