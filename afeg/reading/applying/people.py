"""Everyone whom the tables mention, and who is in contact with whom."""

from dataclasses import dataclass, field, replace

import numpy as np

from afeg.reading.applying.identity import Identities
from afeg.reading.applying.parts import Part, RowLedger, having, parts_of, rows_to_leave_out, saying_something
from afeg.reading.cells.groups import group_pairs
from afeg.reading.cells.id_cells import split_cells
from afeg.reading.cells.ids import BLANK, UNMATCHED, IdIndex, checked_ids
from afeg.reading.limits import MAX_CONTACTS, check_limit
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE, TARGET
from afeg.reading.profile import profile
from afeg.reading.table import Table, Texts, among, mapped, whole
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError

NO_PERSON = "with an end that is an event or a place, was left out, or is in no file given"
NO_ID = "with a blank id, or a word for nobody"


@dataclass(frozen=True, eq=False)
class Mention:
    """The person of each row of a part: its own, or the one at one ``end`` of its contact. BLANK is nobody."""

    part: Part
    end: str
    cells: Texts
    person: Ints

    @property
    def heading(self) -> str:
        return _heading(self.part, self.end)

    @property
    def is_plain(self) -> bool:
        """Whether it has a column whose cells are ids just as they stand."""
        return self.heading in self.part.plan.columns and self.part.plan.columns[self.heading].is_plain

    @property
    def is_keyed(self) -> bool:
        """Whether its table is joined by a tool's own keys, which nobody types."""
        return any(column.key or column.via for column in self.part.plan.columns.values())

    @property
    def count(self) -> int:
        """How many different people."""
        return int(np.count_nonzero(np.bincount(self.person[self.person >= 0])))

    @property
    def columns(self) -> dict[str, Column]:
        """Those about this person, but for their id."""
        return {
            name: own for name, own in self.part.plan.columns.items() if own.of == self.end and own.use is not Use.ID
        }


@dataclass(frozen=True, eq=False)
class ContactList:
    source: Mention
    target: Mention
    linked: Bools  # the rows that are a contact

    @property
    def part(self) -> Part:
        return self.source.part

    @property
    def pairs(self) -> Ints:
        return np.stack((self.source.person[self.linked], self.target.person[self.linked]), axis=1)


@dataclass(eq=False)
class People:
    """What a mapping finds in the tables. The first ``directory.n_listed`` people have rows of their own."""

    ledgers: list[RowLedger]
    identities: Identities
    notes: list[str]
    directory: IdIndex = field(init=False)
    rows: list[Mention] = field(default_factory=list)  # of the tables of people and of tests
    lists: list[ContactList] = field(default_factory=list)
    groups: list[Mention] = field(default_factory=list)  # whose ``cells`` are the groups' ids
    shared_places: list[Ints] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.directory.ids)

    @property
    def mentions(self) -> list[Mention]:
        return [*self.rows, *(end for own in self.lists for end in (own.source, own.target))]


def gather(tables: list[Table], mapping: Mapping) -> People:
    notes: list[str] = []
    people = People([RowLedger(table) for table in tables], Identities(notes), notes)
    parts = [part for place, plan in enumerate(mapping.tables) for part in parts_of(place, tables[place], plan)]

    def holding(*what: Holds) -> list[Part]:
        return [part for own in what for part in parts if part.plan.holds is own]

    for part in holding(Holds.NOTHING):
        people.ledgers[part.place].leave_out(part, np.ones(len(part.table), np.bool_), "of a table that is not read")
    for part in holding(Holds.GROUPS, Holds.KEYS, Holds.PLACES):
        part, ids = _kept(people, part, mapping)
        people.ledgers[part.place].used.append(part.table.rows)
        if part.plan.holds is Holds.PLACES:
            people.identities.gone |= set(ids) - {""}
        if part.plan.holds is Holds.GROUPS:
            people.groups.append(Mention(part, "", ids, np.full(len(ids), BLANK)))
    listed = [_kept(people, part, mapping) for part in holding(Holds.PEOPLE)]
    lists = sorted(holding(Holds.CONTACTS), key=lambda part: not any(own.key for own in part.plan.columns.values()))
    ends = [_ends(people, part, mapping) for part in lists]
    _list_people(people, listed, ends)
    people.lists += [_contact_list(people, *own) for own in ends]
    people.shared_places += [_sharing(people, part, mapping) for part in holding(Holds.VISITS)]
    for part in holding(Holds.TESTS):
        part, ids = _kept(people, part, mapping)
        found = people.directory.find(ids)
        unknown = _are_gone(people, ids, found) | (found == BLANK)
        unknown |= (found == UNMATCHED) & (part.plan.strangers == "leave out")
        part = people.ledgers[part.place].leave_out(part, unknown, "of nobody in the other files")
        people.rows.append(_admitted(people, part, "", ids[~unknown], found[~unknown]))
        people.ledgers[part.place].used.append(part.table.rows)
    return people


