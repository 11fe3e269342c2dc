"""Identities between the laws of one population, each side found by a road of its own."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import sympy

from exactfs import symbols
from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.inputs import as_tuple, read_count, read_size, read_vector
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.values import Value
from exactfs.course.restart import read_by_kind
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError
from exactfs.models.window import Window
from exactfs.render.cells import Math, Phrase
from exactfs.solvers.weights import below
from exactfs.verify.annotations import Formula, LawLike, Outcome
from exactfs.verify.claims import (
    at_size,
    listed_outcomes,
    new_symbol,
    read_about,
    read_values,
    require_model,
    require_size,
    variables_for,
)
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.judging.rounded import as_formula
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import cases_text, claim_about, population_of, setting

# There are 2^t chains with at most t cases in one group, and far more in several.
_MOST_CASES_IN_CHAINS = 7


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
    z = variables_for(symbols.z, model.m)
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
        setting("I", _counts(read_by_kind(model, state[1], "infectives"), model.m)),
    )

    def equations(model: Epidemic) -> Iterator[Equation]:
        require_sound_q(model)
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


def chain_identity(
    model: Epidemic,
    upto: Count | None = None,
    claim: LawLike | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """The triangular system gives the same final-size law as each Markov chain.

    The other roads are the chain of generations, the chain of removals (in one group) and, for the
    small sizes, the sum over all listed chains such as 1-2-1-0.
    See Picard and Lefèvre (1990).

    Args:
        model: The epidemic.
        upto: The most cases that are checked. With it, n may be a symbol.
        claim: Your own law, in place of the triangular system: a distribution, a law, a list or
            mapping of probabilities, a function of the size, or a formula in the size `fs.k`. An
            entry for more cases than there are people must be 0.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.

    >>> fs.verify.chain_identity(fs.sir(n=4, rate="r")).verdict
    'proved'
    >>> fs.verify.chain_identity(fs.reed_frost(n=1, p="p"), claim=["1 - p", "p**2"]).verdict
    'refuted'
    """
    require_model(model)
    system = Math(
        "Σ_t C(n − t, k) P(T = t) / q(k)^(t + m) = C(n, k)",
        r"\sum_t \binom{n-t}{k} \frac{P(T = t)}{q(k)^{t+m}} = \binom{n}{k}",
    )
    window = Window(model, None if upto is None else read_count(upto, "upto"))
    title = "The final-size law against the Markov chains (Picard and Lefèvre 1990)"
    statement = Phrase(system if claim is None else "P(T = t) is the claimed probability")
    reach = "every t" if window.is_whole else f"t with {cases_text(window.depth)}"
    subject = claim_about(model, title, statement, reach, *population_of(model))

    def work() -> Report:
        outcomes = [t if model.population.is_joint else t[0] for t in window.outcomes]
        listed = listed_outcomes(claim, outcomes[0])
        impossible = [t for t in listed if not _is_possible(t, model)]
        own = {} if claim is None else read_values(claim, outcomes + impossible, model.free_symbols)

        def equations(model: Epidemic) -> Iterator[Equation]:
            require_sound_q(model)
            masses = {t: own[t] for t in outcomes} if own else model.final_size(upto=upto).items()
            yield from _beside_chains(model, upto, dict(masses))
            yield from (Equation(("the population", t), 0, own[t]) for t in impossible)

        columns = ["road", "size", "by the chain", "triangular" if claim is None else "claim"]
        shown = "The probabilities equal those that each road in the table gives."
        if set(listed) - set(own):
            shown += " The claim's values beyond upto were not checked."
        return identity_report(subject, columns, equations, shown)

    return subject.settle(work, seconds)


def _is_possible(outcome: Outcome, model: Epidemic) -> bool:
    population, counts = model.population, as_tuple(outcome)
    pairs = zip(counts if population.has_groups else [sum(counts)], population.sizes, strict=True)
    return all(not size.is_Integer or count <= size for count, size in pairs)


def _beside_chains(
    model: Epidemic, upto: Count | None, masses: Mapping[Outcome, Value]
) -> Iterator[Equation]:
    def value(size: Outcome) -> Value:
        mass = masses[size]
        return at_size(mass, model) if isinstance(mass, sympy.Expr) else mass

    for size, mass in model.final_size(upto=upto, method="generations").items():
        yield Equation(("generations", size), mass, value(size))
    if model.rule.has_q and not model.population.has_groups:
        for total, mass in model.final_size(upto=upto, method="removals").items():
            parts = (value(size) for size in masses if sum(as_tuple(size)) == total)
            yield Equation(("removals", total), mass, _sum(list(parts)))
    largest = max(sum(as_tuple(size)) for size in masses)
    sums: dict[Outcome, Value] = {}
    listed = min(largest, _MOST_CASES_IN_CHAINS // model.population.kinds + 1)
    for chain, mass in model.chains(upto=listed).items():
        counts = tuple(map(sum, zip(*map(as_tuple, chain[1:]), strict=True)))
        size = counts if model.population.is_joint else sum(counts)
        sums[size] = sums.get(size, 0) + as_sympy(mass)
    for size, mass in sums.items():
        if size in masses:
            yield Equation(("listed chains", size), plain_if_rational(mass), value(size))


def _sum(values: Sequence[Value]) -> Value:
    return values[0] if len(values) == 1 else plain_if_rational(sympy.Add(*map(as_formula, values)))


def gontcharoff_identity(
    model: Epidemic, claim: LawLike | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """`model.gontcharoff_expansion()` sums to the generating function of the survivors.

    The other side comes from the chain of generations. See Picard and Lefèvre (1990).

    Args:
        model: The epidemic.
        claim: Your own coefficient of each G_k, in any form that `chain_identity` takes.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: n is a symbol, or the claim cannot be read.

    >>> fs.verify.gontcharoff_identity(fs.sir(n=3, rate="r")).verdict
    'proved'
    """
    require_size(model)
    population = model.population
    usual = Math("n!/(n − k)! q(k)^(n + m − k)", r"\frac{n!}{(n-k)!} q(k)^{n+m-k}")
    statement = Phrase(
        Math("E x^S = Σ_k ", r"E\, x^S = \sum_k"),
        usual if claim is None else Math("c_k", "c_k"),
        Math(" G_k(x | q(0), q(1), ...)", r"G_k(x \mid q(0), q(1), \ldots)"),
        "" if claim is None else ", with the claimed coefficients",
    )
    title = "The Gontcharoff expansion (Picard and Lefèvre 1990)"
    subject = claim_about(model, title, statement, *population_of(model))
    x = population.per_group(new_symbol("x", model))

    def term(size: Outcome) -> sympy.Expr:
        counts = as_tuple(size)
        if population.shares is None:
            return monomial(x, [n - t for n, t in zip(population.sizes, counts, strict=True)])
        marks = monomial(variables_for(symbols.z, size), counts)
        return x[0] ** (population.total - sum(counts)) * marks

    def equations(sized: Epidemic) -> Iterator[Equation]:
        require_sound_q(sized)
        expansion, beyond = sized.gontcharoff_expansion(), []
        if claim is not None:
            needed = list(expansion.coefficients)
            further = [k for k in listed_outcomes(claim, needed[0]) if k not in needed]
            own = read_values(claim, needed + further, model.free_symbols)
            own = {k: at_size(as_formula(value), sized) for k, value in own.items()}
            expansion = replace(expansion, coefficients={k: own[k] for k in needed})
            beyond = [own[k] for k in further]
        law = sized.final_size(method="generations")
        by_chain = sympy.Add(*(as_sympy(mass) * term(size) for size, mass in law.items()))
        yield Equation((), by_chain, expansion.pgf(x if population.has_groups else x[0]))
        # G_k has the degree k, and the generating function has no term beyond n.
        yield from (Equation((), 0, value) for value in beyond)

    shown = (
        "For every x, the expansion equals the generating function of the survivors that the "
        "chain of generations gives."
    )
    columns = ["by the chain", "expansion"]
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)
