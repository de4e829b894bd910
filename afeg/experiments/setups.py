"""Each experiment's design, and the instances of the paper's four, at its sizes unless told otherwise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afeg.experiments.networks import SHAPES, random_instance, random_survey, stand_in, subsample
from afeg.experiments.players import ModelledSurvey
from afeg.experiments.robustness.faults import FAULTS, check_levels
from afeg.experiments.tasks import Instance, Setting
from afeg.problems.constraints import as_modelled
from afeg.survey.survey import Survey
from learning.fit import Spec, fit
from learning.models.parametric import perturb
from policies.problem import checked_discount
from runtime.arrays import as_count, as_floats
from runtime.errors import AfegError

EXACT_UP_TO = 10
SYNTHETIC = ("trees", "loops", "naming")
SMALLEST = {"trees": 2, "loops": 2, "naming": 30}
LISTS = ("sizes", "discounts", "extra_edges", "eps", "faults", "levels", "budgets")
STAND_IN = " (simulated stand-in)"


@dataclass(frozen=True)
class ExperimentDesign:
    """Everything that decides an experiment's instances. For a survey, a size of 0 is all of it."""

    sizes: Sequence[int]
    discounts: Sequence[float]
    instances: int = 10
    runs: int = 200
    extra_edges: Sequence[int] = (0,)
    eps: Sequence[float] = (0.0,)
    seed: int = 0
    penalty: float | str = 0.0
    faults: Sequence[str] = ()
    levels: Sequence[float] = ()  # by default, each fault's own
    budgets: Sequence[int] = ()

    def seed_for(self, *path: int) -> int:
        return int(np.random.SeedSequence([self.seed, *path]).generate_state(1)[0])


USUAL = {
    "trees": ExperimentDesign((10, 50, 100), (0.5, 0.7, 0.9)),
    "loops": ExperimentDesign((50,), (0.9,), extra_edges=(0, 2, 4, 6, 8, 10)),
    "surveys": ExperimentDesign((300,), (0.99,), instances=1),
    "noise": ExperimentDesign((300,), (0.99,), eps=(0.0, 0.25, 0.5, 0.75, 1.0)),
    "robustness": ExperimentDesign((2000,), (0.98,), instances=10, runs=20, penalty="auto", faults=tuple(FAULTS)),
    "naming": ExperimentDesign(
        (40, 120, 700), (), 12, 4, penalty="auto", levels=(0, 0.5, 1), budgets=(80, 160, 320, 480)
    ),
}
QUICK = {
    "trees": replace(USUAL["trees"], sizes=(10, 30), instances=3, runs=50),
    "loops": replace(USUAL["loops"], sizes=(30,), instances=3, runs=50),
    "surveys": replace(USUAL["surveys"], sizes=(80,), runs=30),
    "noise": replace(USUAL["noise"], sizes=(80,), instances=2, runs=30),
    "robustness": replace(USUAL["robustness"], sizes=(800,), discounts=(0.95,), instances=4, runs=10),
    "naming": replace(USUAL["naming"], sizes=(60, 400), instances=3, runs=2, levels=(0, 1), budgets=(80, 240)),
}
ONLY_FOR = {
    "eps": ("noise", "surveys"),
    "extra_edges": ("loops", "trees"),
    "faults": ("robustness",),
    "levels": ("robustness", "naming"),
    "budgets": ("naming",),
    "discounts": ("trees", "loops", "surveys", "noise", "robustness"),
}


