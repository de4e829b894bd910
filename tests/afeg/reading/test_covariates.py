"""Which columns are risk factors, of people and of contacts, and what their values are."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import afeg
from tests.afeg.reading.samples import FIVE, namings, refused
from tests.notes import noted
from tests.shared_data import shared

SIZE = 60
POSITIVE = np.arange(SIZE) % 10 < 3
OTHER = np.arange(SIZE) % 7
DESCRIBED = "source,target,exposure,minutes,room / P1,P2,high,30,1 / P1,P3,low,5,2 / P4,P5,high,10,1"


def survey_with(options=None, **columns):
    people = pd.DataFrame({"id": [f"p{i}" for i in range(SIZE)], "result": POSITIVE, **columns})
    return afeg.read_survey(people, pd.DataFrame({"source": ["p0"], "target": ["p1"]}), **options or {})


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("group", np.where(POSITIVE, "A", "B"), "says the same as the result"),
        ("group", np.where(POSITIVE ^ (np.arange(SIZE) == 5), "A", "B"), "says the same as the result"),
        ("issue", np.where(POSITIVE, np.array(["guéri", "décédé"])[OTHER % 2], "sans objet"), "says the same"),
        ("titre", np.arange(SIZE) % 23 + 40 * POSITIVE, "says the same as the result"),
        ("ward", np.where(POSITIVE & (OTHER < 4), "north", ""), "filled in only for positives"),
        ("on_art", np.where(POSITIVE & (OTHER < 4), "yes", "no"), "applies only to positives"),
    ],
)
def test_a_column_that_follows_from_the_result_is_no_covariate_unless_asked_for(name, values, why):
    survey = survey_with(**{name: values})
    assert survey.covariate_names == ()
    assert why in noted(survey, "leakage-left-out", column=name)[0].fields["why"]
    asked = survey_with({"covariates": name}, **{name: values})
    assert asked.covariate_names == (name,)
    assert noted(asked, "leakage-kept", column=name)


def test_strong_or_chance_risk_factors_stay():
    rng = np.random.default_rng(0)
    columns = {
        f"x{i}": np.where(rng.random(SIZE) < i / 40, np.nan, rng.random(SIZE) < 0.2 + 0.5 * POSITIVE) for i in range(30)
    }
    assert len(survey_with(**columns).covariate_names) == 30


def traced(generations):
    """Each positive names four people, of whom the first is positive."""
    rows, links, namers = [(f"c{i}", 1) for i in range(12)], [], [f"c{i}" for i in range(12)]
    for _ in range(generations):
        links += [(namer, f"{namer}-{place}", "ab"[place // 2], place == 0) for namer in namers for place in range(4)]
        rows += [(f"{namer}-{place}", int(place == 0)) for namer in namers for place in range(4)]
        namers = [f"{namer}-0" for namer in namers]
    people, contacts = (
        pd.DataFrame(rows, columns=["id", "result"]),
        pd.DataFrame(links, columns=["source", "target", "how", "mark"]),
    )
    people["cough"] = np.where(people.id.isin(contacts.source), np.arange(len(people)) % 3, np.nan)
    return people, contacts


def test_traced_columns_are_judged_among_the_people_who_were_named():
    first = afeg.read_survey(*traced(1))
    assert (first.design, first.covariate_names, first.contact_covariate_names) == ("traced", ("cough",), ("how",))
    assert afeg.read_survey(*traced(3)).covariate_names == ()


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("age", [30, 98, 999, -1, 64], [30, 98, None, None, 64]),
        ("partners", [0, 2, 98, 99, -9], [0, 2, None, None, None]),
        ("smoker", [1, 2, 9, 1, 2], [1, 2, None, 1, 2]),
        ("cd4", [350, 999, 1200, 80, 500], [350, 999, 1200, 80, 500]),
        ("mood", [-2, -1, 0, 1, 2], [-2, -1, 0, 1, 2]),
        ("edad", ["42", "6 meses", "2 años", "1y 3m", "30"], [42, 0.5, 2, 1.25, 30]),
        ("stay", ["15 min", "2 h", "30 min", "1 h 30 min", "5 min"], [15, 120, 30, 90, 5]),
        ("weight", ["60 kg", "3500 g", "70 kg", "8 kg", "9 kg"], [60, 3.5, 70, 8, 9]),
    ],
)
def test_codes_are_unknown_and_units_converted(name, values, expected):
    survey = survey_with(**{name: values * (SIZE // 5)}, options={"status": "none", "ignore": "result"})
    np.testing.assert_allclose(survey.covariates[name][:5], np.array(expected, float))


def test_the_user_can_name_the_missing_codes():
    ages = [30, 999, 0, 41] * (SIZE // 4)
    assert noted(survey_with(age=ages), "missing-codes", column="age", codes=["999"], rows=15)
    assert survey_with({"missing": []}, age=ages).covariates.age.max() == 999
    assert survey_with({"missing": [0, 999]}, age=ages).covariates.age.dropna().unique().tolist() == [30, 41]


def test_an_age_takes_its_unit_from_the_column_beside_it():
    survey = survey_with(age=[6, 30] * (SIZE // 2), age_unit=["months", "years"] * (SIZE // 2))
    assert survey.covariates.iloc[:2].to_dict("list") == {"age": [0.5, 30]}


def test_numbers_that_identify_are_no_amounts():
    survey = survey_with(lab_no=np.arange(SIZE) * 7, labid=np.arange(SIZE) * 3, district_code=OTHER, ct_value=OTHER)
    assert survey.covariate_names == ("district_code",)
    assert survey.covariates.district_code[1] == "1"


def test_case_tells_genotypes_apart_and_nothing_else():
    survey = survey_with(locus=["AA", "Aa", "aa"] * (SIZE // 3), smoker=["NO", "No", "no", "yes"] * (SIZE // 4))
    assert survey.covariates.nunique().tolist() == [3, 2]
    assert '"AA", "Aa", "aa"' in next(reading.detail for reading in survey.readings if reading.column == "locus")


def test_the_flags_reach_the_contacts_columns(opened, saved, command):
    assert opened(FIVE, DESCRIBED).contact_covariate_names == ("exposure", "minutes", "room")
    survey = opened(FIVE, DESCRIBED, ignore=["minutes", "sex"], categorical="room")
    assert (survey.covariate_names, survey.contact_covariate_names) == (("age",), ("exposure", "room"))
    assert survey.naming_attributes.room.tolist() == ["1", "2", "1"]
    people, contacts = saved(FIVE, DESCRIBED)
    for given, expected in (("Room,exposure", ["room", "exposure"]), ("none", [])):
        assert (
            command.json("inspect", *people, contacts, "--contact-covariates", given)["contact_covariates"] == expected
        )
    for option in ("contact_covariates", "ignore", "categorical"):
        with refused(f'no column "hours"...{option}='):
            opened(FIVE, DESCRIBED, **{option: "hours"})


@pytest.mark.parametrize("name", ["follow_up_status", "Contact status", "tested", "outcome", "suivi", "symptomatic"])
def test_a_contacts_follow_up_is_no_covariate(opened, name):
    assert opened(FIVE, f"source,target,{name} / P1,P2,x / P1,P3,y").contact_covariate_names == ()


def test_a_contacts_result_cannot_be_asked_for(opened):
    with refused("cannot be a covariate"):
        opened(FIVE, "source,target,result / P1,P2,neg / P1,P3,pos", contact_covariates="result")


def test_a_faulty_contact_column_is_left_out_unless_asked_for(opened):
    contacts = DESCRIBED + " / P2,P3,low,long,1"
    survey = opened(FIVE, contacts)
    assert survey.contact_covariate_names == ("exposure", "room")
    assert noted(survey, "covariate-unreadable", column="minutes")
    with refused('row 5, column "minutes": "long" is not a number'):
        opened(FIVE, contacts, contact_covariates="minutes")


def test_a_contacts_age_is_the_persons(opened):
    survey = opened(FIVE, "index,contact,contact_age,sex / P1,P2,99,yes / P1,P9,7,no")
    assert survey.covariates.age.tolist() == [30, 41, 22, 35, 50, 7]
    assert survey.contact_covariate_names == ("sex",)


@pytest.mark.parametrize("ages", [("1", "2", "3", "4 or 5"), ("adult", "adult", "child", "child")])
def test_a_contacts_faulty_age_spoils_nobodys(opened, ages):
    survey = opened(FIVE, "index,contact,contact_age / P1,P2,{} / P1,P3,{} / P1,P5,{} / P4,P9,{}".format(*ages))
    assert survey.covariates.age.dropna().tolist() == [30, 41, 22, 35, 50]


def test_a_directed_graph_gives_the_direction_and_the_contacts_columns():
    graph = nx.DiGraph()
    graph.add_nodes_from("bca")
    graph.add_edges_from([("a", "b", {"hours": 2}), ("a", "c", {"hours": 5})])
    survey = afeg.Survey.from_networkx(graph)
    assert (namings(survey), survey.naming_attributes.hours.tolist()) == ("a>b a>c", [2, 5])
    assert afeg.Survey.from_networkx(graph, contact_covariates=[]).contact_covariate_names == ()


def test_a_model_brings_its_design_and_its_columns():
    people, contacts = traced(1)
    model = afeg.fit(afeg.read_survey(people, contacts, covariates=[]), penalty=1)
    survey = afeg.read_survey(people[:13], contacts[:1].assign(other="x"), model=model)
    assert (survey.design, survey.covariate_names, survey.contact_covariate_names) == ("traced", (), ("how",))
    assert afeg.read_survey(people, contacts, model=model, design="survey").design == "survey"


@pytest.mark.parametrize(
    ("name", "of_people", "of_contacts"),
    [
        ("india-tn", ("age", "sex"), ("exposure", "kind")),
        ("india-ap", ("age", "sex"), ("exposure",)),
        ("vo", ("sex", "age_group"), ("kind",)),
        ("hk-flu", ("sex", "age", "vaccinated", "chronic_disease"), ()),
    ],
)
def test_the_real_surveys_keep_their_covariates(name, of_people, of_contacts):
    survey = afeg.read_survey(shared(f"data/{name}/people.csv"), shared(f"data/{name}/contacts.csv"))
    assert (survey.covariate_names, survey.contact_covariate_names) == (of_people, of_contacts)
