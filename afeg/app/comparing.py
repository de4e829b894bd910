"""New files set against the whole campaign, its entries too: a line for each person whom they would change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
import pandas as pd

from afeg.app.day import Day
from afeg.app.directory import Directory, is_of, name_in, personal_columns, phones_in
from afeg.app.fields import Fields
from afeg.app.offers import Offer, SurveyChanges
from afeg.app.preview import SKIP, TICK, USE, Line, key_of, named, same_person, traits_differ
from afeg.app.search import LOCAL_DIGITS
from afeg.app.wording import STATUS_WORDS, heading
from afeg.campaign.editing import cell_text
from afeg.campaign.events import RESULTS, Addition, Cells, Correction, Fact, Merger, Opening
from afeg.campaign.sources import renamed
from afeg.survey.survey import Survey

TITLES = {
    "who": "Who is who",
    "check": "Differ from what is marked",
    "lost": "Lost, if the files replace yours",
    "new": "New people",
    "changed": "New results and details",
}
SAME, TWO = "same", "two"
IDENTITIES = {SAME: "The same person", TWO: "Two people", SKIP: "Leave the row out"}


@dataclass(frozen=True)
class Admission:
    """What the user made of the lines.

    Attributes:
        renamed: the id that a person of the files goes by, where theirs is someone else's in the campaign.
        left_out: whose rows are not used.
        kept: who is to stay as they are, if the files replace those in use.
        facts: the entries that join two records of one person, and keep what was typed about them.
    """

    renamed: dict[str, str]
    left_out: list[str]
    kept: list[str]
    facts: list[Fact]


@lru_cache(1)
def comparison_of(day: Day) -> FileComparison | None:
    """None unless files are on offer, and can be read."""
    incoming = day.offer.incoming if day.offer else None
    return FileComparison(day, day.offer, incoming) if day.offer and incoming is not None else None


class FileComparison:
    """``incoming`` is the survey of the offered files by themselves."""

    def __init__(self, day: Day, offer: Offer, incoming: Survey) -> None:
        self._day, self._offer, self._survey = day, offer, incoming
        self._theirs, self._ours = Directory(incoming, []), day.people
        self._changes = SurveyChanges.between(offer.present, incoming)

    @cached_property
    def lines(self) -> list[Line]:
        """Nobody has two."""
        lines: dict[str, Line] = {}
        for line in (*self._clashes(), *self._aliases(), *self._losses(), *self._news()):
            lines.setdefault(line.about, line)
        return list(lines.values())

    @property
    def key(self) -> list[tuple[str, str]]:
        """The lines that a later entry can add or alter."""
        return [(line.field, line.proposed) for line in self.lines if line.group in ("who", "lost")]

    @property
    def is_routine(self) -> bool:
        """Whether the files can replace those in use unasked: they lose nothing, and nobody's identity is in doubt."""
        replacing = self._offer.replacing
        return bool(replacing and not replacing.loses) and not any(line.group == "who" for line in self.lines)

    @cached_property
    def summary(self) -> tuple[SurveyChanges | None, SurveyChanges | None]:
        """What adding and replacing would each do to the files in use, once two people with one id are told apart."""
        offer, apart = self._offer, self.admission(None).renamed
        if not apart:
            return offer.adding, offer.replacing
        adding = replacing = None
        if addition := offer.addition:
            added = offer.with_addition(replace(addition, renamed=addition.renamed | apart))
            adding = SurveyChanges.between(offer.present, added)
        if offer.replacing:
            replacing = SurveyChanges.between(offer.present, renamed(self._survey, apart))
        return adding, replacing

    @property
    def orphans(self) -> int:
        """How many of the people whom the files lack have entries."""
        return len(self._with_entries.intersection(self._changes.lost)) if self._offer.replacing else 0

    def called(self, person: str) -> str:
        directory = self._ours if person in self._ours.roster.numbers else self._theirs
        return directory.called(person)

    def admission(self, rows: Fields | None) -> Admission:
        """Without ``rows``, as from a program that shows no lines, the files are taken whole, losses and all."""
        admission = Admission({}, [], [], [])
        for line in self.lines:
            person, choice = line.about, line.chosen(rows or Fields({}))
            if line.group == "lost":
                admission.kept.extend([person] * (choice == SKIP and rows is not None))
            elif choice == SKIP:
                admission.left_out.append(person)
                admission.kept.extend([person] * (person in self._in_files))
            elif choice == TWO and person in self._ours.roster.numbers:
                admission.renamed[person] = self._free_id(person)
                admission.kept.extend([person] * (person in self._in_files and self._must_stay(person)))
            elif choice == SAME and (other := self._look_alikes.get(person)):
                admission.kept.extend([other] * (other in self._in_files))
                admission.facts.extend([Merger(other, person), *self._typed(other, person)])
        for person in self._entered:
            if person in self._theirs.roster.numbers and person not in (*admission.left_out, *admission.renamed):
                admission.facts.extend(self._typed(person, person))
        return admission

    @cached_property
    def _in_files(self) -> set[str]:
        return set(self._offer.present.ids.tolist())

    @cached_property
    def _entered(self) -> list[str]:
        """The people whom only entries know."""
        return [person for person in self._ours.roster.numbers if person not in self._in_files]

    @cached_property
    def _with_entries(self) -> set[str]:
        ends = (getattr(event.fact, name, "") for event in self._day.entries for name in ("person", "namer", "into"))
        return set(ends)

    def _must_stay(self, person: str) -> bool:
        return person in self._with_entries or self._day.statuses[self._day.numbers[person]] == "positive"

    def _clashes(self) -> Iterator[Line]:
        """Ids that the campaign has, and that the files may give to someone else."""
        entered = [person for person in self._entered if person in self._theirs.roster.numbers]
        for person in (*entered, *self._changes.details):
            ours, theirs = _cells(self._ours, person), _cells(self._theirs, person)
            if person in self._in_files and name_in(ours) == name_in(theirs):
                continue
            verdict = same_person(ours, theirs)
            if person in self._in_files:  # a phone or an age gets corrected, and a name may change, but not all at once
                renaming = name_in(ours) and name_in(theirs) and not phones_in(ours) & phones_in(theirs)
                verdict = not (renaming and verdict is False)
            if not verdict:
                status = STATUS_WORDS[self._day.statuses[self._day.numbers[person]]]
                remark = f"Your campaign's {person} is {_described(ours)}, and is {status}."
                remark += f" As two people, the one in the file becomes {self._free_id(person)}."
                if person in self._in_files and self._offer.replacing and not self._must_stay(person):
                    remark += " Yours is removed if the files replace yours."
                yield self._line("who", person, remark, SAME if verdict is None else TWO)

    @cached_property
    def _look_alikes(self) -> dict[str, str]:
        """For each new id of the files that seems to be someone known, their id in the campaign.

        Whoever was entered here is matched by name or by phone. Among the files' people, many share one, so both must.
        """
        ids, ours = self._survey.ids, self._ours.roster.people
        new = set(self._changes.added).difference(self._ours.roster.numbers)
        found: dict[str, str] = {}
        for person in self._entered if new else ():
            cells = _cells(self._ours, person)
            here = person in self._theirs.roster.numbers and same_person(cells, _cells(self._theirs, person))
            alike = [ids[number] for number in self._theirs.look_alikes(cells) if ids[number] in new]
            if alike and not here and self._day.id_of(person) == person:
                found.setdefault(alike[0], person)
        known, fresh = _phones(ours), _phones(self._survey)
        for row in fresh[fresh.id.isin(new)].merge(known, on="phone", suffixes=("", "_known")).itertuples():
            both = _cells(self._theirs, row.id), _cells(self._ours, row.id_known)
            if all(map(name_in, both)) and same_person(*both) and row.id_known not in found.values():
                found.setdefault(row.id, row.id_known)
        return found

    def _aliases(self) -> Iterator[Line]:
        for person, other in self._look_alikes.items():
            ours, theirs = _cells(self._ours, other), _cells(self._theirs, person)
            phones = phones_in(ours), phones_in(theirs)
            namesakes = traits_differ(ours, theirs) or (all(phones) and not phones[0] & phones[1])
            both_listed = other in self._theirs.roster.numbers and other in self._in_files
            status = STATUS_WORDS[self._day.statuses[self._day.numbers[other]]]
            remark = f"This may be your {other}, who is {_described(ours)}, and is {status}."
            yield self._line("who", person, remark, TWO if namesakes or both_listed else SAME)

    def _losses(self) -> Iterator[Line]:
        """Unless their line is ticked, someone with entries stays, and so does a positive result."""
        for person in self._changes.lost if self._offer.replacing else ():
            positive = self._day.statuses[self._day.numbers[person]] == "positive"
            tie = "You have entries for them." if person in self._with_entries else "They are positive." * positive
            remark = f"{tie} Tick to remove them all the same." if tie else "They are removed."
            who = named(self._ours, person)
            yield Line("lost", person, who, "Not in the files", remark, TICK, SKIP if tie else USE)
        for person in self._changes.results_lost if self._offer.replacing else ():
            was = self._ours.roster.in_files[self._day.numbers[person]]
            remark = f"Your files say {STATUS_WORDS[was]}." + " Tick if that was a mistake." * (was == "positive")
            yield self._line("lost", person, remark, SKIP if was == "positive" else USE)

    def _news(self) -> Iterator[Line]:
        day, changes = self._day, self._changes
        sources: list[Opening | Addition] = [day.inputs.opening, *day.inputs.additions] if day.inputs else []
        earlier = {person for source in sources for person in source.left_out}
        details = set(changes.details)
        for person in (*changes.added, *changes.results_new, *changes.results_lost, *changes.details):
            if person not in day.numbers:
                proposed = SKIP if person in earlier else USE
                yield self._line("new", person, "You left them out last time." * (person in earlier), proposed)
                continue
            marked, said = day.statuses[day.numbers[person]], self._said(person)
            remarks = [f"They are marked {STATUS_WORDS[marked]}."] * (
                "untested" not in (marked, said) and said != marked
            )
            remarks += [self._other_details(person)] if person in details else []
            remarks += [] if person in self._in_files else ["They were entered here, and are now in the files."]
            differs = said in RESULTS and marked not in (said, "untested", "pending")
            yield self._line("check" if differs else "changed", person, " ".join(remarks), USE)

    def _line(self, group: str, person: str, remark: str, proposed: str) -> Line:
        who, said = named(self._theirs, person), STATUS_WORDS[self._said(person)]
        if group == "who":
            who, said = person, f"{_described(_cells(self._theirs, person))}, {said}"
        return Line(group, person, who, said, remark, IDENTITIES if group == "who" else TICK, proposed)

    def _said(self, person: str) -> str:
        return str(self._theirs.roster.in_files[self._theirs.roster.numbers[person]])

    def _other_details(self, person: str) -> str:
        ours, theirs = _cells(self._ours, person), _cells(self._theirs, person)
        changed = [name for name, text in theirs.items() if ours.get(name, text) != text]
        return " ".join(f"{heading(name)}: {ours[name]} becomes {theirs[name]}." for name in changed[:3])

    def _free_id(self, person: str) -> str:
        """The first that is nobody's, or that an earlier file's row of the same person was given."""
        cells, ours = _cells(self._theirs, person), self._ours.roster.numbers
        ids = (own for number in count(2) if (own := f"{person}-{number}") not in self._theirs.roster.numbers)
        return next(own for own in ids if own not in ours or same_person(_cells(self._ours, own), cells))

    def _typed(self, ours: str, theirs: str) -> list[Correction]:
        """Someone's row in the files takes the place of what was typed, so whatever it lacks is entered again."""
        typed, row = _cells(self._ours, ours), _cells(self._theirs, theirs)
        columns = {name.casefold(): name for name in self._theirs.columns}
        phone = next((name for name in row if is_of("phone", name)), None)
        cells: Cells = {}
        for name, text in typed.items():
            if phone and is_of("phone", name):
                cells |= {phone: f"{row[phone]} / {text}"} if phones_in({name: text}) - phones_in(row) else {}
            elif (column := columns.get(name.casefold(), name)) not in row and not (
                is_of("name", name) and name_in(row)
            ):
                cells |= {column: text} if column in columns.values() or personal_columns([name]) else {}
        return [Correction(theirs, cells)] if cells and ours not in self._in_files else []


