"""Reference lines through calibration points."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np


@dataclass(frozen=True)
class Line:
    intercept: float
    slope: float

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.intercept + self.slope * x


def least_squares_line(x: np.ndarray, y: np.ndarray) -> Line:
    """JJF 1305 formulas (2) and (3), about the means so that a large offset costs no digits."""
    across = x - x.mean()
    slope = float(across @ (y - y.mean()) / (across @ across))
    return Line(float(y.mean() - slope * x.mean()), slope)


def best_line(x: np.ndarray, y: np.ndarray) -> tuple[Line, int]:
    """JJF 1305 annex B: the exact minimax line through points of increasing x, and the vertex that fixes it.

    The narrowest band lies along one edge of the convex hull, and touches the vertex across from that edge.
    """
    bands = []
    for side in (1, -1):
        for start, end in pairwise(_hull(x, side * y)):
            slope = (y[end] - y[start]) / (x[end] - x[start])
            offsets = y - y[start] - slope * (x - x[start])
            vertex = int(np.argmax(side * offsets))
            line = Line(float(y[start] - slope * x[start] + offsets[vertex] / 2), float(slope))
            bands.append((abs(offsets[vertex]), line, vertex))
    _, line, vertex = min(bands, key=lambda band: band[0])
    return line, vertex


def _hull(x: np.ndarray, y: np.ndarray) -> list[int]:
    """Indices along the lower convex hull."""
    hull: list[int] = []
    for index in range(len(x)):
        while len(hull) > 1:
            first, last = hull[-2:]
            if (x[last] - x[first]) * (y[index] - y[first]) > (y[last] - y[first]) * (x[index] - x[first]):
                break
            hull.pop()
        hull.append(index)
    return hull
