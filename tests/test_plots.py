"""What the plots draw, read back from their axes."""

import subprocess
import sys

import numpy as np
import pytest
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs

Figure = pytest.importorskip("matplotlib.figure").Figure
GROUPS = fs.reed_frost(n=(2, 3), m=(1, 0), p=[["1/4", "1/5"], ["1/3", "1/7"]])


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_a_small_law_is_drawn_as_bars(ax):
    law = fs.sir(n=3, m=2, rate="3/2").final_size()
    assert fs.plots.law(law, include_initial=True, ax=ax) is ax
    bars = [(bar.get_center()[0], bar.get_height()) for bar in ax.patches]
    np.testing.assert_allclose(bars, [(size + 2, float(mass)) for size, mass in law.items()])
    np.testing.assert_allclose(lines(ax)["branching limit"][:, 0], [2, 0.4**2], rtol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=3000, m=2, rate=3),
        fs.reed_frost(n=3000, r0=2, outside="1/50"),
        fs.ball_clancy(n=3000, m=(1, 0), shares=["1/3", "2/3"], rate=[4, 2]),
    ],
)
def test_the_limits_lie_on_a_large_law(model, ax):
    drawn = lines(fs.plots.law(model.final_size(tolerance=1e-6), ax=ax))
    exact, (sizes, normal) = np.nan_to_num(drawn["exact"][1]), drawn["normal limit"]
    assert abs(np.interp(sizes, *drawn["exact"][:1], exact) - normal).max() < 0.1 * normal.max()
    if "outside" in model.arguments:
        assert "branching limit" not in drawn
    else:
        np.testing.assert_allclose(drawn["branching limit"][1][:5], exact[:5], rtol=0.02)


def test_the_normal_limit_of_one_group_has_its_mean_and_spread(ax):
    law = fs.reed_frost(n=(20, 40), m=(1, 0), r0=[[2, 3], [4, 2]]).final_size(digits=5)
    sizes, normal = lines(fs.plots.law(law.marginal(1), ax=ax))["normal limit"]
    exact = law.marginal(1).to_numpy()[20:]
    assert abs(sizes[normal.argmax()] - (20 + exact.argmax())) < 2
    assert normal.max() == pytest.approx(exact.max(), rel=0.15)


def test_limits_that_do_not_apply_are_left_out():
    laws = [
        fs.randomised_reed_frost(n=5, escape=fs.Beta(3, 1)).final_size(),
        fs.sir(n=5, rate=2).final_size().given([4, 5]),
    ]
    assert not any(fs.plots.law(law, ax=Figure().subplots()).lines for law in laws)
    subcritical = fs.plots.law(fs.sir(n=5, rate="1/2").final_size(), ax=Figure().subplots())
    assert list(lines(subcritical)) == ["branching limit"]


def test_labels_of_several_laws_stay_text(ax):
    laws = {r"$\nonsense$": GROUPS.final_size(), "_hidden": fs.sir(n=2, rate=1).final_size()}
    fs.plots.law(laws, ax=ax).figure.draw_without_rendering()
    assert len(ax.get_legend().texts) == 2


def test_a_joint_law_has_its_first_count_across(ax):
    law = GROUPS.final_size()
    [mesh] = fs.plots.joint(law, ax=ax).collections
    assert mesh.get_array()[3, 1] == float(law.pmf((1, 3)))
    assert ax.get_xlabel().startswith("group 1")


def test_other_counts_are_summed_out(ax):
    law = fs.reed_frost(n=(1, 2, 3), m=(1, 0, 0), p="1/3").final_size()
    [mesh] = fs.plots.joint(law, counts=(2, 0), ax=ax).collections
    truth = law.probability(lambda sizes: (sizes[2], sizes[0]) == (3, 0))
    assert mesh.get_array()[0, 3] == pytest.approx(float(truth))


