"""The offspring distribution of tracing: how many people a positive will name, and of what kinds.

The number is a negative binomial regression, and the kinds a Dirichlet-multinomial one. Both are learnt from positives
who were named themselves, since a first case is in the data for having a list.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from learning.design.encoding import Encoding
from learning.design.frames import Cohort, Frame
from learning.design.matrix import Design, main_effects
from learning.models.random_intercept.field import positive_chances
from learning.priors import ParameterPrior
from learning.summary import Estimates
from runtime.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from learning.estimate import FitResult
    from learning.likelihoods.base import Likelihood

FEWEST_LISTS = 10  # of named positives
LONGEST = 1000.0  # mean length of a list: only a column far out of its range predicts more
MOST_POSITIVES = 4096  # more would only cost time, as a mean length is then known to a few percent
MOST_MIX_COLUMNS = 16
GENERATIONS = 6  # later ones share the last one's chance of not having been asked
VAGUE = 1 / 3**2  # the precision of the prior on an intercept or a spread, on the log scale
MOST_KINDS, FEWEST_IN_KIND, ROUNDS = 6, 10, 10
ALIKE = 0.2  # a kind is split only if its people are spread wider than this, and a unit is about one log-odds


@dataclass(frozen=True, eq=False)
class Predictors:
    """A named person's columns, and those of the contact through which they were named."""

    encoding: Encoding
    contact_encoding: Encoding

    @cached_property
    def design(self) -> Design:
        return Design.of(main_effects(self.encoding, "person") + main_effects(self.contact_encoding, "contact"))

    @property
    def owners(self) -> Ints:
        """For each column but the intercept, the place of its covariate."""
        return np.array([column[0][0] for column in self.design.columns[1:]], np.int64)

    @property
    def terms(self) -> list[str]:
        """A contact's column is marked only where a person's has the same name."""
        names, count = self.design.names, 1 + len(self.encoding.labels)
        return names[:count] + [f"contact({name})" if name in names[:count] else name for name in names[count:]]

    def keeping(self, covariates: Ints) -> Predictors:
        kept, count = set(covariates.tolist()), len(self.encoding.covariates)
        own = tuple(rule for place, rule in enumerate(self.encoding.covariates) if place in kept)
        contact = tuple(rule for place, rule in enumerate(self.contact_encoding.covariates, count) if place in kept)
        return Predictors(Encoding(own), Encoding(contact))


@dataclass(frozen=True, eq=False)
class Regression(Predictors):
    """``estimates`` and their standard ``errors`` are on the columns' own scale."""

    estimates: Annotated[Floats, "terms outputs"]
    errors: Annotated[Floats, "terms outputs"]

    def predict(self, frame: Frame) -> Annotated[Floats, "people outputs"]:
        return np.asarray(self.design.matrix(frame) @ np.linalg.solve(self.design.rescaling, self.estimates))

    def means(self, frame: Frame) -> Floats:
        return np.asarray(np.exp(np.minimum(self.predict(frame)[:, 0], np.log(LONGEST))))

    def shares(self, frame: Frame) -> Floats:
        weights = np.exp(np.clip(self.predict(frame), -300, 300))
        return np.asarray(weights / (weights @ np.ones(weights.shape[1]))[:, None])


@dataclass(frozen=True, eq=False)
class Kinds:
    """The kinds of people whom named positives name: their mean chance, and the lists that they name in turn."""

    centres: Annotated[Floats, "kinds 2"]
    chances: Annotated[Floats, "kinds"]
    means: Annotated[Floats, "kinds"]
    mixes: Annotated[Floats, "kinds kinds"]


