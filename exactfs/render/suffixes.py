"""The formats, and the files that imply them. `--help` reads this, so it imports no sympy."""

from pathlib import Path

from exactfs.annotations import FilePath

SUFFIXES = {
    "text": (".txt",),
    "csv": (".csv",),
    "json": (".json",),
    "markdown": (".md", ".markdown"),
    "latex": (".tex",),
    "html": (".html", ".htm"),
}

ENVIRONMENTS = ("tabular", "table", "table*", "longtable")


def format_of(path: FilePath) -> str | None:
    """The format that a file's suffix names, if any."""
    suffix = Path(path).suffix.lower()
    return next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)
