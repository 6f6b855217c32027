"""Edges of a reduced picture as ordered chains of points, with no threshold to set."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy import ndimage

from vision.errors import CaptureError
from vision.pieces import dot
from vision.scene import Scene
from vision.series import finite_median, runs

# Smoothing before the gradient, in reduced pixels.
SMOOTHING = 0.8
# An edge must be this many times the median gradient, which is noise, and this share of the strongest edges.
ABOVE_NOISE, OF_STRONGEST = 5.0, 0.04
# An edge with less than this share of the strength of one beside it is that one's halo or ringing.
HALO_SHARE = 0.33
SHORTEST_CHAIN = 8
MOST_CHAINS = 3000
# Beyond this blur, in reduced pixels, a coarser picture shows the edges better.
MOST_BLUR = 2.6
# No picture is reduced to less than this on its shorter side.
SMALLEST_SIDE = 60
# Strokes up to this wide, in reduced pixels, are recognised as strokes.
WIDEST_STROKE = 20


@dataclass(frozen=True)
class Chain:
    """Points in the part's plane, with normals to the bright side, which is their order's direction times i.

    A chain along the middle of a stroke has the stroke's `width` and `ink`, and its normals may face either way.
    """

    points: np.ndarray
    normals: np.ndarray
    width: float = 0.0
    ink: int = 0


@dataclass(frozen=True)
class Sketch:
    """A reduced picture and its chains. Lengths are in full-size pixels; `factor` of them make a reduced one."""

    scene: Scene
    factor: int
    light: np.ndarray
    chains: list[Chain]

    def sample(self, points: np.ndarray) -> np.ndarray:
        """Light at a two-dimensional array of points in the plane; NaN outside the frame."""
        at = ((self.scene.to_pixels(points) + 0.5) / self.factor - 0.5).astype(np.complex64)
        x, y = np.ascontiguousarray(at.real), np.ascontiguousarray(at.imag)
        return cv2.remap(self.light, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_CONSTANT, borderValue=math.nan)

    def across(self, points: np.ndarray, normals: np.ndarray, offsets: np.ndarray, most: int = 24) -> np.ndarray:
        """The median light at `offsets` along the normals of some of the points; NaN where few are in the frame."""
        chosen = np.linspace(0, len(points) - 1, min(most, len(points))).astype(int)
        return finite_median(self.sample(points[chosen] + normals[chosen] * offsets[:, None]).T, min(3, len(chosen)))

    @cached_property
    def blur(self) -> float:
        """A first guess at the blur, from the width of the gradient across the longest chains."""
        offsets = np.arange(-12, 12.1, 0.5) * self.factor
        widths = []
        for chain in self.chains[:5]:
            slope = np.nan_to_num(np.gradient(self.across(chain.points, chain.normals, offsets, 60)))
            middle = len(slope) // 2
            half = slope[middle - 2 : middle + 3].max() / 2
            widths += [stop - start for start, stop in runs(slope > half) if start <= middle < stop]
        # Interpolating and differencing add a variance of about a quarter of a reduced pixel squared.
        return self.factor * math.sqrt(max((np.median(widths) / 2 / 2.355) ** 2 - 0.25, 0.3)) if widths else self.factor

    def centred(self, widest: float = math.inf) -> tuple[list[Chain], list[Chain]]:
        """The chains that are step edges, and the others moved to the middle of their strokes."""
        offsets = np.arange(0, WIDEST_STROKE, 0.5) * self.factor
        found = []
        for chain in self.chains:
            level = self.across(chain.points, chain.normals, np.concatenate([-offsets[::-1], offsets]))
            dark, bright = level[len(offsets) - 1 :: -1], level[len(offsets) :]
            limit = min(widest, len(chain.points) * self.factor / 6)
            widths = {-1: _return_distance(dark[0] - dark, offsets), 1: _return_distance(bright - bright[0], offsets)}
            found.append({ink: width for ink, width in widths.items() if width < limit})
        # Between two close strokes the gap looks like a stroke of the other ink; the picture as a whole decides.
        votes = sum(
            len(chain.points) * min(widths, key=widths.__getitem__)
            for chain, widths in zip(self.chains, found, strict=True)
            if widths
        )
        ink = self.scene.polarity or (1 if votes > 0 else -1)
        steps, strokes = [], []
        for chain, widths in zip(self.chains, found, strict=True):
            if ink in widths:
                middle = chain.points + chain.normals * ink * widths[ink] / 2
                strokes.append(replace(chain, points=middle, width=widths[ink], ink=ink))
            else:
                steps.append(chain)
        return steps, strokes


def _return_distance(rise: np.ndarray, offsets: np.ndarray) -> float:
    """Where a profile that starts at nothing and rises comes back to nothing."""
    back = np.flatnonzero((rise[2:] <= 0) & (rise[1:-1] > 0)) + 2
    if not len(back) or not rise[1] > 0:
        return math.inf
    return float(np.interp(0, rise[[back[0], back[0] - 1]], offsets[[back[0], back[0] - 1]]))


def sketches(scene: Scene, side: int) -> Iterator[Sketch]:
    """The picture reduced to about `side`, or as far as its blur allows; then, for another try, coarser and finer."""
    shortest, factor = min(scene.capture.shape), max(round(math.sqrt(math.prod(scene.capture.shape)) / side), 1)
    factor = first = min(factor, max(shortest // SMALLEST_SIDE, 1))
    sketch = _sketch(scene, factor)
    while (not sketch.chains or sketch.blur > MOST_BLUR * factor) and shortest >= 2 * factor * SMALLEST_SIDE:
        coarser = _sketch(scene, 2 * factor)
        if sketch.chains and not coarser.chains:
            break
        factor, sketch = 2 * factor, coarser
    if not sketch.chains:
        raise CaptureError(
            "no_edges",
            "the picture is blank or only noise: it has no edges. Check the light, the focus and the part's position.",
            "图像为空白或只有噪声，没有任何边缘。请检查照明、对焦以及被测件是否在视场内。",
        )
    yield sketch
    if shortest >= 2 * factor * SMALLEST_SIDE:
        yield _sketch(scene, 2 * factor)
    if factor == first > 1:
        yield _sketch(scene, factor // 2)


def _sketch(scene: Scene, factor: int) -> Sketch:
    light = np.ascontiguousarray(scene.capture.reduced(factor), np.float32)
    unseen = _unseen(scene, factor, light.shape)
    if unseen is not None:
        if unseen.all():
            return Sketch(scene, factor, light, [])
        light = light[tuple(ndimage.distance_transform_edt(unseen, return_distances=False, return_indices=True))]
    smoothed = cv2.GaussianBlur(light, (0, 0), SMOOTHING, borderType=cv2.BORDER_REPLICATE)
    gx, gy = (cv2.Sobel(smoothed, cv2.CV_32F, *order, borderType=cv2.BORDER_REPLICATE) for order in ((1, 0), (0, 1)))
    strength = cv2.magnitude(gx, gy)
    typical, strong = np.percentile(strength[::3, ::3], [40, 99.9])
    top = float(strength.max())
    if top <= 1e-7 * float(np.abs(light).max()):
        return Sketch(scene, factor, light, [])
    # Where fine lines fill the frame the typical gradient is theirs, and the noise shows only between the pixels.
    grain = np.percentile(np.abs(np.diff(np.diff(light[:, : light.shape[1] // 2 * 2], 2, axis=0)[::3], 2, axis=1)), 60)
    threshold = max(ABOVE_NOISE * min(1.2 * typical, max(2 * grain, 0.02 * strong)), OF_STRONGEST * strong, 0.01 * top)
    gain = 8000 / top
    edges = cv2.Canny(
        (gx * gain).astype(np.int16),
        (gy * gain).astype(np.int16),
        0.6 * threshold * gain,
        threshold * gain,
        L2gradient=True,
    )
    edges[strength < HALO_SHARE * cv2.dilate(strength, np.ones((13, 13), np.uint8))] = 0
    edges[[0, -1]] = edges[:, [0, -1]] = 0
    if unseen is not None:
        edges[unseen] = 0
    contours = [
        c[:, 0]
        for c in cv2.findContours(edges, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
        if len(c) > 1.5 * SHORTEST_CHAIN
    ]
    chains = []
    for contour in sorted(contours, key=len, reverse=True)[:MOST_CHAINS]:
        for points, normals in _forward_runs(contour, gx, gy, strength):
            plane = scene.to_plane((points + 0.5 + 0.5j) * factor - 0.5 - 0.5j)
            if scene.lens:
                tangents = scene.to_plane((points + 0.5 + 0.5j) * factor - 0.5 - 0.5j - 1j * normals) - plane
                normals = 1j * tangents / np.abs(tangents)
            chains.append(Chain(plane, normals))
    return Sketch(scene, factor, light, sorted(chains, key=lambda chain: -len(chain.points)))


def _unseen(scene: Scene, factor: int, shape: tuple[int, ...]) -> np.ndarray | None:
    """The reduced pixels that are masked or between tiles. They take their nearest neighbour's light."""
    if not (scene.masks or scene.tiles):
        return None
    unseen = np.full(shape, bool(scene.tiles))

    def window(corner: complex, opposite: complex) -> tuple[slice, slice]:
        x, y, right, bottom = (max(value / factor, 0) for z in (corner, opposite) for value in (z.real, z.imag))
        return slice(math.floor(y), math.ceil(bottom)), slice(math.floor(x), math.ceil(right))

    for tile in scene.tiles:
        rows, columns = tile.capture.shape
        inset = complex(2 * factor, 2 * factor)
        corners = scene.to_pixels(tile.to_plane(np.array([inset, complex(columns, rows) - inset])))
        unseen[window(*corners)] = False
    for x, y, width, height in scene.masks:
        unseen[window(complex(x, y) - scene.origin, complex(x + width, y + height) - scene.origin)] = True
    return unseen


def _forward_runs(
    contour: np.ndarray, gx: np.ndarray, gy: np.ndarray, strength: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A contour runs along a thin edge and back. Keep the way that has the bright side on its right."""
    x, y = contour.T
    points, normals = x + 1j * y, (gx[y, x] + 1j * gy[y, x]) / strength[y, x]
    forward = dot(1j * (np.roll(points, -2) - np.roll(points, 2)), normals) > 0.5
    steep = np.abs(normals.imag) > np.abs(normals.real)
    dx, dy = (~steep).astype(int), steep.astype(int)
    before, here, after = strength[y - dy, x - dx], strength[y, x], strength[y + dy, x + dx]
    peak = np.clip((after - before) / np.maximum(2 * (2 * here - before - after), 1e-12), -1, 1)
    points = points + peak * (dx + 1j * dy)
    order = np.roll(np.arange(len(points)), -int(forward.argmin()))
    for start, stop in runs(forward[order]):
        if stop - start >= SHORTEST_CHAIN:
            yield points[order[start:stop]], normals[order[start:stop]]
