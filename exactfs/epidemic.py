"""The object that every constructor returns: the public methods, and their documentation."""

from typing import TYPE_CHECKING, Generic, Literal, TypedDict, Unpack, cast, overload

import sympy

from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.values import Value
from exactfs.course import chains, generations, pgf, removals
from exactfs.course.chains import ChainLike, Chains
from exactfs.course.severity import Severity
from exactfs.expansions import expansion
from exactfs.final_size.law import final_size
from exactfs.laws import Law
from exactfs.laws.seeds import Seed
from exactfs.limits.branching.limit import BranchingLimit
from exactfs.limits.comparison import Cases, Comparison, Limit, Survivors, compare, survivors_of
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.limits.poisson.outbreak import SevereOutbreak, severe_outbreak
from exactfs.models.display import model_html
from exactfs.models.model import Model
from exactfs.polynomials.gontcharoff import GontcharoffExpansion
from exactfs.polynomials.survivors import gontcharoff_expansion
from exactfs.results import AnyDistribution, Distribution, JointDistribution
from exactfs.simulation.results import Simulation
from exactfs.simulation.run import simulate

if TYPE_CHECKING:
    from exactfs.results.kinds import CertifiedDistribution, ToleranceDistribution

Method = Literal["triangular", "plain", "generations", "removals"]


class _Work(TypedDict, total=False):
    upto: Count | None
    size_limit: float | None
    method: Method | None


class _Options(_Work, total=False):
    digits: Count | None
    tolerance: Parameter | None


