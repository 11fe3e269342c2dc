"""What users may pass in, and the errors that they get otherwise."""

import copy
import os
import pickle
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs
from exactfs.arithmetic.parse import parse_formula


@pytest.mark.parametrize(
    "p",
    [
        0.23,
        "0.23",
        " 23/100 ",
        "2.3e-1",
        "23E-2",
        ".23",
        Fraction(23, 100),
        Decimal("0.23"),
        mpq(23, 100),
        flint.fmpq(23, 100),
        gmpy2.mpfr("0.23"),
        mpmath.mpf("0.23"),
        np.float64(0.23),
        np.float32(0.23),
        np.array(0.23),
        sympy.Rational(23, 100),
        sympy.Float(0.23),
        sympy.Float("0.23", 40),
    ],
    ids=repr,
)
def test_every_spelling_of_a_number(p):
    assert fs.reed_frost(n=1, p=p).final_size().pmf(1) == mpq(23, 100)


@pytest.mark.parametrize("n", [3, 3.0, "3", np.int8(3), gmpy2.mpz(3), sympy.Integer(3), mpq(6, 2)])
def test_every_spelling_of_a_count(n):
    assert fs.sir(n=n, rate=2, m=n) == fs.sir(n=3, rate=2, m=3)
    assert fs.sir(n=3, rate=2).final_size(upto=n).pmf(n) > 0


def test_every_spelling_of_a_matrix():
    rows = [[2, 0.5], [1, 3]]
    model = fs.sir(n=(2, 1), m=(1, 0), rate=rows)
    for rate in [np.array(rows), sympy.Matrix(rows), ((2, "1/2"), np.array([1, 3]))]:
        assert fs.sir(n=np.array([2, 1]), m=sympy.Matrix([1, 0]), rate=rate) == model


def test_floats_inside_formulas_are_decimals():
    assert fs.collective(n=2, q=0.77**fs.k).final_size() == fs.reed_frost(2, "0.23").final_size()


@pytest.mark.parametrize(("value", "spelling"), [(1 / 3, '"1/3"'), (0.1 + 0.2, '"3/10"')])
def test_a_rounded_float_gets_a_warning_at_the_users_line(value, spelling):
    with pytest.warns(fs.InexactFloatWarning, match=spelling) as caught:
        law = fs.reed_frost(n=1, p=value).final_size()
    assert [each.filename for each in caught] == [__file__]
    assert law.pmf(1) == mpq(repr(value))


def test_a_typed_decimal_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fs.reed_frost(n=1, p=0.123456789012).final_size().pmf(1) == mpq("0.123456789012")


