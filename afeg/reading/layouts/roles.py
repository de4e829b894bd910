"""Which of a table's columns are the ids, by their names and their values."""

from collections.abc import Callable, Iterable
from itertools import combinations, pairwise

import numpy as np

from afeg.reading import names
from afeg.reading.cells.ids import IdIndex
from afeg.reading.cells.shapes import suspect_shape
from afeg.reading.names import END_NAMES, ID_NAMES, key_of, words_of
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.sides import SIDE_WORDS, Side, subject_of
from afeg.reading.table import UNNAMED, Table, sample, whole
from afeg.reading.unclear import Choice, Question, UnclearError
from afeg.reading.vocabulary import NOBODY_WORDS, PLAIN_YES_NO, folded, role_of
from runtime.wording import listed


def id_candidates(table: Table) -> list[str]:
    """By their names: a usual one, or else any that ends in "ID" and whose values all differ."""
    for keys in ID_NAMES:
        if found := table.matching(keys):
            return found
    marked = [
        name
        for name in table.columns
        if not names.ID_WORDS.isdisjoint(words_of(name)[:1] + words_of(name)[-1:]) or name.endswith(("ID", "_id"))
    ]
    personal = [name for name in marked if key_of(name) not in names.GROUP_NAMES | names.AREA_NAMES]
    of_cases = [name for name in table.columns if names.has_word(name, names.HEADS) and subject_of(name).is_id]
    numbered = [name for name in of_cases if names.has_word(name, names.NUMBERING | names.CODE_WORDS)]
    return [name for name in personal or numbered if all_differ(table, name)]


def all_differ(table: Table, column: str) -> bool:
    values = set(table[column])
    return len(values) == len(table) and "" not in values


def id_column(table: Table, given: str | None, used: Iterable[str] = ()) -> str:
    """``used`` are some ids of the contacts, which settle it where the names do not."""
    if given:
        return table.named(given, "id")
    found = id_candidates(table)
    if len(found) == 1:
        return found[0]
    wanted = set(map(whole, used))
    unique = [name for name in found or table.columns if wanted and all_differ(table, name)]
    matched = [name for name in unique if 2 * len(wanted.intersection(map(whole, table[name]))) > len(wanted)]
    matched = [name for name in matched if not name.startswith(UNNAMED)] or matched  # not row numbers, then
    if len(matched) == 1:
        return matched[0]
    if found:
        text = f"{table.name}: any of {listed(found)} could be the id."
    else:
        text = (
            f"{table.name} has no column that is clearly the id. Its columns are {listed(table.columns, 30)}. Check "
            "that the file has a header row."
        )
    distinct = [name for name in table.columns if all_differ(table, name)]
    choices = [Choice(name, table.described(name), {"id": name}) for name in found or distinct]
    choices += [Choice(NONE, "there is no id, and each row is a person", {"id": NONE})] * (not found)
    others = [] if found else [name for name in table.columns if name not in distinct]
    choices += [Choice(name, table.described(name), {"id": name}) for name in others]
    raise UnclearError.asking(Question.of("id", text, *choices))


def own_id(table: Table, options: ReadOptions) -> str | None:
    return table.find(options.id) if options.id else next(iter(id_candidates(table)), None)


def named_id(rows: Table, options: ReadOptions) -> str | None:
    """The column of the named people's ids. A "contact number" may be a telephone's."""
    if options.target and (given := rows.find(options.target)):
        return given
    found = ids_of_side(rows, Side.NAMED)
    phones = [name for name in found if names.has_word(name, names.NUMBERING) and suspect_shape(sample(rows[name]))]
    return next((name for name in found if name not in phones), None)


def named_ends(table: Table, options: ReadOptions) -> tuple[str, str] | None:
    """The two id columns of a contact table, if they are one of the usual pairs or were given."""
    for source, target in END_NAMES:
        first = table.first(key_of(options.source) if options.source else source)
        second = table.first(key_of(options.target) if options.target else target)
        if first and second and first != second:
            return first, second
    return None


def ids_of_side(table: Table, side: Side) -> list[str]:
    """The columns named as one side's id, whose values could be ids. "contact_id" comes before "contact_no"."""
    found = [name for name in table.columns if (own := subject_of(name)).side is side and own.is_id]
    no_ids = PLAIN_YES_NO | NOBODY_WORDS
    plain = [name for name in found if any(folded(t) not in no_ids and not role_of(t) for t in sample(table[name], 20))]
    return sorted(
        plain, key=lambda name: (not names.has_word(name, names.ID_WORDS), names.has_word(name, names.NUMBERING))
    )


