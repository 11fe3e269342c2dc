"""Each identity passes on models of every shape, and fails on a subtly false claim."""

import pytest
import sympy
from families import FAMILIES, random_models

import exactfs as fs
from exactfs import verify
from exactfs.verify.identities import wald
from exactfs.verify.judging.equality import compare

TINY = sympy.Rational(1, 10**30)
ONE_GROUP = fs.sir(n=3, rate="3/2")
GROUPS = fs.sir(n=(2, 1), m=(1, 1), rate=[[2, 1], [1, 3]])
TYPES = fs.ball_clancy(n=3, m=(1, 1), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
WITH_PERIODS = [
    fs.sir(n=3, m=2, rate="r"),
    fs.sir(n=2, rate=2, period=fs.Gamma(shape="1/2"), outside="1/3"),
    fs.sir(n=0, rate=1),
    fs.sir(n=2, rate="theta", period=fs.Exponential(mean="x")),
    fs.downton(n=2, m=1, carrier_share="1/2", rate=2),
    GROUPS,
    TYPES,
]
OTHERS = [fs.sampling(n=3, contacts=2, replace=False), fs.reed_frost(n=2, p=1)]
CHECKS = [
    verify.generation_identity,
    verify.chain_identity,
    verify.gontcharoff_identity,
    verify.removal_moments,
    verify.removal_martingale,
]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("model", WITH_PERIODS + OTHERS, ids=repr)
def test_identities_hold(check, model):
    assert check(model).verdict == "proved"


@pytest.mark.parametrize("model", WITH_PERIODS, ids=repr)
def test_wald_holds(model):
    assert verify.wald_identity(model).verdict == "proved"


@pytest.mark.parametrize("model", [ONE_GROUP, GROUPS, TYPES], ids=repr)
def test_the_jump_chain_gives_the_joint_law_of_size_and_severity(model):
    theta = sympy.Symbol("theta")
    jumps = wald._by_jumps(model, wald._exponential_means(model), theta)
    for size, value in model.severity().by_size(theta).items():
        assert compare(jumps[size if isinstance(size, tuple) else (size,)], value).is_equal


def nudged(values, *changes):
    values = {key: sympy.sympify(value) for key, value in values.items()}
    return {**values, **{key: values[key] + change for key, change in changes}}


Q = 1 / (1 + fs.k / 2)
T, THETA = sympy.symbols("t theta")
LAW = dict(ONE_GROUP.final_size().items())
COEFFICIENTS = ONE_GROUP.gontcharoff_expansion().coefficients
PGF = (8 + 6 * fs.z + 4 * fs.z**2 + 2 * fs.z**3) / 20


@pytest.mark.parametrize(
    ("check", "true", "false"),
    [
        (verify.generation_identity, PGF, PGF + TINY * fs.z * (1 - fs.z)),
        (verify.chain_identity, LAW, nudged(LAW, (1, TINY), (2, -TINY))),
        (verify.gontcharoff_identity, COEFFICIENTS, nudged(COEFFICIENTS, (3, TINY))),
        (
            verify.removal_moments,
            sympy.binomial(fs.n, fs.k) * Q**T,
            sympy.binomial(fs.n, fs.k) * Q.subs(fs.k, fs.k * T),
        ),
        (verify.removal_martingale, Q, Q + TINY * fs.k * (fs.k - 1)),
        (verify.wald_identity, 1 / (1 + THETA), 1 / (1 + THETA + TINY * THETA**3)),
    ],
)
def test_a_claim_passes_and_its_neighbour_fails(check, true, false):
    assert check(ONE_GROUP, claim=true).verdict == "proved"
    report = check(ONE_GROUP, claim=false)
    assert report.verdict == "refuted"
    left, right = list(report.witness.values())[-2:]
    assert left != right


def test_chains_with_a_symbol_for_n():
    report = verify.chain_identity(fs.sir(n=fs.n, rate=2), upto=2)
    assert report.verdict == "proved"
    assert "at most 2 cases" in str(report.statement)


def test_a_claim_takes_the_symbols_of_the_model_by_name():
    model = fs.reed_frost(n=1, p=sympy.Symbol("p", positive=True))
    assert verify.chain_identity(model, claim=["1 - p", "p"]).verdict == "proved"
    assert verify.generation_identity(model, claim="1 - p + p*z").verdict == "proved"


def test_agreement_that_algebra_cannot_show_is_no_proof():
    hidden_one = sympy.sin(fs.z) ** 2 + sympy.cos(fs.z) ** 2
    assert verify.generation_identity(ONE_GROUP, claim=PGF * hidden_one).verdict == "undecided"


@pytest.mark.parametrize(
    "check", [verify.final_size_limit, verify.removal_moments, verify.progeny_equation]
)
def test_an_absurd_cut_is_refused_before_any_work(check):
    assert "a smaller upto=" in check(ONE_GROUP, 10**6, "1").shown


def test_too_large_a_model_is_undecided():
    assert verify.removal_martingale(fs.sir(n=400, rate=2), seconds="1/5").verdict == "undecided"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: verify.chain_identity("sir"), "give a model"),
        (lambda: verify.wald_identity(fs.sir(n=fs.n, rate=2)), "n must be a number"),
        (lambda: verify.wald_identity(fs.reed_frost(n=2, p="1/2")), "has none"),
        (lambda: verify.wald_identity(ONE_GROUP, claim="1/(1 + s)"), "write it in n, theta"),
        (lambda: verify.chain_identity(ONE_GROUP, claim=["2/5"]), "needs a value for 1"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(fs.InputError, match=words):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_identities_hold_on_random_models(family):
    for model in random_models(family, 1):
        assert [check(model).verdict for check in CHECKS] == ["proved"] * len(CHECKS), model


def test_a_chain_identity_says_which_values_it_left_unchecked():
    report = verify.chain_identity(ONE_GROUP, upto=1, claim=["2/5", "3/20", 0, 0])
    assert report.verdict == "proved"
    assert "beyond upto were not checked" in report.shown
