from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import afeg
from afeg.experiments.networks import simulated_trees
from afeg.experiments.robustness.campaigns import SimulatedCampaign, Team, first_tests
from afeg.experiments.robustness.faults import FAULTS, Accuracy
from afeg.experiments.robustness.tables import tabulate
from afeg.experiments.robustness.trials import FaultOutcome, FaultSetting, FaultTrial
from afeg.experiments.summaries import fits_failed, notes_on
from afeg.simulated.damage import drop_contacts

SMALL = {"policies": ["random", "greedy", "gittins"], "discounts": [0.9], "instances": 2, "runs": 5, "penalty": 1}
MODEL = afeg.Model.from_prevalence(0.2, 6)
PERFECT = Accuracy()


def contagion(params, survey):
    unary = params["base"] * np.tile([0, 1], (len(survey), 1))
    return unary, params["contact"] * np.tile([[0, 0], [0, 1]], (len(survey.contacts), 1, 1))


OWN = afeg.Potentials(contagion, {"base": 0.0, "contact": 0.0})

pytestmark = pytest.mark.filterwarnings("ignore::afeg.FitWarning")


@pytest.fixture(scope="module")
def trees():
    return simulated_trees(300)


@pytest.fixture(scope="module")
def traced():
    return afeg.demo_tracing(cases=40, tested=1)


def test_the_command_reports_every_fault_and_a_model_never_moves_random(command, tmp_path):
    flags = ("--levels", 0.5, "--sizes", 150, "--instances", 2, "--runs", 4, "--penalty", 1, "--workers", 1)
    answer = command.json("reproduce", "robustness", "--quick", "-o", tmp_path, *flags)
    rows = pd.DataFrame(answer["rows"])
    assert len(rows.groupby(["fault", "level", "policy"])) == len(rows) == 5 * 2 * 5
    assert (rows.true_model - rows.discounted).tolist() == pytest.approx(rows.loss.tolist())
    assert (rows.standard_error > 0).any()
    assert rows.groupby("policy").runs.max()[["replan", "refitting"]].tolist() == [4, 2]
    assert rows.refitting_gain.notna().tolist() == (rows.policy == "refitting").tolist()
    assert not rows.query("level == 0").loss.any()
    assert not rows.query("policy == 'random' and not fault.str.endswith('contacts')").loss.any()
    assert rows.query("fault == 'test-accuracy'").groupby("level").true_model.mean().is_monotonic_decreasing
    assert {(row["fault"], row["policy"]) for row in answer["thresholds"]} == {
        (fault, policy) for fault in FAULTS for policy in ("gittins", "replan", "refitting")
    }
    assert list(afeg.experiment_figures(afeg.Experiment.load(tmp_path / "robustness.json"))) == ["loss", "lead"]
    assert "stops beating Greedy" in command("reproduce", "robustness", "--quick", "-o", tmp_path, *flags).stdout


def test_traced_data_takes_every_fault(traced, tmp_path):
    rows = afeg.reproduce("robustness", tmp_path, surveys={"t": traced}, levels=[0.3], **SMALL | {"instances": 1}).rows
    assert set(rows.fault) == set(FAULTS)
    assert (rows.tests == rows.tests_allowed).all()
    assert (rows.query("policy == 'gittins'").discounted > 0).all()


def test_only_a_trial_with_the_same_inputs_is_reused(trees, tmp_path):
    design = SMALL | {"surveys": {"a": trees}, "faults": ["missing-contacts"], "levels": [0.3], "instances": 1}
    first = afeg.reproduce("robustness", tmp_path, **design)
    again = afeg.reproduce("robustness", tmp_path, **design | {"surveys": {"a": replace(trees)}})
    assert (again.record["tasks"], again.record["tasks_reused"]) == (2, 2)
    assert_frame_equal(first.rows, again.rows, check_exact=True)
    for change in ({"levels": [0.4]}, {"faults": ["false-contacts"]}):
        assert afeg.reproduce("robustness", tmp_path, **design | change).record["tasks_reused"] == 1  # level 0
    corrected = trees.with_results(np.append(1 - trees.results[0], trees.results[1:]))
    changes = {"surveys": {"a": corrected}, "penalty": 2, "seed": 1, "runs": 6, "sizes": [200], "discounts": [0.8]}
    for name, value in changes.items():
        assert afeg.reproduce("robustness", tmp_path, **design | {name: value}).record["tasks_reused"] == 0, name