TWO = {"n": (2, 2), "m": (1, 0)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.sir(n=-1, rate=2), "n = -1: .*whole number"),
        (lambda: fs.sir(n=2.5, rate=2), "n = 2.5: .*whole number"),
        (lambda: fs.sir(n=True, rate=2), "n = True"),
        (lambda: fs.sir(n="N", rate=2), "n = 'N': .*fs.n"),
        (lambda: fs.sir(n=(), rate=2), "at least one group"),
        (lambda: fs.sir(n=3, m=-2, rate=2), "m = -2"),
        (lambda: fs.sir(n=3, rate=-2), "rate = -2: .*negative"),
        (lambda: fs.sir(n=3, rate=float("nan")), "rate = .*finite"),
        (lambda: fs.sir(n=3, rate=sympy.oo), "rate = oo: .*finite"),
        (lambda: fs.sir(n=3, rate=2j), "rate = 2j"),
        (lambda: fs.sir(n=3, rate="log(-2)"), "rate = .*real"),
        (lambda: fs.sir(n=3, rate="(-8)^(1/3)"), "rate = .*real"),
        (lambda: fs.sir(n=3, rate="2*k"), "k is reserved"),
        (lambda: fs.sir(n=3, rate=[1, 2]), "rate = .*single value"),
        (lambda: fs.sir(n=3), "exactly one of rate, pair_rate and r0"),
        (lambda: fs.sir(n=3, rate=1, period=-1), "period = -1"),
        (lambda: fs.sir(n=3, rate=1, period=fs.Gamma), "period = Gamma: call it"),
        (lambda: fs.sir(n=3, rate=1, period="exponential"), r"period = .*fs.Exponential\("),
        (lambda: fs.sir(n=3, rate=1, period="Gamma(shape=2)"), r"period = .*fs.Gamma\("),
        (lambda: fs.sampling(n=3, contacts="Binomial(3, 0.5)"), r"contacts = .*fs.Binomial\("),
        (lambda: fs.sir(n=3, rate=1, outside=2), "outside = 2: .*between 0 and 1"),
        (lambda: fs.reed_frost(n=3, p=1.5), "p = 1.5: .*between 0 and 1"),
        (lambda: fs.reed_frost(n=3, p="sqrt(2)"), "p = .*between 0 and 1"),
        (lambda: fs.reed_frost(n=3, p="4/n"), "p = '4/n' fails at n = 3"),
        (lambda: fs.reed_frost(n=3, r0=4), "r0 = 4: .*≤ 3"),
        (lambda: fs.reed_frost(n=3, p=0.1, r0=1), "exactly one of p and r0"),
        (lambda: fs.reed_frost(n=3, p="0,5"), "decimals with a point"),
        (lambda: fs.reed_frost(n=(2, 2), p=0.1), r"m = None: .*m=\(1, 0\)"),
        (lambda: fs.reed_frost(n=(2, 2), m=(1,), p=0.1), "m = .*one entry for each group"),
        (lambda: fs.reed_frost(p=[[0.1, 0.2]], **TWO), "p = .*2 by 2"),
        (lambda: fs.reed_frost(p=[0.1, 0.2], **TWO), "p = .*2 by 2"),
        (lambda: fs.reed_frost(p=[[0, 0], [0, 7]], **TWO), r"p\[1\]\[1\] = 7"),
        (lambda: fs.sampling(contacts=[1, 2], **TWO), "contacts = .*Shared"),
        (lambda: fs.sampling(contacts=[[1, 2, 3], [1, 2, 3]], **TWO), "one value for each group"),
        (lambda: fs.sampling(n=3, contacts=1.5), "contacts = 1.5: .*whole numbers"),
        (lambda: fs.sampling(n=3, contacts=fs.Gamma(2)), "contacts = Gamma"),
        (lambda: fs.sampling(n=3, contacts="n/2"), "contacts = 'n/2' fails at n = 3"),
        (lambda: fs.sampling(n=3, contacts=1, replace="no"), "replace = 'no'"),
        (lambda: fs.randomised_reed_frost(n=3, escape=fs.Uniform(0, 2)), "escape = Uniform"),
        (lambda: fs.ball_clancy(3, (1, 0), ["1/2", "1/3"], 1), "shares = .*sum to 5/6"),
        (lambda: fs.ball_clancy(3, (1, 0), ["a", "b"], 1), "shares = .*sum to 1"),
        (lambda: fs.ball_clancy(3, (1, 0), [2, -1], 1), r"shares\[0\] = 2"),
        (lambda: fs.ball_clancy((3, 3), (1, 0), [1, 0], 1), "one group"),
        (lambda: fs.collective(n=2, q=[1, "9/10", "1/10"]), "q = .*is no model"),
        (lambda: fs.collective(n=2, q=[1, "1/2"]), "q = .*3 in all"),
        (lambda: fs.collective(n=2, q="1/(2 + k)"), r"q\(0\) must be 1"),
        (lambda: fs.collective(n=4, q="exp(-k^2/50)"), "is no model"),
        (lambda: fs.collective(n=3, q=lambda k: 1 + k), r"q\(.\) = .*between 0 and 1"),
        (lambda: fs.collective(q=["1 - k1*k2/4", "1"], **TWO), r"q\[0\] = .*is no model"),
        (lambda: fs.collective(q=["2^-k", "1"], **TWO), "write it in k1, k2"),
        (lambda: fs.collective(n=fs.n, q=lambda k: 1), "must be a formula"),
        (lambda: fs.sir(4, 1, fs.Transform(laplace="exp(-s^2/9)")), "is no model"),
        (lambda: fs.sir(n=3, rate=1).final_size(method="fast"), "method = 'fast'"),
        (lambda: fs.sir(n=3, rate=1).final_size(upto=-1), "upto = -1"),
        (lambda: fs.sir(n=fs.n, rate=1).final_size(), "upto=2"),
        (lambda: fs.sir(rate=1, **TWO).final_size(method="removals"), "one group only"),
        (lambda: fs.sir(n=3, rate="r").final_size(digits=5), "symbols r"),
        (lambda: fs.reed_frost(n=3, p="p").final_size().subs(p=2), "p = 2"),
        (lambda: fs.reed_frost(n=3, p="p").final_size().subs(q=1), "no symbol 'q'"),
    ],
)
def test_errors_name_the_argument_its_value_and_the_rule(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()


def test_a_q_that_fails_only_far_from_n_is_caught_by_the_solver():
    q = [mpq(1, 2**k) for k in range(101)]
    q[1] = mpq(9, 10)
    with pytest.raises(fs.InputError, match="is no model"):
        fs.collective(n=100, q=q).final_size()


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "p.real",
        "[1][0]",
        "lambda: 1",
        "open(1)",
        "2p",
        "",
        "1/0",
        "9^9^9^9",
        "(9^999)^999",
        "exp(exp(exp(99)))",
        "exp(9999*log(9^999))",
        "1e999999999",
        "factorial(9^12)*x",
        "factorial(factorial(9999))",
        "binomial(9^12, 9^11)",
        "(1 + p)^1000000",
        "((1 + p)^5000)^5000",
        "(" * 5000 + "1" + ")" * 5000,
        "-" * 5000 + "1",
        "9^9999*" * 2000 + "1",
        "1+" * 20000 + "1",
    ],
    ids=lambda text: text[:25],
)
def test_text_that_is_no_modest_formula_is_refused(text):
    with pytest.raises(fs.InputError, match="rate = "):
        fs.sir(n=2, rate=text)


