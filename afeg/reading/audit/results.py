"""No column that is not read as a result looks like one that would change anybody's."""

import numpy as np

from afeg.reading.applying.people import Mention
from afeg.reading.applying.results import Results
from afeg.reading.applying.survey import Found
from afeg.reading.cells.results import UNTICKED, Meanings, is_a_tick, statuses_of, word_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.mapping import Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS, TARGET
from afeg.reading.names import any_of, has_word, words_of
from afeg.reading.proposers.result_names import (
    AGAIN_WORDS,
    CONFIRMING_WORDS,
    PRIOR_WORDS,
    is_a_further_test,
    is_about_a_test,
    names_a_test,
)
from afeg.reading.table import mapped
from afeg.reading.unclear import Question, question_name
from afeg.reading.vocabulary import infection_of
from afeg.survey.survey import NEGATIVE, POSITIVE
from runtime.wording import counted, listed

NOT_OF_THE_INFECTION = any_of("rh rhesus blood pregnancy preg hcg drug drugs urine classification")
FOUND_WORDS = any_of("positive pos diagnosis diagnosed confirmed became converted seroconverted secondary")
WHEN_WORDS = any_of("date of first a to as on later since case tested test")


def mend_results(draft: DraftMapping, found: Found, results: Results) -> bool:
    if draft.options.no_results or len(draft.settings.labels) > 2:
        return False
    infections = {infection_of(name) for sheet in draft.sheets for name in sheet.plan.using(RESULTS)}
    for mention in found.people.mentions:
        sheet, ends = draft.sheets[mention.part.place], {mention.end, "" if mention.end == TARGET else mention.end}
        for name in (name for name, own in mention.part.plan.columns.items() if own.of in ends):
            if sheet[mention.part.headings(name)[0]].use not in (Use.OPEN, Use.UNUSED, *COVARIATES):
                continue
            told = question_name(f"column {name}") in draft.answers
            suspect = _could_be_of(name, infections) and _looks_like_results(draft, sheet, mention, name, results)
            if (told or suspect) and _mend(draft, sheet, mention, name, results, told):
                return True
            if sheet[mention.part.headings(name)[0]].use is Use.OPEN and _mend_marks(draft, mention, name, results):
                return True
    return False


def _could_be_of(name: str, infections: set[str | None]) -> bool:
    again = has_word(name, AGAIN_WORDS | CONFIRMING_WORDS) and infections == {None}
    alike = infection_of(name) in {None, *infections} or again or not infections
    return alike and not has_word(name, NOT_OF_THE_INFECTION | PRIOR_WORDS)


def _looks_like_results(draft: DraftMapping, sheet: DraftTable, mention: Mention, name: str, results: Results) -> bool:
    """A 1 or a yes may only say that a test was done, unless the results are spelt so too, or there are none."""
    meanings, values = Meanings.of(draft.settings), mention.part.table.values(name)
    if meanings.are_explicit(values):
        return meanings.are_readable(values)
    if not (names_a_test(name) or is_a_further_test(name)) or not meanings.are_readable(values):
        return False
    if own := sheet.plan.using(RESULTS, mention.end):
        return not meanings.are_explicit(sheet.table.values(own[0]))
    return bool(2 * (results.status[mention.person[mention.person >= 0]] >= 0).sum() < (mention.person >= 0).sum())


def _mend(draft: DraftMapping, sheet: DraftTable, mention: Mention, name: str, results: Results, told: bool) -> bool:
    table, own, known = mention.part.table, sheet.plan.using(RESULTS, mention.end), mention.person >= 0
    theirs, status = statuses_of(table[name], draft.settings)[known], results.status[mention.person[known]]
    passed_over = int(((theirs == POSITIVE) & (status != POSITIVE)).sum())
    denied = int(((theirs == NEGATIVE) & (status == POSITIVE)).sum()) if own else 0
    followed = (theirs >= 0).sum() > 1 and len(np.unique(status[theirs >= 0])) == 1 and len(np.unique(status)) > 1
    if not told and not ((passed_over or denied) and (is_about_a_test(name) or (followed and own))):
        return False
    text = f'{table.name}: "{name}" also holds results. By it, ' + " and ".join(
        f"{counted(count, 'person', 'people')} would be {word}"
        for count, word in ((passed_over, "positive"), (denied, "negative"))
        if count
    )
    text += f", against {listed(own)}." if own else ", and they are not read so."
    labels = {"test": "It is a further test, and any positive counts."}
    if own:
        labels |= {
            "confirmation": f"It overrules {listed(own)} where it has a result.",
            "instead": "It alone is the result.",
        }
    if own and followed and denied:
        labels = {"confirmation": labels["confirmation"]} | labels
    question = Question.of(f"column {name}", text, **labels, other="It is about something else.")
    if draft.options.status and question.name not in draft.answers:
        draft.answers[question.name] = "other"
        draft.note(f"{text} It was not read as a result, since `status=` does not name it.")
    answer = draft.ask(question)
    if answer in (None, "other"):
        return False
    sheet.set(own if answer == "instead" else [], Use.UNUSED, "it is not the result, as answered")
    use = Use.CONFIRMATION if answer == "confirmation" else Use.RESULT
    sheet.set([*mention.part.headings(name)], use, "as answered", of=mention.end)
    sheet.set([name for name in own if sheet[name].use is Use.REPORTED], Use.RESULT)
    return True


def _mend_marks(draft: DraftMapping, mention: Mention, name: str, results: Results) -> bool:
    """A yes or a date that says who became a case, where their test was negative or is missing."""
    words, table = set(words_of(name)), mention.part.table
    if not words & FOUND_WORDS or not words <= FOUND_WORDS | WHEN_WORDS or draft.options.status:
        return False
    if not all(is_a_tick(text) or word_of(text) in UNTICKED for text in table.values(name)):
        return False
    others = (mention.person >= 0) & (results.status[mention.person] != POSITIVE)
    count = int(mapped(table[name][others], is_a_tick, np.bool_).sum())
    if not 0 < count <= others.sum() / 2 or not (results.status >= 0).any():  # on most rows, it dates any result
        return False
    text = f'{table.name}: "{name}" marks {counted(count, "person", "people")} whose result is not positive.'
    question = Question.of(
        f"marks {name}", text, positive="They were found positive.", other="It means something else."
    )
    if draft.ask(question) != "positive":
        return False
    sheet = draft.sheets[mention.part.place]
    sheet.set(mention.part.headings(name), Use.RESULT, "as answered", of=mention.end, means="positive")
    return True
