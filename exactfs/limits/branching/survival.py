"""Whether a process dies out, in closed form where there is one and otherwise to proven digits."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.substitute import OversizeError, substitute
from exactfs.arithmetic.values import Value
from exactfs.limits.branching.closed_forms import closed_forms
from exactfs.limits.branching.extinction import Extinction
from exactfs.limits.branching.offspring import Lineage, require_no_symbols

_VANISHING = arb(2) ** -(10**5)


@dataclass(frozen=True)
class Survival:
    """The chances of extinction of single lines, and of a whole lineage."""

    lineage: Lineage

    @cached_property
    def _extinction(self) -> Extinction:
        return Extinction(self.lineage.offspring)

    @cached_property
    def _closed_forms(self) -> dict[int, sympy.Expr]:
        return closed_forms(self._extinction)

    def extinction_vector(self, accuracy: Accuracy) -> tuple[Value, ...]:
        """Return ρ, so tightly enclosed that 1 − ρ has the digits too."""
        types = range(len(self.lineage.ancestors))
        found = accuracy.choose(lambda: self._closed_forms, dict[int, sympy.Expr])
        values = {j: accuracy.value(root) for j, root in found.items()}

        def balls() -> list[arb]:
            roots = self._extinction.balls()
            return [*roots, *(1 - root for root in roots)]

        if len(values) < len(types):
            require_no_symbols("ρ", self.lineage.parameters)
            values = dict(enumerate(accuracy.enclosures(balls))) | values
        return tuple(values[j] for j in types)

    def chance(self, accuracy: Accuracy, *, of_survival: bool) -> Value:
        """Return the probability that the lineage dies out, or that it survives."""
        z = self.lineage.offspring.variables
        ends = self.lineage.first_generation(z, z)
        formula = 1 - ends if of_survival else ends

        def exact() -> Value:
            roots = {z[j]: root for j, root in self._closed_forms.items()}
            if formula.free_symbols.intersection(z) <= roots.keys():
                with suppress(OversizeError):
                    return accuracy.value(_by_cases(substitute(formula, roots)))
            return certified()

        def balls() -> list[arb]:
            chance = ball_function(ends, z)(*self._extinction.balls())
            # A chance near 1 keeps the digits of its distance from 1, unless that is vanishing.
            other = [chance if of_survival else 1 - chance] * (not chance < _VANISHING)
            return [1 - chance if of_survival else chance, *other]

        def certified() -> Value:
            require_no_symbols("the extinction probability", self.lineage.parameters)
            return accuracy.enclosures(balls)[0]

        return accuracy.choose(exact, certified)


def _by_cases(formula: sympy.Expr) -> sympy.Expr:
    """Move the cases of a formula to its outside."""
    return sympy.piecewise_fold(formula) if len(formula.atoms(sympy.Piecewise)) == 1 else formula
