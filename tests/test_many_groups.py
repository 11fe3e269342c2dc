"""The limits of models with many groups, and requests at the sizes that modellers bring."""

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow
from scipy import optimize, stats

import exactfs as fs

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.errors.InexactFloatWarning")


def floats(values):
    return np.array(values, dtype=object).astype(float)


def fixed_point(function, size):
    point = np.zeros(size)
    for _ in range(2000):
        point = function(point)
    return point


def random_model(groups, scale, seed=1):
    generator = np.random.default_rng(seed)
    sizes, rates = generator.integers(10**5, 10**6, groups), generator.random((groups, groups))
    model = fs.sir(n=sizes, m=[1] + [0] * (groups - 1), rate=scale * rates)
    shares = sizes / sizes.sum()
    return model, shares, scale * rates * shares


@pytest.mark.parametrize("groups", [18, pytest.param(85, marks=pytest.mark.slow)])
def test_many_groups_agree_with_doubles(groups):
    model, x, means = random_model(groups, 4)
    process, outbreak = model.branching(), model.major_outbreak()
    rho = fixed_point(lambda z: 1 / (1 + means @ (1 - z)), groups)
    escape = fixed_point(lambda z: np.exp(-(x * (1 - z)) @ means / x), groups)
    response = np.linalg.inv(np.eye(groups) - escape[:, None] * means.T)
    cases = x * (1 - escape)
    noise = np.diag(cases * escape) + np.outer(escape, escape) * ((means.T * cases) @ means)
    for found, expected in [
        (process.reproduction_number(), np.linalg.eigvals(means).real.max()),
        (process.extinction_vector(), rho),
        (outbreak.probability(digits=12), 1 - rho[0]),
        (outbreak.fraction(), 1 - escape),
        (outbreak.variance(digits=12), response @ noise @ response.T),
    ]:
        assert floats(found) == pytest.approx(expected, rel=1e-10)


def test_the_progeny_of_many_groups_agrees_with_doubles():
    model, _, means = random_model(40, 1.5)
    process, spread = model.branching(), np.linalg.inv(np.eye(40) - means)
    assert floats(process.progeny_mean()) == pytest.approx(means[0] @ spread, rel=1e-10)
    # A parent's children have the covariance A_j A_jᵀ + diag(A_j).
    noise = (means.T * spread[0]) @ means + np.diag(spread[0] @ means)
    variance = (spread.T @ noise @ spread).sum()
    assert float(process.progeny_variance(total=True)) == pytest.approx(variance, rel=1e-10)
    assert floats(process.generation_mean(3, digits=12)) == pytest.approx(means[0] @ means @ means)


@partly_slow("seed", range(4))
def test_the_short_road_for_periods_agrees_with_the_limit_of_q(seed):
    generator = np.random.default_rng(seed)
    rates = generator.integers(0, 3, (3, 3)) + 3 * np.roll(np.eye(3, dtype=int), 1, 0)
    periods = [fs.Gamma("3/2", mean=2), fs.Finite({0: "1/2", 3: "1/2"}), fs.Uniform(0, 2)]
    shared = {"n": (2, 3, 5), "m": (0, 1, 0), "period": periods, "outside": seed % 2 * mpq(1, 9)}
    # A term that vanishes with n changes no limit, but has to be expanded.
    short, long = (
        fs.sir(rate=(rates * factor).tolist(), **shared).major_outbreak()
        for factor in (1, 1 + 1 / fs.n)
    )
    for name in ("reproduction_number", "probability", "fraction", "variance"):
        assert str(getattr(short, name)(digits=20)) == str(getattr(long, name)(digits=20))


def test_a_matrix_of_poisson_laws_agrees_with_its_generating_functions():
    means = [["1/2", 0, 2], [1, "1/3", 0], ["1/5", 1, 1]]
    short, long = (
        fs.BranchingProcess([list(map(law, row)) for row in means], m=(1, 0, 2))
        for law in (fs.Poisson, lambda mean: fs.Transform(pgf=f"exp({mean}*(z - 1))"))
    )
    model = fs.sampling(n=(5, 6, 7), m=(1, 0, 2), contacts=list(short.laws))
    for process in (short, model.branching()):
        assert process.offspring_pgf == long.offspring_pgf
        assert str(process.extinction_vector()) == str(long.extinction_vector())


