"""The methods of an `Epidemic` that follow its course."""

from typing import TYPE_CHECKING, Any

from exactfs.models.model import Model

if TYPE_CHECKING:
    from exactfs.course.chains import Chains
    from exactfs.course.severity import Severity
    from exactfs.results import Distribution, JointDistribution
    from exactfs.simulation.results import Simulation


class CourseMethods(Model):
    """Generations, removals, severity and simulation.

    Generation 0 is the initial infectives, and infection from outside joins generation 1. Cases
    never include the initial infectives. `upto`, `total` and `digits` are as in `final_size`.
    `size_limit` is the most steps of work, 2e8 by default, which take about a minute.
    """

    def next_generation(
        self,
        susceptibles: Any,
        infectives: Any,
        *,
        upto: Any = None,
        total: bool = False,
        digits: Any = None,
        size_limit: Any = None,
    ) -> Any:
        """One step of the chain (S, I): the law of the new cases I', so that S' = S − I'.

        With Q(k) = Π q_j(k)^I_j, it is equation (3) of Eseghir et al. (2013),

            P(S' = s | S, I) = Σ_{k=s..S} C(S, k) C(k, s) (−1)^(k − s) Q(k).

        The outside world has no part in it. With `upto`, S may be huge or a formula in `fs.n`.

        >>> print(fs.reed_frost(n=3, p="1/4").next_generation(2, 1).pmf(1))
        3/8
        >>> fs.sir(n=fs.n, rate=2).next_generation(fs.n - 1, 1, upto=0).pmf(0)
        n/(3*n - 2)
        """
        from exactfs.course.generations import next_generation

        return next_generation(self, (susceptibles, infectives), upto, total, digits, size_limit)

    def next_generation_pgf(
        self, susceptibles: Any, infectives: Any, z: Any = None, *, digits: Any = None
    ) -> Any:
        """E[z^I' | S, I], from the Bernstein form of Eseghir et al. (2013), equation (7):

            Σ_k C(S, k) (1 − z)^k z^(S − k) Q(k).

        `z` is `fs.z` by default, or z1, z2, ... for groups and types. If S is a formula in `fs.n`,
        the result is a closed form where one is known, and otherwise a sympy `Sum`. Beyond 10,000
        terms it needs `digits` and 0 ≤ z ≤ 1, and comes from `next_generation` with a bound on the
        tail. Reed-Frost has a closed form at every size.

        >>> print(fs.sir(n=3, rate="3/2").next_generation_pgf(2, 1, "1/2"))
        17/24
        >>> fs.reed_frost(n=fs.n, p="p").next_generation_pgf(fs.n, 2)
        (z + (1 - p)**2*(1 - z))**n
        """
        from exactfs.course.pgf import next_generation_pgf

        return next_generation_pgf(self, (susceptibles, infectives), z, digits)

    def generation(
        self,
        t: Any,
        *,
        by: str = "susceptibles",
        upto: Any = None,
        digits: Any = None,
        size_limit: Any = None,
    ) -> "JointDistribution":
        """The joint law of (S_t, I_t): those still susceptible at generation t, and its size.

        An outcome lists the susceptibles of each group, then the infectives of each group or type.
        With by="cases", the cases of generations 1 to t − 1 stand in place of the susceptibles.
        Then `upto` bounds the sum of an outcome, and n may be huge or a symbol.

        >>> state = fs.reed_frost(n=3, p="1/2").generation(2)
        >>> print(state.pmf((1, 1)), state.marginal(1).mean())
        3/16 21/32
        """
        from exactfs.course.generations import generation

        return generation(self, t, by, upto, digits, size_limit)

    def cases_within(
        self,
        t: Any,
        *,
        upto: Any = None,
        total: bool = False,
        digits: Any = None,
        size_limit: Any = None,
    ) -> Any:
        """The law of I_1 + ... + I_t, the cases within t generations. From t = N, the final size.

        >>> law = fs.reed_frost(n=3, p=0.23).cases_within(2)
        >>> fs.to_decimal(law.pmf(2), 8)
        '0.21735536'
        """
        from exactfs.course.generations import cases_within

        return cases_within(self, t, upto, total, digits, size_limit)

    def number_of_generations(
        self, *, upto: Any = None, digits: Any = None, size_limit: Any = None
    ) -> "Distribution":
        """The law of the last t with I_t > 0. It is 0 if there is no case, and 2 for 1-2-1-0.

        Here `upto` is the largest number of generations to give.

        >>> print(fs.reed_frost(n=2, p="1/2").number_of_generations().pmf(2))
        1/4
        """
        from exactfs.course.generations import number_of_generations

        return number_of_generations(self, upto, digits, size_limit)

    def chains(self, *, upto: Any = None, digits: Any = None, size_limit: Any = None) -> "Chains":
        """Every possible chain m-I_1-I_2-...-0, with its probability (Bailey 1975).

        One group has 2^n chains. With `upto`, only those with at most so many cases are given.

        >>> fs.reed_frost(n=3, p="p").chains()["1-1-1-0"]
        6*p**2*(1 - p)**4
        """
        from exactfs.course.chains import all_chains

        return all_chains(self, upto, digits, size_limit)

    def chain_probability(self, chain: Any, *, digits: Any = None, size_limit: Any = None) -> Any:
        """The probability of one chain, given as in `Chains`. n may be huge or a symbol.

        >>> print(fs.reed_frost(n=3, p="1/2").chain_probability("1-2-1-0"))
        9/32
        """
        from exactfs.course.chains import chain_probability

        return chain_probability(self, chain, digits, size_limit)

    def removal_chain(self, t: Any, *, digits: Any = None, size_limit: Any = None) -> Any:
        """The law of X(t): those who escape the outside world and the first t infectives.

        The infectives act one at a time, and the chain is never stopped. The epidemic ends at the
        first t with X(t) = n + m − t (Picard and Lefèvre 1990). With types, the initial infectives
        go first, in the order of their types. With groups, t counts the infectives of each.

        >>> print(fs.reed_frost(n=3, p="1/2").removal_chain(2).pmf(1))
        27/64
        """
        from exactfs.course.removals import removal_chain

        return removal_chain(self, t, digits, size_limit)

    def removal_moment(self, t: Any, k: Any, *, digits: Any = None) -> Any:
        """The binomial moment E C(X(t), k) = C(n, k) (1 − outside)^k q(k)^t.

        It comes from q alone, so n may be huge or a symbol. So may t, unless there are types.

        >>> fs.sir(n=4, rate=2).removal_moment("t", 2)
        6/2**t
        """
        from exactfs.course.removals import removal_moment

        return removal_moment(self, t, k, digits)

    def severity(self, *, digits: Any = None, size_limit: Any = None) -> "Severity":
        """The summed infectious periods W, jointly with the final size (Ball 1986).

        It serves the models that have periods: `sir`, `ball_clancy` and its named cases.

        >>> print(fs.sir(n=3, rate="3/2").severity().mean())
        211/90
        """
        from exactfs.course.computation import read_digits
        from exactfs.course.severity import Severity

        return Severity(self, read_digits(self, digits), size_limit)

    def simulate(
        self, runs: Any, seed: Any = None, *, method: str = "contacts", generations: Any = None
    ) -> "Simulation":
        """Independent runs of the epidemic, generation by generation. They give only estimates.

        Args:
            runs: The number of runs.
            seed: A whole number that fixes the result. By default a fresh one is drawn, and kept
                as `.seed`. numpy's global state is never used.
            method: "contacts" draws each infective's period, escape probability or contacts, as
                the model defines them. A user's own q or transform gives only the law of the number
                whom one infective contacts, so that is drawn. "sellke" gives each susceptible an
                Exp(1) threshold for the pressure of infection (Sellke 1983). "branching" runs the
                process of `branching()`, in which every contact makes a case.
            generations: Stop after so many generations. Without it, a run of the branching process
                is stopped once it has more than 1,000 cases.

        >>> model = fs.sir(n=20, rate=2)
        >>> runs = model.simulate(5000, seed=1)
        >>> runs.goodness_of_fit(model.final_size()).p_value > 0.001
        True
        >>> model.simulate(100, seed=1, generations=5).infectives.shape
        (100, 6)
        """
        from exactfs.simulation.run import simulate

        return simulate(self, runs, seed, method, generations)
