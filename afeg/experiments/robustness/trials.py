"""One damaged survey, fitted and played: the unit of work, and of saved progress."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from afeg.experiments.networks import subsample
from afeg.experiments.players import ModelledSurvey
from afeg.experiments.resuming import digest_of
from afeg.experiments.robustness.campaigns import SimulatedCampaign, Team
from afeg.experiments.robustness.faults import FAULTS, Accuracy
from afeg.experiments.setups import ExperimentDesign
from afeg.problems.constraints import as_modelled, require_two_labels
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from learning.fit import Spec, fit
from learning.models.autologistic.model import Model
from learning.models.base import NetworkModel
from learning.models.random_intercept.model import TracedModel
from runtime.arrays import Ints
from runtime.errors import AfegError, AfegWarning


class GroundTruth(NamedTuple):
    """A survey, and the model fitted to all of it, which is taken as the truth."""

    survey: Survey
    truth: NetworkModel
    spec: Spec
    penalty: float | str
    digest: str

    @classmethod
    def of(cls, survey: Survey, spec: Spec, penalty: float | str) -> GroundTruth:
        require_two_labels(survey, "The robustness study")
        truth = fit(survey, spec, penalty=penalty, intervals="wald")
        survey = as_modelled(survey, truth)
        return cls(survey, truth, spec, penalty, digest_of([ModelledSurvey(survey, truth).digest, penalty]))


class FaultSetting(NamedTuple):
    """What a line of a figure holds fixed."""

    network: str
    size: int
    discount: float
    fault: str


class FaultTrial(NamedTuple):
    setting: FaultSetting
    level: float
    number: int
    seed: int
    runs: int
    policies: dict[str, int]  # how many of the worlds each one plays
    backend: str
    world: GroundTruth

    @property
    def key(self) -> str:
        """At level 0 the fault makes no difference, so all faults share that trial."""
        _, size, discount, fault = self.setting
        damage, plays = [fault, self.level] if self.level else [], list(self.policies.items())
        return digest_of([self.world.digest, size, discount, damage, self.seed, self.runs, plays, self.backend])


class FaultOutcome(NamedTuple):
    """Each policy's ``Score``, as a dictionary.

    Attributes:
        scores: with the model that was fitted on the damaged data.
        true_scores: with the true model, where the fault changes the world. Otherwise they are those of level 0.
        tests: how many a run was allowed.
        fitted_on: the results that the fit had, and ``fit_failed`` whether no model could be fitted to them.
    """

    scores: dict[str, dict[str, Any]]
    true_scores: dict[str, dict[str, Any]]
    tests: int
    fitted_on: int
    fit_failed: bool
    setup_seconds: float
    run_seconds: float


def trials_for(
    design: ExperimentDesign,
    surveys: Mapping[str, Survey],
    spec: Spec,
    policies: dict[str, int],
    backend: str,
    quick: bool,
) -> Iterator[FaultTrial]:
    """Each instance keeps its people, starts and worlds through every fault and level."""
    for network, survey in surveys.items():
        world = GroundTruth.of(survey, spec, design.penalty)
        sizes = dict.fromkeys(min(size or len(survey), len(survey)) for size in design.sizes)
        for size, discount, fault in product(sizes, design.discounts, design.faults):
            setting = FaultSetting(network, size, discount, fault)
            levels = design.levels or (FAULTS[fault].quick_levels if quick else FAULTS[fault].levels)
            for level, number in product(sorted({0.0, *levels}), range(design.instances)):
                yield FaultTrial(
                    setting, level, number, design.seed_for(7, number), design.runs, policies, backend, world
                )


def run_trial(trial: FaultTrial) -> FaultOutcome:
    started = time.perf_counter()
    survey, truth, spec, penalty, _ = trial.world
    fault, level = FAULTS[trial.setting.fault], trial.level
    for_people, for_worlds, for_damage = np.random.SeedSequence(trial.seed).generate_state(3).tolist()
    people = subsample(survey, trial.setting.size, for_people)
    campaign = SimulatedCampaign.of(people, truth, trial.setting.discount, trial.runs, for_worlds)
    team, actual, data = Team(people, truth), Accuracy(), survey
    if level:
        data = fault.damage(survey, truth, level, for_damage)
        records = fault.damage(people, truth, level, for_damage) if fault.in_contacts else people
        team, actual = Team(records, _fitted(data, spec, penalty)), Accuracy.at(level) if fault.in_test else actual
    ready = time.perf_counter()

    def played(team: Team) -> dict[str, dict[str, Any]]:
        scores = campaign.scores(team, actual, trial.policies, trial.backend)
        return {policy: score._asdict() for policy, score in scores.items()}

    return FaultOutcome(
        scores=played(team),
        true_scores={} if actual == Accuracy() else played(Team(people, truth, actual)),
        tests=campaign.tests,
        fitted_on=len(_results_in(data)),
        fit_failed=team.model.summary is None,
        setup_seconds=ready - started,
        run_seconds=time.perf_counter() - ready,
    )


def _fitted(data: Survey, spec: Spec, penalty: float | str) -> NetworkModel:
    """With no positives or no negatives, or too few people for a formula, the team takes everyone to be alike."""
    results = _results_in(data)
    positive = int((results == POSITIVE).sum())
    if 0 < positive < len(results):
        with warnings.catch_warnings(), suppress(AfegError):
            warnings.simplefilter("ignore", AfegWarning)  # the data was damaged on purpose
            return fit(data, spec, penalty=penalty, intervals="wald")
    chance = (positive + 1) / (len(results) + 2)
    return TracedModel.from_chance(chance, 0.0) if data.design == "traced" else Model.from_prevalence(chance, 1.0)


def _results_in(data: Survey) -> Ints:
    """Those that a fit uses."""
    results = data.results[data.lists.members] if data.design == "traced" else data.results
    return np.asarray(results[results != UNTESTED])
