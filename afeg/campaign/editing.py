"""Changes to who is in a survey: more people, other values, more contacts, and two records made one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from afeg.survey.listings import Listings, pair_keys
from afeg.survey.results import records_of, with_records
from afeg.survey.status import StatusRecords
from afeg.survey.survey import UNTESTED, Survey, distinct_pairs
from afeg.survey.timeline import NOBODY, Events, Timeline
from runtime.arrays import Bools, Ints

DATED = ("onsets", "exposures")  # tests go through ``with_records``


def cell_text(value: object) -> str:
    """A value of a survey's table as someone would type it."""
    return "" if pd.isna(value) else f"{value:.15g}" if isinstance(value, float) else str(value)


def with_people(survey: Survey, ids: Sequence[str]) -> Survey:
    """With further people, of whom nothing is known."""
    if not len(ids):
        return survey

    def padded(values: Any, blank: object = 0) -> Any:
        return None if values is None else np.append(values, np.full(len(ids), blank, values.dtype))

    return replace(
        survey,
        ids=np.append(survey.ids, np.array(list(ids), object)),
        results=padded(survey.results, UNTESTED),
        declined=padded(survey.declined),
        pending=padded(survey.pending),
        interviewed=padded(survey.interviewed),
        entered=padded(survey.entered),
        attributes=_with_rows(survey.attributes, len(ids), None),
        shown=None if survey.shown is None else _with_rows(survey.shown, len(ids), ""),
    )


def with_cells(survey: Survey, cells: Mapping[str, Mapping[int, str]]) -> Survey:
    """By column and person, as typed. A column that the survey lacks is left out."""
    shown = None if survey.shown is None else _filled(survey.shown, cells, "")
    return replace(survey, attributes=_filled(survey.attributes, cells, None), shown=shown) if cells else survey


def with_contacts(survey: Survey, pairs: Ints, cells: Sequence[Mapping[str, str]]) -> Survey:
    """A pair that is recorded already, as in an export that is opened again, is not repeated. It takes the cells."""
    if not len(pairs):
        return survey
    known = len(survey.namings)
    keys = pd.Index(np.concatenate((survey.namings, pairs)) @ np.array([len(survey), 1]))
    firsts = ~keys.duplicated()
    fresh = np.flatnonzero(firsts[known:] & (pairs[:, 0] != pairs[:, 1]))
    rows = np.concatenate((np.flatnonzero(firsts[:known]), known + np.arange(len(fresh))))
    found = keys[np.concatenate((np.flatnonzero(firsts[:known]), known + fresh))].get_indexer(keys[known:])
    columns: dict[str, dict[int, str]] = {}
    for place in np.flatnonzero(found >= 0).tolist():
        for name, text in cells[place].items():
            columns.setdefault(name, {})[int(rows[found[place]])] = text
    attributes = _filled(_with_rows(survey.naming_attributes, len(fresh), None), columns, None)
    listings = Listings(np.concatenate((survey.namings, pairs[fresh])), attributes, survey.contact_covariate_names)
    contacts = distinct_pairs(np.concatenate((survey.contacts, pairs[fresh])), len(survey))
    return replace(survey, contacts=contacts, listings=listings)


def joined(survey: Survey, other: Survey) -> Survey:
    """With the people, contacts and dates of another survey. Its values win, but no blank does."""
    ids = list(map(str, other.ids))
    known = pd.Index(list(map(str, survey.ids))).get_indexer(ids)
    places = np.where(known >= 0, known, len(survey) + np.cumsum(known < 0) - 1)
    survey = with_people(survey, [person for person, place in zip(ids, known, strict=True) if place < 0])
    columns = dict(other.attributes.items()) | ({} if other.shown is None else dict(other.shown.items()))
    cells = {
        name: {place: text for place, text in zip(places.tolist(), map(cell_text, values), strict=True) if text}
        for name, values in columns.items()
    }
    survey = _with_records_of(with_cells(survey, cells), records_of(other), places)
    if survey.interviewed is not None and other.interviewed is not None:
        survey = replace(survey, interviewed=_marked(survey.interviewed, places[other.interviewed]))
    pairs = places[other.namings]
    fresh = ~np.isin(pair_keys(pairs, len(survey)), pair_keys(survey.contacts, len(survey)))
    details = other.naming_attributes[fresh].map(cell_text)
    survey = with_contacts(survey, pairs[fresh], [dict(zip(details, row, strict=True)) for row in details.to_numpy()])
    if other.timeline is None:
        return survey
    timeline, theirs = survey.timeline or Timeline(other.timeline.today), _renumbered(other.timeline, places)
    both: dict[str, Any] = {kind: _distinct(getattr(timeline, kind), getattr(theirs, kind)) for kind in DATED}
    return replace(survey, timeline=replace(timeline, **both))