def test_every_fit_is_of_the_model_that_was_asked_for(trees, tmp_path, monkeypatch):
    fitted = []
    monkeypatch.setattr(
        "afeg.experiments.robustness.trials.fit",
        lambda *given, **how: fitted.append(afeg.fit(*given, **how)) or fitted[-1],
    )
    design = SMALL | {"surveys": {"a": trees}, "faults": ["shifted-prevalence"], "levels": [0.9], "instances": 1}
    for spec, terms in ((afeg.Formula("1"), ["Intercept"] * 2), (OWN, ["base", "contact"])):
        fitted.clear()
        found = afeg.reproduce("robustness", tmp_path, spec=spec, **design | {"penalty": None})
        assert [model.table().term.tolist() for model in fitted] == [terms] * 2
        assert found.record["tasks_reused"] == 0
        assert fitted[1].table().estimate[0] < fitted[0].table().estimate[0]


def test_a_fit_on_one_person_is_counted_as_failed_and_still_played(trees, tmp_path):
    found = afeg.reproduce("robustness", tmp_path, surveys={"a": trees}, faults="small-survey", levels=0.999, **SMALL)
    assert found.rows.groupby("level")[["fitted_on", "failed_fits"]].max().to_numpy().tolist() == [[300, 0], [1, 2]]
    assert fits_failed.among(notes_on(found))[0].fields == {"settings": ["small-survey 0.999"]}


def test_a_campaigns_mean_is_the_exact_value_of_its_problem():
    survey = afeg.Survey.from_arrays(afeg.random_tree(10), [-1] * 10, design="survey")
    campaign = replace(SimulatedCampaign.of(survey, MODEL, 0.7, 4000, seed=0), tests=9)
    known = np.where(campaign.starts, campaign.infected[0], -1)
    exact = afeg.Optimal(afeg.Problem(afeg.JunctionTree(MODEL.mrf(survey)), 0.7, known=known)).value
    totals = campaign.scores(Team(survey, MODEL), PERFECT, {"gittins": 4000}, "auto")["gittins"].totals
    assert np.mean(totals) == pytest.approx(exact, abs=3 * np.std(totals) / 4000**0.5)


def test_those_whom_a_missing_contact_cuts_off_get_no_root(trees):
    campaign = replace(SimulatedCampaign.of(trees, MODEL, 0.9, 2, seed=0), tests=300)
    records = drop_contacts(trees, 0.5)
    joined = np.isin(records.components, records.components[campaign.starts]) & ~campaign.starts
    for score in campaign.scores(
        Team(records, MODEL), PERFECT, dict.fromkeys(["random", "gittins", "replan"], 2), "auto"
    ).values():
        assert score.tests == joined.sum() < 150
        assert score.found[-1] == campaign.infected[:, joined].sum() / 2


def test_a_false_positive_is_no_find_and_has_infected_nobody():
    chain = afeg.Survey.from_arrays([[0, 1], [1, 2]], [1, 1, 1], design="traced")
    model = afeg.TracedModel.from_chance(0.5)
    infected, luck = np.array([[True, False, True], [True, True, True]]), np.array([[0, 0.99, 0], [0, 0, 0]])
    campaign = replace(SimulatedCampaign.of(chain, model, 0.5, 2, seed=0), infected=infected, luck=luck, tests=2)
    score = campaign.scores(Team(chain, model), Accuracy(0.9, 0.9), {"greedy": 2}, "auto")["greedy"]
    assert (score.totals, score.tests) == ([0, 1.5], 2)


