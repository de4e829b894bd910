"""A survey stands on a day, and a date counts only as it stood on the day of the decision."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import afeg
from afeg.cli.dated_demo import dated_tracing
from afeg.survey.days import with_dates
from afeg.survey.timeline import SINCE_EXPOSURE, SYMPTOMS, Events
from tests.afeg.timing.samples import ASSUMED, CONTACTS, PEOPLE, by_id, read
from tests.notes import noted
from tests.shared_data import shared


def test_symptoms_count_up_to_the_day_of_the_test_and_for_the_untested_up_to_today():
    survey = read()
    ill = {person for person, value in by_id(survey, SYMPTOMS).items() if value}
    assert ill == {"case", "ill", "cold", "cough", "waiting"}
    assert survey.covariate_names == (SYMPTOMS, SINCE_EXPOSURE)
    assert [by_id(survey.on(day), SYMPTOMS)["waiting"] for day in ("2025-03-09", "2025-03-10")] == [0, 1]


def test_the_days_since_exposure_run_to_the_test_or_to_today():
    days = by_id(read(today="2025-03-07"), SINCE_EXPOSURE)
    assert [days[person] for person in ("case", "ill", "well", "waiting", "old")] == [None, 4, 6, 5, 5]


def test_a_negative_from_before_the_exposure_clears_nobody():
    for design in ("traced", "survey"):
        survey = read(design=design)
        assert (by_id(survey)["old"], by_id(survey)["well"]) == (-1, 0)
        assert noted(survey, "negative-before-exposure", ids=["old"])
    reasons = {entry.id: entry.reason for entry in afeg.recommend(read(), ASSUMED).entries}
    assert reasons["old"].startswith(
        "Needs a new test: their negative on 10 February was before their last exposure, on 2 March. Named by case"
    )


def test_a_negative_who_is_named_again_returns_on_that_day():
    survey = read(contacts=CONTACTS + "ill,well,2025-03-09\n")
    assert [by_id(survey.on(day))["well"] for day in ("2025-03-08", "2025-03-09")] == [0, -1]


def test_a_later_meeting_with_a_negative_is_no_exposure():
    assert by_id(read(contacts=CONTACTS + "cold,well,2025-03-09\n", design="survey"))["well"] == 0


def test_an_earlier_day_hides_later_tests_and_loses_nothing():
    survey = read()
    early = survey.on("2025-03-06")
    assert [person for person, result in by_id(early).items() if result >= 0] == ["case", "ill", "later"]
    assert by_id(survey.on("2025-03-01"))["old"] == 0  # not yet exposed
    again = early.on("2025-03-12")
    assert (by_id(again), again.notes) == (by_id(survey), survey.notes)
    pd.testing.assert_frame_equal(again.attributes, survey.attributes)


@pytest.mark.parametrize(("rule", "expected"), [("any", [0, 1, 1]), ("latest", [0, 1, 0]), ("first", [0, 0, 0])])
def test_on_each_day_the_rule_picks_among_the_tests_made_by_then(rule, expected):
    people = (
        "id,result,date\na,positive,2025-03-01\nb,negative,2025-03-02\nb,positive,2025-03-04\nb,negative,2025-03-09"
    )
    survey = read(people, "source,target\na,b\n", several_tests=rule)
    assert [by_id(survey.on(f"2025-03-{day}"))["b"] for day in ("03", "05", "10")] == expected


def test_a_later_negative_does_not_date_a_positive_whose_own_day_is_unknown():
    survey = afeg.Survey.from_arrays([[0, 1]], [1, 0])
    assert with_dates(survey, tests=Events.of([0, 1], "2025-03-09", 0), today="2025-03-01").results.tolist() == [1, -1]


def test_a_new_result_takes_the_place_of_one_that_was_set_aside():
    survey = read()
    retested = survey.with_results(np.where(survey.ids == "old", 0, survey.results))
    assert by_id(retested.on("2025-03-13"))["old"] == 0
    number = list(survey.ids).index("old")
    assert by_id(with_dates(retested, tests=Events.of([number], "2025-03-11", 0)))["old"] == 0
    assert by_id(with_dates(retested, tests=Events.of([number], "2025-02-20", 0)))["old"] == -1


def test_a_subset_keeps_its_peoples_dates():
    survey = read()
    part = survey.subset(np.isin(survey.ids, ["case", "old", "waiting"]))
    assert by_id(part.on("2025-03-01")) == {"case": -1, "old": 0, "waiting": -1}
    assert by_id(part.on("2025-03-11"), SYMPTOMS) == {"case": 1, "old": 0, "waiting": 1}


def test_an_undated_test_leaves_symptoms_unknown_whether_or_not_they_came():
    people = PEOPLE.replace("2025-03-09,2025-03-06", "2025-03-09,").replace(
        "well,negative,,2025-03-07", "well,negative,,"
    )
    symptoms = by_id(read(people), SYMPTOMS)
    assert (symptoms["later"], symptoms["well"]) == (None, None)


def test_without_dates_of_tests_an_onset_is_left_out():
    survey = read(test_date="none")
    assert survey.covariate_names == ()
    assert noted(survey, "dated-column-left-out", fault="no-test-dates")


def test_a_first_cases_symptoms_stand_on_the_day_of_their_lists_earliest_test():
    people = PEOPLE.replace("case,positive,2025-03-01,2025-03-03", "case,positive,2025-03-08,2025-03-09")
    assert by_id(read(people), SYMPTOMS)["case"] == 0


def test_being_named_back_does_not_change_what_was_known_before_the_test():
    people = PEOPLE + "child,positive,,2025-03-10\n"
    survey = read(people, CONTACTS + "ill,child,2025-03-05\nchild,ill,2025-03-05\n")
    assert by_id(survey, SINCE_EXPOSURE)["ill"] == 4


@pytest.fixture(scope="module")
def noise():
    """Tracing in which nothing predicts a result, and an onset, before the test, is written down only for positives."""
    rng = np.random.default_rng(0)
    positive = np.append(np.ones(150, bool), rng.random(900) < 0.2)
    days = np.datetime64("2025-02-01") + rng.integers(30, size=1050)
    people = pd.DataFrame({"id": np.arange(1050), "status": np.where(positive, "positive", "negative")})
    people = people.assign(test_date=days.astype(str), onset=np.where(positive, (days - 2).astype(str), ""))
    return people, pd.DataFrame({"source": np.arange(900) // 6, "target": np.arange(150, 1050)})


def test_onsets_of_cases_alone_find_no_more_than_random_does(noise):
    survey = afeg.read_survey(*noise)
    assert survey.covariate_names == ()
    assert noted(survey, "dated-column-left-out", fault="only-cases")
    lead = afeg.evaluate(survey, ["random", "replan"], splits=1, folds=2, penalty=1).differences[0]
    assert lead.low < 0
    asked = afeg.read_survey(*noise, covariates="onset")
    assert asked.covariate_names == (SYMPTOMS,)
    assert noted(asked, "dated-column-leaks")


def test_results_laid_over_later_still_show_that_onsets_are_of_cases_alone(noise):
    people, contacts = noise
    blank = people.assign(status=people.status.where(people.id < 150, ""), test_date="")
    survey = afeg.apply_results(afeg.read_survey(blank, contacts), people[["id", "status", "test_date"]])
    assert SYMPTOMS not in survey.covariate_names
    assert noted(survey, "dated-column-left-out", fault="only-cases")


def test_dates_of_the_positives_tests_alone_are_not_fitted_on(noise):
    people, contacts = noise
    people = people.assign(onset="2025-01-30", test_date=people.test_date.where(people.status == "positive", ""))
    survey = afeg.read_survey(people, contacts)
    assert survey.covariate_names == ()
    assert noted(survey, "dated-column-left-out", fault="lopsided")


@pytest.fixture(scope="module")
def week():
    tables = dated_tracing(cases=80)
    return tables, afeg.fit(afeg.read_survey(*tables[:2], today="2025-03-31"), penalty=1)


def test_a_saved_model_cannot_read_results_from_onsets_of_cases_alone(week, noise):
    people, contacts = noise
    people = people.assign(sex="F", age=30, district="Hills", last_exposure="")
    survey = afeg.read_survey(people, contacts.assign(exposure="low"), model=week[1])
    assert survey.attributes[SYMPTOMS][150:].isna().all()


def test_an_evaluation_is_blind_to_dates_after_each_test(week):
    (people, contacts, _), model = week
    after = (people.status != "") & (people.onset_date > people.test_date)
    assert after.sum() > 10
    losses = [
        afeg.evaluate(afeg.read_survey(own, contacts, today="2025-03-31"), ["greedy"], model=model).to_dict()[
            "log_loss"
        ]
        for own in (people, people.assign(onset_date=people.onset_date.mask(after, "")))
    ]
    assert losses[0] == losses[1]


def test_a_model_applied_on_a_far_later_day_stays_within_the_days_that_it_saw(week):
    (people, contacts, _), model = week
    survey = afeg.read_survey(people, contacts, model=model, today="2025-03-31")
    lists = [afeg.recommend(survey, model, today=day) for day in ("2025-06-01", "2026-06-01")]
    np.testing.assert_array_equal(lists[0].probabilities, lists[1].probabilities)
    assert noted(lists[1], "wait-beyond-model")
    assert noted(lists[1], "records-old")


@pytest.mark.filterwarnings("ignore::afeg.FitWarning")
@pytest.mark.parametrize("design", ["traced", "survey"])
def test_the_days_since_exposure_act_as_a_curve(design):
    rng, today = np.random.default_rng(0), np.datetime64("2025-03-31")
    waits = np.append(rng.integers(15, size=2000), [0, 4, 14])
    positive = rng.random(2003) < 0.05 + 0.5 * np.exp(-(((waits - 4) / 3) ** 2))
    results = np.concatenate((positive[:2000], [-1] * 3, [1] * 2003))
    survey = afeg.Survey.from_arrays(np.arange(4006).reshape(2, -1).T[:, ::-1], results, design=design)
    named = np.arange(2003)
    exposures, tests = Events.of(named, today - waits), Events.of(np.arange(4006), today, results)
    survey = with_dates(survey, exposures=exposures, tests=tests.take(results >= 0), today=today)
    if design == "survey":
        survey = survey.subset(named).on(today)
    at_once, in_time, too_late = afeg.recommend(survey).probabilities[2000:2003]
    assert in_time > 1.5 * max(at_once, too_late)


def test_a_model_with_dates_says_so_to_a_survey_without_them(week):
    (people, contacts, _), model = week
    with pytest.raises(afeg.AfegError, match="onset="):
        afeg.read_survey(people.drop(columns="onset_date"), contacts, model=model)
    with pytest.raises(afeg.AfegError, match="onset="):
        afeg.recommend(afeg.demo_tracing(cases=5), model)


def test_without_dates_nothing_changes(campaign, fitted):
    plain, dated = afeg.recommend(campaign, fitted), afeg.recommend(campaign, fitted, today="2025-03-01")
    assert plain.entries == dated.entries
    assert plain.to_frame().columns[-1] == "error"
    assert replace(campaign).timeline is None


def test_symptoms_predict_the_uk_households_held_out():
    from benchmarks.dates import first_swabs, halves, log_loss

    assert log_loss(first_swabs(*halves(shared("data/uk-households"))[0])) <= 0.48
