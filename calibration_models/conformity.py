"""Decisions on conformity with a guard band (JCGM 106, JJF 1094)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

Verdict = Literal["pass", "fail", "undecided"]

# Decimal places kept when comparing, so that binary noise cannot push a value on the limit beyond it.
COMPARED_PLACES = 11


@dataclass(frozen=True)
class Limit:
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def around(cls, nominal: float, half_width: float) -> Self:
        return cls(nominal - half_width, nominal + half_width)

    def margin(self, value: float) -> float:
        """How far inside the limit a value is; negative when it is outside."""
        return round(min(value - self.lower, self.upper - value), COMPARED_PLACES)

    def holds(self, value: float) -> bool:
        return self.margin(value) >= 0


def decide(value: float, guard_band: float, limit: Limit) -> Verdict:
    """Pass when inside by the guard band or more, fail when outside by more than it, and undecided between."""
    margin, band = limit.margin(value), round(guard_band, COMPARED_PLACES)
    return "pass" if margin >= band else "fail" if margin < -band else "undecided"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a whole. Nothing judged is undecided."""
    found = set(verdicts)
    return "fail" if "fail" in found else "pass" if found == {"pass"} else "undecided"