def sided_ends(table: Table) -> tuple[str, str] | None:
    """The one who named and the one who was named, if the names of two columns of ids show which is which."""
    found = [(side, own[0]) for side in Side if (own := ids_of_side(table, side))]
    if len(found) < 2 or (found[0][0] is not Side.NAMER and found[-1][0] is not Side.NAMED):
        return None
    return found[0][1], (found[-1] if found[-1][0] is Side.NAMED else found[1])[1]


def find_ends(table: Table, known: Callable[[], IdIndex], options: ReadOptions, notes: list[str]) -> tuple[str, str]:
    """The one who named first, wherever the flags or the names show it."""
    source, target = (
        table.named(name, option) if name else None
        for name, option in ((options.source, "source"), (options.target, "target"))
    )
    if source and source == target:
        raise UnclearError(
            "`source=` and `target=` name the same column. Give the two columns of ids.", "target", table.columns
        )
    if source and target:
        return source, target
    if usual := named_ends(table, options):
        return usual if target else (usual[0], _past_a_serial(table, usual, known, notes))
    given = [name for name in (source, target) if name]
    found = list(table.columns)
    if len(found) > 2:
        found = _matching_columns(table, known(), given, notes)
    if len(found) != 2:
        text = f"{table.name} has no two columns that are clearly the ids of a contact."
        text += f" Its columns are {listed(table.columns, 30)}."
        ranked = list(dict.fromkeys([*found, *table.columns]))[:6]
        choices = [
            Choice(
                f"{one},{other}",
                f"{table.described(one)}, named {table.described(other)}",
                {"source": one, "target": other},
            )
            for one, other in sorted(combinations(ranked, 2), key=lambda pair: ranked.index(pair[1]))
        ]
        raise UnclearError.asking(Question.of("ends", text, *choices))
    if all(subject_of(name).is_id for name in found):
        found.sort(key=lambda name: subject_of(name).side)
    first, second = sorted(found, key=lambda name: (name != source, name == target))
    return first, second if target else _past_a_serial(table, (first, second), known, notes)


def _past_a_serial(table: Table, ends: tuple[str, str], known: Callable[[], IdIndex], notes: list[str]) -> str:
    """A database calls a contact's own number "contact_id", and has the person in another column."""
    source, target = ends
    words = names.ID_WORDS | names.CODE_WORDS | names.PERSON_WORDS | SIDE_WORDS[Side.NAMED] | {"with", "other", "who"}
    others = [
        name
        for name in table.columns
        if name not in ends and names.has_word(name, words) and not names.is_personal(name)
    ]
    others = [name for name in others if subject_of(name).side > Side.CASE and len(sample(table[name])) > 2]
    if not others or not all_differ(table, target):
        return target
    shares = {name: (known().find(table[name]) >= 0).mean() for name in (target, *others)}
    others = [name for name in others if shares[name] >= 0.8 and (table[name] != table[source]).mean() > 0.8]
    others = [name for name in others if (table[name] != table[target]).any()]
    numbers = [int(text) for text in table[target] if text.isdecimal()]
    counts = len(numbers) == len(table) and (numbers == sorted(numbers) or max(numbers) - min(numbers) < len(numbers))
    if not others or not (counts or shares[target] < 0.2):
        return target
    if len(others) == 1 and subject_of(others[0]).is_id:
        notes.append(
            f'{table.name}: "{target}" only numbers the rows, so "{others[0]}" was read as the contact. See `target=`.'
        )
        return others[0]
    if not any(len(set(table[name])) > len(table) / 2 for name in others):  # an interviewer, say
        return target
    text = f'{table.name}: "{target}" may only number the rows, and {listed(others)} also holds people\'s ids.'
    choices = [Choice(name, f"the contact is {table.described(name)}", {"target": name}) for name in (*others, target)]
    raise UnclearError.asking(Question.of("target", text, *choices))


def _matching_columns(table: Table, directory: IdIndex, given: list[str], notes: list[str]) -> list[str]:
    shares = {
        name: float((directory.find(cells) >= 0).mean()) if len(cells) else 0.0 for name, cells in table.columns.items()
    }
    found = [name for name in table.columns if name in given or shares[name] > 0.5]
    sided = sided_ends(table)
    if (
        sided
        and set(given) <= set(sided)
        and (shares[sided[0]] or shares[sided[1]])
        and not (len(found) == 2 and shares[sided[0]] <= 0.5)
    ):
        return list(sided)
    own = [name for name in id_candidates(table) if name not in found and all_differ(table, name)]
    if len(found) == len(own) == 1 and any(map(names.is_personal, table.columns)):  # a row for each person named
        return [*found, *own]
    if table.numbered and len(found) > 2 and not given:  # a time or a weight may be an id by chance
        start = int(np.argmax([shares[one] + shares[other] for one, other in pairwise(found)]))
        found = found[start : start + 2]
        notes.append(f"{table.name}: {listed(found)} were read as the ids. See `source=` and `target=`.")
    return found
