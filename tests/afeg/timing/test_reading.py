"""Dates as people head, write and mistype them."""

import pandas as pd
import pytest

import afeg
from afeg.reading.timing.headings import heading_of
from afeg.survey.timeline import SINCE_EXPOSURE, SYMPTOMS
from tests.afeg.timing.samples import CONTACTS, PEOPLE, by_id, read, table
from tests.notes import noted

HEADINGS = {
    "onset": "date_of_onset|DateOnset|Symptom start date|first symptoms|Date de début des symptômes|DT_SIN_PRI|"
    "fecha_inicio_sintomas|Erkrankungsbeginn|symptoms.onsetDate",
    "test_date": "Date of sample|dateSampleTaken|swab_date|TESTDATE|tested_on|Date du prélèvement|data da coleta|"
    "Testdatum|fecha_toma_muestra|specimen collection date",
    "exposure_date": "last_contact_date|Date of last exposure|lastContactDate|exposure_end|date_exposed|"
    "Date du dernier contact|fecha_ultimo_contacto|Letzter Kontakt|date of last sex",
    None: "date_of_birth|first_contact_date|exposure_start|date_of_reporting|date_contacted|next_test_date|"
    "symptom_end_date|date_of_onset_approximate|date_of_followup_end|date_become_contact|previous_test_date",
}


def test_columns_are_found_by_the_names_that_teams_use():
    wanted = {name: role for role, names in HEADINGS.items() for name in names.split("|")}
    assert {name: heading_of(name) and heading_of(name).role for name in wanted} == wanted


def written(text, pattern):
    frame = table(text)
    for name in frame.filter(like="date"):
        frame[name] = pd.to_datetime(frame[name]).dt.strftime(pattern).fillna("")
    return frame.to_csv(index=False)


def same(survey, other):
    return all(by_id(survey, name) == by_id(other, name) for name in (None, SYMPTOMS, SINCE_EXPOSURE))


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%Y-%m-%dT00:30+03:00"])
def test_every_way_of_writing_them_gives_the_same_survey(pattern):
    assert same(read(written(PEOPLE, pattern), written(CONTACTS, pattern)), read())


def test_day_and_month_that_could_be_swapped_are_asked_about():
    people, contacts = written(PEOPLE, "%d/%m/%Y"), written(CONTACTS.replace("02-25", "02-11"), "%d/%m/%Y")
    with pytest.raises(afeg.AfegError, match=r"01/03/2025.*date_order=.day-first"):
        read(people, contacts)
    assert same(read(people, contacts, date_order="day-first"), read(contacts=CONTACTS.replace("02-25", "02-11")))


def test_a_column_with_both_orders_names_a_row_of_each():
    with pytest.raises(afeg.AfegError, match=r"row 1.*25/02/2025.*02/26/2025.*row 2"):
        read(contacts="source,target,exposure_date\ncase,ill,25/02/2025\ncase,well,02/26/2025\n")


def test_unclear_dates_that_nothing_uses_stop_no_reading():
    survey = read(
        "id,status,test_date\na,positive,01/03/2025\nb,negative,02/03/2025\n", "source,target\na,b\n", today=None
    )
    assert survey.timeline is None
    assert noted(survey, "test-dates-unread")


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        ("2205-03-10", "in the future"),
        ("2015-03-10", "before the rest"),
        ("last week", "no date"),
        ("2025-03-20", "after"),
    ],
)
def test_an_onset_that_cannot_be_right_is_named_with_its_row_and_not_used(typed, fault):
    survey = read(PEOPLE.replace("2025-03-10", typed))
    (note,) = noted(survey, "dates-doubtful", cell=typed, column="onset_date", rows=[8])
    assert fault in note.fields["fault"]
    assert by_id(survey, SYMPTOMS)["waiting"] == 0


def test_a_mistyped_year_loses_no_result():
    survey = read(PEOPLE.replace("2025-03-05,2025-03-06", "2025-03-05,2205-03-06"))
    assert by_id(survey)["ill"] == 1


def test_the_day_of_the_sample_wins_over_that_of_the_result():
    people = table(PEOPLE).rename(columns={"test_date": "sample_date"}).assign(result_date="2025-03-11")
    assert same(read(people.to_csv(index=False)), read())


def test_each_column_of_results_has_its_own_dates():
    people = (
        "id,result,test_date,retest_result,retest_date\ncase,positive,2025-03-01,,\n"
        "ill,negative,2025-03-03,positive,2025-03-08\nwell,negative,2025-02-03,negative,2025-03-08\n"
    )
    survey = read(people, "source,target,exposure_date\ncase,ill,2025-03-01\ncase,well,2025-03-01\n")
    assert by_id(survey) == {"case": 1, "ill": 1, "well": 0}
    assert by_id(survey.on("2025-03-05")) == {"case": 1, "ill": 0, "well": -1}


@pytest.mark.parametrize("heading", ["index_onset_date", "onset_date"])
def test_a_cases_onset_on_their_contacts_rows_is_not_the_contacts(heading):
    people = "id,status,test_date\na,positive,2025-03-03\nb,,\nc,,\n"
    survey = read(people, f"source,target,{heading}\na,b,2025-03-01\na,c,2025-03-01\n")
    assert by_id(survey, SYMPTOMS) == {"a": 1, "b": 0, "c": 0}


def test_numbers_that_could_be_a_spreadsheets_days_are_dates_only_under_such_a_heading():
    people, contacts = (
        "id,status,sample\na,positive,45717\nb,negative,45600\n",
        "source,target,last_contact\na,b,45716\n",
    )
    assert by_id(read(people, contacts))["b"] == 0
    assert by_id(read(people.replace("sample", "sample_date"), contacts))["b"] == -1


def test_a_flag_names_a_column_or_turns_it_off():
    assert same(read(PEOPLE.replace("onset_date", "unwell_from_day_x"), onset="unwell_from_day_x"), read())
    assert by_id(read(exposure_date="none"))["old"] == 0
    assert read(ignore="onset_date").covariate_names == (SINCE_EXPOSURE,)


def test_a_flag_without_its_column_is_an_error():
    with pytest.raises(afeg.AfegError, match='There is no column "fever" of dates'):
        read(onset="fever")
    with pytest.raises(afeg.AfegError, match='"positive" is not a date, and `test_date=` needs'):
        read(test_date="status")
    with pytest.raises(afeg.AfegError, match="`today=` must be a date"):
        read(today="3/4/25")
