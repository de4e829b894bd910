"""Runs an experiment, and writes its tables and figures."""

import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from afeg import __version__
from afeg.experiments import naming
from afeg.experiments.figures import experiment_figures
from afeg.experiments.networks import simulated_trees
from afeg.experiments.players import REFITTING, player_name
from afeg.experiments.results import Experiment
from afeg.experiments.resuming import Finished, finish
from afeg.experiments.robustness.tables import tabulate
from afeg.experiments.robustness.trials import FaultOutcome, run_trial, trials_for
from afeg.experiments.setups import (
    SYNTHETIC,
    ExperimentDesign,
    design_for,
    is_the_papers_model,
    stand_ins,
    survey_instances,
    synthetic_instances,
)
from afeg.experiments.tasks import Instance, Outcome, Task, run_task
from afeg.reports.figures import figure_bytes
from afeg.reports.spreadsheets import csv_bytes
from afeg.survey.survey import Survey
from inference.registry import BACKENDS
from learning.design.formula import Formula
from learning.fit import Spec
from runtime.arrays import require_kind
from runtime.errors import AfegError
from runtime.storage import PathLike, write_together

POLICIES = ("random", "greedy", "dqn", "gittins", "replan", "optimal")
ROBUSTNESS_POLICIES = ("random", "greedy", "gittins", "replan", REFITTING)
NAMING_POLICIES = ("greedy", "replan")
OPTIMAL_UP_TO = 14
SLOW_BY_DEFAULT_UP_TO = 1000  # DQN and refitting
REFITTING_SHARE = 5  # in "robustness", it plays one world in this many unless it was named
QUICK_DQN = {"episodes": 5}
SIMULATED_PEOPLE = 2000
LIBRARIES = ("numpy", "numba", "scipy", "jax", "optax", "equinox")


