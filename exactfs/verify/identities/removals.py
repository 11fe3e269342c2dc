"""The binomial moments of the removal chain, and its martingale."""

import math
from collections.abc import Iterator, Mapping, Sequence

import sympy

from exactfs import symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.inputs import as_tuple, read_count
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.models.window import Window
from exactfs.render.cells import Math, Phrase
from exactfs.results import Distribution, JointDistribution
from exactfs.solvers.weights import Point, below, region
from exactfs.verify.annotations import Formula, Formulas, Outcome
from exactfs.verify.claims import claimed_at, new_symbol, read_about, read_formulas, require_size
from exactfs.verify.identities.generations import monomial
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.mechanism import require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, population_of, setting


def _as_given(model: Epidemic, counts: Point) -> Outcome:
    return counts if model.population.has_groups else counts[0]


def _binomial_moment(masses: Sequence[tuple[Point, Value]], k: Point) -> Value:
    terms = (as_sympy(mass) * math.prod(map(math.comb, s, k)) for s, mass in masses)
    return plain_if_rational(sympy.Add(*terms))


def _left_over(sizes: Point, law: Distribution | JointDistribution) -> list[tuple[Point, Value]]:
    """From the law of some cases, that of the susceptibles who remain."""
    return [(tuple(map(int.__sub__, sizes, as_tuple(t))), mass) for t, mass in law.items()]


def removal_moments(
    model: Epidemic,
    upto: Count | None = None,
    claim: Formula | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """E C(X(t), k) = C(n, k) q(k)^t, where X(t) counts those who escape the first t infectives.

    This is Lemma 1 of the anonymous text on the mixed Poisson approximation, which builds on Picard
    and Lefèvre (1990). One side takes t steps of the chain.

    Args:
        model: The epidemic.
        upto: The largest t, which is n + m by default.
        claim: Your own formula in t and `fs.k`, or in t1, t2, ... and k1, k2, ... for groups.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: n is a symbol, or the claim cannot be read.

    >>> model = fs.reed_frost(n=3, p="p")
    >>> fs.verify.removal_moments(model, claim="binomial(n, k) * (1 - p)**(k*t)").verdict
    'proved'
    """
    require_size(model)
    population, sizes = model.population, model.population.counts
    initial = sum(int(m) if m.is_Integer else 1 for m in population.initial)
    last = sum(sizes) + initial if upto is None else read_count(upto, "upto")
    variables = (*population.per_group(new_symbol("t", model)), *population.per_group(symbols.k))
    own = None if claim is None else read_about(model, variables, claim)
    usual = Math("C(n, k) q(k)^t", r"\binom{n}{k} q(k)^t")
    left = Math("E C(X(t), k) = ", r"E \binom{X(t)}{k} =")
    title = "The binomial moments of the removal chain"
    statement = Phrase(left, usual if own is None else own)
    scope = "every k", f"t up to {last}", setting("n", model.n)
    subject = claim_about(model, title, statement, *scope)

    def equations(model: Epidemic) -> Iterator[Equation]:
        def formula(t: Point, k: Point) -> Value:
            if own is None:
                return model.removal_moment(_as_given(model, t), _as_given(model, k))
            return claimed_at(own, variables, (*t, *k))

        Cap.CHECKED_OUTCOMES.require(math.comb(last + len(sizes), last), "a smaller upto=")
        require_sound_q(model)
        for t in region((last,) * len(sizes), last):
            law = model.removal_chain(_as_given(model, t))
            masses = [(as_tuple(s), mass) for s, mass in law.items()]
            for k in below(sizes):
                where = _as_given(model, t), _as_given(model, k)
                yield Equation(where, _binomial_moment(masses, k), formula(t, k))

    shown = f"For every k, and at most {last} infectives, the moments of the chain are as claimed."
    columns = ["t", "k", "by the chain", "formula"]
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)


def removal_martingale(
    model: Epidemic, claim: Formulas | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """C(X(t), k)/q(k)^t is a martingale, and stopping it gives the triangular system.

    This is Proposition 1 of the anonymous text on the mixed Poisson approximation, with its
    equation (3). One step is checked from every state, which settles all t.

    Args:
        model: The epidemic.
        claim: Your own q: a formula in `fs.k`, or one for each group or type.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: n is a symbol, or the claim cannot be read.

    >>> fs.verify.removal_martingale(fs.sir(n=3, rate=2), claim="1/(1 + 2*k/(n + 1))").verdict
    'refuted'
    """
    require_size(model)
    population = model.population
    k = population.per_group(symbols.k)
    own = None if claim is None else read_formulas(model, claim, k)
    statement = Phrase(
        Math(
            "E[C(X(t + 1), k) | X(t)] = C(X(t), k) q(k)",
            r"E\left[\binom{X(t+1)}{k} \mid X(t)\right] = \binom{X(t)}{k} q(k)",
        ),
        "" if own is None else Phrase(", with q(k) = ", Phrase.joined(", ", own)),
    )
    title = "The martingale of the removal chain"
    subject = claim_about(model, title, statement, "every t", "every k ≤ n", *population_of(model))

    def equations(model: Epidemic) -> list[Equation]:
        require_sound_q(model)
        escape = model.evaluator.exact()
        q = {
            point: escape(point) if own is None else [claimed_at(x, k, point) for x in own]
            for point in below(population.counts)
        }
        return [*_steps(model, q), *_stopped(model, q)]

    shown = (
        "For every k, one step from every state multiplies the mean by q(k), which settles "
        "all t. At the end of the epidemic, found by a Markov chain, the mean is the same."
    )
    columns = ["from", "k", "by the chain", "formula"]
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)


def _steps(model: Epidemic, q: Mapping[Point, Sequence[Value]]) -> Iterator[Equation]:
    population = model.population
    for infective in range(population.kinds):
        one = tuple(int(j == infective) for j in range(population.kinds))
        infectives = one if population.is_joint else 1
        for s in below(model.population.counts):
            state = _as_given(model, s)
            law = model.next_generation(state, infectives, total=not population.has_groups)
            masses = _left_over(s, law)
            for k in below(s):
                where = f"X = {state}, I = {infectives}", _as_given(model, k)
                mean = math.prod(map(math.comb, s, k)) * q[k][infective]
                yield Equation(where, _binomial_moment(masses, k), mean)


def _stopped(model: Epidemic, q: Mapping[Point, Sequence[Value]]) -> Iterator[Equation]:
    """Σ_s C(s, k) a^(s − k) P(S = s) = C(n, k) a^(n − k) b, which divides by no q that may be 0."""
    population, sizes, window = model.population, model.population.counts, Window(model)
    law = model.final_size(method="generations" if population.has_groups else "removals")
    for k, values in q.items():
        later = list(map(as_sympy, values))
        if population.shares is not None:
            later = [sympy.Add(*map(sympy.Mul, window.shares, later))]
        masses = [
            (s, as_sympy(mass) * monomial(later, map(int.__sub__, s, k)))
            for s, mass in _left_over(sizes, law)
            if all(map(int.__ge__, s, k))
        ]
        at_k = dict(zip(population.per_group(symbols.k), k, strict=True))
        start = substitute(window.outside_escape, at_k) * monomial(values, population.initial)
        mean = _binomial_moment([(sizes, start * monomial(later, map(int.__sub__, sizes, k)))], k)
        yield Equation(("start to end", _as_given(model, k)), _binomial_moment(masses, k), mean)
