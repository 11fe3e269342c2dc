"""The object that every constructor returns."""

from typing import Any

from exactfs.arithmetic.accuracy import read_accuracy
from exactfs.arithmetic.inputs import refusal
from exactfs.course_methods import CourseMethods
from exactfs.errors import InputError
from exactfs.final_size.certified import certified_final_size
from exactfs.final_size.exact import METHODS, exact_final_size
from exactfs.final_size.tolerance import final_size_within
from exactfs.limits.branching.limit import BranchingMethods
from exactfs.models.display import model_html
from exactfs.models.window import window_for
from exactfs.outbreak_methods import OutbreakMethods
from exactfs.results.masses import Masses


class Epidemic(CourseMethods, BranchingMethods, OutbreakMethods):
    """An immutable epidemic model. Build one with `reed_frost`, `sir` or another constructor."""

    def final_size(
        self,
        *,
        upto: Any = None,
        digits: Any = None,
        tolerance: Any = None,
        method: str | None = None,
        total: bool = False,
        size_limit: Any = None,
    ) -> Any:
        """The law of the final size T: the number of initial susceptibles who are ever infected.

        The initial infectives are not counted. With groups or types it is the joint law of the
        cases in each. It solves the triangular system of Picard and Lefèvre (1990),

            Σ_t C(n − t, k) P(T = t) / q(k)^(t + m) = C(n, k),    k = 0, ..., n.

        Args:
            upto: Give only the outcomes with at most this many cases. n may be huge, or `fs.n`.
            digits: Give enclosures with this many proven significant digits, in place of exact
                rationals or formulas.
            tolerance: Give floats whose absolute errors are proven to sum to at most this. It
                serves one group, and the total over types, up to very large n.
            method: The road to an exact law. "triangular" is the tuned default and "plain" is
                forward substitution. "generations" and "removals" follow Markov chains; the
                latter serves one group, and gives the total over types.
            total: Give the law of the total number of cases. For types this is much quicker.
            size_limit: The largest job that is done unasked, 2e8 by default: the digits of an
                exact answer, or a like amount of work under `digits`.

        >>> law = fs.sir(n=3, rate="3/2").final_size()
        >>> print(*(law.pmf(size) for size in range(4)))
        2/5 3/20 7/45 53/180
        >>> fs.sir(n=fs.n, rate=2).final_size(upto=1).pmf(1)
        2*n**2/(3*(3*n - 2)**2)
        """
        if method is not None and method not in list(METHODS):
            raise refusal("method", method, f"the methods are {', '.join(METHODS)}")
        if total not in (True, False):
            raise refusal("total", total, "it must be True or False")
        accuracy = read_accuracy(digits, tolerance)
        digits, tolerance = accuracy.digits, accuracy.tolerance
        if tolerance is not None and upto is not None:
            raise InputError("tolerance= gives the whole law in floats; drop upto=, or use digits=")
        if tolerance is not None and method not in (None, "removals"):
            raise refusal("method", method, "tolerance= always follows the removal chain")
        by_removals = method == "removals" or tolerance is not None
        if by_removals and len(self.population.sizes) > 1:
            asked = 'method="removals"' if tolerance is None else "tolerance="
            raise InputError(
                f"{asked} serves one group only; for groups leave it out or use digits="
            )
        if digits or tolerance:
            self.require_numbers("digits=" if digits else "tolerance=")
        window = window_for(self, upto, total or by_removals)
        solver = METHODS[method or "triangular"]
        masses: Masses
        if tolerance:
            masses = final_size_within(self, tolerance)
        elif digits:
            chosen = None if solver is METHODS["triangular"] else solver
            masses = certified_final_size(window, digits, chosen, size_limit)
        else:
            masses = exact_final_size(window, solver, size_limit)
        law = window.distribution(masses)
        return law.total() if total else law

    def _repr_html_(self) -> str:
        return model_html(self)
