"""Each kind of fault, under several headings. A reading is right, or asks a question that has the right answer."""
# ruff: noqa: E501

import pytest

import afeg
from tests.afeg.reading.disguises import Disguise, unmasked
from tests.afeg.reading.samples import FIVE, LINKS, answering, arguments
from tests.notes import noted

CASES = "case_id,sex,age / C1,F,30 / C2,M,52"
NAMED = "case_id,contact_id,contact_result / C1,K1,pos / C1,K2,neg / C2,K3,"
BARE = "id,sex,age / P1,F,30 / P2,M,41 / P3,F,22 / P4,M,35 / P5,F,50"


def five(headings, cells, base=BARE):
    """The five people with further columns, whose rows are parted by spaces."""
    rows = zip(base.split(" / "), [headings, *cells.replace("_", "\0").split(" ")], strict=True)
    return " / ".join(f"{row},{more}".replace("\0", " ") for row, more in rows)


# Each has its files, and then the people, contacts, positives and negatives that they hold.
READ = {
    "ages in bands": (["id,edad,resultado / P1,34,pos / P2,>80,neg / P3,under 5, / P4,30-39,pos / P5,52,neg / P6,8, / P7,80 and over,", LINKS], (7, 3, 2, 2)),
    "patients with a fever or none": ({"patients.csv": "patient_id,age,fever,date_diagnosed / C1,30,Y,2024-03-01 / C2,52,N,2024-03-02", "b.csv": NAMED.replace("case_", "patient_")}, (5, 3, 3, 1)),
    "index clients on treatment or not": ({"clients.csv": "client_id,age,on_art / C1,30,1 / C2,52,0", "partners.csv": "client_id,partner_id,partner_hiv_result / C1,K1,pos / C1,K2,neg / C2,K3,"}, (5, 3, 3, 1)),
    "reactive and non-reactive boxes": ([five("hiv_test___reactive,hiv_test___nonreactive,hiv_test___refused", "1,0,0 0,1,0 0,0,1 1,0,0 0,1,0"), LINKS], (5, 3, 2, 2)),
    "crosses under two headings": ([five("Positive,Negative", "X, ,X , x, ,x"), LINKS], (5, 3, 2, 2)),
    "boxes without a separator": ([five("pcrPos,pcrNeg", "1,0 0,1 0,0 1,0 0,1"), LINKS], (5, 3, 2, 2)),
    "a serial called id": (["id,result / 1,pos / 2,neg / 3, / 4,pos / 5,neg", "id,patient_id,partner_id / 1,1,2 / 2,1,3 / 3,4,5"], (5, 3, 2, 2)),
    "slots of named partners": (["index_id,partner1_name,partner1_hiv,partner2_name,partner2_hiv / A,Al Bo,pos,Cy Do,neg / B,Ed Fa,,n/a,n/a"], (5, 3, 3, 1)),
    "slots filled with a code": (["index_id,contact_age_1,contact_result_1,contact_age_2,contact_result_2 / A,8,pos,41,neg / B,19,,-99,"], (5, 3, 3, 1)),
    "a household of 1 or 0": ([five("household,index_id", "0, 1,P1 1,P1 0, 0,P4", FIVE)], (5, 3, 2, 2)),
    "a household in Spanish": ([five("hogar,caso_indice", "no, sí,P1 sí,P1 no, no,P4", FIVE)], (5, 3, 2, 2)),
    "a laboratory's own heading for the id": ([BARE, LINKS, "Accession,Client Ref,Analyte,Value / 901,P1,SARS-CoV-2,Detected / 902,P2,SARS-CoV-2,Not Detected / 903,P4,SARS-CoV-2,Detected / 904,P5,SARS-CoV-2,Not Detected"], (5, 3, 2, 2)),
    "a list of the positives alone": ({"people.csv": five("result", "pos neg  neg neg"), "links.csv": LINKS, "later.csv": "id,date,result / P4,2024-03-30,pos"}, (5, 3, 2, 2)),
    "pairs that are true or false": ([FIVE, "id1,id2,contact / P1,P2,TRUE / P1,P3,TRUE / P1,P5,FALSE / P4,P2,FALSE / P4,P5,TRUE"], (5, 3, 2, 2)),
    "pairs in Spanish": ([FIVE, "caso,persona,tuvo_contacto / P1,P2,sí / P1,P3,sí / P1,P5,no / P4,P2,no / P4,P5,sí"], (5, 3, 2, 2)),
    "results by their day": ([five("result_day0,result_day7", "pos, neg,pos , neg,neg neg,"), LINKS], (5, 3, 2, 2)),
    "a second test": ([five("PCR,PCR2", "1, 0,1 , 0,0 0,"), LINKS], (5, 3, 2, 2)),
    "a Western blot": ([five("elisa,western_blot", "pos,pos pos,neg , pos,pos neg,"), LINKS], (5, 3, 2, 2)),
    "a stop after each word": ([FIVE.replace("tive", "tive.").replace("F", "female."), LINKS], (5, 3, 2, 2)),
    "a retest by its day": ([five("result,day7_pcr", "1, 0,1 , 0,0 0,"), LINKS], (5, 3, 2, 2)),
    "a retest in French": ([five("résultat,test de contrôle", "pos, neg,pos , neg,neg neg,"), LINKS], (5, 3, 2, 2)),
    "swabs by their number": ([five("swab1,swab2,swab3", "pos,, neg,neg,pos ,, neg,neg,neg neg,,"), LINKS], (5, 3, 2, 2)),
    "a confirmed screening test": ([five("rdt,pcr_confirmation", "pos,pos pos,neg , pos,pos neg,"), LINKS], (5, 3, 2, 2)),
    "boxes from KoboToolbox": (
        [five("result/positive,result/negative,result/invalid", "1,0,0 0,1,0 0,0,1 1,0,0 0,1,0"), LINKS],
        (5, 3, 2, 2),
    ),
    "boxes with REDCap's labels": (
        [five("Result (choice=Positive),Result (choice=Negative)", "Checked,Unchecked Unchecked,Checked , Checked, ,Checked"), LINKS],
        (5, 3, 2, 2),
    ),
    "antibodies": ([five("IgG_pos,fever", "TRUE,1 FALSE,0 ,1 TRUE,0 FALSE,0"), LINKS], (5, 3, 2, 2)),
    "cases with a yes or no": (
        {"index_patients.csv": "index_id,age,hospitalised,cough / C1,30,yes,no / C2,52,no,yes", "b.csv": NAMED.replace("case_", "index_")},
        (5, 3, 3, 1),
    ),
    "a laboratory's later positive": (
        [FIVE, LINKS, "specimen,patient,collected,result / S1,P2,2024-03-20,Detected / S2,P3,2024-03-21,Not detected"],
        (5, 3, 3, 2),
    ),
    "a laboratory's file first": (
        ["sample_no,id,result / 1,P1,pos / 2,P2,neg / 3,P2,pos / 4,P5,neg", LINKS, BARE],
        (5, 3, 2, 1),
    ),
    "two laboratories": (
        [BARE, LINKS, "id,test_date,result / P1,2024-03-20,pos / P2,2024-03-20,neg", "patient_id,swab_date,pcr / P2,2024-03-25,pos / P5,2024-03-25,neg"],
        (5, 3, 2, 1),
    ),
    "contacts in two files": ([FIVE, "source,target / P1,P2 / P1,P3", "source,target / P4,P5"], (5, 3, 2, 2)),
    "cases, contacts and their links": (
        {"cases.csv": "id,sex,age / C1,F,30 / C2,M,52", "contacts.csv": "id,sex,age,result / K1,M,8,pos / K2,F,41,neg / K3,F,19,", "links.csv": "from,to / C1,K1 / C1,K2 / C2,K3"},
        (5, 3, 3, 1),
    ),
    "egos, alters and ties": (
        ["egoID,sex,result / 1,F,pos / 2,M,neg / 3,M,pos", "egoID,alterID,alter.sex / 1,1,M / 1,2,F / 2,1,F / 2,2,M / 3,1,M", "egoID,Source,Target,weight / 1,1,2,1 / 2,1,2,0"],
        (8, 6, 2, 1),
    ),
    "an index number": (["index_no,sex,age / 14,F,30 / 3,M,52", "index_no,contact_age,contact_result / 14,8,pos / 14,41,neg / 3,19,"], (5, 3, 3, 1)),
    "a link's own serial": (
        ["id,result / 1,pos / 2,neg / 3, / 4,pos / 5,neg", "contact_no,index_id,participant_id / 1,1,2 / 2,1,3 / 3,4,5"],
        (5, 3, 2, 2),
    ),
    "slots filled with dots": (
        ["index_id,age,c1_age,c1_result,c2_age,c2_result / A,30,8,pos,41,neg / B,52,19,,.,.".replace("c1", "contact1").replace("c2", "contact2")],
        (5, 3, 3, 1),
    ),
    "a pair that never met": ([FIVE, "from,to,contact_occurred / P1,P2,1 / P1,P3,1 / P1,P5,0 / P4,P2,0 / P4,P5,1"], (5, 3, 2, 2)),
    "living together is no household": ([five("hh,infected_by", "no, yes,P1 yes,P1 no, no,P4", FIVE)], (5, 3, 2, 2)),
    "a place of testing is no venue": ([five("venue,index_case", "clinic, home,P1 home,P1 clinic, mobile,P4", FIVE)], (5, 3, 2, 2)),
    "a surname": ([FIVE, "source,target / P1,Ann Church / P1,Ben Hall / P4,P5"], (7, 3, 2, 2)),
    "a distance from home": ([FIVE, "source,target,distance_km / P1,P2,0.1 / P1,P3,0.2 / P4,P5,0.05"], (5, 3, 2, 2)),
    "wide letters": ([FIVE.replace("positive", "\uff30\uff2f\uff33"), LINKS.replace("P1", "\uff30\uff11")], (5, 3, 2, 2)),
    "a heading typed again": ([FIVE.replace("P4", "CLOSE CONTACTS,,, / P4"), LINKS], (5, 3, 2, 2)),
    "a total": ([FIVE + " / Total,,,", LINKS], (5, 3, 2, 2)),
    "contacts beyond the last heading": (
        ["id,result,contacts,, / P1,pos,P2,P3, / P2,neg,,, / P3,,,, / P4,pos,P5,, / P5,neg,,,"],
        (5, 3, 2, 2),
    ),
    "a tracer's register": (
        ["ID,START DATE,CASE/CONTACT,STATE,INDEX CASE,,, / A01B,29/02/2020,POSITIVE CASE,HEALED,B02C,C03D,G07H, / B02C,29/02/2020,CLOSE CONTACT,ENDED,,,, / C03D,29/02/2020,CLOSE CONTACT,ENDED,,,, / C03D,03/03/2020,POSITIVE CASE,HEALED,,,, / D04E,28/02/2020,POSITIVE CASE,HEALED,E05F,,, / E05F,28/02/2020,CLOSE CONTACT,ENDED,,,,"],
        (6, 4, 3, 0),
    ),
    "a role in place of a result": ([five("type", "case contact contact case contact"), LINKS], (5, 3, 2, 0)),
    "pairs of cases": (
        ["infector.case,infectee.case,infector.onset,infectee.onset / A1,B1,2020-01-28,2020-01-30 / A1,B2,2020-01-28,2020-01-31 / B2,C1,2020-01-31,2020-02-04"],
        (4, 3, 4, 0),
    ),
    "an event among coded ids": ([FIVE, LINKS + " / P2,WEDDING / P5,WEDDING"], (5, 3, 2, 2)),
    "an event in a list of links": (["from,to / A1,B1 / A1,B2 / B2,WEDDING / WEDDING,C1 / C1,C2"], (5, 3, 0, 0)),
    "only a list of links": (["from,to,kind / A1,B1,work / A1,B2,home / B2,C1,home"], (4, 3, 0, 0)),
    "a member's visits": (
        ["hhID,member,visit,PCR / h1,0,0,pos / h1,0,1,neg / h1,1,1,neg / h1,1,2,pos / h1,2,1,neg / h2,0,0,pos / h2,1,1,neg / h2,1,2,neg"],
        (5, 4, 3, 2),
    ),
    "households apart": (["hhid,rooms / 1,3 / 2,1", "hhid,pid,age,result / 1,1,30,pos / 1,2,8,neg / 1,3,41, / 2,1,52,pos / 2,2,19,neg"], (5, 4, 2, 2)),
    "an id for each household": (["hh_id,person_id,age,infected / 1,1,30,1 / 1,2,8,0 / 1,3,41, / 2,1,52,1 / 2,2,19,0"], (5, 4, 2, 2)),
    "a row for each contact of a household": (
        ["household,index_age,index_sex,contact_age,contact_sex,contact_result / 1,30,F,8,M,pos / 1,30,F,41,M,neg / 2,52,M,19,F,"],
        (5, 3, 3, 1),
    ),
}  # fmt: skip
ASKED = {
    "two series that meet once": (["case_no,contact_no,age,result,index_age / 10,1,70,,38 / 10,2,53,pos,38 / 2,3,62,neg,13"], (5, 3, 3, 1)),
    "a household of none": ([five("household", "H1 H1 homeless homeless homeless", FIVE) + " / P6,F,9,,H2 / P7,M,3,,H2"], (7, 2, 2, 2)),
    "syphilis beside HIV": ([five("hiv_status,rpr", "neg,1 pos,0 neg, neg,1 neg,0"), LINKS], (5, 3, 2, 2)),
    "malaria beside HIV": ([five("hiv_status,malaria_rdt", "neg,1 pos,0 neg, neg,1 neg,0"), LINKS], (5, 3, 2, 2)),
    "a disease beside a status": ([five("hiv,tb", "negative,yes positive,no negative, negative,yes negative,no"), LINKS], (5, 3, 2, 2)),
    "a sputum beside a status": ([five("HIV status,sputum", "negative,1 positive,0 negative, negative,1 negative,0"), LINKS], (5, 3, 2, 2)),
    "a status and a final outcome": ([five("rapid_test,final", "pos,pos pos,neg , pos,pos neg,neg"), LINKS], (5, 3, 2, 2)),
    "a later diagnosis by its date": ([five("result,date_positive", "pos,2024-03-01 neg,2024-03-20 , neg, neg,"), LINKS], (5, 3, 2, 2)),
    "a later case by a yes": ([five("result,became_case", "pos, neg,yes ,no neg,no neg,no"), LINKS], (5, 3, 2, 2)),
    "onsets of those with symptoms": ({"cases_and_contacts.csv": five("symptom_onset", "2024-03-01 asymptomatic none 2024-03-04 asymptomatic"), "b.csv": LINKS}, (5, 3, 0, 0)),
    "one id under two names": ([CASES, "case_id,contact_id,contact_name,result / C1,K1,Ann Reed,neg / C1,K2,Ben Hale,pos / C2,K1,Musa Okoro,"], (5, 3, 3, 1)),
    "two series without sex or age": ({"cases.csv": "case_id,ward / 1,A / 2,B / 3,A", "contacts.csv": "contact_id,case_id,result / 1,2,pos / 2,3,neg / 3,1, / 4,1,neg"}, (7, 4, 4, 2)),
    "a household of -1": ([five("hhid", "1 1 -1 -1 -1", FIVE) + " / P6,F,9,,2 / P7,M,3,,2"], (7, 2, 2, 2)),
    "a household of 99": ([five("hhid", "1 1 99 99 99", FIVE) + " / P6,F,9,,2 / P7,M,3,,2"], (7, 2, 2, 2)),
    "a status that is no result": ([five("status,infected", "1,1 1,0 0, 1,1 0,0"), LINKS], (5, 3, 2, 2)),
    "a status of follow-up": ([five("status,pcr", "active,pos closed,neg lost, active,pos closed,neg"), LINKS], (5, 3, 2, 2)),
    "a tested beside a result": ([five("test,outcome", "yes,pos yes,neg no, yes,pos yes,neg"), LINKS], (5, 3, 2, 2)),
    "a test that was only done": ([five("hiv_test,hiv_pos", "1,1 1,0 0, 1,1 1,0"), LINKS], (5, 3, 2, 2)),
    "the index case's result on each row": (["index_id,index_result,contact_id,infected / C1,pos,K1,1 / C1,pos,K2,0 / C2,pos,K3,"], (5, 3, 3, 1)),
    "a household by another name": ([five("Household_codbar", "7 7 7 9 9", FIVE)], (5, 4, 2, 2)),
    "another infection's status": ([five("HIV,xpert", "neg,1 pos,0 neg, neg,1 neg,0"), LINKS], (5, 3, 2, 2)),
    "two infections in words": ([five("hiv_result,tb_culture", "neg,pos pos,neg neg, neg,pos neg,neg"), LINKS], (5, 3, 2, 2)),
    "a swab and a retest in codes": ([five("swab,retest", "1, 0,1 , 0,0 0,"), LINKS], (5, 3, 2, 2)),
    "a swab and a confirmation in codes": ([five("swab,confirmation", "1,1 1,0 , 1,1 0,"), LINKS], (5, 3, 2, 2)),
    "a second assay": ([five("determine,unigold", "R,R R,NR , R,R NR,".replace("NR", "non-reactive").replace("R", "reactive")), LINKS], (5, 3, 2, 2)),
    "a serology beside a swab": ([five("pcr,serology", "pos,pos neg,pos , neg,neg neg,neg"), LINKS], (5, 3, 2, 2)),
    "numbered boxes": ([five("result___1,result___2", "1,0 0,1 0,0 1,0 0,1"), LINKS], (5, 3, 2, 2)),
    "an outcome of 1 and 0": ([five("outcome,vaccinated", "1,0 0,1 ,1 1,0 0,0"), LINKS], (5, 3, 2, 2)),
    "a column named case": ([five("case", "1 0 NA 1 0"), LINKS], (5, 3, 2, 2)),
    "a type of virus": ([five("culture", "A 0 NA B 0"), LINKS], (5, 3, 2, 2)),
    "a result under a strange heading": ([five("esito", "positivo negativo  positivo negativo"), LINKS], (5, 3, 2, 2)),
    "a result in an unknown language": ([five("tulos", "positiivinen negatiivinen  positiivinen negatiivinen"), LINKS], (5, 3, 2, 2)),
    "onsets of some": ({"linelist.csv": five("date_onset", "2024-03-01 . . 2024-03-04 ."), "b.csv": LINKS}, (5, 3, 0, 0)),
    "two series from 1": (
        {"index.csv": "no,sex,age / 1,F,30 / 2,M,52", "partners.csv": "index_no,partner_no,sex,age,result / 1,1,M,8,pos / 1,2,F,21,neg / 2,3,F,19,"},
        (5, 3, 3, 1),
    ),
    "two series under one heading": (
        {"cases.csv": "id,sex,age / 1,F,30 / 2,M,52", "contacts.csv": "id,case_id,sex,age,result / 1,1,M,8,pos / 2,1,F,21,neg / 3,2,F,19,"},
        (5, 3, 3, 1),
    ),
    "one id for two people": ([CASES, "case_id,contact_id,gender,years,result / C1,K1,F,24,neg / C1,K2,M,9,pos / C2,K1,M,61,"], (5, 3, 3, 1)),
    "one id on two people's rows": ([FIVE + " / P2,F,70,positive", LINKS], (6, 3, 3, 2)),
    "a household of 999": ([five("family_id", "1 1 999 999 999", FIVE) + " / P6,F,9,,2 / P7,M,3,,2"], (7, 2, 2, 2)),
    "no header at all": (["P1,F,30,positive / P2,M,41,negative / P3,F,22, / P4,M,35,positive / P5,F,50,negative", "P1,P2 / P1,P3 / P4,P5"], (5, 3, 2, 2)),
    "no header, and only numbers": (["1,1,30,1 / 2,1,41,0 / 3,1,22,0 / 4,2,35,1 / 5,2,50,0"], (5, 4, 2, 3)),
    "a strange question about a pair": ([FIVE, "ego,alter,shared_room / P1,P2,Y / P1,P3,Y / P1,P5,N / P4,P2,N / P4,P3,N / P4,P5,Y"], (5, 3, 2, 2)),
}  # fmt: skip


