"""The manual's examples run, its links lead somewhere, the notebooks execute, and the site builds."""

import base64
import doctest
import html
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
import typer
from matplotlib.figure import Figure
from matplotlib.image import imread

import afeg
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


def test_the_readmes_list_is_what_the_demos_tracing_gives(command, tmp_path, monkeypatch):
    def words(text):
        return re.sub("─+", "", text).split()

    typed, shown = re.search(r"\$ afeg (next .*?)\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL).groups()
    assert command("demo", "-o", tmp_path).exit_code == 0
    monkeypatch.chdir(tmp_path / "tracing")
    assert words(command(*shlex.split(typed)).stdout)[: len(words(shown))] == words(shown)


def test_every_flag_is_documented():
    manual = (ROOT / "docs/commands.md").read_text() + (ROOT / "docs/files.md").read_text()
    flags = {option.opts[0] for command in typer.main.get_command(app).commands.values() for option in command.params}
    assert [flag for flag in flags if flag[0] == "-" and not re.search(flag + r"(?![\w-])", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def plots_in(notebook):
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    return [base64.b64decode(output["image/png"]) for output in outputs if "image/png" in output]


def png_of(figure):
    figure.savefig(stream := io.BytesIO(), format="png")
    return stream.getvalue()


def shows_something(png):
    """Whether the middle holds more than a background and the lines that cross all of it, such as a grid."""
    pixels = imread(io.BytesIO(png)).sum(axis=2)
    height, width = pixels.shape
    middle = pixels[height // 5 : -height // 5, width // 5 : -width // 5]
    ink = middle != np.median(middle)
    return ink[~ink.all(axis=1)][:, ~ink.all(axis=0)].sum() > 50


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
def test_notebooks_execute_on_the_public_api_and_show_their_plots(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, 4)
    assert plots_in(notebook), "save it with its plots: make notebooks"
    assert not re.search(r"(from|import) (afeg\.|inference|learning|policies)", str([c.source for c in notebook.cells]))
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
    plots = plots_in(nbclient.execute(notebook, cwd=str(tmp_path), timeout=600))
    assert plots
    assert [number for number, plot in enumerate(plots) if not shows_something(plot)] == []


def test_an_empty_plot_is_noticed():
    figure = Figure()
    assert not shows_something(png_of(figure))
    axes = figure.subplots()
    assert not shows_something(png_of(figure))
    axes.plot([0, 1], color="black")
    assert shows_something(png_of(figure))


def test_the_site_builds_whole_and_asks_nothing_of_other_hosts(tmp_path):
    assert subprocess.run([sys.executable, "-m", "manual", tmp_path], cwd=ROOT).returncode == 0
    assert [page.name for page in PAGES[1:] if not (tmp_path / "docs" / f"{page.stem}.html").exists()] == []
    reference = "".join(page.read_text("utf-8") for page in tmp_path.glob("reference/*.html"))
    assert [name for name in afeg.__all__ if f'id="afeg.{name}"' not in reference] == []
    assert "Floats['m K K']" in html.unescape(re.sub("<[^>]*>", "", reference))
    fetching = re.compile(r"""(\bsrc=|<link[^>]*href=|url\(|@import\s*|fetch\()["']?(https?:)?//""")
    files = [file for file in tmp_path.rglob("*") if file.suffix in (".html", ".css", ".js")]
    assert [file.name for file in files if fetching.search(file.read_text("utf-8"))] == []
