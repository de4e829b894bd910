"""The manual's examples run, its links lead somewhere, the notebooks execute, and the site builds."""

import base64
import contextlib
import doctest
import html
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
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
from manual.definitions import PACKAGES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUN = ("pycon", "python", "sh", "console")
SMALLEST = ["--sizes", 30, "--discounts", 0.9, "--instances", 1, "--runs", 2, "--policies", "greedy", "--workers", 1]
ONE_FAULT = ["--faults", "missing-contacts", "--levels", 0.5]


def name_of(path):
    return path.name


def blocks_of(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def pages_with(*languages):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page, *languages)], ids=name_of)


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    """A folder in which ``afeg demo`` has been run."""
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.chdir(folder):
        assert command("demo").exit_code == 0
    return folder


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_block_is_of_a_kind_that_runs_or_is_no_example(page):
    assert set(re.findall(r"^```(\w+)", page.read_text("utf-8"), re.MULTILINE)) <= {*RUN, "text", "toml"}
    assert [text for text in blocks_of(page, "", "text") if re.search(r"^(>>>|\$|afeg) ", text, re.MULTILINE)] == []
    for text in blocks_of(page, "toml"):
        tomllib.loads(text)


@pages_with("pycon", "python")
def test_python_examples_run_and_give_the_output_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for text in blocks_of(page, "pycon", "python"):
        if not text.startswith(">>>"):
            exec(text, names)
            continue
        examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples, clear_globs=False).failed == 0
        names = examples.globs


@pages_with("sh")
def test_commands_run_in_order(page, command, demo, tmp_path, monkeypatch):
    """A page that does not begin with the demo has the files of its week. An experiment runs at its smallest."""
    lines = [
        words for text in blocks_of(page, "sh") for line in text.splitlines() if (words := shlex.split(line, True))
    ]
    shutil.copytree(demo if lines[0] == ["afeg", "demo"] else demo / "afeg-demo/week", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("afeg.app.server.Server.run", lambda server: None)
    monkeypatch.setattr("webbrowser.open", lambda address: True)
    for program, *arguments in lines:
        if program == "cd":
            monkeypatch.chdir(*arguments)
        elif program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        elif (program, *arguments) != ("afeg", "demo"):
            assert program == "afeg"
            small = [*SMALLEST, *ONE_FAULT * ("robustness" in arguments)] if arguments[0] == "reproduce" else []
            result = command(*arguments, *small)
            assert result.exit_code == 0, (arguments, result.stderr)


@pages_with("console")
def test_a_command_prints_what_is_shown(page, command, demo, monkeypatch):
    def words(text):
        return re.sub("─+", "", text).split()

    monkeypatch.chdir(demo / "afeg-demo/tracing")
    for text in blocks_of(page, "console"):
        typed, shown = text.removeprefix("$ afeg ").split("\n", 1)
        assert words(command(*shlex.split(typed)).stdout)[: len(words(shown))] == words(shown)


def test_the_map_has_every_folder_and_no_path_that_is_gone():
    named = set(re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs/architecture.md").read_text())) - {"data/", "site/"}
    assert sorted(path for path in named if not (ROOT / path).exists()) == []
    folders = {
        f"{package}/{file.parent.name}/" for package in PACKAGES for file in ROOT.glob(f"{package}/*/__init__.py")
    }
    assert sorted(folders - named) == []


def test_the_readme_lists_every_page():
    listed = PAGES[0].read_text("utf-8").rpartition("## The manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in listed] == []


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
