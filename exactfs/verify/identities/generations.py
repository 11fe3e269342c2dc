"""The generating functions of one generation, against its law."""

import math
from collections.abc import Iterable, Iterator, Sequence

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_tuple, read_size, read_vector
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.values import Value
from exactfs.course.restart import read_by_kind
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError
from exactfs.laws import Law
from exactfs.models.window import Window
from exactfs.render.cells import Math, Phrase
from exactfs.solvers.weights import below
from exactfs.verify.annotations import Formula
from exactfs.verify.claims import (
    read_about,
    require_model,
    variables_for,
    varied,
)
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, setting


def generation_identity(
    model: Epidemic,
    susceptibles: VectorLike | None = None,
    infectives: VectorLike | None = None,
    claim: Formula | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """The law of one generation has the generating functions of Eseghir et al. (2013), (6) and (7).

    One side is summed from the law (3).

    Args:
        model: The epidemic.
        susceptibles: S, which is n by default.
        infectives: I, which is m by default.
        claim: Your own E[z^I' | S, I], in `fs.z`, or in z1, z2, ... for groups and types.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: S is a symbol, or the claim cannot be read.

    >>> model = fs.reed_frost(n=3, p="p")
    >>> fs.verify.generation_identity(model, 2, 1, claim="(1 - p + p*z)**2").verdict
    'proved'
    """
    require_model(model)
    susceptibles = model.n if susceptibles is None else susceptibles
    state = susceptibles, model.m if infectives is None else infectives
    sizes = read_vector(state[0], "susceptibles", len(model.population.sizes), read_size)
    if not all(size.is_Integer for size in sizes):
        raise InputError("the generating function has a term for each k ≤ S, so give S a number")
    is_any_m = infectives is None and bool(sympy.Tuple(*model.population.initial).free_symbols)
    if is_any_m and sizes != model.population.sizes:
        raise InputError("with a symbol for m, leave S at n, or give infectives= a number")
    counts = model.population.initial if is_any_m else read_by_kind(model, state[1], "infectives")
    z = variables_for(symbols.z, model.m)
    if isinstance(claim, Law) and not claim.is_vector and len(z) == 1:
        claim = claim.pgf(z[0])
    own = None if claim is None else read_about(model, z, claim)
    left = Math("E[z^I' | S, I] =", r"E[z^{I'} \mid S, I] =")
    right = Math(
        "Σ_k C(S, k) (1 − z)^k z^(S − k) q(k)^I", r"\sum_k \binom{S}{k} (1-z)^k z^{S-k} q(k)^I"
    )
    title = "The generating function of a generation (Eseghir et al. 2013, 2022)"
    statement = Phrase(left, " ", right if own is None else own)
    subject = claim_about(
        model,
        title,
        statement,
        setting("n", model.n),
        setting("S", _counts(sizes, model.n)),
        setting("I", _counts(counts, model.m)),
    )

    def equations(model: Epidemic) -> Iterator[Equation]:
        require_sound_q(model)
        if is_any_m:
            # The first counts of this joint law are those of the susceptibles.
            law = varied(model, outside=0).generation(1).pgf([*[1] * len(sizes), *z])
            yield Equation(("new cases",), law, _bernstein_form(model, z) if own is None else own)
            return
        cases = model.next_generation_pgf(*state) if own is None else own
        yield Equation(("new cases",), model.next_generation(*state).pgf(), cases)
        if own is None:
            yield Equation(("survivors",), *survivors_pgf(model, *state))

    shown = (
        "The generating function summed from the law of the next generation equals the formula, "
        "for every z."
    )
    columns = ["count", "from the law", "formula"]
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)


def _counts(entries: Sequence[object], like: object) -> object:
    return tuple(entries) if isinstance(like, tuple) else entries[0]


def _bernstein_form(model: Epidemic, z: Sequence[sympy.Expr]) -> sympy.Expr:
    """Σ_k C(n, k) (1 − z)^k z^(n − k) q(k)^m, where m may be a symbol."""
    population, escape = model.population, model.evaluator.exact()
    if population.shares is not None:
        z = [sympy.Add(*map(sympy.Mul, Window(model).shares, z))]
    terms = (
        math.prod(map(math.comb, population.counts, k))
        * monomial([1 - z_j for z_j in z], k)
        * monomial(z, map(int.__sub__, population.counts, k))
        * monomial(escape(k), population.initial)
        for k in below(population.counts)
    )
    return sympy.Add(*terms)


def survivors_pgf(
    model: Epidemic, susceptibles: VectorLike, infectives: VectorLike
) -> tuple[sympy.Expr, sympy.Expr]:
    """E z^S' from the law of a generation, and as Σ_k C(S, k) (z − 1)^k q(k)^I."""
    population = model.population
    sizes = tuple(map(int, read_vector(susceptibles, "S", len(population.sizes), read_size)))
    powers, escape = read_by_kind(model, infectives, "infectives"), model.evaluator.exact()
    z = population.per_group(symbols.z)
    law = model.next_generation(susceptibles, infectives, total=not population.has_groups)
    by_law = (
        as_sympy(mass) * monomial(z, [s - i for s, i in zip(sizes, as_tuple(new), strict=True)])
        for new, mass in law.items()
    )
    by_formula = (
        math.prod(map(math.comb, sizes, k))
        * monomial([z_j - 1 for z_j in z], k)
        * monomial(escape(k), powers)
        for k in below(sizes)
    )
    return sympy.Add(*by_law), sympy.Add(*by_formula)


def monomial(bases: Iterable[Value], powers: Iterable[Value]) -> sympy.Expr:
    """Π bases[j]^powers[j]."""
    return sympy.Mul(*(power(as_sympy(x), count) for x, count in zip(bases, powers, strict=True)))