def counts(survey):
    return tuple(survey.counts[name] for name in ("people", "contacts", "positive", "negative"))


def written(saved, files):
    return saved(
        files if isinstance(files, dict) else {f"{n}.csv": text for n, text in zip("abcd", files, strict=False)}
    )


@pytest.mark.parametrize(("files", "expected"), READ.values(), ids=READ)
def test_it_is_read_without_a_question(saved, files, expected):
    assert counts(afeg.read_survey(*written(saved, files))) == expected


@pytest.mark.parametrize(("files", "expected"), ASKED.values(), ids=ASKED)
def test_it_is_read_rightly_or_some_offered_answer_does_so(saved, files, expected):
    assert expected in (counts(survey) for survey, _ in answering(written(saved, files)))


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_one_survey_in_many_layouts_comes_back_exactly_or_with_a_question(tmp_path, first):
    asked = 0
    for seed in range(first, first + 40):
        disguise = Disguise(seed)
        readings = answering(arguments(disguise.write(tmp_path)))
        answers = next((own for survey, own in readings if unmasked(survey) == disguise.truth), None)
        assert answers is not None, seed
        asked += bool(answers)
    assert asked <= 10


@pytest.mark.parametrize("heading", ["hh_ar", "x9", "n_infected_in_home"])
def test_a_households_attack_rate_is_no_covariate(opened, heading):
    homes = ["100", "110", "000", "1110", "10", "00", "1000", "111", "0100", "000"]
    rows = [
        f"{home}-{place},{home},{own},{results.count('1') / len(results):.2f},{len(results)}"
        for home, results in enumerate(homes, 1)
        for place, own in enumerate(results)
    ]
    survey = opened(" / ".join([f"id,household,result,{heading},size", *rows]))
    assert survey.covariate_names == ("size",)


def test_someone_entered_twice_is_named_and_not_merged(opened):
    people = "id,first name,surname,age,result / P1,Amina,Okoro,30,pos / P2,Ben,Okoro,33,neg / P3,Aminah,Okoro,30,"
    survey = opened(people, "source,target / P1,P2 / P1,P3")
    assert (len(survey), survey.entered_twice) == (3, (("P1", "P3"),))
    assert noted(survey, "entered-twice", pairs=[("P1", "P3")])
