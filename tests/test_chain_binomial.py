"""The models of Greenwood and En'ko, against a plain recursion and Bailey's formulas."""

import pickle
from collections import Counter
from fractions import Fraction
from math import comb

import pytest
import sympy
from families import WITHOUT_Q, random_models
from gmpy2 import mpq

import exactfs as fs


def _fraction(value):
    return Fraction(int(value.p), int(value.q))


def _chains_by_definition(model):
    arguments, n, m = model.arguments, model.n, model.m
    outside = _fraction(arguments.get("outside", sympy.S.Zero))

    def escape(infectives):
        if not infectives:
            return 1
        if "p" in arguments:
            return 1 - _fraction(arguments["p"])
        return (1 - Fraction(infectives, n + m - 1)) ** int(arguments["contacts"])

    def extend(chain, left, chance):
        e = escape(chain[-1]) * (1 - outside * (len(chain) == 1)) if left else 1
        for new in range(left + 1):
            weight = chance * comb(left, new) * (1 - e) ** new * e ** (left - new)
            if weight and new:
                yield from extend((*chain, new), left - new, weight)
            elif weight:
                yield (*chain, 0), mpq(weight)

    return dict(extend((m,), n, 1))


@pytest.mark.parametrize("family", WITHOUT_Q)
def test_every_law_follows_from_the_chains(family):
    for model in random_models(family, 25):
        chains = _chains_by_definition(model)
        sizes, lengths, early = Counter(), Counter(), Counter()
        for chain, chance in chains.items():
            sizes[sum(chain[1:])] += chance
            lengths[len(chain) - 2] += chance
            early[sum(chain[1:3])] += chance
        assert dict(model.chains()) == chains, model
        assert set(model.chains(digits=5)) == set(chains), model
        exact, proven, cut = (model.final_size(**x) for x in ({}, {"digits": 20}, {"upto": 2}))
        generations, within = model.number_of_generations(), model.cases_within(2)
        for size in range(model.n + 1):
            assert exact.pmf(size) == sizes[size], model
            assert sizes[size] in proven.pmf(size), model
            assert size > 2 or cut.pmf(size) == sizes[size], model
            assert (generations.pmf(size), within.pmf(size)) == (lengths[size], early[size]), model


def test_greenwood_in_a_household_of_four():
    # Bailey (1975).
    p = sympy.Symbol("p")
    q, law = 1 - p, fs.greenwood(3, p).final_size()
    expected = [q**3, 3 * p * q**4, 3 * p**2 * q**2 * (1 + 2 * q**2)]
    assert [sympy.expand(law.pmf(size) - x) for size, x in enumerate(expected)] == [0] * 3
    assert law.subs(p="1/3") == fs.greenwood(3, "1/3").final_size()


@pytest.mark.parametrize("contacts", ["c", "3/2"])
def test_enko_with_any_number_of_contacts(contacts):
    formula = fs.enko(4, contacts).final_size().pmf(3).subs("c", sympy.Rational(3, 2))
    proven = fs.enko(4, "3/2").final_size(digits=20).pmf(3)
    assert float(formula) == pytest.approx(float(proven), rel=1e-12)


@pytest.mark.parametrize("model", [fs.greenwood(fs.n, "1/n", m=2), fs.enko(fs.n, 2, m=2)])
def test_a_symbolic_size(model):
    formula = model.final_size(upto=2).pmf(2)
    assert formula.subs(fs.n, 6) == model.resize(6).final_size().pmf(2)


def test_a_larger_law_in_both_kinds_of_number():
    model = fs.enko(40, 2)
    exact, proven = model.final_size(), model.final_size(digits=30)
    assert sum(chance for _, chance in exact.items()) == 1
    assert all(chance in proven.pmf(size) for size, chance in exact.items())


@pytest.mark.parametrize("model", [fs.greenwood(6, "1/4", outside="1/9"), fs.enko(6, 2, m=2)])
def test_it_is_simulated_saved_and_shown(model, tmp_path):
    law = model.final_size()
    assert model.simulate(4000, seed=1).goodness_of_fit(law).p_value > 0.001
    fs.save(law, tmp_path / "law.json")
    assert fs.load(tmp_path / "law.json").model == pickle.loads(pickle.dumps(model)) == model
    assert model.title in law.table().render("html").replace("&#x27;", "'")
    assert "quantity" in model._repr_html_()
    assert model.next_generation_pgf(4, 2, "1/3") == model.next_generation(4, 2).pgf("1/3")


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.q,
        lambda model: model.g_hat,
        lambda model: model.branching(),
        lambda model: model.major_outbreak(),
        lambda model: model.severe_outbreak(),
        lambda model: model.gontcharoff_expansion(),
        lambda model: model.removal_chain(1),
        lambda model: model.removal_moment(1, 9),
        lambda model: model.final_size(tolerance=1e-7),
        lambda model: model.final_size(method="triangular"),
    ],
)
def test_what_needs_a_q_is_refused_with_the_reason(ask):
    for model in (fs.greenwood(4, "1/4"), fs.enko(4, 2)):
        with pytest.raises(fs.InputError, match=r"(Greenwood|En'ko) model"):
            ask(model)


@pytest.mark.parametrize(
    "model", [fs.enko(10**9, 2), fs.greenwood(3000, "1/100"), fs.enko(40, "c")]
)
def test_too_much_is_refused(model):
    with pytest.raises(fs.TooLargeError):
        model.final_size()


def test_reference_values():
    for model, expected in [
        (fs.greenwood(n=3, p=0.3), [0.343, 0.21609, 0.261954, 0.178956]),
        (fs.enko(n=3, contacts=2), [0.08779150, 0.06503074, 0.11798111, 0.72919666]),
    ]:
        assert [float(x) for _, x in model.final_size().items()] == pytest.approx(
            expected, abs=1e-8
        )
