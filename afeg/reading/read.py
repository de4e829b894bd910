"""From files, DataFrames or a graph to a ``Survey``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afeg.reading.checks.assembly import assemble
from afeg.reading.checks.ids import checked_ids
from afeg.reading.formats.graphs import graph_tables
from afeg.reading.formats.opening import Source, open_tables
from afeg.reading.layouts.registry import layout_for
from afeg.reading.options import ReadOptions
from afeg.reading.records import Given, Records
from afeg.survey.survey import Listed, Survey
from afeg.survey.timeline import Day
from learning.interface import NetworkModel
from runtime.errors import AfegError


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
    model: NetworkModel | None = None,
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
) -> Survey:
    """Reads a survey. Its ``readings`` and ``notes`` say how, and anything unclear is an error.

    Args:
        people: a file or DataFrame with an id, a status and covariates. A workbook, a zip or a graph can hold
            the contacts too. For an export of several files, a list of them.
        contacts: a file or DataFrame with two columns of ids. Without it, the people's own columns give the contacts.
        id, status, source, target: column names, where they are not obvious. ``status="none"`` if there is none.
            ``id="household,line"`` joins columns.
        covariates, contact_covariates: the people's and the contacts' columns to fit on. By default all but names,
            dates and the like, and what follows from the result.
        ignore, categorical: columns of either table to leave out, and those whose numbers are codes.
        missing: the codes for an unknown covariate. By default numbers such as 999 and -99, if far from the rest.
        model: a model that will be applied. Its columns are the covariates, read as it was fitted on them, and its
            design is the default.
        design: "survey", or "traced" if only positives were asked for contacts. By default it is found out.
        group, recruiter: columns that give contacts.
        positive, negative, untested, declined: more spellings of each status.
        several_tests: "any" (the default), "latest" or "first": which of a person's tests is their result.
        disease: the one to read, where the files hold several, or "all".
        people_sheet, contacts_sheet: sheets of a workbook, or files of a zip.
        encoding, decimal: for text that is not UTF-8, and numbers such as ``1,234``.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"id": ["a", "b", "c"], "result": ["positive", "negative", ""], "age": [34, 29, 51]})
    >>> survey = read_survey(people, pd.DataFrame({"source": ["a", "a"], "target": ["b", "c"]}))
    >>> survey, survey.covariate_names
    (Survey(3 people, 2 contacts, 1 positive, 1 negative, 1 untested), ('age',))
    """
    options = ReadOptions.of(
        id=id,
        status=status,
        source=source,
        target=target,
        covariates=covariates,
        contact_covariates=contact_covariates,
        ignore=ignore,
        categorical=categorical,
        missing=missing,
        model=model,
        design=design,
        group=group,
        recruiter=recruiter,
        positive=positive,
        negative=negative,
        untested=untested,
        declined=declined,
        several_tests=several_tests,
        disease=disease,
        people_sheet=people_sheet,
        contacts_sheet=contacts_sheet,
        encoding=encoding,
        decimal=decimal,
        labels=labels,
        show=show,
        interviewed=interviewed,
        onset=onset,
        test_date=test_date,
        exposure_date=exposure_date,
        date_order=date_order,
        today=today,
    )
    notes: list[str] = []
    given = open_files(people, contacts, options, notes)
    return assemble(layout_for(given).read(given, notes), options, notes)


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
    survey = assemble(Records(nodes, "id", edges), ReadOptions.of(**keywords), [])
    node_of = dict(zip(checked_ids(nodes, "id"), graph.nodes, strict=True))
    if len(node_of) != len(graph):
        raise AfegError("Two nodes of the graph read as the same text. Relabel them so that they differ.")
    return replace(survey, ids=np.fromiter(map(node_of.__getitem__, survey.ids), object, len(survey)))
