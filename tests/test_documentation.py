"""The manual's examples run, its links lead somewhere, and the notebooks execute."""

import doctest
import os
import re
import shlex
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
import typer

from afeg.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def name_of(path):
    return path.name


@pytest.mark.parametrize("page", [page for page in PAGES if ">>>" in page.read_text()], ids=name_of)
def test_python_examples_give_the_output_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(page.read_text().replace("```", ""), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


def test_the_guides_commands_run_in_order(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^(?:afeg|cd) .*", (ROOT / "docs/guide.md").read_text(), re.MULTILINE)
    assert len(lines) > 6
    for program, *arguments in map(shlex.split, lines):
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            assert command(*arguments).exit_code == 0, arguments


def test_every_flag_is_documented():
    manual = (ROOT / "docs/commands.md").read_text() + (ROOT / "docs/files.md").read_text()
    flags = {option.opts[0] for command in typer.main.get_command(app).commands.values() for option in command.params}
    assert [flag for flag in flags if flag[0] == "-" and not re.search(flag + r"(?![\w-])", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
def test_notebooks_execute_on_the_public_api_and_show_their_plots(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, 4)
    assert "image/png" in str(notebook)
    assert not re.search(r"(from|import) (afeg\.|inference|learning|policies)", str([c.source for c in notebook.cells]))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
