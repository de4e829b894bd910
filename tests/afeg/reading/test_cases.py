"""The sample files that are kept outside the project: each one's counts, its answers, and its saved mapping."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import afeg
from afeg.reading.mapping.decisions import RESULTS
from tests.afeg.reading.samples import answering, arguments, content
from tests.shared_data import ROOT, shared

CASES = [
    file.parent.relative_to(ROOT) for own in ("files", "exports") for file in sorted(ROOT.glob(f"{own}/*/case.json"))
]
NO_ANSWER = {"distance-list-as-contacts", "xlsx-formulas-without-values", "xlsx-uncalculated-formulas"}


@pytest.fixture(params=CASES or ["files"], ids=lambda folder: getattr(folder, "name", folder))
def case(request, tmp_path, monkeypatch):
    folder = shutil.copytree(shared(request.param), tmp_path / "case", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    monkeypatch.chdir(folder)
    return json.loads((folder / "case.json").read_text(encoding="utf-8")) | {"name": request.param.name}


def holds(case, counts):
    return {name: counts[name] for name in case["expect"]} == case["expect"]


def settled(case):
    if case["name"] in NO_ANSWER:
        pytest.skip("the file must be corrected")
    return next(own for own in answering(arguments(case["args"])) if holds(case, own[0].counts))


def test_it_gives_the_right_counts_at_once_or_with_a_line_that_the_message_offers(case, command):
    first = command("inspect", *case["args"], "--json")
    if first.exit_code == 0:
        assert holds(case, json.loads(first.stdout))
        return
    assert re.search(case["or_refuse"], " ".join(first.stderr.split()), re.IGNORECASE)
    offered = re.findall(r"^  (--.*?)  ", first.stderr, re.MULTILINE)
    runs = (command("inspect", *case["args"], *shlex.split(line), "--json") for line in offered)
    assert case["name"] in NO_ANSWER or any(run.exit_code == 0 and holds(case, json.loads(run.stdout)) for run in runs)


def test_its_saved_mapping_gives_the_same_survey(case):
    first, _ = settled(case)
    first.mapping.save("mapping.toml")
    again = afeg.read_survey(*arguments(case["args"]), mapping="mapping.toml")
    assert repr(content(again)) == repr(content(first))
    assert (again.design, again.namings.tolist()) == (first.design, first.namings.tolist())
    assert (again.contact_covariate_names, again.mapping) == (first.contact_covariate_names, first.mapping)


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        separator = max(",;\t", key=file.readline().count)
        file.seek(0)
        return list(csv.reader(file, delimiter=separator)), separator


def rewrite(name, rows, separator):
    with Path(name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)


def test_a_mapping_still_holds_with_more_rows_and_other_file_names(case):
    whole, answers = settled(case)
    texts = {name: rows_of(name) for name in case["args"] if name.endswith(".csv")}
    if not texts:
        pytest.skip("its rows are not text")
    for name, (rows, separator) in texts.items():
        rewrite(name, rows[:-1] if len(rows) > 5 and case["name"] != "adjacency-matrix" else rows, separator)
    earlier = afeg.read_survey(*arguments(case["args"]), **answers).mapping
    renamed = [f"week 2 {name}" if name in texts else name for name in case["args"]]
    for name, (rows, separator) in texts.items():
        rewrite(f"week 2 {name}", rows, separator)
    later = afeg.read_survey(*arguments(renamed), mapping=afeg.Mapping.from_toml(earlier.to_toml()))
    assert repr(content(later)) == repr(content(whole))


def test_with_the_results_column_renamed_its_mapping_stops_and_names_it(case):
    mapping = settled(case)[0].mapping
    found = [(table.name, name) for table in mapping.tables for name in table.using(RESULTS)]
    found = [(file, name) for file, name in found if file in case["args"] and file.endswith(".csv")]
    if not found:
        pytest.skip("it has no column of results in a text file")
    file, heading = found[0]
    rows, separator = rows_of(file)
    rewrite(file, [["finding" if cell == heading else cell for cell in row] for row in rows], separator)
    with pytest.raises(afeg.AfegError, match=re.escape(f'"{heading}"')):
        afeg.read_survey(*arguments(case["args"]), mapping=mapping)
