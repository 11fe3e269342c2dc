"""The one list of named models, which saving, captions, scaling and the command line all read.

A constructor joins it through the decorator `named_model`. Import `MODELS` from `models.named`,
which first loads the constructors that come with the package.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from exactfs.errors import InputError

Constructor = TypeVar("Constructor", bound=Callable[..., object])


@dataclass(frozen=True)
class Description:
    """What a constructor says about its model, beyond building it."""

    title: str
    """The name of the model in a sentence, such as "SIR model"."""
    conventions: Mapping[str, str] = field(default_factory=dict)
    """For an argument, the clause that explains it in a caption. Symbols are in backticks."""
    held: tuple[str, ...] | None = None
    """The arguments that the limits hold fixed. By default, all but the population's.

    One that the rule shrinks like 1/N, such as p, is held once it is multiplied by N.
    """


CONSTRUCTORS: dict[str, Callable[..., object]] = {}
_DESCRIPTIONS: dict[Callable[..., object], Description] = {}


def named_model(
    title: str,
    *,
    conventions: Mapping[str, str] | None = None,
    held: tuple[str, ...] | None = None,
) -> Callable[[Constructor], Constructor]:
    """Enter a constructor in the list, with the fields of its `Description`.

    Saved files hold the name of the function and its keywords, so these must never change.
    """

    def enter(constructor: Constructor) -> Constructor:
        name = constructor.__name__
        if CONSTRUCTORS.get(name, constructor).__module__ != constructor.__module__:
            raise InputError(f"there is a model named {name} already; give yours another name")
        CONSTRUCTORS[name] = constructor
        _DESCRIPTIONS[constructor] = Description(title, conventions or {}, held)
        return constructor

    return enter


def description_of(constructor: Callable[..., object]) -> Description:
    """Return what a constructor declared, or the defaults for one that is not in the list."""
    return _DESCRIPTIONS.get(constructor) or Description(f"{constructor.__name__} model")
