"""Contact rules: how one infective meets susceptibles, and the q and ĝ that follow.

A rule has one entry for each kind of infective, which is a group or a type. It does not know the
size of the population: its parameters may contain `fs.n`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import sympy
from sympy.core.function import AppliedUndef

from exactfs import symbols
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.series.cube import plain_pgf, value_at
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.laws import Law
from exactfs.laws.shortcuts import withdraw
from exactfs.models.tabulated import Tabulated

Vector = tuple[sympy.Expr, ...]
Matrix = tuple[Vector, ...]

_ASSUMPTION = (
    "the limits need q to tend uniformly to a continuous ĝ (assumption (ii) of Eseghir et al. 2013)"
)


class Periods(NamedTuple):
    """For a period drawn from laws[j], an infective meets each person at pair_rates[j][i]."""

    laws: tuple[Law, ...]
    pair_rates: Matrix

    def has_one_draw(self, groups: int) -> bool:
        """Tell whether each infective has one period for all the groups that it meets."""
        parts = (part for law in self.laws for part in law.pure_parts())
        return all(len(part.blocks(range(groups))) == 1 for part in parts)


class Picks(NamedTuple):
    """An infective draws a number for each group from laws[j], and picks so many of its members."""

    laws: tuple[Law, ...]
    with_replacement: bool


_SHORTCUTS = (
    *("pair_chances", "periods", "escape_laws", "picks"),
    *("is_trusted", "sources", "for_large_n", "_scaled_escape"),
)


class ContactRule(ABC):
    """How each kind of infective makes its contacts.

    A rule needs only `escape`. It may also describe the mechanism behind that q, by one of
    `pair_chances`, `periods`, `escape_laws` and `picks`, which gives it a sampler, a known support
    and the fast paths. A subclass that changes q loses its parent's description and trust.

    In the methods, `k` and `z` have one entry for each group, and `sizes` gives the size of each
    group as a formula in `fs.n`.
    """

    scales_by_group: ClassVar[bool] = False
    """Whether ĝ measures k_i against the size of its own group (M_i = n_i), or against N."""

    def __init_subclass__(cls) -> None:
        withdraw(cls, ContactRule, _SHORTCUTS, formulas=["escape", "_block"])

    @abstractmethod
    def escape(self, k: Vector, sizes: Vector) -> Vector:
        """Return q_j(k), the probability that an infective of kind j spares k given people."""

    def generation_escape(self, infectives: int) -> sympy.Expr | None:
        """Return the chance that each person, independently, escapes so many infectives.

        Only a chain-binomial rule with no q gives it, and its `escape` then refuses.
        """
        return None

    @property
    def has_q(self) -> bool:
        """Whether infectives act independently of each other, so that `escape` describes them."""
        return self.generation_escape(1) is None

    def sources(self, k: Vector, sizes: Vector) -> tuple[sympy.Expr | Tabulated, ...]:
        """Return each q_j in the form that is quickest to evaluate: a formula, or a table."""
        return self.escape(k, sizes)

    @property
    def has_formula(self) -> bool:
        """Whether q is a formula in k and n, and not merely known point by point."""
        return True

    @property
    def is_trusted(self) -> bool:
        """Whether q is known to be a model. Any other q is checked wherever it is used."""
        described = (self.pair_chances, self.periods, self.escape_laws, self.picks)
        return any(described) and all(law.is_trusted for law in self.drawn_laws)

    @property
    def pair_chances(self) -> Matrix | None:
        """The probabilities p[j][i], if each pair meets independently as in Reed-Frost."""
        return None

    @property
    def periods(self) -> Periods | None:
        """The periods and rates, if infectives make Poisson contacts while they are infectious."""
        return None

    @property
    def escape_laws(self) -> tuple[Law, ...] | None:
        """The law of Q for each kind, if people escape an infective independently given its Q."""
        return None

    @property
    def picks(self) -> Picks | None:
        """The laws of the numbers of contacts, if infectives pick those at random."""
        return None

    @property
    def drawn_laws(self) -> tuple[Law, ...]:
        """The law that each kind draws from, if the mechanism is known and has such a draw."""
        described = self.periods or self.picks
        return described.laws if described else self.escape_laws or ()

    def limit(self, z: Vector, sizes: Vector) -> Vector:
        """ĝ_j(z), the limit of q_j at k_i = M_i (1 − z_i).

        In any model |q(k) − q(k')| ≤ 1 − q(|k − k'|). So a limit that holds inside the cube is
        uniform and continuous as soon as it tends to 1 at z = 1, and that is what is checked.
        """
        if self.scales_by_group and any(size.is_positive for size in sizes):
            raise NoLimitError(
                f"the limits need every group to grow with n (assumption (i) of Eseghir et al. "
                f"2013), but the sizes are {quote(sizes)}; write each as a share of fs.n"
            )
        return tuple(_continuous_limit(q, z) for q in self._scaled_escape(z, sizes))

    def _scaled_escape(self, z: Vector, sizes: Vector) -> Vector:
        """q_j at k_i = M_i (1 − z_i), or a simpler formula with the same limit."""
        scales = sizes if self.scales_by_group else (symbols.n,) * len(z)
        k = tuple(scale * (1 - z_i) for scale, z_i in zip(scales, z, strict=True))
        return self.for_large_n.escape(k, sizes)

    @property
    def for_large_n(self) -> Self:
        """A rule with a simpler q, which differs by O(1/n) if contacts have bounded variances."""
        return self

    def rescaled(self, population: sympy.Expr) -> Self:
        """Return the rule that equals this one at N = `population` and scales as limits need."""
        return self

    def scaled_arguments(self, population: sympy.Expr) -> dict[str, Matrix]:
        """Return the constructor's arguments that `rescaled` makes proportional to 1/N."""
        return {}


