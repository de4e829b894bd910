"""Runs an experiment, and writes its tables and figures."""

import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from afeg import __version__
from afeg.experiments.figures import experiment_figures
from afeg.experiments.naming import tables as naming_tables
from afeg.experiments.naming import trials as naming_trials
from afeg.experiments.networks import simulated_trees
from afeg.experiments.results import Experiment
from afeg.experiments.resuming import Finished, finish
from afeg.experiments.robustness.tables import tabulate
from afeg.experiments.robustness.trials import TrialOutcome, run_trial, trials_for
from afeg.experiments.setups import SYNTHETIC, Design, design_for, stand_ins, survey_instances, synthetic_instances
from afeg.experiments.tasks import Outcome, Task, run_task
from afeg.reports.figures import figure_bytes
from afeg.reports.spreadsheets import csv_bytes
from afeg.survey.survey import Survey
from inference.registry import BACKENDS
from policies.registry import name_of
from runtime.errors import AfegError
from runtime.storage import PathLike, write_together

POLICIES = ("random", "greedy", "dqn", "gittins", "replan", "optimal")
ROBUSTNESS_POLICIES = ("random", "greedy", "gittins", "replan")
NAMING_POLICIES = ("greedy", "replan")
OPTIMAL_UP_TO = 14
DQN_BY_DEFAULT_UP_TO = 1000
QUICK_DQN = {"episodes": 5}
SIMULATED_PEOPLE = 2000
LIBRARIES = ("numpy", "numba", "scipy", "jax", "optax", "equinox")


class Request(NamedTuple):
    """The checked arguments of ``reproduce``. ``policies`` is empty for the experiment's own."""

    name: str
    folder: PathLike
    design: Design
    policies: list[str]
    surveys: Mapping[str, Survey]
    quick: bool
    backend: str
    executor: Executor | None


def output_names(name: str) -> list[str]:
    """The tables that an experiment writes, beside its figures."""
    return [f"{name}.csv", f"{name}-curves.csv", f"{name}-timings.csv", f"{name}.json"]


def reproduce(
    name: str,
    folder: PathLike,
    *,
    policies: Sequence[str] | None = None,
    surveys: Mapping[str, Survey] | None = None,
    quick: bool = False,
    backend: str = "auto",
    executor: Executor | None = None,
    sizes: Sequence[int] | None = None,
    discounts: Sequence[float] | None = None,
    instances: int | None = None,
    runs: int | None = None,
    extra_edges: Sequence[int] | None = None,
    eps: Sequence[float] | None = None,
    faults: Sequence[str] | None = None,
    levels: Sequence[float] | None = None,
    seed: int | None = None,
    penalty: float | str | None = None,
    budgets: Sequence[int] | None = None,
) -> Experiment:
    """Runs "trees", "loops", "surveys", "noise", "robustness" or "naming", and writes its tables and figures.

    Finished tasks are kept in ``folder``, so running it again resumes. What is left at None is the experiment's own,
    which for the first four is the paper's.

    Args:
        policies: by default all, with Optimal on up to 14 nodes and DQN on up to 1,000. "robustness" has neither.
        surveys: named networks for "surveys", "noise" and "robustness". By default, simulated ones.
        quick: smaller sizes, fewer runs, and five episodes of DQN training.
        executor: runs the tasks, with the same results as without one.
        sizes: numbers of nodes. A survey is subsampled to about these, and 0 is all of it.
        instances, runs: the random trees, noisy models or damaged surveys in each setting, and the worlds for each.
        extra_edges, eps: what "loops" and "noise" sweep.
        faults, levels: what "robustness" sweeps. A level is a share, and 0 is no damage.
        penalty: of the fits, as in ``fit``.
        budgets: what "naming" sweeps, with ``levels`` for how unlike its kinds are and ``sizes`` for its past.

    >>> import afeg, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trees = afeg.reproduce("trees", folder, policies=["gittins", "optimal"], sizes=[6], discounts=[0.9])
    >>> gittins, optimal = trees.rows.discounted
    >>> abs(gittins - optimal) < 1e-9
    True
    """
    changes = {"sizes": sizes, "discounts": discounts, "instances": instances, "runs": runs, "seed": seed}
    changes |= {"budgets": budgets}
    changes |= {"extra_edges": extra_edges, "eps": eps, "faults": faults, "levels": levels, "penalty": penalty}  # type: ignore[dict-item]
    design, backend = design_for(name, quick, changes), BACKENDS.canonical(backend)
    request = Request(name, folder, design, _names(policies), _checked(surveys, name), quick, backend, executor)
    experiment = {"robustness": _robustness, "naming": _naming}.get(name, _from_the_paper)(request)
    _write(experiment, folder)
    return experiment


