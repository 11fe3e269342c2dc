"""The committed notebooks read well unexecuted. `.ci/notebooks.py` executes them."""

import json
import re
import runpy
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
MOST_BYTES = 300_000
TRACE_OF_A_MACHINE = re.compile(
    r"(?<![\w.<)])/(tmp|home|root|work|Users|var|usr|opt|mnt)/|\b[A-Z]:\\+Users|site-packages"
    r"|\.venv| at 0x[0-9a-f]+|\d{4}-\d\d-\d\d[T ]\d\d:\d\d"
)

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def runner():
    pytest.importorskip("nbclient")
    return SimpleNamespace(**runpy.run_path(str(FOLDER.parent / ".ci" / "notebooks.py")))


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell["outputs"]]


def copy_of(path):
    return FOLDER / "students" / path.name


def source(cell):
    return "".join(cell["source"])


def prose(notebook):
    return "\n\n".join(source(c) for c in notebook["cells"] if c["cell_type"] == "markdown")


def is_solution(cell):
    return "solution" in cell["metadata"].get("tags", [])


def test_the_readme_lists_exactly_the_notebooks():
    linked = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert linked
    assert linked == [path.name for path in NOTEBOOKS]


@each_notebook
def test_it_was_executed_from_top_to_bottom(path):
    notebook = read(path)
    counts = [cell["execution_count"] for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))


@each_notebook
def test_it_shows_no_error_warning_or_progress_bar(path):
    for output in outputs(read(path)):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"


@each_notebook
def test_every_cell_after_the_imports_shows_what_it_computes(path):
    assert [source(cell) for cell in code_cells(read(path))[1:] if not cell["outputs"]] == []


@each_notebook
def test_each_slider_is_saved_as_a_still_picture(path):
    sliders = [cell for cell in code_cells(read(path)) if "@interact" in source(cell)]
    assert sliders
    for cell in sliders:
        assert ["image/png" in output["data"] for output in cell["outputs"]] == [True]
    assert "vnd.jupyter.widget" not in path.read_text(encoding="utf-8")


@each_notebook
def test_it_has_one_title_and_skips_no_level_of_heading(path):
    levels = [len(marks) for marks in re.findall(r"^(#+) ", prose(read(path)), re.MULTILINE)]
    assert levels[0] == 1
    assert all(2 <= level <= before + 1 for before, level in pairwise(levels))


@each_notebook
def test_its_links_and_those_of_its_copy_lead_to_files(path):
    for file in (path, copy_of(path)):
        targets = re.findall(r"\]\(([\w./-]+)\)", prose(read(file)))
        assert targets
        assert [target for target in targets if not (file.parent / target).is_file()] == []


@each_notebook
def test_the_solutions_are_tagged_and_no_code_comes_after_them(path):
    *cells, farewell = read(path)["cells"]
    start = next(i for i, cell in enumerate(cells) if "## Solutions" in source(cell))
    assert source(cells[start]).startswith("## Solutions")
    assert [is_solution(cell) for cell in cells] == [i >= start for i in range(len(cells))]
    assert farewell["cell_type"] == "markdown"

    exercises = re.findall(r"^(\d+)\. ", source(cells[start - 1]), re.MULTILINE)
    answers = re.findall(r"^\*\*(\d+)\.\*\*", prose({"cells": cells[start:]}), re.MULTILINE)
    assert exercises
    assert answers == exercises


def test_each_copy_has_a_lesson():
    assert sorted((FOLDER / "students").glob("*.ipynb")) == list(map(copy_of, NOTEBOOKS))


@each_notebook
def test_its_copy_is_current(path, runner):
    lesson, copy = (runner.nbformat.read(file, as_version=4) for file in (path, copy_of(path)))
    assert copy == runner.students_copy(lesson), "run .ci/notebooks.py --update on this lesson"


@each_notebook
def test_its_copy_has_the_exercises_and_no_solution(path):
    solutions = [cell for cell in read(path)["cells"] if is_solution(cell)]
    copy = read(copy_of(path))
    assert "## Exercises" in prose(copy)
    assert "## Solutions" not in prose(copy)
    for cell in solutions:
        assert not any(source(cell) in source(kept) for kept in copy["cells"])
        assert not any(output in outputs(copy) for output in cell.get("outputs", []))


@pytest.mark.slow
def test_a_slider_that_fails_fails_its_lesson(runner, tmp_path, capsys):
    pytest.importorskip("ipywidgets")
    cells = runner.nbformat.v4
    code = "from ipywidgets import interact\n@interact(x=(0, 2))\ndef show(x=0): print(1 / x)"
    path = tmp_path / "lesson.ipynb"
    runner.nbformat.write(cells.new_notebook(cells=[cells.new_code_cell(code)]), path)
    assert not runner.passes(path, update=True)
    assert "ZeroDivisionError" in capsys.readouterr().out
    assert list(tmp_path.iterdir()) == [path]


@each_notebook
def test_it_keeps_no_trace_of_the_machine_that_ran_it(path):
    notebook = read(path)
    assert notebook["metadata"]["kernelspec"]["name"] == "python3"
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)  # Base64 can spell anything.
    assert TRACE_OF_A_MACHINE.search(json.dumps(notebook).replace("\\n", " ")) is None


@each_notebook
def test_it_is_small(path):
    assert path.stat().st_size < MOST_BYTES