@dataclass(frozen=True)
class RandomRule(ContactRule):
    """A rule in which each infective of kind j draws a vector, one value a group, from laws[j]."""

    laws: tuple[Law, ...]

    @abstractmethod
    def _block(
        self, kind: int, law: Law, groups: Sequence[int], k: Vector, sizes: Vector
    ) -> sympy.Expr:
        """The probability of sparing the k's of some groups, which share one draw from `law`."""

    def escape(self, k: Vector, sizes: Vector) -> Vector:
        def of_kind(kind: int) -> sympy.Expr:
            return self.laws[kind].over_groups(
                lambda law, groups: self._block(kind, law, groups, k, sizes), len(k)
            )

        return tuple(map(of_kind, range(len(self.laws))))


@dataclass(frozen=True)
class BernoulliContacts(ContactRule):
    """Reed-Frost: each pair meets independently, with probability p[j][i]."""

    p: Matrix
    is_scaled: bool = False
    """Whether p already says how it depends on n, even if n has cancelled out of it."""

    def escape(self, k: Vector, sizes: Vector) -> Vector:
        return tuple(
            sympy.Mul(*(power(1 - p_i, k_i) for p_i, k_i in zip(row, k, strict=True)))
            for row in self.p
        )

    def rescaled(self, population: sympy.Expr) -> Self:
        rows = (tuple(_inversely_to_n(p_i, population) for p_i in row) for row in self.p)
        return self if self.is_scaled else replace(self, p=tuple(rows))

    def scaled_arguments(self, population: sympy.Expr) -> dict[str, Matrix]:
        return {} if self.is_scaled else {"p": self.rescaled(population).p}

    @property
    def pair_chances(self) -> Matrix:
        return self.p


@dataclass(frozen=True)
class PoissonContacts(RandomRule):
    """SIR: for a random period, an infective meets each susceptible at pair_rates[j][i]."""

    pair_rates: Matrix
    is_scaled: bool = False
    """Whether the rates already say how they depend on n, even if n has cancelled out of them."""

    def _block(
        self, kind: int, law: Law, groups: Sequence[int], k: Vector, sizes: Vector
    ) -> sympy.Expr:
        return law.laplace(sympy.Add(*(self.pair_rates[kind][i] * k[i] for i in groups)))

    def rescaled(self, population: sympy.Expr) -> Self:
        def scaled(rate: sympy.Expr, law: Law, group: int) -> sympy.Expr:
            # Where the period itself shrinks to 0, the user has said how the model scales.
            transform = law.over_groups(
                lambda part, groups: part.laplace(sympy.Integer(int(group in groups))),
                len(self.pair_rates[0]),
            )
            shrinks = transform.has(symbols.n) and known_limit(transform) == 1
            return rate if shrinks else _inversely_to_n(rate, population)

        rows = (
            tuple(scaled(rate, law, group) for group, rate in enumerate(row))
            for row, law in zip(self.pair_rates, self.laws, strict=True)
        )
        return self if self.is_scaled else replace(self, pair_rates=tuple(rows))

    def scaled_arguments(self, population: sympy.Expr) -> dict[str, Matrix]:
        return {} if self.is_scaled else {"pair_rate": self.rescaled(population).pair_rates}

    @property
    def periods(self) -> Periods:
        return Periods(self.laws, self.pair_rates)


