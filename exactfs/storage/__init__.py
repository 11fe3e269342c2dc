"""Distributions in files: versioned JSON that loses nothing, read without pickle or eval."""

import hashlib
import json
import os

from exactfs.annotations import FilePath
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import refusal
from exactfs.errors import ExactFSError, InputError
from exactfs.files.atomic import write_atomically
from exactfs.files.text import read_text
from exactfs.results import AnyDistribution
from exactfs.storage.consistency import require_consistent, require_total_of_one
from exactfs.storage.document import read_distribution, write_distribution
from exactfs.storage.fields import Json, count, expect

FORMAT = "exactfs distribution"
VERSION = 1

_REMEDY = "restore it from a copy, or compute the law again"


def save(law: AnyDistribution, path: FilePath) -> None:
    """Write a distribution of any kind, with its model, to a JSON file that `load` reads.

    Nothing is rounded, and a q that is a Python function is tabulated. The file appears whole or
    not at all, so an interrupted save leaves any earlier file as it was.

    Args:
        law: A `Distribution` or a `JointDistribution`.
        path: The file to write.

    Raises:
        InputError: If the model uses a law or a function that a file cannot name.

    >>> import pathlib, tempfile
    >>> law = fs.reed_frost(n=3, p="p").final_size()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fs.save(law, pathlib.Path(folder, "law.json"))
    ...     loaded = fs.load(pathlib.Path(folder, "law.json"))
    >>> loaded == law, loaded.model
    (True, reed_frost(n=3, m=1, p="p"))
    """
    if not isinstance(law, AnyDistribution):
        rule = "it must be a distribution, as in save(model.final_size(), path)"
        raise refusal("law", law, rule)
    Cap.LISTED_OUTCOMES.require(len(law.outcomes), "a law of fewer outcomes")
    content: dict[str, Json] = {"format": FORMAT, "version": VERSION, **write_distribution(law)}
    write_atomically(path, _laid_out({**content, "sha256": checksum(content)}))


def load(path: FilePath) -> AnyDistribution:
    """Read the distribution that `save` wrote to a file.

    Only named models, laws and functions are built, so a file cannot run code.

    Args:
        path: The file to read.

    Returns:
        A law that equals the one that was saved, and has its model.

    Raises:
        InputError: If the file is damaged, cut short or of a newer format.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "law.json")
    ...     fs.save(fs.reed_frost(n=2, p="p").final_size(), path)
    ...     print(fs.load(path).pmf(0))
    (1 - p)**2
    """
    text = read_text(path)
    try:
        return _read(text)
    except RecursionError:
        raise InputError(f"{os.fspath(path)}: it is nested too deeply; {_REMEDY}") from None
    except ExactFSError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def checksum(content: Json) -> str:
    """The SHA-256 of JSON data, whatever its layout and the order of its keys."""
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode("ascii")).hexdigest()


def _laid_out(content: dict[str, Json]) -> str:
    """One line for each key and each row, so that people can read and compare files."""
    rows = ",\n".join(f"    {json.dumps(row)}" for row in expect(list, content["rows"], "rows"))
    lines = (
        f'  "rows": [\n{rows}\n  ]' if key == "rows" else f'  "{key}": {json.dumps(value)}'
        for key, value in content.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _read(text: str) -> AnyDistribution:
    data = _parsed(text)
    is_signed = "sha256" in data
    if is_signed and data.pop("sha256") != checksum(data):
        raise InputError(
            f"its checksum is wrong, so it was changed or damaged; {_REMEDY}. "
            'If you meant the change, delete the key "sha256"'
        )
    del data["format"], data["version"]
    law = read_distribution(data)
    if not is_signed:
        require_total_of_one(law)
    require_consistent(law)
    return law


def _parsed(text: str) -> dict[str, Json]:
    """The object in a file of our format and version."""
    try:
        data = json.loads(text)
    except ValueError as error:
        if FORMAT not in text:
            raise InputError("it is not JSON, so fs.save did not write it") from None
        raise InputError(f"it is cut short or damaged ({error}); {_REMEDY}") from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("it is not a saved distribution; write one with fs.save or --save")
    version = count(data.get("version"), "version")
    if version != VERSION:
        raise InputError(
            f"its format has version {version}, and this exactfs reads version {VERSION}; "
            "upgrade exactfs"
        )
    return data
