"""Fitted parameters, ordinary and extreme, through the public methods and against mpmath.

The reference side is the textbook recursion at hundreds of digits. It shares no code with ours.
"""

import random
from typing import NamedTuple

import mpmath
import pytest
from mpmath import mp, mpf

import exactfs as fs
from exactfs.arithmetic.formulas import Formula, polynomial_ring

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")

N = 4
DIGITS = 12


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(400):
        yield


class Case(NamedTuple):
    model: object
    q: object
    """q(k), in mpmath."""
    pgf: object = None
    """The limit of the law of an infective's contacts."""
    period: object = None
    """The mean period."""


def exact(number):
    return mpf(repr(number))


def _sir(rate, period, transform, mean):
    return Case(
        fs.sir(n=N, rate=rate, period=period),
        lambda k: transform(exact(rate) * k / N),
        lambda z: transform(exact(rate) * (1 - z)),
        mean,
    )


def gamma(a, b, c):
    shape, mean = exact(b), exact(c)
    return _sir(a, fs.Gamma(b, c), lambda s: (1 + s * mean / shape) ** -shape, mean)


def constant(a, b, c):
    return _sir(a, b, lambda s: mp.exp(-s * exact(b)), exact(b))


def uniform(a, b, c):
    low, high = sorted([b, c])
    start, width = exact(low), exact(high) - exact(low)

    def transform(s):
        return mp.exp(-s * start) * -mp.expm1(-s * width) / (s * width) if s else mpf(1)

    return _sir(a, fs.Uniform(low, high), transform, start + width / 2)


def negative_binomial(a, b, c):
    def pgf(z):
        return (1 + exact(a) * (1 - z) / exact(b)) ** -exact(b)

    model = fs.sampling(n=N, contacts=fs.NegativeBinomial(a, b))
    return Case(model, lambda k: pgf(1 - mpf(k) / N), pgf)


def beta(a, b, c):
    model = fs.randomised_reed_frost(n=N, escape=fs.Beta(a, b))
    return Case(model, lambda k: mp.rf(exact(a), k) / mp.rf(exact(a) + exact(b), k))


def reed_frost(a, b, c):
    p = a / (1 + a)
    return Case(fs.reed_frost(n=N, p=p), lambda k: (1 - exact(p)) ** k)


def _case(family, seed):
    """Even seeds give values that a fit might. Odd ones put a parameter near 0, or make it vast."""
    rng = random.Random(f"{family.__name__} {seed}")
    values = [rng.uniform(0.3, 3) for _ in range(3)]
    if seed % 2:
        place = seed // 2 % 2
        values[place] *= 10.0 ** rng.choice([-30, -9, 2 if place == 0 else -3])
        if place and family in (gamma, negative_binomial, beta) and rng.random() < 0.5:
            values[place] = rng.uniform(1e6, 1e9)
    return family(*values)


FAMILIES = [gamma, constant, uniform, negative_binomial, beta, reed_frost]
CASES = [
    pytest.param(family, seed, marks=[pytest.mark.slow] * (seed > 0))
    for family in FAMILIES
    for seed in range(4)
]
WITH_LIMITS = [case for case in CASES if case.values[0] not in (beta, reed_frost)]


def final_size(q):
    law = []
    for u in range(N + 1):
        known = (mp.binomial(N - t, u - t) * q(N - u) ** (u - t) * law[t] for t in range(u))
        law.append(mp.binomial(N, u) * q(N - u) ** (u + 1) - sum(known))
    return law


def assert_right(value, truth):
    """Each way to read a value must give the true digits."""
    assert mp.almosteq(fs.to_mpmath(value, 30), truth, 10.0**-DIGITS, 0)
    assert float(value) == pytest.approx(float(truth), rel=10.0**-DIGITS, abs=1e-320)
    assert mpf(fs.to_decimal(value, 8)) == mpf(mpmath.nstr(truth, 8))
    if isinstance(value, fs.Enclosure):
        slack = abs(truth) * mpf(10) ** -100
        assert fs.to_mpmath(value.lower) - slack <= truth <= fs.to_mpmath(value.upper) + slack