def test_the_grammar():
    names = "beta gamma lambda S I N E pi"
    assert parse_formula(names.replace(" ", "*")) == sympy.prod(sympy.symbols(names))
    assert parse_formula("-2^2 + 2^-1 - 2**3**2/4/2") == sympy.Rational(-135, 2)
    assert parse_formula("sqrt(4)*exp(-λ) − 010") == 2 * sympy.exp(-sympy.Symbol("λ")) - 10


def test_factorials_in_text():
    by_text = fs.collective(n=3, q="factorial(k)/factorial(k + 1)")
    assert by_text.final_size() == fs.sir(n=3, pair_rate=1).final_size()
    assert fs.sir(n=1, rate="factorial(3)").final_size().pmf(0) == mpq(1, 7)


def test_any_symbol_named_n_or_k_is_ours():
    n, k = sympy.symbols("n k", positive=True, integer=True)
    assert fs.collective(n=3, q=1 / (1 + 2 * k / n)).q == fs.sir(n=3, rate=2).q
    assert fs.sir(n=n, rate=2) == fs.sir(n="n", rate=2) == fs.sir(n=fs.n, rate=2)


def test_a_function_q_in_each_of_its_forms():
    expected = fs.reed_frost(n=(2, 1), m=(1, 0), p=[["1/2", "1/3"]] * 2).final_size()
    for q in [
        lambda i, j: mpq(1, 2) ** i * mpq(2, 3) ** j,
        lambda k: mpq(1, 2) ** k[0] * mpq(2, 3) ** k[1],
        lambda i, j, n: mpq(1, 2) ** i * mpq(2, n) ** j,
    ]:
        model = fs.collective(n=(2, 1), m=(1, 0), q=q)
        assert model.final_size() == expected
        assert pickle.loads(pickle.dumps(model)).final_size() == expected
        assert model.q[0].subs(dict(zip(model.k, (1, 1), strict=True))) == sympy.Rational(1, 3)
    by_n = fs.collective(n=3, q=lambda k, n: Fraction(n, n + 2 * k))
    assert by_n.resize(5).final_size() == fs.sir(n=5, rate=2).final_size()


