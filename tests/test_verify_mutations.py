"""No check is circular: when a part of the package is corrupted, its checks stop passing."""

import functools

import pytest
import sympy
from marks import partly_slow

import exactfs as fs
from exactfs import verify
from exactfs.final_size import exact
from exactfs.limits.branching import from_model, process
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.models import rules
from exactfs.solvers import fraction_free
from exactfs.verify import mechanism

FEW = (8, 16)
SIZES = (250, 500, 1000, 2000)


def sir(**changes):
    return fs.sir(**{"n": 3, "rate": 2, "period": fs.Gamma(2), **changes})


def reed_frost():
    return fs.reed_frost(n=3, r0="r")


def groups():
    return fs.sir(n=(2, 2), m=(1, 0), rate=[[2, 4], [2, 0]])


def sampled(contacts=2):
    return fs.sampling(n=4, contacts=fs.Binomial(contacts, "p"), replace=False)


CHECKS = {
    "generation": lambda: verify.generation_identity(sir()),
    "chain": lambda: verify.chain_identity(sir()),
    "moments": lambda: verify.removal_moments(sir()),
    "martingale": lambda: verify.removal_martingale(sir()),
    "gontcharoff": lambda: verify.gontcharoff_identity(sir()),
    "wald": lambda: verify.entries("wald-identity-sir-gamma")[0].run(),
    "escape": lambda: verify.escape_limit(sir(), sizes=FEW),
    "escape, symbol": lambda: verify.escape_limit(reed_frost()),
    "escape, sampled": lambda: verify.escape_limit(sampled()),
    "escape, Poisson": lambda: verify.escape_limit(fs.sampling(3, fs.Poisson(2)), sizes=FEW),
    "sampling": lambda: verify.sampling_limit(sampled()),
    "one generation": lambda: verify.generation_limit(reed_frost()),
    "final size": lambda: verify.final_size_limit(sir(), 1, sizes=FEW),
    "progeny": lambda: verify.progeny_equation(sir(), 1),
    "threshold": lambda: verify.threshold(sir()),
    "threshold, symbol": lambda: verify.threshold(sir(rate="r")),
    "extinction": lambda: verify.extinction(sir(period=fs.Gamma(1))),
    "growth": lambda: verify.growth_limit(groups()),
    "chance": lambda: verify.major_outbreak_probability(sir(), sizes=SIZES),
    "fraction": lambda: verify.major_outbreak_fraction(sir(), sizes=SIZES),
}
IDENTITIES = ["generation", "chain", "moments", "martingale", "gontcharoff", "wald"]
BRANCHING = ["final size", "progeny", "threshold", "threshold, symbol", "extinction"]


def changed(patch, owner, name, result=None, arguments=None):
    """Pass a function's arguments, or its result, through a fault."""
    original = getattr(owner, name)

    @functools.wraps(original)
    def faulty(*given, **named):
        value = original(*(arguments(*given) if arguments else given), **named)
        return result(value) if result else value

    # A subclass that changes a formula loses its trust, so the fault goes into the class itself.
    patch.setattr(owner, name, faulty)


def bent(formulas):
    z = sympy.Symbol("z1") if len(formulas) > 1 else fs.z
    return tuple(formula + z * (1 - z) / 8 for formula in formulas)


def wrong_q(patch):
    def doubled(rule, k, sizes):
        return rule, tuple(2 * count for count in k), sizes

    for owner in (rules.RandomRule, rules.BernoulliContacts):
        changed(patch, owner, "escape", arguments=doubled)


def wrong_sampling(patch):
    original = rules.Sampling._block

    def block(rule, *given):
        return original(rule, *given) ** (1 if rule.with_replacement else 3)

    patch.setattr(rules.Sampling, "_block", block)


def wrong_solver(solve):
    return lambda weights: {t: h / 2 if sum(t) == 1 else h for t, h in solve(weights).items()}


def wrong_triangular_solver(patch):
    solver = wrong_solver(fraction_free.solve)
    patch.setattr(fraction_free, "solve", solver)
    patch.setitem(exact.METHODS, "triangular", solver)


def wrong_chain(name):
    return lambda patch: patch.setitem(exact.METHODS, name, wrong_solver(exact.METHODS[name]))


def wrong_result(owner, name, fault):
    return lambda patch: changed(patch, owner, name, fault)


def lowered(value):
    return tuple(map(lowered, value)) if isinstance(value, tuple) else value * 9 / 10


Process = process.BranchingProcess
MUTATIONS = {
    "q": (wrong_q, [*IDENTITIES, *BRANCHING, "escape", "escape, symbol", "one generation"]),
    "q without replacement": (wrong_sampling, ["escape, sampled", "sampling"]),
    "ĝ": (
        wrong_result(rules.ContactRule, "limit", bent),
        [*BRANCHING, "escape", "escape, symbol", "escape, sampled", "one generation"],
    ),
    "gamma transform": (
        lambda patch: changed(patch, fs.Gamma, "laplace", arguments=lambda law, s: (law, 7 * s)),
        [*IDENTITIES, *BRANCHING, "escape"],
    ),
    "Poisson transform": (
        lambda patch: changed(patch, fs.Poisson, "pgf", arguments=lambda law, z: (law, z**2)),
        ["escape, Poisson"],
    ),
    "triangular solver": (wrong_triangular_solver, ["chain", "final size", "progeny"]),
    "chain of generations": (wrong_chain("generations"), ["chain", "gontcharoff", "wald"]),
    "chain of removals": (wrong_chain("removals"), ["chain", "martingale"]),
    "shares of the limit": (wrong_result(from_model, "limit_shares", lowered), BRANCHING),
    "R": (
        wrong_result(Process, "reproduction_number", lowered),
        ["threshold", "threshold, symbol", "growth"],
    ),
    "ρ": (wrong_result(Process, "extinction_vector", lowered), ["extinction"]),
    "extinction": (wrong_result(Process, "extinction_probability", lowered), ["extinction"]),
    "eigenvector": (
        wrong_result(Process, "left_eigenvector", lambda v: (v[0] / 2, v[1])),
        ["growth"],
    ),
    "progeny": (
        lambda patch: patch.setattr(Process, "total_progeny", lambda *_, **__: fs.Geometric(2)),
        ["final size"],
    ),
    "chance of an outbreak": (wrong_result(MajorOutbreak, "probability", lowered), ["chance"]),
    "τ": (wrong_result(MajorOutbreak, "fraction", lowered), ["fraction"]),
}


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr("exactfs.verify.outbreaks.trend._LARGEST_ADDED", 0)
    mechanism.limit_by_mechanism.cache_clear()
    yield
    mechanism.limit_by_mechanism.cache_clear()


@pytest.mark.parametrize("check", CHECKS)
def test_each_check_passes_on_the_sound_package(check):
    assert CHECKS[check]().verdict == ("supported" if check in ("chance", "fraction") else "proved")


@partly_slow(
    ("part", "check"),
    [(part, check) for part, (_, checks) in MUTATIONS.items() for check in checks],
    quick=24,
)
def test_a_corrupted_part_stops_its_checks(part, check, monkeypatch):
    MUTATIONS[part][0](monkeypatch)
    assert not CHECKS[check]()