def test_tiny_extinction_probabilities_keep_their_digits_beside_large_ones():
    means = [[fs.Poisson(10**5), fs.Poisson(1)], [fs.Poisson(1), fs.Poisson(1)]]
    tiny, large = fs.BranchingProcess(means, m=(1, 0)).extinction_vector(digits=20)
    assert abs(large.log() - (large - 2)) < 1e-20
    assert abs(tiny.log() - (large - 1 - 10**5)) < 1e-20


def test_attack_rates():
    model = fs.sir(n=(10**8, 3), m=(1, 0), rate=[[2, 1], [1, 1]], labels=("many", "few"))
    outbreak = model.major_outbreak()
    lines = outbreak.attack_rates().render("csv").split()
    assert [line.split(",")[0] for line in lines[2:]] == ["many", "few", "total"]
    assert lines[2] == f"many,100000000,0.796812,{round(outbreak.fraction()[0] * 10**8)}"
    types = fs.ball_clancy(fs.n, (1, 0), ["1/4", "3/4"], 2).major_outbreak().attack_rates(places=2)
    assert types.render("csv") == "type,attack rate\n1,0.20\n2,0.60\ntotal,0.80\n"
    assert len(fs.sir(n=9, rate="r").major_outbreak().attack_rates().rows) == 1


@pytest.mark.parametrize("size", [10**5, 6 * 10**7])
def test_the_normal_law_of_a_large_population(size):
    outbreak = fs.sir(n=size, rate=1.3).major_outbreak()
    law = outbreak.law(tolerance=1e-14)
    mean, variance = (size * float(x(digits=17)) for x in (outbreak.fraction, outbreak.variance))
    normal = stats.norm(mean, variance**0.5)
    assert law.quantile(0.975) == round(normal.ppf(0.975))
    for t in map(round, normal.ppf([1e-6, 0.3, 0.5, 0.99])):
        assert law.pmf(t) == pytest.approx(normal.cdf(t + 0.5) - normal.cdf(t - 0.5), rel=1e-8)


def test_the_polynomials_of_the_normal_law_keep_their_bound():
    outbreak = fs.sir(n=8000, rate=1.25).major_outbreak()
    law, exact = outbreak.law(tolerance=1e-15), outbreak.law(digits=20)
    error = sum(abs(exact.pmf(t).midpoint - mpq(law.pmf(t))) for t in range(8001))
    assert law.error_bound / 20 < error <= law.error_bound


def test_scipy_maximises_a_negative_binomial_progeny_likelihood():
    counts = {0: 120, 1: 22, 2: 9, 3: 6, 5: 3, 9: 2, 24: 1}

    def ours(mean, dispersion):
        law = fs.BranchingProcess(fs.NegativeBinomial(mean, dispersion)).total_progeny(
            24, digits=15
        )
        return sum(count * float(law.logpmf(size)) for size, count in counts.items())

    def by_dwass(mean, k):
        return sum(
            count * (stats.nbinom.logpmf(size, k * (size + 1), k / (k + mean)) - np.log(size + 1))
            for size, count in counts.items()
        )

    found, expected = (
        optimize.minimize(lambda x, f=f: -f(*np.exp(x)), [-1, -1], method="L-BFGS-B")
        for f in (ours, by_dwass)
    )
    assert found.success
    assert found.x == pytest.approx(expected.x, abs=1e-4)


@pytest.mark.parametrize(
    ("mean", "dispersion", "expected"),
    [(2.0318, 0.4768, "0.0792774057"), (0.5453922600493526, 0.5805670387592241, "0.1303211328")],
)
@pytest.mark.parametrize("digits", [None, 10])
def test_negative_binomial_progeny_with_full_floats(mean, dispersion, expected, digits):
    process = fs.BranchingProcess(fs.NegativeBinomial(mean, dispersion))
    assert fs.to_decimal(process.total_progeny(5, digits=digits).pmf(1), places=10) == expected


