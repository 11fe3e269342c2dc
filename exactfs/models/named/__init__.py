"""The models that come with the package. Every file in this folder is loaded, and so listed."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from typing import cast

from exactfs.models.model import Model
from exactfs.models.registry import CONSTRUCTORS

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

MODELS = cast(Mapping[str, Callable[..., Model]], CONSTRUCTORS)
"""Each named model's constructor, under the name that saved files and the command line use."""