class ExperimentRequest(NamedTuple):
    """The checked arguments of ``reproduce``. ``policies`` is empty for the experiment's own."""

    name: str
    folder: PathLike
    design: ExperimentDesign
    policies: list[str]
    surveys: Mapping[str, Survey]
    spec: Spec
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
    spec: Spec = None,
) -> Experiment:
    """Runs "trees", "loops", "surveys", "noise", "robustness" or "naming", and writes its tables and figures.

    What is left at None is the experiment's own, which for the first four is the paper's.

    Args:
        name: which experiment to run.
        folder: for the tables and figures. Finished tasks are kept there too, so running it again resumes.
        policies: their names, among which "refitting" may be. By default, "robustness" plays Random, Greedy, Gittins,
            Replan and refitting. The paper's four play the built-in policies, with Optimal on up to 14 nodes and DQN
            on up to 1,000, and "noise" adds refitting on up to 1,000. Refitting is slow, so unless it is named here it
            plays only a share of the worlds.
        surveys: named networks for "surveys", "noise" and "robustness". By default, simulated ones.
        quick: smaller sizes, fewer runs, and five episodes of DQN training.
        backend: the name of the policies' inference backend. The worlds are always drawn by "auto".
        executor: runs the tasks, with the same results as without one.
        sizes: numbers of nodes. A survey is subsampled to about these, and 0 is all of it.
        discounts: those to play at.
        instances, runs: the random trees, noisy models or damaged surveys in each setting, and the worlds for each.
        extra_edges, eps: what "loops" and "noise" sweep.
        faults, levels: what "robustness" sweeps. A level is a share, and 0 is no damage.
        seed: of everything that is drawn.
        penalty: of the fits, as in ``fit``. By default it is 0 for the paper's own model, and else "auto".
        budgets: what "naming" sweeps, with ``levels`` for how unlike its kinds are and ``sizes`` for its past.
        spec: a ``Formula`` or ``Potentials`` for "surveys", "noise" and "robustness" to fit, take as the truth, and
            then disturb. By default, the first two fit the paper's model, or to traced data the traced model.

    Returns:
        The tables, which are also in ``folder`` with the figures.

    Raises:
        AfegError: if there is no such experiment or policy, or a setting is out of range or does not apply to it.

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
    surveys = _checked(surveys, spec, name)
    if penalty is None and (spec is not None or not all(is_the_papers_model(spec, each) for each in surveys.values())):
        design = replace(design, penalty="auto")
    request = ExperimentRequest(name, folder, design, _names(policies), surveys, spec, quick, backend, executor)
    experiment = {"robustness": _robustness, "naming": _naming}.get(name, _from_the_paper)(request)
    _write(experiment, folder)
    return experiment


def _names(policies: Sequence[str] | None) -> list[str]:
    if policies is None:
        return []
    names = [policies] if isinstance(policies, str) else list(policies)
    if not names or not all(isinstance(name, str) for name in names):
        raise AfegError("An experiment takes one or more policies by name, such as greedy and replan.")
    return list(dict.fromkeys(map(player_name, names)))


def _checked(surveys: Mapping[str, Survey] | None, spec: Spec, name: str) -> Mapping[str, Survey]:
    require_kind(spec, Spec, "spec", "an afeg.Formula or afeg.Potentials")
    if spec is not None and name in SYNTHETIC:
        raise AfegError(
            f'"{name}" makes its own models. Give a formula or `spec=` to "surveys", "noise" or "robustness".'
        )
    if surveys is None:
        return {}
    if not isinstance(surveys, Mapping) or not all(isinstance(survey, Survey) for survey in surveys.values()):
        raise AfegError('surveys must map names to surveys, such as {"Mine": afeg.read_survey(...)}.')
    if surveys and name in SYNTHETIC:
        raise AfegError(f'"{name}" makes its own random graphs. Give a survey to "surveys", "noise" or "robustness".')
    return surveys


def _from_the_paper(request: ExperimentRequest) -> Experiment:
    name, design = request.name, request.design
    names = request.policies or [*POLICIES, *[REFITTING] * (name == "noise")]
    if name in SYNTHETIC:
        instances = synthetic_instances(design)
    else:
        instances = survey_instances(design, request.surveys or stand_ins(name, design), request.spec)
    tasks = [
        _task(request, instance, policy)
        for instance in instances
        for policy in names
        if _suits(policy, instance, named=bool(request.policies))
    ]
    if not tasks:
        raise AfegError(
            f"No policy can run: Optimal needs at most {OPTIMAL_UP_TO} nodes. Change `policies=` or `sizes=`."
        )
    finished = finish(tasks, run_task, Outcome, request.folder, request.executor, f"Reproducing {name}: tasks")
    record = _record(request, names, finished) | {"stand_ins": name not in SYNTHETIC and not request.surveys}
    whole = Experiment.of(name, tasks, finished.outcomes, record)
    tables = (whole.rows, whole.curves, whole.timings)  # noise of 0 is always played, and shown only if asked for
    rows, curves, timings = (table[table.eps.isin(design.eps)].reset_index(drop=True) for table in tables)
    return Experiment(name, rows, curves, timings, record)


def _suits(policy: str, instance: Instance, named: bool) -> bool:
    """What is only slow, or cannot play tracing of several generations, is left out unless it was asked for."""
    size = instance.setting.size
    if policy == "optimal" and size > OPTIMAL_UP_TO:
        return False
    if named:
        return True
    if policy in ("dqn", "optimal") and instance.given.survey.design == "traced":
        return False
    return policy not in ("dqn", REFITTING) or size <= SLOW_BY_DEFAULT_UP_TO


def _task(request: ExperimentRequest, instance: Instance, policy: str) -> Task:
    """Unless refitting was named, the noisy models share out the worlds, so that it plays each world once."""
    worlds = range(instance.runs)
    if policy == REFITTING and not request.policies and instance.setting.eps:
        worlds = worlds[instance.number % instance.runs :: request.design.instances]
    return Task(instance, policy, QUICK_DQN if request.quick and policy == "dqn" else {}, request.backend, worlds)


def _robustness(request: ExperimentRequest) -> Experiment:
    design, names = request.design, request.policies or list(ROBUSTNESS_POLICIES)
    people = max(SIMULATED_PEOPLE, *design.sizes)
    surveys = request.surveys or {"Simulated trees": simulated_trees(people, design.seed_for(6))}
    runs = dict.fromkeys(names, design.runs)
    if not request.policies:
        runs[REFITTING] = max(design.runs // REFITTING_SHARE, 2)
    trials = list(trials_for(design, surveys, request.spec, runs, request.backend, request.quick))
    finished = finish(trials, run_trial, FaultOutcome, request.folder, request.executor, "Robustness: fits played")
    rows, curves, timings, thresholds = tabulate(trials, finished.outcomes)
    simulated = [network for network, survey in surveys.items() if survey.simulated]
    record = _record(request, names, finished) | {"stand_ins": False, "simulated": simulated, "thresholds": thresholds}
    return Experiment(request.name, rows, curves, timings, record)


def _naming(request: ExperimentRequest) -> Experiment:
    names = request.policies or list(NAMING_POLICIES)
    if REFITTING in names:
        raise AfegError('"naming" plays one fit to the past. Leave refitting out of `policies=`, or run "noise".')
    trials = list(naming.trials_for(request.design, names, request.backend))
    run, kind = naming.run_trial, naming.NamingOutcome
    finished = finish(trials, run, kind, request.folder, request.executor, "Naming: pasts fitted and played")
    rows, curves, timings = naming.tabulate(trials, finished.outcomes)
    return Experiment(request.name, rows, curves, timings, _record(request, names, finished) | {"stand_ins": False})


def _record(request: ExperimentRequest, policies: list[str], finished: Finished[Any]) -> dict[str, Any]:
    versions = {"afeg": __version__, "python": platform.python_version()} | {lib: version(lib) for lib in LIBRARIES}
    chosen = {
        "policies": policies,
        "quick": request.quick,
        "backend": request.backend,
        "spec": _described(request.spec),
    }
    return {
        "settings": asdict(request.design) | chosen,
        "versions": versions,
        "tasks": finished.distinct,
        "tasks_reused": finished.reused,
    }


def _described(spec: Spec) -> dict[str, str | None] | None:
    if isinstance(spec, Formula):
        return {"formula": spec.people, "contact_formula": spec.contacts}
    return None if spec is None else {"function": getattr(spec.function, "__name__", type(spec.function).__name__)}


def _write(experiment: Experiment, folder: PathLike) -> None:
    name = experiment.name
    figures = {
        f"{name}-{kind}.png": figure_bytes(figure, "png") for kind, figure in experiment_figures(experiment).items()
    }
    experiment.record["files"] = [*output_names(name), *figures]
    tables = [*map(csv_bytes, (experiment.rows, experiment.curves, experiment.timings)), experiment.to_json().encode()]
    files = dict(zip(output_names(name), tables, strict=True)) | figures
    write_together({Path(folder, file): content for file, content in files.items()})
