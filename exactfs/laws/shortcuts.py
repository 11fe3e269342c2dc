"""A shortcut applies only to the formulas that it was written for.

A law is defined by its transforms, and a contact rule by its q. Whatever else a class says, such as
its sampler, its support or that it needs no check, is true of those formulas alone. A subclass of
the Reed-Frost rule with (1 + q)/2 for q must not inherit the binomial fast path, for example. So a
class that changes a formula gets the defaults back, which work from the formulas themselves.
"""

from collections.abc import Iterable


def withdraw(cls: type, base: type, shortcuts: Iterable[str], *, formulas: Iterable[str]) -> None:
    """Give `cls` the default of `base` for each shortcut that was written for other formulas."""
    current = {name: getattr(cls, name, None) for name in formulas}
    for shortcut in shortcuts:
        author = next(each for each in cls.__mro__ if shortcut in vars(each))
        if any(getattr(author, name, None) is not method for name, method in current.items()):
            setattr(cls, shortcut, vars(base)[shortcut])
