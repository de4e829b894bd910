"""What a fit has to admit, in words."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated

import numpy as np

from learning.likelihoods.base import Objective
from learning.priors import Penalty
from learning.spec import FitOptions, Name
from learning.summary import Checks, FitSummary
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import TooLargeError
from runtime.wording import counted, listed, percent

if TYPE_CHECKING:
    from learning.estimate import FitResult

FEWEST_OF_A_RESULT, FEWEST_IN_LISTS = 5, 10
MOST_NAMED = 8
NEARLY_ALL = 0.8  # with fewer tested, a campaign that follows up good lists rightly finds more than the model's average
FAR_OFF, STANDARD_ERRORS = 1.3, 3.0


def of_maximum(found: FitResult, names: list[Name]) -> list[str]:
    def named(chosen: Bools) -> str:
        shown = [term if part in ("people", "params", "hidden") else f"{part}: {term}" for part, term in names]
        return listed(np.array(shown)[chosen], MOST_NAMED)

    doubts = []
    if not found.converged:
        doubts.append(
            f"The fit did not converge: after {counted(found.iterations, 'step')}, {named(found.unsettled)} had not "
            "settled. Allow more steps, or use a stronger penalty or fewer terms."
        )
    if found.undetermined.any():
        doubts.append(
            "The data cannot tell these parameters apart, or give them no finite estimate: "
            f"{named(found.undetermined)}. Their values are arbitrary. Constant columns cause that. Duplicate or "
            "collinear terms do too, as do perfect separation and more parameters than results. Leave some out, or "
            "use a penalty or a prior."
        )
    return doubts


def backend_unused(error: TooLargeError, request: FitOptions) -> str:
    """Raises the error, if the request allows no other backend."""
    if request.insists:
        raise error
    return f'The backend that was named cannot fit this model, so the fit used "auto". {error}'


def of_counts(labels: Ints, spellings: tuple[str, ...]) -> list[str]:
    counts = np.bincount(labels[labels >= 0], minlength=len(spellings))
    rarest = len(counts) - 1 - int(counts[::-1].argmin())
    if counts[rarest] >= FEWEST_OF_A_RESULT:
        return []
    few = counted(int(counts[rarest]), f"{spellings[rarest]} result")
    return [f"There is too little to check the fit on: only {few}. Take the chances as rough guesses."]


def of_graph(edges: Ints, labels: Ints, objective: Objective, request: FitOptions, backend_named: bool) -> list[str]:
    doubts = []
    if objective.name == "pseudo-likelihood" and request.confusion is not None:
        doubts.append(
            "The pseudo-likelihood takes results at face value, so this fit ignores the test's sensitivity "
            "and specificity. Use the likelihood to allow for them."
        )
    if not (labels[edges] >= 0).all(axis=1).any():
        doubts.append(
            "No two tested people are in contact, so the data say little about the effect of a positive contact. "
            "Test some contacts, or use `prevalence=` and `contact_odds=`."
        )
    if backend_named and not objective.exact:
        doubts.append(f"The {objective.name} is approximate, since the backend is. Try the default backend too.")
    return doubts


def of_checks(checks: Checks | None, request: FitOptions) -> list[str]:
    if checks is None:
        return []
    failures = []
    if not checks.prevalence_holds:
        direction = "high" if checks.prevalence_expected > checks.prevalence_seen else "low"
        failures.append(
            f"The chances may be too {direction}: given no results, the model expects "
            f"{percent(checks.prevalence_expected)} of those tested to be positive, and "
            f"{percent(checks.prevalence_seen)} were."
        )
    if not checks.calibration_holds:
        failures.append(
            f"The highest chances are too high: with known results hidden, the model expected {checks.said:,.0f} "
            f"positives among the likeliest {checks.likeliest:,}, and there were {checks.found:,}."
        )
    if not checks.prediction_holds:
        failures.append(
            "Contacts' results mislead this model: it predicts known results, when they are hidden, worse than one "
            f"that ignores them (log loss {checks.log_loss:.3f} against {checks.log_loss_without_contacts:.3f})."
        )
    is_default = request.method == "auto" and request.penalty is None
    remedy = "Trust the order more than the chances." if is_default else "Fit with the default method and penalty."
    return [f"{failure} {remedy}" for failure in failures]


def of_lists(labels: Ints, lists: Ints, expected: Floats, share_tested: float, gain: float) -> list[str]:
    """``expected`` is each result's chance given none, and ``gain`` the fit's lead over one chance for everyone."""
    doubts = []
    negatives, positives = np.bincount(labels).tolist()
    if min(positives, negatives) < FEWEST_IN_LISTS:
        doubts.append(
            f"The model rests on only {counted(positives, 'positive')} and {counted(negatives, 'negative')} among "
            "named people, so its chances are rough. Fit again as results arrive."
        )
    ratio, by_list = expected.sum() / positives, np.bincount(lists, labels - expected)
    beyond_noise = abs(by_list.sum()) > STANDARD_ERRORS * by_list.std() * len(by_list) ** 0.5
    if share_tested >= NEARLY_ALL and max(ratio, 1 / ratio) > FAR_OFF and beyond_noise:
        doubts.append(
            f"Before any results, the model expects {percent(expected.mean())} of the tested to be positive, "
            f"and {percent(labels.mean())} were. Chances in lists with few results may be that far off."
        )
    if gain <= 0:
        doubts.append(
            "Allowing for the number of its terms, the model predicts the results no better than one chance for "
            "everyone. So far, the columns and the lists say little about who is positive, and the order is "
            "nearly random."
        )
    return doubts


if TYPE_CHECKING:
    from learning.estimate import FitResult


def contact_counts(contacts: Annotated[Ints, "m 2"]) -> tuple[float, int]:
    """The mean and the largest number of contacts, among people who have any.

    >>> contact_counts(np.array([[0, 1], [0, 2], [0, 5]]))
    (1.5, 3)
    """
    degrees = np.bincount(contacts.ravel())
    return contacts.size / max(int(np.count_nonzero(degrees)), 1), int(degrees.max(initial=0))


def summary_of(
    contacts: Ints, results: Ints, found: FitResult, objective: Objective, request: FitOptions, warnings: list[str]
) -> FitSummary:
    """``contacts`` and ``results`` are those of the people whom the model describes. It has no effects yet."""
    learnt = Penalty(*(found.prior.strengths.get(field.name, 1.0) for field in fields(Penalty)))
    mean_contacts, most_contacts = contact_counts(contacts)
    return FitSummary(
        method=objective.name,
        converged=found.converged,
        iterations=found.iterations,
        exact=objective.exact,
        penalty=request.penalty or learnt,
        tested=int((results >= 0).sum()),
        positive=int((results > 0).sum()),
        untested=int((results < 0).sum()),
        intervals=found.intervals,
        effects=(),
        warnings=tuple(warnings),
        mean_contacts=mean_contacts,
        most_contacts=most_contacts,
    )
