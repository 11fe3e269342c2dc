"""A parameter with a condition on n keeps it, until n has its value."""

import pytest
import sympy

import exactfs as fs

R, S = sympy.symbols("r s")
# At n = 3 and r = 1 each of these is 3, and for a large n none is.
PARAMETERS = [R * sympy.Min(fs.n, 5), sympy.Piecewise((3 * R, fs.n < 10), (R, True))]
MODELS = {
    "rate": lambda x: fs.sir(n=3, rate=x),
    "period": lambda x: fs.sir(n=3, rate=1, period=fs.Exponential(x)),
    "q": lambda x: fs.collective(n=3, q=1 / (1 + fs.k * x / fs.n)),
    "transform": lambda x: fs.sir(n=3, rate=1, period=fs.Transform(laplace=1 / (1 + S * x))),
    "r0": lambda x: fs.sir(n=3, r0=3, period=fs.Transform(laplace=1 / (1 + S * x))),
}


@pytest.mark.parametrize("parameter", PARAMETERS, ids=["min", "piecewise"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_value_for_another_symbol_leaves_the_condition(model, parameter):
    law, expected = model(parameter).subs(r=1).final_size(), fs.sir(n=3, rate=3).final_size()
    assert dict(law.items()) == dict(expected.items())


def test_the_moment_of_a_transform_holds_for_every_n():
    assert fs.Transform(laplace="1/(1 + s*min(n, 5))").moment(1) == sympy.Min(fs.n, 5)


def test_a_claimed_law_is_read_at_the_size_of_its_model():
    model, size = fs.reed_frost(n=1, p="1/4"), sympy.Min(fs.n, 3)
    true, false = ((1 - fs.k) * (1 - p) + fs.k * p for p in (size / 4, size / 12))
    assert fs.verify.chain_identity(model, claim=true).verdict == "proved"
    assert fs.verify.chain_identity(model, claim=false).verdict == "refuted"
