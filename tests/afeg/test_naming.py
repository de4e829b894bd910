import copy
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax
from scipy.stats import dirichlet_multinomial, nbinom

import afeg
from afeg.evaluation.growing import Grower
from learning.design.frames import Frame
from learning.likelihoods.base import moved
from learning.likelihoods.offspring import Lengths, Mixes
from tests.notes import noted
from tests.programme import CHANCES, KINDS, MEANS, MIXES, Programme

ALIKE = {"means": [1.5] * 3, "mixes": [[0.5, 0.15, 0.35]] * 3}


@cache
def past():
    return Programme(0).enrol(700).finish().survey()


@cache
def learnt():
    return afeg.fit(past())


def means_by_kind(model, survey):
    lists = survey.lists
    means = model.naming.means(Frame.of_named(survey))
    return [means[survey.column("kind").to_numpy()[lists.members] == kind].mean() for kind in KINDS]


def test_the_likelihoods_and_their_slopes_are_those_of_scipys_distributions():
    rng = np.random.default_rng(0)
    named, asked = np.array([0.0, 0, 3, 12]), np.array([True, False, False, True])
    counts = np.array([[0, 2, 1], [5, 0, 0], [1, 1, 7], [0, 1, 0]])

    def of_lengths(log_means, spread, skipping):
        size, skipped = np.exp(-spread), expit(skipping) * ~asked
        return np.log(
            (1 - skipped) * nbinom.pmf(named, size, size / (size + np.exp(log_means[:, 0]))) + skipped * (named == 0)
        )

    def of_mixes(weights, spread):
        return dirichlet_multinomial.logpmf(
            counts, np.exp(-spread)[:, None] * softmax(weights, axis=1), counts.sum(axis=1)
        )

    cases = [(Lengths(named, asked), of_lengths, [(4, 1), 4, 4]), (Mixes(counts * 1.0), of_mixes, [(4, 3), 4])]
    for objective, theirs, shapes in cases:
        here, there = ([rng.normal(size=shape) for shape in shapes] for _ in range(2))
        value, slopes = objective.value_and_grad(here)
        assert objective.value(there) - value == pytest.approx((theirs(*there) - theirs(*here)).sum())
        along = (theirs(*moved(here, there, 1e-6)) - theirs(*moved(here, there, -1e-6))).sum() / 2e-6
        assert sum((a * b).sum() for a, b in zip(slopes, there, strict=True)) == pytest.approx(along)


def test_it_learns_how_many_each_kind_names_and_not_from_the_first_cases():
    assert_allclose(means_by_kind(learnt(), past()), MEANS, rtol=0.2)
    table = learnt().table().query("part == 'naming'").set_index("term")
    assert table.low["kind[T.trader]"] < np.log(9 / 1.5) < table.high["kind[T.trader]"]
    assert not any(term.startswith(("age", "district")) for term in table.index)


@pytest.mark.parametrize("interviews", [False, True])
def test_positives_who_were_not_asked_do_not_shorten_the_lists(interviews):
    programme = Programme(2, asked=0.6).enrol(1500).finish()
    survey = programme.survey(interviews)
    model = afeg.fit(survey)
    assert_allclose(means_by_kind(model, survey), MEANS, rtol=0.25)
    unasked = ((survey.results == 1) & ~np.array(programme.interviewed)).sum()
    assert model.naming.unasked == pytest.approx(unasked, rel=0.15)


def test_the_programme_finds_far_more_than_by_chance_alone():
    assert np.mean([Programme(seed).enrol(700).run(learnt()) for seed in range(1, 5)]) >= 175
    assert Programme(1).enrol(700).run(learnt(), policy="greedy") < 150


def test_where_kinds_name_alike_the_order_is_that_of_the_chances():
    model = afeg.fit(Programme(3, **ALIKE).enrol(700).finish().survey())
    assert model.naming.length.terms == model.naming.mix.terms == ["Intercept"]
    survey = Programme(4, **ALIKE).enrol(300).survey()
    credited, plain = (afeg.recommend(survey, own, top=100, budget=480) for own in (model, replace(model, naming=None)))
    assert credited.expected_positives == pytest.approx(plain.expected_positives, rel=0.005)


def test_a_row_says_how_many_people_like_them_name():
    survey = Programme(1).enrol(100).survey()
    worklist = afeg.recommend(survey, learnt(), budget=480)
    assert survey.column("kind")[worklist.people[0]] == "trader"
    assert (
        f"If positive, people like them name about {means_by_kind(learnt(), past())[1]:.0f} others."
        in worklist.entries[0].reason
    )
    assert worklist.entries[0].onward > 0.3
    assert noted(worklist, "naming-credit")


def test_the_last_batch_gets_no_credit_as_its_lists_cannot_be_tested():
    survey = Programme(1).enrol(100).survey()
    worklist = afeg.recommend(survey, learnt(), budget=20, batch=20)
    assert set(survey.column("kind")[worklist.people]) == {"spouse"}
    assert not any("people like them" in entry.reason for entry in worklist.entries)


