"""Further tables, and what each answer to a question does."""
# ruff: noqa: E501

import pytest

import afeg
from tests.afeg.reading.samples import FIVE, LINKS, refused, sketch, workbook
from tests.afeg.reading.test_faults import five, written

PEOPLE, CONTACTS = "P1+ P2- P3? P4+ P5-", "P1>P2 P1>P3 P4>P5"
HOMES = "id,household,result / {0}1,1,pos / {0}2,1,neg / {0}3,2,neg"
CROWD = "id,household / " + " / ".join([*(f"c{n},H7" for n in range(31)), *(f"p{n},H{n // 2}" for n in range(8))])

# Each has its files, the question that they raise, an answer, and what is then read.
ANSWERS = {
    "a blank id is left out": ([FIVE + " / ,F,9,pos", LINKS], "blank-id=leave-out", f"{PEOPLE} | {CONTACTS}"),
    "a blank id is a person": ([FIVE + " / ,F,9,pos", LINKS], "blank-id=people", f"{PEOPLE} row 7+ | {CONTACTS}"),
    "a blank id is the one above": (["id,result,contact1,contact2 / A1,pos,B1,B2 / ,,B3,"], "blank-id=above", "A1+ B1? B2? B3? | A1>B1 A1>B2 A1>B3"),
    "NA is an id": (["id,date,result / NA,2024-03-01,neg / NA,2024-03-05,pos / b,2024-03-05,neg", "source,target / NA,b"], "blank-id=id", "NA+ b- | NA>b"),
    "a blank source is the one above": ([FIVE, "source,target / P1,P2 / ,P3 / ,P4 / ,P5"], "blank-source=above", f"{PEOPLE} | P1>P2 P1>P3 P1>P4 P1>P5"),
    "two ages are a slip": ([FIVE, "case,contact,contact_age / P1,P2,14 / P1,P3,22 / P4,P5,50"], "one-id-contact=same", f"{PEOPLE} | {CONTACTS}"),
    "two ages are two series": ([FIVE, "case,contact,contact_age / P1,P2,14"], "one-id-contact=separate", f"{PEOPLE} contact-P2? | P1>contact-P2"),
    "the unlisted are further people": ([FIVE, "x,y / P1,Al / Bo,Cy"], "strangers=add", f"{PEOPLE} Bo? Al? Cy? | P1>Al Bo>Cy"),
    "households of two files are apart": ([HOMES.format("a"), HOMES.format("b")], "series-b=separate", "a1+ a2- a3- b1+ b2- b3- | a1>a2 b1>b2"),
    "a second file lists places": ([FIVE, "id,label / E1,Fair", LINKS + " / E1,P2"], "holds-b=places", f"{PEOPLE} | {CONTACTS}"),
    "there are no contacts": ([FIVE], "group=none", f"{PEOPLE} | "),
}  # fmt: skip


@pytest.mark.parametrize(("files", "answer", "expected"), ANSWERS.values(), ids=ANSWERS)
def test_an_answer_does_what_it_says_and_its_mapping_remembers_it(saved, files, answer, expected):
    paths = written(saved, files)
    with refused(answer):
        afeg.read_survey(*paths, design="survey")
    survey = afeg.read_survey(*paths, answer=answer, design="survey")
    assert sketch(survey) == expected
    assert sketch(afeg.read_survey(*paths, mapping=afeg.Mapping.from_toml(survey.mapping.to_toml()))) == expected


def test_a_household_of_dozens_among_couples_may_be_everyone_without_one(opened):
    with refused("31 people...too many for a home"):
        opened(CROWD)
    assert len(opened(CROWD, answer="nobody-household=none").contacts) == 4
    assert len(opened(CROWD, answer="nobody-household=group").contacts) == 4 + 31 * 30 / 2


def test_a_laboratory_may_know_people_by_a_number_of_its_own(saved):
    people = five("lab_no", "L71 L72 L73 L74 L75", "id,age / P1,30 / P2,41 / P3,22 / P4,35 / P5,50")
    files = written(saved, [people, LINKS, "lab_no,date,result / L71,2024-03-01,pos / L72,2024-03-01,neg"])
    assert sketch(afeg.read_survey(*files)) == f"P1+ P2- P3? P4? P5? | {CONTACTS}"


def test_a_laboratory_and_a_recruiter_go_by_the_whole_of_a_composite_id(opened):
    people = "village,id,recruiter / A,1,seed / A,2,1 / B,1,seed / B,2,1"
    survey = opened(people, "village,id,sample_date,result / B,2,2024-03-01,pos / A,2,2024-03-01,neg", design="survey")
    assert sketch(survey) == "A-1? A-2- B-1? B-2+ | A-1>A-2 B-1>B-2"


def test_sheets_that_may_be_versions_are_asked_about_and_can_be_named(opened):
    book = workbook(old=FIVE.replace("positive", ""), new=FIVE, links=LINKS, more="source,target / P2,P5")
    with refused('which table holds the contacts...contacts_sheet="links"'):
        opened(book)
    with refused('which table holds the people...people_sheet="new"'):
        opened(book, contacts_sheet="links")
    assert sketch(opened(book, people_sheet="new", contacts_sheet="links")) == f"{PEOPLE} | {CONTACTS}"
    assert len(opened(book, people_sheet="new", contacts_sheet="links,more").contacts) == 4
    with refused('no sheet "newest"...people_sheet="new"'):
        opened(book, people_sheet="newest", contacts_sheet="links")


def test_the_files_may_come_in_either_order(opened):
    assert sketch(opened(LINKS, FIVE)) == f"{PEOPLE} | {CONTACTS}"


def test_ids_that_match_nobody_are_refused(opened):
    with refused("2 of 2 ids...are not in"):
        opened(FIVE, "source,target / X1,X2")


def test_a_flag_moves_an_end_of_a_saved_mapping(opened):
    links = "source,target,other / P1,P2,P3 / P4,P5,P2"
    mapping = opened(FIVE, links).mapping
    assert sketch(opened(FIVE, links, mapping=mapping, target="other")) == f"{PEOPLE} | P1>P3 P4>P2"
