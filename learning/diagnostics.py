"""What a fit says of itself: its summary, and the warnings that it has to give."""

from __future__ import annotations

from dataclasses import fields
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from learning.covariance import involved
from learning.options import FitOptions
from learning.priors import Penalty
from learning.spec import Name
from learning.summary import Checks, FitSummary
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import TooLargeError
from runtime.notes import Sentences, note
from runtime.wording import counted, listed, percent

if TYPE_CHECKING:
    from learning.estimate import FitResult

FEWEST_OF_A_RESULT, FEWEST_IN_LISTS, FEWEST_LISTS = 5, 10, 15
MOST_NAMED = 8
NEARLY_ALL = 0.8  # with fewer tested, a campaign that follows up good lists rightly finds more than the model's average
FAR_OFF, STANDARD_ERRORS = 1.3, 3.0


def contact_counts(contacts: Annotated[Ints, "m 2"]) -> tuple[float, int]:
    """The mean and the largest number of contacts, among people who have any.

    >>> contact_counts(np.array([[0, 1], [0, 2], [0, 5]]))
    (1.5, 3)
    """
    degrees = np.bincount(contacts.ravel())
    return contacts.size / max(int(np.count_nonzero(degrees)), 1), int(degrees.max(initial=0))


def summary_of(
    contacts: Ints, results: Ints, found: FitResult, names: list[Name], options: FitOptions, warnings: list[str]
) -> FitSummary:
    """``contacts`` and ``results`` are those of the people whom the model describes. It has no effects yet."""
    learnt = Penalty(*(found.prior.strengths.get(field.name, 1.0) for field in fields(Penalty)))
    mean_contacts, most_contacts = contact_counts(contacts)
    return FitSummary(
        method=found.posterior.name,
        converged=found.converged,
        iterations=found.iterations,
        exact=found.posterior.exact,
        penalty=options.penalty or learnt,
        tested=int((results >= 0).sum()),
        positive=int((results > 0).sum()),
        untested=int((results < 0).sum()),
        intervals=found.intervals,
        effects=(),
        warnings=tuple(warnings),
        mean_contacts=mean_contacts,
        most_contacts=most_contacts,
        log_likelihood=found.value if found.posterior.name == "likelihood" else None,
        effective_parameters=found.freedom,
        unidentified=() if options.has_saved_prior else tuple(_named(names, _flat_terms(found)[0])),
        other_prior=options.has_saved_prior,
    )


def _flat_terms(found: FitResult) -> list[Bools]:
    return [involved(found.posterior.inverse, directions) for directions in found.flat_directions]


def _named(names: list[Name], chosen: Bools) -> list[str]:
    shown = [term if part in ("people", "params", "hidden") else f"{part}: {term}" for part, term in names]
    return list(compress(shown, chosen))


def of_maximum(found: FitResult, names: list[Name], results: Ints, options: FitOptions) -> list[str]:
    """Whether the fit settled, and what the likelihood cannot tell, whatever the prior adds.

    The default model has many terms that its prior is meant to settle, so there they are only listed in the summary.
    """
    doubts: list[str] = []
    if not found.converged:
        doubts.append(not_converged(_named(names, found.unsettled), found.iterations, found.reason.value))
    ruled_out = _of_accuracy(results[results >= 0], options) if found.posterior.name != "pseudo-likelihood" else []
    has_prior = bool(found.prior.precisions.any() or found.prior.log_density or options.has_saved_prior)
    if options.has_saved_prior or (has_prior and not options.terms_were_chosen):
        return ruled_out + doubts
    always, at_infinity = _flat_terms(found)
    if always.any():
        doubts.append(not_identified(_named(names, always), has_prior))
    if at_infinity.any() and not ruled_out:  # which is then the cause
        doubts.append(separated(_named(names, at_infinity)))
    return ruled_out + doubts


def _of_accuracy(results: Ints, options: FitOptions) -> list[str]:
    """Whatever the prevalence, the chance of a positive result lies between 1 - specificity and the sensitivity."""
    if options.confusion is None or not len(results):
        return []
    from scipy.special import bdtr

    count, positive = len(results), int(results.sum())
    limits = {"specificity": (positive, options.specificity), "sensitivity": (count - positive, options.sensitivity)}
    level = 1.0 if options.is_unpenalised else 0.05  # with no prior, any share beyond the limit has no estimate
    return [
        accuracy_ruled_out(name, value, positive / count)
        for name, (seen, value) in limits.items()
        if seen <= count * (1 - value) and value < 1 and bdtr(seen, count, 1 - value) < level
    ]


def backend_unused(error: TooLargeError, options: FitOptions) -> str:
    """Raises the error, if the options allow no other backend."""
    if options.insists:
        raise error
    return backend_replaced(str(error))


