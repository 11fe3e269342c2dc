"""The law of L, the random mean of the survivors of a severe outbreak, from a model's q."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from exactfs import symbols
from exactfs.arithmetic.inputs import is_negative
from exactfs.arithmetic.large_n import extended_limit, limit_in_n
from exactfs.arithmetic.large_n.asymptotic import exponential
from exactfs.arithmetic.perron import communicating_classes
from exactfs.arithmetic.powers import power, replaced
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.special import hyp1f1
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.laws import Constant, Law, Transform
from exactfs.laws.integrated import gamma_power_laplace, lognormal_laplace
from exactfs.models.model import Model
from exactfs.models.rules import Vector

# Pairs of a base and its power.
Factors = list[tuple[sympy.Expr, sympy.Expr | int]]

_OWN_MEAN = "give the mean or its law with mean="
_REMEDY = (
    "The limits keep N·p and N·pair_rate fixed unless they are written in n: let the contacts "
    f'grow like log n, as in p="log(n)/n", or {_OWN_MEAN}'
)


def mixing_law(model: Model, group: int | None) -> Law:
    """Find the law of L for one group or for all, once the hypotheses are shown to hold.

    For one group, E L^k is the limit of n^k q(k)^(n + m). Groups have a vector L, and E Π L_i^k_i
    is the limit of Π n_i^k_i q_i(k)^(n_i + m_i).
    """
    escapes = _Escapes(model)
    means = {i: escapes.moment({i: sympy.S.One}) for i in escapes.groups}
    escapes.require_take_off()
    counted = [i for i in escapes.groups if group in (None, i) and means[i] != 0]
    if not counted:
        return Constant(0)
    escapes.require_smooth_in_m(counted)
    # A lone order is positive, so that a q with a branch of its own for k = 0 can be read.
    sign = {"positive" if len(counted) == 1 else "nonnegative": True}
    orders = {i: sympy.Dummy("k", integer=True, **sign) for i in counted}
    moments = _moments_of_sum(escapes.moment(orders), list(orders.values()))
    mean = sympy.Add(*(means[i] for i in counted))
    if is_zero(substitute(moments, {symbols.k: 2}) - mean**2):
        return Constant(mean)
    if substitute(moments, {symbols.k: 0}) != 1:  # As when L may be 0.
        moments = sympy.Piecewise((1, sympy.Eq(symbols.k, 0)), (moments, True))
    return Transform(moments=moments)


def survivors_lost(model: Model, group: int | None) -> sympy.Expr:
    """Estimate by how much E L overstates the survivors at the model's own n, as m stays fixed."""
    escapes = _Escapes(model)
    counted = (i for i in escapes.groups if group in (None, i))
    return sympy.Add(*(escapes.mean_lost(i) for i in counted))


