"""Tables as people really save them."""

import re

import pytest

import afeg
from tests.afeg.reading.samples import CLEAN, CONTACTS, PEOPLE, content, pairs, refused
from tests.notes import noted
from tests.shared_data import shared


def test_007_7_and_na_are_three_people(read):
    survey = read("id,status\n007,pos\n7,neg\nNA,\n", "source,target\n007,NA\n")
    assert (survey.ids.tolist(), survey.contacts.tolist()) == (["007", "7", "NA"], [[0, 2]])


@pytest.mark.parametrize(("listed", "named"), [("12", "12.0"), ("12.0", "12")])
def test_12_and_12_point_0_are_one_person(read, listed, named):
    survey = read(f"id,status\n{listed},pos\n5,neg\n", f"source,target\n{named},5\n")
    assert (survey.ids.tolist(), survey.contacts.tolist()) == (["12", "5"], [[0, 1]])


def test_12_and_12_point_0_are_two_if_both_are_listed(read):
    assert read("id,status\n12,pos\n12.0,neg\n5,\n", "source,target\n12.0,5\n").contacts.tolist() == [[1, 2]]


def test_a_space_after_the_comma_is_no_part_of_an_id(read):
    assert pairs(read("id, status\nA, pos\nB, neg\n", "source, target\nA, B\n")) == {frozenset("AB")}


def test_repeats_and_self_contacts_are_counted(read):
    survey = read("id,status\na,pos\nb,neg\n", "source,target\na,b\nb,a\na,a\nb,\n")
    assert len(survey.contacts) == 1
    assert noted(survey, "duplicate-contacts", contacts=1)
    assert noted(survey, "self-contacts", contacts=1)
    assert noted(survey, "rows-left-out", rows=1)


def test_someone_named_only_as_a_contact_is_added_untested(read):
    survey = read(PEOPLE, CONTACTS + "C3,E5\n")
    assert (survey.ids[-1], survey.results[-1]) == ("E5", -1)
    assert survey.covariates.iloc[-1].isna().all()
    assert noted(survey, "people-added", ids=["E5"])


def test_the_column_that_the_contacts_refer_to_is_the_id_whatever_another_is_called(read):
    survey = read("id,code,status\n1,a,pos\n2,b,neg\n3,c,\n", "source,target\na,b\nb,c\n")
    assert survey.ids.tolist() == ["a", "b", "c"]
    assert noted(survey, "heading-overruled", named="id", chosen="code")


def test_ids_that_a_spreadsheet_damaged_are_refused(read):
    with refused('row 3..."7" is not in..."007" is...leading zeros'):
        read("id,status\n007,pos\n12,neg\n13,\n", "source,target\n12,13\n7,12\n")
    with refused('rounded the id to "1.23457E+14"'):
        read("id,status\n1.23457E+14,pos\n")


def test_a_person_listed_twice_is_merged_or_refused_with_both_rows(read):
    survey = read(PEOPLE + "B2,NEG,köln,30.0\n", CONTACTS)
    assert content(survey) == CLEAN
    assert noted(survey, "repeated-rows", rows=1)
    with refused('rows 3 and 6: "B2" is listed twice...the result'):
        read(PEOPLE + "B2,positive,Köln,30\n")


@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
@pytest.mark.parametrize(
    "words",
    ["1/0", "1.0/0.0", "pos/neg", "+/-", "yes/no", "true/false", "reactive/non-reactive", "detected/not detected"],
)
def test_spellings_of_a_result(read, words, case):
    assert read("id,status\na,{}\nb,{}\n".format(*case(words).split("/"))).results.tolist() == [1, 0]


@pytest.mark.parametrize("word", ["", "NA", "pending", "Unknown", "inconclusive"])
def test_spellings_of_no_result(read, word):
    assert read(f"id,status\na,pos\nb,{word}\n").results.tolist() == [1, -1]


@pytest.mark.parametrize(("first", "second"), [("neg", "Positive for other pathogens"), ("1", "2"), ("neg", "-")])
def test_an_unknown_result_lists_the_values_and_the_flags(read, first, second):
    people = f"id,hiv\na,{first}\nb,{second}\n"
    with refused(
        f'people.csv, row 3, column "hiv": "{second}" is not a known result..."{first}"...positive=...negative='
    ):
        read(people)
    assert read(people, positive=second, negative=first).results.tolist() == [0, 1]


def test_naming_one_code_does_not_leave_the_other_to_its_default(read):
    with refused('"1" is not a known result'):
        read("id,status\na,1\nb,2\n", positive="2")


def test_an_unclear_status_column_must_be_named(read):
    people = "id,sick,smoker\na,yes,no\nb,no,yes\n"
    with refused('"sick", "smoker"...status='):
        read(people)
    assert read(people, status="Sick").results.tolist() == [1, 0]
    assert read(people, status="none").results.tolist() == [-1, -1]
    with refused('no column "hiv"...status='):
        read(people, status="hiv")


def semicolons(text):
    return text.replace(",", ";")


