import csv
import json
import subprocess
import sys

import openpyxl
import pytest

import afeg
from runtime.notes import KINDS
from tests.notes import codes_in

DAY_ONE = ("--prevalence", 0.1, "--contact-odds", 5)


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = command("demo", "-o", folder)
    assert result.exit_code == 0
    return folder, result.stdout


@pytest.fixture
def files(demo):
    return demo[0] / "people.csv", demo[0] / "contacts.csv"


def test_the_demo_says_that_it_is_simulated_and_ends_by_naming_its_report(demo):
    folder, output = demo
    assert "simulated" in output.splitlines()[0]
    assert len(output.splitlines()) <= 24
    assert output.strip().endswith(str(folder / "report.html"))
    assert "simulated" in (folder / "report.html").read_text()


def test_the_demo_does_not_overwrite_other_data(command, write, tmp_path):
    path = write("people.csv", "id,status\nmine,pos\n")
    assert "would overwrite" in command.error("demo", "-o", tmp_path)
    assert "mine" in path.read_text()


def test_a_saved_model_gives_the_list_that_fitting_gives(command, files, tmp_path):
    assert command.json("inspect", *files)["people"] == 800
    assert command.json("fit", *files, "-o", tmp_path / "m.json")["converged"] is True
    saved = command.json("next", *files, "--model", tmp_path / "m.json", "--top", 5)["next"]
    assert saved == command.json("next", *files, "--top", 5)["next"]
    assert [row["index"] for row in saved] == sorted((row["index"] for row in saved), reverse=True)
    assert all(row["reason"] and 0 < row["probability"] < 1 for row in saved)


def test_a_saved_model_applies_after_the_survey_has_grown(command, demo, files, write):
    people = write("p.csv", files[0].read_text() + "N1,positive,F,30,yes,Airport\nN2,declined,X,,no,Hills\n")
    contacts = write("c.csv", files[1].read_text() + "N1,N2\nN1,N3\n")
    result = command("next", people, contacts, "--model", demo[0] / "model.json", "--top", 999, "--json")
    assert {row["id"] for row in json.loads(result.stdout)["next"]} & {"N1", "N2", "N3"} == {"N3"}
    assert 'never saw ("Airport")' in result.stderr


def test_next_with_a_model_loads_no_jax_and_help_loads_nothing_heavy(demo, files):
    program = "import sys; from afeg.cli.main import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    for arguments, unwanted in (
        (["next", *files, "--model", demo[0] / "model.json"], {"jax", "pgmpy", "matplotlib", "networkx"}),
        (["--help"], {"numpy", "pandas", "numba"}),
    ):
        loaded = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=True)
        assert not unwanted & set(loaded.stdout.splitlines()[-1].split())


@pytest.mark.wording  # the workers word their notes themselves
def test_evaluate_plots_and_gives_the_same_numbers_in_worker_processes(command, files, tmp_path):
    arguments = ("evaluate", *files, "--policies", "random,replan", "--splits", 1, "--method", "pseudo-likelihood")
    alone = command.json(*arguments, "--workers", 1, "--plot", tmp_path / "found.png")
    assert alone == command.json(*arguments, "--workers", 2)
    assert alone["policies"]["replan"]["found"][-1] == alone["positives"]
    assert (tmp_path / "found.png").read_bytes().startswith(b"\x89PNG")
    assert "simulated-results" in codes_in(
        command.json("evaluate", *files, *DAY_ONE, "--simulate", "--runs", 2, "--workers", 1)
    )


