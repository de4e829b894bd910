"""What every layout promises. Each check takes a layout with a sample of its files."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from afeg.conformance.common import require, run_checks
from afeg.reading.formats.opening import Source
from afeg.reading.layouts.added import Added
from afeg.reading.layouts.plain import Plain
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.mapping import Mapping
from afeg.reading.options import ReadOptions
from afeg.reading.read import open_files
from afeg.reading.records import Given, Layout
from afeg.reading.stages import survey_of
from afeg.reading.starting import Start
from afeg.reading.table import GRAPH, Table, blanks
from afeg.survey.survey import Survey
from runtime.errors import AfegError


@dataclass(frozen=True)
class Sample:
    layout: Layout | Proposer
    given: Given

    def survey(self, given: Given | None = None, saved: Mapping | None = None) -> Survey:
        given = given or self.given
        layout = self.layout if isinstance(self.layout, Proposer) else Added(self.layout)
        start = Start(given, saved=saved, layout=layout)
        return survey_of(start.begin(start.blank(given.options)))


CHECKS: list[Callable[[Sample], None]] = []


def check_layout(layout: Layout | Proposer, people: Source | Sequence[Source], contacts: Source | None = None) -> None:
    """Raises ``AssertionError`` unless the layout keeps the whole contract on a small sample of its files.

    The files are given as to ``read_survey``, and need some results and some contacts. ``CHECKS`` lists the parts.

    >>> import pandas as pd
    >>> from afeg.reading.layouts.plain import Plain
    >>> check_layout(Plain(), pd.DataFrame({"index_id": ["a", "a"], "contact_id": ["b", "c"], "result": [1, 0]}))
    """
    run_checks(CHECKS, Sample(layout, open_files(people, contacts, ReadOptions(), [])))


def _check(function: Callable[[Sample], None]) -> Callable[[Sample], None]:
    CHECKS.append(function)
    return function


def _contents(given: Given) -> list[object]:
    return [(table.name, [(name, cells.tolist()) for name, cells in table.columns.items()]) for table in given.tables]


def _with_table(given: Given, old: Table, new: Table) -> Given:
    def swapped(tables: list[Table]) -> list[Table]:
        return [new if table is old else table for table in tables]

    return replace(given, first=swapped(given.first), second=given.second and swapped(given.second))


def _damaged(given: Given) -> Iterator[Given]:
    """The files with a table emptied or doubled, and with a column lost, blanked or cut short."""
    for table in given.tables:
        rows = np.arange(len(table))
        changed = [table.take(rows[:0]), table.take(rows[:1]), table.take(np.tile(rows, 2))]
        for name, cells in table.columns.items():
            if not (table.of_graph and name in ("id", "source", "target", GRAPH)):  # the format always gives these
                changed += [table.adding({name: blanks(len(table))}), table.adding({name: np.where(rows, cells, "")})]
                changed += [table.without([name])] if len(table.columns) > 1 else []
        yield from (_with_table(given, table, new) for new in (changed[2:] if table.of_graph else changed))


@_check
def it_recognises_its_own_files(sample: Sample) -> None:
    require(sample.layout.recognises(sample.given), "it should recognise the sample")


@_check
def it_leaves_a_plain_survey_alone(sample: Sample) -> None:
    people = Table.of("people.csv", ["id", "result", "age"], [["a", "b"], ["positive", ""], [30, 40]], [2, 3])
    contacts = Table.of("contacts.csv", ["source", "target"], [["a"], ["b"]], [2])
    homes = people.adding({"household": np.array(["1", "1"], object)})
    for given in () if type(sample.layout) is Plain else (Given([people], [contacts]), Given([homes])):
        require(not sample.layout.recognises(given), "it should not claim files that are not in its layout")


@_check
def its_records_are_tables_of_text(sample: Sample) -> None:
    if isinstance(sample.layout, Proposer):
        return
    records = sample.layout.read(sample.given, [])
    require(records.id in records.people.columns, "its id should be a column of its people")
    require(records.status in (None, *records.people.columns), "its status should be a column of its people")
    for table in (records.people, records.contacts):
        for cells in () if table is None else table.columns.values():
            require(table is not None and len(cells) == len(table), "each column should have a cell for each row")
            require(all(isinstance(cell, str) for cell in cells), 'each cell should be text, with "" for a blank')
    if records.contacts is not None:
        require(len(set(records.ends) & set(records.contacts.columns)) == 2, "its ends should be two of the columns")


@_check
def it_finds_people_results_and_contacts(sample: Sample) -> None:
    survey = sample.survey()
    require(len(survey.known) > 0, "it should find the results")
    require(len(survey.contacts) > 0, "it should find the contacts")


@_check
def it_changes_nothing_and_reads_the_same_again(sample: Sample) -> None:
    before = copy.deepcopy(_contents(sample.given))
    first, second = sample.survey(), sample.survey()
    require(_contents(sample.given) == before, "it should leave the tables that it was given as they were")
    same = first.ids.tolist() == second.ids.tolist() and np.array_equal(first.namings, second.namings)
    require(same and first.known == second.known, "it should read the same files in the same way")


@_check
def its_saved_mapping_reads_the_same(sample: Sample) -> None:
    first = sample.survey()
    second = sample.survey(saved=Mapping.from_toml(first.mapping.to_toml()))
    same = first.ids.tolist() == second.ids.tolist() and np.array_equal(first.namings, second.namings)
    same = same and first.known == second.known and first.covariates.equals(second.covariates)
    require(same, "it should give the same tables when its files are read by their saved mapping")


@_check
def it_can_be_told_that_nobody_is_tested(sample: Sample) -> None:
    untested = sample.survey(replace(sample.given, options=ReadOptions(status="none")))
    require(not untested.known, "it should read no result when told that there is none")
    require(len(untested) == len(sample.survey()), "it should find the same people when it reads no result")


@_check
def it_reads_or_refuses_damaged_files(sample: Sample) -> None:
    for given in _damaged(sample.given):
        if sample.layout.recognises(given):
            with suppress(AfegError):
                survey = sample.survey(given)
                require(len(set(survey.ids)) == len(survey), "it should give each person one id")
