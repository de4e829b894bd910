"""Seeded damage to a survey or a model, of the kinds that real data has. Each function returns a copy."""

from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np

from afeg.survey.listings import pair_keys
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED, Survey, distinct_pairs
from inference.graph import Graph
from inference.registry import oracle_for
from learning.accuracy import confusion_of
from learning.models.base import NetworkModel
from runtime.arrays import Bools, Ints, Seed, as_count, as_generator
from runtime.errors import AfegError

ModelT = TypeVar("ModelT", bound=NetworkModel)

MOST_EXCHANGE_ROUNDS = 50
LARGEST_SHIFT = 64.0  # in log-odds
SHIFT_TOLERANCE = 1e-3


def drop_contacts(survey: Survey, share: float, seed: Seed = 0) -> Survey:
    """The survey, had ``share`` of its contacts never been named. For one seed, a larger share drops the same and more.

    A survey keeps all its people. Traced data loses those whom nobody names any more, and their own lists with them.

    Args:
        survey: the survey to damage.
        share: of the contacts, from 0 to 1.
        seed: chooses the contacts.

    Returns:
        A copy without those contacts.

    Raises:
        AfegError: if the share is not from 0 to 1.

    >>> path = Survey.from_arrays([[0, 1], [1, 2], [2, 3], [3, 4]], [1, 0, 1, 0, 0], design="survey")
    >>> drop_contacts(path, 0.5, seed=0)
    Survey(5 people, 2 contacts, 2 positive, 3 negative, 0 untested)
    """
    dropped = _some_contacts(_checked(survey), share, as_generator(seed))
    keys = pair_keys(survey.namings, len(survey))
    return _keeping(survey, ~np.isin(keys, pair_keys(survey.contacts[dropped], len(survey))))


def mistake_contacts(survey: Survey, share: float, seed: Seed = 0) -> Survey:
    """The survey, had ``share`` of its contacts named the wrong person.

    The mistaken contacts exchange the people whom they name, and keep their own columns. So everyone has as many
    contacts as before, and the network is no easier to cross. Traced contacts are exchanged within a generation.
    One stays as it was if no exchange gives a new pair, as can happen in a very small or dense network.

    Args:
        survey: the survey to damage.
        share: of the contacts, from 0 to 1.
        seed: chooses the contacts, and whom they name instead.

    Returns:
        A copy with the same people and the same number of contacts.

    Raises:
        AfegError: if the share is not from 0 to 1.

    >>> pairs = Survey.from_arrays([[0, 1], [2, 3]], [1, 0, 1, 0], design="survey")
    >>> mistake_contacts(pairs, 1.0).namings.tolist()
    [[0, 3], [2, 1]]
    """
    rng, count = as_generator(seed), len(_checked(survey))
    chosen = _some_contacts(survey, share, rng)
    keys = pair_keys(survey.namings, count)
    recorded, firsts = np.unique(keys, return_index=True)
    rows = firsts[recorded.searchsorted(pair_keys(survey.contacts[chosen], count))]
    pairs, generations = survey.namings.copy(), _generations(survey)
    taken = set(map(frozenset, pairs.tolist()))
    kinds = generations[pairs[rows, 0]] * count + generations[pairs[rows, 1]]
    for kind in np.unique(kinds):
        pairs[rows[kinds == kind], 1] = _exchanged(pairs[rows[kinds == kind]], taken, rng)
    changed = (pairs != survey.namings).any(axis=1)
    repeats = np.isin(keys, keys[changed]) & ~changed  # a second record of the true pair would undo the mistake
    listings = replace(survey._listings, pairs=pairs).take(~repeats)
    return replace(survey, contacts=distinct_pairs(listings.pairs, count), listings=listings)


