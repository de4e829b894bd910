"""From files, DataFrames or a graph to a ``Survey``."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afeg.reading.cells.ids import checked_ids
from afeg.reading.formats.graphs import graph_tables
from afeg.reading.formats.opening import Source, open_tables
from afeg.reading.layouts.added import Added, Fixed
from afeg.reading.mapping import Mapping
from afeg.reading.options import ReadOptions
from afeg.reading.questions import read_asking
from afeg.reading.records import Given, Records
from afeg.reading.starting import Start
from afeg.survey.survey import Listed, Survey
from afeg.survey.timeline import Day
from learning.design.formula import Formula
from learning.design.frames import category_order_notes
from learning.models.base import NetworkModel
from runtime.errors import AfegError
from runtime.storage import PathLike


def read_survey(
    people: Source | Sequence[Source],
    contacts: Source | None = None,
    *,
    id: str | None = None,
    status: str | None = None,
    source: str | None = None,
    target: str | None = None,
    covariates: Listed = None,
    contact_covariates: Listed = None,
    ignore: Listed = None,
    categorical: Listed = None,
    missing: Listed = None,
    model: NetworkModel | Formula | None = None,
    design: str | None = None,
    group: Listed = None,
    recruiter: str | None = None,
    positive: Listed = None,
    negative: Listed = None,
    untested: Listed = None,
    declined: Listed = None,
    several_tests: str | None = None,
    disease: str | None = None,
    people_sheet: str | None = None,
    contacts_sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Listed = None,
    show: Listed = None,
    interviewed: str | None = None,
    onset: str | None = None,
    test_date: str | None = None,
    exposure_date: str | None = None,
    date_order: str | None = None,
    today: Day | None = None,
    index_case: str | None = None,
    mapping: Mapping | PathLike | None = None,
    answer: Listed = None,
) -> Survey:
    """Reads a survey. Its ``readings`` and ``notes`` say how. What is unclear is an ``UnclearError`` with questions.

    Args:
        people: a file or DataFrame with an id, a status and covariates. A workbook, a zip or a graph can hold
            the contacts too. Or a list of any number of files, in any order.
        contacts: a file or DataFrame with two columns of ids. Without it, the people's own columns give the contacts.
        id, status, source, target: column names, where they are not obvious. ``status="none"`` if nobody is
            tested, and ``"all-positive"`` for a list of cases. ``id="household,line"`` joins columns.
        covariates, contact_covariates: the people's and the contacts' columns to fit on. By default all but names,
            dates and the like, and what follows from the result.
        ignore, categorical: columns of either table to leave out, and those whose numbers are codes.
        missing: the codes for an unknown covariate. By default numbers such as 999 and -99, if far from the rest.
        model: a model that will be applied. Its columns are the covariates, read as it was fitted on them, and its
            design and its mapping are the defaults. Or a ``Formula`` to be fitted, whose columns then reach the survey.
        design: "survey", or "traced" if only positives were asked for contacts. By default it is found out.
        group, recruiter: columns that give contacts.
        positive, negative, untested, declined: more spellings of each status.
        several_tests: "any" (the default), "latest" or "first": which of a person's tests is their result.
        disease: the one to read, where the files hold several, or "all".
        people_sheet, contacts_sheet: sheets of a workbook, or files of a zip.
        encoding, decimal: for text that is not UTF-8, and numbers such as ``1,234``.
        labels: for more than two results, their spellings in the order of their numbers.
        show: columns to show beside each id, such as a name. They are never covariates.
        interviewed: a column that says who has been asked for their contacts, by yes or by a date.
        onset, test_date, exposure_date: columns of dates, or "none". By default they are found by their names.
        date_order, today: "day-first" or "month-first", where it is unclear; and the day of the decision.
        index_case: "COLUMN" or "COLUMN=VALUE", which marks the case through whom each group was enrolled.
        mapping: a ``Mapping`` or its file, to read by. The other keywords are edits to it.
        answer: "QUESTION=ANSWER", for each question that has no keyword of its own.

    Returns:
        The survey, with the ``mapping`` by which it was read.

    Raises:
        UnclearError: if the files could be read in several ways. Its ``questions`` list the candidates.
        AfegError: if a file cannot be opened, or must be corrected.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"id": ["a", "b", "c"], "result": ["positive", "negative", ""], "age": [34, 29, 51]})
    >>> survey = read_survey(people, pd.DataFrame({"source": ["a", "a"], "target": ["b", "c"]}))
    >>> survey, survey.covariate_names
    (Survey(3 people, 2 contacts, 1 positive, 1 negative, 1 untested), ('age',))
    """
    keywords = {name: value for name, value in locals().items() if name not in ("people", "contacts", "mapping")}
    survey = read_asking(start_of(people, contacts, mapping, keywords), keywords)
    orders = category_order_notes(people) + category_order_notes(contacts)
    orders = [own for own in orders if own.fields["column"] in (*survey.attributes, *survey.contact_covariate_names)]
    return replace(survey, notes=(*survey.notes, *orders)) if orders else survey


def start_of(
    people: Source | Sequence[Source],
    contacts: Source | None,
    mapping: Mapping | PathLike | None,
    keywords: dict[str, Any],
) -> Start:
    """The opened files, with the mapping that was given or that the model remembers."""
    options, notes = ReadOptions.of(**keywords), list[str]()
    saved = mapping if mapping is None or isinstance(mapping, Mapping) else _loaded(mapping)
    stored = getattr(keywords.get("model"), "mapping", None)
    remembered = Mapping.from_dict(stored, "The model's mapping") if stored and saved is None else None
    if known := saved or remembered:  # how to open the files, and which row holds the headings
        headings = tuple(name for table in known.tables if table.header for name in table.needed)
        options = replace(options, encoding=options.encoding or (saved.encoding if saved else None), headings=headings)
    return Start(open_files(people, contacts, options, notes), notes, saved, remembered)


def _loaded(path: PathLike) -> Mapping:
    if not isinstance(path, str | os.PathLike):
        raise AfegError(f"mapping must be a Mapping or a path, not {type(path).__name__}. See Mapping.from_dict.")
    return Mapping.load(path)


def open_files(
    people: Source | Sequence[Source], contacts: Source | None, options: ReadOptions, notes: list[str]
) -> Given:
    sources = people if isinstance(people, list | tuple) else [people]
    if not sources:
        raise AfegError("The list of files is empty. Give at least the people's.")
    roles = ["people"] if len(sources) == 1 else [f"people ({number + 1})" for number in range(len(sources))]
    first = [t for source, role in zip(sources, roles, strict=True) for t in open_tables(source, role, options, notes)]
    return Given(first, None if contacts is None else open_tables(contacts, "contacts", options, notes), options)


def read_graph(graph: Any, **keywords: Any) -> Survey:
    """What ``Survey.from_networkx`` does, with its keywords."""
    if not hasattr(graph, "nodes"):
        raise AfegError(f"from_networkx needs a networkx graph, not {type(graph).__name__}. Try read_survey.")
    if len(graph) == 0:
        raise AfegError("The graph has no nodes. Add one for each person.")
    nodes, edges = graph_tables(graph, "the graph")
    layout = Added(Fixed(Records(nodes, "id", edges)))
    survey = replace(read_asking(Start(Given([nodes], [edges]), layout=layout), keywords), mapping=None)
    node_of = dict(zip(checked_ids(nodes, "id"), graph.nodes, strict=True))
    if len(node_of) != len(graph):
        raise AfegError("Two nodes of the graph read as the same text. Relabel them so that they differ.")
    return replace(survey, ids=np.fromiter(map(node_of.__getitem__, survey.ids), object, len(survey)))
