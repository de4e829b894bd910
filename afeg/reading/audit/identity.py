"""One id is one person: series of ids that start again are kept apart, and an id has one sex and one age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from afeg.reading import lexicon, notices
from afeg.reading.applying.people import Mention
from afeg.reading.applying.results import ResultsRead
from afeg.reading.applying.survey import Found
from afeg.reading.cells.id_cells import restarts
from afeg.reading.cells.likeness import UNKNOWN_SEXES, differences, sex_and_age_columns, sexes_and_ages
from afeg.reading.cells.repeats import occasion_column
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import Side, has_word, is_of_the_named, is_personal, key_of, subject_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS, TARGET
from afeg.reading.table import mapped, whole
from afeg.reading.unclear import Choice, Question
from afeg.survey.survey import UNTESTED
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError
from runtime.wording import listed


def mend_restarts(draft: DraftMapping, found: Found) -> bool:
    """Partners are often numbered from 1 under each case."""
    for own in (own for own in found.people.lists if own.target.is_plain):
        source, target, n_listed = own.source, own.target, found.people.directory.n_listed
        named = target.person >= 0
        unknown = named.any() and (target.person[named] >= n_listed).all()
        # Where the people are numbered from 1 too, the signs are that person 1 has a contact 1, or two ages.
        differing = any(map(is_personal, found.own.differing.get(target, ())))
        clashing = is_of_the_named(target.heading) and (differing or ((source.person == target.person) & named).any())
        sheet = draft.sheets[own.part.place]
        if (unknown or clashing) and restarts(np.where(named, own.part.table[target.heading], ""), source.cells):
            question = Question.of(
                f"restarts {target.heading}",
                f'{sheet.table.name}: "{target.heading}" starts again for each "{source.heading}".',
                separate="Each row is another person, whose id is both together. One named by two counts twice.",
                same="The same number is the same person.",
            )
            if draft.confirm(question):
                _separate(draft, target, within=(source.heading,))
                return True
    return False


def _separate(draft: DraftMapping, mention: Mention, within: tuple[str, ...] = (), series: str = "") -> None:
    """Also wherever else those ids are used: under the same heading, or as ties among one person's contacts."""
    cells = {whole(text) for text in mention.part.table[mention.heading]} - {""}
    own = draft.sheets[mention.part.place]
    own.set(mention.part.headings(mention.heading), within=within, series=series)
    source = own.id_of("source")
    for sheet in (sheet for sheet in draft.sheets if sheet is not own):
        ids, namer = sheet.plan.using(Use.ID), sheet.table.find(source or "")
        ties = namer in sheet.open and all(set(map(whole, sheet.table[name])) - {""} <= cells for name in ids)
        alike = [name for name in ids if ties or (key_of(name) == key_of(mention.heading) and is_of_the_named(name))]
        if alike and (namer or not within):
            sheet.set(alike, within=(namer,) if namer and within else (), series=series)
            sheet.set([namer] if namer and ties else [], Use.UNUSED, "whose contacts both ends are")
    if own.names_contacts:
        own.state(strangers="add")


@dataclass(frozen=True)
class Traits:
    """The sex and age on every row that gives any, beside those on the same person's first such row."""

    mentions: list[Mention]
    mention: Ints
    row: Ints
    person: Ints
    first: Ints
    differing: Ints
    comparable: Ints

    @classmethod
    def of(cls, found: Found, strictly: bool) -> "Traits | None":
        """Unless ``strictly``, as under a saved mapping, only known headings and known words for a sex count."""
        headings = {
            own: [name for name in own.columns if strictly or is_personal(name)] for own in found.people.mentions
        }
        mentions = [own for own, names in headings.items() if any(sex_and_age_columns(own.part.table, names))]
        if not mentions or (len(mentions) == 1 and mentions[0].count == len(mentions[0].person)):
            return None
        columns: list[tuple[Ints, Ints, Ints, Floats, Floats]] = []
        for place, own in enumerate(mentions):
            sexes, ages = sexes_and_ages(own.part.table, headings[own])
            sexes = np.where(strictly | (sexes < UNKNOWN_SEXES), sexes, np.nan)
            rows = np.flatnonzero((own.person >= 0) & ~(np.isnan(sexes) & np.isnan(ages)))
            columns.append((np.full(len(rows), place), rows, own.person[rows], sexes[rows], ages[rows]))
        mention, row, person, sexes, ages = map(np.concatenate, zip(*columns, strict=True))
        _, firsts, inverse = np.unique(person, return_index=True, return_inverse=True)
        first = firsts[inverse]
        own_rows = np.array([strictly and not own.end for own in mentions])[mention] & (mention == mention[first])
        compared = differences((sexes, sexes[first]), (ages, ages[first]), own_rows)
        return cls(mentions, mention, row, person, first, *compared)

    def example(self, place: int, ids: list[str]) -> str:
        def described(place: int) -> str:
            own, row = self.mentions[self.mention[place]], self.row[place]
            table = own.part.table
            cells = ", ".join(table[name][row] for name in sex_and_age_columns(table, list(own.columns)) if name)
            return f"{cells} in {table.name}, row {table.rows[row]}"

        return f'"{ids[self.person[place]]}" is {described(self.first[place])}, but {described(place)}'


