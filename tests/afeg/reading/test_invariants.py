"""What must be true of any reading, whatever the headings say."""
# ruff: noqa: E501

import pytest

import afeg
from afeg.reading.unclear import MOST_OFFERED
from tests.afeg.reading.headings import Files, read_as
from tests.afeg.reading.samples import FIVE, LINKS, answering, arguments, sketch
from tests.afeg.reading.test_faults import BARE, counts, five, written
from tests.notes import noted

CODE = "LNG_REFERENCE_DATA_CATEGORY_"
EIGHT = "P1,F,30 / P2,M,41 / P3,F,22 / P4,M,35 / P5,F,50 / P6,M,9 / P7,F,64 / P8,M,17"
CHAIN = "_ P1 P1 _ P4 P4 P5 P2".replace("_", "")
ONSETS = "Case ID,Sex,Age,Onset date / " + " / ".join(
    f"{row},2024-03-1{day}" for day, row in enumerate(EIGHT.split(" / "))
)
GO_DATA = {
    "Cases.csv": "ID,Case ID,Gender,Classification / u1,CA1,Male,Confirmed",
    "Contacts.csv": "ID,Contact ID,Gender / u2,CO1,Female / u3,CO2,Male",
}
RELATIONSHIPS = {"Relationships.csv": "ID,Source UID,Target UID / r1,u1,u2 / r2,u1,u3 / r3,e1,u2"}


def eight(headings, cells, base="id,sex,age / " + EIGHT):
    return five(headings, cells, base)


def chained(headings, cells, base="id,sex,age / " + EIGHT):
    return eight("infector" if "Case" not in base else "Source case", CHAIN, eight(headings, cells, base))