def _without_rows(people: People, part: Part, mapping: Mapping) -> tuple[Part, Bools]:
    kept = np.ones(len(part.table), np.bool_)
    for why, rows in rows_to_leave_out(part, mapping).items():
        people.ledgers[part.place].leave_out(part, rows, why)
        kept &= ~rows
    return (part if kept.all() else part.take(kept)), kept


def _kept(people: People, part: Part, mapping: Mapping) -> tuple[Part, Texts]:
    """Its rows that are read, and their ids. Those of the other rows are remembered as nobody's."""
    ids = people.identities.of(part)
    part, kept = _without_rows(people, part, mapping)
    if not kept.all():
        if part.plan.holds is not Holds.TESTS:
            people.identities.gone |= set(ids[~kept]) - {""}
        ids = ids[kept]
    for heading in (name for name in part.plan.using(Use.GROUP) if part.plan.columns[name].via):
        orphans = among(people.identities.cells(part, heading), people.identities.gone)
        people.identities.gone |= set(ids[orphans])
        part, ids = people.ledgers[part.place].leave_out(part, orphans, "whose main row is not read"), ids[~orphans]
    return part, ids


def _ends(people: People, part: Part, mapping: Mapping) -> tuple[Part, Texts, Texts]:
    check_limit(len(part.table), MAX_CONTACTS, "contacts", part.table.name)
    if not part.plan.using(Use.ID, SOURCE):
        raise AfegError(f'{part.table.name}: the mapping gives its contacts no {{ use = "id", of = "source" }}.')
    sources = people.identities.of(part, SOURCE)
    targets = people.identities.of(part, TARGET, sources)
    part, kept = _without_rows(people, part, mapping)
    if not kept.all() and any(column.key for column in part.plan.columns.values()):
        people.identities.gone |= set(targets[~kept]) - set(targets[kept]) - {""}
    return (part, sources, targets) if kept.all() else (part, sources[kept], targets[kept])


def _list_people(people: People, listed: list[tuple[Part, Texts]], ends: list[tuple[Part, Texts, Texts]]) -> None:
    """With no table of people, those who named come first."""
    if not listed and not ends:
        raise AfegError("The mapping has no table of people, and none of contacts. Say which table holds them.")
    tables = [_column(part, "", ids) for part, ids in listed]
    if not listed:
        part, sources, targets = ends[0]
        namers = _column(part, SOURCE, sources).take(
            saying_something(sources) & ~among(sources, people.identities.gone)
        )
        tables = [split_cells(namers, _heading(part, SOURCE), IdIndex(targets, "", []), [])[0]]
    blocks = [checked_ids(own, *own.columns) if len(own) else np.empty(0, object) for own in tables]
    everyone = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    if len(everyone) == 0:
        raise AfegError(f"{tables[0].name} lists nobody. It needs one row for each person, below the column names.")
    first = listed[0][0].table if listed else tables[0]
    distinct = any(cells is everyone and profile(first, name).is_unique for name, cells in first.columns.items())
    people.directory = IdIndex(
        everyone, " and ".join(dict.fromkeys(own.name for own in tables)), people.notes, distinct
    )
    numbers = np.arange(len(everyone)) if len(people) == len(everyone) else people.directory.find(everyone)
    starts = np.cumsum(list(map(len, blocks)))[:-1]
    for (part, _), ids, person in zip(listed, blocks, np.split(numbers, starts), strict=False):
        people.rows.append(Mention(part, "", ids, person))
        people.ledgers[part.place].used.append(part.table.rows)


