"""Each layout, on invented files: what it reads, and that it keeps the contract."""

import json
from importlib.metadata import EntryPoint, EntryPoints

import pytest

from afeg.conformance.layouts import check_layout
from afeg.reading.layouts.registry import LAYOUTS, layout_for, layout_names
from afeg.reading.options import ReadOptions
from afeg.reading.read import open_files
from afeg.reading.records import Records
from tests.afeg.reading.samples import (
    FIVE,
    LINKS,
    NUMBERED,
    data,
    edge,
    graphml,
    node,
    refused,
    sketch,
    workbook,
)
from tests.notes import noted

OF_FIVE = "P1+ P2- P3? P4+ P5- | "
CANVAS = "networkCanvasEgoUUID"
CANVAS_KEYS = "networkCanvasUUID networkCanvasType hiv"
SORMAS = (
    "uuid;disease;person.uuid;person.approximateAge;caseClassification / C1;COVID-19;P1;6 Mois;{} / "
    "C2;COVID-19;P2;40;{} / C3;COVID-19;P3;41;{}",
    "uuid;sourceCaseUuid;contactClassification;person.uuid;contactProximity;followUpStatus / K1;C1;{};P4;near;lost / "
    "K2;C1;{};P5;near;done / K3;C1;;P2;far;done",
)
ODK = {
    "form.csv": "SubmissionDate,client-client_id,client-age,hiv_result,KEY,Status,ReviewState / x,C1,30,positive,u:a,, "
    "/ x,C2,40,positive,u:b,,rejected / x,C3,45,negative,u:c,,",
    "form-partners.csv": "age,hiv_result,relationship,PARENT_KEY,KEY / 20,negative,spouse,u:a,u:a/p[1] / "
    "25,positive,casual,u:a,u:a/p[2] / 26,,casual,u:b,u:b/p[1]",
}
CHILD = "_index,_parent_table_name,_parent_index"
REPEAT = "record_id,redcap_repeat_instrument,redcap_repeat_instance"
SESSION = {
    "nodes": [{"_id": "a", "status": "pos", "_theta": 1, "age": 3}, {"_id": "b", "status": "", "_theta": 2, "age": 4}],
    "links": [{"source": "a", "target": "b", "origin": ["traced.csv"], "visible": False}],
}


def sormas(*words):
    return SORMAS[0].format(*words[:3]), SORMAS[1].format(*words[3:])


