"""New rules and laws work from their formulas alone, and inherit nothing written for others."""

from dataclasses import dataclass, fields

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.models.arguments import build
from exactfs.models.population import read_population
from exactfs.models.rules import ContactRule

HALF = sympy.Rational(1, 2)


def model_of(rule, n):
    def own(n, m=1, c=1):
        return build(own, read_population(n, m, 0), rule, c=c)

    return own(n)


def assert_all_roads_agree(model, expected):
    exact = [float(mass) for _, mass in expected.final_size().items()]
    for options in ({}, {"digits": 15}, {"tolerance": 1e-9}):
        law = model.final_size(**options)
        assert [float(mass) for _, mass in law.items()] == pytest.approx(exact, abs=1e-9)
    assert model.simulate(4000, seed=1).goodness_of_fit(expected.final_size()).p_value > 1e-4


def half_silent(parent, method):
    def formula(self, *arguments):
        q = getattr(parent, method)(self, *arguments)
        return tuple((1 + x) / 2 for x in q) if isinstance(q, tuple) else (1 + q) / 2

    return type("HalfSilent", (parent,), {method: formula})


@pytest.mark.parametrize(
    "base",
    [
        fs.reed_frost(4, HALF),
        fs.reed_frost(4, 1),
        fs.sir(4, 2),
        fs.randomised_reed_frost(4, 0),
        fs.sampling(4, 2),
        fs.sampling(4, 2, replace=False),
    ],
    ids=repr,
)
def test_a_rule_that_changes_q_loses_its_parents_shortcuts(base):
    parent = base.rule
    rule = half_silent(type(parent), "escape")(*(getattr(parent, f.name) for f in fields(parent)))
    assert not rule.is_trusted
    assert_all_roads_agree(model_of(rule, 4), fs.collective(4, (1 + base.q) / 2))


def test_half_silent_reed_frost_within_a_tolerance():
    rule = half_silent(type(fs.reed_frost(4, HALF).rule), "escape")(((HALF,),))
    assert model_of(rule, 4).final_size(tolerance=1e-9).pmf(0) == pytest.approx(17 / 32)
    assert model_of(rule, 4).final_size().pmf(0) == mpq(17, 32)


@pytest.mark.parametrize(
    ("parent", "arguments", "method", "model"),
    [
        (fs.Constant, [1], "laplace", lambda law: fs.sir(4, 2, law)),
        (fs.Gamma, [2], "laplace", lambda law: fs.sir(4, 2, law)),
        (fs.Poisson, [2], "laplace", lambda law: fs.sir(4, 2, law)),
        (fs.Poisson, [2], "pgf", lambda law: fs.sir(4, 2, law)),
        (fs.Finite, [{1: HALF, 2: HALF}], "laplace", lambda law: fs.sir(4, 2, law)),
        (fs.Constant, [2], "pgf", lambda law: fs.sampling(4, law)),
        (fs.Binomial, [2, 1], "pgf", lambda law: fs.sampling(4, law, replace=False)),
        (fs.Constant, [HALF], "moment", lambda law: fs.randomised_reed_frost(4, law)),
    ],
)
def test_a_law_that_changes_a_transform_loses_its_parents_shortcuts(
    parent, arguments, method, model
):
    law = half_silent(parent, method)(*arguments)
    assert not law.is_trusted
    assert not law.has_sampler
    same = fs.Mixture({parent(*arguments): HALF, int(method == "moment"): HALF})
    assert_all_roads_agree(model(law), model(same))


def test_a_formula_from_a_mixin_counts_as_a_change():
    class Doubled:
        def laplace(self, s):
            return super().laplace(2 * s)

    class Longer(Doubled, fs.LogNormal):
        pass

    assert Longer(mean=1, sd=1).unscaled() is None


def test_a_subclass_that_keeps_the_formulas_keeps_the_shortcuts():
    class Erlang(fs.Gamma):
        pass

    assert Erlang(2).gamma_shape == 2
    assert fs.sir(3, 1, Erlang(2)).rule.is_trusted


def test_a_sampler_of_ones_own_is_the_one_that_is_used():
    class Marked(fs.Exponential):
        def sample(self, generator, size):
            return np.full(size, 7.0)

    assert set(fs.sir(3, 0, Marked()).simulate(5, seed=1).severities) == {7.0}


@pytest.mark.parametrize("q", [lambda k, n: 1 - (k / n) ** 2, lambda k, n: HALF ** (k + 1)])
def test_a_new_rule_is_checked(q):
    class Wrong(ContactRule):
        def escape(self, k, sizes):
            return (q(k[0], sizes[0]),)

    with pytest.raises(fs.InputError, match=r"no model|must be 1"):
        model_of(Wrong(), 3).final_size()


@dataclass(frozen=True)
class Described(ContactRule):
    def escape(self, k, sizes):
        return ((1 - 2 / sizes[0]) ** k[0],)

    @property
    def pair_chances(self):
        return ((2 / fs.n,),)


def test_a_new_rule_may_describe_its_mechanism():
    model = model_of(Described(), 5)
    assert_all_roads_agree(model, fs.reed_frost(5, r0=2))
    assert model.simulate(10, seed=1, method="sellke").runs == 10


def test_the_scaling_of_a_new_model_is_a_whole_sentence():
    assert model_of(Described(), 5).scaling == "N grows, keeping c = 1; m stays fixed"
