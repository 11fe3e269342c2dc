"""The identities and the limits of the final size, on representative models."""

from collections.abc import Callable
from functools import partial

import sympy

from exactfs import symbols
from exactfs.epidemic import Epidemic
from exactfs.laws import Beta, Exponential, Gamma, Poisson
from exactfs.models.named.carriers import downton, pettigrew_weiss, weiss
from exactfs.models.named.collective import collective
from exactfs.models.named.reed_frost import randomised_reed_frost, reed_frost
from exactfs.models.named.sampling import sampling
from exactfs.models.named.sir import ball_clancy, sir
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.identities.chains import chain_identity
from exactfs.verify.identities.generations import generation_identity
from exactfs.verify.identities.gontcharoff import gontcharoff_identity
from exactfs.verify.identities.removals import removal_martingale, removal_moments
from exactfs.verify.identities.wald import wald_identity
from exactfs.verify.outbreaks.extinction import extinction
from exactfs.verify.outbreaks.final_size import final_size_limit
from exactfs.verify.outbreaks.gaussian import gaussian_limit
from exactfs.verify.outbreaks.growth import growth_limit
from exactfs.verify.outbreaks.major import major_outbreak_fraction, major_outbreak_probability
from exactfs.verify.outbreaks.poisson import poisson_limit
from exactfs.verify.outbreaks.progeny import progeny_equation
from exactfs.verify.outbreaks.threshold import threshold
from exactfs.verify.report import Report, Verdict

_MODELS: dict[str, Callable[[], Epidemic]] = {
    "reed-frost": lambda: reed_frost(n=4, r0=2),
    "sir": lambda: sir(n=4, rate=2),
    "sir-any-rate": lambda: sir(n=4, m=2, rate="r"),
    "sir-gamma": lambda: sir(n=4, rate=2, period=Gamma(shape=2, mean=1)),
    "randomised": lambda: randomised_reed_frost(n=4, escape=Beta("n/2", 2)),
    "with-replacement": lambda: sampling(n=4, contacts=Poisson(2)),
    "without-replacement": lambda: sampling(n=4, contacts=Poisson(2), replace=False),
    "outside": lambda: reed_frost(n=4, p="p", outside="1/10"),
    "groups": lambda: sir(
        n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]], period=[Exponential(), Gamma(shape=2)]
    ),
    "markov-groups": lambda: sir(n=(2, 2), m=(1, 1), rate=[[2, 1], [1, 3]]),
    "types": lambda: ball_clancy(n=3, m=(1, 1), shares=["1/3", "2/3"], rate=[4, 1]),
    "pettigrew-weiss": lambda: pettigrew_weiss(3, (1, 0), "1/3", rate=2, removal_rate=(1, 2)),
    "downton": lambda: downton(3, 1, "1/3", rate=2),
    "weiss": lambda: weiss(3, rate=2),
    "subcritical": lambda: sir(n=4, rate="1/2"),
    "critical": lambda: sir(n=4, rate=1),
    "any-model": lambda: collective(n=3, m="m", q=sympy.Function("q")(symbols.k)),
    "one-way": lambda: sir(n=(2, 2), m=(1, 1), rate=[[4, 2], [0, 6]]),
    "growing-m": lambda: sir(n=20, m="n/4", rate="4/5"),
    "severe-groups": lambda: reed_frost(n=(4, 4), m=(1, 0), r0=[[4, 2], [2, 6]]),
    "plain": lambda: collective(n=100, q="(2/n)**(k/(n + 1))"),
    "mixed": lambda: collective(n=100, q="(4/n)**(k/(n + 1)) * (1 - 1/n + 2**(-k)/n)"),
}
_SIZES = (1000, 2000, 4000, 8000)


def _entries(
    check: Callable[..., Report],
    source: str,
    models: str,
    expected: Verdict = "proved",
    **keywords: object,
) -> list[Entry]:
    """One entry for each of the models that are named, apart by spaces."""

    def run(model: str) -> Report:
        return check(_MODELS[model](), **keywords)

    prefix = check.__name__.replace("_", "-")
    return [Entry(f"{prefix}-{x}", expected, source, partial(run, x)) for x in models.split()]


