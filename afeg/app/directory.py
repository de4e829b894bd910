"""Who people are: their names and the other columns that are shown, and finding them by any of those."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from rapidfuzz import process
from rapidfuzz.distance import OSA

from afeg.app.inputs import VILLAGE
from afeg.app.search import LOCAL_DIGITS, PHONE_DIGITS, TITLES, WordIndex, folded, sound_of, words_of
from afeg.campaign.editing import cell_text
from afeg.campaign.events import Merger
from afeg.campaign.roster import Roster, Shaping
from afeg.survey.survey import Survey
from afeg.survey.timeline import DATED_COLUMNS
from inference.graph import Graph
from runtime.wording import name_key

KINDS = {
    "name": re.compile(
        "(contact|patient|client|case|person)?(full|first|last|given|family|middle|sur|other)?names?"
        "|(pre)?nom|nombres?|apellidos?|nome|(vor|nach)name"
    ),
    "phone": re.compile(".*(phone|mobile|telefon).*|tel|cell|celular"),
    "address": re.compile("(home|street)?(add?resse?|direccion|endereco)"),
}
SAME_NAME, SOUNDS_THE_SAME = 0.8, 0.65  # the least share of a name's letters that must be right
MOST_GROUPS = 200


@lru_cache(2**12)
def is_of(kind: str, column: str) -> bool:
    return bool(KINDS[kind].fullmatch(name_key(folded(column))))


def personal_columns(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if any(is_of(kind, name) for kind in KINDS)]


def same_name(one: str, other: str) -> bool:
    """In any order and with any title, if it is spelt or sounds nearly the same.

    >>> same_name("Mr Abdulahi Muhamad", "Mohammed Abdullahi"), same_name("Devi Rao", "Anand Rao")
    (True, False)
    """
    first, second = (sorted(set(words_of(name)) - TITLES, key=sound_of) for name in (one, other))
    sounds_alike = len(first) > 1 and list(map(sound_of, first)) == list(map(sound_of, second))
    spelt = max(OSA.normalized_similarity(" ".join(order(first)), " ".join(order(second))) for order in (list, sorted))
    return bool(first and second) and spelt >= (SOUNDS_THE_SAME if sounds_alike else SAME_NAME)


def name_in(cells: Mapping[str, str]) -> str:
    return " ".join(text for column, text in cells.items() if text and is_of("name", column))


def phones_in(cells: Mapping[str, str]) -> set[str]:
    """Their last digits, so that a country's code does not matter."""
    numbers = (part for column, text in cells.items() if is_of("phone", column) for part in re.split("[/;,]", text))
    digits = (re.sub(r"\D", "", number) for number in numbers)
    return {number[-LOCAL_DIGITS:] for number in digits if len(number) >= PHONE_DIGITS}


