"""The map from a sensor's pixels to the plane of the part, with its covariance.

    plane = centre + reach · H(z + D(z)),   z = (pixel − centre) / reach

`reach` is half the sensor's diagonal, H a homography, and D the lens's distortion: a weighted sum of `terms`.
The plane's unit is the size of the middle pixel. Stored profiles depend on the order and form of the parameters.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.polynomial.legendre import legvander

from vision.pieces import as_xy, dot

# H has three complex parameters and a real pair; then come 4 radial terms, and 3 pairs that move their centre.
PERSPECTIVE, RADIAL, DECENTRING = 8, 4, 3
LENS_TERMS = RADIAL + 2 * DECENTRING
# D is tabulated at this many nodes along the longer side, which leaves an error of a few thousandths of a pixel.
NODES = 400
# No lens that is worth measuring with changes its scale by this share.
STEEPEST = 0.9
# H's denominator is kept above this, so that points beyond the horizon stay far away on their own side.
NEAREST_HORIZON = 0.02


def degrees_of(degree: int) -> list[tuple[int, int]]:
    """The degrees in x and y of each free-form term."""
    return [(x, total - x) for total in range(2, degree + 1) for x in range(total + 1)]


def parameter_count(degree: int) -> int:
    return PERSPECTIVE + LENS_TERMS + 2 * len(degrees_of(degree))


@dataclass(frozen=True, eq=False)
class Camera:
    """`area` is the outline, in pixels, of what was calibrated.

    Beyond the `covariance`, the map is wrong by about `local_u` in patches of about `local_size`, both in pixels.
    """

    size: tuple[int, int]
    degree: int
    parameters: np.ndarray
    covariance: np.ndarray
    area: np.ndarray
    local_u: float = 0.0
    local_size: float = 1.0

    @property
    def centre(self) -> complex:
        return complex(self.size[0] - 1, self.size[1] - 1) / 2

    @property
    def reach(self) -> float:
        return math.hypot(*self.size) / 2

    def terms(self, z: np.ndarray) -> np.ndarray:
        """Points × terms: radial, decentring, and products of Legendre polynomials over the sensor."""
        x, y = self._polynomials(z)
        in_x, in_y = np.array(degrees_of(self.degree)).T
        free = (x[:, in_x] * y[:, in_y])[..., None] * np.array([1, 1j])
        return np.column_stack([*_lens_terms(z), free.reshape(len(z), -1)])

    def distortion(self, z: np.ndarray) -> np.ndarray:
        lens, free = np.split(self.parameters[PERSPECTIVE:], [LENS_TERMS])
        weights = np.zeros((self.degree + 1, self.degree + 1), complex)
        weights[*np.array(degrees_of(self.degree)).T] = free[::2] + 1j * free[1::2]
        x, y = self._polynomials(z)
        return lens @ np.array(_lens_terms(z)) + ((x @ weights) * y).sum(1)

    def _polynomials(self, z: np.ndarray) -> list[np.ndarray]:
        sides = zip((z.real, z.imag), self.size, strict=True)
        return [legvander(part * 2 * self.reach / side, self.degree) for part, side in sides]

    def linearised(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the pixels are in the plane, and the derivatives of that by each parameter."""
        z = (pixels - self.centre) / self.reach
        terms = self.terms(z)
        u = z + terms @ self.parameters[PERSPECTIVE:]
        _, along_x, along_y, tilt = self._homography
        mapped, depth = self._projected(u), (1 + dot(u, tilt))[:, None]
        one, x, y = np.ones(len(u)), u.real, u.imag
        own = np.column_stack([one, 1j * one, x, 1j * x, y, 1j * y, -mapped * x, -mapped * y])
        through = along_x * terms.real + along_y * terms.imag - mapped[:, None] * dot(terms, tilt)
        return self.centre + self.reach * mapped, self.reach * np.hstack([own, through]) / depth

    def exact(self, pixels: np.ndarray) -> np.ndarray:
        """As `to_plane`, but from the terms themselves, which is quicker for one use on few points."""
        z = (pixels - self.centre) / self.reach
        return self.centre + self.reach * self._projected(z + self.distortion(z))

    def to_plane(self, points: np.ndarray) -> np.ndarray:
        z = (points - self.centre) / self.reach
        return self.centre + self.reach * self._projected(z + self._forward.at(z))

    def to_image(self, points: np.ndarray) -> np.ndarray:
        shift, along_x, along_y, tilt = self._homography
        matrix = [[along_x.real, along_y.real, shift.real], [along_x.imag, along_y.imag, shift.imag]]
        inverse = np.linalg.inv([*matrix, [tilt.real, tilt.imag, 1]])
        w = (points - self.centre) / self.reach
        x, y, depth = (row[0] * w.real + row[1] * w.imag + row[2] for row in inverse)
        u = (x + 1j * y) / np.maximum(depth, NEAREST_HORIZON)
        return self.centre + self.reach * (u + self._backward.at(u))

    def steps(self, pixel: complex) -> tuple[complex, complex]:
        """How far in the plane one pixel to the right and one pixel down lead."""
        left, right, up, down = self.exact(pixel + np.array([-0.5, 0.5, -0.5j, 0.5j]))
        return complex(right - left), complex(down - up)

    def uncertainty(self, anchors: np.ndarray, pulls: np.ndarray) -> float:
        """Of a quantity that changes by Σ step · pull when each of these points of the plane moves by a step."""
        if not len(anchors):
            return 0.0
        slope = (pulls.conj() @ self.linearised(self.to_image(anchors))[1]).real
        variance = float(slope @ self.covariance @ slope)
        if self.local_u:
            cells, index = np.unique(np.rint(anchors / self.local_size * 4), return_inverse=True)
            sums = np.bincount(index, pulls.real) + 1j * np.bincount(index, pulls.imag)
            kernel = np.exp(-(np.abs(cells[:, None] - cells) ** 2) / 32)
            variance += self.local_u**2 * float((sums.conj() @ kernel @ sums).real)
        return math.sqrt(max(variance, 0))

    def outside(self, points: np.ndarray) -> float:
        """The share of these points of the plane that lie outside the calibrated area."""
        pixels, sides = self.to_image(points), np.roll(self.area, -1) - self.area
        beyond = ((pixels[:, None] - self.area) * sides.conj()).imag < 0
        return float(beyond.any(1).mean()) if len(points) else 0.0

    @property
    def _homography(self) -> np.ndarray:
        return self.parameters[0:PERSPECTIVE:2] + 1j * self.parameters[1:PERSPECTIVE:2]

    def _projected(self, u: np.ndarray) -> np.ndarray:
        shift, along_x, along_y, tilt = self._homography
        return (shift + along_x * u.real + along_y * u.imag) / np.maximum(1 + dot(u, tilt), NEAREST_HORIZON)

    @cached_property
    def _forward(self) -> "_Table":
        """Far outside the calibrated area the terms may fold the picture over, so the table stops short of that."""
        corner, known = complex(*self.size) / 2 / self.reach, (self.area - self.centre) / self.reach
        for beyond in (2, 0.2, 0.05, 0):
            low = complex(max(known.real.min() - beyond, -corner.real), max(known.imag.min() - beyond, -corner.imag))
            high = complex(min(known.real.max() + beyond, corner.real), min(known.imag.max() + beyond, corner.imag))
            nodes = _nodes(low, high)
            values = np.concatenate([self.distortion(part.ravel()) for part in np.array_split(nodes, 16)])
            values = values.reshape(nodes.shape)
            if all((np.abs(np.diff(values, axis=a)) < STEEPEST * np.abs(np.diff(nodes, axis=a))).all() for a in (0, 1)):
                break
        return _Table(low, high, values)

    @cached_property
    def _backward(self) -> "_Table":
        forward = self._forward
        reached = _nodes(forward.low, forward.high) + forward.values
        low, high = (complex(pick(reached.real), pick(reached.imag)) for pick in (np.min, np.max))
        z = u = _nodes(low, high, NODES // 3)
        for _ in range(24):
            z = z + 0.6 * (u - z - forward.at(z))
        return _Table(low, high, z - u)


def _lens_terms(z: np.ndarray) -> list[np.ndarray]:
    square = z.real**2 + z.imag**2
    terms = [z * square**n for n in range(1, RADIAL + 1)]
    for n in range(1, DECENTRING + 1):
        terms += [((n + 1) * e * square + n * z * z / e) * square ** (n - 1) for e in (1, 1j)]
    return terms


def _nodes(low: complex, high: complex, most: int = NODES) -> np.ndarray:
    extent = high - low
    columns, rows = (math.ceil(most * side / max(extent.real, extent.imag)) + 1 for side in (extent.real, extent.imag))
    return np.linspace(low.real, high.real, columns) + 1j * np.linspace(low.imag, high.imag, rows)[:, None]


@dataclass(frozen=True)
class _Table:
    """Values at evenly spaced nodes of a rectangle. Outside it they stay as at its border."""

    low: complex
    high: complex
    values: np.ndarray

    def at(self, points: np.ndarray) -> np.ndarray:
        (rows, columns), extent, flat = self.values.shape, self.high - self.low, self.values.ravel()
        x = np.clip((points.real - self.low.real) * ((columns - 1) / extent.real), 0, columns - 1.000001)
        y = np.clip((points.imag - self.low.imag) * ((rows - 1) / extent.imag), 0, rows - 1.000001)
        column, row = np.nan_to_num(x).astype(np.intp), np.nan_to_num(y).astype(np.intp)
        index, right = row * columns + column, x - column
        upper, lower = (flat[at] + (flat[at + 1] - flat[at]) * right for at in (index, index + columns))
        return upper + (lower - upper) * (y - row)


def outline_of(pixels: np.ndarray, beyond: float) -> np.ndarray:
    """The convex outline of the pixels, grown by `beyond`, in the sense in which angles increase."""

    def hull(points: np.ndarray) -> np.ndarray:
        corners = cv2.convexHull(as_xy(points).astype(np.float32))
        return cv2.approxPolyDP(corners, 1 + beyond / 20, True)[:, 0] @ np.array([1, 1j])

    outline = hull((hull(pixels)[:, None] + beyond * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])).ravel())
    return outline if (outline.conj() * np.roll(outline, -1)).imag.sum() > 0 else outline[::-1]
