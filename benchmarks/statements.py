"""Proofs for every value of a parameter, against sympy's isolation of real roots.

Run `python benchmarks/statements.py`. It takes about half a minute.
"""

import sympy
from timing import best_time, report_limit, report_ratio

import exactfs as fs

P = sympy.Symbol("p")


def proved(n):
    report = fs.verify.increasing(fs.reed_frost(n=n, p=P), P, over={P: (0, 1)})
    if report.verdict != "proved":
        raise SystemExit(report)


def by_sympy(n):
    law = fs.reed_frost(n=n, p=P).final_size()
    for size in range(n):
        slope = sympy.Poly(law.ccdf(size), P).diff()
        if any(high > 0 and low < 1 for (low, high), _ in slope.intervals(inf=0, sup=1)):
            raise SystemExit("the baseline found a root")


def main():
    label = "every tail of Reed-Frost increases in p, n = {}"
    ours, baseline = (best_time(lambda f=f: f(12), repeats=1) for f in (proved, by_sympy))
    report_ratio(label.format(12), ours, baseline, 3)
    report_limit(label.format(30), best_time(lambda: proved(30), repeats=1), 5, "s")
    model = fs.sir(n=fs.n, rate="1/2")
    seconds = best_time(lambda: model.expansion(moment=1, order=3), repeats=1)
    report_limit("the mean to order 3 in 1/n", seconds, 2, "s")


if __name__ == "__main__":
    main()