def _names(policies: Sequence[str] | None) -> list[str]:
    if policies is None:
        return []
    names = [policies] if isinstance(policies, str) else list(policies)
    if not names or not all(isinstance(name, str) for name in names):
        raise AfegError("An experiment takes one or more policies by name, such as greedy and replan.")
    return list(dict.fromkeys(map(name_of, names)))


def _checked(surveys: Mapping[str, Survey] | None, name: str) -> Mapping[str, Survey]:
    if surveys is None:
        return {}
    if not isinstance(surveys, Mapping) or not all(isinstance(survey, Survey) for survey in surveys.values()):
        raise AfegError('surveys must map names to surveys, such as {"Mine": afeg.read_survey(...)}.')
    if surveys and name in SYNTHETIC:
        raise AfegError(f'"{name}" makes its own random graphs. Give a survey to "surveys", "noise" or "robustness".')
    return surveys


def _from_the_paper(request: Request) -> Experiment:
    name, design, names = request.name, request.design, request.policies or list(POLICIES)
    if name in SYNTHETIC:
        instances = synthetic_instances(design)
    else:
        instances = survey_instances(design, request.surveys or stand_ins(name, design))
    largest = {"optimal": OPTIMAL_UP_TO} | ({} if request.policies else {"dqn": DQN_BY_DEFAULT_UP_TO})
    tasks = [
        Task(instance, policy, QUICK_DQN if request.quick and policy == "dqn" else {}, request.backend)
        for instance in instances
        for policy in names
        if instance.setting.size <= largest.get(policy, instance.setting.size)
    ]
    if not tasks:
        raise AfegError(
            f"No policy can run: Optimal needs at most {OPTIMAL_UP_TO} nodes. Change `policies=` or `sizes=`."
        )
    finished = finish(tasks, run_task, Outcome, request.folder, request.executor, f"Reproducing {name}: tasks")
    record = _record(request, names, finished) | {"stand_ins": name not in SYNTHETIC and not request.surveys}
    return Experiment.of(name, tasks, finished.outcomes, record)


def _robustness(request: Request) -> Experiment:
    design, names = request.design, request.policies or list(ROBUSTNESS_POLICIES)
    people = max(SIMULATED_PEOPLE, *design.sizes)
    surveys = request.surveys or {"Simulated trees": simulated_trees(people, design.seed_for(6))}
    trials = list(trials_for(design, surveys, names, request.backend, request.quick))
    finished = finish(trials, run_trial, TrialOutcome, request.folder, request.executor, "Robustness: fits played")
    rows, curves, timings, thresholds = tabulate(trials, finished.outcomes)
    simulated = [network for network, survey in surveys.items() if survey.simulated]
    record = _record(request, names, finished) | {"stand_ins": False, "simulated": simulated, "thresholds": thresholds}
    return Experiment(request.name, rows, curves, timings, record)


def _naming(request: Request) -> Experiment:
    names = request.policies or list(NAMING_POLICIES)
    trials = list(naming_trials.trials_for(request.design, names, request.backend))
    run, kind = naming_trials.run_trial, naming_trials.TrialOutcome
    finished = finish(trials, run, kind, request.folder, request.executor, "Naming: pasts fitted and played")
    rows, curves, timings = naming_tables.tabulate(trials, finished.outcomes)
    return Experiment(request.name, rows, curves, timings, _record(request, names, finished) | {"stand_ins": False})


def _record(request: Request, policies: list[str], finished: Finished[Any]) -> dict[str, Any]:
    versions = {"afeg": __version__, "python": platform.python_version()} | {lib: version(lib) for lib in LIBRARIES}
    return {
        "settings": asdict(request.design) | {"policies": policies, "quick": request.quick, "backend": request.backend},
        "versions": versions,
        "tasks": finished.distinct,
        "tasks_reused": finished.reused,
    }


def _write(experiment: Experiment, folder: PathLike) -> None:
    name = experiment.name
    figures = {
        f"{name}-{kind}.png": figure_bytes(figure, "png") for kind, figure in experiment_figures(experiment).items()
    }
    experiment.record["files"] = [*output_names(name), *figures]
    tables = [*map(csv_bytes, (experiment.rows, experiment.curves, experiment.timings)), experiment.to_json().encode()]
    files = dict(zip(output_names(name), tables, strict=True)) | figures
    write_together({Path(folder, file): content for file, content in files.items()})
