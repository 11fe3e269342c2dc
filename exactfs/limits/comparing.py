"""The former home of two functions of `comparison`."""

from exactfs.limits.comparison import compare, survivors_of

__all__ = ["compare", "survivors_of"]
