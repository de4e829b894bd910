"""--results: a table or a campaign file, laid over PEOPLE."""

import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import afeg
from afeg.campaign.events import Event, Naming, Plan, Result, Undo
from afeg.campaign.export import survey_csv, survey_tables
from afeg.campaign.laboratory import result_ids_unknown
from afeg.campaign.ledger import Ledger
from afeg.campaign.outcomes import Outcomes, kits_left
from afeg.campaign.overlay import apply_results
from afeg.campaign.roster import Roster
from afeg.campaign.statuses import statuses_given, statuses_of
from afeg.campaign.store import CampaignFile
from afeg.reports.spreadsheets import csv_bytes
from afeg.survey import results
from tests.notes import noted
from tests.shared_data import shared

PEOPLE = "pid,hiv,age\nA,positive,30\nB,,41\nC,,\nD,negative,19\n007,,50\n"
CONTACTS = "source,target,kind\nA,B,home\nA,C,work\nA,D,home\nA,007,work\n"


@pytest.fixture
def files(write):
    return write("people.csv", PEOPLE), write("contacts.csv", CONTACTS)


@pytest.fixture
def laid(files, write):
    return lambda text, **options: apply_results(afeg.read_survey(*files), write("lab.csv", text), **options)


@pytest.fixture
def entered(tmp_path):
    def entered(*facts):
        file = CampaignFile.open_or_create(tmp_path / "campaign.sqlite")
        file.append(facts)
        return file.path

    return entered


def statuses(survey):
    return dict(zip(survey.ids, statuses_of(survey), strict=True))


def test_the_latest_entry_counts_in_any_order_of_rows(laid):
    rows = [
        "B,pending,2025-03-01",
        "B,negative,2025-03-02 09:00",
        "B,positive,2025-03-02 15:30",
        "C,pending,2025-03-04",
    ]
    for order in itertools.permutations(rows):
        found = statuses(laid("\n".join(["id,status,time", *order])))
        assert found == {"A": "positive", "B": "positive", "C": "pending", "D": "negative", "007": "untested"}


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("id,status\nB,negative\nb,NEG", "negative"),
        ("pid,hiv,date\nB,positive,2025-03-02\nB,pending,2025-03-02", "positive"),
        ("id,status,time\nB,positive,13/02/2025\nB,negative,01/03/2025", "negative"),
        ("id,status,time\nB,positive,02/13/2025\nB,negative,01/03/2025", "positive"),
        ("id,status,time\nB,declined,01/02/2025\nB,negative,03/04/2025", "negative"),
        ("id,status,time\nB,positive,2025-03-02T01:00+05:30\nB,negative,2025-03-01T21:00Z", "negative"),
        ("id,result,date,time\nB,positive,2025-03-02,14:05\nB,negative,2025-03-02,9:30", "positive"),
        (
            "id,status,date of birth,tested\nB,positive,1980-01-01,2025-03-02\nB,negative,1980-01-01,2025-03-01",
            "positive",
        ),
        ("id,status,time\nB,positive,2025-03-01\nB,,2025-03-02", "positive"),
        ("id,status,time\nB,pending,2025-03-01\nB,untested,2025-03-02", "untested"),
        ("id,status,time\nB,pending,2025-03-01", "pending"),
        ("id,status,time\nB,negative,2025-03-01\nB,positive,2025-03-01\nB,negative,2025-03-02", "negative"),
        ("id,status,time\n", "untested"),
    ],
)
def test_the_latest_row_of_tables_as_laboratories_write_them(laid, text, status):
    assert statuses(laid(text, several_tests="latest"))["B"] == status


@pytest.mark.parametrize(
    ("rows", "status", "latest"),
    [
        ("B,positive,2025-03-01\nB,negative,2025-03-09", "positive", "negative"),
        ("B,positive,2025-03-01\nB,pending,2025-03-09", "positive", "pending"),
        ("B,negative,2025-03-01\nB,declined,2025-03-09", "negative", "declined"),
        ("B,negative,2025-03-01\nB,pending,2025-03-09", "pending", "pending"),
        ("B,pending,2025-03-01\nB,negative,2025-03-09", "negative", "negative"),
        ("A,negative,2025-03-09", "positive", "negative"),
        ("A,declined,2025-03-09", "positive", "declined"),
    ],
)
def test_recovery_is_no_correction_unless_the_latest_is_asked_for(laid, rows, status, latest):
    found = [statuses(laid(f"id,status,time\n{rows}", several_tests=rule))[rows[0]] for rule in (None, "latest")]
    assert found == [status, latest]


@pytest.mark.parametrize("times", [("", "2025-03-02"), ("2025-03-02", ""), ("2025-03-02", "2025-03-02")])
def test_a_positive_counts_whatever_its_order_and_a_note_names_the_person(laid, times):
    survey = laid("id,status,time\nB,positive,{}\nB,negative,{}\nA,negative,2025-03-03".format(*times))
    assert statuses(survey)["A"] == statuses(survey)["B"] == "positive"
    assert [found.fields["ids"] for found in results.results_differ.among(survey.notes)] == [["A", "B"]]


