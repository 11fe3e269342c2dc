"""Which moves of a chain are impossible. No ball can show that a probability is exactly 0."""

from functools import cached_property
from operator import add, sub

import sympy

from exactfs.arithmetic.convert import as_ball
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, sign_of
from exactfs.course.restart import Restarted
from exactfs.final_size.certified.contacts import Reach, maximal, reaches
from exactfs.models.window import Window
from exactfs.solvers.chains import Move
from exactfs.solvers.weights import Point


class Possible:
    """Judges moves whose weights are balls.

    A round makes exactly some new cases when each infective keeps its contacts among the old and
    new cases, and together they contact all the new ones.
    """

    def __init__(self, window: Window) -> None:
        self._window = window
        self._population = population = window.model.population
        outside = list(map(population.at_size, population.outside))
        self._is_exposed = [_may_be_positive(chance) for chance in outside]
        self._is_surely_infected = [not _may_be_positive(1 - chance) for chance in outside]
        self._shared = [kind for kind, x in enumerate(window.shares) if _may_be_positive(x)]

    def __call__(self, infectives: Point | None, move: Move) -> bool:
        new, room, weight = move[0], move[1], as_ball(move[2])
        if weight > 0 or weight == 0:
            return bool(weight > 0)
        if self._window.by_type:
            new, room = (sum(new),), (sum(room),)
        choices = [reach(room) for reach in self._reaches]
        if infectives is None:
            sizes = zip(self._is_surely_infected, room, self._population.sizes, strict=True)
            if any(is_sure and count < size for is_sure, count, size in sizes):
                return False
            infectives = self._population.infectives
            new = tuple(0 if free else x for x, free in zip(new, self._is_exposed, strict=True))
        elif self._window.pooled:
            choices = [maximal(counts for kind in self._shared for counts in choices[kind])]
        return _can_cover(new, infectives, choices)

    @cached_property
    def _reaches(self) -> list[Reach]:
        model = self._window.model
        if not (isinstance(model, Restarted) and model.rule.is_trusted):
            return reaches(self._window)
        # A rule speaks of the whole population, where the earlier cases give more room.
        earlier = tuple(map(int, map(sub, model.base.population.sizes, self._population.sizes)))

        def widened(reach: Reach) -> Reach:
            return lambda room: reach(tuple(map(add, room, earlier)))

        return list(map(widened, reaches(Window(model.base, sum(earlier) + self._window.depth))))


def _can_cover(new: Point, infectives: Point, choices: list[list[Point]]) -> bool:
    """Whether the infectives can each choose contact counts that add up to `new` or more."""
    covered = [(0,) * len(new)]
    for count, options in zip(infectives, choices, strict=True):
        is_forced = len(options) == 1
        if is_forced and count:
            count, options = 1, [tuple(count * contacts for contacts in options[0])]
        # More infectives than new cases add nothing, though each must still have a choice.
        for _ in range(min(count, sum(new) + 1)):
            sums = (map(add, reached, option) for reached in covered for option in options)
            covered = maximal(tuple(map(min, reached, new)) for reached in sums)
    return new in covered


def _may_be_positive(chance: sympy.Expr) -> bool:
    """In doubt, keep the move. That can cost precision, but never gives a wrong number."""
    return sign_of(chance, HIGHEST_PRECISION) != 0
