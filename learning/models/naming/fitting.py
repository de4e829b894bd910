"""Learns whom a positive names, from those who were named themselves. A first case is in the data for having a list."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from learning.models.encoding import Cohort, Encoding
from learning.models.naming.kinds import centres_for, nearest, places_of
from learning.models.naming.model import FEWEST_LISTS, Estimate, Kinds, Naming, mean_lengths, shares_of_kinds
from learning.models.naming.regression import Columns, Profiles, Regression
from learning.models.traced.levels import positive_chances
from learning.models.traced.lists import Lists
from runtime.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from learning.estimate import FitResult
    from learning.likelihoods.base import Likelihood

MOST_POSITIVES = 4096  # more would only cost time, as a mean length is then known to a few percent
MOST_MIX_COLUMNS = 16
GENERATIONS = 6  # later ones share the last one's chance of not having been asked
VAGUE = 1 / 3**2  # the precision of the prior on an intercept or a spread, on the log scale


def fit_naming(survey: Cohort, lists: Lists, log_odds: Floats, sigma: float) -> Naming | None:
    """None where too few named positives have lists. ``log_odds`` are those of the lists' members."""
    named = np.bincount(lists.namers, minlength=len(lists.generations))[lists.members]
    positive = survey.results[lists.members] == 1
    n_lists = int((positive & (named > 0)).sum())
    if n_lists < FEWEST_LISTS:
        return None
    asked = np.zeros_like(positive) if survey.interviewed is None else survey.interviewed[lists.members]
    generations = lists.generations[lists.members]
    # The last generation is the last because none of it has a list, so its empty lists say nothing.
    places = np.flatnonzero(positive & (asked | (generations < generations.max())))
    sample = _sample(places, named[places] > 0)
    namers = Profiles.of(survey, lists, sample)
    columns = Columns(
        Encoding.learn(survey.covariates.iloc[namers.people_rows]),
        Encoding.learn(survey.naming_attributes[list(survey.contact_covariate_names)].iloc[namers.contact_rows]),
    )
    length, dispersion, others, unasked = _fit_length(
        columns, namers, named[sample], asked[sample], generations[sample]
    )

    with_lists = sample[named[sample] > 0]
    row_of = np.full(len(lists.generations), -1)
    row_of[lists.members[with_lists]] = np.arange(len(with_lists))
    children = np.flatnonzero(row_of[lists.namers] >= 0)
    profiles = Profiles.of(survey, lists, children)
    chances, means = positive_chances(log_odds[children], sigma), mean_lengths(length, profiles)
    centres = centres_for(places_of(chances, means))
    kinds = np.eye(len(centres))[nearest(centres, places_of(chances, means))]
    counts = np.stack([np.bincount(row_of[lists.namers[children]], kind) for kind in kinds.T], axis=1)
    mix, more = _fit_mix(columns, Profiles.of(survey, lists, with_lists), counts.astype(np.float64))

    weights = kinds.T * (chances + 1e-12)  # only a positive names anyone
    mixes = (weights * means) @ shares_of_kinds(mix, profiles)
    summary = Kinds(
        centres,
        chances @ kinds / kinds.sum(axis=0),
        weights @ means / weights.sum(axis=1),
        mixes / mixes.sum(axis=1)[:, None],
    )
    left_out = int(positive.sum()) - len(places)
    return Naming(length, mix, summary, dispersion, (*others, *more), n_lists, left_out + unasked * len(places))


def _sample(places: Ints, has_list: Bools) -> Ints:
    """Where lists are rare, it takes more positives to hold enough of them."""
    size = round(MOST_POSITIVES * max(1, 0.25 / has_list.mean()))
    return places if len(places) <= size else np.sort(np.random.default_rng(0).choice(places, size, replace=False))


