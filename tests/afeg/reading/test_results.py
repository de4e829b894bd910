"""Results in five languages, and a person's several tests."""

import numpy as np
import pytest

from afeg.reading.dates import read_dates
from afeg.reading.table import Table
from tests.afeg.reading.samples import FIVE, refused, sketch
from tests.notes import noted

PAIR = "source,target / a,b"
TESTS = "id,sex,test_date,ct,result / a,F,{},20,pos / b,M,{},,neg / a,F,{},,neg / b,M,{},31,pos / b,M,,,pending"


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("id,Test result", "SARS-CoV-2 detected|2 - Negative|Equivocal|Awaiting result|Refused"),
        ("Identifiant,Résultat du test", "Positif|negatif|Indéterminé|en attente|Refusé"),
        ("Código,Resultado PCR", "Reactivo|No reactivo|No concluyente|Pendiente|Rechazó"),
        ("ID do paciente,Resultado do exame", "Reagente|Não detectável|Inconclusivo|Aguardando|Recusou"),
        ("Fall-ID,Befund", "positiv|nicht nachgewiesen|ungültig|ausstehend|verweigert"),
        ("id,statut VIH", "oui|non|inconnu|en cours|refus"),
        ("id,Case classification", "Confirmed|Discarded|Confirmed by epi link|pending|declined"),
    ],
)
def test_results_are_read_in_each_language(opened, header, words):
    rows = [f"{name},{word}" for name, word in zip("abcde", words.split("|"), strict=True)]
    survey = opened(" / ".join([header, *rows]), PAIR)
    assert sketch(survey) == "a+ b- c? d? e? | a>b"
    assert (survey.ids[survey.awaited].tolist(), survey.ids[survey.declined].tolist()) == (["d"], ["e"])


def test_inspect_counts_those_who_await_a_result(write, command):
    path = write("people.csv", "id,result,household\na,pos,1\nb,pending,1\nc,inconclusive,1\nd,refused,2\n")
    assert "3 untested (1 declined, 1 awaiting a result)." in command("inspect", path).stdout
    report = command.json("inspect", path)
    assert (report["untested"], report["pending"], report["contact_covariates"]) == (3, 1, [])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (None, [1, 1]),
        ("latest", [1, 0]),
        ("first", [0, 1]),
    ],
)
def test_several_tests_make_one_result_by_a_stated_rule(opened, rule, expected):
    survey = opened(TESTS.format("13/02/2024", "01/03/2024", "20/01/2024", "28/02/2024"), PAIR, several_tests=rule)
    assert (survey.results.tolist(), survey.covariate_names) == (expected, ("sex",))
    assert noted(survey, "several-tests", people=2, rule=rule or "any")


def test_unclear_dates_matter_only_if_they_change_the_result(opened):
    unclear = TESTS.format("01/02/2024", "01/01/2024", "02/01/2024", "02/02/2024")
    assert opened(unclear, PAIR).results.tolist() == [1, 1]
    with refused("day or the month first"):
        opened(unclear, PAIR, several_tests="latest")
    assert opened(unclear.replace("01/02/", "03/03/"), PAIR, several_tests="latest").results.tolist() == [1, 1]


def test_rows_without_dates_are_tests_only_if_the_user_says_so(opened):
    people = "id,result / a,pos / b,neg / a,neg"
    with refused("listed twice...several_tests="):
        opened(people, PAIR)
    assert opened(people, PAIR, several_tests="latest").results.tolist() == [0, 0]


def test_two_people_with_one_id_are_not_two_tests(opened):
    with refused('two people: "a" is F...row 2, but M...row 3'):
        opened("id,sex,date,result / a,F,2024-01-01,pos / a,M,2024-01-02,neg / b,M,,", PAIR)


def test_tests_may_stand_side_by_side(opened):
    people = "id,pcr_day0,pcr_day7 / a,neg,pos / b,neg,"
    assert (opened(people, PAIR).results.tolist(), opened(people, PAIR).covariate_names) == ([1, 0], ())
    assert opened(people, PAIR, several_tests="first").results.tolist() == [0, 0]


def test_a_laboratorys_diseases_are_not_pooled(opened):
    extract = "id,test,result / a,HIV Ag/Ab,pos / a,Syphilis RPR,neg / b,HIV PCR,neg / b,Syphilis RPR,pos"
    with refused('several diseases ("HIV", "syphilis")'):
        opened(extract, PAIR)
    assert opened(extract, PAIR, disease="VIH").results.tolist() == [1, 0]
    assert opened(extract, PAIR, disease="syphilis").results.tolist() == [0, 1]
    assert opened("id,disease,result / a,asthma,pos / b,diabetes,neg", PAIR).covariate_names == ("disease",)


def test_a_persons_own_result_wins_over_a_contacts_row(opened):
    survey = opened(FIVE, "index,contact,contact_result / P1,P2,positive / P1,P3,negative / P4,P9,odd")
    assert sketch(survey).startswith("P1+ P2- P3- P4+ P5- P9? |")
    assert survey.contact_covariate_names == ()
    assert noted(survey, "reported-result-overruled", ids=["P2"])
    assert noted(survey, "reported-result-unknown", spellings=["odd"])


def test_a_contacts_result_for_another_infection_is_not_theirs(opened):
    survey = opened("id,hiv_result / a,pos", "index,partner,partner_syphilis_result / a,b,pos")
    assert (sketch(survey), survey.contact_covariate_names) == ("a+ b? | a>b", ())


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15",
        "15/03/2024",
        "3/15/24",
        "15.03.2024",
        "15 mars 2024",
        "15 de marzo de 2024",
        "Mar 15, 2024",
        "45366",
    ],
)
def test_a_date_is_read_however_it_is_written(text):
    assert read_dates(Table.of("t", ["d"], [[text]], [2]), "d")[0] == np.datetime64("2024-03-15")


@pytest.mark.parametrize(("text", "message"), [("31/02/2024", "is not a date"), ("01/02/2024", "day or the month")])
def test_a_date_that_is_none_or_two_is_refused(text, message):
    with refused(f"row 2...{message}"):
        read_dates(Table.of("t", ["d"], [[text]], [2]), "d")


def test_two_assays_on_one_day_are_two_tests(opened):
    assert opened("id,test_type,result / a,RDT,neg / a,PCR,pos / b,PCR,neg", PAIR).results.tolist() == [1, 0]


def test_a_list_of_cases_beside_a_list_of_the_tested_is_positive(opened):
    assert (
        sketch(opened({"cases.csv": "id / a", "others.csv": "id,result / b,neg", "links.csv": PAIR})) == "a+ b- | a>b"
    )
