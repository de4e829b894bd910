"""What the reader of a worklist should know beside it."""

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.survey.design import leak_notes
from afeg.survey.survey import UNTESTED, Survey
from learning.diagnostics import wrong_model
from learning.models.base import NetworkModel
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints
from runtime.wording import counted, listed

MANY_CONTACTS = 50
UNSETTLED = "The approximation did not converge, so some probabilities may be far off. Try a lower `target_error=`."


def doubts_about(survey: Survey, model: NetworkModel, unfamiliar: list[str], converged: bool) -> tuple[str, ...]:
    """Reasons not to take the chances at their word, the gravest first."""
    doubts = [wrong_model()] if not model.is_traced and survey.looks_traced else []
    doubts += survey.doubts
    doubts += model.summary.warnings if model.summary else ()
    doubts += [*leak_notes(survey), *unfamiliar, *([] if converged else [UNSETTLED])]
    return tuple(dict.fromkeys(doubts))


def crowd_notes(survey: Survey, model: NetworkModel, people: Ints) -> list[str]:
    """For a model in which no hub is damped."""
    if model.is_traced or (model.summary and model.summary.damping):
        return []
    crowded = int((np.bincount(survey.contacts.ravel(), minlength=len(survey))[people] > MANY_CONTACTS).sum())
    note = (
        "The model adds up the effect of every contact, so chances may be too extreme for the "
        f"{counted(crowded, 'listed person', 'listed people')} with more than {MANY_CONTACTS} contacts."
    )
    return [note] if crowded else []


def notes_on(
    survey: Survey, problem: Problem, constraints: Constraints, approximate: Bools, errors: Floats, unmodelled: Ints
) -> list[str]:
    """``errors`` are those of the listed chances."""
    notes = []
    if approximate.any():
        size = "This backend cannot tell how far off they are."
        if not np.isnan(errors).any():
            size = f"The largest standard error in this list is {100 * errors.max(initial=0):.1f} percentage points."
        notes.append(
            f"Probabilities are approximate for {counted(int(approximate.sum()), 'person', 'people')}, "
            f"whose part of the network was not solved exactly. {size}"
        )
    if awaited := int(survey.awaited.sum()):
        notes.append(f"{counted(awaited, 'person', 'people')} awaiting a result will not be listed again.")
    if len(unmodelled):
        notes.append(
            f"Nobody named {counted(len(unmodelled), 'person', 'people')} with no result "
            f"({listed(survey.ids[unmodelled], 3)}). Tracing says nothing of their risk, so they are not listed."
        )
    testable = (survey.results == UNTESTED) & ~problem.barred[: len(survey)]
    if cut_off := int(testable.sum()) - len(problem.reachable):
        through = "declined or awaits a result" if awaited else "declined"
        through += " or is to be called back" * bool(survey.timeline and survey.timeline.call_backs)
        notes.append(f"{counted(cut_off, 'person', 'people')} can be reached only through someone who {through}.")
    if constraints.weight and (blanks := int(survey.column(constraints.weight).isna().sum())):
        notes.append(
            f'"{constraints.weight}" is blank for {counted(blanks, "person", "people")}, taken as a weight of 1.'
        )
    return notes