@pytest.mark.parametrize("seed", range(6))
def test_full_floats_of_any_size_agree_with_mpmath(seed):
    generator = np.random.default_rng(seed)
    rate, shape = 1 + 10 ** generator.uniform(-8, 2), 10 ** generator.uniform(-4, 8)
    model = fs.sir(n=fs.n, rate=rate, period=fs.Gamma(shape))
    process, outbreak = model.branching(), model.major_outbreak()
    with mpmath.workdps(120):
        r, k = mpmath.mpf(str(rate)), mpmath.mpf(str(shape))
        escape = -mpmath.lambertw(-r * mpmath.exp(-r)) / r
        ends = (mpmath.mpf("1e-30"), 1)
        survival = mpmath.findroot(
            lambda s: (1 - (1 + r * s / k) ** -k) / s - 1,
            ends,
            "bisect",
            verify=False,
            maxsteps=250,
        )
        for method, expected in [
            (outbreak.fraction, 1 - escape),
            (outbreak.probability, survival),
            (
                outbreak.variance,
                (1 - escape) * escape * (1 + escape * r**2 / k) / (1 - r * escape) ** 2,
            ),
            (
                lambda digits: process.total_progeny(1, digits=digits).pmf(1),
                r * (1 + r / k) ** (-2 * k - 1),
            ),
        ]:
            for digits in (None, 25):
                assert abs(fs.to_mpmath(method(digits=digits), 30) / expected - 1) < 1e-24


def test_the_ancestors_can_be_counted_in_a_table():
    law = fs.BranchingProcess(fs.Poisson(0.5), m=2).total_progeny(upto=2)
    assert law.table(include_initial=True).rows[0] == (2, sympy.exp(-1))
    joint = fs.BranchingProcess([[0, 1], [0, 0]], m=(3, 0)).total_progeny(3)
    assert (3, 3, 1) in joint.table(include_initial=True, grid=False).rows


@pytest.mark.slow
def test_five_groups_get_a_comparison_and_advice_that_works():
    model = fs.sir(n=[400] * 5, m=(1, 0, 0, 0, 0), rate=np.arange(25).reshape(5, 5) % 7 / 2)
    process = model.branching()
    assert model.compare(process).total_variation < 0.005
    with pytest.raises(fs.TooLargeError, match="total=True"):
        process.total_progeny(upto=10)
    assert process.total_progeny(upto=10, total=True).upto == 10
    with pytest.raises(fs.TooLargeError, match="rescale"):
        model.compare(model.major_outbreak())


@pytest.mark.parametrize(
    ("ask", "advice"),
    [
        (lambda process: process.progeny_moment(10**6), "a lower order"),
        (lambda process: process.extinction_probability(digits=10**9), "fewer digits"),
        (lambda process: process.total_progeny(50000, digits=10**5), "fewer digits"),
        (lambda process: process.generation(99999, 1000), "an earlier generation"),
    ],
)
def test_absurd_requests_are_refused(ask, advice):
    with pytest.raises(fs.TooLargeError, match=advice):
        ask(fs.BranchingProcess(fs.Poisson(0.5)))


def test_values_that_are_too_long_to_be_exact_are_enclosed():
    process = fs.BranchingProcess(fs.Geometric(2.0318273645281934), m=10**12)
    assert str(process.survival_probability(digits=5)) == "1.0000"
    growth = process.generation_mean(99999).log() - 99999 * np.log(2.0318273645281934)
    assert abs(growth - np.log(1e12)) < 1e-8


def test_a_computed_law_serves_as_offspring():
    model = fs.sir(n=3, rate="3/2")
    plain = fs.BranchingProcess(fs.Finite({0: "2/5", 1: "3/20", 2: "7/45", 3: "53/180"}))
    for options in ({}, {"digits": 5}, {"tolerance": 1e-6}):
        assert fs.BranchingProcess(model.final_size(**options)) == plain
    rows = [fs.reed_frost(n=(2, 1), m=m, p=0.5).final_size() for m in ((1, 0), (0, 1))]
    assert fs.BranchingProcess(rows, m=(1, 0)).mean_matrix()[1] == rows[1].mean()
    with pytest.raises(fs.InputError, match="leave out upto="):
        fs.BranchingProcess(model.final_size(upto=1))
    with pytest.raises(fs.InputError, match="rounded probabilities"):
        fs.BranchingProcess(model.number_of_generations(digits=5))


def test_the_progeny_covariance_of_many_types_against_numpy():
    """With Poisson children it is Uᵀ diag(E T) U, for U = (I − A)^−1 and T the descendants."""
    types = 30
    counts = np.random.default_rng(0).integers(1, 10**12, (types, types))
    scale = types * 10**12
    rows = [[fs.Poisson(sympy.Rational(int(x), scale)) for x in row] for row in counts]
    process = fs.BranchingProcess(rows, m=(1,) + (0,) * (types - 1))
    spread = np.linalg.inv(np.eye(types) - counts / scale)
    expected = spread.T @ np.diag(counts[0] / scale @ spread) @ spread
    found = np.array(process.progeny_covariance(digits=12), dtype=float)
    assert found == pytest.approx(expected, rel=1e-9)
