"""The generating function of one generation, as a Bernstein polynomial."""

import math
from collections.abc import Sequence
from typing import Any

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure, enclose
from exactfs.arithmetic.inputs import as_tuple, is_negative, read_number, read_vector, refusal
from exactfs.course.computation import evaluated, read_digits
from exactfs.course.generations import next_generation
from exactfs.course.restart import Restarted, in_state
from exactfs.errors import TooLargeError
from exactfs.models.model import Model
from exactfs.models.rules import BernoulliContacts, Vector
from exactfs.models.validity import check_window
from exactfs.models.window import window_for
from exactfs.polynomials.bernstein import bernstein
from exactfs.results.masses import Value

_MOST_TERMS = 10_000
# Beyond this, powers of q are left for the balls to take.
_HIGHEST_EXACT_POWER = 1000


def next_generation_pgf(model: Model, state: tuple[Any, Any], z: Any, digits: Any) -> Value:
    """E[z^I' | S, I] = Σ_k C(S, k) (1 − z)^k z^(S − k) Q(k)."""
    now, digits = in_state(model, *state), read_digits(model, digits)
    population = now.population
    names = symbols.per_group(symbols.z, population.kinds) if population.is_joint else (symbols.z,)

    def read(value: Any, name: str) -> sympy.Expr:
        return read_number(value, name, arguments=(*names, symbols.z))

    point = names if z is None else read_vector(z, "z", len(names), read, "group or type")
    if digits and any(z_i.free_symbols for z_i in point):
        raise refusal("z", point if population.is_joint else point[0], "digits= needs numbers")
    if population.shares is not None:
        point = (sympy.Add(*map(sympy.Mul, map(population.at_size, population.shares), point)),)
    if isinstance(model.rule, BernoulliContacts):
        return _binomial(now, model.rule, point, digits)
    if population.total.free_symbols:
        return _for_any_size(now, point)
    if math.prod(int(size) + 1 for size in population.sizes) <= _MOST_TERMS:
        return _term_by_term(now, point, digits)
    if digits is None or any(is_negative(z_i) or is_negative(1 - z_i) for z_i in point):
        raise TooLargeError(
            f"the polynomial has more than {_MOST_TERMS:,} terms; "
            "give digits= and a z between 0 and 1, or make n the symbol fs.n"
        )
    return _from_small_counts(model, state, point, digits)


def _binomial(now: Model, rule: BernoulliContacts, point: Vector, digits: int | None) -> Value:
    """In the Reed-Frost model Q(k) is a k-th power, and the binomial theorem does the sum."""
    population = now.population
    sizes = {sympy.Dummy(): size for size in population.sizes}
    infectives = {sympy.Dummy(): sympy.Integer(count) for count in population.infectives}
    formula = sympy.S.One
    for size, z_i, column in zip(sizes, point, zip(*rule.p, strict=True), strict=True):
        escapes = (1 - population.at_size(p) for p in column)
        formula *= (z_i + (1 - z_i) * sympy.Mul(*map(sympy.Pow, escapes, infectives))) ** size
    return evaluated(formula, sizes | infectives, digits)


def _term_by_term(now: Model, point: Vector, digits: int | None) -> Value:
    check_window(window_for(now, None, total=True))
    sizes, escape = now.population.sizes, now.evaluator.exact()
    present = [group for group, size in enumerate(sizes) if size]
    if not present:
        return evaluated(sympy.S.One, {}, digits)
    exponents = {sympy.Dummy(): sympy.Integer(count) for count in now.population.infectives}

    def all_escape(*shares: sympy.Expr) -> sympy.Expr:
        share = dict(zip(present, shares, strict=True))
        k = tuple(int(size * share.get(group, 0)) for group, size in enumerate(sizes))
        q = list(map(as_sympy, escape(k)))
        if digits and sum(exponents.values()) > _HIGHEST_EXACT_POWER:
            pairs = zip(q, exponents.values(), strict=True)
            return sympy.Mul(*(sympy.Pow(*pair, evaluate=False) for pair in pairs), evaluate=False)
        return as_sympy(evaluated(sympy.Mul(*map(sympy.Pow, q, exponents)), exponents, None))

    degrees, at = [sizes[group] for group in present], [1 - point[group] for group in present]
    return bernstein(all_escape, degrees, at, digits=digits)


def _for_any_size(now: Restarted, point: Vector) -> sympy.Expr:
    """A closed form where `bernstein` knows one, and otherwise the sum."""
    population = now.population
    powers = map(sympy.Pow, now.base.evaluator.formulas, population.infectives)
    axes = list(zip(population.per_group(symbols.k), population.sizes, point, strict=True))
    present = [(k, size, z_i, sympy.Dummy()) for k, size, z_i in axes if size != 0]
    _, degrees, zs, shares = zip(*present, strict=True)
    at_shares = {k: sympy.S.Zero for k, *_ in axes} | {k: size * x for k, size, _, x in present}
    formula = sympy.Mul(*powers).xreplace(at_shares)
    if formula.xreplace(dict.fromkeys(shares, sympy.S.Zero)).has(sympy.nan, sympy.zoo):
        # q(0) = 1 in every model, though its formula may give 0/0.
        formula = sympy.Piecewise((1, sympy.Eq(sympy.Add(*shares), 0)), (formula, True))
    total = bernstein(
        lambda *xs: formula.xreplace(dict(zip(shares, xs, strict=True))),
        degrees,
        [1 - z_i for z_i in zs],
    )
    return total.replace(sympy.exp, lambda exponent: sympy.exp(sympy.factor(exponent)))


def _from_small_counts(
    model: Model, state: tuple[Any, Any], point: Sequence[sympy.Expr], digits: int
) -> Enclosure:
    """The first terms of the power series, and a bound on the rest: 0 ≤ z ≤ 1 keeps it small."""
    finer, upto = digits + 2 * GUARD_DIGITS, 16
    z = [enclose(z_i, 2 * finer) for z_i in point]
    largest = max(z_i.upper for z_i in z)
    while True:
        try:
            law = next_generation(model, state, upto, not model.population.has_groups, finer, None)
        except TooLargeError:
            raise TooLargeError(
                "these infectives make too many cases for the series; give fewer, or a smaller z"
            ) from None
        head = mass = Enclosure(0, 0, finer)
        for counts, chance in law.items():
            head += math.prod(map(pow, z, as_tuple(counts)), start=chance)
            mass += chance
        rest = max(1 - mass.lower, 0) * largest ** (upto + 1)
        value = Enclosure(head.lower, head.upper + rest, digits)
        if value.is_tight(digits + GUARD_DIGITS):
            return value
        upto += upto // 2
