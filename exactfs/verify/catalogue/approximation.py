"""The steps towards the branching approximation: assumption (ii), Bernstein, one generation."""

from collections.abc import Callable
from functools import partial

from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.laws import Beta, Gamma, Poisson
from exactfs.models.named.carriers import pettigrew_weiss
from exactfs.models.named.reed_frost import randomised_reed_frost, reed_frost
from exactfs.models.named.sampling import sampling
from exactfs.models.named.sir import ball_clancy, sir
from exactfs.verify.approximation.bernstein import bernstein_limit
from exactfs.verify.approximation.escape import escape_limit, sampling_limit
from exactfs.verify.approximation.generation import generation_limit
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.report import Report, Verdict
from exactfs.verify.sequence import sequence_limit


def _groups() -> Epidemic:
    rates = [["2 + 1/n", "1"], ["1/2", "3 - 2/n"]]
    return sir(n=(50, 50), m=(1, 1), rate=rates, period=Gamma(shape=2, mean=1))


def _types() -> Epidemic:
    return ball_clancy(n=100, m=(1, 1), shares=("1/3", "2/3"), rate=("3/2", "1/2"))


def _no_case(size: int) -> Value:
    return reed_frost(n=size, r0=2).final_size(upto=0).pmf(0)


def _carriers() -> Epidemic:
    return pettigrew_weiss(n=100, m=(1, 0), carrier_share="1/3", rate=2, removal_rate=(1, 3))


def _escape(name: str, where: str, model: Callable[[], Epidemic]) -> Entry:
    about = "Eseghir et al. {}: assumption (ii), {}".format(*where.split(": "))
    return Entry(f"escape-limit-{name}", "proved", about, lambda: escape_limit(model()))


def _bernstein(name: str, expected: Verdict, case: str, run: Callable[[], Report]) -> Entry:
    about = f"Eseghir et al. (2013), Lemma 3.1: {case}"
    return Entry(f"bernstein-{name}", expected, about, run)


def _of(f: str) -> Callable[[], Report]:
    return partial(bernstein_limit, f)


_reed_frost = partial(reed_frost, n=100, r0=2)
_randomised = partial(randomised_reed_frost, n=100, escape=Beta("n/2", 2))
_with_replacement = partial(sampling, n=100, contacts=Poisson(2))
_without_replacement = partial(sampling, n=100, contacts=3, replace=False)
_printed_weights = partial(bernstein_limit, "x", as_printed=True)
_moving_nodes = partial(bernstein_limit, "exp(x*y)", d=("1/n", 0), c=("1/2", "1 - 1/n"))

ENTRIES: list[Entry] = [
    _escape("sir", "(2013), §4.1: SIR in two groups", _groups),
    _escape("reed-frost", "(2013), §4.2: Reed-Frost", _reed_frost),
    _escape("randomised", "(2013), §4.2: a beta escape chance", _randomised),
    _escape("with-replacement", "(2013), §4.3: Poisson contacts", _with_replacement),
    _escape("without-replacement", "(2013), §4.4: three contacts", _without_replacement),
    _escape("carriers", "(2022), §4.1: Pettigrew-Weiss", _carriers),
    _escape("types", "(2022), §4.2: Ball-Clancy", _types),
    Entry(
        "sampling-one-limit",
        "proved",
        "Eseghir et al. (2013), §4.4: with and without replacement",
        lambda: sampling_limit(sampling(n=100, contacts=Poisson(2), replace=False)),
    ),
    _bernstein("weights-printed", "refuted", "the weights as printed, f = x", _printed_weights),
    _bernstein("weights-corrected", "proved", "the weights of its proof, f = x", _of("x")),
    _bernstein("square", "proved", "x², with the error 1/(4n)", _of("x^2")),
    _bernstein("kink", "supported", "|x − 1/2|, of order 1/2", _of("abs(x - 1/2)")),
    _bernstein("moving-nodes", "supported", "two variables, moving d and c", _moving_nodes),
    Entry(
        "generation-limit-reed-frost",
        "proved",
        "Eseghir et al. (2013), Proposition 3.1: Reed-Frost, earlier cases",
        lambda: generation_limit(_reed_frost(), infectives=2, cases=3),
    ),
    Entry(
        "generation-limit-groups",
        "supported",
        "Eseghir et al. (2013), Proposition 3.1: SIR in two groups",
        lambda: generation_limit(_groups(), cases=(1, 0)),
    ),
    Entry(
        "generation-limit-types",
        "supported",
        "Eseghir et al. (2022), Lemma 3.1: Ball-Clancy",
        lambda: generation_limit(_types(), cases=2),
    ),
    Entry(
        "sequence-no-case",
        "supported",
        "Reed-Frost: the chance of no case tends to exp(−2)",
        lambda: sequence_limit(_no_case, "exp(-2)"),
    ),
]
