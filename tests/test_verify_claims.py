"""A claim in any form, and claims that small sizes or rounding would have misjudged."""

import math
import re
from fractions import Fraction

import mpmath
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs import verify
from exactfs.verify.judging.agreement import is_continuous
from exactfs.verify.outbreaks import trend

z, k, (x, theta) = fs.z, fs.k, sympy.symbols("x theta")
SIR, REED_FROST = fs.sir(n=100, rate=2), fs.reed_frost(n=100, r0=2)
THIRDS, SMALL = fs.sir(n=100, rate="4/3"), fs.sir(n=3, rate=2)
SEVERE = fs.reed_frost(n=100, p="(log(n) + 1)/n")
SIZES, FEW = (100, 200, 400), (16, 32, 64, 128, 256, 512)
SEVENTH, TINY = sympy.Rational(1, 7), sympy.Rational(1, 10**6)

# Each takes the amount by which its floats are to be off.
LIMITS = {
    "final size": lambda e: verify.final_size_limit(SIR, 1, [1 / 3, 2 / 27 + e]),
    "function": lambda e: verify.final_size_limit(REED_FROST, 0, lambda _: math.exp(-2) + e),
    "extinction": lambda e: verify.extinction(THIRDS, 3 / 4 + e + 2e-16),
    "threshold": lambda e: verify.threshold(THIRDS, 4 / 3 + e),
    "sequence": lambda e: verify.sequence_limit("(1 + 1/n)^n", math.e + e),
    "mpmath": lambda e: verify.sequence_limit("(1 + 1/n)^n", mpmath.exp(1) + e),
    "escape": lambda e: verify.escape_limit(THIRDS, 1 / (1 + (4 / 3 + e) * (1 - z))),
    "generation": lambda e: verify.generation_limit(
        THIRDS, lambda z: 1 / (1 + (4 / 3 + e) * (1 - z))
    ),
    "bernstein": lambda e: verify.bernstein_limit("x^2/3", (1 / 3 + e) * x**2, sizes=FEW),
}
IDENTITIES = {
    "chain": lambda e: verify.chain_identity(fs.sir(n=1, rate=2), claim=[1 / 3 + e, 2 / 3]),
    "gontcharoff": lambda e: verify.gontcharoff_identity(fs.sir(n=1, rate=2), [1, 1 / 3 + e]),
    "martingale": lambda e: verify.removal_martingale(SMALL, 1 / (1 + (2 / 3 + e) * k)),
    "progeny": lambda e: verify.progeny_equation(
        THIRDS, 1, lambda z, psi: 1 / (1 + (4 / 3 + e) * (1 - z * psi))
    ),
    "wald": lambda e: verify.wald_identity(
        fs.sir(n=2, rate=2, period=fs.Exponential("1/3")), 1 / (1 + (1 / 3 + e) * theta)
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_in_floats_is_supported_and_never_proved(name):
    report = LIMITS[name](0)
    assert report.verdict == "supported"
    assert "Roughly" not in str(report) + report.claim
    assert LIMITS[name](1e-9).verdict == "refuted"


@pytest.mark.parametrize("name", IDENTITIES)
def test_an_identity_in_floats_is_left_open(name):
    report = IDENTITIES[name](0)
    assert report.verdict == "undecided"
    assert "rounded numbers" in report.shown
    assert IDENTITIES[name](1e-9).verdict == "refuted"


def test_rounded_numbers_print_as_numbers():
    report = verify.escape_limit(THIRDS, 1 - 2 / 3 * z, sizes=FEW)
    assert str(report.statement).endswith("0.6666666666667*z + 1")
    assert "- 0.6666666666667 z" in report.claim


def test_exact_numbers_stay_exact():
    assert verify.final_size_limit(SIR, 1, [Fraction(1, 3), mpq(2, 27)]).verdict == "proved"
    assert verify.extinction(SIR, 0.5).verdict == "proved"
    assert verify.extinction(SIR, "1/2 + 1e-15").verdict == "refuted"
    assert verify.sequence_limit("1/log(log(n))", fs.Enclosure(0, 0)).verdict == "proved"


def test_a_law_stands_for_its_generating_function_or_its_probabilities():
    assert verify.escape_limit(REED_FROST, fs.Poisson(2), sizes=FEW).verdict == "proved"
    assert verify.generation_limit(SIR, fs.Poisson(2), sizes=FEW).verdict == "refuted"
    assert verify.final_size_limit(SIR, 0, fs.Geometric(2)).verdict == "proved"
    assert verify.final_size_limit(SIR, 1, fs.Geometric(2)).verdict == "refuted"


def test_a_function_that_needs_floats_is_refused():
    with pytest.raises(fs.ExactFSError, match="sympy argument"):
        verify.escape_limit(SIR, lambda z: math.exp(z))


@pytest.mark.parametrize("claim", [math.exp(-1), 0.3679, fs.Enclosure(mpq(3, 10), mpq(4, 10))])
def test_a_rounded_mean_is_said_to_stand_for_the_derived_one(claim):
    report = verify.poisson_limit(SEVERE, SIZES, claim)
    assert report.verdict == "supported"
    assert "in its place" in report.shown


def test_an_enclosure_of_another_mean_is_unsupported():
    claim = fs.Enclosure(mpq(1, 2), mpq(6, 10))
    assert verify.poisson_limit(SEVERE, SIZES, claim).verdict == "unsupported"


def test_a_law_of_the_survivors_is_not_taken_for_that_of_their_mean():
    with pytest.raises(fs.ExactFSError, match="not the law of the survivors"):
        verify.poisson_limit(SEVERE, SIZES, SEVERE.severe_outbreak().law(3))


@pytest.mark.slow
def test_a_mixing_law_in_floats_is_no_conflict():
    model = fs.collective(n=100, q="(4/n)**(k/(n + 1)) * (1 - 1/n + 2**(-k)/n)")
    weights = [math.exp(-1) / math.factorial(j) for j in range(1, 18)]
    masses = {4 * sympy.Rational(1, 2) ** j: mpq(w) for j, w in enumerate(weights, 1)}
    claim = fs.Finite({4: 1 - sum(masses.values()), **masses})
    assert verify.poisson_limit(model, SIZES, claim).verdict == "supported"


def test_small_sizes_do_not_overturn_the_theorem(monkeypatch):
    monkeypatch.setattr(trend, "_LARGEST_ADDED", 0)
    report = verify.gaussian_limit(fs.sir(n=100, rate=12, period=1), (25, 50, 100, 200))
    assert report.verdict == "undecided"


def test_a_process_just_above_the_threshold():
    assert verify.threshold(fs.sir(n=100, rate="1 + 1e-60")).verdict == "proved"
    model = fs.sir(n=100, rate="1.00001")
    claim = model.branching().extinction_probability(digits=20)
    assert verify.extinction(model, claim).verdict == "undecided"


def test_errors_that_have_only_begun_to_fall():
    assert verify.sequence_limit(lambda n: Fraction(n, n + 5000), 1).verdict == "undecided"
    model = fs.collective(n=100, q="(1 - 2/n)**k * (1 - 1/log(n)) + (1/2)**k/log(n)")
    assert verify.generation_limit(model).verdict == "undecided"


def test_even_sizes_do_not_hide_a_swing():
    assert verify.sequence_limit(lambda n: (-1) ** n, 1).verdict == "unsupported"
    only_even = {2**j: Fraction(1, 2**j) for j in range(20)}
    assert verify.sequence_limit(lambda n: only_even[n], 0).verdict == "supported"


def test_a_small_jump_does_not_hide_under_larger_errors():
    step = sympy.Piecewise((0, x < SEVENTH), (TINY, True))
    assert verify.bernstein_limit(x**2 + step, sizes=FEW).verdict == "refuted"
    claim = REED_FROST.g_hat + sympy.Piecewise((TINY, z >= 1), (0, True))
    assert verify.escape_limit(REED_FROST, claim).witness["z"] == 1
    hidden = sympy.Piecewise((0, x**2 < SEVENTH), (TINY, True))
    assert verify.bernstein_limit(x**2 + hidden, sizes=FEW).verdict == "undecided"


def test_pieces_that_meet_are_continuous():
    assert is_continuous(sympy.Piecewise((0, x < SEVENTH), (x - SEVENTH, True)) + abs(x))
    assert not is_continuous(sympy.Piecewise((1, sympy.Eq(x, SEVENTH)), (0, True)))
    assert not is_continuous(sympy.Piecewise((0, x**2 < SEVENTH), (x, True)))
    assert not is_continuous(sympy.floor(3 * x))


def test_a_statement_says_how_far_it_reaches():
    assert "up to degree 0" in str(verify.progeny_equation(SIR, 0, "1/3").statement)
    assert "t up to 0" in str(verify.removal_moments(SMALL, 0, "binomial(n, k)").statement)


def test_the_catalogue_cites_by_author():
    assert not [
        x for x in verify.entries() if re.match("Groups|Types|Communities|Poisson", x.about)
    ]
