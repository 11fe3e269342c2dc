"""Claims of known truth: witnesses inside the model, exact statements, oscillation and rounding."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from marks import partly_slow
from sympy import LambertW, Piecewise, Rational, cos, exp, pi

import exactfs as fs
from exactfs import verify
from exactfs.cli import main
from exactfs.verify.conditions import conditions

n, (p, r, x) = fs.n, sympy.symbols("p r x")
ONE = fs.reed_frost(n=1, p=p)
MARKOV, GAMMA = fs.sir(n=100, rate=r), fs.sir(n=100, rate=2, period=fs.Gamma("a"))
SHIFTED = fs.sir(n=100, rate="r - 1")
UNIFORM = fs.sir(n=3, rate=3, period=fs.Uniform(0, 2))
RARE = fs.Finite({1: "9/10", "n": "1/10"})
NEGATIVE_BINOMIAL = (
    "binomial(a*(k + 1) + k - 1, k)/(k + 1) * (a/(a + 2))^(a*(k + 1)) * (2/(a + 2))^k"
)


def two(rate, m=(1, 0)):
    return fs.sir(n=(50, 50), m=m, rate=rate)


def law_of_one(model, *claim):
    return verify.chain_identity(model, claim=list(claim))


PROVED = {
    "a rate that is shifted": lambda: verify.final_size_limit(SHIFTED, 0, ["min(1, 1/r)"]),
    "p in terms of R": lambda: law_of_one(
        fs.reed_frost(n=1, p="1 - 1/R"), "min(1, 1/R)", "max(0, 1 - 1/R)"
    ),
    "low < high": lambda: verify.threshold(
        fs.sir(n=9, rate=2, period=fs.Uniform("a", "b")), "2*a + abs(a - b)"
    ),
    "roots of squares": lambda: law_of_one(ONE, "sqrt((1 - p)^2)", "abs(p)", 0),
    "p through an exponential": lambda: law_of_one(
        fs.reed_frost(n=1, p="1 - exp(-r)"), "exp(-abs(r))", "1 - exp(-r)"
    ),
    "ĝ inside the model": lambda: verify.escape_limit(SHIFTED, "1/(1 + abs(r - 1)*(1 - z))"),
    "a range for large n": lambda: verify.threshold(MARKOV.subs(r="r + 100/n"), "abs(r)"),
    "a law of a generation": lambda: verify.generation_identity(ONE, claim=fs.Binomial(1, p)),
    "a law of the period": lambda: verify.wald_identity(UNIFORM.resize(2), fs.Uniform(0, 2)),
    "sizes left out": lambda: verify.chain_identity(
        fs.sampling(n=3, contacts=1), claim={1: "1/3", 2: "4/9", 3: "2/9"}
    ),
    "R": lambda: verify.threshold(MARKOV, "r"),
    "R of two groups": lambda: verify.threshold(two([[0, "a"], ["b", 0]]), "sqrt(a*b)/2"),
    "R of any two groups": lambda: verify.threshold(two([["a", "b"], ["c", "d"]])),
    "R of two classes": lambda: verify.threshold(two([["a", 1], [0, "b"]]), "max(a, b)/2"),
    "extinction": lambda: verify.extinction(MARKOV, "min(1, 1/r)"),
    "extinction in two symbols": lambda: verify.extinction(
        fs.sir(n=9, m=2, rate="b", period=fs.Exponential("1/g")), "min(1, g/b)^2"
    ),
    "extinction by Lambert's W": lambda: verify.extinction(
        fs.reed_frost(n=n, r0=r), -LambertW(-r * exp(-r)) / r
    ),
    "extinction by a root": lambda: verify.extinction(fs.sir(n=9, rate=r, period=fs.Gamma(2))),
    "extinction of groups": lambda: verify.extinction(two(r), "min(1, 1/r)"),
    "a group upstream": lambda: verify.extinction(two([[4, 2], [0, 6]], (1, 1)), "1/2", group=0),
    "a group out of reach": lambda: verify.extinction(two([[4, 2], [0, 6]], (0, 1)), 1, group=0),
    "0/0 in q": lambda: verify.removal_martingale(UNIFORM, "(1 - exp(-2*k))/(2*k)"),
    "0/0 in a moment": lambda: verify.removal_moments(
        UNIFORM, claim="binomial(n, k) * ((1 - exp(-2*k))/(2*k))^t"
    ),
    "a symbolic shape": lambda: verify.final_size_limit(GAMMA, 2, NEGATIVE_BINOMIAL),
    "a short list": lambda: verify.final_size_limit(MARKOV.subs(r=2), claim=["1/3", "2/27"]),
    "a wave that dies": lambda: verify.sequence_limit("(-1)^n/n", 0),
    "a vanishing value": lambda: verify.sequence_limit("exp(-n)", 0),
    "a floor": lambda: verify.sequence_limit(sympy.floor(n / 3) / n, "1/3"),
    "growth": lambda: verify.growth_limit(two([[2, 4], [2, 0]]), (1, 1)),
}
REFUTED = {
    "an entry too many": lambda: law_of_one(ONE, "1 - p", "p", "1/2"),
    "a key too many": lambda: verify.chain_identity(ONE, claim={0: 1 - p, 1: p, 7: p}),
    "a coefficient too many": lambda: verify.gontcharoff_identity(
        fs.sir(n=1, rate=2), [1, "1/3", 5]
    ),
    "a long list": lambda: verify.final_size_limit(
        MARKOV.subs(r=2), claim=["1/3", "2/27", "8/243", "40/2187", "1/100"]
    ),
    "a lone entry": lambda: verify.final_size_limit(two(2), claim={(0, 0): "1/3", (2, 0): "1/2"}),
    "a polynomial": lambda: law_of_one(ONE, "1 - p", "p + (p - 1/2)*(p - 1/7)*(p - 10/11)"),
    "a narrow range": lambda: law_of_one(fs.reed_frost(n=1, p="1000*(x - 5)"), "1/2", "1/2"),
    "irrational ends": lambda: law_of_one(fs.reed_frost(n=1, p="1000*(x^2 - 5)"), "1/2", "1/2"),
    "near an end": lambda: law_of_one(ONE, "1 - p", "min(p, 0.999)"),
    "at one point": lambda: law_of_one(ONE, 1 - p, Piecewise((0, sympy.Eq(3 * p, 1)), (p, True))),
    "a count": lambda: law_of_one(fs.sampling(n=2, contacts="c"), 0, 0, 1),
    "an own q": lambda: law_of_one(fs.collective(n=2, q=[1, "a", "b"]), "b", "a - b", "1 - a"),
    "a symbol for n": lambda: verify.chain_identity(
        fs.reed_frost(n=n, p=p), 0, ["(1 - p)^(n - 1)"]
    ),
    "below the threshold": lambda: verify.extinction(MARKOV, "1/r"),
    "no closed form": lambda: verify.extinction(GAMMA, "1/2"),
    "the lesser class": lambda: verify.threshold(two([["a", 1], [0, "b"]]), "a/2"),
    "the lesser eigenvalue": lambda: verify.threshold(two([["a", "b"], ["b", "a"]]), "(a - b)/2"),
    "a shifted ĝ": lambda: verify.escape_limit(SHIFTED, "1/(1 + r*(1 - z))"),
    "a shifted equation": lambda: verify.progeny_equation(SHIFTED, 1, "1/(1 + r*(1 - z*psi))"),
    "a pole": lambda: verify.removal_martingale(UNIFORM, "1/k"),
    "a rare long period": lambda: verify.escape_limit(fs.sir(n=100, rate=2, period=RARE)),
    "a rare crowd": lambda: verify.escape_limit(fs.sampling(9, RARE, replace=False)),
    "a rate that swings": lambda: verify.escape_limit(MARKOV.subs(r="2 + (-1)^n"), "1/(4 - 3*z)"),
    "a wave": lambda: verify.sequence_limit(cos(2 * pi * n / 3) ** 2, "1/4"),
    "a residue": lambda: verify.sequence_limit(sympy.Mod(n, 4) + 1 / n, 0),
    "no finite limit": lambda: verify.sequence_limit("log(n)"),
    "a group downstream": lambda: verify.extinction(two(2), 1, group=1),
    "a periodic matrix": lambda: verify.growth_limit(two([[0, 4], [4, 0]])),
    "the right eigenvector": lambda: verify.growth_limit(two([[2, 4], [2, 0]]), (2, 1)),
}
SUPPORTED = {
    "text": lambda: verify.escape_limit(
        fs.reed_frost(n=100, r0="2/3"), "exp(0.6666666666666666*(z - 1))"
    ),
    "13 digits": lambda: verify.final_size_limit(fs.reed_frost(9, r0=2), 0, ["0.1353352832366"]),
    "a Decimal": lambda: verify.threshold(MARKOV.subs(r="4/3"), Decimal(4) / 3),
    "a float32": lambda: verify.extinction(MARKOV.subs(r=3), np.float32(1 / 3)),
    "an array": lambda: verify.final_size_limit(MARKOV.subs(r=2), 1, np.float32([1 / 3, 2 / 27])),
    "in the sequence": lambda: verify.sequence_limit("0.3333333333333333 + 1/n", "1/3"),
    "a wave that dies": lambda: verify.sequence_limit(lambda n: (-1) ** n / n, 0),
    "a slow but known limit": lambda: verify.bernstein_limit("x^(1/3)"),
    "dense sizes": lambda: verify.sequence_limit({n: Fraction(1, n) for n in range(1, 300)}, 0),
    "a balanced period": lambda: verify.growth_limit(two([[0, 4], [4, 0]], (1, 1))),
    "a calibrated R": lambda: verify.threshold(
        fs.sir(n=(30, 70), m=(1, 0), contact_matrix=[[2, 1], [1, 3]], r0=2), 2
    ),
    "a reducible matrix": lambda: verify.growth_limit(two([[6, 2], [0, 4]])),
}


@partly_slow("name", PROVED, quick=14)
def test_true_claims_are_proved(name):
    assert PROVED[name]().verdict == "proved"


@partly_slow("name", SUPPORTED, quick=6)
def test_rounded_and_numerical_claims_are_supported(name):
    report = SUPPORTED[name]()
    assert report.verdict == "supported"


@partly_slow("name", REFUTED, quick=14)
def test_false_claims_are_refuted_inside_the_model(name):
    report = REFUTED[name]()
    assert report.verdict == "refuted"
    if report.model is not None:
        point = {symbol: report.witness[symbol.name] for symbol in report.model.free_symbols}
        assert not report.model.subs(point).free_symbols
        assert all(each.formula.subs(point) >= 0 for each in conditions(report.model))


Q, PHI = sympy.Function("q"), sympy.Function("phi")
ANY_Q = fs.collective(n=2, m="m", q=Q(fs.k))
ANY_PERIOD = fs.sir(n=2, m="m", rate=r, period=fs.Transform(laplace=PHI(sympy.Symbol("s"))))


@pytest.mark.parametrize(
    "check",
    [
        verify.generation_identity,
        verify.chain_identity,
        verify.removal_martingale,
        verify.gontcharoff_identity,
    ],
)
def test_an_identity_on_an_unknown_q_holds_for_every_model_of_its_size(check):
    report = check(ANY_Q)
    assert report.verdict == "proved"
    assert "n = 2" in str(report.statement)
    assert str(report.statement).endswith("every m and every function q")


def test_claims_about_unknown_functions():
    assert verify.removal_martingale(ANY_Q, Q(fs.k)).verdict == "proved"
    assert str(verify.wald_identity(ANY_PERIOD).statement).endswith("every function phi")
    for report in (
        verify.chain_identity(ANY_Q, 0, [Q(1) ** (2 * sympy.Symbol("m"))]),
        verify.wald_identity(ANY_PERIOD, "1/(1 + theta)"),
    ):
        assert report.verdict == "refuted"
        point = {symbol: report.witness[symbol.name] for symbol in report.model.free_symbols}
        assert not report.model.subs(point).free_symbols


def test_a_refutation_that_the_model_does_not_confirm_is_withdrawn(monkeypatch):
    original = fs.Epidemic.next_generation_pgf

    def wrong_with_symbols(model, *state):
        return original(model, *state) + len(model.free_symbols)

    monkeypatch.setattr(fs.Epidemic, "next_generation_pgf", wrong_with_symbols)
    report = verify.generation_identity(ONE)
    assert report.verdict == "undecided"
    assert "not when computed there" in report.shown


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (
            lambda: verify.chain_identity(fs.reed_frost(5, "1/4"), 0, fs.Binomial(5, "1/4")),
            "for t with at most 0 cases, n = 5 and m = 1",
        ),
        (lambda: verify.chain_identity(ONE), "for every t, n = 1, m = 1 and all 0 < p < 1"),
        (lambda: verify.chain_identity(MARKOV.resize(n), 1), "every large n, m = 1 and all r > 0"),
        (lambda: verify.generation_identity(UNIFORM, 2, 1), "n = 3, S = 2 and I = 1"),
        (lambda: verify.threshold(SHIFTED, "r - 1"), "R = r - 1, for all r > 1"),
        (PROVED["low < high"], "for all a, b inside the model's range"),
        (SUPPORTED["a wave that dies"], "(from n = 8 to 1,024)"),
    ],
)
def test_a_statement_names_what_it_covers(report, words):
    assert str(report().statement).endswith(words)


def test_the_one_line_of_the_command_has_the_statement():
    line = CliRunner().invoke(main, ["verify", "chain-identity-households", "--brief"]).stdout
    assert "at most 2 cases, n = 3, m = 1 and all 0 < p < 1" in line.splitlines()[0]


def test_values_beyond_the_cut_are_said_to_be_unchecked():
    report = verify.final_size_limit(MARKOV.subs(r=2), 0, ["1/3", 5])
    assert (report.verdict, "were not checked" in report.shown) == ("proved", True)


@partly_slow("period", range(2, 13), quick=4)
@pytest.mark.parametrize("sizes", [None, (120, 240, 480, 960, 1920)])
def test_no_oscillation_is_supported(period, sizes):
    for residue in range(period):

        def spike(size, residue=residue):
            return Fraction(1, size) + Fraction(size % period == residue, 10**4)

        assert not verify.sequence_limit(spike, 0, sizes)
    assert not verify.sequence_limit(lambda n: math.cos(2 * math.pi * n / period), None, sizes)


def test_a_report_names_the_sizes_that_it_tried():
    report = verify.sequence_limit(lambda n: math.cos(2 * math.pi * n / 3) ** 2, "1/4")
    assert report.verdict == "unsupported"
    assert report.evidence["sizes"] == (8, 16, 32, 64, 128, 256, 512, 1024)
    assert report.evidence["consecutive sizes"] == "64 to 79 and 256 to 271"


def test_a_slow_wave_or_a_slow_drift_is_not_supported():
    assert not verify.sequence_limit(lambda n: 1 + math.sin(math.log(n)) / 10, 1)
    assert not verify.sequence_limit(lambda n: math.log(math.log(n)))
    assert verify.sequence_limit("exp(n)", 0).verdict == "unsupported"
    assert not verify.final_size_limit(MARKOV.subs(r="2 + (-1)^n"), 0, ["1/4"])


@pytest.mark.parametrize(("height", "frequency"), [(1e-2, 1), (1e-5, 2)])
def test_a_wave_in_log_n_is_not_supported(height, frequency):
    def wave(n):
        return 1 / n + height * math.sin(frequency * math.pi * math.log2(n))

    assert not verify.sequence_limit(wave, 0)


def test_a_growth_that_is_braking_is_undecided():
    assert verify.sequence_limit(lambda n: n**3 * math.exp(-n / 2000), 0).verdict == "undecided"


def test_the_limit_of_an_epidemic_at_the_resolution_that_its_data_reach():
    laws = {2**j: fs.sir(n=2**j, rate="1/2").final_size(tolerance=1e-9) for j in range(3, 11)}
    means = {size: law.mean() for size, law in laws.items()}
    report = verify.sequence_limit(means, 1)
    assert report.verdict == "supported"
    assert f"an estimated {report.evidence['resolution']:g}" in str(report.statement)
    assert verify.sequence_limit(means, 1, resolution=1e-6).verdict == "undecided"
    assert verify.sequence_limit(means, 1.05).verdict == "unsupported"
    seen = verify.sequence_limit(means).evidence
    assert abs(seen["extrapolated limit"] - 1) < seen["resolution"] < 1e-3
    assert seen["observed order"] == pytest.approx(1, abs=0.1)


@partly_slow(
    ("check", "true", "false"),
    [
        (verify.major_outbreak_probability, "1/2", 0.7968),
        (verify.major_outbreak_fraction, 0.7968, "1/2"),
    ],
)
def test_the_chance_and_the_size_of_a_major_outbreak(check, true, false):
    model, sizes = MARKOV.subs(r=2), (250, 500, 1000, 2000)
    assert check(model, true, sizes=sizes).verdict == "supported"
    report = check(model, false, sizes=sizes)
    assert (report.verdict, "which is not 0" in report.shown) == ("unsupported", True)


def test_extinction_in_a_group_differs_from_extinction():
    model = two([[4, 2], [0, 6]], (1, 1))
    assert verify.extinction(model, "1/2").verdict == "refuted"
    whole = model.branching().extinction_probability()
    assert verify.extinction(model, whole, group=1).verdict == "proved"


def test_the_witnesses_of_irregular_growth_and_of_a_law_that_is_no_mixture():
    growth, _ = (entry.run() for entry in verify.entries("positive-regularity"))
    assert (growth.witness["E I_1"], growth.witness["E I_2"]) == ((0, 2), (4, 0))
    mixture, corrected = (entry.run() for entry in verify.entries("mixed-binomial"))
    assert (mixture.witness["Var Q"], corrected.verdict) == (Rational(-1, 12), "proved")
