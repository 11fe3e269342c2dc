"""Every public switch refuses an array with one of our errors."""

import numpy as np
import pytest

import exactfs as fs

MODEL = fs.sir(n=3, rate=2)
PROCESS = fs.BranchingProcess(fs.Poisson("1/2"))

CALLS = {
    "final_size": lambda x: MODEL.final_size(total=x),
    "greenwood": lambda x: fs.greenwood(3, "1/2").final_size(total=x),
    "next_generation": lambda x: MODEL.next_generation(2, 1, total=x),
    "cases_within": lambda x: MODEL.cases_within(1, total=x),
    "gontcharoff_expansion": lambda x: MODEL.gontcharoff_expansion(total=x),
    "by_size": lambda x: MODEL.severity().by_size(1, total=x),
    "counts": lambda x: MODEL.simulate(5, seed=1).counts(total=x),
    "sampling": lambda x: fs.sampling(3, 1, replace=x),
    "progeny": lambda x: PROCESS.total_progeny(2, total=x),
    "progeny_mean": lambda x: PROCESS.progeny_mean(total=x),
    "progeny_variance": lambda x: PROCESS.progeny_variance(total=x),
    "process_generation": lambda x: PROCESS.generation(1, 2, total=x),
    "offspring_law": lambda x: PROCESS.offspring_law(2, total=x),
    "law_table": lambda x: MODEL.final_size().table(include_initial=x),
    "law_to_numpy": lambda x: MODEL.final_size().to_numpy(exact=x),
    "law_to_pandas": lambda x: MODEL.final_size().to_pandas(exact=x),
    "pandas_initial": lambda x: MODEL.final_size().to_pandas(include_initial=x),
    "table_to_numpy": lambda x: MODEL.final_size().table().to_numpy(exact=x),
    "plot_limits": lambda x: MODEL.final_size().plot(limits=x),
    "plot_log": lambda x: MODEL.final_size().plot(log=x),
    "grid": lambda x: MODEL.final_size().table(grid=x),
    "plot_initial": lambda x: MODEL.final_size().plot(include_initial=x),
    "final_size_limit": lambda x: fs.verify.final_size_limit(MODEL, total=x),
    "increasing": lambda x: fs.verify.increasing("p", "p", strict=x),
    "comparison": lambda x: MODEL.compare(MODEL.branching()).table(include_initial=x),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_array_is_no_switch(name):
    with pytest.raises(fs.InputError, match="True or False"):
        CALLS[name](np.ones((2, 2)))


def test_numpys_booleans_and_the_numbers_0_and_1_are_switches():
    model = fs.reed_frost(n=(1, 1), m=(1, 0), p="1/2")
    for on, off in [(np.True_, np.False_), (1, 0), (2, None)]:
        assert isinstance(model.final_size(total=on), fs.Distribution)
        assert isinstance(model.final_size(total=off), fs.JointDistribution)


def test_an_array_is_no_choice_of_a_word():
    array = np.ones((2, 2))
    with pytest.raises(fs.InputError, match="method"):
        MODEL.final_size(method=array)
    with pytest.raises(fs.InputError, match="by"):
        MODEL.generation(1, by=array)
    with pytest.raises(fs.InputError, match="complement"):
        MODEL.final_size().table(complement=array)
