"""Each person's own columns from all the rows that mention them, and the contacts that those columns give."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.applying.parts import Part
from afeg.reading.applying.people import Mention, People
from afeg.reading.cells.groups import coupon_pairs, group_pairs, keys_of
from afeg.reading.cells.id_cells import split_cells
from afeg.reading.cells.ids import BLANK, UNMATCHED
from afeg.reading.cells.repeats import one_row_each
from afeg.reading.headings import key_of
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS
from afeg.reading.table import Table, Texts, blanks, mapped, stacked, whole
from afeg.reading.vocabulary import MISSING_WORDS, SEED_WORDS, folded
from runtime.arrays import Ints

Origin = tuple[int, str]  # a table's place in the mapping, and a heading


@dataclass(eq=False)
class Columns:
    """The survey's columns of people, or of contacts, as text, and where in the files each came from.

    Attributes:
        differing: for each mention with several rows for a person, the columns that disagree, and two such rows.
    """

    table: Table
    origins: dict[str, list[Origin]] = field(default_factory=dict)
    differing: dict[Mention, dict[str, tuple[int, int]]] = field(default_factory=dict)

    def using(self, mapping: Mapping, *uses: Use) -> list[str]:
        """In the order of the mapping."""
        names = {origin: name for name, origins in self.origins.items() for origin in origins}
        origins = [(place, heading) for place, plan in enumerate(mapping.tables) for heading in plan.using(uses)]
        return list(dict.fromkeys(names[origin] for origin in origins if origin in names))

    def covariates(self, mapping: Mapping) -> tuple[str, ...]:
        also = [name for name in self.origins if any(column.covariate for column in self.plans(mapping, name))]
        return tuple(dict.fromkeys([*self.using(mapping, *COVARIATES), *also]))

    def plans(self, mapping: Mapping, name: str) -> list[Column]:
        return [mapping.tables[place].columns[heading] for place, heading in self.origins[name]]

    def find(self, name: str) -> str | None:
        """By its name in the survey, or by its heading in a file."""
        headed = (own for own, origins in self.origins.items() if any(key_of(h) == key_of(name) for _, h in origins))
        return self.table.find(name) or next(headed, None)

    def name_for(self, part: Part, heading: str, taken: dict[str, str]) -> str:
        """``taken`` has the names from earlier tables by their keys, so that "Age" joins "age"."""
        name = part.plan.columns[heading].name or heading
        name = taken.get(key_of(name), name)
        self.origins.setdefault(name, []).extend((part.place, own) for own in part.headings(heading))
        return name


def of_people(people: People) -> Columns:
    """A row for each person up to the last who has any cell. Their own rows come first, and others fill the blanks."""
    mentions = [own for own in people.mentions if _headings(own) or own is people.mentions[0]]
    count = max(people.directory.n_listed, *(int(own.person.max(initial=-1)) + 1 for own in mentions))
    first = mentions[0].part.table
    found = Columns(replace(first, columns={}, rows=np.zeros(count, np.int64), repeated=frozenset()))
    for mention in mentions:
        part, known = mention.part, mention.person >= 0
        scoped = part.plan.using((Use.GROUP, Use.RECRUITER), mention.end)
        cells = {
            name: people.identities.cells(part, name) if name in scoped else part.table[name]
            for name in _headings(mention)
        }
        table, person = replace(part.table, columns=cells), mention.person
        if not known.all():
            table, person = table.take(known), person[known]
        if np.bincount(person, minlength=1).max() > 1:
            person, firsts, inverse = np.unique(person, return_index=True, return_inverse=True)
            table, conflicts = one_row_each(table, inverse, firsts)
            rows = np.flatnonzero(known)
            found.differing[mention] = {name: (rows[one], rows[other]) for name, (one, other) in conflicts.items()}
        _add(found, part, table, person)
    for group in people.groups:
        _add_shared(found, people, group)
    return found


def _headings(mention: Mention) -> list[str]:
    borrowed = mention.part.origins and mention.part.plan.holds is Holds.CONTACTS and mention.end == "source"
    own = [name for name, column in mention.columns.items() if column.use not in RESULTS]
    return [name for name in own if not (borrowed and mention.columns[name].use is Use.UNUSED)]


def _add(found: Columns, part: Part, table: Table, person: Ints) -> None:
    whole_table, taken = found.table, {key_of(name): name for name in found.table.columns}
    columns, names = dict(whole_table.columns), {}
    in_order = len(person) == len(whole_table) and (person == np.arange(len(person))).all()
    for heading, cells in table.columns.items():
        name = names[heading] = found.name_for(part, heading, taken)
        if name in columns:
            rows = _are_missing(columns[name][person]) & ~_are_missing(cells)
            columns[name] = columns[name].copy()
            columns[name][person[rows]] = cells[rows]
        elif in_order:
            columns[name] = cells
        else:
            columns[name] = blanks(len(whole_table))
            columns[name][person] = cells
    rows = whole_table.rows.copy()
    rows[person] = np.where(rows[person] == 0, table.rows, rows[person])
    found.table = replace(
        whole_table,
        columns=columns,
        rows=rows,
        labelled=whole_table.labelled | {names[name] for name in table.labelled if name in names},
        repeated=whole_table.repeated | {names[name] for name in table.repeated if name in names},
        semicolons=whole_table.semicolons or table.semicolons,
    )


def _are_missing(cells: Texts) -> np.ndarray:
    return mapped(cells, lambda text: folded(text) in MISSING_WORDS, np.bool_)


def _add_shared(found: Columns, people: People, group: Mention) -> None:
    """A household's columns hold for each of its members."""
    row_of = {key: row for row, key in enumerate(keys_of(group.cells)) if key is not None}
    origins = {(own.part.place, name) for own in people.rows for name in own.part.plan.using(Use.GROUP)}
    for name in [name for name, own in found.origins.items() if origins.intersection(own)][:1]:
        rows = np.array([row_of.get(key, -1) for key in keys_of(found.table[name])], np.int64)
        table = replace(group.part.table, columns={name: group.part.table[name] for name in _headings(group)})
        _add(found, group.part, table.take(rows[rows >= 0]), np.flatnonzero(rows >= 0))