def _column(part: Part, end: str, cells: Texts) -> Table:
    """Ids as a table of their own, so that a fault in them is named with its row."""
    return replace(part.table, columns={_heading(part, end): cells}, repeated=frozenset())


def _heading(part: Part, end: str) -> str:
    """The column of ids, or a word for it where people are numbered."""
    return next(iter(part.plan.using(Use.ID, end)), end or "id")


def _are_gone(people: People, cells: Texts, found: Ints) -> Bools:
    gone = np.zeros(len(cells), np.bool_)
    if people.identities.gone:
        gone[found < 0] = among(cells[found < 0], people.identities.gone)
    return gone


def _admitted(people: People, part: Part, end: str, cells: Texts, found: Ints) -> Mention:
    column = _column(part, end, cells)
    return Mention(part, end, cells, people.directory.admit(column, _heading(part, end), found))


def _contact_list(people: People, part: Part, *ends: Texts) -> ContactList:
    directory, ledger = people.directory, people.ledgers[part.place]
    cells, found = list(ends), np.split(directory.find(np.concatenate(ends)), 2)
    for place, end in enumerate(ENDS):
        if (found[place] == UNMATCHED).any():
            column = _column(part, end, cells[place])
            split, rows = split_cells(column, _heading(part, end), directory, people.notes)
            if split is not column:
                part, cells = part.take(rows), [own[rows] for own in cells]
                cells[place] = next(iter(split.columns.values()))
                found = [directory.find(own) for own in cells]
    orphans = _are_gone(people, cells[0], found[0])
    if any(own.key and own.of == TARGET for own in part.plan.columns.values()):  # a record of their own, so they stay
        ledger.leave_out(part, orphans, "whose source is in no file given, kept as a person but as a contact")
        found[0], orphans = np.where(orphans, BLANK, found[0]), np.zeros_like(orphans)
    dropped = orphans | _are_gone(people, cells[1], found[1])
    if part.plan.strangers == "leave out":
        dropped |= (found[0] == UNMATCHED) | (found[1] == UNMATCHED)
    if dropped.any():
        part = ledger.leave_out(part, dropped, NO_PERSON)
        cells, found = [own[~dropped] for own in cells], [own[~dropped] for own in found]
    denied = np.zeros(len(part.table), np.bool_)
    for name, own in part.plan.columns.items():
        if own.no_contact:
            apart = having(part.table[name], own.no_contact)
            ledger.leave_out(part, apart, f'whose "{name}" says that they are no contact')
            denied |= apart
    for place, end in enumerate(ENDS):  # a pair that never met adds only someone whom it describes
        if denied.any() and not any(own.of == end and own.use is not Use.ID for own in part.plan.columns.values()):
            found[place] = np.where(denied & (found[place] == UNMATCHED), BLANK, found[place])
    source, target = (_admitted(people, part, *own) for own in zip(ENDS, cells, found, strict=True))
    linked = (source.person >= 0) & (target.person >= 0) & ~denied
    empty = (source.person >= 0) & (cells[1] == "") & bool(part.origins or part.plan.rows_are_people)
    ledger.used.append(part.table.rows[linked | empty])
    ledger.leave_out(part, ~linked & ~empty & ~denied, NO_ID)
    return ContactList(source, target, linked)


def _sharing(people: People, part: Part, mapping: Mapping) -> Ints:
    """Everyone who was at one place. It is the group's column, or else whichever end is no person."""
    part, ledger = _without_rows(people, part, mapping)[0], people.ledgers[part.place]
    columns = [*part.plan.using(Use.ID)[:2], *part.plan.using(Use.GROUP)]
    if len(columns) < 2:
        raise AfegError(f'{part.table.name}: a table of visits needs an "id" and a "group" in the mapping.')
    first, second = (people.identities.cells(part, name) for name in (columns[0], columns[-1]))
    turned = among(first, people.identities.gone)
    who, where = np.where(turned, second, first), np.where(turned, first, second)
    found = people.directory.find(who)
    nobody = (found == BLANK) | _are_gone(people, who, found)
    part = ledger.leave_out(part, nobody, NO_ID)
    ledger.used.append(part.table.rows)
    person = _admitted(people, part, SOURCE, who[~nobody], found[~nobody]).person
    return person[group_pairs(replace(part.table, columns={"place": mapped(where[~nobody], whole)}), "place", [])]
