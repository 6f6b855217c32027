"""A capture together with the map from its pixels to the plane of the part."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vision.reading.capture import Capture


class Lens(Protocol):
    """A map between the whole picture and the part's plane, whose unit is about one pixel in both directions."""

    def to_plane(self, points: np.ndarray) -> np.ndarray: ...

    def to_image(self, points: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Stretch:
    """Pixels that are `aspect` times as high as they are wide."""

    aspect: float

    def to_plane(self, points: np.ndarray) -> np.ndarray:
        return points.real + 1j * points.imag * self.aspect

    def to_image(self, points: np.ndarray) -> np.ndarray:
        return points.real + 1j * points.imag / self.aspect


@dataclass(frozen=True)
class Scene:
    """`origin` is where the capture, which may be a crop, starts in the whole picture."""

    capture: Capture
    lens: Lens | None = None
    origin: complex = 0j

    def to_plane(self, pixels: np.ndarray) -> np.ndarray:
        return self.lens.to_plane(pixels + self.origin) if self.lens else pixels + self.origin

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        return (self.lens.to_image(points) if self.lens else points) - self.origin

    def margin(self, points: np.ndarray) -> np.ndarray:
        """How many pixels inside the frame each point of the plane is; negative outside."""
        pixels = self.to_pixels(points)
        rows, columns = self.capture.shape
        across = np.minimum(pixels.real, columns - 1 - pixels.real)
        return np.minimum(across, np.minimum(pixels.imag, rows - 1 - pixels.imag))
