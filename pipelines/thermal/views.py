"""What a thermal result's picture and matrix are made from."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Spot:
    """`lines` are written under it."""

    x: float
    y: float
    diameter: float
    lines: tuple[str, ...]
    flagged: bool = False


@dataclass(frozen=True)
class HeatMap:
    """`celsius` is NaN where there is nothing to show. `dead` pixels are marked."""

    celsius: np.ndarray
    title: str
    caption: list[str]
    spots: list[Spot] = field(default_factory=list)
    grid: bool = False
    dead: np.ndarray | None = None


@dataclass(frozen=True)
class Matrix:
    celsius: np.ndarray
