"""The steps towards the branching approximation: assumption (ii), Bernstein, one generation."""

from exactfs.epidemic import Epidemic
from exactfs.laws import Beta, Gamma, Poisson
from exactfs.models.constructors import randomised_reed_frost, reed_frost, sampling, sir
from exactfs.models.typed import ball_clancy, pettigrew_weiss
from exactfs.verify.approximation.bernstein import bernstein_limit
from exactfs.verify.approximation.escape import escape_limit, sampling_limit
from exactfs.verify.approximation.generation import generation_limit
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.sequence import sequence_limit


def _groups() -> Epidemic:
    rates = [["2 + 1/n", 1], ["1/2", "3 - 2/n"]]
    return sir(n=(50, 50), m=(1, 1), rate=rates, period=Gamma(shape=2, mean=1))


def _types() -> Epidemic:
    return ball_clancy(n=100, m=(1, 1), shares=("1/3", "2/3"), rate=("3/2", "1/2"))


def _no_case(size: int) -> object:
    return reed_frost(n=size, r0=2).final_size(upto=0).pmf(0)


ENTRIES: list[Entry] = [
    Entry(
        "escape-limit-sir",
        "proved",
        "Eseghir et al. (2013), §4.1: assumption (ii), SIR in two groups",
        lambda: escape_limit(_groups()),
    ),
    Entry(
        "escape-limit-reed-frost",
        "proved",
        "Eseghir et al. (2013), §4.2: assumption (ii), Reed-Frost",
        lambda: escape_limit(reed_frost(n=100, r0=2)),
    ),
    Entry(
        "escape-limit-randomised",
        "proved",
        "Eseghir et al. (2013), §4.2: assumption (ii), a beta escape chance",
        lambda: escape_limit(randomised_reed_frost(n=100, escape=Beta("n/2", 2))),
    ),
    Entry(
        "escape-limit-with-replacement",
        "proved",
        "Eseghir et al. (2013), §4.3: assumption (ii), Poisson contacts",
        lambda: escape_limit(sampling(n=100, contacts=Poisson(2), replace=True)),
    ),
    Entry(
        "escape-limit-without-replacement",
        "proved",
        "Eseghir et al. (2013), §4.4: assumption (ii), three contacts",
        lambda: escape_limit(sampling(n=100, contacts=3, replace=False)),
    ),
    Entry(
        "escape-limit-carriers",
        "proved",
        "Eseghir et al. (2022), §4.1: assumption (ii), Pettigrew-Weiss",
        lambda: escape_limit(
            pettigrew_weiss(n=100, m=(1, 0), carrier_share="1/3", rate=2, removal_rate=(1, 3))
        ),
    ),
    Entry(
        "escape-limit-types",
        "proved",
        "Eseghir et al. (2022), §4.2: assumption (ii), Ball-Clancy",
        lambda: escape_limit(_types()),
    ),
    Entry(
        "sampling-one-limit",
        "proved",
        "Eseghir et al. (2013), §4.4: with and without replacement",
        lambda: sampling_limit(sampling(n=100, contacts=Poisson(2), replace=False)),
    ),
    Entry(
        "bernstein-weights-printed",
        "refuted",
        "Eseghir et al. (2013), Lemma 3.1: the weights as printed, f = x",
        lambda: bernstein_limit("x", as_printed=True),
    ),
    Entry(
        "bernstein-weights-corrected",
        "proved",
        "Eseghir et al. (2013), Lemma 3.1: the weights of its proof, f = x",
        lambda: bernstein_limit("x"),
    ),
    Entry(
        "bernstein-square",
        "proved",
        "Eseghir et al. (2013), Lemma 3.1: x², with the error 1/(4n)",
        lambda: bernstein_limit("x^2"),
    ),
    Entry(
        "bernstein-kink",
        "supported",
        "Eseghir et al. (2013), Lemma 3.1: |x − 1/2|, of order 1/2",
        lambda: bernstein_limit("abs(x - 1/2)"),
    ),
    Entry(
        "bernstein-moving-nodes",
        "supported",
        "Eseghir et al. (2013), Lemma 3.1: two variables, moving d and c",
        lambda: bernstein_limit("exp(x*y)", d=("1/n", 0), c=("1/2", "1 - 1/n")),
    ),
    Entry(
        "generation-limit-reed-frost",
        "proved",
        "Eseghir et al. (2013), Proposition 3.1: Reed-Frost, earlier cases",
        lambda: generation_limit(reed_frost(n=100, r0=2), infectives=2, cases=3),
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
