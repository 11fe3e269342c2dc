"""Sweeps equal their cells computed one by one, on any executor, and resume from a cache."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.cli.workers import Workers

MODEL = fs.sir(n=3, rate="3/2")


class Counting(ThreadPoolExecutor):
    """Notes the size of each model that it is asked to solve."""

    def __init__(self):
        super().__init__(1)
        self.sizes = []

    def submit(self, function, model, *rest):
        self.sizes.append(model.n)
        return super().submit(function, model, *rest)


def solved_sizes(model, **keywords):
    with Counting() as executor:
        fs.sweep(model, executor=executor, **keywords)
    return executor.sizes


def test_arguments_stay_as_typed():
    assert fs.sweep(fs.reed_frost(n=2, p="1/4"), n=[3])[3].pmf(2) == mpq(405, 2048)
    assert fs.sweep(fs.reed_frost(n=2, r0=1), n=range(4, 5))[4].pmf(0) == mpq(3, 4) ** 4
    assert fs.sweep(fs.reed_frost(n=2, p="1/n"), n=np.array([5]))[5].pmf(0) == mpq(4, 5) ** 5


def test_any_argument_or_symbol():
    beta = sympy.Symbol("beta", positive=True)
    laws = fs.sweep(fs.sir(n=3, rate=3 * beta), {beta: [0.5]}, outside=[0, "1/9"], period=[1])
    assert list(laws) == [(0.5, 0, 1), (0.5, "1/9", 1)]
    assert laws[0.5, "1/9", 1] == fs.sir(n=3, rate="3/2", outside="1/9", period=1).final_size()


def test_a_name_that_is_also_a_symbol_means_the_symbol():
    laws = fs.sweep(fs.reed_frost(n=2, p="p/n"), p=[1])
    assert laws[1].model == fs.reed_frost(n=2, p="1/n")


def test_no_model_half_way_has_to_be_valid():
    assert not fs.sweep(fs.reed_frost(n=9, r0=5), n=[2], r0=[1]).failures


def test_groups_take_totals_tuples_and_matrices():
    model, matrix = fs.sir(n=(1, 2), m=(1, 0), rate=1), [[1, 2], [3, 4]]
    laws = fs.sweep(model, n=[6, [1, 1]], total=True)
    assert [law.model.n for law in laws.values()] == [(2, 4), (1, 1)]
    assert laws[[1, 1]] == model.resize((1, 1)).final_size().total()
    expected = fs.sir(n=(1, 2), m=(1, 0), rate=matrix).final_size()
    assert fs.sweep(model, rate=[np.array(matrix)])[matrix] == expected


def test_the_table_has_a_column_for_each_value():
    laws = fs.sweep(MODEL, rate=[0.5, "3/2"], period=[fs.Exponential(1)], upto=1)
    assert laws.table().columns[1:] == (
        "rate=0.5 period=Exponential(mean = 1)",
        "rate=3/2 period=Exponential(mean = 1)",
    )
    assert laws.table().rows[1] == (1, mpq(3, 16), mpq(3, 20))


def test_a_failing_cell_loses_nothing_else():
    with pytest.warns(UserWarning, match="failed") as caught:
        laws = fs.sweep(MODEL, n=[-1, 2, 10**6, 3])
    assert len(caught) == 2
    assert list(laws) == [2, 3]
    assert list(map(type, laws.failures.values())) == [fs.InputError, fs.TooLargeError]
    assert laws.table().rows[0] == (0, "failed", mpq(2, 5), "failed", mpq(2, 5))
    with pytest.raises(KeyError, match="whole number"):
        laws[-1]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "say what to sweep"),
        ({"rte": [1]}, "no argument or symbol rte"),
        ({"n": 5}, "list of values"),
        ({"rate": "12"}, "list of values"),
        ({"n": []}, "list of values"),
        ({"n": [2, 3], "digits": 0}, "digits"),
        ({"n": [2], "executor": 4}, "Executor"),
        ({"n": [2], "cache": __file__}, "folder"),
    ],
)
def test_bad_calls(keywords, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.sweep(MODEL, **keywords)


def test_a_stopped_sweep_resumes(tmp_path, monkeypatch):
    solve = fs.Epidemic.final_size

    def stop_at_4(model, **options):
        if model.n == 4:
            raise KeyboardInterrupt
        return solve(model, **options)

    with monkeypatch.context() as patch:
        patch.setattr(fs.Epidemic, "final_size", stop_at_4)
        with pytest.raises(KeyboardInterrupt):
            fs.sweep(MODEL, n=[2, 3, 4, 5], cache=tmp_path)
    assert solved_sizes(MODEL, n=[2, 3, 4, 5], cache=tmp_path) == [4, 5]
    assert fs.sweep(MODEL, n=[2, 3, 4, 5], cache=tmp_path) == fs.sweep(MODEL, n=[2, 3, 4, 5])


def test_the_cache_tells_requests_apart(tmp_path):
    options = [{}, {"digits": 5}, {"digits": 6}, {"upto": 1}, {"tolerance": 1e-6}]
    for each in options:
        assert solved_sizes(MODEL, n=[3], cache=tmp_path, **each) == [3]
    assert solved_sizes(fs.sir(n=3, pair_rate="3/2"), n=[3], cache=tmp_path) == [3]
    assert solved_sizes(fs.sir(n=3, rate=1.5), n=["3"], tolerance="1e-6", cache=tmp_path) == []


def test_the_cache_knows_a_function_by_its_values(tmp_path):
    for base in (2, 3):
        model = fs.collective(n=1, q=lambda k, *, base=base: mpq(1, base**k))
        assert fs.sweep(model, n=[1], cache=tmp_path)[1].pmf(0) == mpq(1, base)


def test_a_damaged_file_in_the_cache_is_computed_again(tmp_path):
    fs.sweep(MODEL, n=[3], cache=tmp_path)
    [path] = tmp_path.iterdir()
    path.write_text(path.read_text().replace("53/180", "54/180"))
    assert fs.sweep(MODEL, n=[3], cache=tmp_path)[3] == MODEL.final_size() == fs.load(path)


def test_a_law_that_cannot_be_cached_is_still_given(tmp_path):
    model = fs.collective(n=10**7, q=lambda k: mpq(1, 1 + k))
    with pytest.warns(UserWarning, match="not in the cache"):
        laws = fs.sweep(model, m=[1], upto=0, cache=tmp_path)
    assert laws[1].pmf(0) == mpq(1, 10**7 + 1)


def check_executor(executor, folder):
    """Every kind of law, a function that cannot be pickled, and a cell that fails there."""
    function = fs.collective(n=2, q=lambda k, n: mpq(n, n + k))
    for model, options in [
        (function, {}),
        (fs.reed_frost(n=2, p="p"), {"cache": folder}),
        (MODEL, {"digits": 20}),
        (MODEL, {"tolerance": 1e-8}),
    ]:
        laws = fs.sweep(model, n=[2, 4], executor=executor, **options)
        options.pop("cache", None)
        assert dict(laws) == {n: model.resize(n).final_size(**options) for n in (2, 4)}
    with pytest.warns(UserWarning, match="n=1000000 failed: an exact answer"):
        assert list(fs.sweep(MODEL, n=[10**6, 2], executor=executor)) == [2]


def test_a_pool_of_processes(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        check_executor(executor, tmp_path)


@pytest.mark.slow
def test_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = "127.0.0.1"
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host=loopback,
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{loopback}:0"},
            local_directory=tmp_path / "dask",
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        check_executor(client.get_executor(), tmp_path / "cache")


def test_a_worker_that_dies_takes_only_its_own_task():
    with Workers(1) as workers:
        dying, next_one = workers.submit(os._exit, 1), workers.submit(pow, 2, 5)
        assert isinstance(dying.exception(), fs.TooLargeError)
        assert next_one.result() == 32


def test_a_cache_keeps_every_argument(tmp_path):
    labels = ("young", fs.Latex("$a_1$"))
    contacts = {"contact_matrix": [[3, 1], [1, 2]], "susceptibility": (1, 0.5), "labels": labels}
    model = fs.sir(n=(2, 2), m=("n/4", 0), r0=2, **contacts)
    over = {"r0": [1, 2], "susceptibility": [(1, 1), (1, 2)], "n": [4, 6]}
    first, second = (fs.sweep(model, over, digits=5, cache=tmp_path) for _ in range(2))
    assert len(list(tmp_path.iterdir())) == len({str(law.mean()) for law in first.values()}) == 8
    assert dict(first) == dict(second)
    assert second[2, (1, 2), 6].model.labels == labels
    assert second[2, (1, 2), 6].model.m == (2, 0)


def test_a_cache_serves_no_other_law(tmp_path):
    model = fs.sir(n=2, rate=1)
    truth = fs.sweep(model, rate=[2], cache=tmp_path)[2]
    [path] = tmp_path.iterdir()
    fs.save(model.final_size(), path)
    assert fs.sweep(model, rate=[2], cache=tmp_path)[2] == truth
    with pytest.raises(fs.InputError, match="folder"):
        fs.sweep(model, rate=[2], cache=0)


def test_a_sweep_over_the_sizes_of_groups_shows_each_as_a_tuple():
    swept = fs.sweep(fs.sir(n=(1, 1), m=(1, 0), rate=2), n=[(1, 1), (2, 1)])
    # Among two susceptibles at rate 2, the final size is 0, 1 or 2 with chances 1/3, 1/6 and 1/2.
    assert "(1, 1) 1.16667" in " ".join(swept.summary(["mean"]).render("text").split())
