"""From what a layout found to a ``Survey``, through every check."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from afeg.reading.checks.cases import known_cases
from afeg.reading.checks.contacts import listed_pairs
from afeg.reading.checks.ids import Directory
from afeg.reading.checks.implied import implied_pairs
from afeg.reading.checks.links import without_places
from afeg.reading.checks.named import Described, described_people, with_described
from afeg.reading.checks.people import People, read_people
from afeg.reading.checks.results import DECLINED, PENDING, read_status, statuses_of
from afeg.reading.checks.risk_factors import Sources, with_covariates
from afeg.reading.limits import MAX_CONTACTS, check_limit
from afeg.reading.options import ReadOptions
from afeg.reading.records import Records
from afeg.reading.table import Table, blanks, mapped
from afeg.reading.timing.columns import Rows
from afeg.reading.timing.dating import Dates, dated
from afeg.reading.vocabulary import MISSING_WORDS, NO_WORDS, folded
from afeg.survey.listings import Listings
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED, Reading, Survey, distinct_pairs
from afeg.survey.timeline import DATED_COLUMNS
from runtime.arrays import Ints
from runtime.wording import counted, listed


@dataclass(frozen=True)
class Contacts:
    """The pairs of a contact list, and its further columns with a row for each pair."""

    pairs: Ints
    table: Table
    described: Described
    unused: dict[str, str]
    readings: list[Reading]


def assemble(records: Records, options: ReadOptions, notes: list[str]) -> Survey:
    records = without_places(records, notes)
    people = read_people(records, options, notes)
    n_listed, name = len(people.ids), people.table.name
    directory = Directory(people.ids, name, notes)
    blocks, uses = implied_pairs(records, people.table, directory, options, notes)
    contacts = _contacts(records, people, directory, options, notes)

    people = _with_strangers(people, directory.ids[n_listed:], bool(contacts.described.results), notes)
    people = with_described(people, contacts.described, contacts.table, contacts.pairs, options, notes)
    people = _with_cases(records, people, n_listed, contacts, options, notes)

    pairs = np.concatenate([contacts.pairs, *blocks])
    own = [Reading(name, column, "contacts", use) for column, use in uses.items()]
    survey = Survey(
        ids=people.ids,
        results=np.maximum(people.status, UNTESTED),
        declined=people.status == DECLINED,
        contacts=_distinct(pairs, len(people.ids), notes),
        attributes=pd.DataFrame(index=range(len(people.ids))),
        readings=(*people.readings, *own, *contacts.readings),
        listings=Listings.plain(pairs),
        pending=people.status == PENDING if (people.status == PENDING).any() else None,
        covariates_chosen=options.covariates is not None,
    )
    shown = [people.table.named(name, "--show") for name in options.show]
    asked = people.table.named(options.interviewed, "--interviewed") if options.interviewed else None
    survey = replace(
        survey,
        labels=options.labels or survey.labels,
        shown=pd.DataFrame({name: people.table[name] for name in shown}, dtype=object) if shown else None,
        interviewed=mapped(people.table[asked], lambda text: folded(text) not in NO_WORDS | MISSING_WORDS, np.bool_)
        if asked
        else None,
    )
    sources = Sources(
        people=people.table.without([*shown, asked]),
        contacts=contacts.table.without([*contacts.described.results, *contacts.described.traits]),
        unused=people.unused | uses,
        unused_of_contacts=contacts.unused,
        n_listed=len(people.ids) if contacts.described.traits else n_listed,
        named_only=records.rows_are_people or 1 in contacts.described.results.values(),
    )
    named = options.covariates and tuple(name for name in options.covariates if name not in DATED_COLUMNS)
    plain = replace(options, covariates=named, ignore=tuple(n for n in options.ignore if n not in DATED_COLUMNS))
    survey = with_covariates(survey, sources, plain, notes)
    own_tests = {name: read_status(records.people, name, options) for name in people.result_columns}
    rows = [Rows(records.people, directory.find(records.people[records.id]), results=own_tests)]
    tested = {n: statuses_of(contacts.table[n], options) for n, end in contacts.described.results.items() if end}
    rows.append(Rows(contacts.table, contacts.pairs[:, 1], contacts.pairs[:, 0], tested))
    return dated(
        survey,
        rows,
        Dates(options.onset, options.test_date, options.exposure_date, options.date_order),
        today=options.today,
        several_tests=options.several_tests,
        covariates=options.covariates,
        ignore=options.ignore,
        model_columns=options.model_people and options.model_people.columns,
    )[0]


def _contacts(
    records: Records, people: People, directory: Directory, options: ReadOptions, notes: list[str]
) -> Contacts:
    links = records.contacts
    if links is None:
        nothing = Table(people.table.name, {}, np.empty(0, np.int64))
        return Contacts(np.empty((0, 2), np.int64), nothing, Described({}, {}), {}, [])
    described = described_people(records, links, people, options)
    records = replace(records, strangers_expected=records.strangers_expected or bool(described.results))
    pairs, rows, further = listed_pairs(records, links, directory, options, notes)
    unused = dict.fromkeys(further, "it names people") | dict(records.unused_of_contacts)
    readings = [Reading(links.name, end, "contacts", "one end of a contact") for end in records.ends]
    return Contacts(pairs, rows.without(records.ends), described, unused, readings)


def _with_strangers(people: People, strangers: list[str], described: bool, notes: list[str]) -> People:
    """With a blank row for each person whom only a contact names."""
    if not strangers:
        return people
    table, count = people.table, len(strangers)
    notes.append(
        f"{counted(count, 'person', 'people')} named as a contact but absent from {table.name} "
        f"({listed(strangers, 3)}): "
        + (
            "added, with what the contact list says of them."
            if described
            else "added as untested, with unknown covariates."
        )
    )
    columns = {name: np.append(cells, blanks(count)) for name, cells in table.columns.items()}
    return replace(
        people,
        table=replace(table, columns=columns, rows=np.append(table.rows, np.zeros(count, np.int64))),
        ids=np.append(people.ids, np.array(strangers, object)),
        status=np.append(people.status, np.full(count, UNTESTED)),
    )


def _with_cases(
    records: Records, people: People, n_listed: int, contacts: Contacts, options: ReadOptions, notes: list[str]
) -> People:
    name, tested = people.table.name, contacts.described.results
    if people.result_columns:
        own = people.status[:n_listed]
        if (own >= 0).all() and not (own == NEGATIVE).any():
            notes.append(f"{name}: everyone listed is positive.")
        return people
    if not options.no_results and 0 not in tested.values():
        cases = known_cases(records, people, n_listed, contacts.pairs, bool(tested))
        if cases.any():
            notes.append(
                f"{name} has no column of the cases' own results, so its {counted(int(cases.sum()), 'case')} were read "
                "as positive. If they are not, add such a column, or pass --status none."
            )
            return replace(people, status=np.where(cases, POSITIVE, people.status))
    if not tested:
        notes.append(f"{name}: no column of results was read, so everyone is untested. See --status.")
    return people


def _distinct(pairs: Ints, n_people: int, notes: list[str]) -> Ints:
    check_limit(len(pairs), MAX_CONTACTS, "contacts", "The survey")
    loops = pairs[:, 0] == pairs[:, 1]
    contacts = distinct_pairs(pairs[~loops], n_people)
    if loops.any():
        notes.append(f"{counted(int(loops.sum()), 'self-contact')} (a person with themselves) dropped.")
    if repeats := int((~loops).sum()) - len(contacts):
        notes.append(f"{counted(repeats, 'duplicate contact')} (the same pair again, in either order) merged.")
    return contacts
