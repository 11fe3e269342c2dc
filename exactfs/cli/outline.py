"""The names of the models, of their keywords and of the laws, read from the package's source.

`--help` lists them all, and importing them would make it wait for sympy. The source is parsed, and
never run.
"""

import ast
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def model_constructors(folder: Path = _PACKAGE / "models" / "named") -> list[ast.FunctionDef]:
    """Return the functions that `named_model` enters in the list of models."""
    return [
        node
        for path in sorted(folder.glob("*.py"))
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef)
        and any(ast.unparse(each).startswith("named_model(") for each in node.decorator_list)
    ]


def keywords_of(constructor: ast.FunctionDef) -> dict[str, str]:
    """Return each keyword of a constructor, with the first sentence that its docstring gives it."""
    text = " ".join((ast.get_docstring(constructor) or "").partition("Args:")[2].split())
    names = [each.arg for each in constructor.args.args + constructor.args.kwonlyargs]
    found = {name: re.search(rf"\b{name}: (.*?\.)( |$)", text) for name in names}
    return {name: match[1].replace("`", "") if match else "" for name, match in found.items()}


def law_names() -> list[str]:
    """Return the laws that the package exports."""
    exports = (_PACKAGE / "__init__.pyi").read_text("utf-8")
    return [name for name in re.findall(r"from \.laws import (\w+)", exports) if name != "Law"]
