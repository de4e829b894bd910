"""The roles that a column can take, and how columns compete for one.

This is schema matching. A heading ranks a column for a role, its profile can veto that, and one column is chosen only
if it stands clear of the rest. Otherwise the candidates become a question.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from afeg.reading import lexicon
from afeg.reading.headings import Side, has_word, key_of, subject_of, words_of
from afeg.reading.mapping.decisions import SOURCE, TARGET, Holds, Use
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.table import Table
from afeg.reading.unclear import Choice
from runtime.wording import listed

NO_IDS = (Kind.FLAG, Kind.LABEL, Kind.RESULT, Kind.DATE)
MOST = 0.5  # of a column's rows, which must hold people's ids for it to join them


@dataclass(frozen=True)
class Role:
    """One thing that a column can be.

    Attributes:
        name: how a program refers to it.
        label: what it means, in plain words.
        use, of: what a mapping states for it.
        holds: the kinds of table in which it occurs.
        keyword: the argument of ``read_survey`` that gives it to a column, if there is one.
        rank: how surely a heading names it, where 0 is not at all.
        vetoes: the kinds of values that rule it out, whatever the heading.
    """

    name: str
    label: str
    use: Use
    holds: tuple[Holds, ...]
    keyword: str = ""
    of: str = ""
    rank: Callable[[str], int] = lambda heading: 0
    vetoes: tuple[Kind, ...] = ()

    def admits(self, table: Table, column: str) -> bool:
        """Whether the column's values allow this role."""
        return profile(table, column).kind not in self.vetoes

    def named(self, table: Table) -> list[str]:
        """The columns whose headings name this role and whose values allow it, the surest first."""
        found = [name for name in table.columns if self.rank(name) and self.admits(table, name)]
        return sorted(found, key=self.rank, reverse=True)

    def joining(self, table: Table, ids: Sequence[Profile]) -> list[str]:
        """The columns whose values allow this role, and are mostly among ``ids``."""
        return [
            name for name in table.columns if self.admits(table, name) and profile(table, name).share_in(ids) > MOST
        ]

    def choice(self, table: Table, column: str, label: str = "{}") -> Choice:
        """The answer that gives this role to a column, with a few of its values, which ``label`` has a place for."""
        value = [column] if self.use is Use.GROUP else column
        return Choice(column, label.format(described(table, column)), {self.keyword: value}, *shown(table, column))


def _rank_as_id(heading: str) -> int:
    """A usual name, then any that starts or ends with "ID", then a case's number."""
    key, words = key_of(heading), words_of(heading)
    if tiers := [tier for tier, names in enumerate(lexicon.ID_NAMES[::-1], 3) if key in names]:
        return tiers[-1]
    if lexicon.ID_WORDS.intersection(words[:1] + words[-1:]) or heading.endswith(("ID", "_id")):
        return 0 if key in lexicon.GROUP_NAMES or key in lexicon.AREA_NAMES else 2
    numbered = has_word(heading, lexicon.NUMBERING | lexicon.CODE_WORDS) and subject_of(heading).is_id
    return int(numbered and has_word(heading, lexicon.HEAD_WORDS))


def _rank_as_end(*sides: Side) -> Callable[[str], int]:
    """By the order of the ``sides``, and then "contact_id" comes before "contact", and that before "contact_no"."""

    def rank(heading: str) -> int:
        subject = subject_of(heading)
        marks = 2 * has_word(heading, lexicon.ID_WORDS) - has_word(heading, lexicon.NUMBERING)
        return 10 - 5 * sides.index(subject.side) + marks if subject.is_id and subject.side in sides else 0

    return rank


def _rank_as_recruiter(heading: str) -> int:
    return 2 if key_of(heading) in lexicon.RECRUITER_NAMES else min(NAMER.rank(heading), 1)


PEOPLE, LISTS = (Holds.PEOPLE,), (Holds.CONTACTS,)
TESTED, READ = (Holds.PEOPLE, Holds.TESTS), tuple(own for own in Holds if own not in (Holds.OPEN, Holds.NOTHING))
KEYED, DESCRIBED = tuple(own for own in READ if own is not Holds.CONTACTS), (*TESTED, Holds.GROUPS, *LISTS)

