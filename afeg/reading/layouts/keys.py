"""A person who is several columns together, such as a village, a household and a line number."""

from afeg.reading import names
from afeg.reading.cells.id_cells import joined, restarts
from afeg.reading.cells.repeats import occasion_column
from afeg.reading.layouts.roles import all_differ, id_candidates, named_ends
from afeg.reading.names import key_of, words_of
from afeg.reading.options import ReadOptions
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Table
from runtime.errors import AfegError
from runtime.wording import listed


def key_columns(people: Table, options: ReadOptions) -> list[str]:
    """The columns that together are the id, the widest first. Nothing if one column is enough."""
    if options.id and len(given := people.several(options.id, "id")) > 1:
        return given
    areas = sorted(people.matching(names.AREA_NAMES), key=lambda area: len(set(people[area])))
    households = people.matching(names.HOUSEHOLD_NAMES)
    if not areas and not households:
        return []
    own = [people.named(options.id, "id")] if options.id else id_candidates(people) or people.matching(names.LINE_NAMES)
    if len(own) != 1 or all_differ(people, own[0]) or (people[own[0]] == "").any():
        return []
    occasion = occasion_column(people, [name for name in people.columns if name not in (*own, *areas, *households)])
    visits = [people[occasion]] if occasion and households and _is_repeated(people, [*areas, *households, *own]) else []
    for scope in [households[:1], households, *([area, *households] for area in areas), [*areas, *households]]:
        if scope and all((people[name] != "").all() for name in scope):
            scopes = joined(*(people[name] for name in scope))
            distinct = len(set(joined(scopes, *visits, people[own[0]]))) == len(people)
            if distinct and (key_of(own[0]) in names.LINE_NAMES or restarts(people[own[0]], scopes)):
                return [*scope, own[0]]
    return []


def _is_repeated(people: Table, columns: list[str]) -> bool:
    return len(set(joined(*(people[name] for name in columns)))) < len(people)


def joined_ends(contacts: Table, parts: list[str], options: ReadOptions) -> list[list[str]] | None:
    """The columns of each end, if the contact list holds the parts of the people's key."""
    sides = [_parts_of_end(contacts, parts, end, options) for end in (0, 1)]
    return sides if all(sides) and sides[0] != sides[1] else None


def lacks_ids(people: Table) -> bool:
    """Whether it has a row for each member of a household, and nothing that could be their id."""
    homes, traits = people.matching(names.HOUSEHOLD_NAMES), list(filter(names.is_personal, people.columns))
    if len(homes) != 1 or not traits or id_candidates(people) or all_differ(people, homes[0]):
        return False
    coded = [
        name
        for name in people.columns
        if name not in traits
        and names.has_word(name, names.ID_WORDS | names.NUMBERING | names.PERSON_WORDS | names.NAME_WORDS)
    ]
    if any(len(set(joined(people[homes[0]], people[name]))) == len(people) for name in coded):
        return False
    return len(set(joined(*(people[name] for name in (*traits, homes[0]))))) > 0.6 * len(people)


def _parts_of_end(contacts: Table, parts: list[str], end: int, options: ReadOptions) -> list[str]:
    given, option = ((options.source, "source"), (options.target, "target"))[end]
    if given and len(columns := contacts.several(given, option)) > 1:
        if len(columns) != len(parts):
            raise AfegError(f"`{option}=` needs a column for each of {listed(parts)}, in that order.")
        return columns
    usual = named_ends(contacts, options)
    found = [_column_for(contacts, part, end) or contacts.find(part) for part in parts[:-1]]
    found.append(_column_for(contacts, parts[-1], end) or (usual[end] if usual else None))
    return [name for name in found if name] if all(found) else []


def _column_for(contacts: Table, part: str, end: int) -> str | None:
    """Such as "source_household" or "household1", for the part "household" of the first end."""
    sides = (Side.NAMER, Side.CASE) if end == 0 else (Side.NAMED,)
    kind = next((keys for keys in (names.HOUSEHOLD_NAMES, names.LINE_NAMES) if key_of(part) in keys), {key_of(part)})
    for name in contacts.columns:
        subject, (*stem, last) = subject_of(name), words_of(name) or ("",)
        if (subject.side in sides and subject.key in kind) or (last in ("1a", "2b")[end] and "".join(stem) in kind):
            return name
    return None
