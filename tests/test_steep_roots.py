"""Extinction where a small change in one type's chance makes a large one in another's."""

import mpmath

import exactfs as fs


def test_a_steep_chain_into_a_nearly_critical_group():
    rate = [[0, 90000, 0], [0, 0, 36000], [0, 0, "3.000000003"]]
    found = fs.sir(n=(100,) * 3, m=(1, 0, 0), rate=rate, period=1).branching()
    with mpmath.workdps(80):
        r = mpmath.mpf("1.000000001")
        last = 1 + mpmath.lambertw(-r * mpmath.exp(-r)) / r
        expected = mpmath.exp(30000 * mpmath.expm1(-12000 * last))
        assert abs(mpmath.mpf(found.extinction_probability(digits=25)) / expected - 1) < 1e-25
