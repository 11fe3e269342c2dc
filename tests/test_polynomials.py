"""Bernstein and Gontcharoff polynomials, judged by their defining properties."""

import itertools
import math
import random
from fractions import Fraction

import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs

x, y, a, x1, x2 = sympy.symbols("x y a x1 x2")


def same(left, right):
    return sympy.cancel(sympy.expand(left - right)) == 0


def test_bernstein_weights_are_those_of_the_proof():
    # The weights as Lemma 3.1 prints them would give 1 − x.
    assert same(fs.bernstein("x", 5), x)
    assert same(fs.bernstein("x^2", 7), x**2 + x * (1 - x) / 7)
    assert same(fs.bernstein("x", 4, d="d", c="c"), sympy.Symbol("d") + sympy.Symbol("c") * x)


def test_bernstein_takes_a_formula_its_text_or_a_function():
    forms = [
        x * y**2 + a,
        "x*y^2 + a",
        lambda x, y: x * y**2 + a,
        sympy.Lambda((x, y), x * y**2 + a),
    ]
    for f in forms:
        result = fs.bernstein(f, (2, 3), variables=(x, y))
        assert same(result, x * (y**2 + y * (1 - y) / 3) + a)


def test_the_usual_variables_come_before_other_symbols():
    assert same(fs.bernstein("a*x1^2", (1, 5)), a * x1)
    assert same(fs.bernstein("a*z^2", 1), a * fs.z)


def test_bernstein_agrees_with_a_plain_sum():
    at, d, c = [(Fraction(i, 7), Fraction(i + 1, 9)) for i in (2, 1, 3)]
    degrees, total = (3, 4), 0
    for k in itertools.product(range(4), range(5)):
        nodes = [d[j] + c[j] * k[j] / degrees[j] for j in (0, 1)]
        weights = (
            math.comb(n, i) * p**i * (1 - p) ** (n - i)
            for n, i, p in zip(degrees, k, at, strict=True)
        )
        total += math.prod(weights) * abs(nodes[0] - nodes[1])
    assert fs.bernstein("abs(x1 - x2)", degrees, at, d=d, c=c) == mpq(total)
    assert total in fs.bernstein("abs(x1 - x2)", degrees, at, d=d, c=c, digits=40)


@pytest.mark.parametrize("f", ["x^4 - a*x", "x*exp(a*x)", "2^x + 1", "abs(x - 1/2)", "1/(1 + x)"])
def test_a_symbolic_degree_gives_the_polynomial_of_each_degree(f):
    general = fs.bernstein(f, fs.n, d="1/(2*n)", c="1/2")
    point = {x: sympy.Rational(2, 7), a: sympy.Rational(3, 5)}
    for n in (1, 4):
        gap = general.subs(fs.n, n).doit() - fs.bernstein(f, n, d="1/(2*n)", c="1/2")
        assert abs(gap.subs(point).evalf(40)) < 1e-35


def test_certified_bernstein_values():
    # De Moivre's mean absolute deviation of the symmetric binomial law.
    expected = mpq(math.comb(2000, 1000), 2**2001)
    value = fs.bernstein("abs(x - 1/2)", 2000, at="1/2", digits=25)
    assert expected in value
    assert value.is_tight(25)
    assert fs.bernstein("x - 1/3", 10, at="1/3", digits=10) == 0
    assert fs.bernstein("x + 2", 10, at=0, digits=10) == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fs.bernstein("x", 0), "1 or more"),
        (lambda: fs.bernstein("a*b", 2), "variables="),
        (lambda: fs.bernstein("x*y", (2, 2), variables=(x, x)), "different symbols"),
        (lambda: fs.bernstein("x1", (2, 2), d=(0, 0, 0)), "each variable"),
        (lambda: fs.bernstein("x", 3, digits=5), "at="),
        (lambda: fs.bernstein("x", 10**6), "terms"),
        (lambda: fs.bernstein(lambda t: max(t, 0.5), fs.n), "accept symbols"),
        (lambda: fs.bernstein(lambda t: t, (2, 2)), "2 argument"),
        (lambda: fs.bernstein("__import__('os')", 2), "f ="),
        (lambda: fs.gontcharoff(3, [1, 2]), "no node"),
        (lambda: fs.gontcharoff(-1, "k"), "whole number"),
        (lambda: fs.gontcharoff(10**5, "k"), "a lower degree"),
        (lambda: fs.sir(n=fs.n, rate=2).gontcharoff_expansion(), "must be a number"),
        (lambda: fs.sir(n=2, rate=2).gontcharoff_expansion().polynomial(3), "0 to 2"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fs.ExactFSError, match=words):
        call()


