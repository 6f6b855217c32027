"""Uncertain numbers with labelled sources, and the budgets that fall out of them (JCGM 100, through GTC)."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import GTC

# A GTC uncertain real. GTC has no type information.
Uncertain: TypeAlias = Any

Distribution = Literal["normal", "rectangular", "triangular", "arcsine"]
DIVISORS: dict[Distribution, float] = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}


class Source(str):
    """A source of uncertainty. As a string it is its stable code, which lets it serve as a GTC label."""

    en: str
    zh: str
    evaluation: Literal["A", "B"]
    distribution: Distribution

    def __new__(
        cls, code: str, en: str, zh: str, evaluation: Literal["A", "B"] = "B", distribution: Distribution = "normal"
    ) -> Self:
        source = super().__new__(cls, code)
        source.en, source.zh, source.evaluation, source.distribution = en, zh, evaluation, distribution
        return source

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (str(self), self.en, self.zh, self.evaluation, self.distribution)


REPEATABILITY = Source("repeatability", "Repeatability", "测量重复性", "A")


@dataclass(frozen=True)
class Component:
    """One line of a budget. `u` is the contribution in the result's unit: |sensitivity| × `input_u`."""

    source: Source
    u: float
    input_u: float
    sensitivity: float
    dof: float


def uncertain(value: float, u: float, source: Source, dof: float = math.inf) -> Uncertain:
    """An independent input with standard uncertainty `u`."""
    return GTC.ureal(float(value), float(u), float(dof), label=source)


def within(value: float, half_width: float, source: Source) -> Uncertain:
    """An input known to lie within ± `half_width`, spread by the source's distribution (type B)."""
    return uncertain(value, half_width / DIVISORS[source.distribution], source)


def budget(number: Uncertain) -> list[Component]:
    """Every input that `number` depends on, largest contribution first."""
    components = []
    for leaf, contribution in number._u_components.iteritems():
        if contribution:
            components.append(Component(leaf.label, abs(contribution), leaf.u, contribution / leaf.u, leaf.df))
    return sorted(components, key=lambda component: -component.u)
