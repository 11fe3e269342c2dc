"""The moments of a subcritical epidemic as series in 1/n.

For each k, the triangular system says that

    E[ C(n − T, k)/C(n, k) · a(k)^−T ] = b(k),

where a is the q of a new case, and b that of the initial infectives and the outside world. With k
fixed, both sides are power series in x = 1/n and y = k/n, and the left is Σ_s F_s(y, x)·E T^s.
F_s starts at the total degree s, with ((R − 1)·y)^s/s!. So the coefficient of y^s x^j gives that of
x^j in E T^s from those that came before. The derivation is formal: it takes for granted that each
moment has a series, and exchanges that series with the expectation.
"""

import math
from collections.abc import Mapping

import sympy

from exactfs import symbols
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.substitute import value_or_limit
from exactfs.arithmetic.systems import Element, field_for
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.expansions.terms import require_affordable, series_of
from exactfs.laws import Law
from exactfs.models.model import Model
from exactfs.models.rules import Vector
from exactfs.progress import track

# The coefficients of a series in y and x, keyed by the two exponents.
Terms = Mapping[tuple[int, int], sympy.Expr]


def moment_coefficients(model: Model, moment: int, order: int, budget: Budget) -> list[sympy.Expr]:
    """Expand E T^moment for a model whose n is `fs.n`. With types, T is the total."""
    population, depth = model.population, max(moment + order, 1)
    if len(population.sizes) > 1:
        raise NoLimitError(
            "moments are expanded for one group, or over types; with groups, expand size= instead"
        )
    require_affordable(
        model,
        budget,
        depth,
        formulas=population.kinds * depth,
        products=depth**2 * math.comb(depth + 4, 4) // 8,
        is_rational=model.free_symbols == {symbols.n},
    )
    escapes = [_terms(q, depth) for q in _escape_of_few(model, depth)]
    shares = [_terms(share, depth) for share in population.shares or (sympy.S.One,)]
    outside = _terms((1 - population.outside[0]) ** symbols.k, depth)
    _require_subcritical(escapes, shares)

    values = (value for terms in (*escapes, *shares, outside) for value in terms.values())
    field = field_for([*values, *population.initial])
    ring = SeriesRing(2, depth, field.element(sympy.S.One))

    def series(terms: Terms) -> Series:
        return ring.series({ring.index(key): field.element(x) for key, x in terms.items()})

    def power(base: Series, exponent: sympy.Expr) -> Series:
        binomials = [ring.one]
        for r in range(depth):
            binomials.append(binomials[-1] * (field.element(exponent) - r) / (r + 1))
        return ring.compose(binomials, base - 1)

    with ring.active():
        q = list(map(series, escapes))
        a = sum(series(share) * q_j for share, q_j in zip(shares, q, strict=True))
        b = math.prod(map(power, q, population.initial), start=series(outside))
        logs = [series(_log_of_ratio(s, depth)) for s in range(1, depth + 1)]
        inverses = [ring.one * 0, *(ring.one * (-1) ** r / r for r in range(1, depth + 1))]
        logs[0] += ring.compose(inverses, a - 1)
        moments = _solve(ring, _exponential(ring, logs), b, order)
    return [field.expression(moments.get((moment, j), 0)) for j in range(order + 1)]


def _escape_of_few(model: Model, depth: int) -> Vector:
    """Give each q_j, in a form that can be expanded for a fixed k."""
    picks, [k] = model.rule.picks, model.population.per_group(symbols.k)
    if picks is None or picks.with_replacement:
        return tuple(q.xreplace({k: symbols.k}) for q in model.evaluator.formulas)

    def by_inclusion_and_exclusion(law: Law) -> sympy.Expr:
        derivative = law.over_groups(lambda part, _: part.pgf(symbols.z), 1)
        terms, factor = [], sympy.S.One
        # One term more than is used shows whether the factorial moments stay bounded.
        for j in range(depth + 2):
            terms.append(factor * value_or_limit(derivative, symbols.z, 1))
            derivative = derivative.diff(symbols.z)
            factor *= (j - symbols.k) / (symbols.n - j) / (j + 1)
        return sympy.Add(*terms)

    return tuple(map(by_inclusion_and_exclusion, picks.laws))


def _terms(formula: sympy.Expr, depth: int) -> Terms:
    """Write a formula in k and n as a series in y and x."""
    terms: dict[tuple[int, int], sympy.Expr] = {}
    for j, coefficient in enumerate(series_of(formula, depth)):
        polynomial = coefficient.as_poly(symbols.k)
        # q(0) = 1, so a term without k comes from infectives who can infect everyone.
        if (
            polynomial is None
            or polynomial.degree() > j
            or (j and formula.has(symbols.k) and polynomial.coeff_monomial(1) != 0)
        ):
            raise NoLimitError(
                f"the moments need a series of q in k/n and 1/n, but {quote(formula)} has the term "
                f"{quote(coefficient / symbols.n**j)}, as when a rare infective meets a share of "
                "the whole population; expand size= instead"
            )
        terms |= {(d, j - d): value for (d,), value in polynomial.terms()}
    return terms


def _require_subcritical(escapes: list[Terms], shares: list[Terms]) -> None:
    pairs = zip(shares, escapes, strict=True)
    mean = -sympy.Add(*(share.get((0, 0), 0) * q.get((1, 0), 0) for share, q in pairs))
    if proven_sign(mean - 1) in (0, 1):
        raise NoLimitError(
            f"the moments have a series in 1/n only if R < 1, but R = {quote(mean)}; "
            "expand size= instead, or use major_outbreak() if R > 1"
        )


def _log_of_ratio(s: int, depth: int) -> Terms:
    """Give the coefficient of T^s in log C(n − T, k)/C(n, k), which is −Σ_{i<k} (n − i)^−s/s."""
    # Faulhaber's formula for Σ_{i<k} i^p, in which the Bernoulli number B_1 is −1/2.
    return {
        (p + 1 - r, s - 1 + r): -sympy.bernoulli(r, 0)
        * math.comb(s + p - 1, p)
        * math.comb(p + 1, r)
        / (s * (p + 1))
        for p in range(depth - s + 1)
        for r in range(p + 1)
    }


def _exponential(ring: SeriesRing, logs: list[Series]) -> list[Series]:
    """List the F_s, where Σ F_s T^s = exp(Σ logs[s − 1] T^s)."""
    found = [ring.constant(ring.one)]
    for s in track(range(1, len(logs) + 1), "Expanding the moments"):
        total = sum(i * logs[i - 1] * found[s - i] for i in range(1, s + 1))
        found.append(total * ring.constant(ring.one / s))
    return found


def _solve(
    ring: SeriesRing, factors: list[Series], right: Series, order: int
) -> dict[tuple[int, int], Element]:
    """Find the coefficient of x^j in E T^s, keyed by (s, j), from Σ factors[s]·E T^s = right."""
    moments = {(0, 0): ring.one}
    rest, zero = right - factors[0], ring.one * 0
    for j in range(order + 1):
        for s in range(1, ring.degree - j + 1):
            pivot = ring.terms(factors[s])[ring.index((s, 0))]
            moments[s, j] = ring.terms(rest).get(ring.index((s, j)), zero) / pivot
            rest -= factors[s] * ring.series({ring.index((0, j)): moments[s, j]})
    return moments