def _households() -> Report:
    """The probabilities that Vasanthi and Martin work out by hand, with q = 1 − p."""
    printed = ["(1 - p)**3", "3*p*(1 - p)**2 * (1 - p)**2"]
    printed.append("3*p**2*(1 - p) * (1 - p)**2 + 3*p*(1 - p)**2 * 2*p*(1 - p) * (1 - p)")
    return chain_identity(reed_frost(n=3, p="p"), upto=2, claim=printed)


_FAMILIES = "sir-any-rate reed-frost randomised with-replacement without-replacement"

ENTRIES: list[Entry] = [
    *_entries(generation_identity, "Eseghir et al. (2013), (3), (6), (7)", "sir-any-rate groups"),
    *_entries(generation_identity, "Eseghir et al. (2022), (2), (4), (5)", "types"),
    *_entries(
        chain_identity,
        "Picard and Lefèvre (1990), the triangular system",
        "sir-any-rate without-replacement outside groups types any-model",
    ),
    Entry(
        "chain-identity-households",
        "proved",
        "Vasanthi and Martin, the values at n = 3",
        _households,
    ),
    *_entries(
        removal_moments, "The anonymous mixed Poisson text, Lemma 1", "randomised outside types"
    ),
    *_entries(
        removal_martingale,
        "The anonymous mixed Poisson text, Proposition 1",
        "randomised groups types any-model",
    ),
    *_entries(
        wald_identity,
        "Vasanthi and Martin, the Lemma",
        "sir-any-rate sir-gamma markov-groups types",
    ),
    *_entries(gontcharoff_identity, "Picard and Lefèvre (1990)", "sir-any-rate groups types"),
    *_entries(final_size_limit, "Eseghir et al. (2013), Proposition 1", f"sir {_FAMILIES} groups"),
    *_entries(
        final_size_limit,
        "Eseghir et al. (2022), Proposition 3.1",
        "types pettigrew-weiss downton weiss",
    ),
    *_entries(
        threshold,
        "Eseghir et al. (2013), (18), (19), Proposition 1",
        "subcritical sir-any-rate groups",
    ),
    *_entries(threshold, "Eseghir et al. (2013), Proposition 1 (i)", "critical"),
    *_entries(threshold, "Eseghir et al. (2022), Proposition 3.1 (i), (ii)", "types downton"),
    *_entries(extinction, "Eseghir et al. (2013), (20)", "sir sir-any-rate reed-frost"),
    *_entries(extinction, "Eseghir et al. (2013), (20)", "groups", "supported"),
    *_entries(extinction, "Eseghir et al. (2022), (13)", "types"),
    Entry(
        "extinction-in-one-group",
        "proved",
        "Eseghir et al. (2013), Proposition 1 (ii), where one group cannot infect the other",
        lambda: extinction(_MODELS["one-way"](), group=0),
    ),
    *_entries(growth_limit, "Eseghir et al. (2013), end of the proof of Proposition 1", "groups"),
    *_entries(progeny_equation, "Eseghir et al. (2022), Proposition 3.1 (iii)", "sir groups types"),
    *(
        entry
        for check in (major_outbreak_probability, major_outbreak_fraction)
        for entry in _entries(check, "Vasanthi and Martin, the Theorem", "sir", "supported")
    ),
    *_entries(
        gaussian_limit, "Vasanthi and Martin, the Theorem, to n = 100,000", "sir", "supported"
    ),
    *_entries(
        gaussian_limit,
        "The normal limit of a collective model",
        "reed-frost without-replacement types",
        "supported",
        sizes=_SIZES,
    ),
    *_entries(
        gaussian_limit, "The normal limit as m grows", "growing-m", "supported", sizes=_SIZES
    ),
    *_entries(gaussian_limit, "The normal limit with groups", "severe-groups", "supported"),
    *_entries(
        poisson_limit,
        "The anonymous mixed Poisson text, the Conclusion",
        "plain mixed",
        "supported",
    ),
]
