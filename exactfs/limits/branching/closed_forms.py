"""Extinction probabilities as rationals, square roots and values of Lambert's W."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.perron import communicating_classes, reachable
from exactfs.arithmetic.powers import power, replaced
from exactfs.arithmetic.series.cube import plain_pgf, taylor_at_one, value_at, vast_power
from exactfs.arithmetic.signs import is_zero, proven_sign
from exactfs.arithmetic.swell import expanded_terms
from exactfs.limits.branching.extinction import Extinction
from exactfs.limits.branching.offspring import Offspring

Equations = Mapping[sympy.Symbol, sympy.Expr]

# Beyond these sizes factoring takes long, and hardly ever finds a root.
_LARGEST_DEGREE, _LARGEST_FORMULA, _MOST_ELIMINATED = 40, 300, 4
_LARGEST_DEGREE_WITH_SYMBOLS, _MOST_TYPES = 6, 32
_LARGEST_GUESSED_DENOMINATOR = 10**18
_MOST_TERMS = 100
_LEAST_SLOPE = sympy.Rational(1, 1000)


def is_usable(formula: sympy.Expr) -> bool:
    """Whether a closed form keeps its digits wherever a user evaluates it.

    Next to its branch point, where it is −1, Lambert's W loses them without a word.
    """
    values = (w for w in formula.atoms(sympy.LambertW) if not w.free_symbols)
    return not formula.has(vast_power) and all(sign_of(1 + w - _LEAST_SLOPE) == 1 for w in values)


def closed_forms(extinction: Extinction) -> dict[int, sympy.Expr]:
    """Find the entries of ρ that have a closed form, by type."""
    offspring, known = extinction.offspring, dict(extinction.certain)
    z = offspring.variables
    if len(known) < len(z) > 1 and (pooled := offspring.pooled()):
        root = closed_forms(Extinction(pooled)).get(0)
        if root is not None:
            totals = offspring.totals
            is_alike = len(set(totals)) == 1
            return {j: root if is_alike else _at(f, symbols.z, root) for j, f in enumerate(totals)}
    if len(z) - len(known) > _MOST_TYPES:
        return known
    for members in communicating_classes(offspring.means):
        wanted = [j for j in members if j not in known]
        if wanted and reachable(offspring.means, members) <= {
            *known,
            *wanted,
        }:
            roots = _solve_class(offspring, wanted, known) or _guess(extinction, wanted, known)
            known.update(roots)
    return known


def _solve_class(
    offspring: Offspring, types: Sequence[int], known: Mapping[int, sympy.Expr]
) -> dict[int, sympy.Expr]:
    z = offspring.variables
    # A formula with cases stays out of the algebra.
    point = {z[j]: sympy.Dummy() if x.has(sympy.Piecewise) else x for j, x in known.items()}
    hidden = {point[z[j]]: x for j, x in known.items()}
    roots = _solve({z[j]: value_at(offspring.pgfs[j], point) for j in types})
    if not roots or not all(map(is_usable, roots.values())):
        return {}
    return {j: replaced(roots[z[j]], hidden) for j in types}


def _solve(equations: Equations) -> dict[sympy.Symbol, sympy.Expr]:
    """Find the smallest root of a system, if it comes down to one equation."""
    first = next(iter(equations))
    merged = {plain_pgf(replaced(f, dict.fromkeys(equations, first))) for f in equations.values()}
    if len(merged) == 1:
        root = _smallest_root(merged.pop(), first)
        return {} if root is None else dict.fromkeys(equations, root)
    spare = next((z for z, f in equations.items() if not f.has(z)), None)
    if spare is None or len(equations) > _MOST_ELIMINATED:
        return {}
    inner = {spare: equations[spare]}
    roots = _solve({z: replaced(f, inner) for z, f in equations.items() if z != spare})
    value = equations[spare]
    for z, root in roots.items():
        value = _at(value, z, root)
    return roots and {**roots, spare: value}


def _at(formula: sympy.Expr, z: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    """Evaluate a generating function at a root, case by case."""
    if isinstance(value, sympy.Piecewise):
        return sympy.Piecewise(*((_at(formula, z, each), when) for each, when in value.args))
    return _neat(value_at(formula, {z: value}))


def _neat(value: sympy.Expr) -> sympy.Expr:
    """Write a number in one square root as a + b√c, and a rational function factored."""
    if value.atoms(sympy.Function):
        return value
    roots = [power for power in value.atoms(sympy.Pow) if not power.exp.is_Integer]
    if value.free_symbols:
        return value if roots else sympy.factor(value)
    return sympy.expand(sympy.radsimp(value)) if len(roots) == 1 else value


def _smallest_root(f: sympy.Expr, z: sympy.Symbol) -> sympy.Expr | None:
    """Find the smallest root of z = f(z), where f(0) > 0. Without symbols, it is below 1."""
    if not f.has(z):
        return f
    # sympy would multiply out the likes of (a + b)^60, so the root is found for a symbol instead.
    if names := _stand_ins(f, z):
        plain = replaced(f, names)
        if is_zero(value_at(plain, {z: 1}) - 1) and (found := _smallest_root(plain, z)) is not None:
            return replaced(found, {name: each for each, name in names.items()})
    root = _lambert_root(f, z) or _algebraic_root(f, z)
    if root is None or f.free_symbols == {z} or not is_zero(value_at(f, {z: 1}) - 1):
        return root
    mean = taylor_at_one(f, (z,), 1)[1,]
    cases = [(1, sympy.factor(mean) <= 1), (root, True)]
    if f.is_polynomial(z) and _may_be_one(single := replaced(f.diff(z), {z: 0})):
        cases.insert(0, (0, sympy.Eq(single, 1)))  # Exactly one child each never ends.
    return sympy.Piecewise(*cases)


def _stand_ins(f: sympy.Expr, z: sympy.Symbol) -> dict[sympy.Expr, sympy.Expr]:
    """Name each power in the parameters that has many terms once it is multiplied out."""
    powers = (each for each in f.atoms(sympy.Pow) if each.free_symbols and not each.has(z))
    return {each: sympy.Dummy() for each in powers if expanded_terms(each) > _MOST_TERMS}


def _may_be_one(chance: sympy.Expr) -> bool:
    if len(chance.free_symbols) == 1 and chance.is_polynomial():
        gap = sympy.Poly(chance - 1, *chance.free_symbols)
        if gap.domain in (sympy.ZZ, sympy.QQ) and not gap.is_zero:
            return bool(gap.count_roots())
    return bool(chance.free_symbols) or chance == 1


def _lambert_root(f: sympy.Expr, z: sympy.Symbol) -> sympy.Expr | None:
    """z = c·exp(bz) gives z = −W(−bc)/b."""
    rest = f.as_independent(z, as_Add=False)[1]
    if not isinstance(rest, sympy.exp) or (slope := rest.exp.diff(z)).has(z):
        return None
    return -sympy.LambertW(-slope * replaced(f, {z: 0}), evaluate=False) / slope


def _algebraic_root(f: sympy.Expr, z: sympy.Symbol) -> sympy.Expr | None:
    """Find a root from a factor of degree 1 or 2, where a power of f is a rational function.

    f is convex and starts above the diagonal, so it crosses it just once in (0, 1).
    """
    powers = [each.exp for each in f.atoms(sympy.Pow) if each.has(z)]
    if not all(power.is_Rational for power in powers) or sympy.count_ops(f) > _LARGEST_FORMULA:
        return None
    order = sympy.lcm_list([power.q for power in powers])
    largest = _LARGEST_DEGREE if f.free_symbols == {z} else _LARGEST_DEGREE_WITH_SYMBOLS
    if order * sum(map(abs, powers)) > largest:
        return None
    if not (equation := f**order - z**order).is_rational_function(z):
        return None
    numerator = sympy.numer(sympy.cancel(equation))
    factors = [sympy.Poly(each, z) for each in _factors(numerator) if each.has(z)]
    factors = [each for each in factors if each.degree() > 1 or not is_zero(each.eval(1))]
    roots = [_first_positive_root(each) for each in factors if each.degree() <= 2]
    if f.free_symbols == {z}:
        return next((x for x in roots if proven_sign(x) == proven_sign(1 - x) == 1), None)
    if not factors:
        return sympy.S.One
    return roots[0] if len(factors) == len(roots) == 1 else None


def _factors(polynomial: sympy.Expr) -> list[sympy.Expr]:
    """Factor over the rationals, and over a square root if the coefficients have just one."""
    radicals = [power for power in polynomial.atoms(sympy.Pow) if power.exp == sympy.S.Half]
    is_quadratic_field = len(radicals) == 1 and radicals[0].base.is_Rational
    factored = sympy.factor(polynomial, **({"extension": radicals} if is_quadratic_field else {}))
    return [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(factored)]


def _first_positive_root(factor: sympy.Poly) -> sympy.Expr:
    """For 1 + bz + az², this root is 2/(−b + √(b² − 4a)) whatever the sign of a."""
    if factor.degree() == 1:
        return _neat(-factor.nth(0) / factor.nth(1))
    b, a = (sympy.factor(factor.nth(power) / factor.nth(0)) for power in (1, 2))
    return _neat(2 / (power(sympy.factor(b**2 - 4 * a), sympy.S.Half) - b))


def _guess(
    extinction: Extinction, types: Sequence[int], known: Mapping[int, sympy.Expr]
) -> dict[int, sympy.Expr]:
    """Read rationals from the enclosure, which holds one root, and check them exactly."""
    pgfs, z = extinction.offspring.pgfs, extinction.offspring.variables
    if extinction.offspring.parameters or any(pgfs[j].atoms(sympy.Function) for j in types):
        return {}
    enclosures, guesses = Accuracy().enclosures(extinction.balls), {}
    for j in types:
        middle = Fraction(*map(int, enclosures[j].midpoint.as_integer_ratio()))
        guesses[j] = sympy.Rational(middle.limit_denominator(_LARGEST_GUESSED_DENOMINATOR))
        if guesses[j] not in enclosures[j] or guesses[j] == 1:
            return {}
    point = {z[j]: value for j, value in {**known, **guesses}.items()}
    return guesses if all(value_at(pgfs[j], point) == guesses[j] for j in types) else {}
