"""Wald's identity, on a joint law of size and severity that owes nothing to it."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.formulas import Formula, FormulaField
from exactfs.arithmetic.inputs import as_list, as_tuple, refusal
from exactfs.arithmetic.substitute import substitute
from exactfs.course.periods import Periods, Tilted
from exactfs.epidemic import Epidemic
from exactfs.final_size.exact import METHODS, exact_final_size
from exactfs.laws import Law
from exactfs.models.window import Window
from exactfs.render.cells import Math, Phrase
from exactfs.solvers.weights import Point, shifted
from exactfs.verify.annotations import Formulas
from exactfs.verify.claims import at_size, new_symbol, read_formulas, require_size
from exactfs.verify.identities.generations import monomial
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, population_of


def wald_identity(
    model: Epidemic, claim: Formulas | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """E[exp(−θW) / φ(θ)^(T + m)] = 1, where W sums the periods and φ is their Laplace transform.

    This is the Lemma of Vasanthi and Martin, with θ for their θλ/n. It is one equation of the
    triangular system, so the law is found another way: by the jump chain in continuous time if the
    periods are exponential, and otherwise generation by generation.

    Args:
        model: The epidemic.
        claim: Your own φ: a formula in theta or the law of a period, or one for each group or type.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has no periods, n is a symbol, or the claim cannot be read.

    >>> model = fs.sir(n=3, rate="r")
    >>> fs.verify.wald_identity(model).verdict
    'proved'
    >>> fs.verify.wald_identity(model, claim="exp(-theta)").verdict
    'refuted'
    """
    require_size(model)
    population, periods = model.population, Periods(model)
    theta = new_symbol("theta", model, positive=True)
    if claim is None:
        nobody = dict.fromkeys(population.per_group(symbols.k), 0)
        phi = [substitute(periods.transform(j, theta), nobody) for j in range(population.kinds)]
    else:
        given = [x.laplace(theta) if isinstance(x, Law) else x for x in as_list(claim) or [claim]]
        phi = list(read_formulas(model, given if as_list(claim) else given[0], [theta]))
    if 0 in phi:
        raise refusal("claim", claim, "a Laplace transform is never 0")
    statement = Phrase(
        Math(
            "E[exp(−θW) / φ(θ)^(T + m)] = 1",
            r"E\left[e^{-\theta W} / \varphi(\theta)^{T+m}\right] = 1",
        ),
        ", with ",
        Math("φ = ", r"\varphi ="),
        Phrase.joined(", ", phi),
    )
    title = "Wald's identity (Vasanthi and Martin)"
    subject = claim_about(model, title, statement, "every θ > 0", *population_of(model))

    def equations(model: Epidemic) -> Iterator[Equation]:
        require_sound_q(model)
        means = _exponential_means(model)
        masses = _by_generations(model, theta) if means is None else _by_jumps(model, means, theta)
        terms = [
            mass / monomial(phi, map(sympy.Add, size, population.initial))
            for size, mass in masses.items()
        ]
        field = FormulaField(terms)
        yield Equation((), field.expression(sum(map(field.element, terms))), 1)

    shown = "With E[exp(−θW); T = t] from the jump chain, the mean is 1."
    if _exponential_means(model) is None:
        shown = shown.replace("the jump chain", "the chain of generations")
        if model.rule.is_trusted:
            shown += " That chain uses the period's transform, whose first terms match its moments."
    columns = ["mean", "claim"]
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)


def _by_generations(model: Epidemic, theta: sympy.Symbol) -> dict[Point, sympy.Expr]:
    window = Window(Tilted.by(model, (theta,) * model.population.kinds))
    law = window.distribution(exact_final_size(window, METHODS["generations"]))
    return {as_tuple(size): as_sympy(mass) for size, mass in law.items()}


def _exponential_means(model: Epidemic) -> list[sympy.Expr] | None:
    """The mean periods, if the epidemic is a Markov process in a closed population."""
    laws = [law.blocks([0])[0][0] for law in model.rule.drawn_laws]
    means = [at_size(law.moment(1), model) for law in laws if law.gamma_shape == 1]
    is_closed = all(chance == 0 for chance in model.population.outside)
    is_counted = all(m.is_Integer for m in model.population.initial)
    return (
        means if is_closed and is_counted and len(means) == len(laws) and 0 not in means else None
    )


def _by_jumps(
    model: Epidemic, means: Sequence[sympy.Expr], theta: sympy.Symbol
) -> dict[Point, sympy.Expr]:
    """E[exp(−θW); T = t]. W grows at the rate I, so a jump has the weight rate/(all rates + θI)."""
    assert model.rule.periods is not None
    population, kinds = model.population, range(model.population.kinds)
    pair_rates = [list(map(population.at_size, row)) for row in model.rule.periods.pair_rates]
    shares = Window(model).shares
    field = FormulaField([theta, *means, *shares, *(x for row in pair_rates for x in row)])
    number = functools.cache(field.element)

    def jumps(cases: Point, active: Point) -> dict[tuple[Point, Point], Formula]:
        rates = {}
        for i in kinds:
            group = 0 if shares else i
            left = int(population.sizes[group]) - (sum(cases) if shares else cases[i])
            force = sum(
                (number(pair_rates[j][group]) * active[j] for j in kinds), field.constant(0)
            )
            rate = force * left * (number(shares[i]) if shares else 1)
            rates[shifted(cases, i, 1), shifted(active, i, 1)] = rate
            rates[cases, shifted(active, i, -1)] = active[i] / number(means[i])
        return {state: rate for state, rate in rates.items() if rate != 0}

    ended = {}
    layer = {((0,) * len(kinds), population.infectives): field.constant(1)}
    while layer:
        following: dict[tuple[Point, Point], Formula] = defaultdict(lambda: field.constant(0))
        for (cases, active), weight in layer.items():
            if not any(active):
                ended[cases] = field.expression(weight)
                continue
            rates = jumps(cases, active)
            scale = weight / sum(rates.values(), number(theta) * sum(active))
            for state, rate in rates.items():
                following[state] += scale * rate
        layer = following
    return ended
