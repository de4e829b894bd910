"""How the contacts came to be known: whatever the results (a survey), or only from positives (tracing)."""

from __future__ import annotations

from dataclasses import replace

from afeg.survey.enrolment import always_hold_a_positive
from afeg.survey.leaks import find_leaks
from afeg.survey.recorded import AnySurvey, Recorded
from afeg.survey.signs import Verdict, judge, turned_to_named
from learning.diagnostics import wrong_model
from runtime.errors import AfegError
from runtime.wording import counted, percent

DESIGNS = ("auto", "survey", "traced")
MEANINGS = {
    "survey": "Read as a survey: people's contacts are known whatever their results.",
    "traced": "Read as contact tracing: only people who tested positive were asked for their contacts.",
}
TOO_FEW = (
    "There are too few contacts or results to tell whether only positives were asked for contacts, so this was "
    'read as a survey. If they were, pass `design="traced"`.'
)
NO_DIRECTION = (
    "The contacts do not say who named whom. The positive end was taken as the namer, and of two positives, the one "
    "nearer to the earliest case in PEOPLE. Put the namer in the first column to settle it."
)
SWAPPED = "The second column of the contacts holds the namers, so they were read the other way round."
NOT_TRACED = (
    "This was read as contact tracing, but many namers tested negative. If people were asked for contacts whatever "
    'their result, pass `design="survey"`.'
)
ENROLLED = (
    "Nearly every group of contacts holds a positive, far more often than chance explains, so the groups were probably "
    "enrolled through a case. Read as a survey, those cases count as finds: chances come out too high, and a positive "
    'contact can seem to protect. Mark them with `index_case="COLUMN=VALUE"`, or pass `design="survey"` if not.'
)


def with_design(survey: AnySurvey, design: str = "auto") -> AnySurvey:
    """The survey with its design found or set, its listings turned from namer to named, and notes on both."""
    if design not in DESIGNS:
        raise AfegError(f"There is no design {design!r}. Choose auto, survey or traced.")
    if survey.n_labels > 2:
        if design == "traced":
            raise AfegError(f"Tracing has two results, and these data have {survey.n_labels}. Read them as a survey.")
        return replace(survey, design="survey")
    notes = [note for note in survey.notes if note not in (TOO_FEW, wrong_model(), NOT_TRACED, ENROLLED)]
    doubts = tuple(doubt for doubt in survey.doubts if doubt != ENROLLED)
    if survey.index_cases is not None and design != "survey":
        return replace(survey, design="traced", notes=tuple(notes), doubts=doubts)
    if survey.index_cases is not None or survey.doubts:
        survey = replace(survey, index_cases=None, doubts=doubts)
    verdict = judge(survey.namings, survey.results)
    chosen = design if design != "auto" else "traced" if verdict is Verdict.TRACED else "survey"
    if chosen == "survey":
        if design == "auto" and always_hold_a_positive(survey.contacts, survey.results):
            return replace(survey, design=chosen, notes=(*notes, ENROLLED), doubts=(*doubts, ENROLLED))
        notes += [TOO_FEW] * (verdict is Verdict.TOO_FEW and design == "auto")
        notes += [wrong_model()] * (verdict is Verdict.TRACED)
        return replace(survey, design=chosen, notes=tuple(notes))
    turned = turned_to_named(survey.namings, survey.results)
    notes += {"as given": [], "swapped": [SWAPPED], "inferred": [NO_DIRECTION]}[turned.direction]
    notes += [NOT_TRACED] * (verdict is Verdict.SURVEY and turned.negative_namers)
    listings = replace(survey._listings, pairs=turned.pairs)
    return replace(survey, design=chosen, listings=listings, notes=tuple(dict.fromkeys(notes)))


def looks_traced(survey: Recorded) -> bool:
    """Whether the contacts were traced, by the survey's own word or by the pattern of its results."""
    return survey.design == "traced" or (
        survey.n_labels == 2 and judge(survey.namings, survey.results) is Verdict.TRACED
    )


def leak_notes(survey: Recorded) -> list[str]:
    """A sentence for each kind of contact that seems to have been traced, within what is otherwise a survey."""
    return [
        f'The {counted(int(leak.contacts.sum()), "contact")} whose "{leak.column}" is "{leak.level}" touch a positive '
        f"{percent(leak.share)} of the time, against {percent(leak.share_of_others)} for the rest. They were probably "
        "recorded because of a result. Having one then gives results away, which flatters chances and evaluations."
        for leak in find_leaks(survey)
    ]
