"""The errors and warnings of the package."""

import inspect
import warnings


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
    frames, frame = [], inspect.currentframe()
    while frame:
        frames.append(frame)
        frame = frame.f_back
    modules = [str(each.f_globals.get("__name__")).partition(".")[0] for each in frames]
    # The mark lives among the locals of the outermost call, and so ends with that call.
    outermost = frames[len(modules) - 1 - modules[::-1].index("exactfs")].f_locals
    if (mark := f"has given {category.__name__}") not in outermost:
        outermost[mark] = True
        inside = (module in ("exactfs", "functools", "contextlib") for module in modules)
        warnings.warn(message, category, stacklevel=[*inside, False].index(False) + 1)