@dataclass(frozen=True, eq=False)
class OffspringModel:
    """Once asked, a positive with columns x names a negative binomial number of new people, with the mean ``exp(x.b)``.

    Each is of kind t with a chance in proportion to ``exp(x.c_t)``. It holds summaries, and no person's row.

    Attributes:
        length, mix: b, and c with a column for each kind.
        dispersion: a length has the variance ``mean + dispersion * mean**2``.
        others: the remaining parameters, which served the fit: each one's term, estimate and standard error.
        lists: how many lists it was learnt from.
        unasked: how many of the positives with no list it takes not to have been asked yet.
        covariance: of ``estimates()``. Older files hold only the standard errors.
    """

    _stored_through: ClassVar = "unasked", "unasked"

    length: Regression
    mix: Regression
    kinds: Kinds
    dispersion: float
    others: tuple[tuple[str, float, float], ...]
    lists: int
    unasked: float
    covariance: Floats | None = None

    def __post_init__(self) -> None:
        kinds, count = self.kinds, len(self.kinds.chances)
        shapes = [(kinds.centres, (count, 2)), (kinds.means, kinds.chances.shape), (kinds.mixes, (count, count))]
        for own, outputs in ((self.length, 1), (self.mix, count)):
            shapes += [(table, (own.design.size, outputs)) for table in (own.estimates, own.errors)]
        shapes += [] if self.covariance is None else [(self.covariance, (len(self.estimates().names),) * 2)]
        if any(table.shape != shape for table, shape in shapes) or kinds.chances.ndim != 1:
            raise ValueError("a table about naming has the wrong shape")
        least = min(kinds.chances.min(), 1 - kinds.chances.max(), kinds.means.min(), kinds.mixes.min(), self.dispersion)
        if least < 0 or not np.allclose(kinds.mixes.sum(axis=1), 1):
            raise ValueError("a chance, a share or a length of its named kinds is out of range")

    def means(self, frame: Frame) -> Annotated[Floats, "people"]:
        return self.length.means(frame)

    def mixes(self, frame: Frame) -> Annotated[Floats, "people kinds"]:
        return self.mix.shares(frame)

    def kinds_of(self, frame: Frame, log_odds: Floats, sigma: float) -> Annotated[Ints, "people"]:
        """``log_odds`` are under an average namer, and ``sigma`` is how much namers differ."""
        return _nearest(self.kinds.centres, _coordinates(positive_chances(log_odds, sigma), self.means(frame)))

    def rebound(self, survey: Cohort) -> OffspringModel:
        """For data that may lack some of its columns."""
        people, contacts = survey.attributes, survey.naming_attributes
        length, mix = (
            replace(own, encoding=own.encoding.rebound(people), contact_encoding=own.contact_encoding.rebound(contacts))
            for own in (self.length, self.mix)
        )
        return replace(self, length=length, mix=mix)

    def estimates(self) -> Estimates:
        """Those of the length, then of each kind if there are several, and then the others."""
        count = len(self.kinds.chances)
        parts = [
            ("naming", self.length, 0),
            *((f"naming kind {k + 1}", self.mix, k) for k in range(count * (count > 1))),
        ]
        rows = [
            ((part, term), own.estimates[place, output], own.errors[place, output])
            for part, own, output in parts
            for place, term in enumerate(own.terms)
        ]
        names, values, errors = zip(*rows, *((("naming", term), *rest) for term, *rest in self.others), strict=True)
        unknown = np.where(np.eye(len(names)), np.square(errors), np.nan)
        return Estimates(list(names), np.array(values), unknown if self.covariance is None else self.covariance)


def fit_offspring(survey: Cohort, everyone: Frame, log_odds: Floats, sigma: float) -> OffspringModel | None:
    """None where too few named positives have lists. ``everyone`` is the lists' members, with these ``log_odds``."""
    lists = survey.lists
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
    predictors = Predictors(
        Encoding.learn(survey.attributes[list(survey.covariate_names)].iloc[lists.members[sample]]),
        Encoding.learn(survey.naming_attributes[list(survey.contact_covariate_names)].iloc[lists.rows[sample]]),
    )
    length, of_length, unasked = _fit_length(
        predictors, everyone.take(sample), named[sample], asked[sample], generations[sample]
    )

    with_lists = sample[named[sample] > 0]
    row_of = np.full(len(lists.generations), -1)
    row_of[lists.members[with_lists]] = np.arange(len(with_lists))
    children = np.flatnonzero(row_of[lists.namers] >= 0)
    chances, means = positive_chances(log_odds[children], sigma), length.means(everyone.take(children))
    centres = _centres_for(_coordinates(chances, means))
    kinds = np.eye(len(centres))[_nearest(centres, _coordinates(chances, means))]
    counts = np.stack([np.bincount(row_of[lists.namers[children]], kind) for kind in kinds.T], axis=1)
    mix, of_mix = _fit_mix(predictors, everyone.take(with_lists), counts.astype(np.float64))

    weights = kinds.T * (chances + 1e-12)  # only a positive names anyone
    mixes = (weights * means) @ mix.shares(everyone.take(children))
    typical = chances @ kinds / kinds.sum(axis=0), weights @ means / weights.sum(axis=1)
    summary = Kinds(centres, *typical, mixes / mixes.sum(axis=1)[:, None])
    names, vector, covariance = of_length.beside(of_mix)
    assert covariance is not None
    order = np.argsort([part == "other" for part, _ in names], kind="stable")
    rows = zip(names, vector.tolist(), np.sqrt(np.diag(covariance)).tolist(), strict=True)
    others = tuple((term, value, error) for (part, term), value, error in rows if part == "other")
    unasked = int(positive.sum()) - len(places) + unasked * len(places)
    dispersion = float(np.exp(others[0][1]))
    return OffspringModel(length, mix, summary, dispersion, others, n_lists, unasked, covariance[np.ix_(order, order)])


