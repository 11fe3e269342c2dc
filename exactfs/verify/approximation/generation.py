"""The generating function of one generation tends to that of the branching process."""

import math
from collections.abc import Sequence
from functools import cached_property

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.evaluate import ball_power
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import read_count, read_vector, refusal
from exactfs.arithmetic.large_n import expand_in_n, known_limit
from exactfs.epidemic import Epidemic
from exactfs.errors import PrecisionError
from exactfs.limits.branching.from_model import offspring_limit
from exactfs.models.rules import Vector
from exactfs.render.cells import Math, Phrase
from exactfs.render.table import Table
from exactfs.solvers.weights import Point
from exactfs.verify.annotations import Formula, Sizes
from exactfs.verify.approximation.chebyshev import Axis, first_order_term
from exactfs.verify.approximation.scaled_escape import (
    Escape,
    is_own_limit,
    limit_at_k,
)
from exactfs.verify.approximation.uniform import Suprema, UniformLimit
from exactfs.verify.claims import has_numerical_q, read_pgf, require_model, variables_for
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import Surface
from exactfs.verify.judging.agreement import Difference, are_equal
from exactfs.verify.judging.errors import judge
from exactfs.verify.judging.region import Region
from exactfs.verify.mechanism import escape_at_z, require_sound_limit, require_sound_q, scales_of
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about
from exactfs.verify.sizes import at_sizes, reference, require_few_points, rounding_note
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
    claim: Formula | None = None,
    *,
    infectives: VectorLike | None = None,
    cases: VectorLike = 0,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check that E[z^I' | S, I] tends to Π_j f_j(z)^I_j, uniformly on the cube.

    The f_j are the offspring generating functions of `model.branching()`. This is Proposition 3.1
    of Eseghir et al. (2013) and, for types, Lemma 3.1 of Eseghir et al. (2022). The table has the
    terms E1, E2 and E3 of their proofs, and their bound E1 + E2 + 2·E3.

    Args:
        model: The epidemic.
        claim: Your own limit of the whole product, in `fs.z`, or z1, z2, ... for groups and types.
        infectives: I. By default it is `model.m`, or one of each type if that is nobody.
        cases: The earlier cases n − S, in each group.
        sizes: The total sizes N of the table.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.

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
    claimed = limit if claim is None else read_pgf(model, offspring.variables, claim)
    state = [sympy.Tuple(*each) if len(each) > 1 else each[0] for each in (counts, earlier)]
    statement = Phrase(_PGF, claimed, " uniformly")
    scope = Phrase(Math("I = ", "I ="), state[0]), Phrase(Math("n − S = ", "n - S ="), state[1])
    title = (
        "Proposition 3.1 of Eseghir et al. (2013)"
        if population.shares is None
        else "Lemma 3.1 of Eseghir et al. (2022)"
    )
    subject = claim_about(model, title, statement, *scope)

    def work() -> Report:
        require_sound_q(model)
        require_sound_limit(model)
        return _Generation(model, counts, earlier, sizes).check(subject, (claimed,))

    return subject.settle(work, seconds)


class _Generation(UniformLimit):
    """With types all depends on Σ share_i z_i alone, so the work is in that one variable."""

    model: Epidemic

    def __init__(
        self, model: Epidemic, infectives: Point, cases: Point, sizes: Sizes | None
    ) -> None:
        self.model, self.infectives, self.cases, self.sizes = model, infectives, cases, sizes
        limit = self._product(offspring_limit(model).pgfs)
        self.limit, self.limits, self.variables = limit, (limit,), variables_for(symbols.z, model.m)
        self._shares_move = sympy.Tuple(*model.population.shares or ()).has(symbols.n)
        self.has_numbers = has_numerical_q(model) and not self._shares_move
        self._z = model.population.per_group(symbols.z)
        self._surfaces: dict[sympy.Expr, Surface] = {}

    def at(self, model: Epidemic) -> "_Generation":
        return _Generation(model, self.infectives, self.cases, self.sizes)

    def evidence(self) -> dict[str, object]:
        term = None if self._shares_move else attempt(self._first_order_term)
        return {"limit": self.limit} | ({} if term is None else {"coefficient of 1/n": term})

    def proof(self) -> str | None:
        return _PROOF if self.model.rule.is_trusted and attempt(self._has_the_limit) else None

    def suprema(self, claimed: Vector | None) -> Suprema:
        if claimed is None:
            errors, *terms = zip(*map(self._terms, self._models.values()), strict=True)
            bounds = [a + b + 2 * c for a, b, c in zip(*terms, strict=True)]
            beside = dict(zip(("E1", "E2", "E3", "E1 + E2 + 2 E3"), (*terms, bounds), strict=True))
            caption = f"{_CAPTION} {rounding_note(self.model, self._models.values())}".strip()
            return Suprema(dict(zip(self._models, errors, strict=True)), caption, beside)
        if self.model.population.shares is not None:
            raise PrecisionError(
                "the claim was neither reduced to the limit nor told apart from it"
            )
        surface = Surface(claimed[0], self._z)
        return Suprema(
            {n: supremum(self._exact(x), surface).value for n, x in self._models.items()}
        )

    def refuting_table(self, claimed: Vector, difference: Difference) -> Table:
        point = list(difference.point.values())
        z = point if self.model.population.is_joint else point[0]
        errors = {
            size: self._pgf(each, self._susceptibles(each), z) - difference.claim
            for size, each in list(self._models.items())[:5]
        }
        return judge(errors).table("The generating function at the witness, less the claim.")

    @cached_property
    def _models(self) -> dict[int, Epidemic]:
        return at_sizes(self.model, self.sizes, least=2 + 2 * max(self.cases))

    def _product(self, formulas: Vector) -> sympy.Expr:
        return sympy.Mul(*map(sympy.Pow, formulas, self.infectives))

    @cached_property
    def _axes(self) -> list[Axis]:
        """Lemma 3.1 has the degree S, with d_n = 1 − S/M and c_n = S/M."""
        sizes, scales = self.model.population.sizes_in_n, scales_of(self.model)
        parts = zip(self._z, sizes, self.cases, scales, strict=True)
        return [Axis(z, n - a, 1 - (n - a) / m, (n - a) / m) for z, n, a, m in parts]

    def _surface(self, base: Epidemic) -> Surface:
        """The limit, in the pooled variable if there are types."""
        has_types = base.population.shares is not None
        limit = self._product(base.evaluator.limits if has_types else offspring_limit(base).pgfs)
        if limit not in self._surfaces:
            # A user's q is taken on trust to give a generating function only where it has a 0/0.
            last_corner = ((1 - mpq(1, 2**20), mpq(1)),) * len(self._z)
            has_gap = math.inf in Surface(limit, self._z).over(last_corner)
            self._surfaces[limit] = Surface(limit, self._z, base.rule.is_trusted or has_gap)
        return self._surfaces[limit]

    def _has_the_limit(self) -> bool:
        form = self._pgf(self.model.rescale(symbols.n), [axis.degree for axis in self._axes])
        found = None if form.has(sympy.Sum) else known_limit(form)
        return found is not None and are_equal(found, self.limit, Region(self.model))

    def _pgf(
        self, model: Epidemic, susceptibles: Sequence[sympy.Expr], z: VectorLike | None = None
    ) -> sympy.Expr:
        population = model.population
        return model.next_generation_pgf(
            susceptibles if population.has_groups else susceptibles[0],
            self.infectives if population.is_joint else self.infectives[0],
            z=z,
            digits=None if z is None else 15,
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
            pooled = map(sympy.Mul, population.shares, self.variables)
            return tidy(term).xreplace({symbols.z: sympy.Add(*pooled)})
        return tidy(term)

    def _susceptibles(self, sized: Epidemic) -> list[int]:
        left = list(map(int.__sub__, sized.population.counts, self.cases))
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
        if base is self.model and is_own_limit(base, base.evaluator.limits):
            return [error, Enclosure(0, 0), error, third]
        middle = self._polynomial(sized, limit_at_k(sized, base.evaluator.limits))
        return [error, supremum(exact - middle).value, supremum(middle, surface).value, third]