def mend_shared_ids(draft: DraftMapping, found: Found) -> bool:
    traits = Traits.of(found, draft.guessing)
    others = [*found.people.rows[1:], *(own.target for own in found.people.lists)]
    if any(_mend_series(draft, found, own, traits) for own in others if own.is_plain):
        return True
    return traits is not None and not draft.questions and _mend_clashes(draft, found, traits)


def _mend_series(draft: DraftMapping, found: Found, mention: Mention, traits: Traits | None) -> bool:
    """Cases and their contacts may each be numbered from 1."""
    sheet, heading = draft.sheets[mention.part.place], mention.heading
    compared = differing = np.zeros(0, np.bool_)
    if traits is not None and mention in traits.mentions:
        mine = traits.mention == traits.mentions.index(mention)
        compared = mine & ~mine[traits.first] & (traits.comparable > 0)
        differing = compared & (traits.differing > 0)
    numbered = all(whole(text).isdigit() for text in mention.cells[:200] if text)
    if traits is not None and not numbered and traits.comparable[compared].max(initial=0) < 2:
        return False  # coded ids seldom match by chance, and an age alone is easily wrong
    alone = differing.sum() == 1 and numbered and is_of_the_named(heading)  # too little to settle it unasked
    if traits is not None and differing.sum() >= max(1 if alone else 2, compared.sum() / 2):
        example = traits.example(int(differing.argmax()), found.people.directory.ids)
        sign = f"{example}, and {differing.sum():,} of {compared.sum():,} differ so"
    elif numbered and compared.sum() < 2 and _overlaps_as_if_by_number(found, mention):
        sign, numbered = "it counts from the start as the cases' ids do, and so would make every case a contact", False
    else:
        return False
    series = key_of(heading).removesuffix("id").removesuffix("no") if is_of_the_named(heading) else ""
    series = series or ("contact" if mention.end else key_of(sheet.table.title))
    question = Question.of(
        f"series {heading}",
        f'{sheet.table.name}: "{heading}" seems to be a series of ids of its own: {sign}.',
        separate=f'They are different people, so these ids become "{series}-1" and so on.',
        same="One id is one person.",
    )
    if draft.confirm(question, sure=numbered and not alone):
        _separate(draft, mention, series=series)
        return True
    return False


def _overlaps_as_if_by_number(found: Found, mention: Mention) -> bool:
    """Some chain must start somewhere, so all the cases cannot have been named."""
    if not is_of_the_named(mention.heading) or mention.part.plan.holds is Holds.TESTS:
        return False
    heads = found.people.rows[0] if found.people.rows else found.people.lists[0].source
    is_head, is_named = (
        np.bincount(own.person[own.person >= 0], minlength=len(found.people)) > 0 for own in (heads, mention)
    )
    numbers = mapped(
        mention.cells[mention.person >= 0], lambda text: float(text) if text.isdigit() else np.nan, np.float64
    )
    counts = len(numbers) > 0 and numbers.min() <= 1 and numbers.max() <= 1.5 * is_named.sum()
    of_cases = subject_of(heads.heading).side <= Side.CASE or (is_named & ~is_head).any()
    return bool(counts and of_cases and is_head.sum() > 1 and is_named[is_head].mean() >= 0.9)


