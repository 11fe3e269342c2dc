"""Every `$ exactfs ...` line in the docs prints what the docs show, and every example runs."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from exactfs.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def commands(page):
    """Each command in the console blocks of a page, with the output shown under it."""
    for block in re.findall(r"^```console\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        for example in re.split(r"^\$ ", block.replace("\\\n ", ""), flags=re.M)[1:]:
            line, _, shown = example.partition("\n")
            if line.startswith("exactfs "):
                yield line, shown


@pytest.fixture(autouse=True)
def _beside_a_copy_of_the_docs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)


@pytest.mark.parametrize("page", [p for p in PAGES if any(commands(p))], ids=lambda p: p.name)
def test_the_output_is_as_shown(page):
    # The commands of a page run in order, since one may read what another wrote.
    for line, shown in commands(page):
        result = run(line)
        assert result.exit_code == (2 if "exactfs: error:" in shown else 0), line + result.output
        if shown.strip():
            is_same = doctest.OutputChecker().check_output(shown, result.output, FLAGS)
            assert is_same, f"$ {line}\n{result.output}"


@pytest.mark.parametrize("command", ["", "table", "threshold"])
def test_the_examples_in_the_help_run(command, monkeypatch):
    monkeypatch.chdir("docs/examples")
    examples = re.findall(r"^ +(exactfs .*)", run(f"exactfs {command} --help").output, re.M)
    assert examples
    for line in examples:
        assert run(line).exit_code == 0, line


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/examples/*.toml")), ids=lambda p: p.name)
def test_the_model_files_run(path):
    assert run(f"exactfs table docs/examples/{path.name}").exit_code == 0
