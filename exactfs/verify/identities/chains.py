"""The final-size law, against the Markov chains of generations and of removals."""

from collections.abc import Iterator, Mapping, Sequence

import sympy

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.inputs import as_tuple, read_count
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.final_size.cost import count_outcomes
from exactfs.models.window import Window
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import LawLike, Outcome
from exactfs.verify.claims import (
    at_size,
    listed_outcomes,
    read_values,
    require_model,
)
from exactfs.verify.judging.equality import Equation, compare, identity_report
from exactfs.verify.judging.rounded import as_formula
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import cases_text, claim_about, population_of

# There are 2^t chains with at most t cases in one group, and far more in several.
_MOST_CASES_IN_CHAINS = 7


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
        Cap.CHECKED_OUTCOMES.require(count_outcomes(window), "upto=", "a smaller n")
        outcomes = [t if model.population.is_joint else t[0] for t in window.outcomes]
        listed = listed_outcomes(claim, outcomes[0])
        impossible = [t for t in listed if not _is_possible(t, model)]
        own = {} if claim is None else _read_law(claim, outcomes + impossible, listed, model)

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


def _read_law(
    claim: object, outcomes: list[Outcome], listed: list[Outcome], model: Epidemic
) -> dict[Outcome, Value]:
    """Entries that already sum to 1 leave 0 for the outcomes that they omit."""
    if listed and set(outcomes) - set(listed):
        given = read_values(claim, listed, model.free_symbols)
        if compare(_sum(list(given.values())), 1).is_equal:
            return {t: given.get(t, 0) for t in outcomes}
    return read_values(claim, outcomes, model.free_symbols)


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
    if sympy.Tuple(*model.population.initial).free_symbols:
        return  # A chain is listed from a known number of infectives.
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
