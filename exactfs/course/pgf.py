"""The generating function of one generation, as a Bernstein polynomial."""

import functools
import math
from collections.abc import Sequence

import sympy
from flint import arb

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import exact_steps
from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure, enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.inputs import as_tuple, is_negative, read_number, read_vector
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.values import Value
from exactfs.course.computation import Rounds, count_initial
from exactfs.course.generations import next_generation
from exactfs.course.restart import Restarted, in_state
from exactfs.errors import TooLargeError
from exactfs.final_size.cost import count_outcomes
from exactfs.models.held import held_escape
from exactfs.models.model import Model
from exactfs.models.rules import Matrix, Vector
from exactfs.models.validity import check_window
from exactfs.models.window import window_for
from exactfs.polynomials.bernstein import bernstein
from exactfs.solvers.weights import Point

_OPERATIONS_PER_TERM = 20


def next_generation_pgf(
    model: Model, state: tuple[object, object], z: object, accuracy: Accuracy
) -> Value:
    """Compute E[z^I' | S, I] = Σ_k C(S, k) (1 − z)^k z^(S − k) Q(k)."""
    now = in_state(model, *state)
    population = now.population
    names = symbols.per_group(symbols.z, population.kinds) if population.is_joint else (symbols.z,)

    def read(value: object, name: str) -> sympy.Expr:
        return read_number(value, name, arguments=(*names, symbols.z))

    point = names if z is None else read_vector(z, "z", len(names), read, "group or type")
    accuracy.require_numbers(sympy.Tuple(*point).free_symbols, of="argument z")
    if population.shares is not None:
        point = (sympy.Add(*map(sympy.Mul, map(population.at_size, population.shares), point)),)
    if not model.rule.has_q:
        escape = model.rule.generation_escape(population.infectives[0])
        return _binomial(now, ((escape,),), (1,), point, accuracy)
    if chances := model.rule.pair_chances:
        escapes = tuple(tuple(1 - p for p in row) for row in chances)
        return _binomial(now, escapes, population.infectives, point, accuracy)
    if population.total.free_symbols:
        return _for_any_size(now, point)
    terms = math.prod(size + 1 for size in population.counts)
    if accuracy.is_exact or any(is_negative(z_i) or is_negative(1 - z_i) for z_i in point):
        Cap.PGF_TERMS.require(terms, "digits= with a z between 0 and 1", "the symbol fs.n for n")
    if terms <= Cap.PGF_TERMS.most:
        return _term_by_term(now, point, accuracy)
    return _from_small_counts(model, state, point, accuracy.proven_digits)


def _binomial(now: Model, escapes: Matrix, counts: Point, z: Vector, accuracy: Accuracy) -> Value:
    """Sum by the binomial theorem, where people escape each of `counts` sources independently."""
    population = now.population
    sizes = {sympy.Dummy(): size for size in population.sizes}
    sources = {sympy.Dummy(): sympy.Integer(count) for count in counts}
    formula = sympy.S.One
    for size, z_i, column in zip(sizes, z, zip(*escapes, strict=True), strict=True):
        powers = map(sympy.Pow, map(population.at_size, column), sources)
        formula *= (z_i + (1 - z_i) * sympy.Mul(*powers)) ** size
    return accuracy.value_at(formula, sizes | sources)


def _term_by_term(now: Model, point: Vector, accuracy: Accuracy) -> Value:
    window = window_for(now, None, total=True)
    if accuracy.is_exact:
        # Each term is added to a sum that is as long as a probability of the next generation.
        acting = count_initial(window)
        digits = Rounds(window).digits() * acting // max(window.depth + acting, 1)
        steps = exact_steps(_OPERATIONS_PER_TERM * count_outcomes(window), digits)
        Cap.POLYNOMIAL_STEPS.require(steps, "digits=, with numbers for z and for any symbol")
    check_window(window)
    sizes, escape = now.population.sizes, held_escape(now)
    present = [group for group, size in enumerate(sizes) if size]
    if not present:
        return accuracy.value(sympy.S.One)
    exponents = {sympy.Dummy(): sympy.Integer(count) for count in now.population.infectives}

    def all_escape(*shares: sympy.Expr) -> sympy.Expr:
        share = dict(zip(present, shares, strict=True))
        k = tuple(int(size * share.get(group, 0)) for group, size in enumerate(sizes))
        q = escape(k)
        if accuracy.digits:
            return sympy.Mul(*map(power, q, exponents.values()))
        return as_sympy(Accuracy().value_at(sympy.Mul(*map(sympy.Pow, q, exponents)), exponents))

    degrees, at = [sizes[group] for group in present], [1 - point[group] for group in present]
    return bernstein(all_escape, degrees, at, digits=accuracy.digits)


def _for_any_size(now: Restarted, point: Vector) -> sympy.Expr:
    """Give a closed form where `bernstein` knows one, and otherwise the sum."""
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
    total: sympy.Expr = bernstein(
        lambda *xs: formula.xreplace(dict(zip(shares, xs, strict=True))),
        degrees,
        [1 - z_i for z_i in zs],
    )
    return total.replace(sympy.exp, lambda exponent: sympy.exp(sympy.factor(exponent)))


def _least_terms(now: Model, point: Sequence[sympy.Expr]) -> int:
    """Guess how soon z^upto falls to the value itself, which is near Q(S(1 − z))."""
    population = now.population
    with working_precision(64):
        z = list(map(ball, point))
        shares = (min(max(1 - float(z_i), 0.0), 1.0) for z_i in z)
        k = [int(size * share) for size, share in zip(population.counts, shares, strict=True)]
        pairs = zip(now.evaluator.balls()(k), population.infectives, strict=True)
        value = sum((count * q.log() for q, count in pairs if count), arb(0))
        terms = float(value / functools.reduce(arb.max, z).log())
    return int(terms) if math.isfinite(terms) else 0


def _from_small_counts(
    model: Model, state: tuple[object, object], point: Sequence[sympy.Expr], digits: int
) -> Enclosure:
    """Sum the first terms of the power series, and bound the rest, which 0 ≤ z ≤ 1 keeps small."""
    finer = digits + 2 * GUARD_DIGITS
    upto = max(_least_terms(in_state(model, *state), point), 16)
    z = [enclose(z_i, 2 * finer) for z_i in point]
    largest = max(z_i.upper for z_i in z)
    while True:
        try:
            law = next_generation(
                model, state, upto, not model.population.has_groups, Accuracy(finer)
            )
        except TooLargeError:
            cause = "these infectives make too many cases for the series"
            raise too_large(cause, "fewer infectives", "a smaller z") from None
        head = mass = Enclosure(0, 0, finer)
        for counts, chance in law.items():
            head += math.prod(map(pow, z, as_tuple(counts)), start=chance)
            mass += chance
        rest = max(1 - mass.lower, 0) * largest ** (upto + 1)
        value = Enclosure(head.lower, head.upper + rest, digits)
        if value.is_tight(digits + GUARD_DIGITS):
            return value
        upto += upto // 2
