"""The budget of work: its unit, the price of an operation, and the refusal of too much.

The unit is the step: about a third of a microsecond, one digit of an exact answer, or two bytes of
memory. An algorithm counts its operations and this module prices them, so that `size_limit` means
the same everywhere. A bad estimate costs time, never accuracy. Fixed limits are in `caps`.
"""

import math
from dataclasses import dataclass

import sympy

from exactfs.arithmetic.caps import rough, too_large
from exactfs.arithmetic.inputs import read_count

DEFAULT_SIZE_LIMIT = 2 * 10**8
"""The steps that are taken unasked, which last about a minute."""

# Remedies that many refusals share. Each completes the words "Ask instead for".
USE_DIGITS = "digits=30 for proven digits"
USE_NUMBERS = "numbers in place of symbols"
USE_TOLERANCE = "tolerance=1e-7 for large populations"

_STEPS_PER_OPERATION = 10


@dataclass(frozen=True)
class Budget:
    """The most steps that one request may take."""

    steps: float = DEFAULT_SIZE_LIMIT

    @classmethod
    def read(cls, size_limit: object) -> "Budget":
        """Read the keyword `size_limit`, which is None, a whole number or `math.inf`."""
        if size_limit is None:
            return DEFAULT_BUDGET
        is_infinite = isinstance(size_limit, (float, sympy.Expr)) and size_limit == math.inf
        return cls(math.inf if is_infinite else read_count(size_limit, "size_limit"))

    @property
    def is_unlimited(self) -> bool:
        """Whether there is no need to estimate anything."""
        return self.steps == math.inf

    def allows(self, steps: int) -> bool:
        """Whether a job of so many steps would be done."""
        return steps <= self.steps

    def require(self, steps: int, *remedies: str, task: str = "this") -> None:
        """Refuse a job of too many steps. Each remedy completes the words "Ask instead for"."""
        if not self.allows(steps):
            cause = f"{task} would take about {rough(steps)} steps"
            cause += f", over the limit of {rough(self.steps)}"
            raise too_large(cause, *remedies, last_resort="raise size_limit=")


DEFAULT_BUDGET = Budget()


def exact_steps(operations: int, digits: int = 0) -> int:
    """The price of operations in Python on fractions or formulas of so many digits."""
    # On fractions as long as this, nearly all the time goes to the gcd.
    return _python_steps(operations, digits // 60) * (8 if digits > 10**6 else 1)


def ball_steps(operations: int, bits: int) -> int:
    """The price of operations in Python on balls of so many bits."""
    return _python_steps(operations, bits // 1000)


def _python_steps(operations: int, length: int) -> int:
    return operations * (_STEPS_PER_OPERATION + length * math.isqrt(math.isqrt(length)))


def flint_steps(products: int, bits: int) -> int:
    """The price of products of so many bits that FLINT makes in a loop of its own."""
    words = bits // 64 + 1
    return products // 5 + products * words * math.isqrt(words) // 300


def memory_steps(bits: int) -> int:
    """The price of keeping so many bits."""
    return bits // 16
