"""A likelihood is the same whether its households are solved in doubles or in balls."""

import numpy as np
import pytest

import exactfs as fs
from exactfs.households import equations
from exactfs.households.covariates import read_design
from exactfs.households.likelihood import Likelihood
from exactfs.households.model import Model, pool
from exactfs.households.periods import Period

# The first member is the index case, and capitals tested positive.
HOUSEHOLDS = ["AAb", "AAAb", "AaB", "AABb", "BAAB", "AaaBB", "BAabb"]


@pytest.mark.parametrize("conditioned", [False, True])
def test_a_group_with_no_positive_test_counts_in_balls_too(monkeypatch, conditioned):
    rows = [
        (number, x.lower(), int(x.isupper()), int(place == 0))
        for number, home in enumerate(HOUSEHOLDS)
        for place, x in enumerate(home)
    ]
    columns = zip(("household", "kind", "infected", "index"), zip(*rows, strict=True), strict=True)
    data = fs.households.read(dict(columns))
    design = read_design(data, {"susceptibility": "kind"}, (), None, ())
    pooled = pool(data, design)
    model = Model(Period.read(None), design, pooled.kinds, conditioned=conditioned, specificity=0.9)
    point = np.array([-1.0, 0.5])

    in_doubles, _ = Likelihood(model, pooled).precisely(point)
    monkeypatch.setattr(equations, "MOST_CASES_IN_DOUBLES", -1)
    assert Likelihood(model, pooled).precisely(point)[0] == pytest.approx(in_doubles, abs=1e-9)
