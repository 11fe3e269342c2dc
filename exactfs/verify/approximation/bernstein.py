"""Lemma 3.1 of Eseghir et al. (2013), on Bernstein polynomials with moving nodes."""

import inspect
from collections.abc import Sequence
from functools import cached_property

import sympy
from gmpy2 import mpq

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import (
    as_list,
    read_flag,
    read_number,
    read_size,
    read_vector,
    refusal,
)
from exactfs.arithmetic.large_n import grows_without_bound, known_limit
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.signs import is_zero
from exactfs.models.rules import Vector
from exactfs.polynomials.arguments import is_function, named
from exactfs.polynomials.bernstein import bernstein
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Formula, Sizes
from exactfs.verify.approximation.chebyshev import Axis, chebyshev_bounds, first_order_term
from exactfs.verify.approximation.uniform import Suprema, UniformLimit
from exactfs.verify.claims import called, read_formula
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import Surface
from exactfs.verify.judging.agreement import are_equal, find_jump, is_continuous
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import read_sizes, require_few_points
from exactfs.verify.time_limit import attempt

_SIZES = {1: (8, 16, 32, 64, 128, 256, 512), 2: (4, 8, 16, 32, 64), 3: (2, 4, 8, 16)}
_ARGUMENTS = (symbols.z, *symbols.per_group(symbols.z, 9))
_SUMS = {
    False: Math(
        "Σ_k C(n, k) x^k (1 − x)^(n − k) f(d_n + c_n k/n) → ",
        r"\sum_k \binom{n}{k} x^k (1 - x)^{n - k} f(d_n + c_n k/n) \to",
    ),
    True: Math(
        "Σ_k C(n, k) (1 − x)^k x^(n − k) f(d_n + c_n k/n) → ",
        r"\sum_k \binom{n}{k} (1 - x)^k x^{n - k} f(d_n + c_n k/n) \to",
    ),
}


