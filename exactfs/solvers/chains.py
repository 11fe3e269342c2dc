"""Two Markov chains that reach the solution of the triangular system by other roads.

Like the system, they follow given sets of people, so they do not mention n.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import comb, prod
from operator import add

from exactfs.arithmetic.systems import Element
from exactfs.progress import track
from exactfs.solvers.weights import Point, Solution, Weights, shifted


class Step:
    """One round of infection, by infectives who spare n − u others with probability escape(u)."""

    def __init__(self, points: list[Point], escape: Callable[[Point], Element]) -> None:
        self._points = points
        self._escape = escape
        self._known: dict[tuple[Point, Point], Element] = {}

    def outcomes(self, cases: Point) -> Iterator[tuple[Point, Point, Element]]:
        """Each count of new cases, the cases then, and the weight of that move.

        The weight is the probability that the round infects one given set and nobody else, times
        the number of ways to pick that set from all the cases.
        """
        for after in self._points:
            new = tuple(later - now for later, now in zip(after, cases, strict=True))
            if min(new) >= 0:
                yield new, after, self.weight(cases, new)

    def weight(self, cases: Point, new: Point) -> Element:
        """The weight of one of those moves."""
        ways = prod(comb(now + count, count) for now, count in zip(cases, new, strict=True))
        return ways * self._difference(cases, new)

    def _difference(self, cases: Point, new: Point) -> Element:
        """Inclusion-exclusion, one new case at a time, with a stack in place of deep recursion."""
        known, pending = self._known, [(cases, new)]
        while pending:
            corner, order = key = pending[-1]
            axis = next((axis for axis, count in enumerate(order) if count), None)
            if key in known:
                pending.pop()
            elif axis is None:
                known[key] = self._escape(corner)
            else:
                lower = shifted(order, axis, -1)
                excused, spared = (shifted(corner, axis, 1), lower), (corner, lower)
                if excused in known and spared in known:
                    known[key] = known[excused] - known[spared]
                else:
                    pending += [excused, spared]
        return known[cases, new]


def generation_step(weights: Weights, infectives: Point) -> Step:
    """The round in which a whole generation acts: Q = Π_j a_j^I_j."""
    return Step(weights.points, lambda u: prod(map(pow, weights.escape[u], infectives)))


def first_step(weights: Weights) -> Step:
    """The round of the initial infectives, together with infection from outside."""
    return Step(weights.points, weights.start.__getitem__)


def by_generations(weights: Weights) -> Solution:
    """Follow (cases so far, current infectives) until a generation is empty.

    This is the chain of Eseghir et al. (2013), equation (3).
    """
    points = weights.points
    nobody = points[0]
    states: dict[Point, dict[Point, Element]] = defaultdict(lambda: defaultdict(int))
    for new, after, weight in first_step(weights).outcomes(nobody):
        states[after][new] += weight
    steps = {infectives: generation_step(weights, infectives) for infectives in points[1:]}
    for cases in track(points, "Generations"):
        for infectives, mass in list(states[cases].items()):
            # Not `mass != 0`, which is false for a ball that merely overlaps 0.
            if infectives == nobody or mass == 0:
                continue
            for new, after, weight in steps[infectives].outcomes(cases):
                states[after][new] += mass * weight
    return {cases: states[cases][nobody] for cases in points}


def by_removals(weights: Weights) -> Solution:
    """Let the later infectives of one group act one at a time, until none is left."""
    points = weights.points
    step = generation_step(weights, (1,))
    running = {after: weight for _, after, weight in first_step(weights).outcomes((0,))}
    h: Solution = {}
    for removed in track(points, "Removals"):
        h[removed] = running.pop(removed)
        moved: dict[Point, Element] = defaultdict(int)
        for cases, mass in running.items():
            for _, after, weight in step.outcomes(cases):
                moved[after] += mass * weight
        running = moved
    return h


# The new cases of a round, the cases then, and the weight of that move.
Move = tuple[Point, Point, Element]
# The cases so far, and those among them who are the current infectives.
State = tuple[Point, Point]
# Whether a move by these infectives can happen. None stands for the first round.
Judge = Callable[[Point | None, Move], bool]


class Course:
    """The chains of `by_generations` and `by_removals`, watched step by step.

    Like h(t), every mass is that of one given set of cases. `step` gives the round of some
    infectives, and `first` holds the weights of the first round. Moves that `is_possible` denies
    are left out, so that a mass of 0 is exact in balls too.
    """

    def __init__(self, step: Callable[[Point], Step], first: Solution, is_possible: Judge) -> None:
        self._step, self._is_possible = cache(step), is_possible
        self._moves: dict[State, list[Move]] = {}
        self.first = {new: w for new, w in first.items() if is_possible(None, (new, new, w))}

    def moves(self, cases: Point, infectives: Point) -> list[Move]:
        """What these infectives can do next."""
        if (cases, infectives) not in self._moves:
            moves = self._step(infectives).outcomes(cases)
            self._moves[cases, infectives] = [m for m in moves if self._is_possible(infectives, m)]
        return self._moves[cases, infectives]

    def generations(self) -> Iterator[dict[State, Element]]:
        """The masses of the states at generations 1, 2, ... of the epidemics that get so far.

        A state with no infectives is given once, at the generation in which the epidemic ends.
        """
        states = {(new, new): weight for new, weight in self.first.items()}
        while states:
            yield states
            moved: dict[State, Element] = defaultdict(int)
            for (cases, infectives), mass in states.items():
                for new, after, weight in self.moves(cases, infectives) if any(infectives) else ():
                    moved[after, new] += mass * weight
            states = dict(moved)

    def chains(self) -> Iterator[tuple[tuple[Point, ...], Point, Element]]:
        """Each possible sequence of generations from the first on, its cases, and its mass."""
        pending: list[tuple[tuple[Point, ...], Point, Element]]
        pending = [((new,), new, weight) for new, weight in self.first.items()]
        while pending:
            chain, cases, mass = entry = pending.pop()
            if not any(chain[-1]):
                yield entry
                continue
            moves = self.moves(cases, chain[-1])
            pending += [((*chain, new), after, mass * weight) for new, after, weight in moves]

    def chain(self, generations: Sequence[Point]) -> Element:
        """The mass of one sequence of generations from the first on."""
        cases = infectives = generations[0]
        mass: Element = self.first.get(cases, 0)
        for new in generations[1:]:
            weight, cases = self._step(infectives).weight(cases, new), tuple(map(add, cases, new))
            mass *= weight if self._is_possible(infectives, (new, cases, weight)) else 0
            infectives = new
        return mass

    def after_removals(self, turns: Sequence[int]) -> Solution:
        """The masses of the cases once turns[j] more infectives of kind j have acted singly."""
        masses = self.first
        for kind, count in enumerate(turns):
            one = shifted((0,) * len(turns), kind, 1)
            for _ in track(range(count), "Removals"):
                moved: Solution = defaultdict(int)
                for cases, mass in masses.items():
                    for _, after, weight in self.moves(cases, one):
                        moved[after] += mass * weight
                masses = dict(moved)
        return masses