SAVED = {
    "semicolons": semicolons,
    "tabs": lambda text: text.replace(",", "\t"),
    "declared separator": lambda text: "sep=;\n" + semicolons(text),
    "decimal commas": lambda text: semicolons(text).replace(".", ",").replace("1200", "1.200"),
    "thousands": lambda text: text.replace("1200.5", '"1,200.5"'),
    "titles": lambda text: "Clinic export\nPrinted:,2025-01-01\n\n" + text if "status" in text else "Contacts\n" + text,
    "padded title": lambda text: "Clinic export,,,\n,,,\n" + text.replace("\n", ",,\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,\n\n"),
    "old line ends": lambda text: text.replace("\n", "\r"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "quotes and spaces": lambda text: re.sub(r"[^,\n]+", r' "\g<0>" ', text),
    "decomposed accents": lambda text: text.replace("ë", "e\u0308") if "status" in text else text,
    "two exports joined": lambda text: text + text.splitlines()[0],
    "units": lambda text: re.sub(r"(,[\d.]+)\n", r"\1 kg\n", text),
    "dates as day numbers": lambda text: (
        text.replace("bmi", "bmi,seen")
        .replace("5\n", "5,45730\n", 1)
        .replace("30\nC", "30,45731\nC")
        .replace("25\n", "25,45800\n")
    ),
    "footer": lambda text: text + "\nTotal: 4\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, how):
    assert content(read(SAVED[how](PEOPLE), SAVED[how](CONTACTS))) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_in_any_encoding(read, encoding):
    assert content(read(PEOPLE, CONTACTS, encoding)) == CLEAN


def test_another_code_page_can_be_named(write):
    ids = ["Юлия", "Лидия"]
    people = write("p.csv", "id,status,household\n" + "".join(f"{name},pos,1\n" for name in ids), "cp1251")
    assert afeg.read_survey(people, encoding="cp1251").ids.tolist() == ids


def test_contacts_without_a_header_keep_their_first_row(read):
    assert content(read(PEOPLE, "Zoë,B2\nB2,C3\n")) == CLEAN


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("21.5", "21,5", "row 2: 5 cells under a header of 4"),
        ("B2,negative", 'B2,"negative', "row 3: a quotation mark"),
        ("C3,", ",", 'row 4, column "id": the id is blank'),
        ("30", "high", 'row 3, column "bmi": "high" is not a number...categorical='),
        ("bmi", "status", 'two differing columns named "status"'),
    ],
)
def test_a_fault_is_named_with_its_row(read, old, new, message):
    with refused(message):
        read(PEOPLE.replace(old, new))


@pytest.mark.parametrize(
    ("contacts", "message"),
    [("target,kind\nB2,home\n", "are not in"), ("source,target\n,B2\n", "no row has an id in both")],
)
def test_contacts_that_have_lost_a_column_are_refused(read, contacts, message):
    with refused(message):
        read(PEOPLE, contacts)


def test_an_ambiguous_number_is_not_guessed(read):
    people = "id;status;income\na;pos;1.200\nb;neg;950\n"
    with refused('"1.200" could have...decimal='):
        read(people)
    assert read(people, decimal=",").covariates.income.tolist() == [1200, 950]


def test_names_phones_dates_and_households_are_covariates_only_if_asked_for(read):
    rows = [
        f"p{i},neg,Ann {i % 3},+44 20 7946 0{i:03},2025-01-{i % 9 + 1:02},{i // 3},x{i},{i % 5},{i % 2}"
        for i in range(30)
    ]
    people = "\n".join(["id,status,FirstName,reach,seen,Household No,alias,household_size,age_group", *rows])
    survey = read(people)
    assert survey.covariate_names == ("household_size", "age_group")
    unused = {reading.column: reading.detail for reading in survey.readings if reading.role == "unused"}
    assert list(unused) == ["FirstName", "reach", "seen", "Household No", "alias"]
    assert all(unused.values())
    assert read(people, covariates=["seen"]).covariate_names == ("seen",)
    assert read(people, categorical="age_group").covariates.age_group[1] == "1"


def test_blank_covariates_are_counted(read):
    assert noted(read(PEOPLE.replace("30", "n/a")), "covariate-blank", column="bmi", rows=1)


def test_a_household_column_joins_its_members(read):
    survey = read("id,status,household\na,pos,1\nb,,1.0\nc,neg,1\nd,,\ne,,\nf,,2\n", None)
    assert pairs(survey) == {frozenset("ab"), frozenset("ac"), frozenset("bc")}
    assert noted(survey, "group-blank", people=2)


@pytest.mark.parametrize("seed", ["seed", "0", "", "999"])
def test_a_seeds_placeholder_is_no_person(read, seed):
    survey = read(f"id,recruiter.id,status\n1,{seed},pos\n2,{seed},neg\n3,1,\n4,3,\n", None)
    assert (len(survey), pairs(survey)) == (4, {frozenset("13"), frozenset("34")})


def test_coupons_join_recruits_to_their_recruiters(read):
    people = "id,own.coupon,coupon.1,coupon.2\na,NA,11,12\nb,12,21,NA\nc,21.0,31,32\n"
    assert pairs(read(people, None)) == {frozenset("ab"), frozenset("bc")}
    with refused('the coupon "12" was given out in rows 2 and 4'):
        read(people.replace("32", "12"), None)


def test_two_ways_to_find_contacts_must_be_chosen_between(read):
    with refused('any of "household", "recruiter"...group='):
        read("id,household,recruiter\na,1,seed\nb,2,a\n", None)


def test_the_real_surveys_have_their_published_sizes():
    flu = shared("data/hk-flu")
    by_household, by_list = (
        afeg.read_survey(flu / "people.csv"),
        afeg.read_survey(flu / "people.csv", flu / "contacts.csv"),
    )
    assert pairs(by_household) == pairs(by_list)
    assert len(by_list.contacts) == 2264
    counts = afeg.read_survey(shared("data/nyjazz/nyjazz.csv")).counts
    assert (counts["people"], counts["contacts"], counts["components"]) == (264, 251, 13)
