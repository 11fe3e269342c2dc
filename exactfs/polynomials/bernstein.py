"""Bernstein polynomials in any number of variables."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import overload

import sympy
from flint import arb
from sympy.functions.combinatorial.numbers import stirling

from exactfs import symbols
from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import ball_steps, exact_steps
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import (
    Exact,
    as_mpq,
    as_sympy,
    bit_size,
    plain_if_rational,
    rational_sum,
)
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.inputs import read_number, read_size, read_vector, refusal
from exactfs.arithmetic.powers import exponential, replaced
from exactfs.arithmetic.precision import bits_for
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.substitute import exact_function, substitute
from exactfs.arithmetic.swell import expanded_terms
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError
from exactfs.polynomials.arguments import (
    Vector,
    is_function,
    named,
    read_degrees,
    read_formula,
    read_point,
    require_arity,
)
from exactfs.progress import track


@overload
def bernstein(
    f: Parameter | Callable[..., object],
    n: VectorLike,
    at: VectorLike | None = None,
    *,
    d: VectorLike = 0,
    c: VectorLike = 1,
    variables: VectorLike | None = None,
    digits: None = None,
) -> Exact: ...
@overload
def bernstein(
    f: Parameter | Callable[..., object],
    n: VectorLike,
    at: VectorLike | None = None,
    *,
    d: VectorLike = 0,
    c: VectorLike = 1,
    variables: VectorLike | None = None,
    digits: Count,
) -> Value: ...
def bernstein(
    f: Parameter | Callable[..., object],
    n: VectorLike,
    at: VectorLike | None = None,
    *,
    d: VectorLike = 0,
    c: VectorLike = 1,
    variables: VectorLike | None = None,
    digits: Count | None = None,
) -> Value:
    """Find the Bernstein polynomial of degree `n`, shifted as in Eseghir et al. (2013)::

        B(x) = Σ_k C(n, k) x^k (1 − x)^(n − k) f(d + c·k/n)

    For a continuous f it tends to f(d + c·x), uniformly on [0, 1]. For J variables `n` is a tuple,
    the weights multiply, and `at`, `d` and `c` have one entry a variable, or one for all.

    Args:
        f: A formula, its text, or a function that takes one sympy number for each variable.
        n: The degree. It may be `fs.n`: the result is then a closed form if f is made of
            polynomials and exponentials, and a sympy `Sum` otherwise.
        at: The point x. By default it is the variables of f.
        d, c: The shifts. In them, `fs.n` stands for the degree in their own variable.
        variables: The symbols of f that are its variables. By default they are x or z (x1, x2, ...
            or z1, z2, ...), or else all its symbols in alphabetical order.
        digits: Give an `Enclosure` with this many proven digits, in place of an exact value.

    Returns:
        The polynomial as a sympy expression, or its value at a point.

    Raises:
        InputError: If the variables of f are unclear, or do not match the degrees.
        TooLargeError: If there are too many terms.

    >>> fs.bernstein("x^3", 2)
    x**2 + x*(1 - x)/4
    >>> fs.bernstein("x^2", fs.n)
    x**2 - x*(x - 1)/n
    >>> print(fs.bernstein(lambda x, y: abs(x - y), (2, 2), at="1/2"))
    3/8
    """
    degrees = read_degrees(n, "n", _read_degree)
    count = len(degrees)
    if is_function(f):
        require_arity(f, "f", count)
        names = named("x", count) if variables is None else _read_variables(variables, count)
    else:
        f = read_formula(f, "f", count)
        names = _variables_of(f, variables, count)
    shifts = (
        read_vector(v, name, count, read_number, "variable") for v, name in ((d, "d"), (c, "c"))
    )
    axes = [
        _Axis(degree, x, *(substitute(shift, {symbols.n: degree}) for shift in (d_j, c_j)))
        for degree, x, d_j, c_j in zip(degrees, read_point(at, "at", names), *shifts, strict=True)
    ]
    accuracy = Accuracy.read(digits)
    if not all(degree.is_Integer for degree in degrees):
        accuracy.require_numbers([symbols.n], "degree")
        return _for_any_degree(f, names, axes)
    return accuracy.choose(
        lambda: _exact(f, names, axes), lambda: _certified(f, names, axes, accuracy)
    )


@dataclass(frozen=True)
class _Axis:
    """One variable: its degree, the value that it takes, and its shifts."""

    degree: sympy.Expr
    x: sympy.Expr
    d: sympy.Expr
    c: sympy.Expr

    def node(self, k: int | sympy.Expr) -> sympy.Expr:
        return self.d + self.c * k / self.degree

    def nodes(self) -> list[Exact]:
        steps = range(int(self.degree) + 1)
        if self.d.is_Rational and self.c.is_Rational:
            start, step = as_mpq(self.d), as_mpq(self.c / self.degree)
            return [start + step * k for k in steps]
        return [plain_if_rational(self.node(k)) for k in steps]

    def weight(self, k: int | sympy.Expr) -> sympy.Expr:
        # In one product, or sympy would spread the binomial over an x such as 1 − z.
        rest = (1 - self.x) ** (self.degree - k)
        is_whole = isinstance(k, int)
        ways = math.comb(int(self.degree), k) if is_whole else sympy.binomial(self.degree, k)
        return sympy.Mul(ways, self.x**k, rest)


def _read_degree(value: object, name: str) -> sympy.Expr:
    degree = read_size(value, name)
    if degree == 0:
        raise refusal(name, value, "the nodes are k/n, so the degree must be 1 or more")
    return degree


def _read_variables(variables: object, count: int) -> Vector:
    names = read_point(variables, "variables", named("x", count))
    if len(set(names)) < count or not all(name.is_Symbol for name in names):
        raise refusal("variables", variables, f"give {count} different symbols, one a degree")
    return names


def _variables_of(f: sympy.Expr, variables: object, count: int) -> Vector:
    """Find the variables of f. They are matched by name, so assumptions need not be repeated."""
    present = {symbol.name: symbol for symbol in f.free_symbols - {symbols.n}}
    if variables is not None:
        names = _read_variables(variables, count)
    else:
        x, z = named("x", count), named("z", count)
        usual = [each for each in (x, z) if any(symbol.name in present for symbol in each)]
        if usual or not present:
            names = usual[0] if usual else x
        elif len(present) == count:
            names = tuple(
                present[name] for name in sorted(present, key=lambda s: (s[0], len(s), s))
            )
        else:
            raise refusal("f", f, f"say which {count} of its symbols vary, with variables=")
    return tuple(present.get(name.name, name) for name in names)


def _called(f: Callable[..., object], *point: object) -> sympy.Expr:
    arguments = [as_sympy(x) for x in point]
    return read_formula(f(*arguments), "a value of f", len(point))


def _terms(axes: Sequence[_Axis]) -> int:
    return math.prod(int(axis.degree) + 1 for axis in axes)


def _exact(f: sympy.Expr | Callable[..., object], names: Vector, axes: Sequence[_Axis]) -> Value:
    Cap.EXACT_BERNSTEIN_TERMS.require(
        _terms(axes), "a value, with at= and digits=", "the degree fs.n"
    )
    degree = sum(int(axis.degree) for axis in axes)
    bits = max(bit_size(as_mpq(axis.x)) if axis.x.is_Rational else 1 for axis in axes)
    Cap.POLYNOMIAL_STEPS.require(
        exact_steps(20 * _terms(axes), degree * bits * 3 // 10), "a value with digits="
    )
    function = functools.partial(_called, f) if is_function(f) else exact_function(f, names)
    indices = itertools.product(*(enumerate(axis.nodes()) for axis in axes))
    weights = [functools.cache(axis.weight) for axis in axes]
    terms = []
    for places in track(indices, "Bernstein polynomial", _terms(axes)):
        factors = (weight(k) for weight, (k, _) in zip(weights, places, strict=True))
        terms.append(sympy.Mul(as_sympy(function(*(node for _, node in places))), *factors))
    if all(term.is_Rational for term in terms):  # sympy's gcd takes quadratic time.
        return rational_sum(map(as_mpq, track(terms, "Summing")))
    return plain_if_rational(guarded(sympy.Add(*terms)))


def _certified(
    f: sympy.Expr | Callable[..., object], names: Vector, axes: Sequence[_Axis], accuracy: Accuracy
) -> Value:
    Cap.CERTIFIED_BERNSTEIN_TERMS.require(_terms(axes), "a lower degree", "the degree fs.n")
    if any(axis.x.free_symbols for axis in axes):
        raise InputError("digits= needs a number for each variable; give at=")
    steps = ball_steps(5 * _terms(axes), accuracy.precision())
    Cap.POLYNOMIAL_STEPS.require(steps, "fewer digits", "a lower degree")
    nodes = [axis.nodes() for axis in axes]
    function = None if is_function(f) else ball_function(f, names)

    def total() -> arb:
        if function is None:
            values = (ball(_called(f, *point)) for point in itertools.product(*nodes))
        else:
            rows = [[ball(x) if isinstance(x, sympy.Expr) else x for x in row] for row in nodes]
            values = (function(*point) for point in itertools.product(*rows))
        weights = map(math.prod, itertools.product(*map(_ball_weights, axes)))
        terms = map(operator.mul, weights, values)
        return sum(track(terms, "Bernstein polynomial", _terms(axes)), arb(0))

    # A sum that cancels to exactly 0 never gains a digit in balls, but may be had exactly.
    highest = 8 * bits_for(accuracy.proven_digits + 60)
    return accuracy.number(lambda: _exact(f, names, axes), total, highest=highest)


def _ball_weights(axis: _Axis) -> list[arb]:
    degree, x, rest = int(axis.degree), ball(axis.x), ball(1 - axis.x)
    return [
        arb.bin_uiui(degree, k) * x**k * rest ** (degree - k)
        for k in track(range(degree + 1), "Binomial weights")
    ]


def _for_any_degree(
    f: sympy.Expr | Callable[..., object], names: Vector, axes: Sequence[_Axis]
) -> sympy.Expr:
    """Find E f(d + c·K/n) for binomial K, one variable at a time."""
    inner = [sympy.Dummy(real=True) for _ in names]
    if isinstance(f, sympy.Expr) and not is_function(f):
        result = replaced(f, dict(zip(names, inner, strict=True)))
    else:
        try:
            result = _called(f, *inner)
        except TypeError as error:
            raise InputError(
                f"with a symbol for the degree, f must accept symbols, but it said: {error}"
            ) from None
    for y, axis in zip(inner, axes, strict=True):
        closed = _closed_form(result, y, axis)
        k = sympy.Dummy("k", integer=True)
        term = axis.weight(k) * result.xreplace({y: axis.node(k)})
        result = sympy.Sum(term, (k, 0, axis.degree)) if closed is None else closed
    if result.has(sympy.Sum) or not result.is_rational_function(symbols.n):
        return result
    return _by_powers_of_n(result)


def _by_powers_of_n(expression: sympy.Expr) -> sympy.Expr:
    """Write a rational function of n with its limit and its 1/n term in plain view."""
    parts = sympy.collect(sympy.expand(expression), symbols.n, evaluate=False)
    pairs = track(parts.items(), "Factoring")
    return sympy.Add(*(sympy.factor(part) * power for power, part in pairs))


def _closed_form(f: sympy.Expr, y: sympy.Symbol, axis: _Axis) -> sympy.Expr | None:
    """Find the mean of a sum of terms y^r exp(a·y). Any other term gives None."""
    total = []
    Cap.EXACT_BERNSTEIN_TERMS.require(expanded_terms(f), "a number for the degree")
    terms = sympy.Add.make_args(sympy.expand(f, power_base=False))
    for term in track(terms, "Bernstein polynomial"):
        constant, rest = term.as_independent(y, as_Add=False)
        power, rate = 0, sympy.S.Zero
        for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = factor.as_base_exp()
            if base == y and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif not base.has(y) and proven_sign(base) == 1 and not (exponent / y).has(y):
                rate += sympy.log(base) * exponent / y
            else:
                return None
        Cap.BERNSTEIN_POWER.require(power, "a number for the degree")
        total.append(constant * _tilted_moment(axis, power, rate))
    return sympy.Add(*total)


def _tilted_moment(axis: _Axis, order: int, rate: sympy.Expr) -> sympy.Expr:
    """E Y^order exp(rate·Y) for Y = d + c·K/n, from the factorial moments of the binomial K."""
    step = axis.c / axis.degree
    hit = axis.x * exponential(rate * step)
    terms, falling = [], sympy.S.One
    for j in range(order + 1):
        # These sum to the coefficient of K (K − 1) ... (K − j + 1) in Y^order.
        parts = (
            math.comb(order, r) * stirling(r, j) * step**r * axis.d ** (order - r)
            for r in range(order if axis.d == 0 else j, order + 1)
        )
        rest = (1 - axis.x + hit) ** (axis.degree - j)
        terms.append(sympy.Add(*parts) * falling * hit**j * rest)
        falling = sympy.expand(falling * (axis.degree - j))
    return exponential(rate * axis.d) * sympy.Add(*terms)
