"""Traced data, from telling that it is to the worklist and the evaluation."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.evaluation.prediction import leave_one_out
from tests.notes import noted, warned
from tests.shared_data import shared

CASES = 150


@pytest.fixture(scope="module")
def traced():
    return afeg.demo_tracing()


@pytest.fixture(scope="module")
def model(traced):
    return afeg.fit(traced, penalty=1)


@pytest.fixture(scope="module")
def files(traced, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracing")
    people = traced.attributes.assign(id=traced.ids, status=np.array(["negative", "positive", ""])[traced.results])
    people.to_csv(folder / "people.csv", index=False)
    contacts = pd.DataFrame(traced.ids[traced.namings], columns=["source", "target"])
    contacts.join(traced.naming_attributes).to_csv(folder / "contacts.csv", index=False)
    return folder / "people.csv", folder / "contacts.csv"


def read_again(survey, pairs=None, results=None):
    return afeg.Survey.from_arrays(
        survey.namings if pairs is None else pairs, survey.results if results is None else results
    )


@pytest.mark.parametrize("tested", [0, 0.1, 1])
def test_tracing_is_found_however_far_it_has_got(tested):
    assert read_again(afeg.demo_tracing(tested=tested)).design == "traced"


def test_swapped_columns_are_turned_round(traced):
    swapped = read_again(traced, traced.namings[:, ::-1])
    assert swapped.design == "traced"
    assert (swapped.namings == traced.namings).all()
    assert swapped.notes[0].code == "namers-swapped"


def test_with_no_direction_the_positive_end_is_the_namer(traced):
    mixed = read_again(traced, np.random.default_rng(0).permuted(traced.namings, axis=1))
    assert mixed.design == "traced"
    assert (mixed.namings == traced.namings).all(axis=1).mean() > 0.99
    assert mixed.notes[0].code == "namers-inferred"


@pytest.mark.parametrize("result", [-1, 0])
def test_a_few_namers_may_have_been_only_suspected(traced, model, result):
    results = np.where(np.arange(len(traced)) < 15, result, traced.results)
    assert (read_again(traced, results=results).namings == traced.namings).all()
    assert read_again(traced, results=results).design == "traced"
    worklist = afeg.recommend(traced.with_results(results), model, top=10_000)
    assert sorted(worklist.people) == [person for person in np.flatnonzero(results < 0) if person >= CASES]
    assert any(len(own.fields["ids"]) == 15 for own in noted(worklist, "unnamed-not-listed")) == (result < 0)


@pytest.mark.parametrize("seed", range(12))
def test_surveys_are_not_taken_for_tracing(seed):
    rng = np.random.default_rng(seed)
    survey = afeg.demo_survey(seed, tested=rng.choice([0.05, 0.5, 1]), people=200)
    common = rng.random(200) < rng.choice([0.6, 0.8, 0.95])
    only_positives = np.where(survey.results == 1, 1, -1)
    assert [read_again(survey, results=row).design for row in (None, common, only_positives)] == ["survey"] * 3


def test_too_few_contacts_are_a_survey_with_a_note():
    small = afeg.Survey.from_arrays([[0, 2], [0, 3], [1, 4], [1, 5]], [1, 1, 0, 0, 0, -1])
    assert small.design == "survey"
    assert 'design="traced"' in small.notes[0]


@pytest.mark.parametrize("name", ["india-tn", "india-ap", "hk-flu", "delhi-hiv", "karnataka", "vo"])
def test_the_public_data_sets_get_their_designs(name):
    survey = afeg.read_survey(shared(f"data/{name}/people.csv"), shared(f"data/{name}/contacts.csv"))
    assert survey.design == ("traced" if name.startswith("india") or name == "hk-flu" else "survey")
    assert (survey.index_cases is not None) == (name == "hk-flu")  # its households were enrolled through a case


def test_reasons_tell_the_lists_record_and_no_level_is_a_person(traced, model):
    worklist = afeg.recommend(traced, model, top=10_000)
    assert len(worklist.probabilities) == len(traced)
    assert sorted(worklist.people) == np.flatnonzero(traced.results < 0).tolist()
    namer_of = dict(traced.namings[:, ::-1].tolist())
    checked = helpful = 0
    for entry, person in zip(worklist.entries, worklist.people, strict=True):
        results = traced.results[traced.namings[traced.namings[:, 0] == namer_of[person], 1]]
        exposure = traced.naming_attributes.exposure[person - CASES].capitalize()
        if (results == 1).sum() > 1:
            record = f"who has {(results == 1).sum()} positives among {(results >= 0).sum()} contacts tested"
            assert entry.reason.startswith(f"Named by {traced.ids[namer_of[person]]}, {record}. {exposure} exposure.")
            checked += 1
        if told := re.search(r"helps to decide about (\d+) other", entry.reason):
            assert int(told[1]) == (results < 0).sum() - 1
            helpful += 1
    assert checked > 50
    assert helpful > 10


def test_constraints_hold_for_traced_data(traced, model):
    first, second = afeg.recommend(traced, model).people[:2]
    everyone = np.arange(len(traced))
    away = replace(traced, declined=everyone == first, pending=everyone == second)
    assert not {first, second} & set(afeg.recommend(away, model, top=10_000).people)
    assert len(afeg.recommend(traced, model, budget=7, batch=30)) == 7
    favoured = replace(traced, attributes=traced.attributes.assign(w=np.where(traced.attributes.sex == "F", 30.0, 1)))
    groups = afeg.recommend(favoured, model, weight="w", by="sex").groups
    assert [(row["group"], row["share_of_tests"]) for row in groups] == [("F", 1), ("M", 0)]


@pytest.mark.parametrize("seed", range(3))
def test_a_campaign_with_nothing_to_learn_is_no_better_than_random(seed):
    rng = np.random.default_rng(seed)
    pairs, results, namers = [], [1] * 200, range(200)
    for _ in range(4):
        named = [(namer, int(rng.random() < 0.18)) for namer in namers for _ in range(1 + rng.poisson(3))]
        pairs += [(namer, len(results) + place) for place, (namer, _) in enumerate(named)]
        namers = [len(results) + place for place, (_, result) in enumerate(named) if result]
        results += [result for _, result in named]
    survey = afeg.Survey.from_arrays(pairs, results, {"age": rng.normal(40, 10, len(results))})
    evaluation = afeg.evaluate(survey, ["random", "replan"], splits=1, folds=3, penalty=1)
    assert (evaluation.people, evaluation.positives) == (len(results) - 200, sum(results) - 200)
    assert evaluation.policies["replan"].share_found[25].mean == pytest.approx(0.25, abs=0.05)
    assert evaluation.difference("replan", "random").tie
    assert evaluation.log_loss == pytest.approx(evaluation.log_loss_without_network, abs=0.005)


def test_whole_trees_are_held_out_and_their_results_reach_no_fit(traced):
    evaluation = afeg.evaluate(traced, "greedy", splits=1, folds=3, penalty=1)
    (folds,), (models,) = evaluation.folds, evaluation.models
    assert (folds[traced.namings[:, 0]] == folds[traced.namings[:, 1]]).all()
    alone = afeg.fit(traced.subset(folds != 0), penalty=1)
    assert_allclose(models[0].coefficients, alone.coefficients, atol=1e-6)


@pytest.mark.parametrize("accuracy", [{}, {"sensitivity": 0.8, "specificity": 0.9}])
def test_each_result_is_predicted_as_if_it_alone_were_hidden(model, accuracy):
    survey = afeg.demo_tracing(tested=0.8, cases=4)
    problem = afeg.Constraints(**accuracy).problem(survey, afeg.oracle_for(model.mrf(survey)), None)
    scored = np.flatnonzero(survey.results >= 0)[4:]
    row = np.full(problem.n_nodes, -1)
    row[scored] = survey.results[scored]
    expected = []
    for person in scored:
        others = survey.with_results(np.where(np.arange(len(survey)) == person, -1, survey.results))
        chance = afeg.recommend(others, replace(model, covariance=None), **accuracy).probabilities[person]
        expected.append(0.1 + 0.7 * chance if accuracy else chance)
    assert_allclose(leave_one_out(problem, row), expected, rtol=1e-5)  # each integrates on a grid of its own


def test_simulated_tracing_counts_only_the_lists_that_open(traced, model):
    evaluation = afeg.evaluate(traced, ["random", "replan"], model=model, simulate=True, runs=8, by="sex", batch=25)
    assert evaluation.policies["replan"].found[-1] == pytest.approx(evaluation.positives)
    assert evaluation.difference("replan", "random").low > 0


def test_a_survey_model_on_traced_data_is_warned_of(traced):
    with warned(afeg.FitWarning, "wrong-model"):
        worklist = afeg.recommend(traced, afeg.Model.from_prevalence(0.1, 3))
    assert worklist.doubts[0].code == "wrong-model"
    assert worklist.to_dict()["design"] == "survey"


def test_every_command_states_the_design(command, files, tmp_path):
    quick = ("--penalty", 1)
    assert command.json("inspect", *files)["design"] == "traced"
    assert "only people who tested positive" in command("inspect", *files).stdout
    fitted = command.json("fit", *files, *quick, "-o", tmp_path / "m.json", "--report", tmp_path / "fit.html")
    assert fitted["sigma_low"] < 1.5 < fitted["sigma_high"]
    saved = ("--model", tmp_path / "m.json")
    listed = command.json("next", *files, *saved, "--report", tmp_path / "next.html")
    judged = command.json("evaluate", *files, *saved, "--workers", 1, "--report", tmp_path / "evaluate.html")
    assert [fitted["design"], listed["design"], judged["design"]] == ["traced"] * 3
    for page in ("fit", "next", "evaluate"):
        assert "Read as contact tracing" in (tmp_path / f"{page}.html").read_text()
    assert command.json("next", *files, "--prevalence", 0.05, "--contact-odds", 4)["design"] == "traced"


@pytest.mark.wording
def test_forcing_a_survey_on_traced_files_is_warned_of_first(command, files):
    result = command("next", *files, "--design", "survey", "--method", "pseudo-likelihood", "--penalty", 1)
    assert result.stdout.startswith("Caution: These contacts were traced")
    assert "WRONG" in result.stderr


def test_rounding_in_a_fit_does_not_move_the_ranges(traced, model):
    rng = np.random.default_rng(0)
    ranges = []
    for _ in range(3):
        noise = rng.normal(0, 1e-12, model.covariance.shape)
        rounded = replace(model, covariance=0.01 * np.eye(len(noise)) + noise + noise.T)
        ranges.append([(entry.low, entry.high) for entry in afeg.recommend(traced, rounded, top=3).entries])
    assert_allclose(ranges[1:], ranges[:-1], atol=1e-6)
