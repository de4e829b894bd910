"""Invented files, each with the mapping that a released version proposed for it and the counts that it read."""

import json
from pathlib import Path

import afeg

GOLDEN = Path(__file__).parents[2] / "fixtures/proposed-mappings-1.jsonl"
CASES = [json.loads(line) for line in GOLDEN.read_text(encoding="utf-8").split("\n") if line]


def read(case, **keywords):
    for name, text in case["files"].items():
        Path(name).write_bytes(text.encode())
    survey = afeg.read_survey(case["people"], case["contacts"], **case["keywords"], **keywords)
    return survey.mapping.to_dict(), [survey.counts[name] for name in ("people", "contacts", "positive", "negative")]


def test_the_same_mapping_is_still_proposed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line, case in enumerate(CASES, 1):
        assert read(case) == (case["mapping"], case["counts"]), f"line {line}"


def test_a_mapping_that_was_saved_then_still_reads_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line, case in list(enumerate(CASES, 1))[::4]:
        saved = afeg.Mapping.from_dict(case["mapping"])
        assert read(case | {"keywords": {}}, mapping=saved)[1] == case["counts"], f"line {line}"


def test_a_saved_mapping_asks_nothing_that_a_first_reading_now_would(opened):
    people = "id,jinsia,age,test_date,result / a,F,30,2024-03-01,pos / a,M,35,2024-03-04,pos / b,M,9,2024-03-04,neg"
    mapping = opened(people.replace("M,35", "F,30"), "source,target / a,b").mapping
    assert len(opened(people, "source,target / a,b", mapping=mapping)) == 2
