"""Which final sizes are impossible. No ball can show that a probability is exactly 0.

The cases are exactly a given set when each infective keeps its contacts within the set, and a
chain of contacts leads to each of its members. That is a question of counts alone.
"""

from collections.abc import Sequence
from operator import add, sub

from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, sign_of
from exactfs.arithmetic.text import quote
from exactfs.errors import PrecisionError
from exactfs.final_size.certified.contacts import reaches
from exactfs.models.window import Window
from exactfs.solvers.weights import Point, shifted


class Support:
    """The outcomes of a window that have a positive probability."""

    def __init__(self, window: Window) -> None:
        population = window.model.population
        self._window = window
        self._reaches = reaches(window)
        self._infectives = population.infectives
        self._sizes = population.counts
        outside = [population.at_size(chance) for chance in population.outside]
        self._is_exposed = [_is_positive(chance) for chance in outside]
        self._is_surely_infected = [not _is_positive(1 - chance) for chance in outside]
        self._has_share = [_is_positive(share) for share in window.shares]
        self._known: dict[Point, bool] = {}

    def can_spare(self, kind: int, k: Sequence[int]) -> bool:
        """Whether q_kind(k) > 0."""
        return bool(self._reaches[kind](tuple(map(sub, self._sizes, k))))

    def __contains__(self, cases: Point) -> bool:
        if cases not in self._known:
            self._known[cases] = self._is_possible(cases)
        return self._known[cases]

    def _is_possible(self, cases: Point) -> bool:
        room = (sum(cases),) if self._has_share else cases
        if any(
            sure and t < n
            for sure, t, n in zip(self._is_surely_infected, room, self._sizes, strict=True)
        ):
            return False
        choices = [reach(room) for reach in self._reaches]
        if self._window.pooled:
            # If any split of a total into types is possible, then all being the most active is.
            kinds = [kind for kind, has_share in enumerate(self._has_share) if has_share]
            cases = shifted((0,) * len(choices), max(kinds, key=choices.__getitem__), room[0])
        for kind, options in enumerate(choices):
            if not options and (self._infectives[kind] or cases[kind]):
                return False
        seeds = tuple(t * exposed for t, exposed in zip(room, self._is_exposed, strict=True))
        if self._has_share:
            return self._types_cover(cases, seeds[0], choices)
        return _groups_cover(cases, self._infectives, seeds, choices)

    def _types_cover(self, cases: Point, seeds: int, choices: list[list[Point]]) -> bool:
        if any(t and not has_share for t, has_share in zip(cases, self._has_share, strict=True)):
            return False
        most = [options[0][0] if options else 0 for options in choices]
        first = seeds + sum(m * d for m, d in zip(self._infectives, most, strict=True))
        later = sum(t * d for t, d in zip(cases, most, strict=True))
        # Once started, the chain cannot stall early if those who spread are infected first.
        return not any(cases) or (first > 0 and first + later >= sum(cases))


def _groups_cover(
    cases: Point, infectives: Point, seeds: Point, choices: list[list[Point]]
) -> bool:
    """Whether the infectives can choose their contacts so as to reach all the cases."""
    nobody = (0,) * len(cases)
    upper_bounds = [[tuple(map(max, zip(nobody, *options, strict=True)))] for options in choices]
    # Granting each infective all its choices at once needs no search, and settles most zeros.
    if not _search(cases, infectives, seeds, upper_bounds):
        return False
    is_forced = all(len(options) < 2 for options in choices)
    return is_forced or _search(cases, infectives, seeds, choices)


def _search(cases: Point, infectives: Point, seeds: Point, choices: list[list[Point]]) -> bool:
    """Walk the states (reached, waiting to act). Reaching more people never does harm."""
    pending = [(seeds, tuple(map(add, infectives, seeds)))]
    seen = set(pending)
    while pending:
        reached, waiting = pending.pop()
        if reached == cases:
            return True
        kinds = [kind for kind, count in enumerate(waiting) if count]
        if not kinds:
            continue
        kind = min(kinds, key=lambda kind: len(choices[kind]))
        actors = waiting[kind] if len(choices[kind]) == 1 else 1
        for contacts in choices[kind]:
            new = [min(t - r, actors * d) for t, r, d in zip(cases, reached, contacts, strict=True)]
            if len(choices[kind]) == 1 and contacts[kind]:
                new[kind] = cases[kind] - reached[kind]  # Each passes it on within the group.
            state = (
                tuple(map(add, reached, new)),
                shifted(tuple(map(add, waiting, new)), kind, -actors),
            )
            if state not in seen:
                seen.add(state)
                pending.append(state)
    return False


def _is_positive(chance: object) -> bool:
    sign = sign_of(chance, HIGHEST_PRECISION)
    if sign is None:
        raise PrecisionError(f"{quote(chance)} may be 0, but that cannot be proved; simplify it")
    return sign > 0
