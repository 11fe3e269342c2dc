"""The course of every check of a uniform limit on the unit cube.

The limit at each point is found by algebra and compared with the claim. If they are equal, what is
left is to show that the limit is uniform. If they differ, the claim is refuted. If algebra cannot
tell, the suprema of the errors decide.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.series.cube import value_at
from exactfs.epidemic import Epidemic
from exactfs.errors import PrecisionError, TooLargeError
from exactfs.models.rules import Vector
from exactfs.render.table import Table
from exactfs.verify.conditions import model_at
from exactfs.verify.judging.agreement import Difference, are_equal, find_difference, is_continuous
from exactfs.verify.judging.errors import Judgement, judge
from exactfs.verify.judging.region import Region
from exactfs.verify.report import Claim, Report
from exactfs.verify.time_limit import attempt

SUPREMUM = "The supremum of the error over the whole cube, certified."
_MAY_JUMP = "a small jump could hide under them; write a kink with abs, min or max"


class Suprema(NamedTuple):
    """The largest error at each size."""

    errors: Mapping[int, Enclosure]
    caption: str = SUPREMUM
    beside: Mapping[str, Sequence[Enclosure | None]] = {}
    """Further columns for the table."""
    fault: str = ""
    """A sentence, if the numbers contradict a step of the proof."""


class UniformLimit(ABC):
    """Functions on the cube, one for each n, that are claimed to have a uniform limit."""

    model: Epidemic | None = None
    variables: Vector
    limits: Vector | None
    """The limits at each point, or None if algebra does not find them."""
    has_numbers: bool
    """Whether the errors are numbers, and so can fill a table."""

    @property
    def lowest(self) -> tuple[mpq, ...]:
        """The least value of each variable that the claim is about."""
        return (mpq(0),) * len(self.variables)

    def at(self, model: Epidemic) -> "UniformLimit":
        """The same check on the model with values for its symbols."""
        return self

    def between_sizes(self, judgement: Judgement, claimed: Vector) -> Judgement:
        """Look for an oscillation, where algebra has found no limit."""
        return judgement

    @abstractmethod
    def proof(self) -> str | None:
        """Why the convergence to `limits` is uniform, if that can be shown."""

    @abstractmethod
    def suprema(self, claimed: Vector | None) -> Suprema:
        """The distances from a claim, or from `limits` if it is None."""

    @abstractmethod
    def evidence(self) -> dict[str, object]:
        """What algebra knows of the limit."""

    def refuting_table(self, claimed: Vector, difference: Difference) -> Table:
        suprema = self.suprema(claimed)
        return judge(suprema.errors).table(suprema.caption)

    def check(self, claim: Claim, claimed: Vector) -> Report:
        limits, evidence = self.limits, self.evidence()
        region = Region(self.model, self.variables)
        pairs = list(zip(limits or (), claimed, strict=False))
        is_equal = limits is not None and all(are_equal(*pair, region) for pair in pairs)
        for index, pair in enumerate(() if is_equal else pairs):
            if found := find_difference(*pair, region, self.lowest):
                return self._refutation(claim, claimed, index, found)
        proof = self.proof() if is_equal else None
        if not self.has_numbers:
            shown = proof or "Algebra did not settle it, and numbers need a value for each symbol."
            return claim.report("proved" if proof else "undecided", shown, None, evidence)
        suprema = self.suprema(None if is_equal else claimed)
        judgement = judge(suprema.errors, is_identified=is_equal)
        if proof:
            judgement = judgement.beside_proof(proof)
        elif not all(map(is_continuous, (*claimed, *(limits or ())))):
            judgement = judgement.withheld(_MAY_JUMP)
        elif limits is not None:
            judgement = judgement.despite("algebra finds no fault with the claim")
        else:
            judgement = self.between_sizes(judgement, claimed)
        if suprema.fault:
            judgement = replace(judgement, verdict="undecided", reason=suprema.fault)
        return judgement.report(claim, judgement.table(suprema.caption, suprema.beside), evidence)

    def _refutation(self, claim: Claim, claimed: Vector, index: int, found: Difference) -> Report:
        if self.model and self.model.free_symbols:
            # The limit was found for general values, so it is found again at the witness.
            limits = attempt(lambda: self.at(self._model_at(found)).limits)
            value = limits and attempt(lambda: enclose(value_at(limits[index], found.point)))
            if not isinstance(value, Enclosure) or value.overlaps(found.claim):
                raise PrecisionError("the formulas differ at a point, but not when computed there")
        table = None
        with suppress(PrecisionError, TooLargeError):
            table = self.refuting_table(claimed, found) if self.has_numbers else None
        place = {"index of the infective": index} if len(claimed) > 1 else {}
        shown = "The limit, found by algebra, differs from the claim at the witness."
        return claim.report("refuted", shown, table, self.evidence(), place | found.witness)

    def _model_at(self, found: Difference) -> Epidemic:
        assert self.model is not None
        return model_at(self.model, found.point) or self.model
