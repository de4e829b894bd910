"""Columns, rows and cells that look like something they are not."""

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import afeg
from tests.afeg.reading.samples import FIVE, LINKS, pairs, refused, sketch, workbook
from tests.notes import noted

FOUR = "id,status\nP1,pos\nP2,neg\nP3,\nP4,\n"


@pytest.mark.parametrize("header", ["id,person_id,contact_id", "ID,Patient ID,Contact ID", "id,source,target"])
def test_a_contacts_row_number_is_no_person(read, header):
    survey = read("id,status\n1,pos\n2,\n3,\n4,\n5,\n", f"{header}\n1,5,4\n2,5,3\n")
    assert pairs(survey) == {frozenset("45"), frozenset("35")}


@pytest.mark.parametrize(
    "people",
    [
        "id,status,hiv_result\na,1,neg\nb,0,pos\n",
        "id,diagnosis,hiv_result\na,,neg\nb,,pos\n",
        "id,lab,Rh\na,,+\nb,,-\n",
    ],
)
def test_a_column_that_may_not_be_the_results_is_not_taken_for_them(read, people):
    with refused("not clear which column holds the test results...status="):
        read(people)


def test_results_found_by_their_values_alone_are_noted(read):
    assert noted(read("id,swab\na,pos\nb,neg\n"), "results-by-values", columns=["swab"])


@pytest.mark.parametrize("header", ["id,contact1,contact2", "id,contact_id,contact_id_2"])
def test_further_columns_of_contacts_are_not_dropped_in_silence(read, header):
    contacts = f"{header}\nP1,P2,P3\nP2,P4,\nP3,P4,\n"
    assert read(FOUR, contacts).namings.tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert noted(read(FOUR, contacts, source="id", target=header.split(",")[1]), "ids-unread")


def test_every_file_is_read_or_asked_about(write):
    files = write("p.csv", FOUR), write("c1.csv", "source,target\nP1,P2\n"), write("c2.csv", "source,target\nP3,P4\n")
    assert pairs(afeg.read_survey(files)) == {frozenset(("P1", "P2")), frozenset(("P3", "P4"))}
    with refused("stock.csv has no ids that join...answer=...holds-stock=nothing"):
        afeg.read_survey([*files, write("stock.csv", "item,count\nkits,40\n")])


def test_a_contact_list_with_no_rows_needs_no_note(read):
    assert read(FOUR, "source,target\n").notes == ()


def test_a_dataframes_default_column_numbers_are_no_contact():
    people = pd.DataFrame({"id": range(4), "status": [1, 0, None, None]})
    assert afeg.read_survey(people, pd.DataFrame([[1, 2], [2, 3]])).contacts.tolist() == [[1, 2], [2, 3]]


@pytest.mark.parametrize("word", ["none", "None", "-", "refused", "no contacts"])
def test_a_word_for_nobody_joins_nobody(read, word):
    survey = read(FOUR, f"source,target\nP1,{word}\nP2,{word}\nP1,P3\n")
    assert (len(survey), survey.contacts.tolist()) == (4, [[0, 2]])
    assert noted(survey, "rows-left-out", rows=2)
    assert read(f"id,venue\na,{word}\nb,{word}\nc,x\nd,x\n", None).contacts.tolist() == [[2, 3]]


@pytest.mark.parametrize("mark", ["S", "999"])
def test_a_seeds_mark_is_no_person_beside_a_recruiter_who_is_not_listed(read, mark):
    survey = read(f"id,recruiter.id\n1,{mark}\n2,1\n3,{mark}\n4,3\n5,44\n6,4\n", None)
    assert survey.ids.tolist() == ["1", "2", "3", "4", "5", "6", "44"]
    assert noted(survey, "seeds", seeds=2)


@pytest.mark.parametrize("word", ["Total", "Sum", "Average:"])
def test_a_row_of_totals_is_no_person(read, word):
    survey = read(f"id,status,age\nT001,1,30\nT002,0,40\n{word},1,70\n")
    assert survey.ids.tolist() == ["T001", "T002"]
    assert noted(survey, "footer-rows", cells=[word])


def test_accented_letters_side_by_side_are_still_windows_1252(read):
    survey = read("id,status\nConceição,pos\nJoão,neg\nAna,\n", "source,target\nJoão,Ana\n", "cp1252")
    assert survey.ids.tolist() == ["Conceição", "João", "Ana"]


def test_ditto_marks_swallow_no_row(read):
    with refused("row 3: a lone quotation mark"):
        read('id,status,town\nP1,pos,Leeds\nP2,neg,"\nP3,pos,"\nP4,,York\n')
    assert len(read('id,status,notes\nP1,pos,"Rang.\nNo reply"\nP2,neg,\n')) == 2


