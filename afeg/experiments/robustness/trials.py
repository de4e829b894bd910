"""One damaged survey, fitted and played: the unit of work, and of saved progress."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.experiments.networks import subsample
from afeg.experiments.resuming import digest_of
from afeg.experiments.robustness.campaigns import Campaign, Team
from afeg.experiments.robustness.faults import FAULTS, Accuracy
from afeg.experiments.setups import Design
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from learning.fit import fit
from learning.models.base import NetworkModel
from learning.models.survey.model import Model
from learning.models.traced.lists import Lists
from learning.models.traced.model import TracedModel
from runtime.arrays import Ints
from runtime.errors import AfegWarning


class World(NamedTuple):
    """A survey, and the model fitted to all of it, which is taken as the truth."""

    survey: Survey
    truth: NetworkModel
    penalty: float | str
    digest: str

    @classmethod
    def of(cls, survey: Survey, penalty: float | str) -> World:
        truth = fit(survey, penalty=penalty)
        field = truth.mrf_and_notes(survey)[0]
        tables = (survey.covariates, survey.naming_attributes[list(survey.contact_covariate_names)])
        columns = [pd.util.hash_pandas_object(table.reset_index()).to_numpy() for table in tables]
        arrays = (survey.results, survey.declined, survey.contacts, survey.namings, field.unary, field.pairwise)
        return cls(survey, truth, penalty, digest_of([survey.design, penalty], (*arrays, *columns)))


class Setting(NamedTuple):
    """What a line of a figure holds fixed."""

    network: str
    size: int
    discount: float
    fault: str


class Trial(NamedTuple):
    setting: Setting
    level: float
    number: int
    seed: int
    runs: int
    policies: list[str]
    backend: str
    world: World

    @property
    def key(self) -> str:
        """At level 0 the fault makes no difference, so all faults share that trial."""
        _, size, discount, fault = self.setting
        damage = [fault, self.level] if self.level else []
        return digest_of([self.world.digest, size, discount, damage, self.seed, self.runs, self.policies, self.backend])


class TrialOutcome(NamedTuple):
    """Each policy's ``Score``, as a dictionary.

    Attributes:
        scores: with the model that was fitted on the damaged data.
        true_scores: with the true model, where the fault changes the world. Otherwise they are those of level 0.
        tests: how many a run was allowed.
        fitted_on: the results that the fit had, and ``fit_failed`` whether they were all alike.
    """

    scores: dict[str, dict[str, Any]]
    true_scores: dict[str, dict[str, Any]]
    tests: int
    fitted_on: int
    fit_failed: bool
    setup_seconds: float
    run_seconds: float


def trials_for(
    design: Design, surveys: Mapping[str, Survey], policies: list[str], backend: str, quick: bool
) -> Iterator[Trial]:
    """Each instance keeps its people, starts and worlds through every fault and level."""
    for network, survey in surveys.items():
        world = World.of(survey, design.penalty)
        sizes = dict.fromkeys(min(size or len(survey), len(survey)) for size in design.sizes)
        for size, discount, fault in product(sizes, design.discounts, design.faults):
            setting = Setting(network, size, discount, fault)
            levels = design.levels or (FAULTS[fault].quick_levels if quick else FAULTS[fault].levels)
            for level, number in product(sorted({0.0, *levels}), range(design.instances)):
                yield Trial(setting, level, number, design.seed_for(7, number), design.runs, policies, backend, world)


def run_trial(trial: Trial) -> TrialOutcome:
    started = time.perf_counter()
    survey, truth, penalty, _ = trial.world
    fault, level = FAULTS[trial.setting.fault], trial.level
    for_people, for_worlds, for_damage = np.random.SeedSequence(trial.seed).generate_state(3).tolist()
    people = subsample(survey, trial.setting.size, for_people)
    campaign = Campaign.of(people, truth, trial.setting.discount, trial.runs, for_worlds)
    team, actual, data = Team(people, truth), Accuracy(), survey
    if level:
        data = fault.damage(survey, truth, level, for_damage)
        records = fault.damage(people, truth, level, for_damage) if fault.in_contacts else people
        team, actual = Team(records, _fitted(data, penalty)), Accuracy.at(level) if fault.in_test else actual
    ready = time.perf_counter()

    def played(team: Team) -> dict[str, dict[str, Any]]:
        scores = campaign.scores(team, actual, trial.policies, trial.backend)
        return {policy: score._asdict() for policy, score in scores.items()}

    return TrialOutcome(
        scores=played(team),
        true_scores={} if actual == Accuracy() else played(Team(people, truth, actual)),
        tests=campaign.tests,
        fitted_on=len(_results_in(data)),
        fit_failed=team.model.summary is None,
        setup_seconds=ready - started,
        run_seconds=time.perf_counter() - ready,
    )


def _fitted(data: Survey, penalty: float | str) -> NetworkModel:
    """With no positives or no negatives there is nothing to fit, and the team takes everyone to be alike."""
    results = _results_in(data)
    positive = int((results == POSITIVE).sum())
    if 0 < positive < len(results):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AfegWarning)  # the data was damaged on purpose
            return fit(data, penalty=penalty)
    chance = (positive + 1) / (len(results) + 2)
    return TracedModel.from_chance(chance, 0.0) if data.design == "traced" else Model.from_prevalence(chance, 1.0)


def _results_in(data: Survey) -> Ints:
    """Those that a fit uses."""
    results = data.results[Lists.of(data.namings, len(data)).members] if data.design == "traced" else data.results
    return np.asarray(results[results != UNTESTED])
