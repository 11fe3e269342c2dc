"""The generating function of one generation tends to that of the branching process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.evaluate import ball_power
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import read_count, read_vector, refusal
from exactfs.arithmetic.large_n import expand_in_n, known_limit
from exactfs.epidemic import Epidemic
from exactfs.models.rules import Vector
from exactfs.render.cells import Math, Phrase
from exactfs.render.table import Table
from exactfs.verify.approximation.chebyshev import Axis, first_order_term
from exactfs.verify.approximation.scaled_escape import (
    Escape,
    escape_at_z,
    is_own_limit,
    limit_at_k,
    scales_of,
)
from exactfs.verify.claims import parameters_of, read_pgf, require_model
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import Surface
from exactfs.verify.judging.agreement import (
    Difference,
    are_equal,
    beside_formulas,
    find_difference,
)
from exactfs.verify.judging.errors import judge
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import (
    ladder,
    reference,
    require_few_points,
    rounding_note,
)
from exactfs.verify.time_limit import attempt

_PGF = Math("E[z^I' | S, I] → ", r"E\left[ z^{I'} \mid S, I \right] \to")
_CAPTION = (
    "Suprema over the whole cube, certified. E1 is the cost of putting ĝ for q, E2 the distance of "
    "that polynomial from the limit, and E3 that of the limit's own Bernstein polynomial."
)
_PROOF = (
    "For this I and these earlier cases, the generating function has a closed form in n, whose "
    "limit is the claim at each z. It increases in z and the limit is continuous, so the limit is "
    "uniform (Pólya's theorem)."
)


def generation_limit(
    model: Epidemic,
    claim: Any = None,
    *,
    infectives: Any = None,
    cases: Any = 0,
    sizes: Any = None,
    seconds: Any = DEFAULT_SECONDS,
) -> Report:
    """Check that E[z^I' | S, I] tends to Π_j f_j(z)^I_j, uniformly on the cube.

    The f_j are the offspring generating functions of `model.branching()`. This is Proposition 3.1
    of Eseghir et al. (2013) and, for types, Lemma 3.1 of Eseghir et al. (2022). The table has the
    terms E1, E2 and E3 of their proofs, and their bound E1 + E2 + 2·E3.

    Args:
        claim: Your own limit of the whole product, in `fs.z`, or z1, z2, ... for groups and types.
        infectives: I. By default it is `model.m`, or one of each kind if that is nobody.
        cases: The earlier cases n − S, in each group.
        sizes: The total sizes N of the table.
        seconds: The processor time after which the verdict is "undecided".

    >>> report = fs.verify.generation_limit(fs.sir(n=100, rate=2))
    >>> report.verdict, round(report.evidence["observed order"], 1)
    ('supported', 1.0)
    """
    require_model(model)
    population, offspring = model.population, model.branching().offspring
    if infectives is None:
        infectives = population.infectives if any(population.infectives) else 1
    counts = read_vector(infectives, "infectives", population.kinds, read_count, "group or type")
    earlier = read_vector(cases, "cases", len(population.sizes), read_count)
    limit = sympy.Mul(*map(sympy.Pow, offspring.pgfs, counts))
    claimed = limit
    if claim is not None:
        claimed = read_pgf(claim, offspring.variables, model)
    state = [sympy.Tuple(*each) if len(each) > 1 else each[0] for each in (counts, earlier)]
    statement = Phrase(
        *(_PGF, claimed, " uniformly, for ", Math("I = ", "I ="), state[0]),
        *(" and ", Math("n − S = ", "n - S ="), state[1]),
    )
    title = (
        "Proposition 3.1 of Eseghir et al. (2013)"
        if population.shares is None
        else "Lemma 3.1 of Eseghir et al. (2022)"
    )
    check = _Generation(Claim(title, statement, model), model, counts, earlier, sizes)
    return check.claim.settle(lambda: check.report(limit, claimed), seconds)


@dataclass(frozen=True)
class _Generation:
    """With types all depends on Σ share_i z_i alone, so the work is in that one variable."""

    claim: Claim
    model: Epidemic
    infectives: tuple[int, ...]
    cases: tuple[int, ...]
    sizes: Any
    _surfaces: dict[sympy.Expr, Surface] = field(default_factory=dict)

    def report(self, limit: sympy.Expr, claimed: sympy.Expr) -> Report:
        has_numbers = not parameters_of(self.model)
        if are_equal(limit, claimed):
            return self._on_the_true_limit(limit, has_numbers)
        if found := find_difference(limit, claimed, self.model.offspring_limit.variables):
            shown = (
                "The claim was compared with the limit that is derived from ĝ, and not with the "
                "sizes of the table. They differ at the witness: their enclosures are disjoint."
            )
            table = attempt(lambda: self._at_the_witness(found)) if has_numbers else None
            return self.claim.report("refuted", shown, table, {"limit": limit}, found.witness)
        if not has_numbers or self.model.population.shares is not None:
            reason = (
                "The claim could be neither reduced to the derived limit nor told apart from it."
            )
            return self.claim.report("undecided", reason, evidence={"limit": limit})
        surface = Surface(claimed, self._z)
        errors = [supremum(self._exact(each), surface).value for each in self._models.values()]
        judgement = beside_formulas(judge(list(self._models), errors), claimed)
        table = judgement.table("The supremum of the error over the whole cube, certified.")
        return self.claim.report(judgement.verdict, judgement.reason, table, judgement.evidence)

    def _on_the_true_limit(self, limit: sympy.Expr, has_numbers: bool) -> Report:
        evidence = {"limit": limit}
        shares_move = sympy.Tuple(*self.model.population.shares or ()).has(symbols.n)
        if not shares_move and (term := attempt(self._first_order_term)) is not None:
            evidence["coefficient of 1/n"] = term
        is_proved = self.model.rule.is_trusted and attempt(lambda: self._tends_to(limit))
        if not has_numbers or shares_move:
            if is_proved:
                return self.claim.report("proved", _PROOF, evidence=evidence)
            reason = (
                "There is no closed form, and numbers need fixed shares and no symbols; use subs."
            )
            return self.claim.report("undecided", reason, evidence=evidence)
        errors, *terms = zip(*map(self._terms, self._models.values()), strict=True)
        # The limit at each point is known, so the errors need only show that they vanish.
        judgement = judge(list(self._models), errors, None)
        if is_proved:
            judgement = judgement.beside_proof(_PROOF)
        else:
            judgement = beside_formulas(judgement, limit)
        shown = "For this I and these earlier cases: " * (not is_proved) + judgement.reason
        bounds = [first + second + 2 * third for first, second, third in zip(*terms, strict=True)]
        beside = dict(zip(("E1", "E2", "E3", "E1 + E2 + 2 E3"), (*terms, bounds), strict=True))
        table = judgement.table(_CAPTION, beside).noted(
            rounding_note(self.model, self._models.values())
        )
        return self.claim.report(judgement.verdict, shown, table, evidence | judgement.evidence)

    @cached_property
    def _models(self) -> dict[int, Epidemic]:
        return ladder(self.model, self.sizes, least=2 + 2 * max(self.cases))

    @cached_property
    def _z(self) -> Vector:
        return self.model.population.per_group(symbols.z)

    def _product(self, formulas: Vector) -> sympy.Expr:
        return sympy.Mul(*map(sympy.Pow, formulas, self.infectives))

    @cached_property
    def _is_own_limit(self) -> bool:
        return is_own_limit(self.model)

    @cached_property
    def _axes(self) -> list[Axis]:
        """Lemma 3.1 has the degree S, with d_n = 1 − S/M and c_n = S/M."""
        parts = zip(
            self._z,
            self.model.population.sizes_in_n,
            self.cases,
            scales_of(self.model),
            strict=True,
        )
        return [Axis(z, n - a, 1 - (n - a) / m, (n - a) / m) for z, n, a, m in parts]

    def _surface(self, base: Epidemic) -> Surface:
        """The limit, in the pooled variable if there are types."""
        pgfs = (
            base.offspring_limit.pgfs if base.population.shares is None else base.evaluator.limits
        )
        limit = self._product(pgfs)
        if limit not in self._surfaces:
            # A user's q is taken on trust to give a generating function only where it has a 0/0.
            last_corner = ((1 - mpq(1, 2**20), mpq(1)),) * len(self._z)
            has_gap = math.inf in Surface(limit, self._z).over(last_corner)
            self._surfaces[limit] = Surface(limit, self._z, base.rule.is_trusted or has_gap)
        return self._surfaces[limit]

    def _tends_to(self, limit: sympy.Expr) -> bool:
        form = self._pgf(self.model.rescale(symbols.n), [axis.degree for axis in self._axes])
        found = None if form.has(sympy.Sum) else known_limit(form)
        return found is not None and are_equal(found, limit)

    def _pgf(self, model: Epidemic, susceptibles: Sequence[Any], **keywords: Any) -> Any:
        population = model.population
        return model.next_generation_pgf(
            susceptibles if population.has_groups else susceptibles[0],
            self.infectives if population.is_joint else self.infectives[0],
            **keywords,
        )

    def _first_order_term(self) -> sympy.Expr | None:
        """That of Lemma 3.1 for the product of the ĝ_j, plus that of q − ĝ."""
        population = self.model.population
        own = expand_in_n(self._product(escape_at_z(self.model)), 1)[1]
        axes = [axis for axis in self._axes if axis.degree != 0]
        term = first_order_term(self._product(self.model.evaluator.limits), axes)
        if term is None:
            return None
        term = (term + own.xreplace({axis.x: axis.limit for axis in axes})).xreplace(
            {axis.x: sympy.S.One for axis in self._axes if axis.degree == 0}
        )
        if population.shares is not None:
            pooled = map(sympy.Mul, population.shares, self.model.offspring_limit.variables)
            return tidy(term).xreplace({symbols.z: sympy.Add(*pooled)})
        return tidy(term)

    def _susceptibles(self, sized: Epidemic) -> list[int]:
        left = [
            size - count for size, count in zip(sized.population.counts, self.cases, strict=True)
        ]
        if min(left) < 0:
            raise refusal("cases", self.cases, f"there are only {sized.n} susceptibles at one size")
        require_few_points(left)
        return left

    def _polynomial(self, sized: Epidemic, escape: Escape) -> Polynomial:
        """Σ_k C(S, k) (1 − z)^k z^(S − k) Π_j escape_j(k)^I_j."""
        degrees = self._susceptibles(sized)

        def coefficient(index: tuple[int, ...]) -> arb:
            values = escape([degree - i for degree, i in zip(degrees, index, strict=True)])
            pairs = zip(values, self.infectives, strict=True)
            return math.prod((ball_power(x, count) for x, count in pairs), start=arb(1))

        return Polynomial.of(degrees, coefficient)

    def _exact(self, sized: Epidemic) -> Polynomial:
        return self._polynomial(sized, sized.evaluator.balls())

    def _terms(self, sized: Epidemic) -> list[Enclosure]:
        """The error, E1, E2 and E3."""
        base, degrees = reference(self.model, sized), self._susceptibles(sized)
        exact, surface = self._exact(sized), self._surface(base)
        spacing = [degree or 1 for degree in degrees]
        plain = Polynomial.of(degrees, lambda k: surface.at(list(map(mpq, k, spacing))))
        error, third = supremum(exact, surface).value, supremum(plain, surface).value
        if self._is_own_limit and base is self.model:
            return [error, Enclosure(0, 0), error, third]
        middle = self._polynomial(sized, limit_at_k(sized, base.evaluator.limits))
        return [error, supremum(exact - middle).value, supremum(middle, surface).value, third]

    def _at_the_witness(self, found: Difference) -> Table:
        point = list(found.point.values())
        z = point if self.model.population.is_joint else point[0]
        models = list(self._models.items())[:5]
        values = [self._pgf(each, self._susceptibles(each), z=z, digits=15) for _, each in models]
        judgement = judge([size for size, _ in models], [x - found.claim for x in values])
        return judgement.table("The generating function at the witness, less the claim, certified.")
