"""A camera seen through an EXIF orientation. The lens turns with the sensor, not with the picture."""

from dataclasses import dataclass

import numpy as np

from vision.camera.model import Camera

# For each orientation: whether an offset from the sensor's middle is mirrored, and what it is then multiplied by.
TURNS = {2: (True, -1), 3: (False, -1), 4: (True, 1), 5: (True, 1j), 6: (False, 1j), 7: (True, -1j), 8: (False, -1j)}


@dataclass(frozen=True)
class Turn:
    """Between the pixels of a sensor of `size` and those of the upright picture."""

    size: tuple[int, int]
    orientation: int = 1

    def upright_step(self, steps: np.ndarray) -> np.ndarray:
        mirrored, factor = TURNS.get(self.orientation, (False, 1))
        return (steps.conj() if mirrored else steps) * factor

    def sensor_step(self, steps: np.ndarray) -> np.ndarray:
        mirrored, factor = TURNS.get(self.orientation, (False, 1))
        return (steps / factor).conj() if mirrored else steps / factor

    def upright(self, points: np.ndarray) -> np.ndarray:
        sensor, picture = self._middles
        return self.upright_step(points - sensor) + picture

    def sensor(self, points: np.ndarray) -> np.ndarray:
        sensor, picture = self._middles
        return self.sensor_step(points - picture) + sensor

    @property
    def _middles(self) -> tuple[complex, complex]:
        x, y = ((side - 1) / 2 for side in self.size)
        return complex(x, y), complex(y, x) if self.orientation in range(5, 9) else complex(x, y)


@dataclass(frozen=True)
class TurnedCamera:
    """A lens for the upright picture, whose plane is upright too."""

    camera: Camera
    turn: Turn

    def to_plane(self, points: np.ndarray) -> np.ndarray:
        return self.turn.upright(self.camera.to_plane(self.turn.sensor(points)))

    def to_image(self, points: np.ndarray) -> np.ndarray:
        return self.turn.upright(self.camera.to_image(self.turn.sensor(points)))

    def uncertainty(self, anchors: np.ndarray, pulls: np.ndarray) -> float:
        return self.camera.uncertainty(self.turn.sensor(anchors), self.turn.sensor_step(pulls))

    def outside(self, points: np.ndarray) -> float:
        return self.camera.outside(self.turn.sensor(points))
