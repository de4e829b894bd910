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
    for line, case in enumerate(CASES, 1):
        saved = afeg.Mapping.from_dict(case["mapping"])
        assert read(case | {"keywords": {}}, mapping=saved)[1] == case["counts"], f"line {line}"