def bernstein_limit(
    f: Formula,
    claim: Formula | None = None,
    *,
    d: VectorLike = 0,
    c: VectorLike = 1,
    degrees: VectorLike = symbols.n,
    variables: VectorLike | None = None,
    as_printed: bool = False,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check Lemma 3.1 of Eseghir et al. (2013) for your own f: uniformly on the cube [0, 1]^J,

        Σ_k C(n, k) x^k (1 − x)^(n − k) f(d_n + c_n k/n) → f(d + c·x).

    Args:
        f: A formula, its text, or a function that accepts sympy symbols.
        claim: Your own limit, in the variables of f.
        d: The shift of the nodes: one for all variables, or one each. As in `fs.bernstein`, `fs.n`
            in it stands for the degree in its own variable.
        c: The scale of the nodes, likewise.
        degrees: The degree in each variable, as a formula in `fs.n`.
        variables: The variables of f, in order. By default they are its symbols, alphabetically.
        as_printed: Use the weights (1 − x)^k x^(n − k), as the paper prints them.
        sizes: The values of n in the table.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: f or the claim cannot be read, or d or c has no limit.

    >>> report = fs.verify.bernstein_limit("x^2")
    >>> report.verdict, report.evidence["supremum of the error"]
    ('proved', 1/(4*n))
    >>> fs.verify.bernstein_limit("x", as_printed=True).verdict
    'refuted'
    """
    as_printed = read_flag(as_printed, "as_printed")
    formula, names = _read_function(f, variables, [d, c, degrees])
    axes = _read_axes(names, degrees, d, c)
    stated = formula.xreplace({axis.x: axis.limit for axis in axes})
    if claim is not None:
        stated = read_formula(claim, names, formula.free_symbols)
    shifts = [sympy.Tuple(*part) if len(axes) > 1 else part[0] for part in zip(*axes, strict=True)]
    statement = Phrase(
        *(_SUMS[as_printed], stated, " uniformly, for ", Math("f = ", "f ="), formula),
        *(", ", Math("d_n = ", "d_n ="), shifts[2], ", ", Math("c_n = ", "c_n ="), shifts[3]),
        *(() if degrees == symbols.n else (" and the degrees ", shifts[1])),
    )
    title = "Lemma 3.1 of Eseghir et al. (2013)" + ", as printed" * as_printed
    steps = _SIZES.get(len(axes), (1, 2, 4)) if sizes is None else read_sizes(sizes)
    check = _Lemma(formula, axes, as_printed, steps)
    subject = Claim(title, statement)
    if check.limits is None and (jump := find_jump(stated)):
        shown = "The claimed limit jumps, but a uniform limit of polynomials is continuous."
        return subject.report("refuted", shown, witness=jump)
    return subject.settle(lambda: check.check(subject, (stated,)), seconds)


class _Lemma(UniformLimit):
    """The Bernstein polynomials of f. Their limit is known only where f is continuous."""

    def __init__(
        self, f: sympy.Expr, axes: Sequence[Axis], as_printed: bool, sizes: Sequence[int]
    ) -> None:
        self.f, self.axes, self.as_printed, self.sizes = f, axes, as_printed, sizes
        self.variables = tuple(axis.x for axis in axes)
        self._limit = self._oriented(f.xreplace({axis.x: axis.limit for axis in axes}))
        self.limits = (self._limit,) if is_continuous(f) else None
        present = sympy.Tuple(f, *(axis.mean for axis in axes)).free_symbols
        self.has_numbers = present <= {symbols.n, *self.variables}

    def _oriented(self, formula: sympy.Expr) -> sympy.Expr:
        """The printed weights are the usual ones at 1 − x."""
        return formula.xreplace({x: 1 - x for x in self.variables}) if self.as_printed else formula

    @cached_property
    def _closed_form(self) -> sympy.Expr | None:
        """B_n for a symbolic n."""
        moved = self.f.xreplace({axis.x: axis.mean for axis in self.axes})
        degrees = [axis.degree for axis in self.axes]
        form = attempt(lambda: as_sympy(bernstein(moved, degrees, variables=self.variables)))
        return None if form is None or form.has(sympy.Sum) else self._oriented(form)

    def evidence(self) -> dict[str, object]:
        evidence = {"limit": self._limit} if self.limits else {}
        if (term := attempt(lambda: first_order_term(self.f, self.axes))) is not None:
            evidence["coefficient of 1/n"] = tidy(self._oriented(term))
        if self._exact_supremum is not None:
            evidence["supremum of the error"] = self._exact_supremum
        return evidence

    def proof(self) -> str | None:
        form = self._closed_form
        limit = None if form is None else attempt(lambda: known_limit(form))
        if limit is None or not are_equal(limit, self._limit):
            return None
        return (
            "The sum has a closed form in n, whose limit is the claim at each x. Its slopes are at "
            "most c_n times those of f, so the limit is uniform."
        )

    @cached_property
    def _exact_supremum(self) -> sympy.Expr | None:
        """For an error that is a function of n times a polynomial in one variable."""
        form = self._closed_form if self.has_numbers else None
        if form is None or not form.is_polynomial(*self.variables):
            return None
        error = sympy.factor(form - self._limit)
        scale, shape = error.as_independent(*self.variables, as_Add=False)
        if is_zero(error) or not shape.free_symbols:
            return abs(error)
        if len(shape.free_symbols) > 1 or not (curve := shape.as_poly()).domain.is_Numerical:
            return None
        turns = [root for root in curve.diff().real_roots() if 0 < root < 1]
        if not all(root.is_Rational for root in turns):
            return None
        size = sympy.Dummy(positive=True)
        scale = abs(scale.subs(symbols.n, size)).subs(size, symbols.n)
        return scale * max(abs(curve.eval(x)) for x in (0, 1, *turns))

    def suprema(self, claimed: Vector | None) -> Suprema:
        surface, errors = Surface(claimed[0] if claimed else self._limit, self.variables), {}
        exact = None if claimed else self._exact_supremum
        for size in self.sizes:
            error = supremum(self._polynomial(size), surface).value
            sharp = None if exact is None else enclose(replaced(exact, {symbols.n: size}))
            errors[size] = sharp if sharp is not None and sharp.overlaps(error) else error
        if claimed:
            return Suprema(errors)
        bounds = chebyshev_bounds(self.f, self.axes, self.sizes)
        return Suprema(errors, beside={"Chebyshev bound": bounds})

    def _polynomial(self, size: int) -> Polynomial:
        axes = [axis.at(size) for axis in self.axes]
        if not all(axis.degree.is_Integer and axis.degree > 0 for axis in axes):
            raise refusal("sizes", self.sizes, f"at n = {size} a degree is not 1, 2, 3, ...")
        degrees = [int(axis.degree) for axis in axes]
        require_few_points(degrees)
        moved = Surface(
            self._oriented(self.f.xreplace({a.x: a.mean for a in axes})), self.variables
        )
        return Polynomial.of(degrees, lambda k: moved.at(list(map(mpq, k, degrees))))


def _read_function(
    f: object, variables: object, vectors: Sequence[object]
) -> tuple[sympy.Expr, tuple[sympy.Symbol, ...]]:
    names = None
    if variables is not None:
        entries = as_list(variables) or [variables]
        names = tuple(read_number(x, "variables", arguments=_ARGUMENTS) for x in entries)
        if len(set(names) - {symbols.n}) < len(names) or not all(x.is_Symbol for x in names):
            raise refusal("variables", variables, "they must be different symbols, other than n")
    if callable(f) and is_function(f):
        names = names or named("x", len(inspect.signature(f).parameters))
        f = called(f, names, "f")
    formula = read_number(f, "f", arguments=_ARGUMENTS)
    if formula.has(symbols.n):
        raise refusal("f", f, "it must not depend on n; only d and c may")
    present = {symbol.name: symbol for symbol in formula.free_symbols}
    if names is None:
        count = max(len(as_list(vector) or [vector]) for vector in vectors)
        names = named("x", count)
        if not set(present) <= set(map(str, names)):
            names = tuple(sorted(present.values(), key=lambda x: (x.name[0], len(x.name), x.name)))
    return formula, tuple(present.get(name.name, name) for name in names)


def _read_axes(names: Sequence[sympy.Symbol], degrees: object, d: object, c: object) -> list[Axis]:
    growing = read_vector(degrees, "degrees", len(names), read_size, "variable")
    if not all(map(grows_without_bound, growing)):
        raise refusal("degrees", degrees, "each must grow with fs.n; give numbers in sizes=")
    shifts = []
    for name, value in (("d", d), ("c", c)):
        entries = read_vector(value, name, len(names), read_number, "variable")
        if any(known_limit(entry) is None or entry.has(*names) for entry in entries):
            raise refusal(name, value, "it must be a sequence in fs.n with a finite limit")
        shifts.append([x.subs(symbols.n, size) for x, size in zip(entries, growing, strict=True)])
    return list(map(Axis, names, growing, *shifts))