def with_some_of(survey: Survey, other: Survey, people: Bools) -> Survey:
    """As ``joined``, with only these of the other's people, and with their contacts with anyone in the survey."""
    if (timeline := other.timeline) and (met := timeline.exposures):  # their dates outlast the other end
        met = replace(met, details=np.where(np.append(people, True)[met.details], met.details, NOBODY))
        other = replace(other, timeline=replace(timeline, exposures=met))
    survey = joined(survey, other.subset(people)) if people.any() else survey
    pairs = pd.Index(survey.ids).get_indexer(other.ids)[other.namings]
    rows = people[other.namings].any(axis=1) & (pairs >= 0).all(axis=1)
    details = other.naming_attributes[rows].map(cell_text)
    return with_contacts(survey, pairs[rows], [dict(zip(details, row, strict=True)) for row in details.to_numpy()])


def contracted(survey: Survey, into: Mapping[int, int]) -> Survey:
    """Without each key of ``into``, whose contacts, dates and status go to its value, and fill its blanks."""
    if not into:
        return survey
    gone, kept = np.array(list(into)), np.array(list(into.values()))
    cells: dict[str, dict[int, str]] = {}
    for table in (survey.attributes, survey.shown):
        for name, values in () if table is None else table.items():
            blanks = [(one, other) for one, other in into.items() if not cell_text(values.iat[other])]
            cells[name] = {other: text for one, other in blanks if (text := cell_text(values.iat[one]))}
    places, records = np.arange(len(survey)), records_of(survey)
    places[gone] = kept
    survey = _with_records_of(with_cells(survey, cells), records.take(np.isin(records.people, gone)), places)
    if survey.interviewed is not None:
        survey = replace(survey, interviewed=_marked(survey.interviewed, kept[survey.interviewed[gone]]))
    pairs = places[survey.namings]
    listings = Listings(pairs, survey.naming_attributes, survey.contact_covariate_names).take(
        pairs[:, 0] != pairs[:, 1]
    )
    timeline = None if survey.timeline is None else _renumbered(survey.timeline, places)
    ends = places[survey.contacts]
    contacts = distinct_pairs(ends[ends[:, 0] != ends[:, 1]], len(survey))
    survey = replace(survey, contacts=contacts, listings=listings, timeline=timeline)
    return survey.subset(places == np.arange(len(survey)))


def _with_records_of(survey: Survey, records: StatusRecords, places: Ints) -> Survey:
    """Neither side is the later source, so where no date decides, the weightier status stands."""
    return with_records(survey, replace(records, count=len(survey), people=places[records.people]))


def _marked(mask: Any, people: Ints) -> Any:
    return mask | (np.bincount(people, minlength=len(mask)) > 0)


def _renumbered(timeline: Timeline, places: Ints) -> Timeline:
    kinds = {kind: replace(rows, people=places[rows.people]) for kind in DATED if (rows := getattr(timeline, kind))}
    if exposures := kinds.get("exposures"):
        kinds["exposures"] = replace(exposures, details=np.append(places, NOBODY)[exposures.details])
    return replace(timeline, **kinds)


def _distinct(old: Events | None, new: Events | None) -> Events | None:
    if old is None or new is None:
        return old or new
    both = old + new
    rows = pd.DataFrame({"person": both.people, "time": both.times, "detail": both.details})
    return both.take(~rows.duplicated().to_numpy())


def _with_rows(table: pd.DataFrame, count: int, blank: str | None) -> pd.DataFrame:
    columns = {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = pd.Series(np.append(column.to_numpy(), np.full(count, np.nan)))
        else:
            columns[name] = pd.Series(np.append(column.to_numpy(object), np.full(count, blank, object)), dtype=object)
    return pd.DataFrame(columns, index=range(len(table) + count), copy=False)


def _filled(table: pd.DataFrame, cells: Mapping[str, Mapping[int, str]], blank: str | None) -> pd.DataFrame:
    """Each column keeps its type."""
    table = table.copy(deep=False)
    for name in cells.keys() & set(table):
        rows, texts = list(cells[name]), list(cells[name].values())
        values = table[name].to_numpy(copy=True)
        if pd.api.types.is_numeric_dtype(values):
            numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(np.float64)
            values[rows] = np.where(np.isfinite(numbers), numbers, np.nan)
        else:
            values[rows] = np.array([text or blank for text in texts], object)
        table[name] = pd.Series(values, dtype=values.dtype)
    return table