@pytest.mark.parametrize("digits", [None, DIGITS])
@pytest.mark.parametrize(("family", "seed"), CASES)
def test_the_final_size_and_its_summaries(family, seed, digits):
    case = _case(family, seed)
    law, truth = case.model.final_size(digits=digits), final_size(case.q)
    for size, mass in enumerate(truth):
        assert_right(law.pmf(size), mass)
        assert_right(law.logpmf(size), mp.log(mass))
    assert law.to_numpy() == pytest.approx(list(map(float, truth)), rel=1e-12, abs=1e-320)
    mean = mp.fdot(truth, range(N + 1))
    variance = mp.fdot(truth, [(size - mean) ** 2 for size in range(N + 1)])
    assert_right(law.mean(), mean)
    assert_right(law.ccdf(1), sum(truth[2:]))
    assert_right(law.pgf(0.1 + 0.2), mp.polyval(truth[::-1], exact(0.1 + 0.2)))
    assert_right(law.given(lambda size: size > 0).pmf(1), truth[1] / sum(truth[1:]))
    assert law.quantile(0.7) == next(t for t in range(N + 1) if sum(truth[: t + 1]) >= 0.7)
    if digits is None:
        assert_right(law.cdf(law.mean()), sum(truth[: int(mean) + 1]))
    if digits is None or variance > 1e-6:
        assert_right(law.variance(), variance)


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_the_other_roads_to_the_final_size(family, seed):
    case = _case(family, seed)
    model, truth = case.model, final_size(case.q)
    for method in ("plain", "generations", "removals"):
        assert_right(model.final_size(digits=DIGITS, method=method).pmf(2), truth[2])
    assert_right(model.cases_within(N, digits=DIGITS).pmf(2), truth[2])
    assert_right(model.survivors(digits=DIGITS).pmf(1), truth[N - 1])
    assert_right(model.gontcharoff_expansion().pgf(at=0), truth[N])
    floats = model.final_size(tolerance=1e-9)
    assert sum(abs(floats.pmf(t) - mass) for t, mass in enumerate(truth)) <= floats.error_bound
    runs = model.simulate(2000, seed=seed).sizes
    assert abs((runs == 0).mean() - truth[0]) < 0.05


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_the_course(family, seed):
    case = _case(family, seed)
    model, q = case.model, case.q
    one_case = N * (q(N - 1) - q(N))
    assert_right(model.generation(1, digits=DIGITS).pmf((N - 1, 1)), one_case)
    assert_right(model.chain_probability((1, 1, 0), digits=DIGITS), one_case * q(N - 1))
    assert_right(model.next_generation(N, 2, digits=DIGITS).pmf(0), q(N) ** 2)
    if case.period is not None:  # Wald's identity.
        infectives = 1 + mp.fdot(final_size(q), range(N + 1))
        assert_right(model.severity(digits=DIGITS).mean(), infectives * case.period)


@pytest.mark.parametrize("digits", [None, DIGITS])
@pytest.mark.parametrize(("family", "seed"), WITH_LIMITS)
def test_the_limits(family, seed, digits):
    case = _case(family, seed)
    process, pgf = case.model.branching(), case.pgf
    mean = mp.diff(pgf, 1)
    assert_right(process.reproduction_number(digits=digits), mean)
    progeny = process.total_progeny(upto=2, digits=digits)
    assert_right(progeny.pmf(1), mp.diff(pgf, 0) * pgf(mpf(0)))
    assert_right(process.generation(2, upto=1, digits=digits).pmf(0), pgf(pgf(mpf(0))))
    extinction = process.extinction_probability(digits=digits)
    if mean < 1:
        assert extinction == 1
        return
    root = mp.findroot(lambda z: pgf(z) - z, fs.to_mpmath(extinction, 30))
    assert root < 1 - mpf(10) ** -100
    assert_right(extinction, root)
    share = case.model.major_outbreak().fraction(digits=digits)
    assert_right(share, mp.findroot(lambda x: 1 - x - mp.exp(-mean * x), 1))


def test_quotients_of_vast_degree_cancel_what_is_in_plain_view():
    [x] = polynomial_ring(1).gens()
    # A degree that FLINT could still afford, so that its own gcd can be the judge.
    vast = x**200_000
    for top, bottom in [(vast * (x**2 - 1), vast * (x + 1)), (x * (1 - vast), 2 * (vast - 1))]:
        found, shared = Formula.reduced(top, bottom), top.gcd(bottom)
        assert (found.numerator, found.denominator) == (top / shared, bottom / shared)
