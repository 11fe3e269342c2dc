"""The judge of limits, the check of a user's sequence, the report and the time limit."""

import json
import math
import pickle
import threading
from fractions import Fraction

import pytest
import sympy
from sympy import exp, log, sqrt

import exactfs as fs
from exactfs.verify import sequence_limit
from exactfs.verify.judging.cells import vanishes
from exactfs.verify.judging.errors import judge
from exactfs.verify.time_limit import OutOfTimeError, within

n = fs.n
OFF = sympy.Rational(1, 10**6)
WIDE = [16 * 4**i for i in range(11)]
VANISHING = [
    1 / sqrt(n + 3),
    1 / sqrt(n) - 2 / (n + 1),
    n * log(1 + 1 / n) - 1,
    1 / n - 300 / n**2,
    (n + 2) ** -2,
    log(n) / (n + 1),
    log(n + 1) / sqrt(n + 2),
    n * (1 - exp(-log(n) / n)) ** 2,
    (n + 1) ** sympy.Rational(-37, 100),
    exp(-sqrt(n) / 3),
]


def verdict(formula, sizes, **keywords):
    return judge({size: formula.subs(n, size) for size in sizes}, **keywords).verdict


@pytest.mark.parametrize("error", VANISHING, ids=str)
def test_a_true_limit_is_supported_and_one_off_by_a_millionth_is_not(error):
    assert verdict(error, WIDE) == "supported"
    assert verdict(error + OFF, WIDE) == verdict(error - OFF, WIDE) == "unsupported"


@pytest.mark.parametrize("error", VANISHING, ids=str)
@pytest.mark.parametrize("sizes", [(100, 200, 400), (100, 300, 1000, 3000, 10000)])
def test_few_sizes_give_no_wrong_verdict(error, sizes):
    assert verdict(error, sizes) != "unsupported"
    assert verdict(error + OFF, sizes) != "supported"


def test_errors_that_fall_towards_a_false_limit_are_unsupported():
    sizes = [16 * 2**i for i in range(7)]
    assert verdict(1 / (n + 1) + OFF, sizes) == "unsupported"
    assert verdict(abs(1 / (n + 1) - OFF), sizes) == "unsupported"


def test_a_variance_off_by_five_percent():
    sizes, variance = (250, 500, 1000, 2000, 4000), 3 + 90 / (n + 12)
    assert verdict(variance - 3, sizes, resolution=0.06) == "supported"
    assert verdict(variance - sympy.Rational(315, 100), sizes, resolution=0.06) == "unsupported"


@pytest.mark.parametrize("error", [n, log(n), sqrt(n) / 10**9, OFF + 0 * n], ids=str)
def test_errors_that_do_not_fall_are_unsupported(error):
    assert verdict(error, WIDE) == "unsupported"


def test_what_the_data_cannot_tell_is_undecided():
    assert verdict(1 / n, (10, 100)) == "undecided"
    assert verdict(1 / sqrt(log(n)), WIDE) == "undecided"
    blurred = {size: Fraction(1, size) + fs.Enclosure("-1e-4", "1e-4") for size in WIDE}
    assert judge(blurred, is_binding=True).verdict == "undecided"
    assert judge(blurred, resolution=1e-2).verdict == "supported"


def test_observed_orders():
    judgement = judge({size: Fraction(1, size**2) for size in (10, 20, 80)})
    assert judgement.orders == [None, pytest.approx(2), pytest.approx(2)]
    assert judgement.table().columns == ("n", "error", "order")


def test_a_formula_is_settled_by_series():
    report = sequence_limit("(1 + 1/n)^n", "exp(1)")
    assert (report.verdict, report.evidence["coefficient of 1/n"]) == ("proved", -sympy.E / 2)
    report = sequence_limit("(1 + 1/n)^n", "exp(1) + 1e-6")
    assert report.verdict == "refuted"
    assert "-1e-6" in report.witness["difference"]