def test_convergence_shows_the_slope(ax):
    errors = [mpq(-3, 10**6), mpq(3, 100), fs.Enclosure(-1, 1), 3e-4]
    drawn = lines(fs.plots.convergence([1000, 10, 30, 100], errors, order=2, ax=ax))
    np.testing.assert_allclose(drawn["error (slope −2.00)"], [[10, 100, 1000], [3e-2, 3e-4, 3e-6]])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_paths_are_the_simulated_runs(ax):
    model = fs.sir(n=200, m=3, rate=2)
    fs.plots.paths(model, runs=4, seed=1, ax=ax)
    totals = [line.get_ydata()[1:].sum() for line in ax.lines[:4]]
    assert totals == model.simulate(4, seed=1).sizes.tolist()
    assert lines(ax)["its mean"][1][:3].tolist() == [3, 6, 12]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: fs.plots.law(fs.reed_frost(n=2, p="p").final_size()), "subs"),
        (lambda: fs.plots.law(GROUPS), "final_size"),
        (lambda: fs.plots.joint(GROUPS.final_size().total()), "joint law"),
        (lambda: fs.plots.joint(GROUPS.final_size(), counts=(0, 2)), "indices"),
        (lambda: fs.plots.convergence([1, 2], [0.1]), "one for each size"),
        (lambda: fs.plots.convergence([1, 2], [0, 0]), "not 0"),
        (lambda: fs.plots.paths(GROUPS.final_size()), "model"),
        (lambda: fs.plots.save(GROUPS.final_size(), "law.doc"), r"\.pdf"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(fs.InputError, match=message):
        mistake()


@pytest.mark.slow
def test_saving_leaves_matplotlib_as_it_was(tmp_path):
    script = """
import sys, exactfs as fs
fs.plots
assert "matplotlib" not in sys.modules
import matplotlib
before = dict(dict.items(matplotlib.rcParams))
fs.plots.save(fs.sir(n=5, rate=2).final_size(), "law.png", size=(3, 2))
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")


def test_the_mean_path_counts_infection_from_outside(ax):
    fs.plots.paths(fs.sir(n=2000, m=0, rate=2, outside="3/n"), runs=3, seed=1, ax=ax)
    assert lines(ax)["its mean"][1][:4].tolist() == [0, 3, 6, 12]


def test_laws_of_different_things_share_a_neutral_axis(ax):
    model = fs.sir(n=4, rate=2)
    laws = {"cases": model.final_size(), "survivors": model.survivors()}
    assert fs.plots.law(laws, ax=ax).get_xlabel() == "count"


def covered_points(ax):
    """The points of lines, and of the tops of bars, that lie under the legend."""
    ax.figure.draw_without_rendering()
    box, count = ax.get_legend().get_window_extent(), 0
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path()).interpolated(30)
        count += sum(box.contains(*x) and ax.bbox.contains(*x) for x in path.vertices)
    return count + sum(bar.get_window_extent().overlaps(box) for bar in ax.patches)


FIGURES = {
    "law": lambda ax: fs.sir(n=20, rate=5).final_size().plot(ax),
    "sweep": lambda ax: fs.sweep(fs.sir(n=30, r0=1), r0=[0.5, 1, 1.5, 2, 3, 4, 6, 9]).plot(ax),
    "paths": lambda ax: fs.plots.paths(fs.sir(n=200, rate=2), seed=np.random.default_rng(1), ax=ax),
    "errors": lambda ax: fs.plots.convergence([1, 9], {"up": [1, 9], "down": [9, 1]}, ax=ax),
}


@partly_slow("name", FIGURES)
def test_a_legend_covers_no_data_and_needs_no_colour(name):
    ax = FIGURES[name](Figure((3.3, 2.5), layout="constrained").subplots())
    assert covered_points(ax) == 0
    named = [line for line in ax.lines if not line.get_label().startswith("_")]
    looks = {(x.get_linestyle(), x.get_marker()) for x in named}
    assert len(looks) == len(named) > 1


def test_style_goes_to_matplotlib(ax):
    law = fs.sir(n=3, rate=2).final_size()
    assert law.plot(ax, color="red", alpha=1, label="$1 or $2", limits=False) is ax
    assert {bar.get_facecolor() for bar in ax.patches} == {(1, 0, 0, 1)}
    law.plot(ax, c="green", ls=":", marker="x", label=fs.Latex("$R_0$"), limits=False)
    [line] = ax.lines
    assert (line.get_color(), line.get_linestyle(), line.get_marker()) == ("green", ":", "x")
    assert {text.get_text() for text in ax.get_legend().texts} == {r"\$1 or \$2", "$R_0$"}
    with pytest.raises(fs.InputError, match="colour"):
        law.plot(ax, colour="red")
    with pytest.raises(fs.InputError, match="axes"):
        law.plot("red")


def test_labels_name_the_axes_of_a_joint_law(ax):
    model = fs.sir(n=(1, 2), m=(1, 0), rate=2, labels=("$a$", fs.Latex("$b$")))
    model.final_size().plot(ax, cmap="Greys")
    assert (ax.get_xlabel().split()[0], ax.get_ylabel().split()[0]) == (r"\$a\$", "$b$")
    assert ax.collections[0].get_cmap().name == "Greys"


def test_a_summary_has_a_panel_for_each_quantity():
    laws = fs.sweep(fs.sir(n=1, rate="1/2"), n=[20, 5, 10])
    summary = laws.summary(["mean", "variance"], limits=True)
    left, right = summary.plot(Figure().subplots(1, 2))
    means = [float(laws[n].mean()) for n in (5, 10, 20)]
    np.testing.assert_allclose(lines(left)["exact"], [[5, 10, 20], means])
    np.testing.assert_allclose(lines(right)["limit"][1], 6)
    assert (right.get_xlabel(), right.get_ylabel()) == ("$n$", "variance")


@pytest.mark.parametrize("suffix", ["pdf", pytest.param("eps", marks=pytest.mark.slow)])
def test_saved_figures_have_no_type_3_fonts(suffix, tmp_path, ax):
    laws, path = fs.sweep(fs.sir(n=1, rate=2), n=[2, 3]), tmp_path / f"figure.{suffix}"
    for drawn, size in ((laws.summary("mean"), (3, 2)), (laws.plot(ax), None)):
        fs.plots.save(drawn, path, size=size)
        written = path.read_bytes()
        assert b"/FontFile2" in written or b"/FontType 42" in written
        assert b"/Type3" not in written
        assert b"/FontType 3" not in written


def test_a_summary_over_laws_names_them_on_the_axis(ax):
    periods = [fs.Gamma(2), fs.Exponential()]
    fs.sweep(fs.sir(n=3, rate=2), period=periods).summary(["mean"]).plot(ax=ax)
    assert [x.get_text().split()[0] for x in ax.get_xticklabels()] == ["Gamma", "Exponential"]
    means = [float(fs.sir(n=3, rate=2, period=x).final_size().mean()) for x in periods]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), means)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda ax: fs.plots.convergence([0, 1], [1, 2], ax=ax), "positive and distinct"),
        (lambda ax: fs.plots.convergence([1, 2], [1, 2], order="pi", ax=ax), "a plain number"),
        (lambda ax: fs.plots.convergence([1, 2], [1, "x"], ax=ax), "a finite number"),
        (lambda ax: fs.plots.convergence([], [], ax=ax), "a list of numbers"),
        (lambda ax: fs.plots.law({}, ax=ax), "one or more laws"),
        (lambda ax: GROUPS.final_size().total().plot(ax=ax, c="r", color="b"), "color"),
        (lambda ax: fs.sweep(fs.sir(2, "r"), n=[1, 2]).summary(["mean"]).plot(ax=ax), "use subs"),
        (lambda _: fs.plots.save(GROUPS.final_size(), 3), "the name of a file"),
    ],
)
def test_what_cannot_be_drawn_is_refused(ax, draw, cause):
    with pytest.raises(fs.InputError, match=cause):
        draw(ax)
