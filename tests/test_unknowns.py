"""Formulas for every model at once, held against the concrete models that they cover."""

import math
import pickle

import pytest
import sympy
from sympy import Function, Lambda, Rational

import exactfs as fs
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.substitute import substitute

k, z = fs.k, fs.z
m, s, k1, k2 = sympy.symbols("m s k1 k2")
q, phi = Function("q"), Function("phi")


def assert_covers(general, put, concrete):
    """Values go straight into the formulas, since a law's own `subs` would solve afresh."""
    for (size, formula), (_, value) in zip(general.items(), concrete.items(), strict=True):
        assert is_zero(substitute(put(formula), {}) - as_sympy(value)), size


def test_the_formulas_for_three_people():
    law = fs.collective(3, q(k)).final_size()
    assert law.pmf(0) == q(3)
    assert sympy.expand(law.pmf(1) - 3 * q(2) * (q(2) - q(3))) == 0
    assert sympy.expand(sum(mass for _, mass in law.items())) == 1
    assert "3q(2) (q(2) - q(3))" in law.table().render("text")


@pytest.mark.parametrize(
    "model",
    [
        fs.reed_frost(4, "p", m=2),
        fs.sir(4, 2, fs.Gamma(2), m=2),
        fs.sir(4, "r", 1, m=2),
        fs.sampling(4, 2, m=2),
    ],
)
def test_an_unknown_q_and_m_cover_each_model(model):
    def put(formula):
        return formula.replace(q, Lambda(k, model.q.subs(fs.n, 4))).subs(m, 2)

    general, concrete = fs.collective(4, q(k), m=m).final_size(), model.final_size()
    assert_covers(general, put, concrete)
    assert is_zero(put(general.mean()) - as_sympy(concrete.mean()))
    assert is_zero(put(general.variance()) - as_sympy(concrete.variance()))


@pytest.mark.parametrize("period", [fs.Exponential(2), fs.Constant(1), fs.Gamma("1/2")])
def test_an_unknown_transform_covers_each_period(period):
    def put(formula):
        return formula.replace(phi, Lambda(s, period.laplace(s))).doit()

    general = fs.sir(3, 2, fs.Transform(laplace=phi(s)), outside="1/5")
    concrete = fs.sir(3, 2, period, outside="1/5")
    assert_covers(general.final_size(), put, concrete.final_size())
    assert is_zero(put(general.severity().mean()) - as_sympy(concrete.severity().mean()))
    assert general.final_size().subs(phi=period.laplace) == concrete.final_size()


@pytest.mark.parametrize("count", [0, 1, 3])
@pytest.mark.parametrize(
    ("build", "upto"),
    [
        (lambda m: fs.reed_frost(3, "p", m=m, outside="1/3"), None),
        (lambda m: fs.sir(4, "r", fs.Gamma(2), m=m), None),
        (lambda m: fs.sir(3, 2, fs.Gamma("1/2"), m=m), None),
        (lambda m: fs.sir(fs.n, 2, m=m), 2),
        (lambda m: fs.sampling(3, 2, replace=False, m=m), None),
        (lambda m: fs.sir((1, 2), [[1, 2], [0, 3]], m=(m, 1)), None),
        (lambda m: fs.ball_clancy(2, (2 * m, m), ["1/3", "2/3"], [1, 2]), None),
    ],
)
def test_a_symbol_for_m_covers_each_number(build, upto, count):
    general, concrete = (build(x).final_size(upto=upto) for x in (m, count))
    assert_covers(general, lambda formula: formula.subs(m, count), concrete)
    assert general.subs(m=count).pmf(general.outcomes[1]) == concrete.pmf(general.outcomes[1])


@pytest.mark.parametrize("method", ["plain", "generations", "removals"])
def test_every_method_gives_the_same_formulas(method):
    model = fs.collective(3, q(k), m=m)
    assert model.final_size(method=method) == model.final_size()


def test_groups_and_counts_may_have_unknown_functions():
    general = fs.collective((1, 2), [q(k1, k2), phi(k1, k2)], m=(1, 0)).final_size()
    concrete = fs.reed_frost((1, 2), [["1/2", "1/3"], ["1/4", "1/5"]], m=(1, 0)).final_size()
    assert general.subs(q="(1/2)^k1*(2/3)^k2", phi="(3/4)^k1*(4/5)^k2") == concrete
    picks = fs.sampling(2, fs.Transform(pgf=q(z)), replace=False).final_size()
    assert picks.subs(q="(1+z)/2") == fs.sampling(2, fs.Binomial(1, "1/2")).final_size()


@pytest.mark.parametrize(
    "given",
    [
        {"q": "1/(1 + k/2)"},
        {q: lambda size: 1 / (1 + size / 2)},
        {q: Lambda(s, 1 / (1 + 0.5 * s))},
        {q(k): 1 / (1 + k / 2)},
    ],
)
def test_subs_takes_a_function_in_any_form(given):
    law = fs.collective(3, q(k)).final_size()
    assert as_sympy(law.subs(given).pmf(3)) == Rational(53, 180)
    assert not law.model.subs(given).free_symbols


def test_subs_refuses_what_is_no_model():
    law = fs.collective(3, q(k), m=m).final_size()
    for given, cause in [
        ({"q": "1 - k^2/9"}, "is no model"),
        ({"q": "1/2"}, "must be 1"),
        ({"q": lambda size: math.exp(-size)}, "sympy.exp"),
        ({"q": lambda first, second: first}, "takes 2"),
        ({"m": "1/2"}, "whole number"),
    ]:
        with pytest.raises(fs.InputError, match=cause):
            law.subs(given)


@pytest.mark.parametrize(
    "model",
    [fs.collective(2, q(k)), fs.sir(2, 2, fs.Transform(laplace=phi(s))), fs.sir(2, 2, m=m)],
)
def test_what_needs_numbers_names_subs(model):
    law = model.final_size()
    for request in [
        lambda: model.final_size(digits=5),
        lambda: model.final_size(tolerance=1e-5),
        lambda: model.simulate(10),
        lambda: model.branching().extinction_probability(digits=5),
        lambda: fs.to_decimal(law.pmf(1), 5),
        law.to_numpy,
        law.median,
    ]:
        with pytest.raises(fs.ExactFSError, match="subs"):
            request()


@pytest.mark.parametrize(
    "model", [fs.collective(2, q(k), m=m), fs.sir(2, "r", fs.Transform(laplace=phi(s)), m=m)]
)
def test_the_formulas_are_saved_and_pickled(model, tmp_path):
    law = model.final_size()
    fs.save(law, tmp_path / "law.json")
    for copy in fs.load(tmp_path / "law.json"), pickle.loads(pickle.dumps(law)):
        assert copy == law
        assert copy.model == model
        assert copy.free_symbols == law.free_symbols
