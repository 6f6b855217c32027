"""The printed marker frame: round targets that give the places, and ArUco markers that say which target is which.

Frames that were printed must keep working, so a layout never changes.
"""

from dataclasses import dataclass

import cv2
import numpy as np

# Steps from corner target to corner target, across and down.
ACROSS, DOWN = 12, 17
# In steps: the side of a marker or target, and how far inside the targets' centres the window begins.
CELL, WINDOW_INSET = 0.76, 0.6
# Cells across a marker, with its black border.
BITS = 6


def dictionary() -> "cv2.aruco.Dictionary":
    return cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)


@dataclass(frozen=True)
class Layout:
    """Places are in steps from the top left target."""

    paper: str
    page_mm: tuple[int, int]
    step_mm: float
    first_id: int

    @property
    def size_mm(self) -> tuple[float, float]:
        return ACROSS * self.step_mm, DOWN * self.step_mm

    @property
    def markers(self) -> dict[int, complex]:
        return {self.first_id + index: complex(place) for index, place in enumerate(_RING[1::3])}

    @property
    def targets(self) -> np.ndarray:
        return np.delete(_RING, slice(1, None, 3))

    def bits(self, marker: int) -> np.ndarray:
        """True where the marker is black."""
        return np.asarray(cv2.aruco.generateImageMarker(dictionary(), marker, BITS) == 0)


_RING = np.cumsum([0] + [1] * ACROSS + [1j] * DOWN + [-1] * ACROSS + [-1j] * (DOWN - 1))
LAYOUTS = {layout.paper: layout for layout in (Layout("A4", (210, 297), 15.0, 0), Layout("A3", (297, 420), 22.0, 25))}
