"""The manual's code runs, its links lead somewhere, and it covers the public interface."""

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

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def example_commands(page):
    """The commands that need no file of the reader's."""
    lines = [line for block in blocks(page, "(?:sh|bash)") for line in block.splitlines()]
    return [line for line in lines if line.startswith("heavytails ") and "--example" in line]


def over(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@over([page for page in PAGES if blocks(page, "python")])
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


@over(PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readme_leads_to_every_page():
    index = (ROOT / "README.md").read_text() + (ROOT / "docs/choosing.md").read_text()
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in index] == []


def test_every_public_name_family_and_flag_is_documented():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    flags = {flag for command in commands for param in command.params for flag in param.opts}
    wanted = {*ht.__all__, *ht.list_families(), *(flag for flag in flags if flag.startswith("--"))}
    assert sorted(word for word in wanted if not re.search(rf"(?<!\w){word}\b", MANUAL)) == []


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
