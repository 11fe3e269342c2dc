"""Execute the teaching notebooks on this interpreter, and fail if a cell does.

Each runs in an empty temporary folder. The files stay as they are, unless --update is given.
That saves each lesson with its fresh outputs, and its student's copy without the solutions.
"""

# nbformat's functions have no types.
# mypy: allow-untyped-calls

import argparse
import base64
import copy
import io
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from PIL import Image

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"
STUDENTS = "students"  # The folder of the copies, beside their lessons.
SOLUTION = "solution"  # The tag of the cells that a copy leaves out.
SECONDS_PER_CELL = 120
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
NEUTRAL_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


class SliderError(Exception):
    """The function behind a slider failed, which its widget hides from the cell."""


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs, and with no record of when or where it ran."""
    notebook: nbformat.NotebookNode = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=SECONDS_PER_CELL,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        )
        manager = client.create_kernel_manager()
        # With no installed kernel in sight, "python3" means this interpreter.
        manager.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        if os.name == "posix":  # Private sockets, in place of open ports.
            manager.transport, manager.ip = "ipc", os.path.join(folder, "kernel")
        environment = {**os.environ, "TQDM_DISABLE": "1", "IPYTHONDIR": folder}
        environment.pop("MPLBACKEND", None)  # Any backend but the kernel's own loses the figures.
        client.execute(env=environment)
    freeze_sliders(notebook)
    notebook.metadata = nbformat.from_dict(NEUTRAL_METADATA)
    return notebook


def freeze_sliders(notebook: nbformat.NotebookNode) -> None:
    """Replace each widget by what it shows at first, since it is dead without a kernel."""
    widgets = notebook.metadata.get("widgets", {}).get(WIDGET_STATE, {}).get("state", {})

    def shown_by(widget: str) -> Iterator[nbformat.NotebookNode]:
        state = widgets[widget.removeprefix("IPY_MODEL_")]["state"]
        yield from map(nbformat.from_dict, state.get("outputs", []))
        for child in state.get("children", []):
            yield from shown_by(child)

    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        stills: list[nbformat.NotebookNode] = []
        for output in cell.outputs:
            view = output.get("data", {}).get(WIDGET_VIEW)
            stills += shown_by(view["model_id"]) if view else [output]
        for output in stills:
            if output.output_type == "error":
                raise SliderError("\n".join(output.traceback))
        cell.outputs = stills


def students_copy(lesson: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """The lesson with one empty cell in place of its solutions, to be saved one folder down."""
    notebook = copy.deepcopy(lesson)
    cells: list[nbformat.NotebookNode] = []
    for hidden, run in groupby(notebook.cells, lambda c: SOLUTION in c.metadata.get("tags", [])):
        cells += [nbformat.v4.new_code_cell(id=f"answers-{len(cells)}")] if hidden else run
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = cell.source.replace("](../", "](../../")
    notebook.cells = cells
    return notebook


def shrink_figures(notebook: nbformat.NotebookNode) -> None:
    """Give each figure a palette of 256 colours, which looks the same at a third of the size."""
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                figure = Image.open(io.BytesIO(base64.b64decode(data["image/png"])))
                smaller = io.BytesIO()
                palette = figure.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
                palette.save(smaller, format="png", optimize=True)
                data["image/png"] = base64.b64encode(smaller.getvalue()).decode()


def passes(path: Path, update: bool) -> bool:
    """Execute one notebook, and print its time or its error."""
    start = time.monotonic()
    try:
        notebook = executed(path)
    except (CellExecutionError, CellTimeoutError, DeadKernelError, SliderError) as error:
        print(f"{path.name}: FAILED\n{error}", flush=True)
        return False
    print(f"{path.name}: {time.monotonic() - start:.1f} s", flush=True)
    if update:
        shrink_figures(notebook)
        nbformat.write(notebook, path)
        (path.parent / STUDENTS).mkdir(exist_ok=True)
        nbformat.write(students_copy(notebook), path.parent / STUDENTS / path.name)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="the notebooks; all by default")
    parser.add_argument("--update", action="store_true", help="save the outputs and the copies")
    arguments = parser.parse_args()
    paths = arguments.paths or sorted(FOLDER.glob("*.ipynb"))
    if not paths:
        parser.error(f"there are no notebooks in {FOLDER}")
    if missing := [path for path in paths if not path.is_file()]:
        parser.error(f"there is no file {missing[0]}")
    if arguments.update and any(path.resolve().parent == FOLDER / STUDENTS for path in paths):
        parser.error(f"the files in {STUDENTS}/ are copies; edit and update their lessons")
    failed = [path for path in paths if not passes(path, arguments.update)]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
