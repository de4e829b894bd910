"""Which columns are the ids: a person's own, which may be several together, and the two ends of a contact."""

from collections.abc import Sequence
from itertools import combinations, pairwise

from afeg.reading import lexicon, notices
from afeg.reading.cells.id_cells import joined, restarts
from afeg.reading.cells.repeats import occasion_column
from afeg.reading.headings import Side, has_word, is_personal, key_of, subject_of, words_of
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.roles import ID, MOST, NAMED, NAMER, described, leaders, shown
from afeg.reading.table import UNNAMED, Table
from afeg.reading.unclear import Choice, unclear
from runtime.errors import AfegError
from runtime.wording import listed

Ends = tuple[str, str]
CLEARLY = 0.4  # more joins than the next column has, where 2 is both ends of every contact


def id_candidates(table: Table) -> list[str]:
    """The columns that are best named as the id. Under a name that is no usual one, the values must all differ."""
    named = [name for name in ID.named(table) if ID.rank(name) > 2 or profile(table, name).is_unique]
    return leaders({name: ID.rank(name) for name in named})


def own_id(table: Table, options: ReadOptions) -> str | None:
    return table.find(options.id) if options.id else next(iter(id_candidates(table)), None)


def id_column(table: Table, given: str | None, used: Sequence[Profile] = (), notes: list[str] | None = None) -> str:
    """The people's id. ``used`` are the columns that may refer to it, whose values outrank its heading."""
    if given:
        return table.named(given, "id")

    def joins(name: str) -> float:
        return sum(sorted(own.share_in([profile(table, name)]) for own in used)[-2:])

    named = id_candidates(table)
    if len(named) == 1 and (not used or joins(named[0]) > 2 - CLEARLY):
        return named[0]
    unique = [name for name in table.columns if profile(table, name).is_unique]
    scores = {name: score for name in dict.fromkeys(named + unique) if (score := joins(name)) > MOST}
    if any(name in scores for name in named):  # numbers match by chance, so these need a heading for an id
        scores = {name: own for name, own in scores.items() if ID.rank(name) or _is_coded(table, name)}
    best = leaders(scores, CLEARLY)
    best = [name for name in best if name in named] or [name for name in best if not name.startswith(UNNAMED)] or best
    passed = [name for name in named if name not in best]
    if len(best) == 1 and (best[0] in named or not named):
        return best[0]
    if len(best) == 1 and not any(map(joins, passed)) and (_is_coded(table, best[0]) or ID.rank(best[0])):
        (notes if notes is not None else []).append(notices.heading_overruled(table.name, passed[0], best[0], "id"))
        return best[0]
    if len(named) == 1 and not best:
        return named[0]
    found = best + passed
    text = f"{table.name}: any of {listed(found)} could be the id."
    if not found:
        text = f"{table.name} has no column that is clearly the id. Check that the file has a header row."
    rest = [name for name in dict.fromkeys([*unique, *table.columns]) if name not in found and not named]
    choices = [ID.choice(table, name) for name in found + rest]
    if not named:
        admitted = [name for name in table.columns if ID.admits(table, name) and len(profile(table, name).values) > 2]
        pairs = [
            (one, other) for one, other in pairwise(admitted) if profile(table, one).share_in([profile(table, other)])
        ]
        nobody = Choice(NONE, "there is no id, and each row is a person", {"id": NONE})
        choices[len(unique) : len(unique)] = [nobody, *(_ends_choice(table, *pair) for pair in pairs[:3])]
    raise unclear("id", text, *choices)


def _is_coded(table: Table, column: str) -> bool:
    return profile(table, column).kind is not Kind.NUMBER


def key_columns(people: Table, options: ReadOptions) -> list[str]:
    """A composite key, such as a village, a household and a line number. Nothing if one column is enough."""
    if options.id and len(given := people.several(options.id, "id")) > 1:
        return given
    areas = sorted(people.matching(lexicon.AREA_NAMES), key=lambda area: len(set(people[area])))
    homes, lines = people.matching(lexicon.HOUSEHOLD_NAMES), people.matching(lexicon.LINE_NAMES)
    own = [people.named(options.id, "id")] if options.id else id_candidates(people) or lines
    if not (areas or homes) or len(own) != 1 or profile(people, own[0]).is_unique or not people[own[0]].all():
        return []
    occasion = occasion_column(people, [name for name in people.columns if name not in (*own, *areas, *homes)])
    visits = [occasion] if occasion and homes and _n_keys(people, *areas, *homes, *own) < len(people) else []
    for scope in [homes[:1], homes, *([area, *homes] for area in areas), [*areas, *homes]]:
        whole = scope and all(people[name].all() for name in scope)
        distinct = whole and _n_keys(people, *scope, *visits, *own) == len(people)
        if distinct and (own[0] in lines or restarts(people[own[0]], joined(*(people[name] for name in scope)))):
            return [*scope, own[0]]
    return []


def _n_keys(table: Table, *columns: str) -> int:
    return len(set(joined(*(table[name] for name in columns))))


def lacks_ids(people: Table) -> bool:
    """Whether it has a row for each member of a household, and nothing that could be their id."""
    homes, traits = people.matching(lexicon.HOUSEHOLD_NAMES), list(filter(is_personal, people.columns))
    if len(homes) != 1 or not traits or id_candidates(people) or profile(people, homes[0]).is_unique:
        return False
    marks = lexicon.ID_WORDS | lexicon.NUMBERING | lexicon.PERSON_WORDS | lexicon.NAME_WORDS
    coded = [name for name in people.columns if has_word(name, marks) and name not in traits]
    coded += [name for name in people.columns if profile(people, name).kind is Kind.CODE]
    told_apart = any(_n_keys(people, homes[0], name) == len(people) for name in coded)
    return not told_apart and _n_keys(people, *traits, homes[0]) > 0.6 * len(people)


