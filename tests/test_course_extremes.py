"""The course of an epidemic with full floats, extreme values and symbols, and its refusals."""

import random

import mpmath
import pytest
import sympy

import exactfs as fs

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")


def decimal(number):
    return mpmath.mpf(repr(number))


def agrees(value, truth):
    return mpmath.almosteq(mpmath.mpf(str(value)), truth, rel_eps=1e-18, abs_eps=0)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e3, 1e7])
def test_gamma_periods_with_full_floats_agree_with_mpmath(scale):
    """With one susceptible and two infectives, everything follows from q(1)."""
    rng = random.Random(scale)
    rate, z, theta = (rng.uniform(0.1, 0.9) for _ in range(3))
    shape = rng.uniform(1, 2) * scale if scale < 1e7 else int(scale)
    model = fs.sir(1, rate, fs.Gamma(shape), m=2)
    with mpmath.workdps(80):

        def phi(s):
            return (1 + s / decimal(shape)) ** -decimal(shape)

        b, t = decimal(rate), decimal(theta)
        spared, severity = phi(b) ** 2, model.severity(digits=20)
        assert agrees(model.next_generation(1, 2, digits=20).pmf(1), 1 - spared)
        assert agrees(
            model.next_generation_pgf(1, 2, z, digits=20), spared + (1 - spared) * decimal(z)
        )
        assert agrees(model.cases_within(2, digits=20).pmf(0), spared)
        assert agrees(model.chain_probability("2-1-0", digits=20), 1 - spared)
        assert agrees(model.removal_chain(3, digits=20).pmf(1), phi(b) ** 3)
        assert agrees(model.removal_moment(3, 1, digits=20), phi(b) ** 3)
        assert agrees(severity.mean(), 3 - spared)
        assert agrees(severity.mean(given=0), 2 / (1 + b / decimal(shape)))
        missed = phi(b + t) ** 2
        assert agrees(severity.transform(theta), missed + (phi(t) ** 2 - missed) * phi(t))


@pytest.mark.parametrize("contacts", [1.6933187263541234, 1e-300, 10**7])
def test_enko_with_extreme_contacts_agrees_with_mpmath(contacts):
    law = fs.enko(2, contacts).final_size(digits=20)
    with mpmath.workdps(400):
        escape = mpmath.mpf(2) ** -decimal(contacts)
        assert agrees(law.pmf(1), 2 * (1 - escape) * escape**2)


def test_a_removal_moment_of_a_high_order_builds_no_exact_number():
    n, k = 10**9, 10**6
    with mpmath.workdps(60):
        truth = mpmath.binomial(n, k) / (1 + mpmath.mpf(2 * k) / n) ** 5
        assert agrees(fs.sir(n, 2).removal_moment(5, k, digits=20), truth)


def test_a_symbol_for_m_gives_what_each_number_gives():
    general, special = (fs.sir(2, 2, m=m) for m in (sympy.Symbol("m"), 3))
    for ask in (
        lambda model: model.cases_within(1).pmf(1),
        lambda model: model.generation(2).pmf((0, 1)),
        lambda model: model.number_of_generations().pmf(2),
        lambda model: model.severity().mean(),
        lambda model: model.severity().transform(1),
    ):
        assert ask(general).subs("m", 3) == ask(special)


def test_a_branch_of_a_transform_for_one_point_does_not_change_the_severity():
    s = sympy.Symbol("s")
    formula = sympy.Piecewise((sympy.S.Half, sympy.Eq(s, 1)), ((1 - s) / (1 - s * s), True))
    variance = fs.sir(2, 2, fs.Transform(laplace=formula)).severity().variance()
    assert variance == fs.sir(2, 2).severity().variance()


@pytest.mark.slow
def test_the_mean_severity_of_ten_thousand_agrees_with_the_law_in_floats():
    model = fs.sir(10_000, 2)
    expected = 1 + float(model.final_size(tolerance=1e-7).mean())
    assert float(model.severity(digits=6).mean()) == pytest.approx(expected, rel=1e-5)


def test_the_advice_for_a_large_severity_works():
    model = fs.sir(20_000, 2, fs.Gamma("3/2"))
    with pytest.raises(fs.TooLargeError, match=r"tolerance=.*simulate.*given=") as refusal:
        model.severity(digits=6).mean()
    assert "upto=" not in str(refusal.value)
    estimate = model.simulate(400, seed=1).severities.mean()
    assert estimate == pytest.approx(1 + float(model.final_size(tolerance=1e-7).mean()), rel=0.2)
    assert 0 < model.severity(digits=6).mean(given=1) < 2


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: fs.sir(10**9, 2).next_generation_pgf(10**9, 10**5, 0.5, digits=5), "fewer"),
        (lambda: fs.sir(9000, 2).next_generation_pgf(9000, 1000, 0.5), "digits="),
        (lambda: fs.sir(fs.n, 2).removal_moment(5, 10**6), "smaller k"),
        (lambda: fs.greenwood(170, 1.5 / 170).final_size(), "digits="),
    ],
)
def test_long_work_is_refused_before_it_starts(ask, words):
    with pytest.raises(fs.TooLargeError, match=words):
        ask()


def test_the_variance_of_a_severity_takes_full_floats_in_an_exponent():
    mean, dispersion = 1.6933481726354817, 0.5805670387592241
    model = fs.sir(1, 2, fs.NegativeBinomial(mean, dispersion))
    with mpmath.workdps(60):
        mu, r = decimal(mean), decimal(dispersion)

        def log_phi(s):
            return -r * mpmath.log(1 + mu / r * (1 - mpmath.exp(-s)))

        assert agrees(model.severity(digits=20).variance(given=0), mpmath.diff(log_phi, 2, 2))