def offer_key(day: Day) -> str:
    comparison = comparison_of(day)
    return key_of((day.offer and day.offer.inputs.opening, comparison and comparison.key))


def _cells(directory: Directory, person: str) -> Cells:
    """Those that are not blank."""
    number = directory.roster.numbers[person]
    return {name: text for name, cells in _columns(directory).items() if (text := cell_text(cells[number]))}


@lru_cache(2)  # the campaign's, and the files'
def _columns(directory: Directory) -> dict[str, list[object]]:
    return {name: directory.column(name).tolist() for name in directory.columns}


def _described(cells: Cells) -> str:
    phones = [text for name, text in cells.items() if is_of("phone", name)]
    traits = [f"{name.lower()} {text}" for name, text in cells.items() if name.lower() in ("age", "sex", "gender")]
    return ", ".join(filter(None, (name_in(cells), *phones, *traits))) or "someone with no name or phone"


def _phones(survey: Survey) -> pd.DataFrame:
    """A row for each id and the last digits of its phone."""
    names = [
        name for name in (*survey.attributes, *(() if survey.shown is None else survey.shown)) if is_of("phone", name)
    ]
    cells = pd.Series(np.concatenate([np.empty(0, object), *(survey.column(name).map(cell_text) for name in names)]))
    digits = cells.astype(str).str.replace(r"\D", "", regex=True).str[-LOCAL_DIGITS:]
    table = pd.DataFrame({"id": pd.Series(np.tile(survey.ids, len(names)), dtype=object), "phone": digits})
    return table[table.phone.str.len() > LOCAL_DIGITS // 2]