def ids_of_side(table: Table, *sides: Side) -> list[str]:
    """The columns named as the ids of those sides, whose values could be ids. Codes come before the rest."""
    cells = {name: profile(table, name) for name in (NAMED if Side.NAMED in sides else NAMER).named(table)}
    found = [name for name, own in cells.items() if subject_of(name).side in sides and set(own.values) - {"0", "1"}]
    doubtful = [name for name in found if cells[name].kind is not Kind.CODE and not has_word(name, lexicon.ID_MARKS)]
    doubtful += [name for name in found if cells[name].is_serial]
    coded = any(cells[name].kind is Kind.CODE for name in found)
    return sorted(found, key=lambda name: coded and name in doubtful)


def named_id(rows: Table, options: ReadOptions) -> str | None:
    """The column of the named people's ids. A "contact number" may be a telephone's."""
    found = ids_of_side(rows, Side.NAMED)
    found = [name for name in found if not (has_word(name, lexicon.NUMBERING) and profile(rows, name).shape)]
    return (options.target and rows.find(options.target)) or next(iter(found), None)


def named_ends(table: Table, options: ReadOptions) -> Ends | None:
    """The two ends of a contact, if they were given or have a usual pair of headings over values that could be ids."""

    def end(given: str | None, usual: str) -> str | None:
        name = table.find(given) if given else table.first(usual)
        return name if given or (name and NAMED.admits(table, name)) else None

    pairs = ((end(options.source, source), end(options.target, target)) for source, target in lexicon.END_NAMES)
    return next(((first, second) for first, second in pairs if first and second and first != second), None)


def sided_ends(table: Table) -> Ends | None:
    """The one who named and the one who was named, if the headings of two columns of ids show which is which."""
    namers, cases, named = (ids_of_side(table, side)[:1] for side in (Side.NAMER, Side.CASE, Side.NAMED))
    plain = [name for name in table.columns if (own := subject_of(name)).side is Side.EITHER and own.is_id]
    found = [*namers, *cases, *[name for name in plain if NAMED.admits(table, name) and table[name].any()][:1], *named]
    return (found[0], found[-1 if named else 1]) if len(found) > 1 and (namers or named) else None


def find_ends(table: Table, ids: Sequence[Profile], options: ReadOptions, notes: list[str]) -> Ends:
    """The one who named comes first, wherever the flags or the headings show it. The audit then checks the joins."""
    source = options.source and table.named(options.source, "source")
    target = options.target and table.named(options.target, "target")
    if source and source == target:
        raise AfegError("`source=` and `target=` name the same column. Give the two columns of ids.")
    if usual := named_ends(table, options):
        return usual
    given = [name for name in (source, target) if name]
    found = list(table.columns) if len(table.columns) == 2 else _likeliest_ends(table, ids, given, notes)
    if len(found) != 2:
        ranked = list(dict.fromkeys([*found, *table.columns]))[:6]
        pairs = sorted(combinations(ranked, 2), key=lambda pair: ranked.index(pair[1]))
        choices = [_ends_choice(table, *pair) for pair in pairs]
        raise unclear("ends", f"{table.name} has no two columns that are clearly the ids of a contact.", *choices)
    if all(subject_of(name).is_id for name in found):
        found.sort(key=lambda name: subject_of(name).side)
    first, second = sorted(found, key=lambda name: (name != source, name == target))
    return first, second


def _ends_choice(table: Table, source: str, target: str) -> Choice:
    label = f"each row is a contact: {described(table, source)}, named {described(table, target)}"
    return Choice(f"{source},{target}", label, {"source": source, "target": target}, *shown(table, source, target))


def _likeliest_ends(table: Table, ids: Sequence[Profile], given: list[str], notes: list[str]) -> list[str]:
    shares = {name: profile(table, name).share_in(ids) for name in table.columns if NAMED.admits(table, name)}
    found = [name for name in table.columns if name in given or shares.get(name, 0) > MOST]
    sided = list(sided_ends(table) or ())
    if any(map(shares.get, sided)) and set(given) <= set(sided) and (len(found) != 2 or sided[0] in found):
        return sided
    if len(found) == 1:  # the other end is mostly people who are not listed
        own = [name for name in id_candidates(table) if profile(table, name).is_unique]
        own = own if any(map(is_personal, table.columns)) else []
        alike = [
            name for name in shares if _is_coded(table, name) and (shares[name] or profile(table, name).is_like(ids))
        ]
        found += [name for name in own if name not in found] or [name for name in alike if name not in found]
    elif table.numbered and len(found) > 2 and not given:  # a time or a weight may be an id by chance
        found = list(max(pairwise(found), key=lambda pair: shares[pair[0]] + shares[pair[1]]))
        notes.append(notices.ends_guessed(table.name, found))
    return found


def joined_ends(contacts: Table, parts: list[str], options: ReadOptions) -> list[list[str]] | None:
    """The columns of each end, if the contact list holds the parts of the people's key."""
    sides = [_parts_of_end(contacts, parts, end, options) for end in (0, 1)]
    return sides if all(sides) and sides[0] != sides[1] else None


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
    kind = next(
        (keys for keys in (lexicon.HOUSEHOLD_NAMES, lexicon.LINE_NAMES) if key_of(part) in keys), {key_of(part)}
    )
    for name in contacts.columns:
        subject, (*stem, last) = subject_of(name), words_of(name) or ("",)
        if (subject.side in sides and subject.key in kind) or (last in ("1a", "2b")[end] and "".join(stem) in kind):
            return name
    return None