@pytest.mark.parametrize(("times", "status"), [(("", "2025-03-02"), "negative"), (("2025-03-02",) * 2, "positive")])
def test_tests_that_cannot_be_put_in_order_are_named(laid, times, status):
    survey = laid("id,status,time\nB,positive,{}\nB,negative,{}".format(*times), several_tests="latest")
    assert statuses(survey)["B"] == status
    assert results.tests_unordered.among(survey.notes)[0].fields["ids"] == ["B"]


def test_the_first_result_can_be_asked_for(laid):
    survey = laid("id,status,time\nB,positive,2025-03-09\nB,negative,2025-03-01\nD,positive,", several_tests="first")
    assert statuses(survey)["B"] == statuses(survey)["D"] == "negative"


def test_a_table_counts_toward_a_quota_and_a_test_after_today_is_not_known_yet(laid):
    rows = "id,status,time\nB,negative,2025-03-01\nB,positive,2025-03-09\nC,pending,2025-03-02"
    assert laid(rows).entered.tolist() == [0, 2, 1, 0, 0]
    assert [statuses(laid(rows, today=day))["B"] for day in ("2025-03-08", "2025-03-09")] == ["negative", "positive"]


def test_the_swabs_of_the_uk_households_leave_everyone_who_was_ever_positive(command):
    folder = shared("data/uk-households")
    swabs = pd.read_csv(folder / "swabs.csv")
    counts = command.json("inspect", folder / "people.csv", folder / "contacts.csv", "--results", folder / "swabs.csv")
    assert counts["positive"] == swabs.id[swabs.result == "positive"].nunique() == 373


def test_the_latest_of_the_uk_households_swabs_counts_though_some_have_no_date():
    folder = shared("data/uk-households")
    survey = afeg.read_survey(folder / "people.csv", folder / "contacts.csv")
    found = statuses(apply_results(survey, folder / "swabs.csv", several_tests="latest"))
    swabs = pd.read_csv(folder / "swabs.csv").sort_values(["date", "result"], na_position="first")
    latest = swabs.groupby("id").result.last().to_dict()
    assert {person: found[person] for person in latest} == latest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,status,time\nB,positive,01/02/2025\nB,negative,02/01/2025", "day or the month first"),
        ("id,status,time\nB,positive,soon\nB,negative,2025-03-02", 'row 2, column "time": "soon" is not a date'),
        ("id,status,time\nB,pending,\nB,negative,2025-03-02", "row 2.*each needs a date"),
        ("id,status\nB,positive\nB,negative", "no column of dates"),
        ("id,status,time\nB,maybe,2025-03-02", '"maybe" is not a known result'),
        ("id,status,time\nX,positive,2025-03-02", '1 id not in the survey \\("X"\\)'),
        ("id,status,time\nB,positive,2025-03-02\n7,positive,2025-03-02", "leading zeros"),
        ("id,colour\nB,red", "which column is the status"),
    ],
)
def test_what_cannot_be_settled_is_refused(laid, text, message):
    with pytest.raises(afeg.AfegError, match=message):
        laid(text, several_tests="latest")


def test_with_no_dates_at_all_a_further_test_cannot_be_told_from_a_correction(laid):
    with pytest.raises(afeg.AfegError, match="no column of dates"):
        laid("id,status\nB,positive\nB,negative")
    assert statuses(laid("id,status\nB,positive\nB,negative", several_tests="any"))["B"] == "positive"


def test_strangers_and_replaced_results_are_counted(laid):
    survey = laid("id,status\nB,R\nD,R\nZ,R", positive=["R"])
    assert survey.counts["positive"] == 3
    assert statuses_given.among(survey.notes)[0].fields["replaced"] == ["D"]
    assert result_ids_unknown.among(survey.notes)[0].fields["ids"] == ["Z"]


def test_every_command_takes_results_and_nobody_awaited_is_listed(command, files, write):
    lab = write("lab.csv", "id,status,time\nB,pending,2025-03-01\nC,positive,2025-03-01\n")
    listed = command.json("next", *files, "--results", lab, "--prevalence", 0.1, "--contact-odds", 4)["next"]
    assert [row["id"] for row in listed] == ["007"]
    counts = command.json("inspect", *files, "--results", lab)
    assert (counts["positive"], counts["untested"]) == (2, 2)
    assert "would be overwritten" in command.error("next", *files, "--results", lab, "-o", lab)
    assert "Cannot read" in command.error("fit", *files, "--results", lab.with_name("absent.csv"))


