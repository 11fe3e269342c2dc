"""The contact rule of a user's own q: a formula, a function or a table."""

from dataclasses import dataclass

import sympy

from exactfs.errors import NoLimitError
from exactfs.models.rules import ContactRule, Vector
from exactfs.models.tabulated import Tabulated


@dataclass(frozen=True)
class CollectiveRule(ContactRule):
    """The collective model with q given outright, in the symbols `k`."""

    q: tuple[sympy.Expr | Tabulated, ...]
    k: Vector

    def escape(self, k: Vector, sizes: Vector) -> Vector:
        formulas = (q.expression(self.k) if isinstance(q, Tabulated) else q for q in self.q)
        if k == self.k:
            return tuple(formulas)
        return tuple(q.xreplace(dict(zip(self.k, k, strict=True))) for q in formulas)

    def limit(self, z: Vector, sizes: Vector) -> Vector:
        if not self.has_formula:
            raise NoLimitError(
                "a q given by a list or a function does not say how it scales with n; "
                "write it as a formula in fs.k and fs.n, such as 1/(1 + 2*fs.k/fs.n)"
            )
        return super().limit(z, sizes)

    def sources(self, k: Vector, sizes: Vector) -> tuple[sympy.Expr | Tabulated, ...]:
        return self.q

    @property
    def has_formula(self) -> bool:
        return not any(isinstance(q, Tabulated) for q in self.q)