ID = Role("id", "Id", Use.ID, KEYED, "id", rank=_rank_as_id, vetoes=NO_IDS)
NAMER = Role(
    "source",
    "Id of who named the contact",
    Use.ID,
    LISTS,
    "source",
    SOURCE,
    _rank_as_end(Side.NAMER, Side.CASE),
    NO_IDS,
)
NAMED = Role("target", "Id of the contact", Use.ID, PEOPLE + LISTS, "target", TARGET, _rank_as_end(Side.NAMED), NO_IDS)
RESULT = Role("result", "Test result", Use.RESULT, TESTED, "status", vetoes=(Kind.LABEL, Kind.DATE))
GROUP = Role(
    "group",
    "Household or other group",
    Use.GROUP,
    (*PEOPLE, Holds.VISITS),
    "group",
    rank=lambda heading: key_of(heading) in lexicon.GROUP_NAMES,
    vetoes=NO_IDS,
)
RECRUITER = Role(
    "recruiter", "Id of who named this person", Use.RECRUITER, PEOPLE, "recruiter", "", _rank_as_recruiter, NO_IDS
)
ROLES = {
    role.name: role
    for role in (
        *(ID, NAMER, NAMED, RESULT),
        Role("target result", "The contact's test result", Use.RESULT, PEOPLE + LISTS, "status", TARGET),
        Role("source result", "Test result of who named the contact", Use.RESULT, LISTS, "status", SOURCE),
        Role("confirmation", "Confirming result, which overrules", Use.CONFIRMATION, TESTED, "status"),
        Role("target confirmation", "The contact's confirming result", Use.CONFIRMATION, LISTS, "status", TARGET),
        *(GROUP, RECRUITER),
        Role("number", "Covariate: a number", Use.NUMBER, DESCRIBED),
        Role("category", "Covariate: a category", Use.CATEGORY, DESCRIBED),
        Role("target number", "The contact's own covariate: a number", Use.NUMBER, LISTS, of=TARGET),
        Role("target category", "The contact's own covariate: a category", Use.CATEGORY, LISTS, of=TARGET),
        Role("source number", "Covariate of who named the contact: a number", Use.NUMBER, LISTS, of=SOURCE),
        Role("source category", "Covariate of who named the contact: a category", Use.CATEGORY, LISTS, of=SOURCE),
        Role("onset", "Date of first symptoms", Use.DATE, TESTED + LISTS, "onset"),
        Role("test date", "Date of the test", Use.DATE, TESTED + LISTS, "test_date"),
        Role("exposure date", "Date of last contact", Use.DATE, PEOPLE + LISTS, "exposure_date"),
        Role("id part", "Part of the id, such as a village", Use.UNUSED, TESTED + LISTS),
        Role("index case", "Marks the index case", Use.INDEX_CASE, PEOPLE, "index_case"),
        Role("interviewed", "Has been asked for contacts", Use.INTERVIEWED, PEOPLE, "interviewed"),
        Role("coupon brought", "Coupon brought", Use.COUPON_BROUGHT, PEOPLE),
        Role("coupon given", "Coupon given out", Use.COUPON_GIVEN, PEOPLE),
        Role("tested for", "Disease tested for", Use.TESTED_FOR, TESTED),
        Role("disease", "Disease of the whole row", Use.DISEASE, TESTED + LISTS),
        Role("unused", "Not used", Use.UNUSED, (*READ, Holds.NOTHING)),
        Role("open", "Left to afeg", Use.OPEN, READ),
    )
}
HOLDINGS = {
    Holds.OPEN: "Left to afeg",
    Holds.PEOPLE: "A row for each person",
    Holds.CONTACTS: "A row for each contact",
    Holds.TESTS: "A row for each test",
    Holds.GROUPS: "A row for each household",
    Holds.VISITS: "A row for each visit to a place",
    Holds.PLACES: "Events or places, which are no people",
    Holds.KEYS: "Only which key stands for which id",
    Holds.NOTHING: "Not read",
}


def leaders(scores: Mapping[str, float], margin: float = 0) -> list[str]:
    """The columns that score above 0 and within ``margin`` of the best. One alone stands clear.

    >>> leaders({"a": 1.9, "b": 2, "c": 1}, 0.2), leaders({"a": 0})
    (['a', 'b'], [])
    """
    best = max(scores.values(), default=0)
    return [name for name, score in scores.items() if score > 0 and score >= best - margin]


def cannot_be_ids(own: Profile, ids: Sequence[Profile]) -> bool:
    """Whether values that match no id are also of another kind: a few words that recur, or telephone numbers."""
    if own.share_in(ids) or own.kind is Kind.EMPTY:
        return False
    recurring = own.kind is Kind.WORD and own.is_categorical and max(map(len, own.values)) > 1
    return own.kind in NO_IDS or recurring or (own.shape is not None and all(own.shape != other.shape for other in ids))


def shown(table: Table, *columns: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The ``columns`` and ``values`` of a ``Choice``."""
    return columns, tuple(text for name in columns for text in _examples(profile(table, name).levels))


def described(table: Table, column: str) -> str:
    """A column and a few of its values, for someone who must choose."""
    values = shown(table, column)[1]
    return f'"{column}", which holds {listed(values) if values else "nothing"}'


def _examples(levels: Iterable[str]) -> list[str]:
    return [text for text in levels if text][:3]