def _moments_of_sum(joint: sympy.Expr, orders: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Find E (ΣL_i)^k from E Π L_i^orders[i], by the binomial theorem for each group in turn."""
    *others, last = orders
    rests = list(itertools.accumulate(others, lambda rest, order: rest - order, initial=symbols.k))
    moments = replaced(joint, {last: rests.pop()})
    for order, rest in zip(reversed(others), reversed(rests), strict=True):
        moments = sympy.Sum(sympy.binomial(rest, order) * moments, (order, 0, rest))
    return moments


@dataclass(frozen=True)
class _Escapes:
    """The chances that given people escape, as the model grows."""

    model: Model

    @cached_property
    def groups(self) -> dict[int, sympy.Expr]:
        """The size of each group that has members."""
        return {i: size for i, size in enumerate(self.model.population.sizes_in_n) if size != 0}

    @cached_property
    def _formulas(self) -> Vector:
        population, rule = self.model.population, self.model.rule
        if not rule.has_formula:
            raise NoLimitError(
                "a q given by a list or a function does not say how it scales with n; write it as "
                f"a formula in fs.k and fs.n, or {_OWN_MEAN}"
            )
        k = population.per_group(symbols.k)
        return rule.rescaled(population.total).escape(k, population.sizes_in_n)

    def _escapes(self, counts: dict[int, sympy.Expr]) -> Vector:
        """Return q_j for each j, at so many people of some groups."""
        k = self.model.population.per_group(symbols.k)
        values = {k_i: counts.get(i, sympy.S.Zero) for i, k_i in enumerate(k)}
        return tuple(_settled(replaced(q, values)) for q in self._formulas)

    def _later(self, counts: dict[int, sympy.Expr]) -> Vector:
        """Return the same for a later case in each group, whose type is random."""
        shares, escapes = self.model.population.shares, self._escapes(counts)
        return (sympy.Add(*map(sympy.Mul, shares, escapes)),) if shares else escapes

    def _start(self, counts: dict[int, sympy.Expr]) -> Factors:
        """List the factors of their chance to escape the initial infectives and the outside."""
        population = self.model.population
        return [
            *zip(self._escapes(counts), population.infectives_in_n, strict=True),
            *((1 - population.outside[i], count) for i, count in counts.items()),
        ]

    def moment(self, orders: dict[int, sympy.Expr]) -> sympy.Expr:
        """Find E Π L_i^orders[i]."""
        later = self._later(orders)
        factors = [(later[j], size) for j, size in self.groups.items()]
        factors += [(self.groups[i], order) for i, order in orders.items()]
        limit = _limit_of_product([*factors, *self._start(orders)])
        if limit is not None and limit != sympy.oo:
            return limit
        order = sympy.Add(*orders.values())
        at = f" at k = {order}" if order.is_Integer else ""
        found = "its limit could not be found" if limit is None else "it grows without bound"
        raise NoLimitError(
            "the Poisson limit needs a severe outbreak, in which n^k q(k)^(n + m) has a finite "
            f"limit for every k, but{at} {found}. {_REMEDY}"
        )

    def mean_lost(self, group: int) -> sympy.Expr:
        """Find E L_i times the share of it that is lost if Π q_j(1)^m_j is taken at the own n."""
        population, one = self.model.population, {group: sympy.S.One}
        if (mean := self.moment(one)) == 0:
            return mean
        triples = zip(
            self._escapes(one), population.initial, population.infectives_grow, strict=True
        )
        kept = (
            power(population.at_size(q) / limit_in_n(q), m)
            for q, m, grows in triples
            if m and not grows
        )
        return mean * (1 - sympy.Mul(*kept))

    def require_smooth_in_m(self, groups: Sequence[int]) -> None:
        """A growing m is rounded, which drops out of the limit only if its q(1) tends to 1."""
        for j, grows in enumerate(self.model.population.infectives_grow):
            escapes = (self._escapes({i: sympy.S.One})[j] for i in groups)
            if grows and any(extended_limit(q) != 1 for q in escapes):
                raise NoLimitError(
                    "the Poisson limit needs each of ever more initial infectives to spare a given "
                    f"person with a probability that tends to 1; {_OWN_MEAN}"
                )

    def require_take_off(self) -> None:
        """Early extinction must become negligible.

        It does if the start makes ever more cases, as it does if it is ever less likely to spare a
        given half of the population; and if every group leads to every group through infectives
        with a lasting chance of making ever more cases. They have one if they keep a chance of
        reaching a given set that is an ever smaller share of the group.
        """
        outside = self.model.population.outside
        if all(extended_limit(outside[i]) == 1 for i in self.groups):
            return
        factors = self._start({i: size / 2 for i, size in self.groups.items()})
        start = _limit_of_product([(self._simplified(base), count) for base, count in factors])
        if start != 0:
            found = "could not be found" if start is None else f"is {quote(start)}"
            raise NoLimitError(
                "the Poisson limit needs early extinction to become negligible, but the limit of "
                "the probability that the first generation spares a given half of the population "
                f"{found}, where 0 would show it; {_OWN_MEAN}"
            )
        links = tuple(zip(*map(self._reaches, self.groups), strict=True))
        if len(communicating_classes(links)) > 1 or not any(links[0]):
            raise NoLimitError(
                "the Poisson limit needs early extinction to become negligible, but it could not "
                f"be shown that the later cases carry the outbreak to everyone; {_OWN_MEAN}"
            )

    def _simplified(self, q: sympy.Expr) -> sympy.Expr:
        # In a user's own formula, a factor that grows might make up for one that vanishes.
        return _without_vanishing(q) if self.model.rule.is_trusted else q

    def _reaches(self, group: int) -> list[int]:
        """For each group, give 1 if its infectives keep a chance of ever more cases in `group`."""
        later = self._later({group: self.groups[group] / sympy.sqrt(sympy.log(symbols.n))})
        limits = (extended_limit(self._simplified(later[j])) for j in self.groups)
        return [int(limit is not None and is_negative(limit - 1)) for limit in limits]


def _without_vanishing(q: sympy.Expr) -> sympy.Expr:
    """Put 0 for each transform of a positive period whose argument grows without end."""

    def vanishes(node: sympy.Expr) -> bool:
        if isinstance(node, hyp1f1):
            *shape, argument = node.args
            argument = -argument
        elif isinstance(node, (lognormal_laplace, gamma_power_laplace)):
            argument, *shape = node.args
        else:
            return False
        is_law = all(x.is_positive and not x.has(symbols.n) for x in shape)
        return is_law and extended_limit(argument) == sympy.oo

    return q.replace(vanishes, lambda node: sympy.S.Zero)


def _settled(q: sympy.Expr) -> sympy.Expr:
    """Decide the conditions of a formula, such as n/2 > 0, as for large n."""
    large = sympy.Dummy(positive=True)
    return q.replace(
        lambda node: node.is_Relational,
        lambda node: node.xreplace({symbols.n: large + 10**9}),
    ).xreplace({large: symbols.n - 10**9})


def _limit_of_product(factors: Factors) -> sympy.Expr | None:
    """Find the limit of Π base^power, through that of its logarithm."""
    present = [(base, count) for base, count in factors if count != 0]
    exponent = sympy.Add(*(count * sympy.log(base) for base, count in present))
    if any(base == 0 for base, _ in present) or exponent.has(-sympy.oo):
        return sympy.S.Zero
    limit = extended_limit(exponent)
    return None if limit is None else exponential(limit)
