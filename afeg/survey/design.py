"""How the contacts came to be known: whatever the results (a survey), or only from positives (tracing)."""

from __future__ import annotations

from dataclasses import replace

from afeg.survey.enrolment import always_hold_a_positive
from afeg.survey.leaks import find_leaks
from afeg.survey.recorded import AnySurvey, Recorded
from afeg.survey.signs import Verdict, judge, turned_to_named
from learning.diagnostics import wrong_model
from runtime.errors import AfegError
from runtime.notes import Sentences, as_note, note
from runtime.wording import counted, percent

DESIGNS = ("auto", "survey", "traced")
MEANINGS = {
    "survey": "Read as a survey: people's contacts are known whatever their results.",
    "traced": "Read as contact tracing: only people who tested positive were asked for their contacts.",
}


@note("design-too-early", "warning")
def design_too_early() -> Sentences:
    """There is too little to tell tracing from a survey, so the files were read as a survey."""
    return (
        "There are too few contacts or results to tell whether only positives were asked for contacts, so this was "
        "read as a survey.",
        'If they were, pass `design="traced"`.',
    )


@note("namers-inferred")
def namers_inferred() -> str:
    """The contacts have no direction, so who named whom was inferred from the results."""
    return (
        "The contacts do not say who named whom. The positive end was taken as the namer, and of two positives, the "
        "one nearer to the earliest case in PEOPLE. Put the namer in the first column to settle it."
    )


@note("namers-swapped")
def namers_swapped() -> str:
    """The namers are in the second column of the contacts."""
    return "The second column of the contacts holds the namers, so they were read the other way round."


@note("negative-namers", "warning")
def negative_namers() -> Sentences:
    """The files were read as tracing, though many who named contacts tested negative."""
    return (
        "This was read as contact tracing, but many namers tested negative.",
        'If people were asked for contacts whatever their result, pass `design="survey"`.',
    )


@note("enrolled-through-cases", "warning")
def enrolled_through_cases() -> Sentences:
    """Nearly every group holds a positive, so the groups were probably enrolled through index cases."""
    return (
        "Nearly every group of contacts holds a positive, far more often than chance explains, so the groups were "
        "probably enrolled through a case. Read as a survey, those cases count as finds: chances come out too high, "
        "and a positive contact can seem to protect.",
        'Mark them with `index_case="COLUMN=VALUE"`, or pass `design="survey"` if not.',
    )


@note("contacts-leak-results", "warning")
def contacts_leak_results(column: str, level: str, contacts: int, share: float, share_of_others: float) -> str:
    """One kind of contact seems to have been recorded because of a result, which is target leakage."""
    return (
        f'The {counted(contacts, "contact")} whose "{column}" is "{level}" touch a positive {percent(share)} of the '
        f"time, against {percent(share_of_others)} for the rest. They were probably recorded because of a result. "
        "Having one then gives results away, which flatters chances and evaluations."
    )


def with_design(survey: AnySurvey, design: str = "auto") -> AnySurvey:
    """The survey with its design found or set, its listings turned from namer to named, and notes on both."""
    if design not in DESIGNS:
        raise AfegError(f"There is no design {design!r}. Choose auto, survey or traced.")
    if survey.n_labels > 2:
        if design == "traced":
            raise AfegError(f"Tracing has two results, and these data have {survey.n_labels}. Read them as a survey.")
        return replace(survey, design="survey")
    verdicts = {kind.code for kind in (design_too_early, wrong_model, negative_namers, enrolled_through_cases)}
    notes = [own for own in survey.notes if as_note(own).code not in verdicts]
    doubts = tuple(own for own in survey.doubts if as_note(own).code != enrolled_through_cases.code)
    if survey.index_cases is not None and design != "survey":
        return replace(survey, design="traced", notes=tuple(notes), doubts=doubts)
    if survey.index_cases is not None or survey.doubts:
        survey = replace(survey, index_cases=None, doubts=doubts)
    verdict = judge(survey.namings, survey.results)
    chosen = design if design != "auto" else "traced" if verdict is Verdict.TRACED else "survey"
    if chosen == "survey":
        if design == "auto" and always_hold_a_positive(survey.contacts, survey.results):
            doubt = enrolled_through_cases()
            return replace(survey, design=chosen, notes=(*notes, doubt), doubts=(*doubts, doubt))
        notes += [design_too_early()] * (verdict is Verdict.TOO_FEW and design == "auto")
        notes += [wrong_model()] * (verdict is Verdict.TRACED)
        return replace(survey, design=chosen, notes=tuple(notes))
    turned = turned_to_named(survey.namings, survey.results)
    notes += {"as given": [], "swapped": [namers_swapped()], "inferred": [namers_inferred()]}[turned.direction]
    notes += [negative_namers()] * (verdict is Verdict.SURVEY and turned.negative_namers)
    listings = replace(survey._listings, pairs=turned.pairs)
    return replace(survey, design=chosen, listings=listings, notes=tuple(dict.fromkeys(notes)))


def looks_traced(survey: Recorded) -> bool:
    """Whether the contacts were traced, by the survey's own word or by the pattern of its results."""
    return survey.design == "traced" or (
        survey.n_labels == 2 and judge(survey.namings, survey.results) is Verdict.TRACED
    )


def leak_notes(survey: Recorded) -> list[str]:
    """A note for each kind of contact that seems to have been traced, within what is otherwise a survey."""
    return [
        contacts_leak_results(leak.column, leak.level, int(leak.contacts.sum()), leak.share, leak.share_of_others)
        for leak in find_leaks(survey)
    ]
