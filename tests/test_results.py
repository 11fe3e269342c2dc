"""Every result has a table, `subs`, and a display as text and in a notebook."""

import inspect

import pytest

import exactfs as fs
from exactfs.results.result import Result, SummarisedResult


def results_of(rate):
    """A maker for each type of result. Those that can hold symbols depend on `rate`."""
    model, numeric = fs.sir(n=2, rate=rate), fs.sir(n=6, rate=2)
    return {
        fs.Distribution: model.final_size,
        fs.JointDistribution: fs.sir(n=(1, 1), m=(1, 0), rate=rate).final_size,
        fs.Chains: model.chains,
        fs.Severity: model.severity,
        fs.BranchingProcess: model.branching,
        fs.MajorOutbreak: model.major_outbreak,
        fs.SevereOutbreak: lambda: fs.reed_frost(n=6, p="1/2").severe_outbreak(mean=rate),
        fs.GontcharoffExpansion: model.gontcharoff_expansion,
        fs.Sweep: lambda: fs.sweep(model, n=[1, 2]),
        fs.Comparison: lambda: numeric.compare(numeric.branching()),
        fs.Simulation: lambda: numeric.simulate(20, seed=1),
        fs.households.Fit: lambda: fs.households.fit(fs.households.example("colds")),
    }


TYPES = list(results_of(2))
NUMERIC = (fs.Comparison, fs.Simulation, fs.households.Fit)


def test_whatever_has_a_table_method_is_a_result():
    public = (getattr(fs, name) for name in fs.__all__)
    tabled = {x for x in public if inspect.isclass(x) and callable(getattr(x, "table", None))}
    assert {fs.Distribution, fs.Sweep} <= tabled
    assert all(issubclass(each, Result) for each in tabled | set(TYPES))


@pytest.mark.parametrize("cls", TYPES)
def test_a_result_has_a_table_and_shows_itself(cls):
    result = results_of(2)[cls]()
    assert isinstance(result, cls)
    assert result.table().rows
    assert result.table().caption
    mine = result.table(places=3, caption="Mine.", label="tab:mine")
    assert mine.caption == "Mine."
    assert "tab:mine" in mine.render("html")
    assert "<table" in result._repr_html_()
    assert " object at 0x" not in repr(result)
    assert result.subs({}) is result
    with pytest.raises(fs.InputError, match="no symbol"):
        result.subs(x=1)


@pytest.mark.parametrize("cls", [each for each in TYPES if each not in NUMERIC])
def test_subs_gives_the_result_of_the_model_with_those_values(cls):
    symbolic = results_of("r")[cls]()
    assert {symbol.name for symbol in symbolic.free_symbols} == {"r"}
    tables = (x.table(digits=6).render("csv") for x in (symbolic.subs(r=2), results_of(2)[cls]()))
    assert next(tables) == next(tables)


def test_a_table_names_the_quantities_that_are_too_large():
    class Partial(SummarisedResult):
        def _caption(self):
            return "Some quantities."

        def _quantities(self):
            law = fs.sir(n=2, rate=1).final_size()
            return {"mean": lambda digits: law.mean(), "vast": lambda digits: law.moment(10**12)}

    table = Partial().table()
    assert [name for name, _ in table.rows] == ["mean"]
    assert "Too large to compute: vast." in table.caption


def test_a_table_names_a_quantity_whose_digits_cannot_be_proved(monkeypatch):
    def unprovable(*_, **__):
        raise fs.PrecisionError("a value may be 0")

    monkeypatch.setattr(fs.Severity, "variance", unprovable)
    table = fs.sir(n=1, rate=2).severity().table()
    assert "No digits could be proved: variance." in table.caption
    assert [row[0] for row in table.rows] == ["mean", "covariance with the final size"]
