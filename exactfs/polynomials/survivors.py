"""The coefficients and nodes of a model's expansion in Gontcharoff polynomials."""

from __future__ import annotations

import math

import sympy

from exactfs import deferred, symbols
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.inputs import read_flag
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.substitute import exact_function
from exactfs.errors import InputError
from exactfs.final_size.cost import require_affordable as require_affordable_law
from exactfs.models.validity import check_window
from exactfs.models.window import window_for
from exactfs.polynomials.gontcharoff import GontcharoffExpansion, require_affordable
from exactfs.solvers.weights import below


def gontcharoff_expansion(model: deferred.Epidemic, total: bool) -> GontcharoffExpansion:
    """The k-th derivative of E x^S at the node a(k) is n!/(n − k)! · a(k)^(n − k) b(k)."""
    population = model.population
    if population.total.free_symbols:
        raise InputError("the expansion has one term for each k up to n, so n must be a number")
    if read_flag(total, "total") and population.has_groups:
        raise InputError("total=True serves types; for groups, use pgf(at=x) with a single x")
    window = window_for(model, None, total=True)
    sizes = population.counts
    require_affordable(sizes)
    require_affordable_law(window)
    check_window(window)
    escape = model.evaluator.exact()
    outside = exact_function(window.outside_escape, population.per_group(symbols.k), None)
    marks = (1,) * population.kinds if total else symbols.per_group(symbols.z, population.kinds)
    coefficients, nodes = {}, {}
    for k in below(sizes):
        node = q = tuple(map(as_sympy, escape(k)))
        if population.shares is not None:
            node = (sympy.Add(*map(sympy.Mul, window.shares, marks, q)),)
        start = sympy.Mul(as_sympy(outside(*k)), *map(power, q, population.initial))
        parts = zip(sizes, k, node, strict=True)
        coefficient = sympy.Mul(start, *(math.perm(n, i) * power(a, n - i) for n, i, a in parts))
        index = k if population.has_groups else k[0]
        coefficients[index] = plain_if_rational(coefficient)
        point = tuple(map(plain_if_rational, node))
        nodes[index] = point if population.has_groups else point[0]
    return GontcharoffExpansion(
        coefficients, nodes, model.evaluator.probability_hints, model, total
    )
