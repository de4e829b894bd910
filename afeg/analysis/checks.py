"""Posterior predictive checks (Gelman, Meng and Stern, 1996), on statistics that a fit does not match by design."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from afeg.analysis.arguments import require_survey_and_model, with_notes
from afeg.survey.survey import UNTESTED, Survey
from learning.accuracy import confusion_of
from learning.models.base import NetworkModel
from learning.prediction import bound, expit, field_of, quick_backend, quietly
from runtime.arrays import Bools, Floats, Ints, Seed, as_count, as_generator
from runtime.errors import AfegError
from runtime.notes import note
from runtime.progress import progress

FEWEST_IN_BAND = 20
BAND_STARTS = (0, 1, 2, 4, 8, 16, 32, 64)
TELLING = 4.0  # standard errors. People are not independent, so this is generous

Statistic = Callable[[Bools], float]
"""Of who has a positive result."""


@note("check-approximate", "warning")
def check_is_approximate() -> str:
    """The network is too dense to draw results exactly."""
    return "The network is too dense for exact draws, so the simulated results, and the p-values, are approximate."


@note("testing-followed-positives", "warning")
def testing_followed_positives(beside_positive: float, beside_negative: float) -> str:
    """Who was tested depends on the results, which a predictive check does not imitate."""
    return (
        f"{beside_positive:.0%} of the contacts of positives were tested, and {beside_negative:.0%} of those of "
        "negatives. The check keeps the same people untested in every draw, so it can flag a model that is right."
    )


def predictive_check(survey: Survey, model: NetworkModel, draws: int = 200, seed: Seed = 0) -> pd.DataFrame:
    """Compares the survey's results with results that are simulated from the model.

    Each draw takes parameters from the fit's uncertainty, simulates a result for everyone, and hides those of the
    untested. The statistics are the share of groups or lists with no positive, triangles of positives, pairs of
    positives two steps apart, and the share positive by number of contacts. Those that the network cannot show are left
    out. A small p-value shows a misfit. Large ones do not show that the model is right: a pairwise model mimics a mild
    hidden cause that a group shares.

    Args:
        survey: the people, contacts and results.
        model: any model. One that was not fitted keeps its parameters in every draw.
        draws: how many sets of results to simulate.
        seed: of the draws.

    Returns:
        A row for each statistic, with its ``observed`` value, the ``low`` and ``high`` ends of the middle 95% of the
        simulated values, and a two-sided ``p_value``. Any warnings are also in its ``attrs["notes"]``.

    Raises:
        AfegError: if the survey has no result that the model describes.

    >>> import afeg
    >>> survey = afeg.demo_survey(people=240)
    >>> check = afeg.predictive_check(survey, afeg.fit(survey), draws=40)
    >>> check.columns.tolist(), check.index[0]
    (['observed', 'low', 'high', 'p_value'], 'share of groups with no positive')
    """
    require_survey_and_model(survey, model)
    count, rng, notes = as_count(draws, "draws", least=2), as_generator(seed), list[str]()
    results = survey.results[survey.lists.members] if model.is_traced else survey.results
    tested = results != UNTESTED
    if not tested.any():
        raise AfegError(f"A check needs results{' of named people' * model.is_traced}, and this survey has none.")
    estimates = model.estimates()
    drawn = [model] * count if estimates.covariance is None else model.draws(count, rng)
    vectors = [own.estimates().vector for own in drawn]
    if model.is_traced:
        statistics, simulated = _of_lists(survey.lists.numbers, tested), _traced_labels(survey, model, vectors, rng)
    else:
        statistics, simulated = _of_network(survey, tested), _survey_labels(survey, model, vectors, rng, notes)
        notes += _selection_notes(survey)
    confusion, values = confusion_of(model.sensitivity, model.specificity), np.empty((count, len(statistics)))
    with progress("Simulating results", count) as advance:
        for row, labels in zip(values, simulated, strict=True):
            positive = labels > 0 if confusion is None else rng.random(len(labels)) < confusion[labels, 1]
            row[:] = [statistic(positive & tested) for statistic in statistics.values()]
            advance(1)
    observed = np.array([statistic(results > 0) for statistic in statistics.values()])
    tail = np.minimum((values <= observed).sum(axis=0), (values >= observed).sum(axis=0))
    low, high = np.quantile(values, (0.025, 0.975), axis=0)
    columns = {"observed": observed, "low": low, "high": high, "p_value": np.minimum(2 * (tail + 1) / (count + 1), 1)}
    return with_notes(pd.DataFrame(columns, pd.Index(list(statistics), name="statistic")), notes)


def _survey_labels(
    survey: Survey, model: NetworkModel, vectors: list[Floats], rng: np.random.Generator, notes: list[str]
) -> Iterator[Ints]:
    mrf, function = field_of(model, survey), bound(model, survey)
    backend = quick_backend(mrf)
    if not backend(mrf).exact:
        notes.append(check_is_approximate())
    for vector in vectors:
        with quietly():
            labels = backend(mrf.with_potentials(*function(vector))).sample(1, rng)[0]
        yield labels


def _traced_labels(
    survey: Survey, model: NetworkModel, vectors: list[Floats], rng: np.random.Generator
) -> Iterator[Ints]:
    """The lists are kept as they were recorded, and each draws its own random intercept."""
    lists = survey.lists
    for logits, sigma in map(bound(model, survey), vectors):
        chances = expit(logits + sigma * rng.normal(size=len(lists.owners))[lists.numbers])
        yield (rng.random(len(chances)) < chances).astype(np.int64)


def _of_network(survey: Survey, tested: Bools) -> dict[str, Statistic]:
    from scipy.sparse import csr_array

    first, second = np.concatenate((survey.contacts, survey.contacts[:, ::-1])).T
    adjacency = csr_array((np.ones(len(first)), (first, second)), shape=(len(survey),) * 2)

    def triangles(positive: Bools) -> float:
        among = adjacency[positive][:, positive]
        return float((among @ among).multiply(among).sum() / 6)

    def two_steps_apart(positive: Bools) -> float:
        rows = adjacency[positive]
        near, among = rows @ rows.T, rows[:, positive]
        return float((near.nnz - np.count_nonzero(near.diagonal()) - near.multiply(among).count_nonzero()) / 2)

    statistics = _of_groups("groups", survey.components, tested)
    for name, statistic in {
        "triangles of positives": triangles,
        "positive pairs two steps apart": two_steps_apart,
    }.items():
        if statistic(tested) > 0:
            statistics[name] = statistic
    return statistics | _by_band("share positive with {} contact{}", np.diff(adjacency.indptr), tested)


def _of_lists(numbers: Ints, tested: Bools) -> dict[str, Statistic]:
    def pairs(positive: Bools) -> float:
        counts = np.bincount(numbers[positive])
        return float(counts @ (counts - 1) / 2)

    statistics = _of_groups("lists", numbers, tested)
    if pairs(tested) > 0:
        statistics["positive pairs in one list"] = pairs
    return statistics | _by_band("share positive in lists of {}", np.bincount(numbers)[numbers], tested)


def _of_groups(word: str, groups: Ints, tested: Bools) -> dict[str, Statistic]:
    count = np.count_nonzero(np.bincount(groups[tested]))
    return {f"share of {word} with no positive": lambda own: 1 - np.count_nonzero(np.bincount(groups[own])) / count}


def _by_band(title: str, sizes: Ints, tested: Bools) -> dict[str, Statistic]:
    """A lone band would be the prevalence, which every fit matches."""
    bands, statistics = np.digitize(sizes, BAND_STARTS), dict[str, Statistic]()
    for band in np.flatnonzero(np.bincount(bands[tested]) >= FEWEST_IN_BAND):
        members = np.flatnonzero(tested & (bands == band))
        least, most = sizes[members].min(), sizes[members].max()
        name = title.format(least if least == most else f"{least} to {most}", "s" * int(most != 1))
        statistics[name] = partial(_share, members)
    return statistics if len(statistics) > 1 else {}


def _share(members: Ints, positive: Bools) -> float:
    return float(positive[members].mean())


def _selection_notes(survey: Survey) -> list[str]:
    own, other = survey.results[np.concatenate((survey.contacts, survey.contacts[:, ::-1]))].T
    beside = [other[own > 0] != UNTESTED, other[own == 0] != UNTESTED]
    if not (len(beside[0]) and len(beside[1])):
        return []
    pooled, (positive, negative) = np.concatenate(beside).mean(), (float(side.mean()) for side in beside)
    error = np.sqrt(pooled * (1 - pooled) * (1 / len(beside[0]) + 1 / len(beside[1])))
    return [testing_followed_positives(positive, negative)] if positive - negative > TELLING * error else []