@pytest.mark.parametrize("form", ["function", "mapping", "list"])
def test_numbers_alone_are_never_a_proof(form):
    def harmonic_gap(size):
        return sympy.harmonic(size) - log(size)

    sizes = [8 * 2**i for i in range(6)]
    values = list(map(harmonic_gap, sizes))
    given = {"function": harmonic_gap, "mapping": dict(zip(sizes, values, strict=True))}
    sequence = given.get(form, values)
    assert sequence_limit(sequence, sympy.EulerGamma, sizes).verdict == "supported"
    report = sequence_limit(sequence, sympy.EulerGamma + OFF, sizes)
    assert report.verdict == "unsupported"
    assert report.evidence["extrapolated limit"] == pytest.approx(0.5772156649, abs=1e-9)


def test_floats_are_not_taken_as_exact():
    assert sequence_limit(lambda size: math.pi, sympy.pi).verdict == "supported"


def test_even_sizes_do_not_hide_a_swing():
    assert sequence_limit(sympy.cos(sympy.pi * n) + 1 / n, 1).verdict == "refuted"


@pytest.mark.parametrize(
    "arguments",
    [
        ("1/n", "n"),
        ("a/n", 0),
        ("1/(n - 16)", 0),
        (lambda: 1, 0),
        (lambda size: 1 / (size - 8), 0),
        ([1, 2, 3], 0),
        ([1, 2], 0, (5, 5)),
        ("1/n", 0, ()),
        ({1: 1}, 0, [2]),
    ],
)
def test_bad_sequences_are_refused(arguments):
    with pytest.raises(fs.InputError):
        sequence_limit(*arguments)


def spin(size=None):
    while True:
        math.factorial(100)


def test_a_check_that_never_ends_is_undecided():
    report = sequence_limit(spin, 0, seconds="1/10")
    assert report.verdict == "undecided"
    assert "seconds=" in report.shown


def test_a_long_check_counts_its_seconds(monkeypatch, capsys):
    monkeypatch.setattr("exactfs.progress._someone_is_watching", lambda: True)
    monkeypatch.setattr("exactfs.progress.DELAY_SECONDS", 0)
    sequence_limit(spin, 0, seconds="1/10")
    assert "Checking" in capsys.readouterr().err


def test_time_limits_nest_and_work_in_any_thread():
    outcomes = []

    def recover():
        try:
            return within(0.05, spin)
        except OutOfTimeError:
            return "inner"

    def run():
        outcomes.append(within(30, recover))
        try:
            within(0.05, lambda: within(30, spin))
        except OutOfTimeError as error:
            outcomes.append(str(error))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(20)
    assert outcomes[0] == "inner"
    assert "0.05 s" in outcomes[1]


def test_a_report_in_each_form():
    report = fs.verify.escape_limit(fs.sir(n=10, rate=2), "exp(2*z - 2)")
    data = json.loads(json.dumps(report.to_dict()))
    assert (data["verdict"], data["witness"]["z"]) == ("refuted", "1/2")
    assert data["table"]["columns"] == ["n", "error", "order"]
    assert data["claim"] == report.claim
    assert report.claim.endswith("e^{2 z - 2}")
    assert "REFUTED" in str(report)
    assert max(map(len, str(report).splitlines())) <= 100
    assert r"\[\max_k" in report._repr_html_()
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
    assert not report


def test_a_name_cannot_become_markup():
    report = fs.verify.escape_limit(fs.sir(n=10, rate=sympy.Symbol("<b>x")))
    assert "<b>x" not in report._repr_html_()


def test_algebra_knows_the_recurrences_of_gamma_functions():
    x = sympy.Symbol("x", positive=True)
    assert vanishes(sympy.gamma(x + 2) - x * (x + 1) * sympy.gamma(x))
    assert vanishes(sympy.binomial(x + 1, x) - x - 1)
    assert not vanishes(sympy.gamma(x + 2) - x * (x + 2) * sympy.gamma(x))