class Directory:
    """It lasts as long as its roster."""

    def __init__(self, files: Survey, facts: Sequence[Shaping]) -> None:
        self.files = files
        self.roster = Roster.of(_with_typed_columns(files, facts), facts)
        people = self.roster.people
        self._shown = {} if people.shown is None else {name: cells.to_numpy() for name, cells in people.shown.items()}
        unshown = {name: people.attributes[name].to_numpy() for name in personal_columns(people.attributes)}
        self._personal = self._shown | unshown
        self._names = [name for name in self._shown if is_of("name", name)]

    @cached_property
    def graph(self) -> Graph:
        return Graph(len(self.roster.linked), self.roster.linked.contacts)

    @cached_property
    def columns(self) -> list[str]:
        return [name for name in (*self.roster.people.attributes, *self._shown) if name not in DATED_COLUMNS]

    @cached_property
    def groupings(self) -> list[str]:
        """The columns that sort people into a few groups, or that predict and can be cut into bands."""
        return [
            name for name in self.columns if not (is_of("name", name) or is_of("phone", name)) and self._groups(name)
        ]

    @cached_property
    def filters(self) -> list[str]:
        """The ``groupings`` that need no bands."""
        numbers = self.roster.people.attributes.select_dtypes("number")
        return [name for name in self.groupings if name not in numbers or numbers[name].nunique() <= MOST_GROUPS // 5]

    @cached_property
    def has_unshown_names(self) -> bool:
        return any(self.files.attributes[name].count() for name in personal_columns(self.files.attributes))

    def shown(self, number: int) -> dict[str, str]:
        return {name: cell_text(cells[number]) for name, cells in self._shown.items()}

    def personal(self, number: int) -> dict[str, str]:
        """What is shown, and any name, phone or address that is not."""
        return {name: cell_text(cells[number]) for name, cells in self._personal.items()}

    def name(self, number: int) -> str:
        return " ".join(filter(None, (cell_text(self._shown[name][number]) for name in self._names)))

    def details(self, number: int) -> list[str]:
        """What is shown besides the name. With no files to choose from, that includes the village."""
        cells = self.shown(number)
        if self.files.mapping is None:
            cells[VILLAGE] = cell_text(self.roster.people.attributes[VILLAGE].iat[number])
        return [text for name, text in cells.items() if text and name not in self._names]

    def called(self, person: str) -> str:
        """For a sentence. An id too long to read is left out beside a name."""
        name = self.name(self.roster.numbers[person]) if person in self.roster.numbers else ""
        return person if not name else name if len(person) > 20 else f"{name} ({person})"

    def column(self, name: str) -> pd.Series:
        people = self.roster.people
        return (
            people.shown[name].replace("", None)
            if people.shown is not None and name in self._shown
            else people.attributes[name]
        )

    def find(self, text: str, most: int) -> list[int]:
        """Those who have something like any word of the text, the likest first. Their own id comes before all."""
        total = self._index.scores(text)
        if text in self.roster.numbers:
            total[self.roster.numbers[text]] = np.inf
        found = np.flatnonzero(total > 0)
        return list(found[np.argsort(-total[found], kind="stable")[:most]].tolist())

    def ids_like(self, text: str) -> list[str]:
        """Those within a slip or two of the hand."""
        ids = self.roster.people.ids.tolist()
        near = process.extract(text, ids, scorer=OSA.distance, processor=str.casefold, score_cutoff=2, limit=2)
        return [person for person, slips, _ in near if slips <= 1 or len(text) > 6]

    def look_alikes(self, cells: Mapping[str, str]) -> list[int]:
        """Those with the same name, or with the same phone where either has no name."""
        name, phones = name_in(cells), phones_in(cells)
        candidates = [number for text in (name, *phones) for number in self.find(text, 20)]
        return [number for number in dict.fromkeys(candidates) if looks_the_same(cells, self.personal(number))]

    def _groups(self, name: str) -> bool:
        values, covariate = self.column(name), name in self.roster.people.covariate_names
        levels, count = values.nunique(), values.count()
        if pd.api.types.is_numeric_dtype(values):
            return bool(levels > 1 and (covariate or levels <= MOST_GROUPS // 5))
        return bool(0 < levels <= MOST_GROUPS and (covariate or count < 20 or 2 * levels <= count))

    @cached_property
    def _index(self) -> WordIndex:
        columns = (cells.tolist() for cells in (self.roster.people.ids, *self._personal.values()))
        texts = ([cell if isinstance(cell, str) else cell_text(cell) for cell in cells] for cells in columns)
        return WordIndex(len(self.roster.people), texts)


def looks_the_same(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """A family may share a phone, so beside two names it proves nothing."""
    names = name_in(one), name_in(other)
    return same_name(*names) if all(names) else bool(phones_in(one) & phones_in(other))


def _with_typed_columns(files: Survey, facts: Sequence[Shaping]) -> Survey:
    """A name, phone or address can be typed even if the files have no such column. It is then shown."""
    typed = {name for fact in facts if not isinstance(fact, Merger) for name in fact.person_columns}
    shown = pd.DataFrame(index=range(len(files))) if files.shown is None else files.shown
    wanted = [name for name in KINDS if name in typed and name not in shown and name not in files.attributes]
    blank = pd.Series("", shown.index, object)
    return replace(files, shown=shown.assign(**dict.fromkeys(wanted, blank))) if wanted else files