def misread_results(survey: Survey, sensitivity: float = 1.0, specificity: float = 1.0, seed: Seed = 0) -> Survey:
    """The survey, had a test of this accuracy been used. Its present results are taken as the truth.

    In traced data the first cases stay, and a positive who is missed is never asked for contacts.

    Args:
        survey: the survey to damage.
        sensitivity: the chance that a positive is read as positive.
        specificity: the chance that a negative is read as negative.
        seed: chooses whose result is wrong.

    Returns:
        A copy with the results that such a test gave.

    Raises:
        AfegError: if either is no probability, or the test is no better than chance.

    >>> infected = Survey.from_arrays([], [1] * 1000)
    >>> round(misread_results(infected, sensitivity=0.8).counts["positive"], -2)
    800
    """
    confusion_of(sensitivity, specificity)
    draws = as_generator(seed).random(len(_checked(survey)))
    wrong = draws >= np.where(survey.results == POSITIVE, sensitivity, specificity)
    wrong &= (survey.results != UNTESTED) & _modelled(survey)
    misread = survey.with_results(np.where(wrong, 1 - survey.results, survey.results))
    if survey.design != "traced":
        return misread
    missed = wrong & (misread.results == NEGATIVE)
    return _keeping(misread, ~missed[survey.namings[:, 0]])


def shrink_survey(survey: Survey, people: int, seed: Seed = 0) -> Survey:
    """The survey, had it stopped at this many people: whole components in random order, then part of one.

    That part grows outward from one person, who in traced data is a first case.

    Args:
        survey: the survey to cut short.
        people: how many to keep.
        seed: chooses the order of the components.

    Returns:
        A survey of exactly that many people, or of everyone if there are fewer.

    >>> import afeg
    >>> len(shrink_survey(afeg.demo_survey(), 50))
    50
    """
    rng, people = as_generator(seed), as_count(people, "people")
    if people >= len(_checked(survey)):
        return replace(survey)
    sizes = np.bincount(survey.components)
    order = rng.permutation(len(sizes))
    n_whole = sizes[order].cumsum().searchsorted(people, side="right")
    kept = np.isin(survey.components, order[:n_whole])
    last = np.flatnonzero(survey.components == order[n_whole])
    first = int(rng.choice(last[_generations(survey)[last] == 0]))
    kept[_outward_from(first, Graph(len(survey), survey.contacts), people - int(kept.sum()))] = True
    return survey.subset(kept)


def shift_prevalence(model: ModelT, survey: Survey, odds_ratio: float) -> ModelT:
    """The model of a time or place where the odds of the survey's prevalence are ``odds_ratio`` times as high.

    Only the intercept moves. In traced data, the prevalence is that among the people who were named.

    Args:
        model: any model with an intercept, or one's own, whose positive labels then all move.
        survey: the people among whom the prevalence is taken.
        odds_ratio: the new odds of being positive over the old. 0.5 halves them.

    Returns:
        A model of the same kind, with no fit behind it.

    Raises:
        AfegError: if the model has no intercept, is of another design than the survey, or cannot be shifted that far.

    >>> import afeg
    >>> pair = Survey.from_arrays([[0, 1]], [-1, -1])
    >>> shifted = shift_prevalence(afeg.Model.from_prevalence(0.2, 5), pair, odds_ratio=4)
    >>> oracle_for(shifted.mrf(pair)).marginals()[:, 1].round(2)
    array([0.5, 0.5])
    """
    from scipy.optimize import brentq
    from scipy.special import logit

    if not isinstance(odds_ratio, Real) or not 1e-6 <= odds_ratio <= 1e6:
        raise AfegError(f"odds_ratio must be from 1e-6 to 1e6, not {odds_ratio!r}. 0.5 halves the odds.")
    people = _modelled_by(model, survey)
    if not len(people):
        raise AfegError("The model covers nobody in this survey, so there is no prevalence to shift. Give another.")

    def log_odds(shift: float) -> float:
        oracle = oracle_for(model.shifted(shift).mrf_and_notes(survey)[0], seed=0, repeated=True)
        return float(logit(np.clip(oracle.marginals()[people, 1].mean(), 1e-15, 1 - 1e-15)))

    if odds_ratio == 1:
        return model.shifted(0.0)
    wanted, far = log_odds(0.0) + np.log(float(odds_ratio)), np.log(float(odds_ratio))
    while (wanted - log_odds(far)) * far > 0:
        far *= 2
        if abs(far) > LARGEST_SHIFT:
            raise AfegError(
                "This model is too sure of everyone's status to shift that far. Try an odds_ratio nearer 1."
            )
    return model.shifted(brentq(lambda shift: log_odds(shift) - wanted, 0.0, far, xtol=SHIFT_TOLERANCE))


