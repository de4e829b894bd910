"""Past a limit, the refusal names it. Each case runs under caps on memory and processor time."""

import subprocess
import sys

import pytest

import afeg
from afeg.reading.cells import ids as people

CAPPED = (
    "import resource as r; r.setrlimit(r.RLIMIT_DATA, (2**30, 2**30)); r.setrlimit(r.RLIMIT_CPU, (90, 90)); "
    "from afeg.cli.main import main; main()"
)


def refusal(*arguments):
    done = subprocess.run([sys.executable, "-c", CAPPED, *arguments], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    return done.stderr


def households(size, count):
    return "id,status,household\n" + "".join(f"p{i},,{i // size}\n" for i in range(size * count))


CASES = {
    "people in the group": (lambda: households(100_000, 1), "2,000"),
    "contacts": (lambda: households(2000, 30), "20,000,000"),
    "rows": (lambda: "id\n" + "a\n" * 21_000_000, "20,000,000"),
    "columns": (lambda: ",".join(f"c{i}" for i in range(6000)), "5,000"),
    "cells": (lambda: ",".join(f"c{i}" for i in range(4000)) + "\na,b" * 100_000, "100,000,000"),
    "larger than": (lambda: "", "1 GiB"),
}


@pytest.mark.parametrize("what", CASES)
def test_a_survey_past_a_limit_is_refused_by_name(write, what):
    text, limit = CASES[what]
    path = write("people.csv", text())
    if what == "larger than":
        with path.open("wb") as stream:
            stream.truncate(2**34)
    message = refusal("inspect", path)
    assert what in message
    assert f"limit of {limit}" in message


def test_tables_past_the_memory_limit_are_refused_before_they_are_made(tmp_path):
    size = 60
    edges = [(first, second) for first in range(size) for second in range(first)]
    afeg.write_uai(afeg.PairwiseMRF([[0, 0]] * size, edges, [[[0, 0], [0, 1]]] * len(edges)), tmp_path / "m.uai")
    assert "the limit is 1 GiB" in refusal("query", tmp_path / "m.uai", "--backend", "junction-tree")


def test_too_many_people_or_levels_are_refused_by_name(read, monkeypatch):
    text = "id,status,code\n" + "".join(f"p{i},{i % 2},c{i}\n" for i in range(300))
    with pytest.raises(afeg.TooLargeError, match="300 levels, past the limit of 200"):
        afeg.fit(read(text, covariates="code"))
    monkeypatch.setattr(people, "MAX_PEOPLE", 299)
    with pytest.raises(afeg.TooLargeError, match="300 people, past the limit of 299"):
        read(text)