class Epidemic(Model, Generic[Cases, Survivors]):
    """An immutable epidemic model. Build one with `reed_frost`, `sir` or another constructor.

    Generation 0 is the initial infectives, and infection from outside joins generation 1. Cases
    never include the initial infectives. Wherever they occur, `upto`, `total`, `digits` and
    `size_limit` are as in `final_size`, and so are the errors that they lead to.

    >>> model = fs.reed_frost(n=3, p="1/2")
    >>> print(model.final_size().pmf(0), model.chain_probability("1-3-0"))
    1/8 1/8
    """

    @overload
    def final_size(
        self: "Epidemic[Distribution, Distribution]", *, digits: Count, **options: Unpack[_Work]
    ) -> "CertifiedDistribution": ...
    @overload
    def final_size(
        self: "Epidemic[Distribution, Distribution]",
        *,
        tolerance: Parameter,
        **options: Unpack[_Work],
    ) -> "ToleranceDistribution": ...
    @overload
    def final_size(self, *, total: Literal[False] = ..., **options: Unpack[_Options]) -> Cases: ...
    @overload
    def final_size(self, *, total: Literal[True], **options: Unpack[_Options]) -> Distribution: ...
    @overload
    def final_size(self, *, total: bool, **options: Unpack[_Options]) -> Cases | Distribution: ...
    def final_size(
        self,
        *,
        upto: Count | None = None,
        digits: Count | None = None,
        tolerance: Parameter | None = None,
        method: Method | None = None,
        total: bool = False,
        size_limit: float | None = None,
    ) -> AnyDistribution:
        """Compute the law of the final size T, the number of initial susceptibles ever infected.

        It solves the triangular system of Picard and Lefèvre (1990)::

            Σ_t C(n − t, k) P(T = t) / q(k)^(t + m) = C(n, k),    k = 0, ..., n.

        `greenwood` and `enko` have no q, and follow the chain of generations.

        Args:
            upto: Give only the outcomes with at most this many cases. n may be huge, or `fs.n`.
            digits: Give enclosures with this many proven significant digits, in place of exact
                rationals or formulas.
            tolerance: Give floats whose absolute errors are proven to sum to at most this. It
                serves one group, and the total over types, up to very large n.
            method: The road to an exact law. "triangular" is the tuned default and "plain" is
                forward substitution. "generations" and "removals" follow Markov chains; the
                latter serves one group, and gives the total over types.
            total: Give the law of the total number of cases. For types this is much quicker.
            size_limit: The most steps of work that are done unasked. The default of 2e8 takes
                about a minute.

        Returns:
            A `Distribution`, or with groups or types the `JointDistribution` of their cases.

        Raises:
            InputError: If the keywords do not suit the model or one another.
            TooLargeError: If the work would exceed `size_limit`.
            PrecisionError: If the digits or the tolerance cannot be proved.

        >>> law = fs.sir(n=3, rate="3/2").final_size()
        >>> print(*(law.pmf(size) for size in range(4)))
        2/5 3/20 7/45 53/180
        >>> fs.sir(n=fs.n, rate=2).final_size(upto=1).pmf(1)
        2*n**2/(3*(3*n - 2)**2)
        """
        solve = final_size if self.rule.has_q else generations.final_size_without_q
        return solve(self, upto, digits, tolerance, method, total, size_limit)

    def survivors(
        self, *, digits: Count | None = None, tolerance: Parameter | None = None
    ) -> Survivors:
        """Compute the law of S = n − T, the number who escape.

        Args:
            digits: The number of proven digits.
            tolerance: The bound on the summed errors of a law in floats.

        Returns:
            A `Distribution`, or with groups the `JointDistribution` of their survivors.

        >>> print(fs.sir(n=3, rate="3/2").survivors().pmf(0))
        53/180
        """
        pooled = not self.population.has_groups
        law = self.final_size(digits=digits, tolerance=tolerance, total=pooled)
        return cast(Survivors, survivors_of(law))

    def next_generation(
        self,
        susceptibles: VectorLike,
        infectives: VectorLike,
        *,
        upto: Count | None = None,
        total: bool = False,
        digits: Count | None = None,
        size_limit: float | None = None,
    ) -> Cases | Distribution:
        """Take one step of the chain (S, I). The outside world has no part in it.

        With Q(k) = Π q_j(k)^I_j, it is equation (3) of Eseghir et al. (2013)::

            P(S' = s | S, I) = Σ_{k=s..S} C(S, k) C(k, s) (−1)^(k − s) Q(k).

        Args:
            susceptibles: S, by group. With `upto`, it may be huge or a formula in `fs.n`.
            infectives: I, by group or type.

        Returns:
            The law of the new cases I', so that S' = S − I'.

        Raises:
            InputError: If the state does not fit the population.

        >>> print(fs.reed_frost(n=3, p="1/4").next_generation(2, 1).pmf(1))
        3/8
        >>> fs.sir(n=fs.n, rate=2).next_generation(fs.n - 1, 1, upto=0).pmf(0)
        n/(3*n - 2)
        """
        accuracy = self._accuracy(digits, size_limit)
        law = generations.next_generation(self, (susceptibles, infectives), upto, total, accuracy)
        return cast(Cases, law)

    def next_generation_pgf(
        self,
        susceptibles: VectorLike,
        infectives: VectorLike,
        z: VectorLike | None = None,
        *,
        digits: Count | None = None,
    ) -> Value:
        """Compute E[z^I' | S, I] from the Bernstein form of Eseghir et al. (2013), equation (7).

        That form is Σ_k C(S, k) (1 − z)^k z^(S − k) Q(k). Beyond 10,000 terms it needs `digits`
        and 0 ≤ z ≤ 1. Chain-binomial models, such as Reed-Frost, have a closed form at every size.

        Args:
            susceptibles: S, by group.
            infectives: I, by group or type.
            z: The argument. By default it is `fs.z`, or z1, z2, ... for groups and types.

        Returns:
            A number or a formula. If S is a formula in `fs.n`, it is a closed form where one is
            known, and otherwise a sympy `Sum`.

        Raises:
            TooLargeError: If there are too many terms.

        >>> print(fs.sir(n=3, rate="3/2").next_generation_pgf(2, 1, "1/2"))
        17/24
        >>> fs.reed_frost(n=fs.n, p="p").next_generation_pgf(fs.n, 2)
        (z + (1 - p)**2*(1 - z))**n
        """
        return pgf.next_generation_pgf(self, (susceptibles, infectives), z, self._accuracy(digits))

    def generation(
        self,
        t: Count,
        *,
        by: Literal["susceptibles", "cases"] = "susceptibles",
        upto: Count | None = None,
        digits: Count | None = None,
        size_limit: float | None = None,
    ) -> JointDistribution:
        """Compute the law of (S_t, I_t): those still susceptible at generation t, and its size.

        Args:
            t: The generation.
            by: With "cases", the cases of generations 1 to t − 1 stand in place of the
                susceptibles. Then `upto` bounds the sum of an outcome, and n may be a symbol.

        Returns:
            A joint law. An outcome lists the susceptibles of each group, and then the infectives
            of each group or type.

        >>> state = fs.reed_frost(n=3, p="1/2").generation(2)
        >>> print(state.pmf((1, 1)), state.marginal(1).mean())
        3/16 21/32
        """
        return generations.generation(self, t, by, upto, self._accuracy(digits, size_limit))

    def cases_within(
        self,
        t: Count,
        *,
        upto: Count | None = None,
        total: bool = False,
        digits: Count | None = None,
        size_limit: float | None = None,
    ) -> Cases | Distribution:
        """Compute the law of I_1 + ... + I_t, the cases within t generations.

        Args:
            t: The last generation that counts. From t = N on, the law is that of the final size.

        Returns:
            A law of the same shape as `final_size` gives.

        >>> law = fs.reed_frost(n=3, p=0.23).cases_within(2)
        >>> fs.to_decimal(law.pmf(2), 8)
        '0.21735536'
        """
        accuracy = self._accuracy(digits, size_limit)
        return cast(Cases, generations.cases_within(self, t, upto, total, accuracy))

    def number_of_generations(
        self,
        *,
        upto: Count | None = None,
        digits: Count | None = None,
        size_limit: float | None = None,
    ) -> Distribution:
        """Compute the law of the last t with I_t > 0. It is 0 with no case, and 2 for 1-2-1-0.

        Args:
            upto: The largest number of generations to give.

        Returns:
            The law of the number of generations.

        Raises:
            InputError: If n is a symbol.

        >>> print(fs.reed_frost(n=2, p="1/2").number_of_generations().pmf(2))
        1/4
        """
        return generations.number_of_generations(self, upto, self._accuracy(digits, size_limit))

    def chains(
        self,
        *,
        upto: Count | None = None,
        digits: Count | None = None,
        size_limit: float | None = None,
    ) -> Chains:
        """List every possible chain m-I_1-I_2-...-0 with its probability (Bailey 1975).

        Args:
            upto: Give only the chains with at most this many cases. One group has 2^n in all.

        Returns:
            A mapping from chains to their probabilities.

        >>> fs.reed_frost(n=3, p="p").chains()["1-1-1-0"]
        6*p**2*(1 - p)**4
        """
        return chains.all_chains(self, upto, self._accuracy(digits, size_limit))

    def chain_probability(
        self, chain: ChainLike, *, digits: Count | None = None, size_limit: float | None = None
    ) -> Value:
        """Compute the probability of one chain. n may be huge or a symbol.

        Args:
            chain: The size of each generation, written as in `Chains`.

        Returns:
            The probability, which is 0 if the chain is impossible.

        Raises:
            InputError: If the chain does not begin with m, or end at its first empty generation.

        >>> print(fs.reed_frost(n=3, p="1/2").chain_probability("1-2-1-0"))
        9/32
        """
        return chains.chain_probability(self, chain, self._accuracy(digits, size_limit))

    def removal_chain(
        self, t: VectorLike, *, digits: Count | None = None, size_limit: float | None = None
    ) -> Survivors:
        """Compute the law of X(t): those who escape the outside world and the first t infectives.

        The infectives act one at a time, and the chain is never stopped. The epidemic ends at the
        first t with X(t) = n + m − t (Picard and Lefèvre 1990).

        Args:
            t: The number of infectives who have acted, by group. With types, the initial
                infectives go first, in the order of their types.

        Returns:
            A `Distribution`, or with groups a `JointDistribution`.

        Raises:
            InputError: If n is a symbol, or the model has no q.

        >>> print(fs.reed_frost(n=3, p="1/2").removal_chain(2).pmf(1))
        27/64
        """
        return cast(Survivors, removals.removal_chain(self, t, self._accuracy(digits, size_limit)))

    def removal_moment(self, t: VectorLike, k: VectorLike, *, digits: Count | None = None) -> Value:
        """Compute the binomial moment E C(X(t), k) of `removal_chain`. n may be huge or a symbol.

        Args:
            t: The number of infectives who have acted. It may be a symbol, unless there are types.
            k: The order of the moment, by group.

        Returns:
            The value of C(n, k) (1 − outside)^k q(k)^t.

        >>> fs.sir(n=4, rate=2).removal_moment("t", 2)
        6/2**t
        """
        return removals.removal_moment(self, t, k, self._accuracy(digits))

    def severity(self, *, digits: Count | None = None, size_limit: float | None = None) -> Severity:
        """Study the summed infectious periods W, jointly with the final size (Ball 1986).

        Args:
            digits: The number of proven significant digits. By default values are exact.
            size_limit: The most steps of work to allow, as in `final_size`.

        Returns:
            A `Severity`, which computes transforms and moments on request.

        Raises:
            InputError: Unless the model has periods, as `sir`, `ball_clancy` and its cases do.

        >>> print(fs.sir(n=3, rate="3/2").severity().mean())
        211/90
        """
        return Severity(self, self._accuracy(digits).digits, size_limit)

    def simulate(
        self,
        runs: Count,
        seed: Seed = None,
        *,
        method: Literal["contacts", "sellke", "branching"] = "contacts",
        generations: Count | None = None,
    ) -> Simulation:
        """Run the epidemic at random, generation by generation. The runs give only estimates.

        Args:
            runs: The number of independent runs.
            seed: A whole number or a numpy `Generator`, which fixes the result. By default a fresh
                one is drawn, and kept as `.seed`. numpy's global state is never used.
            method: "contacts" draws each infective's period, escape probability or contacts, as
                the model defines them. A user's own q or transform gives only the law of the number
                whom one infective contacts, so that is drawn. "sellke" gives each susceptible an
                Exp(1) threshold for the pressure of infection (Sellke 1983). "branching" runs the
                process of `branching()`, in which every contact makes a case.
            generations: Stop after so many generations. Without it, a run of the branching process
                is stopped once it has more than 1,000 cases.

        Returns:
            A `Simulation`, which holds every run.

        Raises:
            InputError: If the model has symbols, or the method does not suit it.
            TooLargeError: If the runs would not fit in memory.

        >>> model = fs.sir(n=20, rate=2)
        >>> runs = model.simulate(5000, seed=1)
        >>> runs.goodness_of_fit(model.final_size()).p_value > 0.001
        True
        >>> model.simulate(100, seed=1, generations=5).infectives.shape
        (100, 6)
        """
        return simulate(self, runs, seed, method, generations)

    def branching(self) -> BranchingLimit[Cases]:
        """Find the branching process to which the early epidemic tends as the population grows.

        The offspring of an infective of group j have the generating function ĝ_j(1 − π(1 − z)),
        where π_i = lim n_i/M_i (Eseghir et al. 2013). For types it is ĝ_j(Σ share_i z_i) (Eseghir
        et al. 2022). An `outside` such as "2/n" adds a Poisson number of cases to generation 1.

        Returns:
            A `BranchingProcess`, whose `scaling` says what is held fixed.

        Raises:
            NoLimitError: If q has no limit, `outside` does not shrink like 1/n, or m grows with n.

        >>> process = fs.sir(n=1000, rate=2).branching()
        >>> print(process.reproduction_number(), process.extinction_probability())
        2 1/2
        """
        return BranchingLimit(self)

    def major_outbreak(self) -> MajorOutbreak[Cases, Survivors]:
        """Find the normal limit of a major outbreak (von Bahr and Martin-Löf 1980).

        If m grows in proportion to n, there is such a limit at any R. A fixed m has no part in it,
        and a `LimitWarning` says so if that leaves it off by over half a standard deviation.

        Returns:
            A `MajorOutbreak`, with its `fraction`, `probability`, `variance`, `law` and `scaling`.

        Raises:
            NoLimitError: If there is no major outbreak (R ≤ 1, with few first cases), if it can
                take several sizes, or if the model breaks a hypothesis.

        >>> outbreak = fs.sir(n=1000, rate=2).major_outbreak()
        >>> outbreak.fraction()
        LambertW(-2*exp(-2))/2 + 1
        >>> print(outbreak.probability(), outbreak.variance(digits=6))
        1/2 0.832854
        """
        return MajorOutbreak(self)

    def severe_outbreak(
        self, mean: Law | Parameter | None = None, *, group: Count | None = None
    ) -> SevereOutbreak:
        """Find the Poisson or mixed Poisson limit of the survivors, when nearly all are infected.

        If early extinction becomes negligible and n^k q(k)^(n + m) tends to E L^k, the number of
        survivors tends to a Poisson law with the random mean L (Lefèvre and Utev 1995).

        Args:
            mean: Your own L, as a number or a law, in place of the derived one. No hypothesis is
                then checked, and `fs.n` in it stands for this model's size.
            group: Count the survivors of this group alone.

        Returns:
            A `SevereOutbreak`, whose `mixing` is the law of L.

        Raises:
            NoLimitError: If the model breaks a hypothesis.

        >>> fs.sir(n=100, rate="log(n/3)").severe_outbreak().mixing
        Constant(value=3)
        """
        return severe_outbreak(self, mean, group)

    def compare(
        self,
        limit: Limit,
        law: AnyDistribution | None = None,
        *,
        upto: Count | None = None,
        threshold: Parameter | None = None,
    ) -> Comparison:
        """Set a limit beside this model's law of the total size.

        Args:
            limit: What `branching`, `major_outbreak` or `severe_outbreak` gave, for this model or
                for another size of it.
            law: This model's `final_size`, at any accuracy. By default it has 15 proven digits, or
                is within 1e-7 for one group of over 500.
            upto: For the branching limit, all sizes above this count as one. It is 20 by default,
                or less for over three groups.
            threshold: For the normal limit, the least size that is major, nτ/2 by default.

        Returns:
            A `Comparison`, with both laws and the distances between them.

        Raises:
            InputError: If the model has symbols, or `law` is not its final size.

        >>> model = fs.sir(n=200, rate=2)
        >>> print(f"{model.compare(model.major_outbreak()).total_variation:.4f}")
        0.0962
        """
        return compare(self, limit, law, upto, threshold)

    def expansion(
        self,
        *,
        size: VectorLike | None = None,
        moment: Count | None = None,
        order: Count = 1,
        size_limit: float | None = None,
    ) -> sympy.Expr:
        """Expand a probability or a moment of the final size in powers of 1/n.

        The model is rescaled as `scaling` says, so the first term belongs to `branching()`. Both
        series come from the triangular system of Picard and Lefèvre (1990). That of P(T = size) is
        proved. That of a moment is formal and asymptotic, and holds only for R < 1, which is
        assumed where R is a symbol.

        Args:
            size: Expand P(T = size). With groups or types, a tuple is one outcome and a number is
                their total.
            moment: Expand E T^moment, in one group or for the total over types.
            order: The last power of 1/n to give.

        Returns:
            An expression in `fs.n` with exact coefficients, and with no term for the remainder.

        Raises:
            InputError: Unless exactly one of `size` and `moment` is given.
            NoLimitError: If the model has no branching limit, or its q no series in 1/n. For a
                moment, also if R ≥ 1 or there are groups.
            TooLargeError: If the work would exceed `size_limit`.

        >>> fs.sir(n=fs.n, rate=2).expansion(size=1, order=2)
        2/27 + 8/(81*n) + 8/(81*n**2)
        >>> fs.sir(n=fs.n, rate="1/2").expansion(moment=1, order=3)
        1 - 6/n + 122/n**2 - 4974/n**3
        """
        return expansion(self, size, moment, order, Budget.read(size_limit))

    def gontcharoff_expansion(self, *, total: bool = False) -> GontcharoffExpansion:
        """Expand the generating function of the survivors in Gontcharoff polynomials.

        The expansion is that of Picard and Lefèvre (1990), where for groups k and x are vectors::

            E x^S = Σ_k n!/(n − k)! · q(k)^(n + m − k) · G_k(x | q(0), q(1), ...)

        For types, the nodes are Σ share_j z_j q_j(k), and the sum is E[x^S Π z_j^T_j].

        Args:
            total: For types, set each z_j to 1.

        Returns:
            A `GontcharoffExpansion`, with its coefficients and nodes.

        >>> expansion = fs.sir(n=2, pair_rate=1).gontcharoff_expansion()
        >>> expansion
        G_0(x) + G_1(x)/2 + 2*G_2(x)/3
        >>> expansion.pgf()
        x**2/3 + x/6 + 1/2
        """
        return gontcharoff_expansion(self, total)

    def _accuracy(self, digits: object, size_limit: object = None) -> Accuracy:
        return Accuracy.read(digits, None, size_limit, symbols=self.free_symbols)

    def _repr_html_(self) -> str:
        return model_html(self)