def redraw_results(survey: Survey, model: NetworkModel, seed: Seed = 0) -> Survey:
    """The survey with each result drawn afresh from the model, and marked as simulated. The untested stay untested.

    In traced data the first cases stay, and so does every list.

    Args:
        survey: gives the people, the contacts and who was tested.
        model: gives the distribution of the statuses, and the test's accuracy.
        seed: of the draw.

    Returns:
        A copy with the new results.

    Raises:
        AfegError: if the model is of another design than the survey.

    >>> import afeg
    >>> tested = Survey.from_arrays([], [0] * 1000)
    >>> round(redraw_results(tested, afeg.Model.from_prevalence(0.3, 5)).counts["positive"], -2)
    300
    """
    rng, people = as_generator(seed), _modelled_by(model, survey)
    tested = people[survey.results[people] != UNTESTED]
    infected = oracle_for(model.mrf(survey), seed=0).sample(1, rng)[0, tested]
    results = survey.results.copy()
    results[tested] = rng.random(len(tested)) < np.where(infected, model.sensitivity, 1 - model.specificity)
    return replace(survey.with_results(results), simulated=True)


def _checked(survey: Survey) -> Survey:
    if not isinstance(survey, Survey):
        raise AfegError(f"This needs a Survey, not {type(survey).__name__}. Make one with afeg.read_survey.")
    return survey


def _some_contacts(survey: Survey, share: float, rng: np.random.Generator) -> Ints:
    if not isinstance(share, Real) or not 0 <= share <= 1:
        raise AfegError(f"The share of contacts must be from 0 to 1, not {share!r}. For 20%, give 0.2.")
    return rng.permutation(len(survey.contacts))[: round(share * len(survey.contacts))]


def _generations(survey: Survey) -> Ints:
    """(n,) 0 for the first cases of traced data, and for everyone in a survey."""
    if survey.design != "traced":
        return np.zeros(len(survey), np.int64)
    return survey.lists.generations


def _modelled(survey: Survey) -> Bools:
    return np.asarray((_generations(survey) > 0) | (survey.design != "traced"))


def _modelled_by(model: NetworkModel, survey: Survey) -> Ints:
    if not isinstance(model, NetworkModel):
        raise AfegError(f"This needs a model, not {type(model).__name__}. Make one with afeg.fit.")
    if model.design != _checked(survey).design:
        raise AfegError(
            f'The model\'s design is "{model.design}", and the data\'s is "{survey.design}". '
            f'Read the data with design="{model.design}", or fit a model to it.'
        )
    return np.flatnonzero(_modelled(survey))


def _keeping(survey: Survey, rows: Bools) -> Survey:
    """With only these namings. Tracing then never hears of those to whom no chain leads from a first case."""
    listings = survey._listings.take(rows)
    kept = replace(survey, contacts=distinct_pairs(listings.pairs, len(survey)), listings=listings)
    heard_of, (namers, named) = _generations(survey) == 0, listings.pairs.T
    while (new := heard_of[namers] & ~heard_of[named]).any():
        heard_of[named[new]] = True
    return kept if heard_of.all() else kept.subset(heard_of)


def _exchanged(pairs: Ints, taken: set[frozenset[int]], rng: np.random.Generator) -> list[int]:
    """The pairs' second ends, each exchanged with another's so that both pairs are new. Adds those to ``taken``."""
    sources, targets = pairs.T.tolist()
    waiting = set(range(len(pairs)))
    for _ in range(MOST_EXCHANGE_ROUNDS):
        for one, other in zip(sorted(waiting), rng.integers(len(pairs), size=len(waiting)).tolist(), strict=True):
            new = {frozenset((sources[one], targets[other])), frozenset((sources[other], targets[one]))}
            if one in waiting and [len(pair) for pair in new] == [2, 2] and taken.isdisjoint(new):
                targets[one], targets[other] = targets[other], targets[one]
                taken |= new
                waiting -= {one, other}
    return list(targets)


def _outward_from(first: int, graph: Graph, count: int) -> list[int]:
    """The nearest ``count`` people, breadth first."""
    order, seen = [first], {first}
    for person in order:
        if len(order) >= count:
            break
        new = [other for other in graph.neighbours(person).tolist() if other not in seen]
        order += new
        seen.update(new)
    return order[:count]
