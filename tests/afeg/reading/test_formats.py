"""Other file formats, and other tools' exports. The fixtures are invented, in each tool's layout."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import afeg
from afeg.reading.icpsr import COVARIATES
from tests.afeg.reading.samples import CLEAN, CONTACTS, PEOPLE, content, pairs
from tests.notes import noted
from tests.reference import damaged


def frames():
    return pd.read_csv(io.StringIO(PEOPLE)), pd.read_csv(io.StringIO(CONTACTS))


def graph():
    people, contacts = frames()
    network = nx.DiGraph()
    network.add_nodes_from((row.id, row.drop("id").dropna().to_dict()) for _, row in people.iterrows())
    network.add_edges_from(contacts.to_numpy().tolist())
    return network


def saved(kind, folder):
    people, contacts = frames()
    paths = [folder / f"people.{kind}", folder / f"contacts.{kind}"]
    if kind == "graphml":
        nx.write_graphml(graph(), paths[0])
        return paths[:1]
    for frame, path in zip((people, contacts), paths, strict=True):
        if kind in ("dta", "sav"):
            coded = (
                frame.assign(status=frame.status.map({"positive": 2, "negative": 1})) if "status" in frame else frame
            )
            labels = {"status": {2: "Positive", 1: "Negative"}} if "status" in frame else {}
            getattr(pyreadstat, f"write_{kind}")(coded, str(path), variable_value_labels=labels)
        else:
            getattr(frame, {"xlsx": "to_excel", "parquet": "to_parquet", "csv": "to_csv"}[kind])(path, index=False)
    return paths


KINDS = ("csv", "xlsx", "parquet", "dta", "sav", "graphml")


@pytest.mark.parametrize("kind", KINDS)
def test_every_format_gives_the_same_survey(kind, tmp_path):
    assert content(afeg.read_survey(*saved(kind, tmp_path))) == CLEAN


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_sound_survey_or_a_clear_error(kind, tmp_path):
    paths = saved(kind, tmp_path)
    originals, errors = [path.read_bytes() for path in paths], 0
    for seed in range(400 if kind == "csv" else 80):
        place = seed % len(paths)
        paths[place].write_bytes(damaged(originals[place], seed))
        try:
            survey = afeg.read_survey(*paths)
        except afeg.AfegError:
            errors += 1
        else:
            assert (
                len(set(survey.ids)) == len(survey.results) == len(survey.covariates) > survey.contacts.max(initial=0)
            )
            assert kind != "xlsx" or content(survey) == CLEAN  # its parts have checksums
        paths[place].write_bytes(originals[place])
    assert errors > 10


def test_dataframes_and_graphs_give_the_same_survey():
    people, contacts = frames()
    assert content(afeg.read_survey(people.set_index("id"), contacts)) == CLEAN
    assert content(afeg.Survey.from_networkx(graph(), status="status")) == CLEAN


def test_a_graph_keeps_its_own_nodes_and_spreads_vector_attributes():
    network = nx.grid_2d_graph(1, 2)
    nx.set_node_attributes(network, {(0, 0): {"hiv": True, "c": [1, 2]}, (0, 1): {"hiv": None, "c": [3, 4]}})
    survey = afeg.Survey.from_networkx(network, status="hiv")
    assert (list(survey.ids), survey.known) == ([(0, 0), (0, 1)], {0: 1})
    assert survey.covariates.to_numpy().tolist() == [[1, 2], [3, 4]]


def test_one_workbook_holds_both_tables_in_any_order(tmp_path):
    people, contacts = frames()
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["An export"]}).to_excel(writer, sheet_name="Read me", index=False)
        contacts.to_excel(writer, sheet_name="Links", index=False)
        people.to_excel(writer, sheet_name="List", index=False, startrow=3, startcol=1)
    survey = afeg.read_survey(book)
    assert content(survey) == content(afeg.read_survey(book, book)) == CLEAN
    assert noted(survey, "sheets-unread", sheets=["Read me"])


def test_graphml_reads_the_same_in_utf_16(tmp_path, write):
    text = saved("graphml", tmp_path)[0].read_text("utf-8").replace("utf-8", "utf-16")
    assert content(afeg.read_survey(write("wide.graphml", text, "utf-16"))) == CLEAN


def test_a_pickle_is_never_opened(tmp_path):
    frames()[0].to_pickle(tmp_path / "people.csv")
    with pytest.raises(afeg.AfegError, match="format that is not read"):
        afeg.read_survey(tmp_path / "people.csv")


@pytest.mark.parametrize("ends", ["Source UID,Target UID", "source_person_id,target_person_id"])
def test_go_data_leaves_out_events_and_deleted_rows(write, command, ends):
    token = "LNG_REFERENCE_DATA_CATEGORY_CASE_CLASSIFICATION_"
    cases = f"ID,Case ID,Classification,Gender,Outcome,Deleted\nc1,V1,{token}CONFIRMED,Male,Alive,false\n"
    cases += "c2,V2,Not a case (discarded),Female,Alive,false\nc3,V3,Probable,Male,Dead,false\n"
    cases += "c4,V4,Confirmed,Male,Alive,true\n"
    links = f"ID,{ends},Deleted\nr1,c1,k1,false\nr2,c1,c2,false\nr3,e1,c3,false\nr4,c2,c3,TRUE\nr5,c4,k1,false\n"
    files = [write("cases.csv", cases), write("contacts.csv", "ID,Gender\nk1,Female\n"), write("links.csv", links)]
    survey = afeg.read_survey(files[:2], files[2])
    assert dict(zip(survey.ids, survey.results, strict=True)) == {"c1": 1, "c2": 0, "c3": -1, "k1": -1}
    assert pairs(survey) == {frozenset(("c1", "k1")), frozenset(("c1", "c2"))}
    assert survey.covariate_names == ("Gender",)
    assert noted(survey, "rows-left-out", rows=2)
    assert command.json("inspect", *files, "--positive", "probable")["positive"] == 2
    visible = afeg.read_survey(files[:2], files[2], id="Case ID")
    assert pairs(visible) == {frozenset(("V1", "k1")), frozenset(("V1", "V2"))}


@pytest.mark.parametrize("as_session", [False, True])
def test_microbetrace_leaves_out_genetic_links_and_keeps_hidden_traced_ones(write, as_session):
    nodes = [{"_id": name, "id": "x", "status": "pos", "degree": len(name), "cluster": 1} for name in "abcd"]
    links = [
        {"source": "a", "target": "b", "origin": ["contacts.csv", "Genetic Distance"], "visible": True},
        {"source": "b", "target": "c", "origin": ["Genetic Distance"], "visible": True},
        {"source": "c", "target": "d", "origin": ["contacts.csv"], "visible": False},
    ]
    if as_session:
        survey = afeg.read_survey(
            write("s.microbetrace", json.dumps({"session": {"data": {"nodes": nodes, "links": links}}}))
        )
    else:
        survey = afeg.read_survey(
            write("n.csv", pd.DataFrame(nodes).to_csv()), write("l.csv", pd.DataFrame(links).to_csv())
        )
    assert pairs(survey) == {frozenset("ab"), frozenset("cd")}
    assert survey.contact_covariate_names == ()
    assert not {"degree", "cluster"} & set(survey.covariate_names)
    assert noted(survey, "rows-left-out", rows=1)
    assert noted(survey, "hidden-links-read", links=1)


def test_epicontacts_ends_need_not_be_in_the_line_list(read):
    survey = read('"","id","status"\n"1","a","pos"\n', '"","from","to"\n"1","a","x"\n"2","x","y"\n"3","y","z"\n')
    assert (survey.ids.tolist(), len(survey.contacts)) == (["a", "x", "y", "z"], 3)


def test_sormas_joins_people_and_takes_no_result_from_a_contact_row(read):
    cases = "CaseData;Person;CaseData;Person\nuuid;person.uuid;caseClassification;person.sex\n"
    cases += "##Case ID;Person ID;Case classification;Sex\n"
    cases += "C1;P1;CONFIRMED;MALE\nC2;P2;NO_CASE;FEMALE\n"
    contacts = "Contact;Contact;CaseData;Contact;Person\n"
    contacts += "uuid;sourceCaseUuid;caseClassification;contactClassification;person.uuid\n"
    contacts += "##Contact ID;Source case;Case classification;Contact classification;Person ID\n"
    contacts += "K1;C1;CONFIRMED;Confirmed contact;P3\nK2;C2;NO_CASE;Confirmed contact;P3\n"
    contacts += "K3;C1;CONFIRMED;Confirmed contact;P2\n"
    survey = read(cases, contacts)
    assert dict(zip(survey.ids, survey.results, strict=True)) == {"P1": 1, "P2": 0, "P3": -1}
    assert pairs(survey) == {frozenset(("P1", "P3")), frozenset(("P2", "P3")), frozenset(("P1", "P2"))}


def test_icpsr_keeps_sexual_ties_with_both_results_known(write, tmp_path):
    people = pd.DataFrame({"STUDYNUM": [1, 1, 1, 2, 2], "RID": [1, 2, 3, 1, 2]} | dict.fromkeys(COVARIATES, 0))
    write("DS0001/22140-0001-Data.tsv", people.assign(SEX=[0, 1, -8, 0, 1]).to_csv(sep="\t", index=False))
    write(
        "DS0002/22140-0002-Data.tsv",
        "STUDYNUM\tID1\tID2\tTIETYPE\tHIV1\tHIV2\n1\t1\t2\t3\t0\t0\n1\t1\t3\t2\t1\t1\n1\t2\t3\t3\t0\t-9\n"
        "1\t1\t\t3\t0\t1\n",
    )
    write(
        "DS0003/22140-0003-Data.tsv",
        "HIV2\tID2\tID1\tSTUDYNUM\tTIETYPE\tHIV1\n0\t1\t2\t1\t3\t1\n1\t2\t1\t2\t3\t0\n \t3\t1\t1\t3\t0\n",
    )
    survey = afeg.read_icpsr(tmp_path, "hiv")
    assert dict(zip(survey.ids, survey.results, strict=True)) == {"1-1": 0, "1-2": 1, "2-1": 0, "2-2": 1}
    assert survey.contacts.tolist() == [[0, 1], [2, 3]]
    assert survey.covariates.shape == (4, 19)
    assert np.all(survey.covariates.sum(axis=1) == 17)
    with pytest.raises(afeg.AfegError, match="lacks the columns SYPH1"):
        afeg.read_icpsr(tmp_path, "Syphilis")
    write("DS0002/22140-0002-Data.tsv", "STUDYNUM\tID1\tID2\tTIETYPE\tHIV1\tHIV2\nn/a\t1\t2\t3\t0\t0\n")
    with pytest.raises(afeg.AfegError, match='row 2, column "STUDYNUM": "n/a" is not a study'):
        afeg.read_icpsr(tmp_path)