def test_gontcharoff_derivatives_vanish_at_their_nodes():
    nodes = sympy.symbols("u0:4")
    polynomial = fs.gontcharoff(4, nodes)
    assert all(same(polynomial.diff(x, i).subs(x, nodes[i]), 0) for i in range(4))
    assert polynomial.diff(x, 4) == 1


def test_gontcharoff_derivatives_in_two_variables():
    draw = random.Random(1)
    box = list(itertools.product(range(3), range(4)))
    nodes = {i: tuple(sympy.Rational(draw.randint(-9, 9), 7) for _ in "xy") for i in box}
    polynomial = fs.gontcharoff((2, 3), nodes)
    for i in box:
        derivative = polynomial.diff((x1, i[0]), (x2, i[1]))
        assert derivative.subs({x1: nodes[i][0], x2: nodes[i][1]}) == int(i == (2, 3))
    nested = [[nodes[i, j] for j in range(4)] for i in range(3)]
    assert fs.gontcharoff((2, 3), nested, at=(2, 5)) == polynomial.subs({x1: 2, x2: 5})


def test_gontcharoff_closed_forms():
    assert fs.gontcharoff(0, []) == 1
    assert same(fs.gontcharoff(5, "a"), (x - a) ** 5 / 120)
    assert same(fs.gontcharoff(6, lambda i: a * i), x * (x - 6 * a) ** 5 / 720)
    product = fs.gontcharoff(2, "a*k", at=x1) * fs.gontcharoff(3, "2^k", at=x2)
    assert same(fs.gontcharoff((2, 3), ("a*k1", "2^k2")), product)


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=7, m=2, rate="3/2", outside="1/10"),
        fs.reed_frost(n=4, p="p"),
        fs.reed_frost(n=3, p=1),
        fs.reed_frost(n=0, p="1/2"),
        fs.sampling(n=4, contacts=2, replace=False),
        fs.sir(n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]], outside=(0, "1/5")),
    ],
    ids=repr,
)
def test_the_expansion_sums_to_the_final_size_of_the_generation_chain(model):
    law, expansion = model.final_size(method="generations"), model.gontcharoff_expansion()
    assert same(expansion.final_size_pgf(), law.pgf())
    terms = (value * expansion.polynomial(k) for k, value in expansion.coefficients.items())
    assert same(sum(terms), expansion.pgf())
    assert expansion.pgf(1) == 1


def test_the_expansion_counts_types():
    model = fs.ball_clancy(n=3, m=(1, 1), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
    law = model.final_size(method="generations")
    assert same(model.gontcharoff_expansion().final_size_pgf(1), law.pgf())
    assert same(model.gontcharoff_expansion(total=True).final_size_pgf(), law.total().pgf())


def test_a_closed_form_with_shifts_agrees_with_the_sum():
    f, where = "x^4 * exp(-x/3) + x^3 * 2^x", {"at": "2/7", "d": "1/5", "c": "3/4"}
    closed = fs.bernstein(f, fs.n, **where).subs(fs.n, 6)
    assert fs.to_decimal(closed, 25) == str(fs.bernstein(f, 6, digits=25, **where))
