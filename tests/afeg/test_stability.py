"""What has been released keeps working: stored files of every format version, names, arguments, flags and keys.

Run ``python -m tests.afeg.test_stability`` to add new names to the fixture. Never remove any from it.
"""

import inspect
import json
import tempfile
from dataclasses import fields
from pathlib import Path

import pytest
import typer
from numpy.testing import assert_allclose

import afeg
from afeg.cli.main import app
from afeg.experiments.setups import ExperimentDesign
from afeg.reading.options import ReadOptions
from policies.dqn.settings import DQNSettings
from tests.conftest import Command

FIXTURES = Path(__file__).parents[1] / "fixtures"
INTERFACE = FIXTURES / "interface.txt"
FILES = FIXTURES / "people.csv", FIXTURES / "contacts.csv"


def arguments_of(name, function):
    """A line for each way to pass an argument. Being optional is a promise too."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name} requires {[p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]}"
    for place, parameter in enumerate(parameters):
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} at {place}"
        elif parameter.kind == parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name}"


def keys_of(name, value):
    for item in value[:1] if isinstance(value, list) else ():
        yield from keys_of(name + "[]", item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{name}.{key}"
        yield from keys_of(f"{name}.{key}", item)


def instances():
    """At least one of each public class that is no base class or error."""
    survey, model = afeg.read_survey(*FILES), afeg.Model.load(FIXTURES / "model-1.json")
    mrf = afeg.random_instance(4, extra_edges=1)
    problem = afeg.Problem(afeg.JunctionTree(mrf))
    yield from (survey, model, mrf, problem, problem.belief, afeg.Constraints(), afeg.Penalty(1, 1))
    yield from (backend(mrf) for backend in (afeg.Auto, afeg.Enumeration, afeg.JunctionTree, afeg.LoopyBP, afeg.Pgmpy))
    yield from (policy(problem) for policy in (afeg.Gittins, afeg.Greedy, afeg.Optimal, afeg.Random, afeg.Replan))
    yield afeg.DQN(problem, episodes=0)
    yield afeg.simulate(afeg.Greedy(problem), 1)
    yield from (afeg.recommend(survey, model), afeg.Note("2 rows were skipped."))
    yield from (afeg.Prior(model), afeg.Refitting(afeg.problem_for(survey, model), survey, model))
    yield afeg.evaluate(survey, ["greedy"], model=model)
    yield afeg.Experiment.load(FIXTURES / "experiment-1.json")
    yield from (afeg.SMC(mrf), problem.oracle.diagnostics())
    tracing = afeg.demo_tracing()
    traced_model = afeg.fit(tracing)
    yield from (traced_model, afeg.problem_for(tracing, traced_model))
    formula, own = afeg.Formula("age"), afeg.Potentials(print, 0.0)
    yield from (formula, afeg.fit(survey, formula), own, afeg.PotentialsModel(spec=own), afeg.DifferentiableMRF(mrf))
    yield from (survey.mapping, lists := afeg.Offspring([1], [[1]]), afeg.Branching([0], lists, [0.5], [0.5], lists))


def attributes_of(examples):
    """Those that only an instance has, under the name of its nearest public class."""
    public = {getattr(afeg, name): name for name in afeg.__all__}
    for example in examples:
        name = next(public[owner] for owner in type(example).__mro__ if owner in public)
        yield from (f"afeg.{name}.{key}" for key in getattr(example, "__dict__", ()) if not key.startswith("_"))


def interface():
    lines = set(attributes_of(instances()))
    for name in afeg.__all__:
        value = getattr(afeg, name)
        lines.add(f"afeg.{name}")
        if not (inspect.isclass(value) and issubclass(value, BaseException)):
            lines.update(arguments_of(f"afeg.{name}", value))
        for owner in value.__mro__ if inspect.isclass(value) else ():
            members = (
                {*vars(owner), *inspect.get_annotations(owner)} if owner.__module__ not in ("builtins", "abc") else ()
            )
            for member in (member for member in members if not member.startswith("_")):
                lines.add(f"afeg.{name}.{member}")
                if inspect.isfunction(method := getattr(value, member, None)) or inspect.ismethod(method):
                    lines.update(arguments_of(f"afeg.{name}.{member}", method))
    for name, keywords in (("read_survey", ReadOptions), ("DQN", DQNSettings), ("reproduce", ExperimentDesign)):
        lines.update(f"afeg.{name} takes {field.name}" for field in fields(keywords) if "model" not in field.name)
    lines.add("afeg.read_survey takes model")
    lines.update(f"backend {name}" for name in afeg.backend_names())
    lines.update(f"policy {name}" for name in afeg.policy_names())
    for name, command in typer.main.get_command(app).commands.items():
        lines.update(f"afeg {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    with tempfile.TemporaryDirectory() as folder:
        afeg.write_uai(afeg.random_instance(3), uai := Path(folder, "m.uai"))
        model = ("--model", FIXTURES / "model-1.json", "--by", "sex", "--budget", 5)
        small = ("--sizes", 4, "--instances", 1, "--policies", "greedy", "--workers", 1)
        saved = [Path(folder, f"{odds}.json") for odds in (2, 3)]
        for path in saved:
            afeg.Model.from_prevalence(0.1, int(path.stem)).save(path)
        for name, *arguments in (
            ("inspect", *FILES),
            ("fit", *FILES, "--penalty", 1),
            ("next", *FILES, *model),
            ("evaluate", *FILES, *model, "--policies", "replan", "--workers", 1),
            ("compare", *FILES, "--model", saved[0], "--model", saved[1]),
            ("query", uai),
            ("reproduce", "trees", "-o", folder, *small),
        ):
            lines.update(keys_of(f"afeg {name} --json ", Command().json(name, *arguments)))
    return lines


def test_the_public_interface_is_all_there_and_all_recorded():
    recorded, present = set(INTERFACE.read_text().splitlines()), interface()
    assert sorted(recorded - present) == [], "these were promised"
    assert sorted(present - recorded) == [], "record these: python -m tests.afeg.test_stability"


def test_every_public_class_has_an_instance_whose_attributes_are_recorded():
    examples = list(instances())
    classes = [value for name in afeg.__all__ if inspect.isclass(value := getattr(afeg, name))]
    unseen = [cls for cls in classes if not any(isinstance(example, cls) for example in examples)]
    assert [cls.__name__ for cls in unseen if not issubclass(cls, Exception)] == [], "add one to instances()"


def test_a_model_file_of_format_1_opens_whole():
    model, stored = afeg.Model.load(FIXTURES / "model-1.json"), json.loads((FIXTURES / "model-1.json").read_text())
    assert (model.theta2.tolist(), model.covariance.tolist()) == (stored["theta2"], stored["covariance"])
    assert [vars(effect) for effect in model.effects] == stored["summary"]["effects"]
    expected = json.loads((FIXTURES / "expected.json").read_text())["probabilities"]
    assert_allclose(afeg.recommend(afeg.read_survey(*FILES), model).probabilities, expected, atol=1e-12)


def test_a_model_file_of_format_3_and_a_mapping_of_format_1_open_whole():
    model = afeg.Model.load(path := FIXTURES / "formula-model-3.json")
    assert json.loads(model.to_json()) == json.loads(path.read_text())
    survey = afeg.read_survey(*FILES, mapping=FIXTURES / "mapping-1.toml")
    expected = json.loads((FIXTURES / "formula-expected.json").read_text())["probabilities"]
    assert_allclose(afeg.recommend(survey, model).probabilities, expected, atol=1e-12)


def test_dqn_weights_of_format_1_give_their_values():
    problem = afeg.problem_for(afeg.read_survey(*FILES), afeg.Model.load(FIXTURES / "model-1.json"))
    expected = json.loads((FIXTURES / "expected.json").read_text())["q_values"]
    assert_allclose(afeg.DQN.load(FIXTURES / "dqn-1.npz", problem).rank().scores, expected, atol=1e-12)


def test_an_experiment_of_format_1_opens_whole():
    experiment, stored = (
        afeg.Experiment.load(FIXTURES / "experiment-1.json"),
        json.loads((FIXTURES / "experiment-1.json").read_text()),
    )
    assert json.loads(experiment.to_json()) == stored
    assert experiment.rows.discounted.tolist() == pytest.approx(stored["rows"]["discounted"])
    assert len(afeg.experiment_figures(experiment)) == 2


if __name__ == "__main__":
    INTERFACE.write_text("".join(f"{line}\n" for line in sorted(interface() | set(INTERFACE.read_text().splitlines()))))