def test_a_campaign_adds_people_with_their_columns_and_contacts(files, entered):
    path = entered(
        Result("B", "positive"),
        Naming("B", "E", {"age": "7"}, {"kind": "school"}),
        Naming("B", "C"),
        Result("E", "pending"),
        Result("C", "negative"),
        Undo(5),
        Result("Z", "negative"),
    )
    survey = apply_results(afeg.read_survey(*files), path)
    assert list(statuses(survey).values()) == ["positive", "positive", "untested", "negative", "untested", "pending"]
    assert survey.ids[survey.namings[4:]].tolist() == [["B", "E"], ["B", "C"]]
    assert survey.naming_attributes.kind.tolist()[3:] == ["work", "school", None]
    assert (len(survey.contacts), survey.attributes.age.iloc[-1]) == (6, 7.0)
    assert noted(survey, "campaign-strangers", ids=["Z"])


def test_an_awaited_result_that_arrives_in_people_counts_and_a_retest_does_not_hide_behind_it(files, entered):
    path = entered(Result("A", "pending", in_files="untested"), Result("D", "pending", in_files="negative"))
    found = statuses(apply_results(afeg.read_survey(*files), path))
    assert (found["A"], found["D"]) == ("positive", "pending")


def test_a_campaign_of_other_people_is_refused(command, files, entered):
    assert "belongs with these files" in command.error("inspect", *files, "--results", entered(Result("Z", "positive")))


def test_an_export_reads_back_the_same_and_takes_the_campaign_again_unchanged(files, entered, write):
    path = entered(Result("B", "positive"), Naming("B", "E", {"age": "7.5"}, {"kind": "home"}), Result("C", "pending"))
    merged = apply_results(afeg.read_survey(*files), path)
    people, contacts = survey_csv(merged)
    assert people.decode().splitlines()[1:4] == ["A,positive,30,", f"B,positive,41,{date.today()}", "C,pending,,"]
    again = afeg.read_survey(write("p.csv", people), write("c.csv", contacts))
    for survey in (again, apply_results(again, path)):
        assert statuses(survey) == statuses(merged)
        assert survey.namings.tolist() == merged.namings.tolist()
        pd.testing.assert_frame_equal(survey.attributes[["age"]], merged.attributes)
        pd.testing.assert_frame_equal(survey.naming_attributes, merged.naming_attributes)


def test_the_design_is_found_from_the_results_laid_over_unless_it_is_given(command, write, entered):
    traced = afeg.demo_tracing(cases=40)
    people, contacts = survey_tables(traced)
    lab = write("lab.csv", csv_bytes(people[["id", "status"]]))
    swapped = contacts.rename(columns={"source": "target", "target": "source"})
    files = write("p.csv", csv_bytes(people.drop(columns="status"))), write("c.csv", csv_bytes(swapped))
    assert command.json("inspect", *files)["design"] == "survey"
    assert command.json("inspect", *files, "--results", lab)["design"] == "traced"
    assert command.json("inspect", *files, "--results", lab, "--design", "survey")["design"] == "survey"

    named = [Naming("C001", f"N{number}") for number in range(2 * len(contacts))]
    path = entered(*map(Result, people.id, people.status), *named)
    survey = apply_results(afeg.read_survey(*files), path, design="auto")
    expected = [*traced.ids[traced.namings].tolist(), *([naming.namer, naming.person] for naming in named)]
    assert survey.ids[survey.namings].tolist() == expected


def events(*facts):
    people = replace(afeg.Survey.from_arrays([[0, 1]], [-1] * 4), ids=np.array(list("ABCD"), object))
    return Ledger(Roster.of(people, []), [Event(number, None, fact, date.min) for number, fact in enumerate(facts, 1)])


def test_a_kit_is_used_once_for_each_test():
    before = (Result("A", "pending"), Plan(kits=5))
    after = [Result(*entry) for entry in (("A", "positive"), ("B", "declined"), ("C", "negative"), ("C", "positive"))]
    assert kits_left(events(*before, *after)) == 4
    assert kits_left(events(*before, *after, Result("C", "pending"), Result("D", "positive", None, "pending"))) == 3
    assert kits_left(events(*after)) is None


def test_found_is_set_against_the_chance_stated_before_the_first_result():
    entries = [
        *(Result("A", "pending", 0.2), Result("A", "negative", 0.3), Result("A", "positive", None)),
        *(Result("B", "negative", 0.6), Result("C", "positive", None), Result("D", "declined", 0.9)),
    ]
    outcomes = Outcomes.of(events(*entries))
    assert (outcomes.chances.tolist(), outcomes.positive.tolist()) == ([0.3, 0.6], [True, False])


def test_the_likely_range_is_the_binomials_when_chances_are_equal():
    from scipy.stats import binom

    ranges = Outcomes(np.arange(60), np.full(60, 0.23), np.zeros(60, bool)).likely_ranges()
    assert ranges.tolist() == np.transpose(binom.interval(0.9, np.arange(1, 61), 0.23)).tolist()