# Each has its files, and then the people, contacts, positives and negatives that they hold.
READ = {
    "kinds under the heading of an end": ([FIVE, "Case,Contact,Who / P1,kaya,P2 / P1,kazi,P3 / P4,kaya,P5 / P4,kaya,P2"], (5, 4, 2, 2)),
    "telephones under it": ([FIVE, "Index,Contact,Person met / P1,0712345671,P2 / P1,0712345672,P3 / P4,0712345673,P5"], (5, 3, 2, 2)),
    "days under from and to": ([FIVE, "a,b,from,to / P1,P2,2024-03-01,2024-03-14 / P1,P3,2024-03-02,2024-03-15 / P4,P5,2024-03-02,2024-03-16"], (5, 3, 2, 2)),
    "the source of a report": ([FIVE, "Source,Patient,Target / clinic,P1,P2 / clinic,P1,P3 / hotline,P4,P5 / clinic,P4,P2"], (5, 4, 2, 2)),
    "kinds, where the contacts are new": ([FIVE, "Index,Exposed,Contact / P1,K1,household / P1,K2,work / P4,K3,household"], (8, 3, 2, 2)),
    "kinds, in one listing": (["Index,Exposed,Contact,Result / C1,K1,household,pos / C1,K2,work,neg / C2,K2,household,neg"], (4, 3, 3, 1)),
    "kinds, where ids are numbers": (["id,result / 1,pos / 2,neg / 3, / 4,pos / 5,neg", "Index,Exposed,Contact / 1,2,household / 1,3,work / 4,5,household"], (5, 3, 2, 2)),
    "a referral that is a service": ([five("Referred by,Link", "clinic, peer,P1 peer,P1 clinic, peer,P4", FIVE)], (5, 3, 2, 2)),
    "the files the other way round": (["mtu,mwingine / P1,P2 / P1,P3 / P4,P5", FIVE], (5, 3, 2, 2)),
    "suspects with R and NR": ([chained("Kipimo", "R NR NR R NR  NR NR", ONSETS)], (8, 6, 2, 5)),
    "a first row that says case": (["P1,case,positive / P2,contact,negative / P3,contact, / P4,contact,positive / P5,contact,negative".replace(",c", ",9,c"), LINKS], (5, 3, 2, 2)),
    "P and N": ([five("result", "P N  P N"), LINKS], (5, 3, 2, 2)),
    "cases with a checklist": ([chained("myalgia,anosmia,chills", "yes,no,no no,no,yes yes,yes,no no,no,no yes,no,no no,yes,no no,no,yes yes,no,no", ONSETS)], (8, 6, 8, 0)),
    "cases with an outcome and a ward": ([chained("Vital,Ward", "alive,A dead,B alive,A alive,A alive,B dead,B alive,A alive,B", ONSETS)], (8, 6, 8, 0)),
    "a contact without an id": ([FIVE, "case_id,contact_id,contact_age,contact_result / P1,K1,8,neg / P1,NA,19,pos / P4,NA,53,neg"], (8, 3, 3, 4)),
    "venues that have names": ([eight("result,venue", "pos,Blue_Bar neg,Club_Rio neg,Blue_Bar ,Club_Rio pos,Rex_Hotel neg,Blue_Bar neg,Rex_Hotel neg,Club_Rio")], (8, 7, 2, 5)),
    "households by their surnames": ([eight("result,household", "pos,Okoro neg,Okoro neg,Okoro ,Reed pos,Reed neg,Hale neg,Hale neg,Hale")], (8, 7, 2, 5)),
    "Go.Data's events in French": (GO_DATA | {"Liste.csv": "ID,Nom,Date / e1,Mariage,2024-03-01"} | RELATIONSHIPS, (3, 2, 1, 0)),
    "events in a file of their own": ({"a.csv": FIVE, "events.csv": "id,name / E1,Wedding", "c.csv": LINKS + " / E1,P2"}, (5, 3, 2, 2)),
    "events marked under any heading": ([five("aina", "person person person person person", FIVE) + " / E1,,,,event", LINKS + " / E1,P2"], (5, 3, 2, 2)),
    "names, and no header": (["Ann,F,30,positive / Ben,M,41,negative / Cy,F,22, / Dee,M,35,positive / Eve,F,50,negative", "Ann,Ben / Ann,Cy / Dee,Eve"], (5, 3, 2, 2)),
    "a title, and no header": ([FIVE, "Contacts in March / P1,P2 / P1,P3 / P4,P5"], (5, 3, 2, 2)),
    "a first row with a blank, and no header": (["P3,NA,NA, / P1,F,30,positive / P2,M,41,negative / P4,M,35,positive / P5,F,50,negative", LINKS], (5, 3, 2, 2)),
    "Go.Data's codes in a laboratory's file": ([BARE, LINKS, f"personId,dateSampleTaken,result / P1,2024-03-01,{CODE}LAB_TEST_RESULT_POSITIVE / P2,2024-03-01,{CODE}LAB_TEST_RESULT_NEGATIVE / P3,2024-03-01,{CODE}LAB_TEST_RESULT_INCONCLUSIVE"], (5, 3, 1, 1)),
    "Go.Data's codes for cases": ([five("classification", " ".join(f"{CODE}CASE_CLASSIFICATION_{word}".replace("_", "\1") for word in ("CONFIRMED", "NOT_A_CASE_DISCARDED", "SUSPECT", "CONFIRMED", "PROBABLE"))).replace("\1", "_"), LINKS], (5, 3, 2, 1)),
}  # fmt: skip
ASKED = {
    "a partner who joins better": ([FIVE, "case,contact,met / P1,P2,P2 / P1,X7,P3 / P4,X8,P5 / P4,X9,P2"], (5, 4, 2, 2)),
    "a swab taken, in any language": ([chained("PCR,tulos", "yes,yes yes,no no, yes,yes yes,no no, yes,no yes,no")], (8, 6, 2, 4)),
    "a swab taken, with no blanks": ([chained("Test,gefunden", "1,1 1,0 0,0 1,1 1,0 0,0 1,0 1,0")], (8, 6, 2, 6)),
    "a swab taken, beside a laboratory's file": ([five("Test", "yes yes no yes yes"), LINKS, "id,sample_date,result / P1,2024-03-20,pos / P2,2024-03-20,neg"], (5, 3, 1, 1)),
    "suspects with yes and no": ([chained("Virus found", "yes no no yes no  no no", ONSETS)], (8, 6, 2, 5)),
    "suspects with 1 and 0": ([chained("wynik", "1 0 0 1 0  0 0", ONSETS)], (8, 6, 2, 5)),
    "suspects with unknown words": ([chained("Matokeo", "chanya hasi hasi chanya hasi  hasi hasi", ONSETS)], (8, 6, 2, 5)),
    "a second column of results": ([five("tulos", "pos pos  pos neg", FIVE), LINKS], (5, 3, 3, 1)),
    "results on the contacts' rows": ([FIVE, "source,target,tulos / P1,P2,neg / P1,P3,pos / P4,P5,neg"], (5, 3, 3, 2)),
    "two ages on dated rows": (["id,age,test_date,result / P1,30,2024-03-01,pos / P2,41,2024-03-01,neg / P2,19,2024-03-04,pos", "source,target / P1,P2"], (3, 1, 2, 1)),
    "two sexes under a foreign heading": (["id,jinsia,test_date,result / P1,F,2024-03-01,pos / P2,M,2024-03-01,neg / P2,F,2024-03-04,pos", "source,target / P1,P2"], (3, 1, 2, 1)),
    "two ages of one who named": (["case_id,case_age,contact_id,result / C1,30,K1,pos / C1,30,K2,neg / C1,64,K3,neg / C2,52,K4,"], (7, 4, 4, 2)),
    "dashes for ids": ([FIVE + " / -,F,9,pos / -,F,10,neg", LINKS], (7, 3, 3, 3)),
    "places of testing in any language": ([eight("result,venue", "pos,zahanati neg,gari neg,zahanati ,nyumbani pos,gari neg,zahanati neg,nyumbani neg,gari")], (8, 0, 2, 5)),
    "a swab taken, on contacts' rows": (["index_id,contact_id,Test,gefunden / C1,K1,yes,yes / C1,K2,yes,no / C2,K3,no, / C2,K4,yes,no"], (6, 4, 3, 2)),
    "pairs alone, with no header": (["Ann,Ben,3 / Cy,Dee,1 / Cy,Eve,2 / Eve,Flo,5 / Ann,Cy,2"], (6, 5, 0, 0)),
    "events before the people": ({"list.csv": "id,name,date / E1,Choir,2024-03-01", "a.csv": FIVE, "c.csv": LINKS + " / E1,P2"}, (5, 3, 2, 2)),
    "places of testing as codes": ([eight("result,venue", "pos,1 neg,2 neg,3 ,1 pos,1 neg,2 neg,1 neg,3")], (8, 0, 2, 5)),
    "numbered clinics": ([eight("result,venue", "pos,Clinic_1 neg,Clinic_1 neg,Clinic_1 ,Clinic_1 pos,Clinic_2 neg,Clinic_2 neg,Clinic_2 neg,Clinic_2")], (8, 0, 2, 5)),
    "a place in the household": ([eight("result,household", "pos,head neg,spouse neg,child ,head pos,child neg,child neg,head neg,spouse")], (8, 0, 2, 5)),
    "a household's size": ([eight("result,household", "pos,2 neg,2 neg,1 ,3 pos,3 neg,3 neg,1 neg,1")], (8, 0, 2, 5)),
    "an event among the people": ([five("name", "Ann Ben Cy Dee Eve", FIVE) + " / P9,,,,Village wedding", LINKS + " / P9,P2"], (5, 3, 2, 2)),
    "a Go.Data file of nobody in particular": (GO_DATA | {"Other.csv": "ID,Date / e1,2024-03-01"} | RELATIONSHIPS, (3, 2, 1, 0)),
}  # fmt: skip


