"""Proven digits: the general solver against uncertified forward substitution in mpmath, and the
two short methods against the general solver.

Run `python benchmarks/certified.py`, or add `general` or `short` for one part. The first takes
about two minutes and the second about six.
"""

import sys
from operator import mul
from unittest import mock

import mpmath
from timing import best_time, best_times, report_limit, report_ratio, time_and_memory

import exactfs as fs

RATES = [[2, 1], [1, 2]]


def coefficients(n, a, u):
    """C(n − t, n − u) a^(u − t) for t = 0, ..., u, each from the next."""
    row = [mpmath.mpf(1)]
    for t in range(u, 0, -1):
        row.append(row[-1] * a * (n - t + 1) / (u - t + 1))
    return row[::-1]


def dot(left, right):
    return sum(map(mul, left, right))


def one_group(n, rate):
    law = []
    for u in range(n + 1):
        a = 1 / (1 + mpmath.mpf(rate) * (n - u) / n)
        row = coefficients(n, a, u)
        law.append(row[0] * a - dot(row, law))
    return law[-1]


def one_group_by_horner(n, rate):
    law, binomials = [], []
    for u in range(n + 1):
        a = 1 / (1 + mpmath.mpf(rate) * (n - u) / n)
        binomials = [b * (n - u + 1) // (u - t) for t, b in enumerate(binomials)] + [1]
        total = binomials[0] * a
        for binomial, mass in zip(binomials, law, strict=False):
            total = (total - binomial * mass) * a
        law.append(total)
    return law[-1]


def two_groups(n, rates, dot):
    law = [[] for _ in range(n + 1)]
    for u in range(n + 1):
        for v in range(n + 1):
            a = [1 / (1 + mpmath.mpf(x * (n - u) + y * (n - v)) / (2 * n)) for x, y in rates]
            first, second = coefficients(n, a[0], u), coefficients(n, a[1], v)
            known = dot(first, (dot(second, row) for row in law[: u + 1]))
            law[u].append(first[0] * second[0] * a[0] - known)
    return law[-1][-1]


def by_general_solver(model, digits):
    with mock.patch("exactfs.final_size.certified.methods.fast_method", return_value=None):
        return model.final_size(digits=digits)


def compare(label, ours, plain, tuned, bits, target):
    """The target is against the plain substitution. A tuned one is shown beside it."""
    law, answers = ours(), []

    def run(baseline):
        with mpmath.workprec(bits):
            answers.append(baseline())

    plain_time, our_time, tuned_time = best_times(lambda: run(plain), ours, lambda: run(tuned))
    last = float(law.pmf(law.outcomes[-1]))
    errors = [abs(float(answer) / last - 1) for answer in answers]
    assert max(errors) < 1e-3, "a baseline solves another problem"
    report_ratio(label, our_time, plain_time, target)
    print(f"  against tuned mpmath, {tuned_time:.3g} s: {tuned_time / our_time:.3g}x")


def general():
    compare(
        "sir, n = 1000, 30 digits",
        lambda: by_general_solver(fs.sir(n=1000, rate="3/2"), 30),
        lambda: one_group(1000, 1.5),
        lambda: one_group_by_horner(1000, 1.5),
        bits=1200,
        target=5,
    )
    compare(
        "sir, n = (50, 50), 20 digits",
        lambda: fs.sir(n=(50, 50), m=(1, 0), rate=RATES).final_size(digits=20),
        lambda: two_groups(50, RATES, dot),
        lambda: two_groups(50, RATES, mpmath.fdot),
        bits=300,
        target=6,
    )
    for call in (
        'sir(n=3000, rate="3/2", period=fs.Gamma("3/2")).final_size(digits=30)',
        f"sir(n=(100, 100), m=(1, 0), rate={RATES}).final_size(digits=20)",
        "sir(n=(15, 15, 15), m=(1, 0, 0), rate=2).final_size(digits=20)",
    ):
        seconds, megabytes = time_and_memory(f"fs.{call}")
        report_limit(f"{call}: {seconds:.3g} s, memory", megabytes, 1000, "MB")


def compare_short(model):
    laws = []
    ours = best_time(lambda: laws.append(model.final_size(digits=30)))
    theirs = best_time(lambda: laws.append(by_general_solver(model, 30)), repeats=1)
    printed = [[str(mass) for _, mass in law.items()] for law in (laws[0], laws[-1])]
    assert printed[0] == printed[1], "the two methods give different digits"
    report_ratio(f"{model}, 30 digits", ours, theirs, target=8)


def short():
    compare_short(fs.reed_frost(n=4000, r0="3/2"))
    for period in (1, fs.Exponential(), fs.Gamma(2), fs.Gamma(4)):
        compare_short(fs.sir(n=4000, rate="3/2", period=period))
    for model in (
        'reed_frost(n=10000, r0="3/2")',
        'sir(n=10000, rate="3/2")',
        'sir(n=10000, rate="3/2", period=fs.Gamma(2))',
    ):
        call = f"{model}.final_size(digits=30)"
        seconds, megabytes = time_and_memory(f"fs.{call}")
        report_limit(f"{call}: {seconds:.3g} s, memory", megabytes, 1000, "MB")


if __name__ == "__main__":
    for part in (general, short):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