def _fit_length(
    columns: Columns, namers: Profiles, named: Ints, asked: Bools, generations: Ints
) -> tuple[Regression, float, list[Estimate], float]:
    """With the dispersion, the other estimates, and the share of these positives that were not asked."""
    from learning.likelihoods.offspring import Lengths

    indicators = np.eye(GENERATIONS + 1)[np.minimum(generations, GENERATIONS)]
    indicators[:, 0] = 1
    lengths = Lengths(named.astype(np.float64), asked)
    found = _maximum(lengths, columns, namers, np.log([named.mean()]), indicators)
    length, dispersion = _regression(found, columns, 1), float(np.exp(found.params[1][0]))
    terms = ["log(dispersion)", "unasked", *(f"unasked[generation {number + 1}]" for number in range(GENERATIONS))]
    shown = np.append(True, indicators[~asked].any(axis=0)) & found.prior.in_use[-len(terms) :]
    others = [estimate for estimate, show in zip(_last(found, terms), shown, strict=True) if show]
    if_asked = -np.log1p(dispersion * mean_lengths(length, namers)) / dispersion
    return length, dispersion, others, float(lengths.skipped(if_asked, indicators @ found.params[2]).mean())


def _fit_mix(columns: Columns, namers: Profiles, counts: Floats) -> tuple[Regression, list[Estimate]]:
    from learning.likelihoods.offspring import Mixes

    if counts.shape[1] == 1:
        return Regression(columns.keeping(np.empty(0, np.int64)), np.zeros((1, 1)), np.zeros((1, 1))), []
    columns = _most_telling(columns, namers, counts / counts.sum(axis=1, keepdims=True))
    overall = np.log(counts.sum(axis=0))
    found = _maximum(Mixes(counts), columns, namers, overall - overall.mean())
    return _regression(found, columns, counts.shape[1]), _last(found, ["log(dispersion of kinds)"])


def _most_telling(columns: Columns, namers: Profiles, shares: Floats) -> Columns:
    """Each encoded column costs a parameter for every kind, so only those that explain most are tried."""
    widths = np.bincount(columns.owners, minlength=len(columns.rules))
    design = columns.design(namers)[:, 1:]
    design -= design.mean(axis=0)
    explained = ((design.T @ shares) ** 2).sum(axis=1) / np.maximum((design**2).sum(axis=0), 1e-12)
    beyond_noise = np.bincount(columns.owners, explained - shares.var(axis=0).sum(), len(widths))
    order = np.array([rule for rule in np.argsort(-beyond_noise) if widths[rule] <= MOST_MIX_COLUMNS], np.int64)
    return columns.keeping(order[np.cumsum(widths[order]) <= MOST_MIX_COLUMNS])


def _maximum(
    likelihood: Likelihood, columns: Columns, namers: Profiles, intercepts: Floats, generations: Floats | None = None
) -> FitResult:
    """Each column's effects share a prior whose scale is learnt, and are zero unless the evidence wants them."""
    from learning.compiled import Linear
    from learning.estimate import maximize
    from learning.priors import ParameterPrior

    design = columns.design(namers)
    designs = [design, design[:, :1].copy()]
    start = [np.vstack((intercepts, np.zeros((len(columns.owners), len(intercepts))))), np.array([-1.0])]
    names = [*np.repeat(["", *map(str, columns.owners)], len(intercepts)), ""]
    if generations is not None:
        designs.append(generations)
        start.append(np.zeros(1 + GENERATIONS))
        names += ["", *["generations"] * GENERATIONS]
    groups = np.array(names)
    prior = ParameterPrior(
        np.where(groups == "", VAGUE, 1.0), groups, np.eye(len(groups)), frozenset(groups.tolist()) - {""}
    )
    return maximize(Linear(designs, start), likelihood, prior)


def _regression(found: FitResult, columns: Columns, outputs: int) -> Regression:
    """Without the columns that are held at zero."""
    used = np.flatnonzero(found.prior.in_use[: (1 + len(columns.owners)) * outputs])
    columns = columns.keeping(columns.owners[used[outputs::outputs] // outputs - 1])
    contrasts = np.eye(outputs) - (outputs > 1) / outputs  # only differences between kinds mean anything
    change = np.kron(columns.to_own_scale, contrasts)
    variances = np.diag(change @ found.covariance[np.ix_(used, used)] @ change.T)
    return Regression(
        columns, (change @ found.vector[used]).reshape(-1, outputs), np.sqrt(variances).reshape(-1, outputs)
    )


def _last(found: FitResult, terms: list[str]) -> list[Estimate]:
    values, errors = found.vector[-len(terms) :], np.sqrt(np.diag(found.covariance))[-len(terms) :]
    return [Estimate(*row) for row in zip(terms, values.tolist(), errors.tolist(), strict=True)]
