"""What the reader of a worklist should know beside it."""

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.survey.design import leak_notes
from afeg.survey.survey import UNTESTED, Survey
from learning.diagnostics import wrong_model
from learning.models.base import NetworkModel
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints
from runtime.notes import Sentences, note
from runtime.wording import counted, listed

MANY_CONTACTS = 50


@note("chances-unsettled", "warning")
def chances_unsettled() -> Sentences:
    """Approximate inference did not converge for this list."""
    return "The approximation did not converge, so some probabilities may be far off.", "Try a lower `target_error=`."


@note("many-contacts", "warning")
def many_contacts(people: int) -> str:
    """Some listed people have very many contacts, whose effects the model adds up without damping."""
    return (
        "The model adds up the effect of every contact, so chances may be too extreme for the "
        f"{counted(people, 'listed person', 'listed people')} with more than {MANY_CONTACTS} contacts."
    )


@note("chances-approximate")
def chances_approximate(people: int, largest_error: float | None) -> str:
    """Some people's chances come from approximate inference."""
    size = "This backend cannot tell how far off they are."
    if largest_error is not None:
        size = f"The largest standard error in this list is {100 * largest_error:.1f} percentage points."
    who = counted(people, "person", "people")
    return f"Probabilities are approximate for {who}, whose part of the network was not solved exactly. {size}"


@note("awaited-not-listed")
def awaited_not_listed(people: int) -> str:
    """People who await a result are not listed."""
    return f"{counted(people, 'person', 'people')} awaiting a result will not be listed again."


@note("unnamed-not-listed")
def unnamed_not_listed(ids: list[str]) -> str:
    """In tracing, untested people whom nobody named have no chance, and are not listed."""
    return (
        f"Nobody named {counted(len(ids), 'person', 'people')} with no result ({listed(ids, 3)}). "
        "Tracing says nothing of their risk, so they are not listed."
    )


@note("people-cut-off")
def people_cut_off(people: int, waits: bool, call_backs: bool) -> str:
    """Some people can be reached only through someone who cannot be tested now."""
    through = "declined" + " or awaits a result" * waits + " or is to be called back" * call_backs
    return f"{counted(people, 'person', 'people')} can be reached only through someone who {through}."


@note("weights-blank")
def weights_blank(column: str, people: int) -> str:
    """The column of weights is blank for some people, who get a weight of 1."""
    return f'"{column}" is blank for {counted(people, "person", "people")}, taken as a weight of 1.'


def doubts_about(survey: Survey, model: NetworkModel, unfamiliar: list[str], converged: bool) -> tuple[str, ...]:
    """Reasons not to take the chances at their word, the gravest first."""
    doubts: list[str] = [wrong_model()] if not model.is_traced and survey.looks_traced else []
    doubts += survey.doubts
    doubts += model.summary.warnings if model.summary else ()
    doubts += [*leak_notes(survey), *unfamiliar, *([] if converged else [chances_unsettled()])]
    return tuple(dict.fromkeys(doubts))


def crowd_notes(survey: Survey, model: NetworkModel, people: Ints) -> list[str]:
    """For a model in which no hub is damped."""
    if model.is_traced or (model.summary and model.summary.damping):
        return []
    crowded = int((np.bincount(survey.contacts.ravel(), minlength=len(survey))[people] > MANY_CONTACTS).sum())
    return [many_contacts(crowded)] if crowded else []


def notes_on(
    survey: Survey, problem: Problem, constraints: Constraints, approximate: Bools, errors: Floats, unmodelled: Ints
) -> list[str]:
    """``errors`` are those of the listed chances."""
    notes: list[str] = []
    if approximate.any():
        largest = None if np.isnan(errors).any() else float(errors.max(initial=0))
        notes.append(chances_approximate(int(approximate.sum()), largest))
    if awaited := int(survey.awaited.sum()):
        notes.append(awaited_not_listed(awaited))
    if len(unmodelled):
        notes.append(unnamed_not_listed(survey.ids[unmodelled].tolist()))
    testable = (survey.results == UNTESTED) & ~problem.barred[: len(survey)]
    if cut_off := int(testable.sum()) - len(problem.reachable):
        notes.append(people_cut_off(cut_off, bool(awaited), bool(survey.timeline and survey.timeline.call_backs)))
    if constraints.weight and (blanks := int(survey.column(constraints.weight).isna().sum())):
        notes.append(weights_blank(constraints.weight, blanks))
    return notes
