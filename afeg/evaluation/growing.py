"""Simulated tracing in which each positive names a new list, drawn from the model of whom positives name."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afeg.survey.listings import Listings
from afeg.survey.survey import POSITIVE, UNTESTED, Survey, distinct_pairs
from learning.design.frames import Frame
from learning.models.offspring import OffspringModel
from learning.models.random_intercept.model import TracedModel
from runtime.arrays import Floats, Ints

MOST_GENERATIONS = 30


class World(NamedTuple):
    """Everyone whom a complete campaign would meet, with their results, and whose columns each has in the survey."""

    survey: Survey
    originals: Ints


class Grower:
    """The first cases and their lists are the survey's own. Later people are copies of named people of their kind.

    Growth stops at ``most`` new people, since a programme in which each positive leads to another has no end.
    ``missing`` is the share of new people who would be of a kind that the survey lacks, and so are of another.
    """

    def __init__(
        self, survey: Survey, model: TracedModel, naming: OffspringModel, confusion: Floats | None, most: int
    ) -> None:
        lists = survey.lists
        profiles, log_odds = Frame.of_named(survey), model.log_odds(survey)
        kinds = naming.kinds_of(profiles, log_odds, model.sigma)
        self._survey, self._model, self._lists, self.most = survey, model, lists, most
        self._positive = np.array([0.0, 1.0]) if confusion is None else confusion[:, POSITIVE]
        self._by_kind = np.argsort(kinds, kind="stable")
        self._sizes = np.bincount(kinds, minlength=len(naming.kinds.chances))
        self._means, self._dispersion = naming.means(profiles), max(naming.dispersion, 1e-9)
        mixes = naming.mixes(profiles)
        self._mixes = np.cumsum((mixes + 1e-300) * (self._sizes > 0), axis=1)
        self.missing = float(self._means @ mixes @ (self._sizes == 0) / self._means.sum())
        self._first = np.flatnonzero(lists.generations[lists.members] == 1)
        self._first_log_odds = log_odds[self._first]

    def worlds(self, count: int, seed: int) -> Iterator[World]:
        return map(self._world, np.random.default_rng(seed).spawn(count))

    def _world(self, rng: np.random.Generator) -> World:
        """Below, a place is one in the survey's named people, and a number is a person's in this world."""
        survey, lists = self._survey, self._lists
        starting = np.flatnonzero(lists.generations <= 1)
        rows = np.flatnonzero(lists.given[survey.namings[:, 0]])
        originals, pairs, contacts = [starting], [starting.searchsorted(survey.namings[rows])], [rows]
        places, numbers = self._first, starting.searchsorted(lists.members[self._first])
        latest = self._results(places, self._first_log_odds, lists.namers[places], rng)
        results = [survey.results[starting]]
        results[0][numbers] = latest
        for _ in range(MOST_GENERATIONS):
            size, namers = sum(map(len, originals)), np.flatnonzero(latest == POSITIVE)
            owners, named = self._named_by(places[namers], self.most + len(starting) - size, rng)
            if len(named) == 0:
                break
            latest = self._results(named, self._log_odds(places[namers], owners, named), owners, rng)
            pairs.append(np.stack((numbers[namers][owners], size + np.arange(len(named))), axis=1))
            places, numbers = named, pairs[-1][:, 1]
            originals.append(lists.members[named])
            contacts.append(lists.rows[named])
            results.append(latest)
        people = np.concatenate(originals)
        return World(self._copies(people, *map(np.concatenate, (results, pairs, contacts))), people)

    def _named_by(self, namers: Ints, room: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """For each new person, which of ``namers`` named them, and their place. Lists that do not fit are left out."""
        lengths = rng.poisson(self._means[namers] * rng.gamma(1 / self._dispersion, self._dispersion, len(namers)))
        order = rng.permutation(len(namers))
        lengths[order[lengths[order].cumsum() > room]] = 0
        owners = np.arange(len(namers)).repeat(lengths)
        thresholds = self._mixes[namers[owners]]
        kinds = (rng.random((len(owners), 1)) * thresholds[:, -1:] >= thresholds).sum(axis=1)
        return owners, self._by_kind[(self._sizes.cumsum() - self._sizes)[kinds] + rng.integers(self._sizes[kinds])]

    def _log_odds(self, namers: Ints, owners: Ints, named: Ints) -> Floats:
        people = self._lists.members[np.append(namers, named)]
        pairs = np.stack((owners, len(namers) + np.arange(len(named))), axis=1)
        generation = self._copies(people, np.full(len(people), UNTESTED), pairs, self._lists.rows[named])
        return self._model.log_odds(generation)

    def _results(self, places: Ints, log_odds: Floats, owners: Ints, rng: np.random.Generator) -> Ints:
        levels = rng.normal(size=owners.max(initial=0) + 1)[owners]
        infected = rng.logistic(size=len(places)) < log_odds + self._model.sigma * levels
        results = rng.random(len(places)) < self._positive[infected.astype(np.int64)]
        return np.where(self._survey.declined[self._lists.members[places]], UNTESTED, results)

    def _copies(self, people: Ints, results: Ints, pairs: Ints, rows: Ints) -> Survey:
        survey = self._survey
        details = survey.naming_attributes.iloc[rows].reset_index(drop=True)
        copied = Survey(
            survey.ids[people],
            results,
            survey.declined[people],
            distinct_pairs(pairs, len(people)),
            survey.attributes.iloc[people].reset_index(drop=True),
            survey.covariate_names,
        )
        listings = Listings(pairs, details, survey.contact_covariate_names)
        return replace(copied, design="traced", listings=listings, simulated=True)


def room_to_grow(survey: Survey, budget: int | None) -> int:
    """As many people as the survey's later generations hold, or twice its first, or three times the budget."""
    generations = survey.lists.generations
    return max(int((generations > 1).sum()), 2 * int((generations == 1).sum()), 3 * (budget or 0))