def _mend_clashes(draft: DraftMapping, found: Found, traits: Traits) -> bool:
    """A saved mapping and a tool's own ids are trusted further: there both sex and age must differ between tables."""
    ids, within = found.people.directory.ids, traits.mention == traits.mention[traits.first]
    ends, repeats, keyed = (
        np.array(own)[traits.mention]
        for own in zip(*((m.end, m.part.plan.repeats, m.is_keyed) for m in traits.mentions), strict=True)
    )
    own_rows = within & (ends == "") & ~repeats
    clashing = np.where(
        draft.guessing & ~keyed,
        traits.differing > 0,
        (traits.differing > ~(within & (ends == TARGET))) & ~own_rows,
    )
    if clashing.any():
        place = int(clashing.argmax())
        mention, who = traits.mentions[traits.mention[place]], [ids[own] for own in pd.unique(traits.person[clashing])]
        text = f"One id seems to be two people: {traits.example(place, ids)}."
        text += f" So it is with {listed(who[1:])}." * (len(who) > 1)
        labels = {"apart": f'They are different people, and the second becomes "{who[0]} (2)".'}
        if not within[place]:
            labels = {"separate": f'No "{mention.heading}" of that table is anyone with the same id elsewhere.'}
        labels = labels if mention.is_plain and not mention.part.plan.columns[mention.heading].apart else {}
        name = "listed twice" if own_rows[place] else f"one id {mention.heading}"
        question = Question.of(name, text, **labels, same="It is one person, and a slip of typing.")
        answer = draft.ask(question)
        if answer == "apart":
            draft.sheets[mention.part.place].set(mention.part.headings(mention.heading), apart=True)
        elif answer == "separate":
            _separate(draft, mention, series="contact" if mention.end else key_of(mention.part.table.title))
        if answer != "same":
            return answer is not None
    if (slips := traits.differing > 0).any():
        draft.note(
            notices.traits_differ(len(np.unique(traits.person[slips])), traits.example(int(slips.argmax()), ids))
        )
    return False


def check_repeats(draft: DraftMapping, found: Found, results: ResultsRead) -> None:
    """A person's rows may differ only where something shows that they are several tests."""
    for mention, conflicts in found.own.differing.items():
        table, plan = mention.part.table, mention.part.plan
        if mention.end or plan.holds is not Holds.PEOPLE or plan.repeats:
            continue
        for name in conflicts:
            if key_of(name) in lexicon.GROUP_NAMES or has_word(name, lexicon.BIRTH_WORDS):  # these cannot change
                raise AfegError(_listed_twice(mention, conflicts[name], f'column "{name}"'))
        occasion = occasion_column(table, [name for name in mention.columns if plan.columns[name].use not in RESULTS])
        tested = any(has_word(name, lexicon.TESTING_WORDS) for name in (occasion or "", *conflicts))
        if tested or occasion in conflicts or draft.settings.several_tests:
            continue
        differing = [
            (rows, "the result") for own in results.tests[mention].values() for rows in _disagreeing(mention, own)
        ]
        differing += [(rows, f'column "{name}"') for name, rows in conflicts.items()]
        if differing:
            tests = Choice("tests", "each row is a test, and any positive counts", {"several_tests": "any"})
            draft.ask(Question.of("repeats", _listed_twice(mention, *differing[0]), tests))
        else:
            draft.note(notices.repeated_rows(table.name, len(table) - mention.count))


def _disagreeing(mention: Mention, status: np.ndarray) -> list[tuple[int, int]]:
    known = np.flatnonzero(status != UNTESTED)
    _, firsts, inverse = np.unique(mention.person[known], return_index=True, return_inverse=True)
    earlier = known[firsts[inverse]]
    return [(earlier[place], known[place]) for place in np.flatnonzero(status[known] != status[earlier])[:1]]


def _listed_twice(mention: Mention, rows: tuple[int, int], where: str) -> str:
    table, (first, second) = mention.part.table, rows
    return (
        f'{table.name}, rows {table.rows[first]} and {table.rows[second]}: "{mention.cells[first]}" is listed twice, '
        f"and the rows differ in {where}. Keep one row for each person."
    )