def of_graph(survey: Any, found: FitResult, options: FitOptions, backend_named: bool) -> list[str]:
    doubts, labels, name = list[str](), survey.results, found.posterior.name
    counts = np.bincount(labels[labels >= 0], minlength=len(survey.labels))
    rarest = len(counts) - 1 - int(counts[::-1].argmin())
    if counts[rarest] < FEWEST_OF_A_RESULT and not options.has_saved_prior:
        doubts.append(few_results(int(counts[rarest]), survey.labels[rarest]))
    if name == "pseudo-likelihood" and options.confusion is not None:
        doubts.append(accuracy_ignored())
    if not (labels[survey.contacts] >= 0).all(axis=1).any() and not options.has_saved_prior:
        doubts.append(no_tested_pairs())
    if backend_named and not found.posterior.exact:
        doubts.append(approximate_likelihood(name))
    return doubts


def of_checks(checks: Checks | None, options: FitOptions) -> list[str]:
    if checks is None:
        return []
    doubts, is_default = list[str](), options.method == "auto" and options.penalty is None
    if not checks.prevalence_holds:
        doubts.append(prevalence_off(checks.prevalence_expected, checks.prevalence_seen, is_default))
    if not checks.calibration_holds:
        doubts.append(top_overstated(checks.said, checks.likeliest, checks.found, is_default))
    if not checks.prediction_holds:
        doubts.append(contacts_mislead(checks.log_loss, checks.log_loss_without_contacts, is_default))
    return doubts


def of_lists(
    labels: Ints, lists: Ints, expected: Floats, share_tested: float, found: FitResult, options: FitOptions
) -> list[str]:
    """``expected`` is each result's chance given none."""
    if options.has_saved_prior:
        return []
    doubts = list[str]()
    negatives, positives = counts = np.bincount(labels).tolist()
    if min(counts) < FEWEST_IN_LISTS:
        doubts.append(few_named_results(positives, negatives))
    if options.profile and (informative := int((np.bincount(lists) > 1).sum())) < FEWEST_LISTS:
        doubts.append(few_lists(informative))
    ratio, by_list = expected.sum() / positives, np.bincount(lists, labels - expected)
    beyond_noise = abs(by_list.sum()) > STANDARD_ERRORS * by_list.std() * len(by_list) ** 0.5
    if share_tested >= NEARLY_ALL and max(ratio, 1 / ratio) > FAR_OFF and beyond_noise:
        doubts.append(list_prevalence_off(float(expected.mean()), float(labels.mean())))
    one_chance = counts @ np.log(np.divide(counts, len(labels)))
    if found.value - found.freedom <= one_chance - 1:  # by Akaike's criterion
        doubts.append(no_better_than_chance())
    return doubts


@note("wrong-model", "warning")
def wrong_model() -> Sentences:
    """Contacts that were traced from positives are being fitted or scored as a survey."""
    return (
        "These contacts were traced: nearly all of them have a positive at one end. A survey model takes having "
        "contacts for a sign of infection, so its chances, effects and evaluation are WRONG here.",
        'Use `design="traced"`, and neither `method="pseudo-likelihood"` nor a `model=` that was fitted as a survey.',
    )


@note("not-converged", "warning")
def not_converged(terms: list[str], steps: int, reason: str) -> Sentences:
    """The fit stopped short of the maximum: it ran out of steps, or no step gained anything."""
    start = f"The fit did not converge: after {counted(steps, 'step')}, {listed(terms, MOST_NAMED)} had not settled."
    if reason == "out of steps":
        return f"{start} Allow more steps, or use a stronger penalty or fewer terms."
    return (
        f"{start} No further step raised the likelihood, as happens when approximate inference is noisy or jumps "
        "between solutions. Use an exact backend if the network allows it, or a stronger penalty."
    )


@note("not-identified", "warning")
def not_identified(terms: list[str], has_prior: bool) -> Sentences:
    """The likelihood is flat along a combination of terms, since they are constant, duplicated or collinear."""
    outcome = "set by the prior alone" if has_prior else "arbitrary"
    if len(terms) == 1:
        return (
            f"The data say nothing about {listed(terms, MOST_NAMED)}, so its value is {outcome}. Constant columns "
            "cause that: check the spelling of any value that it names, or leave it out."
        )
    remedy = "Leave one of them out."
    if any(term.endswith("Intercept") for term in terms) and any("cr(" in term or "cc(" in term for term in terms):
        remedy = 'A full spline basis adds up to the intercept: give it constraints="center".'
    return (
        f"The data cannot tell these parameters apart: {listed(terms, MOST_NAMED)}. How they share their effect is "
        f"{outcome}. Constant columns cause that. Duplicate or collinear terms do too, as do more parameters than "
        f"results. {remedy}"
    )


