"""The expansion of the survivors' generating function in Gontcharoff polynomials."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_tuple
from exactfs.epidemic import Epidemic
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import LawLike, Outcome
from exactfs.verify.claims import (
    at_size,
    listed_outcomes,
    new_symbol,
    read_values,
    require_size,
    variables_for,
)
from exactfs.verify.identities.generations import monomial
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.judging.rounded import as_formula
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, population_of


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