def test_people_who_are_worth_nothing_earn_their_namers_no_credit():
    survey = Programme(1).enrol(100).finish(2).enrol(100).survey()
    survey = replace(survey, attributes=survey.attributes.assign(worth=1.0 * (survey.column("kind") != "lodger")))
    first = afeg.recommend(survey, learnt(), budget=480, weight="worth").people[0]
    assert survey.column("kind")[first] == "spouse"


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
@pytest.mark.parametrize(("generations", "waiting", "why"), [(1, 200, {"lists": 0}), (2, 70, {"too_few": True})])
def test_without_lists_to_learn_from_there_is_no_credit_and_a_note_says_so(generations, waiting, why):
    worklist = afeg.recommend(Programme(5).enrol(waiting).finish(generations).enrol(20).survey())
    assert worklist.model.naming is None
    assert noted(worklist, "no-naming-credit", **why)


def test_a_list_that_someone_did_name_does_not_raise_their_rank():
    survey = past()
    lists = survey.lists
    hidden = survey.with_results(np.where(lists.given, survey.results, -1))
    first = lists.generations <= 1
    constraints = afeg.Constraints(budget=480)
    rankings = []
    for own in (hidden, hidden.subset(first)):
        branching = constraints.branching(own, learnt())
        problem = constraints.problem(own, afeg.oracle_for(learnt().mrf(own)), None, branching=branching)
        rankings.append(afeg.Replan(problem).rank())
    assert_allclose(rankings[0].scores, rankings[1].scores)


def test_it_is_saved_with_the_model_and_a_damaged_one_is_refused(tmp_path):
    learnt().save(path := tmp_path / "model.json")
    survey, opened = Programme(1).enrol(50).survey(), afeg.Model.load(path)
    assert afeg.recommend(survey, opened).entries == afeg.recommend(survey, learnt()).entries
    assert opened.table().equals(learnt().table())
    stored = json.loads(path.read_text())
    for part, key, value in [("kinds", "chances", [2.0]), ("length", "estimates", [[0.0]]), ("mix", "errors", None)]:
        damaged = copy.deepcopy(stored)
        damaged["naming"][part][key] = value
        path.write_text(json.dumps(damaged))
        with pytest.raises(afeg.AfegError, match="damaged"):
            afeg.Model.load(path)


def test_grown_lists_have_the_programmes_lengths_kinds_and_chances():
    grower = Grower(past(), learnt(), learnt().naming, None, most=10**5)
    named, positives, people = np.zeros((3, 3)), np.zeros(3), np.zeros(3)
    for world, originals in grower.worlds(4, 0):
        kinds = (past().column("kind").to_numpy()[originals, None] == KINDS).argmax(axis=1)
        assert (world.column("kind") == KINDS[kinds]).all()
        assert (world.results[world.namings[:, 0]] == 1).all()
        members = world.lists.members
        np.add.at(named, tuple(kinds[world.namings[np.isin(world.namings[:, 0], members)]].T), 1)
        positives += np.bincount(kinds[members], world.results[members])
        people += np.bincount(kinds[members])
    assert_allclose(positives / people, CHANCES, atol=0.04)
    assert_allclose(named.sum(axis=1) / positives, MEANS, rtol=0.25)
    assert_allclose(named / named.sum(axis=1, keepdims=True), MIXES, atol=0.1)


def test_a_simulation_grows_lists_for_people_who_have_none_yet():
    survey = Programme(1).enrol(100).finish(2).enrol(200).survey()
    options = {"model": learnt(), "simulate": True, "runs": 8, "budget": 200, "batch": 20, "by": "kind"}
    evaluation = afeg.evaluate(survey, ["greedy", "replan"], **options)
    assert evaluation.people > 450
    assert evaluation.difference("replan", "greedy").low > 0
    assert evaluation.policies["replan"].found[-1] == pytest.approx(evaluation.positives)
    assert noted(evaluation, "lists-grown")
    without_lodgers = afeg.evaluate(Programme(1).enrol(40).survey(), ["greedy"], model=learnt(), simulate=True, runs=1)
    assert noted(without_lodgers, "kinds-missing")


def test_a_replay_gives_each_fold_the_credit_that_the_others_taught():
    evaluation = afeg.evaluate(past(), ["greedy", "replan"], splits=1, folds=3, budget=300)
    assert evaluation.policies["replan"].discounted > 1.2 * evaluation.policies["greedy"].discounted
    lists = [model.naming.lists for model in evaluation.models[0]]
    assert sum(lists) == 2 * learnt().naming.lists


def test_the_study_shows_where_the_credit_pays_and_where_it_does_not(tmp_path):
    design = {"sizes": [400], "levels": [0, 1], "budgets": [40, 240], "instances": 2, "runs": 2}
    study = afeg.reproduce("naming", tmp_path, policies=["replan"], **design)
    gains = study.rows.query("credit == 'learnt'").set_index(["level", "budget"]).gain
    assert gains[0, 40] == gains[1, 40] == 0
    assert abs(gains[0, 240]) < 5 < 15 < gains[1, 240]
    assert (tmp_path / "naming-gain.png").stat().st_size > 0
    assert list(afeg.experiment_figures(afeg.Experiment.load(tmp_path / "naming.json"))) == ["gain"]