@note("separated", "warning")
def separated(terms: list[str]) -> Sentences:
    """Some terms predict their results perfectly, so the likelihood has no finite maximum."""
    return (
        f"There is no finite estimate for {listed(terms, MOST_NAMED)}, because of perfect separation: some results "
        "are predicted exactly, as in a group that is all negative, or with more parameters than results. The "
        "values shown are arbitrary. Merge such a group with another, or use a penalty or a prior."
    )


@note("accuracy-ruled-out", "warning")
def accuracy_ruled_out(name: str, value: float, share: float) -> Sentences:
    """The share of positive results is one that a test of the stated accuracy would not give."""
    limit = f"at least {percent(1 - value)}" if name == "specificity" else f"at most {percent(value)}"
    return (
        f"The results rule out a {name} of {value:g}: such a test would show {limit} as positive, whoever was tested, "
        f"and {percent(share)} were. The estimates mean little until the {name} is corrected."
    )


@note("backend-replaced", "warning")
def backend_replaced(cause: str) -> Sentences:
    """The backend that was named could not hold the network, so the default one made the fit."""
    return f'The backend that was named cannot fit this model, so the fit used "auto". {cause}'


@note("few-results", "warning")
def few_results(count: int, label: str) -> Sentences:
    """A survey has fewer than five of one result."""
    few = counted(count, f"{label} result")
    return f"There is too little to check the fit on: only {few}. Take the chances as rough guesses."


@note("accuracy-ignored", "warning")
def accuracy_ignored() -> Sentences:
    """The pseudo-likelihood cannot allow for an imperfect test."""
    return (
        "The pseudo-likelihood takes results at face value, so this fit ignores the test's sensitivity "
        "and specificity. Use the likelihood to allow for them."
    )


@note("no-tested-pairs", "warning")
def no_tested_pairs() -> Sentences:
    """No contact joins two tested people."""
    return (
        "No two tested people are in contact, so the data say little about the effect of a positive contact.",
        "Test some contacts, or use `prevalence=` and `contact_odds=`.",
    )


@note("approximate-likelihood", "warning")
def approximate_likelihood(method: str) -> Sentences:
    """The backend that was named is approximate, and so is the fit."""
    return f"The {method} is approximate, since the backend is. Try the default backend too."


def _remedy(is_default: bool) -> str:
    return "Trust the order more than the chances." if is_default else "Fit with the default method and penalty."


@note("prevalence-off", "warning")
def prevalence_off(expected: float, seen: float, is_default: bool) -> Sentences:
    """Given no results, a survey model expects a share of positives far from the one that was seen."""
    return (
        f"The chances may be too {'high' if expected > seen else 'low'}: given no results, the model expects "
        f"{percent(expected)} of those tested to be positive, and {percent(seen)} were. {_remedy(is_default)}"
    )


@note("top-overstated", "warning")
def top_overstated(said: float, people: int, found: int, is_default: bool) -> Sentences:
    """With known results hidden, the likeliest people held fewer positives than the model said."""
    return (
        f"The highest chances are too high: with known results hidden, the model expected {said:,.0f} "
        f"positives among the likeliest {people:,}, and there were {found:,}. {_remedy(is_default)}"
    )


@note("contacts-mislead", "warning")
def contacts_mislead(log_loss: float, without_contacts: float, is_default: bool) -> Sentences:
    """The model predicts hidden results worse than one that ignores the contacts' results."""
    return (
        "Contacts' results mislead this model: it predicts known results, when they are hidden, worse than one "
        f"that ignores them (log loss {log_loss:.3f} against {without_contacts:.3f}). {_remedy(is_default)}"
    )


@note("few-named-results", "warning")
def few_named_results(positives: int, negatives: int) -> Sentences:
    """A traced model rests on fewer than ten of one result."""
    return (
        f"The model rests on only {counted(positives, 'positive')} and {counted(negatives, 'negative')} among "
        "named people, so its chances are rough. Fit again as results arrive."
    )


@note("few-lists", "warning")
def few_lists(lists: int) -> Sentences:
    """Too few lists hold several results for sigma, the spread between namers, to be estimated well."""
    return (
        f"The spread between namers, sigma, is learnt from lists with two or more results, and there "
        f"{'is' if lists == 1 else 'are'} only {lists}. Its estimate says little, and its interval may be too narrow."
    )


@note("list-prevalence-off", "warning")
def list_prevalence_off(expected: float, seen: float) -> Sentences:
    """Given no results, a traced model expects a share of positives far from the one that was seen."""
    return (
        f"Before any results, the model expects {percent(expected)} of the tested to be positive, "
        f"and {percent(seen)} were. Chances in lists with few results may be that far off."
    )


@note("no-better-than-chance", "warning")
def no_better_than_chance() -> Sentences:
    """By Akaike's criterion, a traced model does no better than one chance for everyone."""
    return (
        "Allowing for the number of its terms, the model predicts the results no better than one chance for "
        "everyone. So far, the columns and the lists say little about who is positive, and the order is "
        "nearly random."
    )
