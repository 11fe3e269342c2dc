"""Statements as the papers print them, each beside its corrected form."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.epidemic import Epidemic
from exactfs.laws import Exponential, Finite
from exactfs.models.named.reed_frost import randomised_reed_frost, reed_frost
from exactfs.models.named.sampling import sampling
from exactfs.models.named.sir import ball_clancy, sir
from exactfs.render.cells import Math, Phrase
from exactfs.results import Distribution
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.identities.chains import chain_identity
from exactfs.verify.identities.generations import generation_identity, survivors_pgf
from exactfs.verify.identities.removals import removal_moments
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.outbreaks.extinction import extinction
from exactfs.verify.outbreaks.final_size import final_size_limit
from exactfs.verify.outbreaks.gaussian import gaussian_limit
from exactfs.verify.outbreaks.growth import growth_limit
from exactfs.verify.outbreaks.major import major_outbreak_fraction
from exactfs.verify.outbreaks.progeny import progeny_equation
from exactfs.verify.outbreaks.threshold import threshold
from exactfs.verify.outbreaks.trend import law_at, outbreak_of
from exactfs.verify.report import Claim, Report, Verdict
from exactfs.verify.scope import claim_about, setting

_SIZES = (1000, 2000, 4000, 8000, 16_000)


def _restated(report: Report, statement: Phrase, reason: str, **evidence: object) -> Report:
    """The refutation of a general statement by the instance of it that `reason` leads to."""
    shown = f"{reason} {report.shown}"
    if report.verdict != "refuted":
        return report
    return replace(
        report, statement=statement, shown=shown, evidence={**evidence, **report.evidence}
    )


def _offspring(as_printed: bool) -> Report:
    model = reed_frost(n=(40, 60), m=(1, 0), r0=[[2, 1], [1, 3]])
    grown, z = model.rescale(symbols.n), model.z
    shares = [size / symbols.n for size in grown.n]
    steps = [share * (1 - z_i) for share, z_i in zip(shares, z, strict=True)]
    point = dict(zip(z, steps if as_printed else [1 - step for step in steps], strict=True))
    formula = model.g_hat[0].xreplace(point)
    limit = limit_in_n(grown.next_generation_pgf(grown.n, model.m))
    ones = dict.fromkeys(z, 1)
    inner = "π(1 − z)" if as_printed else "1 − π(1 − z)"
    latex = inner.replace("π", r"\pi").replace("−", "-")
    statement = Phrase(Math(f"E z^I_1 → ĝ({inner})", rf"E\, z^{{I_1}} \to \hat g({latex})"))
    statement = claim_about(model, "", statement, setting("m", model.m)).statement
    equations = [
        Equation(("1",), limit.xreplace(ones), formula.xreplace(ones)),
        Equation(("any",), limit, formula),
    ]
    shown = "With n a symbol, the generating function of generation 1 has this limit at every z."
    return identity_report(Claim("", statement, model), ["z", "limit", "claim"], equations, shown)


def _certain_extinction() -> Report:
    model = sampling(n=100, contacts=1)
    statement = Phrase("If ", Math("R ≤ 1", r"R \le 1"), ", the extinction probability is 1")
    return _restated(extinction(model, 1), statement, "Each infective makes exactly one contact.")


def _alike_groups() -> Epidemic:
    return sir(n=(50, 50), m=(1, 0), rate=2)


def _the_root() -> Report:
    model = _alike_groups()
    process = model.branching()
    ones = dict.fromkeys(process.z, 1)
    statement = Phrase(
        "The root of ", Math("z = f(z)", "z = f(z)"), " gives the extinction probability"
    )
    values = {"f(1, 1)": tuple(f.xreplace(ones) for f in process.offspring.pgfs)}
    return _restated(extinction(model, 1), statement, "z = (1, 1) is a root too.", **values)


def _extinction_in_a_group() -> Report:
    model = _alike_groups()
    chance = model.branching().extinction_vector()[1] ** model.m[1]
    statement = Phrase(
        "Extinction in group j has the probability ", Math("ρ_j^m_j", r"\rho_j^{m_j}")
    )
    reason = (
        "Here m_2 = 0, so the claim is 1 for group 2. But infection ends there only if it ends in "
        "every group that can reach it."
    )
    return _restated(extinction(model, chance, group=1), statement, reason)


def _regularity(as_printed: bool) -> Report:
    within = 0 if as_printed else 1
    report = growth_limit(sir(n=(50, 50), m=(1, 0), rate=[[within, 4], [4, 0]]))
    statement = Phrase(
        "If the mean matrix is irreducible, ", Math("I_r/R^r", "I_r/R^r"), " converges"
    )
    return _restated(report, statement, "Each group infects only the other.")


def _mixed_binomial() -> Report:
    model = sampling(n=4, contacts=2, replace=False)
    law, n = model.removal_chain(1), model.n
    one, two = (sum(x * math.comb(s, k) for s, x in law.items()) / math.comb(n, k) for k in (1, 2))
    statement = Phrase("In every collective model, ", Math("X(t)", "X(t)"), " is mixed binomial")
    subject = Claim("", statement, model)
    shown = (
        "If X(1) were binomial given Q, then E Q^k would be E C(X(1), k)/C(n, k), and the variance "
        f"of Q would be {two - one**2}."
    )
    if two >= one**2:
        return subject.report("undecided", shown)
    witness = {"t": 1, "E Q": one, "E Q²": two, "Var Q": two - one**2}
    return subject.report("refuted", shown, law.table(), witness=witness)


def _randomised_is_mixed_binomial() -> Report:
    chances = {sympy.Symbol("a"): sympy.Symbol("w"), sympy.Symbol("b"): 1 - sympy.Symbol("w")}
    model, last = randomised_reed_frost(n=3, escape=Finite(chances)), 3

    def mixture(t: int, s: int) -> sympy.Expr:
        draws = itertools.product(chances.items(), repeat=t)
        products = ([math.prod(part) for part in zip(*each, strict=True)] for each in draws)
        return sum(w * math.comb(model.n, s) * q**s * (1 - q) ** (model.n - s) for q, w in products)

    equations = (
        Equation((t, s), mass, mixture(t, s))
        for t in range(1, last + 1)
        for s, mass in model.removal_chain(t).items()
    )
    statement = Phrase(
        Math("X(t) ~ Binomial(n, Q_1 ⋯ Q_t)", r"X(t) \sim \mathrm{Binomial}(n, Q_1 \cdots Q_t)"),
        " in the randomised Reed-Frost model with two values of Q",
    )
    subject = claim_about(model, "", statement, f"t up to {last}", setting("n", model.n))
    shown = "The law of the removal chain is the mixture over all the draws."
    return identity_report(subject, ["t", "X(t)", "by the chain", "mixture"], equations, shown)


def _cross_infection(as_printed: bool) -> Report:
    there, back, sizes = 2, 8, (50, 50)
    model = sir(n=sizes, m=(1, 0), rate=[[0, there], [back, 0]])
    factor = 1 if as_printed else sympy.sqrt(sizes[0] * sizes[1]) / sum(sizes)
    return threshold(model, factor * sympy.sqrt(there * back))


def _progeny(as_printed: bool) -> Report:
    model = ball_clancy(n=100, m=(1, 0), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
    if not as_printed:
        return progeny_equation(model)
    z, psi = (symbols.per_group(sympy.Symbol(name), 2) for name in ("z", "psi"))
    mixed = sympy.Add(*map(sympy.Mul, model.population.shares or (), psi))
    sides = [g.xreplace({symbols.z: z_j * mixed}) for g, z_j in zip(model.g_hat, z, strict=True)]
    return progeny_equation(model, claim=sides)


def _major_law(model: Epidemic, size: int) -> Distribution:
    least = outbreak_of(model, "a major outbreak").threshold(size)
    return law_at(model, size).total().given(range(least, size + 1))


def _variance() -> Report:
    """The printed formula and the printed value, for the two usual periods of mean 1."""
    equations, evidence, rate = [], {}, sympy.Rational(3, 2)
    for name, period, spread in (("exponential", Exponential(), 1), ("constant", 1, 0)):
        model = sir(n=1000, rate=rate, period=period)
        outbreak = model.major_outbreak()
        tau, variance = enclose(outbreak.fraction(digits=10)), enclose(outbreak.variance(digits=10))
        rho = 1 - tau
        printed = (rho * tau + rho**2 * tau * rate**2 * spread) / (1 - tau * rho**2 * rate)
        equations += [
            Equation((name, "value"), variance, sympy.Rational("3.139")),
            Equation((name, "formula"), variance, printed),
        ]
        evidence[f"Var T/n at n = 8000, {name} period"] = _major_law(model, 8000).variance() / 8000
    statement = Phrase(
        "At τ = 0.583, the variance of the normal limit is ",
        Math(
            "(ρ(1 − ρ) + λ²σ²τρ²)/(1 − λτρ²) = 3.139",
            r"\frac{\rho(1-\rho) + \lambda^2\sigma^2\tau\rho^2}{1 - \lambda\tau\rho^2} = 3.139",
        ),
    )
    columns = ["period", "printed as a", "variance", "claim"]
    return identity_report(Claim("", statement), columns, equations, "They agree.", evidence)


def _long_period() -> Epidemic:
    return sir(n=1000, rate="3/2", period=Exponential(mean=2))


def _fraction() -> Report:
    model = _long_period()
    tau, rate = model.major_outbreak().fraction(), model.arguments["rate"]
    statement = Phrase(Math("1 − exp(−λτ) = τ", r"1 - e^{-\lambda \tau} = \tau"))
    equation = Equation((), enclose(1 - sympy.exp(-rate * tau), 10), enclose(tau, 10))
    evidence = {"E T/n in a major outbreak at n = 8000": _major_law(model, 8000).mean() / 8000}
    columns = ["1 − exp(−λτ)", "τ"]
    return identity_report(Claim("", statement, model), columns, [equation], "It holds.", evidence)


def _threshold_with_tau() -> Report:
    model = sir(n=1000, rate="3/2")
    product = model.major_outbreak().fraction(digits=10) * model.arguments["rate"]
    statement = Phrase(
        "If ", Math("λτ ≤ 1", r"\lambda \tau \le 1"), ", the total progeny is finite"
    )
    report = extinction(model, 1 if product <= 1 else None)
    return _restated(report, statement, f"Here λτ = {product:.4f}.", λτ=product)


def _survivors() -> Report:
    model = sir(n=3, rate="3/2")
    statement = Phrase(
        Math(
            "E[z^S_t | S_t, I_t] = Σ_k C(S_t, k) (z − 1)^k q(k)^I_t",
            r"E[z^{S_t} \mid S_t, I_t] = \sum_k \binom{S_t}{k} (z-1)^k q(k)^{I_t}",
        )
    )
    equation = Equation((), symbols.z**model.n, survivors_pgf(model, model.n, model.m)[1])
    return identity_report(Claim("", statement, model), ["left", "right"], [equation], "It holds.")


def _same_sampling(as_printed: bool) -> Report:
    contacts = Finite({0: "1/2", 2: "1/2"})
    model, other = (sampling(n=4, contacts=contacts, replace=x) for x in (False, True))
    words = "Sampling with and without replacement give the same final size"
    if not as_printed:
        report = final_size_limit(model, 4, other.branching())
        return replace(report, statement=Phrase(f"{words} in the limit: ", report.statement))
    report, statement = chain_identity(model, claim=other.final_size()), Phrase(words)
    return _restated(report, statement, "The claim comes from sampling with replacement.")


def _removal_moments(as_printed: bool) -> Report:
    model, t = sir(n=3, rate="3/2"), sympy.Symbol("t")
    q = as_sympy(model.q).xreplace({symbols.k: t if as_printed else symbols.k})
    return removal_moments(model, claim=sympy.binomial(symbols.n, symbols.k) * q**t)


def _pair(
    name: str,
    source: str,
    printed: Callable[[], Report],
    corrected: Callable[[], Report],
    verdict: Verdict = "proved",
) -> list[Entry]:
    """`verdict` is what the corrected form should get."""

    def entry(ending: str, expected: Verdict, words: str, run: Callable[[], Report]) -> Entry:
        about = f"{source}, {words}"
        return Entry(f"{name}-{ending}", expected, about, lambda: replace(run(), title=about))

    return [
        entry("printed", "refuted", "as printed", printed),
        entry("corrected", verdict, "corrected", corrected),
    ]


def _both(name: str, source: str, run: Callable[[bool], Report]) -> list[Entry]:
    return _pair(name, source, lambda: run(True), lambda: run(False))


ENTRIES: list[Entry] = [
    *_pair(
        "survivors-pgf",
        "Eseghir et al. (2013), (6)",
        _survivors,
        lambda: generation_identity(sir(n=3, rate="3/2")),
    ),
    *_both("offspring-pgf", "Eseghir et al. (2013), proof of Proposition 1", _offspring),
    *_pair(
        "certain-extinction",
        "Eseghir et al. (2013), Prop. 1 (i), and (2022), Prop. 3.1 (i)",
        _certain_extinction,
        lambda: threshold(sampling(n=100, contacts=1)),
    ),
    *_pair(
        "group-extinction",
        "Eseghir et al. (2013), Proposition 1 (ii)",
        _extinction_in_a_group,
        lambda: extinction(_alike_groups(), group=1),
    ),
    *_pair(
        "smallest-root",
        "Eseghir et al. (2013), (20)",
        _the_root,
        lambda: extinction(_alike_groups()),
    ),
    *_both(
        "positive-regularity",
        "Eseghir et al. (2013), end of the proof of Proposition 1",
        _regularity,
    ),
    *_both("same-sampling", "Eseghir et al. (2013), §4.4", _same_sampling),
    *_both("cross-infection", "Eseghir et al. (2013), §5, the formula for R", _cross_infection),
    *_both("psi-equation", "Eseghir et al. (2022), (14)", _progeny),
    *_both("removal-lemma", "The anonymous mixed Poisson text, Lemma 1", _removal_moments),
    *_pair(
        "mixed-binomial",
        "The anonymous mixed Poisson text, (2)",
        _mixed_binomial,
        _randomised_is_mixed_binomial,
    ),
    *_pair(
        "outbreak-threshold",
        "Vasanthi and Martin, the threshold",
        _threshold_with_tau,
        lambda: threshold(sir(n=1000, rate="3/2")),
    ),
    *_pair(
        "outbreak-fraction",
        "Vasanthi and Martin, the equation for τ",
        _fraction,
        lambda: major_outbreak_fraction(_long_period()),
        "supported",
    ),
    *_pair(
        "outbreak-variance",
        "Vasanthi and Martin, the variance",
        _variance,
        lambda: gaussian_limit(sir(n=1000, rate="3/2", period=1), _SIZES),
        "supported",
    ),
]