def _sample(places: Ints, has_list: Bools) -> Ints:
    """Where lists are rare, it takes more positives to hold enough of them."""
    size = round(MOST_POSITIVES * max(1, 0.25 / has_list.mean()))
    return places if len(places) <= size else np.sort(np.random.default_rng(0).choice(places, size, replace=False))


def _fit_length(
    predictors: Predictors, namers: Frame, named: Ints, asked: Bools, generations: Ints
) -> tuple[Regression, Estimates, float]:
    """With all its estimates, and the share of these positives that were not asked."""
    from learning.likelihoods.offspring import Lengths

    indicators = np.eye(GENERATIONS + 1)[np.minimum(generations, GENERATIONS)]
    indicators[:, 0] = 1
    lengths = Lengths(named.astype(np.float64), asked)
    found = _maximum(lengths, predictors, namers, np.log([named.mean()]), indicators)
    terms = ["log(dispersion)", "unasked", *(f"unasked[generation {number + 1}]" for number in range(GENERATIONS))]
    shown = np.append(True, indicators[~asked].any(axis=0))
    length, estimates = _regression(
        found, predictors, 1, [term * show for term, show in zip(terms, shown.tolist(), strict=True)]
    )
    dispersion = np.exp(found.params[1][0])
    if_asked = -np.log1p(dispersion * length.means(namers)) / dispersion
    return length, estimates, float(lengths.skipped(if_asked, indicators @ found.params[2]).mean())


def _fit_mix(predictors: Predictors, namers: Frame, counts: Floats) -> tuple[Regression, Estimates]:
    from learning.likelihoods.offspring import Mixes

    if counts.shape[1] == 1:
        nothing = Estimates([], np.empty(0), np.empty((0, 0)))
        return Regression(Encoding(), Encoding(), np.zeros((1, 1)), np.zeros((1, 1))), nothing
    predictors = _most_telling(predictors, namers, counts / counts.sum(axis=1, keepdims=True))
    overall = np.log(counts.sum(axis=0))
    found = _maximum(Mixes(counts), predictors, namers, overall - overall.mean())
    return _regression(found, predictors, counts.shape[1], ["log(dispersion of kinds)"])


def _most_telling(predictors: Predictors, namers: Frame, shares: Floats) -> Predictors:
    """Each encoded column costs a parameter for every kind, so only those that explain most are tried."""
    widths = np.bincount(predictors.owners)
    matrix = predictors.design.matrix(namers)[:, 1:]
    matrix -= matrix.mean(axis=0)
    explained = ((matrix.T @ shares) ** 2).sum(axis=1) / np.maximum((matrix**2).sum(axis=0), 1e-12)
    beyond_noise = np.bincount(predictors.owners, explained - shares.var(axis=0).sum())
    order = np.array([rule for rule in np.argsort(-beyond_noise) if widths[rule] <= MOST_MIX_COLUMNS], np.int64)
    return predictors.keeping(order[np.cumsum(widths[order]) <= MOST_MIX_COLUMNS])