def of_contacts(people: People) -> Columns:
    """A row for each pair of the contact lists, in their order."""
    found, tables = Columns(Table(people.directory.source, {}, np.empty(0, np.int64))), []
    for own in people.lists:
        part, taken = own.part, {key_of(name): name for name in found.origins}
        kept = [name for name, column in part.plan.columns.items() if not column.of and column.use not in RESULTS]
        table = replace(part.table, columns={found.name_for(part, name, taken): part.table[name] for name in kept})
        tables.append(table if own.linked.all() else table.take(own.linked))
    found.table = stacked(tables) if tables else found.table
    return found


def implied_pairs(people: People, columns: Columns, mapping: Mapping) -> dict[str, Ints]:
    """For each column that gives contacts, its pairs, with the one who recruited first."""
    table, notes = columns.table, people.notes
    pairs = {name: group_pairs(table, name, notes) for name in columns.using(mapping, Use.GROUP)}
    pairs |= {name: _recruited(people, table, name) for name in columns.using(mapping, Use.RECRUITER)}
    given = columns.using(mapping, Use.COUPON_GIVEN)
    return pairs | {
        name: coupon_pairs(table, name, given, notes) for name in columns.using(mapping, Use.COUPON_BROUGHT)
    }


def _recruited(people: People, table: Table, name: str) -> Ints:
    directory = people.directory
    named, person = split_cells(replace(table, columns={name: table[name]}), name, directory, people.notes)
    cells = named[name]
    found = directory.find(cells)
    marked = mapped(cells, lambda text: folded(whole(text)) in SEED_WORDS or text in people.identities.gone, np.bool_)
    seeds = (found == BLANK) | (marked & (found == UNMATCHED))
    people.notes.append(notices.seeds(table.name, int(seeds.sum()), list(pd.unique(cells[seeds]))))
    return np.stack((directory.admit(named.take(~seeds), name, found[~seeds]), person[~seeds]), axis=1)
