"""The errors and warnings of the package."""

import inspect
import warnings
from types import FrameType


class ExactFSError(Exception):
    """The base of every error that exactfs raises on purpose."""


class InputError(ExactFSError, ValueError):
    """An argument or a file breaks a rule. The message names it, its value and the rule."""


class TooLargeError(ExactFSError):
    """The answer would be too big to compute. The message says what to ask for instead."""


class UnknownValueError(ExactFSError):
    """The result does not hold enough to answer, as when it was cut by `upto`."""


class PrecisionError(ExactFSError, ArithmeticError):
    """The accuracy asked for cannot be proved."""


class NoLimitError(ExactFSError):
    """The model breaks a hypothesis of a large-population limit. The message names it."""


class MissingExtraError(ExactFSError, ImportError):
    """An optional dependency is absent. The message names the extra that installs it."""


class InexactFloatWarning(UserWarning):
    """A float looks like a rounded value, such as 1/3, and not like a decimal that was typed."""


class LimitWarning(UserWarning):
    """A large-population limit is far from the model at its own size. The message says why."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, unless this call into the package has so warned already."""
    if not has_warned(category):
        _outermost_locals()[category.__name__] = True
        inside = (_package(frame) in ("exactfs", "functools", "contextlib") for frame in _frames())
        warnings.warn(message, category, stacklevel=[*inside, False].index(False) + 1)


def has_warned(category: type[Warning]) -> bool:
    """Whether the present call into the package has given such a warning."""
    return category.__name__ in _outermost_locals()


def _outermost_locals() -> dict[str, object]:
    """A mark that is left among these ends with the user's call."""
    return next(x for x in reversed(_frames()) if _package(x) == "exactfs").f_locals


def _frames() -> list[FrameType]:
    """The stack, from the caller outwards."""
    frames, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        frames.append(frame)
    return frames


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]
