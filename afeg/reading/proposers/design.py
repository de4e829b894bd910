"""How the contacts came to be known, and which column marks the case through whom each group was enrolled."""

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.applying.parts import having
from afeg.reading.applying.survey import Found, with_index_cases
from afeg.reading.cells.results import TICKED
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import has_word, is_personal
from afeg.reading.mapping import Use
from afeg.reading.options import NONE
from afeg.reading.profile import profile
from afeg.reading.unclear import Choice, unclear
from afeg.reading.vocabulary import folded
from afeg.survey.design import design_too_early, enrolled_through_cases, with_design
from afeg.survey.enrolment import always_hold_a_positive, groups_of, marks_index_cases
from afeg.survey.survey import NEGATIVE, POSITIVE, Survey
from runtime.errors import AfegError
from runtime.wording import listed

FEWEST_GROUPS, MOST_LEVELS = 3, 12
REASONS = {
    "survey": "contacts are recorded whatever the results",
    "traced": "nearly every contact has a positive at one end",
}


def designed(draft: DraftMapping, found: Found, survey: Survey) -> Survey:
    """A design that the results cannot show yet stays open in the mapping, for when there are more of them."""
    stated, option = draft.settings.design or "auto", (draft.options.index_case or "").lower()
    marked = found.own.using(draft.mapping, Use.INDEX_CASE)
    if marked and option and (draft.options.design or draft.options.model_design) == "survey":
        raise AfegError("`index_case=` reads the data as tracing, and the design is a survey. Leave out one of them.")
    if marked and option:
        stated = "traced"
    if marked:
        _settle_marks(draft, found, survey, marked[0])
    bare, survey = survey, with_design(with_index_cases(survey, found, draft.mapping), stated)
    unmarked = not marked and stated != "survey" and option != NONE and survey.n_labels == 2
    if unmarked and _propose_index_cases(draft, found, survey):
        survey = with_design(with_index_cases(bare, found, draft.mapping), stated)
    in_doubt = design_too_early.among(survey.notes) + enrolled_through_cases.among(survey.notes)
    unsettled = in_doubt or not {NEGATIVE, POSITIVE} <= set(np.unique(survey.results))
    if survey.index_cases is not None:
        draft.state("groups were enrolled through their index cases", design="traced")
    elif stated == "auto" and (survey.design == "traced" or not unsettled):
        draft.state(REASONS[survey.design], design=survey.design)
    return survey


def _propose_index_cases(draft: DraftMapping, found: Found, survey: Survey) -> bool:
    namers = survey.results[found.pairs[:, 0]]
    if not found.own.using(draft.mapping, Use.GROUP) and (len(namers) == 0 or (namers == POSITIVE).mean() > 0.95):
        return False  # already a list for each case
    open_names = [name for name in found.own.using(draft.mapping, Use.OPEN) if not is_personal(name)]
    open_names = [name for name in open_names if name not in map(found.own.find, draft.options.ignore)]
    levels = {
        name: values for name in open_names if 1 < len(values := profile(found.own.table, name).levels) <= MOST_LEVELS
    }
    if not levels:
        return False
    traced = survey.design == "traced"
    evident = (
        always_hold_a_positive(survey.contacts, survey.results)
        if traced
        else bool(enrolled_through_cases.among(survey.notes))
    )
    options = [(name, str(value)) for name, values in levels.items() for value in values if value]
    named = [
        (name, value)
        for name, value in options
        if has_word(value, lexicon.INDEX_WORDS) or (has_word(name, lexicon.INDEX_WORDS) and folded(value) in TICKED)
    ]
    if not (evident or named):
        return False
    groups = groups_of(survey.contacts, len(survey))
    if not evident and (np.bincount(groups) > 1).sum() < FEWEST_GROUPS:
        return False
    for name, value in [*named, *sorted(options, key=lambda own: not has_word(own[1], lexicon.HEAD_WORDS)) * evident]:
        marked = having(found.cells(name), (value,))
        is_the_result = (name, value) not in named and (marked == (survey.results == POSITIVE)).all()
        if marks_index_cases(marked, groups, survey.results) and not is_the_result:
            _mark(draft, found, name, value, "it marks one positive in each group")
            draft.note(notices.index_cases_found(int(marked.sum()), name, value))
            return True
    return False


def _mark(draft: DraftMapping, found: Found, name: str, value: str, why: str | None) -> None:
    for place, heading in found.own.origins[name]:
        draft.sheets[place].set(heading, Use.INDEX_CASE, why, marks=() if folded(value) in TICKED else (value,))


def _settle_marks(draft: DraftMapping, found: Found, survey: Survey, name: str) -> None:
    """``index_case`` may leave out the value, where it is yes or says "index"."""
    marked = with_index_cases(survey, found, draft.mapping).index_cases
    assert marked is not None
    values = [str(value) for value in profile(found.own.table, name).levels if value]
    stated = any(column.marks for column in found.own.plans(draft.mapping, name))
    worded = [
        value
        for value in values
        if has_word(value, lexicon.INDEX_WORDS | lexicon.HEAD_WORDS) and not has_word(value, {"non", "not"})
    ]
    if not marked.any() and not stated and len(worded) == 1:
        _mark(draft, found, name, worded[0], None)
        return
    if not marked.any() or (not stated and len(values) > 3):
        choices = [Choice(value, f'those with "{value}"', {"index_case": f"{name}={value}"}) for value in values]
        text = f'Which value of "{name}" marks an index case? It holds {listed(values)}.'
        raise unclear("index case", text, *choices)
    if others := int((survey.results[marked] != POSITIVE).sum()):
        draft.note(notices.index_cases_not_positive(others, name))