def _maximum(
    likelihood: Likelihood, predictors: Predictors, namers: Frame, intercepts: Floats, generations: Floats | None = None
) -> FitResult:
    """Each column's effects share a prior whose scale is learnt, and are zero unless the evidence wants them."""
    from learning.compiled import Linear
    from learning.estimate import maximize

    matrix, owners = predictors.design.matrix(namers), predictors.owners
    matrices = [matrix, matrix[:, :1].copy()]
    start = [np.vstack((intercepts, np.zeros((len(owners), len(intercepts))))), np.array([-1.0])]
    names = [*np.repeat(["", *map(str, owners)], len(intercepts)), ""]
    if generations is not None:
        matrices.append(generations)
        start.append(np.zeros(1 + GENERATIONS))
        names += ["", *["generations"] * GENERATIONS]
    groups, basis = np.array(names), np.eye(len(names))
    basis[: start[0].size, : start[0].size] = np.kron(predictors.design.encoded_basis, np.eye(len(intercepts)))
    prior = ParameterPrior(np.where(groups == "", VAGUE, 1.0), groups, basis, frozenset(groups.tolist()) - {""})
    return maximize(Linear(matrices, start), likelihood, prior)


def _regression(
    found: FitResult, predictors: Predictors, outputs: int, others: list[str]
) -> tuple[Regression, Estimates]:
    """Without what is held at zero. ``others`` names the last parameters, with "" for those to leave out."""
    size, in_use = predictors.design.size * outputs, found.prior.in_use
    used = np.flatnonzero(in_use[:size])
    kept = predictors.keeping(predictors.owners[used[outputs::outputs] // outputs - 1])
    shown = [place for place, term in enumerate(others) if term and in_use[size + place]]
    contrasts = np.eye(outputs) - (outputs > 1) / outputs  # only differences between kinds mean anything
    places = np.append(used.reshape(-1, outputs).T, size + np.array(shown, np.int64))
    names = [("naming", term) for term in kept.terms] * outputs + [("other", others[place]) for place in shown]
    estimates = Estimates(names, found.vector[places], found.covariance[np.ix_(places, places)])
    estimates = estimates.changed(np.kron(contrasts, kept.design.rescaling).astype(np.float64))
    values, errors = (own[: len(used)].reshape(outputs, -1).T for own in (estimates.vector, estimates.errors))
    return Regression(kept.encoding, kept.contact_encoding, values, errors), estimates


def _coordinates(chances: Floats, means: Floats) -> Annotated[Floats, "people 2"]:
    """On these scales, differences between tiny chances, or between tiny lists, count for little."""
    return np.stack((4 * np.sqrt(chances), np.log1p(means)), axis=1)


def _nearest(centres: Annotated[Floats, "kinds 2"], places: Annotated[Floats, "people 2"]) -> Ints:
    return np.asarray((places @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1))


def _centres_for(places: Annotated[Floats, "people 2"]) -> Annotated[Floats, "kinds 2"]:
    """k-means, grown by halving the kind with the most scatter. It draws no random numbers."""
    centres = places.mean(axis=0, keepdims=True)
    for _ in range(MOST_KINDS - 1):
        kinds = _nearest(centres, places)
        offsets = places - centres[kinds]
        widest = np.bincount(kinds, (offsets**2).sum(axis=1)).argmax()
        own = offsets[kinds == widest]
        variances, axes = np.linalg.eigh(own.T @ own / len(own))
        if variances[-1] < ALIKE**2:
            break
        half = np.sqrt(variances[-1]) * axes[:, -1] * np.sign(axes[:, -1].sum() or 1)
        halves = centres[widest] + np.array([-half, half])
        centres = _settled(np.vstack((np.delete(centres, widest, axis=0), halves)), places)
    return np.asarray(centres[np.argsort(centres[:, 0])])


def _settled(centres: Floats, places: Floats) -> Floats:
    """A kind that is too small to summarise joins the others."""
    for _ in range(ROUNDS):
        kinds = _nearest(centres, places)
        sizes = np.bincount(kinds, minlength=len(centres))
        kept = np.flatnonzero(sizes >= min(FEWEST_IN_KIND, sizes.max()))
        centres = (
            np.stack([np.bincount(kinds, axis, len(centres))[kept] for axis in places.T], axis=1) / sizes[kept, None]
        )
    return np.asarray(centres[np.unique(_nearest(centres, places))])
