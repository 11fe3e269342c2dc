"""A folder of saved laws, one for each finished cell."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.text import to_text
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError, InputError
from exactfs.results import AnyDistribution
from exactfs.storage import checksum, load, save
from exactfs.storage.fields import Json
from exactfs.storage.models import write_model
from exactfs.version import __version__


class Cache:
    """The laws that `final_size(**options)` gave. Trouble with it never costs a result."""

    def __init__(self, folder: FilePath, options: Mapping[str, object]) -> None:
        if not isinstance(folder, (str, os.PathLike)):
            raise refusal("cache", folder, "give the path of a folder")
        self._folder = Path(folder).expanduser()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cache = {os.fspath(folder)}: it cannot be made a folder ({error.strerror})"
            ) from None
        numbers = {
            name: to_text(read_number(options[name], name, warn=False))
            for name in ("upto", "digits", "tolerance")
            if options[name] is not None
        }
        # With the version in the key, a corrected exactfs never serves an old result.
        method = None if options["method"] is None else str(options["method"])
        self._request: Json = [__version__, numbers, method, bool(options["total"])]

    def _path(self, model: Epidemic) -> Path:
        key = checksum([self._request, write_model(model)])
        return self._folder / f"{model.constructor.__name__}-{key[:32]}.json"

    def find(self, model: Epidemic) -> AnyDistribution | None:
        """The law of a model, or None if its file is missing or damaged."""
        try:
            law = load(self._path(model))
            if law.model is None or write_model(law.model) != write_model(model):
                return None
        except ExactFSError:
            return None
        # The file has only the plain form of the user's own LaTeX, and of a q that is a function.
        return replace(law, origin=replace(law.origin, model=model))

    def keep(self, model: Epidemic, law: AnyDistribution) -> None:
        """Save the law of a model, or warn that it could not be done."""
        try:
            save(law, self._path(model))
        except ExactFSError as error:
            warnings.warn(f"a result is not in the cache: {error}", stacklevel=4)