def design_for(name: str, quick: bool, changes: Mapping[str, Any]) -> ExperimentDesign:
    """The experiment's usual design, with those ``changes`` that are not None, checked."""
    if not isinstance(name, str) or name not in USUAL:
        raise AfegError(f"There is no experiment {name!r}. Choose from: {', '.join(USUAL)}.")
    given: dict[str, Any] = {key: value for key, value in changes.items() if value is not None}
    given |= {key: _listed(key, given[key]) for key in LISTS if key in given}
    for key, experiments in ONLY_FOR.items():
        if name not in experiments and any(given.get(key, ())):
            raise AfegError(f'`{key}=` does not apply to "{name}". Leave it out, or run "{experiments[0]}".')
    design = replace((QUICK if quick else USUAL)[name], **given)
    design = replace(
        design,
        sizes=[as_count(size, "A size", least=SMALLEST.get(name, 0)) for size in design.sizes],
        discounts=[checked_discount(discount) for discount in design.discounts],
        extra_edges=[as_count(extra, "`extra_edges=`", least=0) for extra in design.extra_edges],
        eps=as_floats(design.eps, "`eps=`").tolist(),
        instances=as_count(design.instances, "`instances=`"),
        runs=as_count(design.runs, "`runs=`", least=2),
        seed=as_count(design.seed, "`seed=`", least=0),
        faults=list(design.faults),
        levels=as_floats(design.levels, "`levels=`").tolist(),
        budgets=[as_count(budget, "A budget") for budget in design.budgets],
    )
    check_levels(design.faults, design.levels)
    if name == "naming" and not all(0 <= level <= 1 for level in design.levels):
        raise AfegError("`levels=` says how unlike the kinds are, from 0 to 1. Give values such as 0,0.5,1.")
    size, extra = min(design.sizes), max(design.extra_edges)
    if "extra_edges" in given and extra > _room(size):
        raise AfegError(f"A tree of {size} nodes has room for {_room(size)} extra edges. Lower `extra_edges=`.")
    return design


def _listed(key: str, values: Any) -> list[Any]:
    """Each value once. A single value stands for a list of one."""
    distinct = list(dict.fromkeys(np.ravel(np.array(values, object)).tolist()))
    if not distinct:
        raise AfegError(f"The list for `{key}=` is empty. Give at least one value, or leave it out.")
    return distinct


def _room(size: int) -> int:
    return (size - 1) * (size - 2) // 2


def synthetic_instances(design: ExperimentDesign) -> Iterator[Instance]:
    for size in design.sizes:
        for extra in (extra for extra in design.extra_edges if extra <= _room(size)):
            for number in range(design.instances):
                seed = design.seed_for(0, size, number)
                mrf, given = random_instance(size, seed, extra), random_survey(size, seed, extra)
                runs = design.runs if size > EXACT_UP_TO else 0
                for discount in design.discounts:
                    setting = Setting("random tree", size, discount, extra)
                    yield Instance(setting, number, mrf, mrf, design.seed_for(1, size, number), runs, given)


def stand_ins(name: str, design: ExperimentDesign) -> dict[str, Survey]:
    chosen = ["HIV"] if name == "noise" else list(SHAPES)
    return {
        disease + STAND_IN: stand_in(SHAPES[disease], design.seed_for(2, list(SHAPES).index(disease)))
        for disease in chosen
    }


def survey_instances(design: ExperimentDesign, surveys: Mapping[str, Survey], spec: Spec) -> Iterator[Instance]:
    """As in the paper, the world is the model fitted to the whole survey, applied to a subsample of it.

    Noise of 0 is always among them, since each loss is measured from it. Its model has been through ``perturb`` like
    the others, so that as a prior it is trusted no more than they are.
    """
    for network, survey in surveys.items():
        method = "pseudo-likelihood" if is_the_papers_model(spec, survey) else "auto"
        model = fit(survey, spec, method=method, penalty=design.penalty, intervals="wald")
        survey = as_modelled(survey, model)
        for size in design.sizes:
            part = subsample(survey, size, design.seed_for(3)) if size else survey
            world = model.mrf(part)
            for eps in design.eps if 0 in design.eps else (0.0, *design.eps):
                for number in range(design.instances if eps else 1):
                    given = ModelledSurvey(part, perturb(model, eps, design.seed_for(4, number)))
                    believed = given.model.mrf_and_notes(part)[0] if eps else world
                    for discount in design.discounts:
                        setting = Setting(network, len(part), discount, eps=eps)
                        yield Instance(setting, number, world, believed, design.seed_for(5), design.runs, given)


def is_the_papers_model(spec: Spec, survey: Survey) -> bool:
    """Only that one is fitted as the paper fits it, by pseudo-likelihood with no prior."""
    return spec is None and survey.design == "survey"