def test_resize_keeps_arguments_as_typed_and_rescale_does_not():
    assert fs.reed_frost(n=4, p="1/4").resize(8) == fs.reed_frost(n=8, p="1/4")
    assert fs.reed_frost(n=4, r0=1).resize(8).final_size() == fs.reed_frost(8, "1/8").final_size()
    assert fs.sir(n=4, pair_rate="1/2").rescale(8).final_size() == fs.sir(8, 2).final_size()
    groups = fs.sir(n=(1, 2), m=(1, 0), rate=2)
    assert groups.resize(6).n == (2, 4)
    with pytest.raises(fs.InputError, match="does not split"):
        groups.resize(4)


def test_models_are_immutable_values():
    model = fs.ball_clancy(3, (1, 0), ["1/3", "2/3"], 2, [fs.Gamma(2), fs.Finite({1: 0.5, 2: 0.5})])
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model
    assert len({model, copy.deepcopy(model)}) == 1
    with pytest.raises(AttributeError):
        model.n = 4
    with pytest.raises(TypeError):
        model.arguments["n"] = 4
    with pytest.raises(AttributeError):
        fs.Gamma(2).mean = 3


@partly_slow("ground_types", ["flint", "gmpy", "python"])
def test_our_rationals_stay_exact_in_sympy(ground_types):
    script = """
import sympy, exactfs as fs
value = fs.sir(n=12, rate="3/2").final_size().pmf(9)
x, exact = sympy.Symbol("x"), sympy.Rational(int(value.numerator), int(value.denominator))
assert len(str(value.numerator)) > 30
assert x * value == value * x == exact * x and sympy.sympify(value) == exact
assert (x + 1).subs(x, value) == exact + 1 and sympy.Matrix([value])[0] == exact
assert x * value.numerator == x * exact.p and sympy.Rational(1, 3) * value == exact / 3
assert fs.reed_frost(n=2, p=value * x).final_size().pmf(0) == (1 - exact * x) ** 2
"""
    environment = os.environ | {"SYMPY_GROUND_TYPES": ground_types}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_numbers_of_over_4300_digits_print_and_read():
    limit = sys.get_int_max_str_digits()
    value = fs.reed_frost(n=70, p="1/100").final_size().pmf(70)
    assert len(str(value)) > 2 * 4300
    model = fs.reed_frost(n=1, p=str(value), outside="e")
    assert str(value) in repr(model)
    formula = model.final_size().pmf(0)
    assert str(value.denominator) in fs.to_text(formula)
    assert str(formula) == repr(formula) == fs.to_text(formula)
    assert model.final_size().subs(e=0).pmf(1) == value
    assert sys.get_int_max_str_digits() == limit


def test_a_function_that_returns_rounded_floats_warns_once():
    with pytest.warns(fs.InexactFloatWarning) as caught:
        fs.collective(n=6, q=lambda k: 1 / (1 + k)).final_size()
    assert [each.filename for each in caught] == [__file__]


def test_a_symbol_anywhere_in_a_function_is_found():
    values = [1, "1/2", sympy.Symbol("r"), "1/8"]
    law = fs.collective(n=3, q=lambda k: values[k]).final_size()
    assert law.subs(r="1/4") == fs.reed_frost(n=3, p="1/2").final_size()


def test_a_parameter_must_hold_for_large_n_where_n_is_a_symbol():
    with pytest.raises(fs.InputError, match="p = 'n' fails for large n"):
        fs.reed_frost(n=fs.n, p="n")


def test_subs_in_a_function_is_simultaneous():
    p, r = sympy.symbols("p r")
    model = fs.collective(n=2, q=lambda k: (1 - p) ** k * (1 - r) ** (2 * k))
    assert model.subs({p: r, r: p}).final_size().pmf(0) == (1 - r) ** 2 * (1 - p) ** 4