@dataclass(frozen=True)
class MixedBernoulliContacts(RandomRule):
    """Randomised Reed-Frost: an infective draws Q, and each susceptible escapes with chance Q."""

    scales_by_group = True

    def _block(
        self, kind: int, law: Law, groups: Sequence[int], k: Vector, sizes: Vector
    ) -> sympy.Expr:
        return law.moment(sympy.Add(*(k[i] for i in groups)))

    def _scaled_escape(self, z: Vector, sizes: Vector) -> Vector:
        def block(law: Law, groups: Sequence[int]) -> sympy.Expr:
            return law.scaled_moment(sympy.Add(*(sizes[i] * (1 - z[i]) for i in groups)))

        formulas = tuple(law.over_groups(block, len(z)) for law in self.laws)
        for law, q in zip(self.laws, formulas, strict=True):
            if symbols.n not in law.free_symbols and known_limit(q) != 1:
                raise NoLimitError(
                    f"escape = {getattr(law, 'law', law)} does not depend on n, so it has no "
                    f"large-population limit: {_ASSUMPTION}; "
                    'write how it scales, as in Beta(fs.n / 2, 1) or "1 - 2/n"'
                )
        return formulas

    @property
    def escape_laws(self) -> tuple[Law, ...]:
        return self.laws


@dataclass(frozen=True)
class Sampling(RandomRule):
    """An infective draws a number R for each group, and picks R of its n_i members at random."""

    with_replacement: bool
    scales_by_group = True

    def _block(
        self, kind: int, law: Law, groups: Sequence[int], k: Vector, sizes: Vector
    ) -> sympy.Expr:
        present = [(k[i], sizes[i]) for i in groups if sizes[i] != 0]
        if not present:
            return sympy.S.One
        if self.with_replacement:
            return law.pgf(sympy.Mul(*(1 - k_i / n_i for k_i, n_i in present)))

        def misses(count: sympy.Expr) -> sympy.Expr:
            capped = ((k_i, n_i, sympy.Min(count, n_i)) for k_i, n_i in present)
            return sympy.Mul(
                *(sympy.binomial(n_i - k_i, r) / sympy.binomial(n_i, r) for k_i, n_i, r in capped)
            )

        # A sample of more than n_i − k_i must hit the set, unless the set is empty.
        rooms = [sympy.Piecewise((n_i - k_i, k_i > 0), (symbols.n, True)) for k_i, n_i in present]
        room = sympy.Min(*rooms, evaluate=False) if len(rooms) > 1 else rooms[0].args[0].expr
        q = law.expect(misses, room)
        nobody = sympy.Eq(sympy.Add(*(k_i for k_i, _ in present)), 0)
        return sympy.Piecewise((1, nobody), (q, True)) if q.has(sympy.Sum) else q

    @property
    def picks(self) -> Picks:
        return Picks(self.laws, self.with_replacement)

    @property
    def for_large_n(self) -> Self:
        # With and without replacement, the limit is the same (Eseghir et al. 2013, §4.4).
        return replace(self, with_replacement=True)


def _continuous_limit(q: sympy.Expr, z: Vector) -> sympy.Expr:
    """The limit of a scaled q, which must tend to 1 as z does."""
    limit = known_limit(substitute(q, {}) if q.has(sympy.Sum) else q)
    if any(call.has(*z) for call in q.atoms(AppliedUndef)):
        raise NoLimitError(
            f"the limit of {quote(q)} depends on an undefined function; give that one with subs"
        )
    if limit is None:
        raise NoLimitError(
            f"{_ASSUMPTION}, but no limit of {quote(q)} was found as n grows; "
            "let the parameters scale with n, as in (1 - 2/fs.n)**fs.k"
        )
    g_hat = plain_pgf(limit)
    if not is_zero((end := value_at(g_hat, dict.fromkeys(z, 1))) - 1):
        raise NoLimitError(
            f"{_ASSUMPTION}, but q(0) = 1 while the limit for z < 1 is {quote(g_hat)}, which ends "
            f"at {quote(end)}; let the parameters scale with n, as in (1 - 2/fs.n)**fs.k"
        )
    return g_hat


def _inversely_to_n(entry: sympy.Expr, population: sympy.Expr) -> sympy.Expr:
    """Keep N times a parameter fixed, unless it says for itself how it depends on n."""
    if entry == 0 or symbols.n in entry.free_symbols:
        return entry
    if population.free_symbols or population == 0:
        raise NoLimitError(
            f"the limits keep N·{entry} fixed, which means nothing at N = {population}; "
            "use r0= or rate=, or write the parameter in fs.n"
        )
    return entry * population / symbols.n
