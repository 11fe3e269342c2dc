"""The checks of the branching, normal and Poisson limits of the final size."""

import pytest
import sympy

import exactfs as fs
from exactfs import verify
from exactfs.verify.judging.cells import Cell
from exactfs.verify.outbreaks import final_size, trend
from exactfs.verify.outbreaks.extinction import Lines

OFF = sympy.Rational(1, 10**6)
SIR = fs.sir(n=1000, rate=2)
GROUPS = fs.sir(n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]])
TYPES = fs.ball_clancy(n=3, m=(1, 0), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
PLAIN = fs.collective(n=100, q="(2/n)**(k/(n + 1))")
MIXED = fs.collective(n=100, q="(4/n)**(k/(n + 1)) * (1 - 1/n + 2**(-k)/n)")
PROGENY = [sympy.Rational(1, 3), sympy.Rational(2, 27)]


def test_the_limit_and_its_next_term_are_the_known_ones():
    r = sympy.Symbol("r")
    report = verify.final_size_limit(fs.sir(n=100, rate=r), upto=2)
    assert report.verdict == "proved"
    assert sympy.cancel(report.evidence["limit at 2"] - 2 * r**2 / (1 + r) ** 5) == 0
    assert sympy.cancel(report.evidence["1/n term at 2"] - r**2 * (11 * r - 2) / (1 + r) ** 6) == 0


@pytest.mark.parametrize(
    "model", [SIR, GROUPS, TYPES, fs.reed_frost(n=999, r0=150, outside="2/n")], ids=repr
)
@pytest.mark.parametrize("total", [False, True])
def test_final_size_tends_to_the_progeny(model, total):
    report = verify.final_size_limit(model, 2, total=total)
    assert report.verdict == "proved"
    size, _, order = report.table.rows[-1]
    assert size == 10**9
    assert order == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "claim",
    [
        PROGENY,
        dict(enumerate(PROGENY)),
        lambda t: PROGENY[t],
        "binomial(2*k, k)/(k + 1) * 2**k / 3**(2*k + 1)",
        fs.BranchingProcess(fs.Geometric(2)),
        SIR.branching().total_progeny(1),
    ],
)
def test_the_forms_of_a_claim(claim):
    assert verify.final_size_limit(SIR, 1, claim).verdict == "proved"


def test_a_limit_that_is_off_by_a_millionth_is_refuted():
    report = verify.final_size_limit(SIR, 1, claim=[PROGENY[0], PROGENY[1] + OFF])
    assert report.verdict == "refuted"
    assert report.witness == {"t": 1, "limit": PROGENY[1], "claim": PROGENY[1] + OFF}


def test_a_size_that_is_out_of_reach_does_not_undo_a_proof():
    report = verify.final_size_limit(fs.sir(n=5, rate=2, outside="1/2"), 0, [0], sizes=[9, 10**9])
    assert (report.verdict, len(report.table.rows)) == ("proved", 1)


def test_enclosures_are_supported_but_never_proved():
    claim = SIR.branching().total_progeny(1, digits=30)
    assert verify.final_size_limit(SIR, 1, claim).verdict == "supported"


def test_the_errors_decide_where_algebra_gives_up(monkeypatch):
    def give_up(*_):
        raise fs.TooLargeError("too long")

    monkeypatch.setattr(final_size, "series_in_n", give_up)
    assert verify.final_size_limit(SIR, 1).verdict == "supported"
    assert verify.final_size_limit(SIR, 1, [PROGENY[0], PROGENY[1] + OFF]).verdict == "unsupported"


@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        (SIR, "proved"),
        (TYPES, "proved"),
        (fs.reed_frost(n=9, r0=2, m=2, outside="1/n"), "proved"),
        (fs.sampling(n=9, contacts=1), "proved"),
        (fs.sir(n=9, rate=1), "proved"),
        (fs.sir(n=(9, 9), m=(1, 0), rate=1), "supported"),
        (GROUPS, "supported"),
    ],
    ids=repr,
)
def test_extinction(model, verdict):
    assert verify.extinction(model).verdict == verdict
    chance = model.branching().extinction_probability(digits=30)
    assert verify.extinction(model, chance + OFF).verdict == "refuted"


def test_a_larger_root_is_not_taken_for_the_smallest():
    found = [Lines(SIR).are_least([sympy.Rational(x)], Cell({})) for x in ("1/2", 1, "1/3")]
    assert found == [True, False, False]


def test_threshold():
    three = fs.sir(n=(1, 1, 1), m=(1, 0, 0), rate=[[2, 1, 0], [1, 3, 1], [1, 0, 5]])
    for model in (SIR, TYPES, three, fs.sampling(n=9, contacts=1)):
        assert verify.threshold(model).verdict == "proved"
    assert verify.threshold(SIR, 2 + OFF).verdict == "refuted"
    # The eigenvalues are 3 and 1.
    model = fs.sir(n=(5, 5), m=(1, 0), rate=[[4, 2], [2, 4]])
    assert [verify.threshold(model, x).verdict for x in (3, 1)] == ["proved", "refuted"]