@pytest.mark.parametrize(("files", "expected"), READ.values(), ids=READ)
def test_where_the_values_settle_it_nothing_is_asked(saved, files, expected):
    assert counts(afeg.read_survey(*written(saved, files))) == expected


@pytest.mark.parametrize(("files", "expected"), ASKED.values(), ids=ASKED)
def test_where_they_raise_a_doubt_it_asks_and_offers_the_right_answer(saved, files, expected):
    with pytest.raises(afeg.UnclearError) as caught:
        afeg.read_survey(*written(saved, files))
    for question in caught.value.questions:
        assert "`" not in question.text + "".join(choice.label for choice in question.choices)
    survey = next(survey for survey, _ in answering(written(saved, files)) if counts(survey) == expected)
    again = afeg.read_survey(*written(saved, files), mapping=afeg.Mapping.from_toml(survey.mapping.to_toml()))
    assert sketch(again) == sketch(survey)


def test_results_that_are_not_used_are_named(opened):
    survey = opened(five("previous_result", "neg pos neg neg neg", FIVE), LINKS)
    assert noted(survey, "results-unread", columns=["previous_result"])


@pytest.mark.parametrize("keyword", ["ignore", "covariates"])
def test_a_column_that_the_user_has_placed_is_not_suspected(opened, keyword):
    assert counts(opened(five("tulos", "pos pos  pos neg", FIVE), LINKS, **{keyword: "tulos"})) == (5, 3, 2, 2)


def test_a_terminal_lists_every_candidate(write, command):
    columns = range(MOST_OFFERED + 3)
    path = write("a.csv", "id," + ",".join(f"q{own}x" for own in columns) + "\na" + ",1" * len(columns) + "\n")
    assert all(f"--group q{own}x" in command.error("inspect", path, "--status", "none") for own in columns[-2:])


def test_clean_files_ask_nothing(tmp_path):
    for seed in range(25):
        files = Files(seed)
        assert read_as(afeg.read_survey(*arguments(files.write(tmp_path)))) == files.truth, seed


@pytest.mark.parametrize("change", [Files.misleading, Files.swapped, Files.foreign, Files.empty, Files.decoy])
def test_other_headings_or_a_decoy_give_the_clean_reading_or_a_question(tmp_path, change):
    asked = 0
    for seed in range(25):
        files = Files(seed)
        change(files)
        try:
            assert read_as(afeg.read_survey(*arguments(files.write(tmp_path)))) == files.truth, seed
        except afeg.UnclearError:
            asked += 1
    assert asked <= 12
