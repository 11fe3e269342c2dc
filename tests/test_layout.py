"""The shape of the package: its layers, its public names, and the links of its manual."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import exactfs as fs

ROOT = Path(__file__).parents[1]
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text("utf-8")
LAYERS = re.findall(
    r"`(\w+)(?:/|\.py)`", "".join(re.findall(r"(?m)^\| (`\w+(?:/|\.py)`[^|]*)\|", ARCHITECTURE))
)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("exactfs/**/*.py")
}
# The only way down the table. Its stub file, which is never run, lists what it reaches.
EXCEPTION = "deferred"


def imports_in(source):
    """The modules of the package that some code imports, wherever in the code it does so."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & set(MODULES)


IMPORTS = {name: imports_in(path.read_text("utf-8")) for name, path in MODULES.items()}


def part_of(module):
    return [*module.split("."), ""][1]


def test_an_import_inside_a_function_is_seen():
    source = "def f():\n    if x:\n        from exactfs import plots\n        import exactfs.cli"
    assert imports_in(source) == {"exactfs.plots", "exactfs.cli"}


def test_every_part_has_a_place_in_the_manual():
    assert sorted(LAYERS) == sorted(set(map(part_of, MODULES)) - {"", "__main__"})


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    # The package itself exports every part, so only the last layer may import it.
    later = set(LAYERS[LAYERS.index(layer) + 1 :]) - {EXCEPTION} | (
        {""} if layer != "cli" else set()
    )
    wrong = [
        (module, imported)
        for module, imports in IMPORTS.items()
        for imported in imports
        if part_of(module) == layer and part_of(imported) in later
    ]
    assert wrong == []


def test_no_modules_import_one_another():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_every_public_name_loads_and_is_described():
    for module in (fs, fs.verify, fs.households, fs.plots):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name


def test_the_manual_links_to_files_that_exist():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("notebooks/*.md")]:
        for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
