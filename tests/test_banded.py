"""The banded removal chain, judged by the plain chain in exact rationals."""

import random
from itertools import pairwise
from math import comb

import numpy as np
import pytest
from flint import arb, fmpq
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_ball
from exactfs.errors import InputError, PrecisionError
from exactfs.solvers.banded import chain, kernel
from exactfs.solvers.banded.band import Band
from exactfs.solvers.banded.kernel import Truncation, power
from exactfs.solvers.banded.rows import differenced_row, mixed_binomial_row, thinned


def exact_row(s, q):
    values, row = [q(s - i) for i in range(s + 1)], []
    for j in range(s + 1):
        row.append(comb(s, j) * values[0])
        values = [after - before for before, after in pairwise(values)]
    return row


def exact_law(n, q):
    """The triangular system, which shares nothing with the chain."""
    law = []
    for t in range(n + 1):
        a = q(n - t)
        known = sum(comb(n - i, t - i) * p * a ** (t - i) for i, p in enumerate(law))
        law.append(comb(n, t) * a ** (t + 1) - known)
    return law


def excess_and_shortfall(band, truth):
    computed = dict(enumerate(map(mpq, band.masses.tolist()), band.start))
    gaps = [computed.get(j, 0) - value for j, value in enumerate(truth)]
    assert band.stop <= len(truth)
    return sum(max(gap, 0) for gap in gaps), sum(max(-gap, 0) for gap in gaps)


def markov(n, rate):
    return lambda k: 1 / (1 + mpq(rate) * k / n)


def in_balls(q):
    return lambda k: as_ball(q(k))


def rows_of(n, q):
    return lambda accuracy: (differenced_row(n, in_balls(q), accuracy.cut),) * 2


def random_escape(rng, n):
    """A random mixture of binomials and of a Markov period, from subcritical to severe."""
    rate, weight = mpq(rng.choice([1, 5, 10, 15, 30, 200]), 10), mpq(rng.randint(0, 4), 4)
    escape = rng.choice([mpq(0), mpq(1), mpq(1, 2), 1 - mpq(1, n)])
    return lambda k: weight * markov(n, rate)(k) + (1 - weight) * escape**k


@pytest.fixture
def small_tiles(monkeypatch):
    """Make a small population span many tiles, with jumps and restarts between them."""
    monkeypatch.setattr(kernel, "TILE", 4)
    monkeypatch.setattr("exactfs.solvers.banded.rows.PIECE", 7)
    monkeypatch.setattr(kernel, "LONGEST_WALK", 1)
    monkeypatch.setattr(chain, "_block_sizes", lambda n: [1, 2, 8])


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_holds_however_crude_the_settings(seed, small_tiles):
    rng = random.Random(seed)
    n = rng.randint(1, 36)
    q = random_escape(rng, n)
    truth = exact_law(n, q)
    for cut in (1e-2, 1e-5, 1e-11, 1e-30, 1e-300):
        accuracy = Truncation(cut, drift=rng.choice([0.0, 1e-14, 1.0]))
        masses, bound = chain.run(n, rows_of(n, q), accuracy)
        assert sum(excess_and_shortfall(Band(0, masses), truth)) <= bound
        assert bound < 1e-11 + 200 * n * cut


@pytest.mark.parametrize("seed", range(8))
def test_rows_keep_within_their_excess(seed, small_tiles):
    rng = random.Random(seed)
    n = rng.randint(20, 60)
    q, s, count = random_escape(rng, n), rng.randint(0, n), rng.randint(2, 40)
    row = differenced_row(n, in_balls(q), 1e-20)
    for band, truth in [
        (row, exact_row(n, q)),
        (thinned(row, n, s, 1e-20), exact_row(s, q)),
        (power(n, row, count, Truncation(1e-20, 1.0)), exact_row(n, lambda k: q(k) ** count)),
    ]:
        excess, shortfall = excess_and_shortfall(band, truth)
        assert excess <= band.excess < 1e-12
        assert shortfall < 1e-13


def test_a_binomial_row_far_from_both_ends():
    n, escape = 600, mpq(2, 5)
    row = mixed_binomial_row(n, [(arb(1), arb(fmpq(2, 5)))], 1e-12, most=n)
    truth = [comb(n, j) * (1 - escape) ** j * escape ** (n - j) for j in range(n + 1)]
    excess, shortfall = excess_and_shortfall(row, truth)
    assert row.start > 0
    assert excess <= row.excess
    assert shortfall < 1e-11


def test_blocks_and_a_full_store_of_tiles_change_nothing(monkeypatch):
    n = 700
    rows = rows_of(n, markov(n, "3/2"))
    masses, bound = chain.solve(n, rows, 1e-10)
    monkeypatch.setattr(kernel, "MAX_KEPT_BYTES", 0)
    assert np.array_equal(chain.solve(n, rows, 1e-10)[0], masses)
    monkeypatch.undo()
    monkeypatch.setattr(chain, "_block_sizes", lambda n: [1])
    single, single_bound = chain.solve(n, rows, 1e-9)
    assert np.abs(single - masses).sum() <= bound + single_bound


def test_the_tolerance_that_an_error_names_can_be_met():
    rows = rows_of(300, markov(300, 2))
    with pytest.raises(PrecisionError, match="tolerance=") as refusal:
        chain.solve(300, rows, 1e-15)
    named = float(str(refusal.value).split("tolerance=")[1].split()[0])
    assert chain.solve(300, rows, named)[1] <= named < 1e-10


@pytest.mark.parametrize(
    ("n", "q"),
    [
        (2, lambda k: [mpq(1), mpq(9, 10), mpq(1, 10)][k]),
        (500, lambda k: 1 - mpq(k, 500) ** 2 / 2),
        (500, lambda k: mpq(1, 2) if k == 1 else markov(500, 1)(k)),
    ],
)
def test_a_q_that_is_no_model_is_refused(n, q):
    with pytest.raises(InputError, match="not a model"):
        differenced_row(n, in_balls(q), 1e-12)
