"""No person is a heading, a placeholder or a place, and no household is everyone who has none."""

import re

import numpy as np
import pandas as pd

from afeg.reading import names
from afeg.reading.applying.people import NO_PERSON, Mention
from afeg.reading.applying.survey import Found
from afeg.reading.cells.groups import keys_of
from afeg.reading.cells.likeness import sexes_and_ages
from afeg.reading.draft import DraftMapping
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS
from afeg.reading.names import any_of, has_word, key_of, words_of
from afeg.reading.sides import ALL_SIDE_WORDS
from afeg.reading.table import Texts, among, whole
from afeg.reading.unclear import Question
from afeg.reading.vocabulary import NOBODY_WORDS, PERSON_KINDS, PLACE_KINDS, SETTINGS, folded
from runtime.errors import AfegError
from runtime.wording import counted, listed

HEADING_WORDS = frozenset().union(
    *(ALL_SIDE_WORDS, PERSON_KINDS, names.ID_WORDS, names.RESULT_WORDS, names.STATE_WORDS, names.LINKING),
    any_of("cases negative negatives positives total subtotal list direct indirect close household new name code and"),
)
CODE = re.compile(r"0+|-\d+|9{2,}|8{3,}")
LARGEST_HOME = 30


def mend_headings(draft: DraftMapping, found: Found) -> bool:
    """Words such as "POSITIVE CASE" in a column of coded ids are a heading that was typed again further down."""
    directory = found.people.directory
    some = directory.ids[:: len(directory.ids) // 200 + 1]
    if sum(any(map(str.isdigit, text)) for text in some) < 0.6 * len(some):
        return False
    worded = re.findall(r"\n([^\d\n]+)(?=\n)", "\n" + "\n".join(directory.ids) + "\n")
    for mention in found.people.mentions if worded else ():
        sheet = draft.sheets[mention.part.place]
        keys = set(map(key_of, sheet.table.columns))
        headings = [
            text for text in worded if key_of(text) in keys or (len(text) > 3 and set(words_of(text)) <= HEADING_WORDS)
        ]
        rows = among(mention.cells, headings)
        if not rows.any() or mention.heading not in mention.part.plan.columns:
            continue
        values = tuple(pd.unique(mention.part.table[mention.heading][rows]))
        text = f'{sheet.table.name}, column "{mention.heading}": {listed(values)} looks like a heading, and not an id.'
        if draft.confirm(
            Question.of(f"heading {mention.heading}", text, nobody="It is nobody.", person="It is a person.")
        ):
            for heading in mention.part.headings(mention.heading):
                rule = "nobody" if sheet[heading].slot else "leave_out"
                sheet.set(heading, **{rule: (*getattr(sheet[heading], rule), *values)}, slot=sheet[heading].slot)
            return True
    return False


def mend_placeholders(draft: DraftMapping, found: Found) -> bool:
    """An unlisted id such as 999, or a market among coded ids, would join people who share nobody."""
    directory = found.people.directory
    n_known = directory.n_listed if found.people.rows else 0
    if len(directory.ids) == n_known:
        return False
    for own in found.people.lists:
        for end, other in ((own.source, own.target), (own.target, own.source)):
            strangers = set(end.cells[end.person >= n_known])
            codes = {text for text in strangers if text[:1] in "0-9" and re.fullmatch(r"0|-\d+|9{3,}", text)}
            if codes != strangers:  # among other strangers, 999 is as good an id as theirs
                codes = {text for text in codes if text[0] in "0-" and not any(map(str.isdigit, strangers - codes))}
            codes = {text for text in codes if (end.cells == text).sum() > 1 and not (other.cells == text).any()}
            if _mend(draft, end, "nobody", codes, "seems to stand for nobody", "It is nobody."):
                return True
            if _mend(
                draft,
                end,
                "places",
                _places(found, end, strangers),
                "seems to be a place or an event",
                "It is no person.",
            ):
                return True
    for name in found.own.using(draft.mapping, Use.RECRUITER):
        unlisted = [directory.ids[own] for own in np.unique(found.implied[name][:, 0]) if own >= directory.n_listed]
        numbered = all(re.search(r"\d", text) for text in directory.ids[: min(200, directory.n_listed)])
        marks = [text for text in unlisted if CODE.fullmatch(text) or (numbered and not re.search(r"\d", text))]
        if len(unlisted) == 1 and len(found.implied[name]) >= directory.n_listed:  # every chain must start somewhere
            marks = unlisted
        for place, heading in found.own.origins[name] if marks else ():
            sheet = draft.sheets[place]
            text = f'{sheet.table.name}, column "{heading}": {listed(marks)} seems to mark a seed.'
            question = Question.of(f"nobody {heading}", text, nobody="It is nobody.", person="It is a person.")
            if not set(marks) <= set(sheet[heading].nobody) and draft.confirm(question):
                sheet.set(heading, nobody=(*sheet[heading].nobody, *marks))
                return True
    return False


def _mend(draft: DraftMapping, mention: Mention, rule: str, values: set[str], fault: str, label: str) -> bool:
    sheet, headings = draft.sheets[mention.part.place], mention.part.headings(mention.heading)
    if not values or headings[0] not in sheet.plan.columns or values <= set(getattr(sheet[headings[0]], rule)):
        return False
    text = f'{sheet.table.name}, column "{mention.heading}": {listed(sorted(values))} {fault}.'
    if not draft.confirm(Question.of(f"{rule} {mention.heading}", text, nobody=label, person="It is a person.")):
        return False
    sheet.set(headings, **{rule: (*getattr(sheet[headings[0]], rule), *sorted(values))})
    return True


def _places(found: Found, mention: Mention, strangers: set[str]) -> set[str]:
    """Not where contacts go by their names, of which Church may be one, nor where the row has a sex or a result."""
    kinds, ids = PLACE_KINDS | SETTINGS, found.people.directory.ids
    worded = {text for text in strangers if not text[-1].isdigit() or " " in text}
    places = {text for text in worded if has_word(text, kinds) and not has_word(text, PERSON_KINDS | {"member"})}
    known = [text for text in ids[: min(50, found.people.directory.n_listed)] if text not in places]
    coded = known and all(re.search(r"\d", text) and not has_word(text, kinds) for text in known)
    if not places or not coded:
        return set()
    if worded - places:
        places = {text for text in places if has_word(text, PLACE_KINDS - {"place"}) or text.islower()}
    table = mention.part.table
    described = np.isfinite(sexes_and_ages(table, list(mention.columns))).any(axis=0)
    for name in mention.part.plan.using(RESULTS, mention.end):
        described |= table[name] != ""
    return places - set(mention.cells[described])


def mend_visits(draft: DraftMapping, found: Found) -> bool:
    """If places are all that joins people, then their visitors are in contact."""
    for own in found.people.lists:
        sheet = draft.sheets[own.part.place]
        left_out = found.people.ledgers[own.part.place].balance()[1] if len(own.linked) == 0 else {}
        if NO_PERSON in left_out and any(sheet[name].via for name in sheet.plan.using(Use.ID)):
            raise AfegError(f"{sheet.table.name}: no row joins two of the people's ids. Give all the files of people.")
        if NO_PERSON in left_out and not own.part.origins:
            text = f"{sheet.table.name} joins people only to places."
            question = Question.of(
                "visits", text, visits="Those who share a place are in contact.", nothing="It gives no contacts."
            )
            if draft.confirm(question):
                sheet.holds(Holds.VISITS, "each row has a place at one end")
                return True
    return False


def mend_groups(draft: DraftMapping, found: Found) -> bool:
    """A household of 0, 999 or "homeless" is often everyone who has none, and one of hundreds is no household."""
    for name in found.own.using(draft.mapping, Use.GROUP):
        place, heading = found.own.origins[name][0]
        sheet = draft.sheets[place]
        codes, values = pd.factorize(sheet.table[heading])
        counts = dict(zip(map(whole, values), np.bincount(codes).tolist(), strict=True))
        coded = re.findall(rf"^(?:{CODE.pattern})$", "\n".join(counts), re.MULTILINE)
        marks = sorted(
            text
            for text in set(coded) - set(sheet[heading].nobody)
            if _is_a_placeholder(sheet.table[heading], text, counts)
        )
        worded = [text for text in re.findall(r"^[^\d\n]+$", "\n".join(counts), re.MULTILINE) if counts[text] > 1]
        if len(worded) <= len(counts) / 3 and 2 * sum(text[-1:].isdigit() for text in counts) > len(counts):
            marks += [text for text in worded if text not in sheet[heading].nobody and folded(text) not in NOBODY_WORDS]
        if not marks and max(counts.values(), default=0) <= LARGEST_HOME:
            continue
        codes, values = pd.factorize(keys_of(found.own.table[name]))
        sizes = np.bincount(codes[codes >= 0], minlength=len(values))
        usual = np.median(sizes) if len(sizes) > 3 else 0
        if marks and len(values) > 1:
            count = int(among(sheet.table[heading], marks).sum())
            text = (
                f'{sheet.table.name}: {counted(count, "person", "people")} have {listed(marks)} as their "{heading}".'
            )
            question = Question.of(
                f"nobody {heading}",
                text,
                none="That means that they have none.",
                group="They are one group like any other.",
            )
            if draft.ask(question) == "none":
                for place, heading in found.own.origins[name]:
                    draft.sheets[place].set(heading, nobody=(*draft.sheets[place][heading].nobody, *marks))
                return True
        elif key_of(name) in names.HOUSEHOLD_NAMES and sizes.max(initial=0) > max(LARGEST_HOME, 8 * usual):
            largest = sheet.table[heading][0] if len(values) == 1 else values[sizes.argmax()]
            text = f'{sheet.table.name}: {sizes.max():,} people have the "{heading}" "{largest}", too many for a home.'
            question = Question.of(
                f"nobody {heading}", text, none="That means that they have none.", group="They are all in contact."
            )
            if largest not in sheet[heading].nobody and draft.ask(question) == "none":
                sheet.set(heading, nobody=(*sheet[heading].nobody, largest))
                return True
    return False


def _is_a_placeholder(cells: Texts, code: str, counts: dict[str, int]) -> bool:
    """Unless it is just the first or the next of the numbers, and its members stand together like the others'."""
    size = counts.pop(code)
    largest, counts[code] = max(counts.values(), default=size), size
    if size < 2:
        return False
    if int(code) == 0:
        return not (
            len(set(cells[:size])) == 1 and whole(cells[0]) == code and size <= largest and code[:-1] + "1" in counts
        )
    return size > 2 * largest or not any(str(int(code) - step) in counts for step in range(1, 20))
