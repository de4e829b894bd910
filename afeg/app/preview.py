"""The one preview through which any file changes a campaign: a line for each change, which can be left out.

New files, earlier files, a laboratory's file and a backup all only make lines. Whether a row is about the person who
has its id is also decided here, once.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from afeg.app.directory import Directory, name_in, phones_in, same_name
from afeg.app.fields import Fields, number_in
from afeg.app.search import TITLES, words_of
from afeg.campaign.damage import digest_of
from runtime.wording import name_key

USE, SKIP = "use", "skip"
TICK = {USE: "Use", SKIP: "Leave out"}
MOST_LINES = 200  # shown of one group. The others do what is proposed
AGES_APART = 2  # years, beyond which two ages are not one person's


@dataclass(frozen=True)
class Line:
    """One thing that a file would do.

    Attributes:
        group: the heading that it comes under.
        about: what it is about, and its name within the preview: a person's id, or a row's number.
        who, said, remark: its cells.
        choices: what can be done with it, each with its label. ``TICK`` is a box to tick, and None cannot be used.
        proposed: the choice that holds unless the user makes another.
    """

    group: str
    about: str
    who: str
    said: str
    remark: str = ""
    choices: Mapping[str, str] | None = None
    proposed: str = SKIP

    @property
    def field(self) -> str:
        return "r" + key_of((self.group, self.about))

    @property
    def is_tick(self) -> bool:
        return self.choices == TICK

    def chosen(self, rows: Fields) -> str:
        """``rows`` holds what the user made of the lines that were shown."""
        return rows.choice(self.field, self.choices) if self.choices and self.field in rows else self.proposed


@dataclass(frozen=True)
class LineGroup:
    """The lines under one heading. ``hidden`` more are not shown."""

    name: str
    title: str
    lines: list[Line]
    hidden: int


def grouped(lines: Iterable[Line], titles: Mapping[str, str]) -> list[LineGroup]:
    """In the order of ``titles``. Where a group is cut short, the lines that are not simply used come first."""
    groups: dict[str, list[Line]] = {name: [] for name in titles}
    for line in lines:
        groups[line.group].append(line)
    for own in groups.values():
        if len(own) > MOST_LINES:
            own.sort(key=lambda line: line.proposed == USE)
    return [
        LineGroup(name, titles[name], own[:MOST_LINES], len(own[MOST_LINES:])) for name, own in groups.items() if own
    ]


def named(directory: Directory, person: str) -> str:
    """With their name even if names are not shown on the list, since here it is what must be checked."""
    name = name_in(directory.personal(directory.roster.numbers[person]))
    return f"{name} ({person})" if name else person


def key_of(shown: object) -> str:
    """It comes back with the decision, so that nothing is saved but what was shown."""
    return digest_of(ascii(shown).encode())[:16]


def same_person(one: Mapping[str, str], other: Mapping[str, str]) -> bool | None:
    """Whether two sets of cells are one person's: by name, else by phone, else by sex and age. None if unclear.

    >>> mary = {"name": "Mary Otieno", "phone": "0711410173", "age": "30"}
    >>> same_person(mary, {"Full name": "Otieno, Mary A."}), same_person(mary, {"name": "John Otieno"})
    (True, False)
    >>> [same_person(mary, other) for other in ({"Mobile": "+254711410173"}, {"Age": "62"}, {"age": "31"})]
    [True, False, None]
    """
    names, phones = (name_in(one), name_in(other)), (phones_in(one), phones_in(other))
    if all(names):
        return same_name(*names) or _is_part_of(*sorted(map(_name_words, names), key=len))
    if all(phones):
        return bool(phones[0] & phones[1])
    return False if traits_differ(one, other) else None


def traits_differ(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Whether the sex or the age is another's. Codes of sex differ among files, so only M and F are compared."""
    first, second = ({name_key(name): text for name, text in cells.items()} for cells in (one, other))
    sexes = {(cells.get("sex") or cells.get("gender", "")).casefold() for cells in (first, second)}
    ages = number_in(first.get("age", "")), number_in(second.get("age", ""))
    return bool(sexes & {"m", "male"} and sexes & {"f", "female"}) or abs(ages[0] - ages[1]) > AGES_APART


def _name_words(name: str) -> list[str]:
    return [word for word in words_of(name) if word not in TITLES]


def _is_part_of(shorter: list[str], longer: list[str]) -> bool:
    """A name may lack a middle name, or give an initial for one."""

    def agree(word: str, other: str) -> bool:
        return word[0] == other[0] if min(len(word), len(other)) == 1 else same_name(word, other)

    return all(any(agree(word, other) for other in longer) for word in shorter)
