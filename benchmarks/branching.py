"""The speed of branching processes. Each job includes building the process, with empty caches."""

import math
import warnings

import mpmath
import numpy as np
from gmpy2 import mpq
from sympy.core.cache import clear_cache
from timing import best_time, best_times, report_limit, report_ratio

import exactfs as fs
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.series.cube import taylor_at_one

TYPES = 16
RATES = [[mpq(1 + (3 * j + i * i + i * j) % 7, 2) for i in range(TYPES)] for j in range(TYPES)]
FIRST = (1,) + (0,) * (TYPES - 1)
FINITE = {0: mpq(1, 2), 1: mpq(1, 6), 3: mpq(1, 3)}

ONE_TYPE = {
    "Poisson": lambda: fs.reed_frost(n=100, r0="3/2").branching(),
    "geometric": lambda: fs.sir(n=100, rate="3/2").branching(),
    "negative binomial": lambda: fs.BranchingProcess(fs.NegativeBinomial("1/2", "1/5")),
    "finite": lambda: fs.BranchingProcess(fs.Finite(FINITE)),
    "mixed geometric": lambda: fs.BranchingProcess(
        fs.Mixture({fs.Geometric(1): "1/2", fs.Geometric(2): "1/2"})
    ),
}
TWO_TYPES = {
    "SIR groups": lambda: fs.sir(n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]]).branching(),
    "Reed-Frost groups": lambda: fs.reed_frost(n=(2, 3), m=(1, 0), r0=[[2, 1], [1, 3]]).branching(),
    "Ball-Clancy": lambda: fs.ball_clancy(3, (1, 0), ["1/3", "2/3"], ["3/2", "1/2"]).branching(),
}
MANY_TYPES = {
    "Poisson laws": lambda: fs.BranchingProcess(
        [[fs.Poisson(rate / TYPES) for rate in row] for row in RATES], m=FIRST
    ),
    "geometric laws": lambda: fs.BranchingProcess(
        [[fs.Geometric(rate / TYPES) for rate in row] for row in RATES], m=FIRST
    ),
    "SIR groups": lambda: fs.sir(n=(10,) * TYPES, m=FIRST, rate=RATES).branching(),
    "Reed-Frost groups": lambda: fs.reed_frost(n=(10,) * TYPES, m=FIRST, r0=RATES).branching(),
}


def cold_time(build, ask):
    def job():
        clear_cache()
        known_limit.cache_clear()
        taylor_at_one.cache_clear()
        ask(build())

    return best_time(job)


def progeny_by_convolution(upto):
    """[z^t] f^(t + 1)/(t + 1), with the powers of f multiplied out in `mpq`."""
    power, masses = [mpq(1)] + [mpq(0)] * upto, []
    for t in range(upto + 1):
        power = [
            sum(p * power[i - r] for r, p in FINITE.items() if r <= i) for i in range(upto + 1)
        ]
        masses.append(power[t] / (t + 1))
    return masses


def extinction_by_iteration(digits):
    """z ← f(z) in mpmath until it stops moving, which proves nothing."""
    with mpmath.workdps(digits + 10):
        means = [[fs.to_mpmath(rate / TYPES) for rate in row] for row in RATES]
        old, new = [1] * TYPES, [0] * TYPES
        while max(abs(x - y) for x, y in zip(old, new, strict=True)) > 10.0 ** -(digits + 5):
            old = new
            new = [
                1 / math.prod(1 + mean * (1 - z) for mean, z in zip(row, old, strict=True))
                for row in means
            ]


def age_groups(groups):
    """Sizes and contacts in full floats, with most contacts between people of like ages."""
    generator, ages = np.random.default_rng(groups), np.linspace(0, 85, groups)
    sizes = generator.integers(10**6, 5 * 10**6, groups)
    closeness = 0.1 + np.exp(-abs(ages[:, None] - ages) / 5)
    return sizes, closeness * generator.uniform(0.5, 1.5, (groups, groups)) * 50 / groups


