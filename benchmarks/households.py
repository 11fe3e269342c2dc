"""Fitting household files: the time for many rows, covariates and large groups, and coverage.

Run as `python benchmarks/households.py`. With `--coverage` it also fits simulated studies,
which takes a few minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import best_time, report_limit, time_and_memory

import exactfs as fs

P, OUTSIDE = 0.2, 0.1


def simulated(households, sizes, generator):
    """Rows of (susceptibles, cases), with no index cases and as many households of each size."""
    rows = []
    for n in sizes:
        model = fs.reed_frost(n, P, m=0, outside=OUTSIDE)
        runs = model.simulate(households // len(sizes), seed=int(generator.integers(2**31)))
        rows += [(n, int(cases)) for cases in runs.sizes]
    return generator.permutation(rows)


def many_rows(folder):
    """Whole runs, each in a new process, so that start-up is included."""
    seconds = {}
    for households in (10**4, 10**5, 10**6):
        path = Path(folder, f"{households}.csv")
        rows = simulated(households, range(1, 9), np.random.default_rng(1))
        lines = (f"H{i},{n},{cases}\n" for i, (n, cases) in enumerate(rows.tolist()))
        path.write_text("household,size,cases\n" + "".join(lines))
        statement = f"fs.households.fit({str(path)!r}, outside=True).render()"
        seconds[households], megabytes = time_and_memory(statement)
        print(f"{households:,} households: {seconds[households]:.3g} s, {megabytes:.0f} MB")
    report_limit("100,000 households, with start-up", seconds[10**5], 5, "s")
    for fewer in (10**4, 10**5):
        growth = seconds[10 * fewer] / seconds[fewer]
        report_limit(f"ten times {fewer:,} rows", growth, 10, "times as long")


def outbreak_in(generator, susceptibility, infectivity, exposure):
    """Who is a case in one Reed-Frost household, given each member's relative rates."""
    size = len(exposure)
    rates = -np.log1p(-P / 2) * np.outer(infectivity, susceptibility)
    meets = generator.exponential(size=(size, size)) < rates
    cases = generator.exponential(size=size) < -np.log1p(-OUTSIDE) * exposure
    for _ in range(size):
        cases |= cases @ meets
    return cases.astype(int)


def families_with_roles(generator):
    """Rows of 10,000 families of up to ten, with the five roles of the Matsumoto study."""
    roles = np.array(["student", "sibling", "father", "mother", "other"])
    effects = np.array([[2, 2.5, 1, 1.7, 0.7], [0.8, 0.5, 1, 1.7, 1.2], [2.2, 1.5, 0.5, 0.6, 0.25]])
    for house in range(10_000):
        members = np.repeat(range(5), generator.binomial([1, 4, 1, 1, 3], [1, 0.3, 0.9, 0.97, 0.2]))
        cases = outbreak_in(generator, *effects[:, members])
        yield from ((house, *person) for person in zip(roles[members], cases, strict=True))


def households_with_ages(generator, households=1000):
    """Rows of households of up to eight, whose members all differ in age."""
    for house in range(households):
        ages = generator.uniform(0, 80, generator.integers(1, 9)).round(1)
        cases = outbreak_in(generator, 1.01**ages, 0.99**ages, 1.005**ages)
        yield from ((house, *person) for person in zip(ages, cases, strict=True))


ALL_THREE = {"outside": True, "susceptibility": "x", "infectivity": "x", "exposure": "x"}


def covariates(folder):
    """Whole runs, with the covariate on all three rates, every interval and the report."""
    studies = {
        "10,000 families with five roles": families_with_roles,
        "1,000 households with a numeric age": households_with_ages,
    }
    for label, study in studies.items():
        path = Path(folder, "people.csv")
        lines = (",".join(map(str, row)) + "\n" for row in study(np.random.default_rng(3)))
        path.write_text("household,x,infected\n" + "".join(lines))
        seconds, megabytes = time_and_memory(
            f"fs.households.fit({str(path)!r}, **{ALL_THREE}).render()"
        )
        report_limit(label, seconds, 60, "s")
        report_limit(label, megabytes, 1000, "MB")


def large_groups():
    for cases, population in ((30, 120), (150, 200), (750, 1000), (7500, 10**4), (75_000, 10**5)):
        data = fs.households.outbreak(cases, population)
        seconds = best_time(lambda data=data: fs.households.fit(data, period=fs.Exponential()), 1)
        print(f"one outbreak of {cases} among {population}: {seconds:.3g} s")


def coverage(studies=200):
    generator, covered = np.random.default_rng(2), []
    for _ in range(studies):
        columns = zip(*households_with_ages(generator, 300), strict=True)
        data = dict(zip(("household", "x", "infected"), columns, strict=True))
        found = fs.households.fit(data, **ALL_THREE).estimates
        pairs = zip(found.values(), (P / 2, OUTSIDE, 1.01, 0.99, 1.005), strict=True)
        covered.append([e.lower <= x <= e.upper for e, x in pairs])
    for name, share in zip(found, np.mean(covered, axis=0), strict=True):
        print(f"95% intervals cover {name} in {share:.1%} of {studies} studies")
    print(f"(standard error {(0.95 * 0.05 / studies) ** 0.5:.1%})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        covariates(scratch)
        many_rows(scratch)
    large_groups()
    if "--coverage" in sys.argv:
        coverage()
