"""The manual's code runs, its links lead somewhere, and it covers the public interface."""

import doctest
import functools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from heavytails.families.registry import get_family
from heavytails.io.example import example_path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
COMMANDS = {name: main.get_command(None, name) for name in main.list_commands(None)}

# Where a command's flags are explained, besides the pages that all commands share.
PAGES_OF_COMMANDS = {
    "backtest": "backtests",
    "compile": "scale",
    "fit": "observed",
    "portfolio": "portfolios",
    "report": "report",
    "tails": "tails",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def explained(*pages):
    """The words set as code in prose and tables. One that only an example uses is not explained."""
    text = "\n".join((ROOT / "docs" / page).read_text() for page in pages)
    prose = re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", prose))))


def flags_of(command):
    flags = (flag for param in command.params for flag in param.opts + param.secondary_opts)
    return {flag for flag in flags if flag.startswith("--")}


def example_commands(page):
    """The commands that need no file of the reader's."""
    lines = [line for block in blocks(page, "(?:sh|bash)") for line in block.splitlines()]
    return [line for line in lines if line.startswith("heavytails ") and "--example" in line]


def assert_shows_real_output(page):
    text, report = "\n".join(blocks(page, "pycon")), []
    steps = doctest.DocTestParser().get_doctest(text, {}, page.name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    result = runner.run(steps, out=report.append)
    assert result.attempted
    assert not result.failed, "".join(report)


def over(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@over([page for page in PAGES if blocks(page, "python")])
@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")  # Some examples show one.
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)


@over([page for page in PAGES if example_commands(page)])
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in example_commands(page):
        result = CliRunner().invoke(main, shlex.split(command, comments=True)[1:])
        assert result.exit_code == 0, f"{command}\n{result.output}"


def test_the_readme_shows_its_real_output():
    assert_shows_real_output(ROOT / "README.md")


def test_the_guide_shows_its_real_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("COLUMNS", "100")
    shutil.copy(example_path(), "prices.csv")
    guide = ROOT / "docs/guide.md"
    for block in blocks(guide, "console"):
        command, _, shown = block.partition("\n")
        printed = CliRunner().invoke(main, shlex.split(command)[2:]).output
        assert re.sub(r"(?m)^Compiling .*", "", printed).split() == shown.split()
    assert_shows_real_output(guide)
    pictures = re.findall(r"\(images/(.*?)\)", guide.read_text())
    assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(pictures)


@over(PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readme_leads_to_every_page():
    index = (ROOT / "README.md").read_text() + (ROOT / "docs/choosing.md").read_text()
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in index] == []


@over(PAGES)
def test_the_paths_and_names_on_a_page_exist(page):
    text = page.read_text()
    made_by_reader = " ".join(block.split("\n")[0] for block in blocks(page, "py"))
    folders = "benchmarks|docs|examples|heavytails|heavytails_kernels|kernels|tests"
    for path in re.findall(rf"(?<![\w/.])(?:{folders})/[\w/.-]*[\w/]", text):
        found = (ROOT / path).exists() or (ROOT / "kernels" / path).exists()
        assert found or path in made_by_reader, path
    for name in re.findall(r"\bht\.(\w+(?:\.\w+)?)", text):
        functools.reduce(getattr, name.split("."), ht)


@pytest.mark.parametrize("name", ht.list_families())
def test_a_family_s_page_explains_its_class_methods_and_options(name):
    page = None
    for row in (ROOT / "docs/choosing.md").read_text().splitlines():
        cell = row.split("|")[1] if row.startswith("|") else ""
        page = next(iter(re.findall(r"\((families/.*?)\)", cell)), page)  # Or the row above's.
        if f"`{name}`" in cell:
            break
    else:
        pytest.fail("It has no row in the table of families.")
    family = get_family(name)
    options = {option for method in family.methods.values() for option in method.options}
    wanted = {name, family.law.__name__, *family.methods, *options} - {"mle", "fixed", "symmetric"}
    assert sorted(wanted - explained(page)) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_s_flags_are_explained(name):
    own = f"{PAGES_OF_COMMANDS.get(name, 'command-line')}.md"
    assert sorted(flags_of(COMMANDS[name]) - explained(own, "command-line.md", "files.md")) == []


def test_the_commands_shown_have_the_flags_shown():
    for name, rest in re.findall(rf"heavytails ({'|'.join(COMMANDS)})\b([^`#\n]*)", MANUAL):
        assert set(re.findall(r"--[\w-]+", rest)) <= {*flags_of(COMMANDS[name]), "--help"}, rest


def test_the_bibliography_has_what_the_pages_cite():
    listed = " ".join((ROOT / "docs/bibliography.md").read_text().split())
    months = "January|February|March|April|May|June|July|August|September|October|November|December"
    cited = rf"\b(?!{months})([A-Z][a-z]\w*)(?:'s)?,? \(?((?:19|20)\d\d)[);]"
    works = {f"{name} ({year})" for name, year in re.findall(cited, " ".join(MANUAL.split()))}
    assert sorted(work for work in works if work not in listed) == []


def test_adding_a_family_as_the_manual_says(tmp_path):
    for folder in ("heavytails", "kernels", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for block in blocks(ROOT / "docs/adding-a-family.md", "py"):
        (tmp_path / block.split()[1]).write_text(block)
    registry = tmp_path / "heavytails/families/registry.py"
    line = '_MODULES = {\n    "logistic": "logistic",'
    registry.write_text(registry.read_text().replace("_MODULES = {", line))
    paths = os.pathsep.join([str(tmp_path), str(tmp_path / "kernels")])
    environment = {**os.environ, "PYTHONPATH": paths}
    for arguments in (
        "try_logistic.py",
        "-m pytest tests/families/test_conformance.py -k logistic",
    ):
        command = [sys.executable, *arguments.split()]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