def proven_limits(sizes, **contacts):
    """R, extinction and each group's fraction to 10 digits, with the model's construction."""
    clear_cache()
    model = fs.sir(n=sizes, m=[1] + [0] * (len(sizes) - 1), **contacts)
    process = model.branching()
    numbers = process.reproduction_number(digits=10), process.extinction_probability(digits=10)
    return *numbers, *model.major_outbreak().fraction(digits=10)


def limits_by_iteration(sizes, contacts):
    """The same at R = 2 by plain iteration in mpmath, which proves nothing."""

    def limit(step, start):
        old, new = None, mpmath.matrix([start] * len(sizes))
        while old is None or mpmath.norm(new - old, mpmath.inf) > 1e-13:
            old, new = new, step(new)
        return new

    def normalised(vector):
        return vector / sum(vector)

    with mpmath.workdps(20):
        matrix, shares = mpmath.matrix(contacts.tolist()), mpmath.diag(sizes.tolist())
        radius = sum(matrix * limit(lambda v: normalised(matrix * v), 1 / len(sizes)))
        means = matrix * (2 / radius)
        backward = mpmath.matrix(
            [
                [x * shares[j, j] / shares[i, i] for j, x in enumerate(row)]
                for i, row in enumerate(means.T.tolist())
            ]
        )
        survival = limit(lambda s: (means * s).apply(lambda x: x / (1 + x)), 1)
        fractions = limit(lambda t: (backward * t).apply(lambda x: 1 - mpmath.exp(-x)), 1)
        return 2, 1 - survival[0], *fractions


def many_groups():
    warnings.simplefilter("ignore", fs.InexactFloatWarning)
    (few, near), (sizes, contacts) = age_groups(18), age_groups(85)
    rates = contacts * 2 / np.linalg.eigvals(contacts).real.max() * sizes.sum() / sizes
    jobs = [
        lambda: proven_limits(sizes, contact_matrix=contacts, r0=2),
        lambda: proven_limits(sizes, rate=rates),
        lambda: limits_by_iteration(sizes, contacts),
    ]
    answers = [list(map(float, job())) for job in jobs]
    assert np.allclose(answers, answers[0], rtol=1e-10, atol=0)
    scaled, given, plain, small = best_times(
        *jobs, lambda: proven_limits(few, contact_matrix=near, r0=2), rounds=3
    )
    report_ratio("85 groups from contact_matrix= against iteration", scaled, plain, 1)
    report_ratio("85 groups from rate= against iteration", given, plain, 1)
    report_limit("growth from 18 to 85 groups", math.log(scaled / small, 85 / 18), 3, "as a power")
    model = fs.sir(n=sizes, m=[1] + [0] * 84, contact_matrix=contacts, r0=2)
    covariance = best_time(lambda: model.major_outbreak().variance(digits=10))
    report_limit("the covariance of 85 groups", covariance, 60, "s")


def full_floats():
    def progeny(*parameters):
        law = fs.NegativeBinomial(*parameters)
        return cold_time(
            lambda: fs.BranchingProcess(law), lambda x: x.total_progeny(500, digits=15)
        )

    short, full = progeny(0.5, 0.6), progeny(0.5453922600493526, 0.5805670387592241)
    report_limit("progeny with full floats over short decimals", full / short, 1.5, "times")


def main():
    many_groups()
    full_floats()
    jobs = [
        ("1,000 exact progeny terms", ONE_TYPE, lambda process: process.total_progeny(1000)),
        ("two-type progeny to 30", TWO_TYPES, lambda process: process.total_progeny(30)),
        (
            "16-type ρ to 50 digits",
            MANY_TYPES,
            lambda process: process.extinction_vector(digits=50),
        ),
    ]
    times = {}
    for label, processes, ask in jobs:
        for name, build in processes.items():
            times[name] = cold_time(build, ask)
            report_limit(f"{label}, {name}", times[name], 1, "s")
    plain = best_time(lambda: progeny_by_convolution(1000), repeats=1)
    report_ratio("finite progeny against convolution", times["finite"], plain, 5)
    plain = best_time(lambda: extinction_by_iteration(50))
    report_ratio("proven ρ against unproven iteration", times["geometric laws"], plain, 1)


if __name__ == "__main__":
    main()