def test_progeny_equation():
    assert verify.progeny_equation(GROUPS, 2).verdict == "proved"
    # This is the equation of the progeny that counts its ancestor.
    assert verify.progeny_equation(SIR, claim="z/(3 - 2*psi)").verdict == "refuted"
    report = verify.progeny_equation(SIR, claim="1/(3 - 2*z*psi) + z**3/10**6")
    assert (report.verdict, report.witness["t"]) == ("refuted", 3)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(250, 500, 1000, 2000), (100, 400, 1600)])
def test_normal_limit(sizes):
    variance = SIR.major_outbreak().variance()
    assert verify.gaussian_limit(SIR, sizes, variance).verdict == "supported"
    for claim in (variance * 21 / 20, variance + OFF):
        assert verify.gaussian_limit(SIR, sizes, claim).verdict == "unsupported"


@pytest.mark.slow
def test_the_errors_alone_show_a_variance_that_is_off():
    variance = SIR.major_outbreak().variance(digits=20)
    report = verify.gaussian_limit(SIR, (500, 1000, 2000, 4000, 8000), variance * "0.95")
    assert "which is not 0" in report.shown
    assert report.evidence["extrapolated error"] == pytest.approx(float(variance) / 20, rel=0.05)


@pytest.mark.slow
def test_small_sizes_do_not_condemn_a_true_variance_or_its_rounding():
    report = verify.gaussian_limit(fs.sir(n=100, rate="3/2"), (100, 400, 1600), 3.366)
    assert report.verdict == "supported"
    assert "were added" in report.shown


@pytest.mark.slow
def test_the_kolmogorov_distance_is_that_of_the_comparison():
    model = SIR.resize(400)
    report = verify.gaussian_limit(model, (400, 800, 1600, 3200))
    assert report.table.rows[0][-1].overlaps(model.compare(model.major_outbreak()).kolmogorov)


@pytest.fixture
def few_added(monkeypatch):
    monkeypatch.setattr(trend, "_MOST_OUTCOMES", 100)
    monkeypatch.setattr(trend, "_LARGEST_ADDED", 800)


@pytest.mark.slow
@pytest.mark.usefixtures("few_added")
def test_normal_limit_of_groups():
    model, sizes = fs.reed_frost(n=(4, 4), m=(1, 0), r0=[[4, 2], [2, 6]]), (40, 50, 60, 70, 80)
    (a, b), (_, d) = model.major_outbreak().variance(digits=20)
    assert verify.gaussian_limit(model, sizes).verdict == "supported"
    assert verify.gaussian_limit(model, sizes, [[d, b], [b, a]]).verdict == "unsupported"


@pytest.mark.usefixtures("few_added")
@pytest.mark.slow
def test_sizes_at_which_the_outbreaks_overlap_are_not_judged():
    report = verify.gaussian_limit(GROUPS, (20, 30, 40, 50))
    assert report.verdict == "undecided"
    assert "not judged" in report.shown


@pytest.mark.usefixtures("few_added")
def test_poisson_limit():
    report = verify.poisson_limit(PLAIN, (100, 200, 400, 800), 2)
    assert report.verdict == "supported"
    assert float(report.table.rows[0][1]) == pytest.approx(0.08193, abs=1e-5)
    assert verify.poisson_limit(PLAIN, (100, 200, 400, 800), 2 + OFF).verdict == "unsupported"


@pytest.mark.slow
def test_the_mixed_example_is_not_plainly_poisson():
    sizes = (100, 200, 400, 800)
    mixed = verify.poisson_limit(MIXED, sizes)
    plain = verify.poisson_limit(MIXED, sizes, "4*exp(-1/2)")
    assert (mixed.verdict, plain.verdict) == ("supported", "unsupported")
    assert plain.evidence["extrapolated error"] > 2 * plain.evidence["estimated uncertainty"]
    distances = [float(report.table.rows[2][1]) for report in (mixed, plain)]
    assert distances == pytest.approx([0.03167, 0.172], rel=3e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: verify.final_size_limit(SIR, 1, "1/n"), "cannot depend on n"),
        (lambda: verify.final_size_limit(SIR, 1, "1/(t + 3)"), "has the symbol t"),
        (lambda: verify.final_size_limit(fs.sir(n=9, rate=2, outside="1/2")), "branching limit"),
        (lambda: verify.growth_limit(fs.sir(n=9, rate="r")), "needs numbers"),
        (lambda: verify.gaussian_limit(SIR, claim=-1), "positive"),
        (lambda: verify.gaussian_limit(SIR, claim=[1, 2]), "one number"),
        (lambda: verify.gaussian_limit(SIR, sizes=100), "list some growing sizes"),
        (lambda: verify.gaussian_limit(fs.sir(n=9, rate="1/2")), "no major outbreak"),
        (lambda: verify.poisson_limit(SIR), "severe outbreak"),
        (lambda: verify.poisson_limit(PLAIN, claim="b"), "no symbol"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(fs.ExactFSError, match=words):
        call()


def test_a_report_numbers_a_group_as_its_limit_does():
    model = fs.reed_frost(n=(10, 10), m=(1, 0), p="log(n)/n")
    assert "group 1 of" in str(model.severe_outbreak(group=0))
    report = verify.poisson_limit(model, (4, 6, 8), group=0, seconds="1/100")
    assert "in group 1," in str(report.statement)