@pytest.mark.parametrize("title", ["Clinic:,Northside,Date:,2026-03-01", "Study ID:,12", "Line list, March, 2026"])
def test_a_title_of_several_cells_is_no_header(read, title):
    survey = read(f"{title}\nPatient ID,HIV result,Age\nP1,pos,3\nP2,neg,4\n")
    assert (survey.ids.tolist(), survey.results.tolist()) == (["P1", "P2"], [1, 0])


def test_a_row_whose_cells_could_be_column_names_is_no_header(read):
    assert read("id,kind,hiv\na,case,positive\nb,contact,negative\n").ids.tolist() == ["a", "b"]


def test_a_column_is_judged_by_what_it_is(read):
    survey = read(
        "id,Tested on,Month,Contact number,Household ref,CD4 cell count,street homeless\n"
        "a,3-Jan,Jan-26,5551234,1,500,1\nb,4-Feb,Feb-26,5559876,2,350,0\n",
        status="none",
    )
    assert survey.covariate_names == ("CD4 cell count", "street homeless")


def test_a_long_distance_bus_is_no_genetic_distance(read):
    assert len(read(FOUR, "source,target,origin\nP1,P2,long distance bus\nP2,P3,work\n").contacts) == 2


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (("household", "id", "status"), ("H1", "a", "pos"), (None, "b", "neg"), ("H2", "c", None)):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "book.xlsx")
    assert pairs(afeg.read_survey(tmp_path / "book.xlsx")) == {frozenset("ab")}


def test_a_refusal_that_spss_calls_missing_is_still_a_refusal(tmp_path):
    frame = pd.DataFrame({"id": list("abc"), "household": 1, "hiv": [1, 2, 9], "age": [30, 999, 40]})
    pyreadstat.write_sav(
        frame,
        str(tmp_path / "people.sav"),
        variable_value_labels={"hiv": {1: "Positive", 2: "Negative", 9: "Refused"}},
        missing_ranges={"hiv": [9], "age": [999]},
    )
    survey = afeg.read_survey(tmp_path / "people.sav")
    assert (survey.results.tolist(), survey.declined.tolist()) == ([1, 0, -1], [False, False, True])
    assert survey.covariates.age.dropna().tolist() == [30, 40]


@pytest.mark.parametrize(
    ("people", "contacts", "expected"),
    [
        (FIVE, "pair_id,partner1,partner2 / x,P1,P2 / y,P1,P3", "P1>P2 P1>P3"),
        (FIVE, "case,contact,contact_type1,contact_type2 / P1,P2,a,b / P1,P3,b,", "P1>P2 P1>P3"),
        (FIVE, "source,target,source_type,target_type / P1,P2,case,household / P1,P3,case,school", "P1>P2 P1>P3"),
        (FIVE, "source,target,feeling / P1,P2,negative / P1,P3,positive", "P1>P2 P1>P3"),
        (FIVE.replace("sex", "type").replace("F", "person").replace("M", "site"), LINKS, "P1>P2 P1>P3 P4>P5"),
    ],
)
def test_an_ordinary_contact_list_is_no_other_layout(opened, people, contacts, expected):
    assert sketch(opened(people, contacts)) == f"P1+ P2- P3? P4+ P5- | {expected}"


def test_a_contact_whom_two_cases_name_is_one_person(opened):
    assert len(opened(FIVE, "index,contact / P1,K1 / P1,K2 / P4,K1 / P4,K3")) == 8


def test_numbered_results_belong_to_the_ends_or_to_the_contacts_visits(opened):
    assert opened("id / a / b", "id1,id2,hiv1,hiv2 / a,b,1,0").results.tolist() == [1, 0]
    visits = "index,contact_id,contact_result_1,contact_result_2 / P1,K,neg,pos"
    assert sketch(opened(FIVE, visits)).endswith("K+ | P1>K")


def test_a_codebook_and_a_sheet_of_sums_are_not_read(opened):
    book = workbook(list="id,household,result / a,7,pos / b,7,neg", codes="code,meaning / 1,x", sums="1,2 / 3,4")
    assert sketch(opened(book)) == "a+ b- | a>b"


def test_other_answers_are_no_results(opened):
    survey = opened("id,household,vaccination_status,data_source / a,7,confirmed,x / b,7,possible,y")
    assert (survey.known, survey.covariate_names) == ({}, ("vaccination_status", "data_source"))
    assert opened("id,household,swab,smoker / a,7,pos,1. Yes / b,7,neg,2. No").covariate_names == ("smoker",)