# The layout, its files, the sketch of the survey, and the people's covariates before the contacts'.
CASES = {
    "two tables": ("plain", (FIVE, LINKS), OF_FIVE + "P1>P2 P1>P3 P4>P5", "sex age |"),
    "an infector column": (
        "plain",
        ("id,infected_by,result / A,unknown,pos / B,A,pos / C,A;B,neg",),
        "A+ B+ C- | A>B A>C B>C",
        "|",
    ),
    "cases alone": (
        "plain",
        ("case_id,source_case,onset / A1,,2024-01-01 / A2,A1,2024-01-04",),
        "A1+ A2+ | A1>A2",
        "|",
    ),
    "cases, and results on the contacts' rows": (
        "plain",
        ("case_id,age / C1,3 / C2,4", "contact_id,index_id,age,result / K1,C1,5,neg / K2,C1,6,pos / K3,K2,7,"),
        "C1+ C2+ K2+ K1- K3? | C1>K1 C1>K2 K2>K3",
        "age |",
    ),
    "people, their tests and their contacts": (
        "plain",
        (
            "id,sex / P1,F / P2,M / P3,F",
            "sample_id,patient_id,collected,result / S1,P1,2024-01-01,Detected / S2,P2,2024-01-01,Not detected / "
            "S3,P2,2024-01-09,Detected",
            "source,target / P1,P3",
        ),
        "P1+ P2+ P3? | P1>P3",
        "sex |",
    ),
    "a listing in French": (
        "plain",
        (
            "ID du cas index;ID du contact;Âge;Lien;Résultat du test / C1;K1;30;a;Positif / "
            "C1;K2;3;b;Négatif / C2;K2;3;a;",
        ),
        "C1+ C2+ K1+ K2- | C1>K1 C1>K2 C2>K2",
        "Âge | Lien",
    ),
    "a listing of two generations in German": (
        "plain",
        ("Indexfall;Kontaktperson;Alter;Testergebnis / C1;K1;30;positiv / C1;K2;3;negativ / K1;K3;40;ausstehend",),
        "C1+ K1+ K2- K3? | C1>K1 C1>K2 K1>K3",
        "Alter |",
    ),
    "a listing with both people's columns": (
        "plain",
        (
            "index_id,index_age,index_result,partner_id,partner_age,partner_result,partner_type / "
            "C1,40,pos,K1,30,pos,steady / C2,20,neg,K2,40,,casual / C3,25,pos,,,,",
        ),
        "C1+ C2- C3+ K1+ K2? | C1>K1 C2>K2",
        "age | partner_type",
    ),
    "a listing without the contacts' ids": (
        "plain",
        ("index_client_id,partner_name,partner_hiv_status / C1,x,Known positive / C1,y,HIV negative / C2,x,",),
        "C1+ C2+ C1-1+ C1-2- C2-1? | C1>C1-1 C1>C1-2 C2>C2-1",
        "|",
    ),
    "each case written once": (
        "plain",
        ("index_case,contact,result / C1,K1,pos / ,K2,neg / C2,K3, / ,K4,pos",),
        "C1+ C2+ K1+ K2- K3? K4+ | C1>K1 C1>K2 C2>K3 C2>K4",
        "|",
    ),
    "each person's contacts in a cell": (
        "plain",
        ('id,age,result,contacts / P1,3,pos,"P2, P3" / P2,4,neg, / P3,5,,P2',),
        "P1+ P2- P3? | P1>P2 P1>P3 P3>P2",
        "age |",
    ),
    "cases beside rows without ids": (
        "plain",
        ("case_id,age / C1,3 / C2,4", "case_id,contact_age,contact_result / C1,5,neg / C1,6,pos"),
        "C1+ C2+ C1-1- C1-2+ | C1>C1-1 C1>C1-2",
        "age |",
    ),
    "ids side by side": (
        "plain",
        (FIVE, "caso,contacto 1,contacto 2 / P1,P2,P3 / P4,P5,"),
        OF_FIVE + "P1>P2 P1>P3 P4>P5",
        "sex age |",
    ),
    "partners side by side": (
        "plain",
        ("client_id,age,result,partner1_age,partner1_result,partner2_age,partner2_result / C,30,pos,31,neg,22,pos",),
        "C+ C-1- C-2+ | C>C-1 C>C-2",
        "age |",
    ),
    "an adjacency list": ("plain", (FIVE, "P1,P2,P3 / P4,P5"), OF_FIVE + "P1>P2 P1>P3 P4>P5", "sex age |"),
    "a symmetric matrix": (
        "matrix",
        (FIVE, ",P1,P2,P3 / P1,0,30,5 / P2,30,0,0 / P3,5,0,0"),
        OF_FIVE + "P1>P2 P1>P3",
        "sex age | weight",
    ),
    "a matrix from R": (
        "matrix",
        (NUMBERED, '"1" "2" "3" / "1" 0 0 0 / "2" 1 0 1 / "3" 0 0 0'),
        "1+ 2- 3? 4+ 5- | 2>1 2>3",
        "|",
    ),
    "a matrix without ids": (
        "matrix",
        (NUMBERED, "0 1 0 0 0 / 1 0 0 0 0 / 0 0 0 0 0 / 0 0 0 0 1 / 0 0 0 1 0"),
        "1+ 2- 3? 4+ 5- | 1>2 4>5",
        "|",
    ),
    "ODK's files": ("kobo-odk", (ODK,), "C1+ C3- C1-1- C1-2+ | C1>C1-1 C1>C1-2", "age | relationship"),
    "Kobo's sheets": (
        "kobo-odk",
        (
            {
                "export.xlsx": workbook(
                    main="Code du client,Âge,Résultat VIH,_id,_uuid,_status,_index / C1,30,Positif,7,u,submitted,1",
                    partenaires=f"Âge du partenaire,Résultat VIH du partenaire,{CHILD} / 20,Négatif,1,main,1",
                    visites=f"poids,{CHILD} / 60,1,main,1",
                )
            },
        ),
        "C1+ C1-1- | C1>C1-1",
        "Âge |",
    ),
    "Kobo's households, members and their contacts": (
        "kobo-odk",
        (
            {
                "export.xlsx": workbook(
                    homes="household_id,_uuid,_index / H1,u,1 / H2,v,2",
                    members=f"a/age,a/result,{CHILD} / 20,pos,1,homes,1 / 22,neg,2,homes,1 / 30,neg,3,homes,2",
                    contacts=f"contact_id,contact_age,contact_result,{CHILD} / K,50,neg,1,members,1",
                )
            },
        ),
        "H1-1+ H1-2- H2-1- K- | H1-1>K H1-1>H1-2",
        "age |",
    ),
    "REDCap's partners": (
        "redcap",
        (
            f"{REPEAT},age,hiv_result,main_complete,partner_id,partner_hiv_result,partners_complete / "
            "1,,,30,1,2,,, / 1,partners,1,,,,N1,0,2 / 1,partners,2,,,,2,,0 / 2,,,40,0,0,,,",
        ),
        "1+ 2- N1- | 1>N1 1>2",
        "age |",
    ),
    "REDCap's tests": (
        "redcap",
        (
            f"{REPEAT},household,test_date,result / 1,,,7,, / 1,lab,1,,2024-01-01,0 / 1,lab,2,,2024-01-05,1 / "
            "2,,,7,, / 2,lab,1,,2024-01-01,0",
        ),
        "1+ 2- | 1>2",
        "|",
    ),
    "Network Canvas's files": (
        "network-canvas",
        (
            {
                "A_ego.csv": f"{CANVAS},networkCanvasCaseID,sessionStart,age,hiv / e,A,x,34,positive",
                "A_attributeList_Person.csv": f"nodeID,{CANVAS},networkCanvasUUID,age,hiv,layout_x / "
                "1,e,u,33,negative,0.2 / 2,e,v,44,,0.7",
                "A_attributeList_Venue.csv": f"nodeID,{CANVAS},networkCanvasUUID,size / 3,e,w,80",
                "A_edgeList_knows.csv": f"from,to,{CANVAS},networkCanvasSourceUUID,networkCanvasTargetUUID / "
                "1,2,e,u,v / 1,3,e,u,w",
            },
        ),
        "A+ A-1- A-2? | A>A-1 A>A-2 A-1>A-2",
        "age |",
    ),
    "Network Canvas's interviews as graphs": (
        "network-canvas",
        (
            graphml(
                *(
                    f'caseId="{case}">'
                    + data(networkCanvasUUID=case, hiv=result)
                    + node(1, networkCanvasUUID=f"{case}1", networkCanvasType="Person", hiv="neg")
                    for case, result in (("A", "pos"), ("B", "neg"))
                ),
                keys=CANVAS_KEYS,
            ),
        ),
        "A+ B- A-1- B-1- | A>A-1 B>B-1",
        "|",
    ),
    "igraph's names": (
        "graph",
        (FIVE, graphml(">" + node("n0", name="P2") + node("n1", name="P1") + edge("n1", "n0"), keys="name")),
        OF_FIVE + "P1>P2",
        "sex age |",
    ),
    "two graphs that count from the start": (
        "graph",
        (
            graphml(
                *(">" + node(0, result="pos") + node(1, result="neg") + edge(1, 0, how=how) for how in "xy"),
                keys="result how",
            ),
        ),
        "1-0+ 1-1- 2-0+ 2-1- | 1-1>1-0 2-1>2-0",
        "| how",
    ),
    "a MicrobeTrace session": ("microbetrace", (json.dumps({"session": {"data": SESSION}}),), "a+ b? | a>b", "age |"),
    "Go.Data in French": (
        "go-data",
        (
            "ID,Sexe,Classification,Supprimé / a,H,Confirmé,false / b,F,Pas un cas (écarté),false / c,F,Suspect,true",
            "ID,Sexe,Statut du suivi / k,F,actif / a,H,devenu cas",
            "ID,Source UID,Cible UID,Cible Type,Type d'exposition,Équipe / r,a,k,Contact,direct,1 / "
            "s,k,m,Contact de contact,indirect,2 / t,a,e,Événement,direct,1",
        ),
        "a+ b- k? m? | a>k k>m",
        "Sexe | Type d'exposition",
    ),
    "SORMAS in German": (
        "sormas",
        sormas(
            "D. Labordiagnostisch bei nicht erfüllter Klinik",
            "X. kein Fall",
            "B. Klinisch-epidemiologisch bestätigt",
            "Bestätigter Kontakt",
            "Kein Kontakt",
        ),
        "P1+ P2- P3? P4? | P1>P4 P1>P2",
        "person.approximateAge | contactProximity",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_layout_finds_the_people_their_results_and_who_named_whom(opened, case):
    _, files, expected, covariates = CASES[case]
    survey = opened(*files, design="survey")
    assert sketch(survey) == expected
    assert " ".join([*survey.covariate_names, "|", *survey.contact_covariate_names]) == covariates


@pytest.mark.parametrize("case", CASES)
def test_a_layout_keeps_the_contract(saved, case):
    name, files, *_ = CASES[case]
    found, layout = layout_for(open_files(*saved(*files), ReadOptions(), []))
    assert found == name
    check_layout(layout, *saved(*files))


def test_every_layout_has_a_case():
    assert {name for name, *_ in CASES.values()} == set(LAYOUTS.built_in)


@pytest.mark.parametrize(
    "words",
    [
        ("Confirmed case with no symptoms", "Not a case", "Possible case", "Unconfirmed contact", "Not a contact"),
        ("Cas confirmé sans symptômes", "Pas un cas", "Non classé", "Contact non confirmé", "Pas un contact"),
        ("Caso confirmado", "No es un caso", "Caso sospechoso", "Contacto confirmado", "No es un contacto"),
        ("Caso confirmado", "Não é um caso", "Caso provável", "Contato confirmado", "Não é um contato"),
        ("CONFIRMED_UNKNOWN_SYMPTOMS", "NO_CASE", "NOT_CLASSIFIED", "CONFIRMED", "NO_CONTACT"),
    ],
)
def test_sormas_classes_are_read_in_each_language(opened, words):
    survey = opened(*sormas(*words))
    assert sketch(survey) == "P1+ P2- P3? P4? | P1>P4 P1>P2"
    assert survey.column("person.approximateAge")[:3].tolist() == [0.5, 40, 41]
    assert noted(survey, "rows-left-out", rows=1)


def test_sormas_is_read_one_disease_at_a_time(opened):
    cases, contacts = sormas("Confirmed case", "Not a case", "Confirmed case", "", "")
    cases = cases.replace("C3;COVID-19", "C3;Measles")
    with refused('several diseases ("COVID-19", "measles")...disease='):
        opened(cases, contacts)
    assert sketch(opened(cases, contacts, disease="covid")).startswith("P1+ P2- P4? P5? |")
    assert opened(cases, contacts, disease="all").counts["positive"] == 2


def test_a_samples_export_gives_the_contacts_their_results(opened):
    samples = "sampleUuid;associatedContactUuid;pathogenTestResult / S1;K1;Negative / S2;K2;Pending"
    cases, contacts = sormas("Confirmed case", "Not a case", "Probable case", "", "")
    survey = opened(cases, samples, contacts)
    assert sketch(survey).startswith("P1+ P2- P3? P4- P5? |")
    assert survey.ids[survey.awaited].tolist() == ["P5"]


def test_a_case_id_alone_makes_nobody_positive(opened):
    assert sketch(opened("case_id,age / a,3 / b,4", "source,target / a,b")) == "a? b? | a>b"


@pytest.mark.parametrize(
    "people",
    [
        "id,result,contacts / 1,pos,2 / 2,neg,1 / 3,,3",
        "id,result,contact1,contact2 / P1,pos,0712345678,0723456789 / P2,neg,0712345679,",
        "id,result,index_case / 0,pos,1 / 1,neg,0",
    ],
)
def test_counts_telephones_and_marks_are_no_contacts(opened, people):
    with refused("no contacts were found"):
        opened(people)


class Pairs:
    """Each row is a couple."""

    def recognises(self, given):
        return {"couple", "who"} <= given.first[0].columns.keys()

    def read(self, given, notes):
        return Records(given.first[0], "who", group=("couple",))


def test_a_package_can_add_a_layout(opened, saved, monkeypatch):
    point = EntryPoint("pairs", f"{__name__}:Pairs", "afeg.layouts")
    monkeypatch.setattr("runtime.plugins.entry_points", lambda group: EntryPoints([point]))
    monkeypatch.setattr("afeg.reading.layouts.registry.layout_names", layout_names.__wrapped__)
    table = "who,couple,result / a,1,pos / b,1,neg / c,2,"
    assert sketch(opened(table)) == "a+ b- c? | a>b"
    check_layout(Pairs(), *saved(table))


@pytest.mark.parametrize(
    ("change", "promise"),
    [
        ({"recognises": lambda *_: True}, "not claim"),
        ({"read": lambda _, given, notes: Records(given.first[0], "nobody")}, "its id should be a column"),
    ],
)
def test_the_contract_catches_a_faulty_layout(saved, change, promise):
    with pytest.raises(AssertionError, match=promise):
        check_layout(type("Faulty", (Pairs,), change)(), *saved("who,couple,result / a,1,pos / b,1,neg"))
