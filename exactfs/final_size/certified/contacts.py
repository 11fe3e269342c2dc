"""How many people one infective can contact: what has a positive probability, and what has none.

An infective contacts a random set of the initial susceptibles, whether or not they are cases yet.
If its rule describes a mechanism, the possible sizes of that set follow from the laws.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from operator import le

import sympy

from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, sign_of
from exactfs.laws import Law
from exactfs.models.validity import proven_contacts
from exactfs.models.window import Window
from exactfs.solvers.weights import Point, shifted

# From a room t, one count a group, to the maximal possible contact counts d ≤ t. The list is
# empty if the infective is certain to contact someone outside the room.
Reach = Callable[[Point], list[Point]]
# The same for the groups that share one draw, where there is at most one maximal count.
_Block = Callable[[Point], dict[int, int] | None]


class _NoStructureError(Exception):
    """The rule does not show what is possible, so the values of q must."""


def reaches(window: Window) -> list[Reach]:
    """The reach of each kind of infective, for rooms within the window."""
    if window.model.rule.is_trusted:
        try:
            kinds = range(window.model.population.kinds)
            return [_reach_of(_Mechanism(window).alternatives(kind)) for kind in kinds]
        except _NoStructureError:
            pass
    points, possible = proven_contacts(window)
    return [_reach_among(counts, points) for counts in possible]


def maximal(points: Iterable[Point]) -> list[Point]:
    """The points that no other exceeds in every count, by falling total."""
    kept: list[Point] = []
    for point in sorted(set(points), key=sum, reverse=True):
        if not any(all(map(le, point, other)) for other in kept):
            kept.append(point)
    return kept


def _reach_among(possible: Collection[Point], points: Sequence[Point]) -> Reach:
    table: dict[Point, list[Point]] = {}
    for room in points:
        smaller = (shifted(room, axis, -1) for axis, count in enumerate(room) if count)
        inherited = (counts for each in smaller for counts in table[each])
        table[room] = [room] if room in possible else maximal(inherited)
    return table.__getitem__


def _reach_of(alternatives: Sequence[Sequence[_Block]]) -> Reach:
    @cache
    def reach(room: Point) -> list[Point]:
        found = []
        for blocks in alternatives:
            parts = [part for block in blocks if (part := block(room)) is not None]
            if len(parts) == len(blocks):
                counts = dict(itertools.chain.from_iterable(part.items() for part in parts))
                found.append(tuple(counts.get(group, 0) for group in range(len(room))))
        return maximal(found)

    return reach


class _Mechanism:
    """A mechanism as a choice among alternatives, each made of independent blocks of groups."""

    def __init__(self, window: Window) -> None:
        self._rule = window.model.rule
        self._population = window.model.population
        self._sizes = self._population.counts

    def alternatives(self, kind: int) -> list[list[_Block]]:
        rule = self._rule
        if self._population.total == 0:
            return [[]]
        if rule.pair_chances:
            chances = map(self._population.at_size, rule.pair_chances[kind])
            pairs = ((i, 1 - p) for i, p in enumerate(chances) if self._sizes[i])
            return _combined(self._chance(escape, escape**2, [i]) for i, escape in pairs)
        if not rule.drawn_laws:
            raise _NoStructureError
        law = rule.drawn_laws[kind].at_size(self._population.total)
        return self._split(kind, law, range(len(self._sizes)))

    def _split(self, kind: int, law: Law, groups: Sequence[int]) -> list[list[_Block]]:
        if law.parts:
            parts = (part for part, weight in law.parts if _is_positive(weight))
            return [blocks for part in parts for blocks in self._split(kind, part, groups)]
        if law.is_vector:
            return _combined(self._split(kind, *draw) for draw in law.blocks(groups))
        present = [group for group in groups if self._sizes[group]]
        if periods := self._rule.periods:
            rates = [self._population.at_size(rate) for rate in periods.pair_rates[kind]]
            lasts = _is_positive(1 - law.laplace(sympy.S.One))
            return [[_any_number_of([i for i in present if lasts and _is_positive(rates[i])])]]
        if picks := self._rule.picks:
            if (counts := law.count_range(_is_positive)) is None:
                raise _NoStructureError
            return [[self._sample(*counts, present, picks.with_replacement)]]
        return self._chance(law.moment(1), law.moment(2), present)

    def _chance(
        self, mean: sympy.Expr, square: sympy.Expr, groups: Sequence[int]
    ) -> list[list[_Block]]:
        """Return the alternatives under an escape probability with these first two moments."""
        if _is_positive(mean - square):
            return [[_any_number_of(groups)]]
        # The escape probability is 0 or 1, so the infective contacts everyone or nobody.
        everyone = self._sample(max(self._sizes), max(self._sizes), groups, False)
        choices = ((_any_number_of(()), mean), (everyone, 1 - mean))
        return [[block] for block, chance in choices if _is_positive(chance)]

    def _sample(
        self, fewest: int, most: int | None, groups: Sequence[int], replace: bool
    ) -> _Block:
        """One number of picks, from `fewest` to `most`, in each of the groups."""

        def block(room: Point) -> dict[int, int] | None:
            if replace:
                # Picks may repeat, but each must have somewhere to fall.
                bounds = [0 for i in groups if not room[i]]
            else:
                bounds = [room[i] for i in groups if room[i] < self._sizes[i]]
            picks = min([max(*room, fewest) if most is None else most, *bounds])
            return None if picks < fewest else {i: min(picks, room[i]) for i in groups}

        return block


def _any_number_of(groups: Sequence[int]) -> _Block:
    return lambda room: {group: room[group] for group in groups}


def _combined(draws: Iterable[list[list[_Block]]]) -> list[list[_Block]]:
    """Return the alternatives of independent draws together."""
    return [list(itertools.chain(*choice)) for choice in itertools.product(*draws)]


def _is_positive(value: sympy.Expr) -> bool:
    sign = sign_of(value, HIGHEST_PRECISION // 4)
    if sign is None:
        raise _NoStructureError
    return sign > 0