@pytest.mark.parametrize("name", ["greedy", "gittins", "replan"])
def test_the_first_tests_are_those_of_a_whole_replay(name):
    problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(30, extra_edges=4)), 0.9)
    policy, worlds = afeg.policy_for(problem, name), problem.draw_results(5, 0)
    assert_array_equal(first_tests(policy, worlds, 12, 0), afeg.replay(policy, worlds).orders[:, :12])


def test_bands_are_paired_over_instances_and_thresholds_are_the_mildest_levels():
    def outcome(greedy, replan):
        totals = {"greedy": greedy, "replan": replan}
        scores = {k: {"totals": [v, v], "found": [v], "tests": 1, "exact_inference": True} for k, v in totals.items()}
        return FaultOutcome(scores, {}, 1, 10, False, 0, 0)

    leads = {0.0: (1, 1.1, 0.9), 0.2: (0.6, 0.5, 0.4), 0.4: (0.2, 0, -0.1), 0.6: (-1, -1.1, -0.9)}
    trials = [
        FaultTrial(FaultSetting("a", 9, 0.9, "f"), level, n, n, 2, [], "", None) for level in leads for n in range(3)
    ]
    tables = tabulate(trials, [outcome(10 * t.number, 10 * t.number + leads[t.level][t.number]) for t in trials])
    row = tables.rows.query("level == 0.2 and policy == 'replan'").iloc[0]
    error = np.std([0.4, 0.6, 0.5], ddof=1) / 3**0.5
    assert (row.loss, row.loss_error, row.loss_high) == pytest.approx((0.5, error, 0.5 + 4.302653 * error))
    assert [(t["stops_beating_greedy_at"], t["behind_greedy_at"]) for t in tables.thresholds] == [(0.4, 0.6)]


def test_refitting_is_compared_with_replan_only_in_the_worlds_that_both_played():
    def outcome(replan, refitting):
        totals = {"replan": replan, "refitting": refitting}
        scores = {k: {"totals": v, "found": [1], "tests": 1, "exact_inference": True} for k, v in totals.items()}
        return FaultOutcome(scores, {}, 1, 10, False, 0, 0)

    trials = [
        FaultTrial(FaultSetting("a", 9, 0.9, "f"), at, n, n, 2, {}, "", None) for at in (0.0, 0.5) for n in (0, 1)
    ]
    outcomes = [outcome([10, 50], [9]), outcome([20, 60], [19]), outcome([6, 46], [9]), outcome([16, 56], [19])]
    rows = tabulate(trials, outcomes).rows.query("policy == 'refitting'")
    assert rows.refitting_gain.tolist() == [-1, 3]
    assert rows.won_back.tolist() == pytest.approx([np.nan, 0.75], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "design", "message"),
    [
        ("robustness", {"faults": ["typos"]}, "no fault 'typos'"),
        ("robustness", {"levels": [20]}, "share between 0 and 1"),
        ("robustness", {"levels": [0.9]}, "test-accuracy is a share between 0 and 0.8"),
        ("robustness", {"levels": []}, "`levels=` is empty"),
        ("robustness", {"eps": [0.5]}, "`eps=` does not apply"),
        ("robustness", {"policies": []}, "one or more policies"),
        ("robustness", {"surveys": "people.csv"}, "must map names to surveys"),
        ("robustness", {"surveys": {"a": afeg.Survey.from_arrays([], [0, 1] * 20)}}, "can be reached through"),
        ("trees", {"spec": afeg.Formula("1")}, "makes its own models"),
        ("naming", {"policies": ["refitting"]}, "Leave refitting out"),
        ("noise", {"spec": "age + sex"}, "afeg.Formula"),
        ("noise", {"faults": ["small-survey"]}, "`faults=` does not apply"),
    ],
)
def test_a_design_that_cannot_be_run_is_refused(tmp_path, name, design, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.reproduce(name, tmp_path, **design)