def test_ids_stay_text_in_spreadsheets_and_the_terminal(command, write, tmp_path):
    ids = ["=1+1", "007", "[red]x[/red]", "\x1b[2Jx", "@a"]
    survey = write("p.csv", "id,status,household\nfirst,pos,1\n" + "".join(f"{text},,1\n" for text in ids))
    shown = command("next", survey, *DAY_ONE, "-o", tmp_path / "list.xlsx").stdout
    assert "[red]x[/red]" in shown
    assert "\x1b" not in shown
    cells = [row[1] for row in openpyxl.load_workbook(tmp_path / "list.xlsx").active.iter_rows(min_row=2)]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:3]] == ids[:3]
    command("next", survey, *DAY_ONE, "-o", tmp_path / "list.csv")
    rows = csv.DictReader((tmp_path / "list.csv").read_text().splitlines())
    assert [row["id"] for row in rows] == ["'=1+1", *ids[1:4], "'@a"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--discount", 1], "strictly between 0 and 1"),
        (["--budget", 0], "at least 1"),
        (["--budget", 5, "--discount", 0.9], "not both"),
        (["--status", "hiv"], 'no column "hiv"'),
        (["--status", "district"], "is not a known result"),
        (["--positive", "none", "--negative", "positive"], "no positives to fit on"),
        (["--model", "missing.json"], "Cannot read missing.json"),
        (["--prevalence", 5, "--contact-odds", 2], "For 5%, give 0.05"),
        (["--prevalence", 0.1], "together"),
        (["--sensitivity", 95], "give 0.95"),
        (["--penalty", "-1"], "penalty must be"),
        (["--policy", "best"], "Choose from: random"),
        ([*DAY_ONE, "--policy", "optimal"], "Use Replan"),
        ([*DAY_ONE, "--by", "race"], 'no column "race"'),
        (["--report", "nowhere/page.html"], "folder is missing"),
    ],
)
def test_bad_input_exits_2_with_a_remedy_and_writes_nothing(command, files, tmp_path, arguments, message):
    assert message in command.error("next", *files, "-o", tmp_path / "list.csv", *arguments)
    assert not list(tmp_path.iterdir())


def test_an_output_that_is_also_an_input_is_refused(command, files, tmp_path):
    before = files[0].read_bytes()
    (tmp_path / "link.csv").symlink_to(files[0])
    for output in (files[0], tmp_path / "link.csv"):
        assert "also an input" in command.error("next", *files, "-o", output)
    assert files[0].read_bytes() == before


@pytest.mark.parametrize("backend", afeg.backend_names())
def test_query_answers_with_every_backend(command, write, backend):
    model = write("m.uai", "MARKOV 3 2 2 2 2 2 0 1 2 0 2 4 3 1 1 2 4 3 1 1 2")
    answer = command.json("query", model, "--backend", backend)
    assert (answer["marginals"][0], answer["exact"]) == (pytest.approx([0.64, 0.36]), True)
    for evidence in ("1=1", "1=0:2", write("m.evid", "1 1 1")):
        assert command.json("query", model, "--backend", backend, "--evidence", evidence)["marginals"][0][
            0
        ] == pytest.approx(0.4)
    assert "NODE=LABEL" in command.error("query", model, "--evidence", "one")


def test_a_saved_model_decides_how_columns_are_read_and_its_notes_reach_the_json(command, write, tmp_path):
    rows = [f"p{i},{('pos', 'neg', 'neg', '')[i % 4]},0{i % 3 + 1},{i // 2},{20 + i % 9}" for i in range(48)]
    people = write("people.csv", "\n".join(["id,status,ward,household,ct", *rows]))
    model, flags = tmp_path / "model.json", ("--categorical", "ward", "--ignore", "ct")
    command.json("fit", people, *flags, "--penalty", 1, "-o", model)
    expected = command.json("next", people, "--model", model, *flags)
    assert command.json("next", people, "--model", model) == expected
    worklist = afeg.recommend(afeg.read_survey(people), afeg.Model.load(model))
    assert worklist.to_dict()["next"] == expected["next"]

    later = write("later.csv", people.read_text() + "\nq1,,04,90,undetermined\nq2,,,91,30")
    listed = command.json("next", later, "--model", model)
    assert KINDS["covariate-blank"]("ward", 1, False) in listed["notes"]
    assert "unseen-level" in codes_in(listed)
    assert command.json("next", later, "--prevalence", 0.1, "--contact-odds", 3)["next"]
