"""The picture's own pixels along rows or columns that cross a piece. Nothing is resampled."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from vision.pieces import Line, Piece, sampled
from vision.scene import Scene
from vision.series import clamped

# More crossings than this add time but no accuracy that survives the other terms of a budget.
MOST_CROSSINGS = 4000


@dataclass(frozen=True)
class Scan:
    """A row for each crossing, in order along the piece. Along a row, `distance` from the piece grows.

    Arrays lie in memory column by column, which makes NumPy several times quicker on many short rows.
    """

    crossings: np.ndarray
    points: np.ndarray
    distance: np.ndarray
    light: np.ndarray
    clipped: np.ndarray
    inside: np.ndarray

    def within(self, low: float, high: float) -> "Scan":
        """Without the columns that have no pixel between these distances, but for one more on each side."""
        wanted = ((self.distance.max(0) >= low) & (self.distance.min(0) <= high)).nonzero()[0]
        band = slice(max(wanted[0] - 1, 0), wanted[-1] + 2)
        return Scan(self.crossings, *(getattr(self, field.name)[:, band] for field in fields(Scan)[1:]))

    def point_at(self, distance: np.ndarray) -> np.ndarray:
        """The point on each row that is `distance` from the piece."""
        rows = np.arange(len(distance))
        after = clamped((self.distance < distance[:, None]).sum(1), 1, self.distance.shape[1] - 1)
        near, far = self.distance[rows, after - 1], self.distance[rows, after]
        start = self.points[rows, after - 1]
        return start + (self.points[rows, after] - start) * (distance - near) / np.maximum(far - near, 1e-3)


def scan(scene: Scene, piece: Piece, reach: float, most: int = MOST_CROSSINGS) -> Scan | None:
    """Pixels to at least `reach` on both sides of the piece, or None where it is out of the frame."""
    rows = _scan_tiles(scene, piece, reach, most) if scene.tiles else _scan_one(scene, piece, reach, most)
    return (
        replace(rows, inside=rows.inside & ~scene.masked(rows.points))
        if rows and (scene.masks or scene.window)
        else rows
    )


def _scan_tiles(scene: Scene, piece: Piece, reach: float, most: int) -> Scan | None:
    """Each row comes whole from one tile, so that no seam runs through it."""
    parts = []
    for index in np.unique(scene.owners(sampled(piece, 4))):
        if index >= 0 and (rows := _scan_one(scene.tiles[index], piece, reach, most)):
            parts.append((rows, scene.owners(rows.crossings) == index))
    if not any(own.any() for _, own in parts):
        return None
    half = min(rows.points.shape[1] for rows, _ in parts) // 2

    def joined(name: str) -> np.ndarray:
        arrays = [getattr(rows, name)[own] for rows, own in parts]
        return np.concatenate(
            [a if a.ndim == 1 else a[:, a.shape[1] // 2 - half : a.shape[1] // 2 + half + 1] for a in arrays]
        )

    order = np.argsort(piece.along(joined("crossings")))
    return Scan(*(joined(field.name)[order[:: math.ceil(len(order) / most)]] for field in fields(Scan)))


def _scan_one(scene: Scene, piece: Piece, reach: float, most: int) -> Scan | None:
    path = scene.to_pixels(sampled(piece, 0.5))
    step = path[1:] - path[:-1]
    steep = np.abs(step.imag) > np.abs(step.real)
    before, after = (np.where(steep, ends.imag, ends.real) for ends in (path[:-1], path[1:]))
    crosses = (np.floor(before) != np.floor(after)).nonzero()[0]
    before, after = before[crosses], after[crosses]
    centres = path[crosses] + step[crosses] * ((np.floor(np.maximum(before, after)) - before) / (after - before))
    crossings = scene.to_plane(centres)
    margin = scene.margin(crossings)
    seen = (margin > -0.01).nonzero()[0]
    if not len(seen):
        return None
    seen = seen[:: math.ceil(len(seen) / most)]
    centres, crossings = centres[seen], crossings[seen]
    heading = np.where(steep[crosses][seen], 1 + 0j, 1j)
    gain = (piece.distance(scene.to_plane(centres + heading / 4)) - piece.distance(crossings)) * 4
    count = math.ceil(reach / max(np.abs(gain).min(), 0.3)) + 1
    middles, heading = centres.round(), heading * np.sign(gain)
    steps = np.arange(-count, count + 1, dtype=complex)[:, None]
    pixels = heading * steps
    pixels += middles
    rows, columns = pixels.T.imag.astype(np.intp), pixels.T.real.astype(np.intp)
    inside = np.ones(rows.shape, bool, order="F")
    points = scene.to_plane(pixels.T)
    if scene.lens or piece.curvature:
        distance = piece.distance(points).astype(np.float32)
    else:
        # Across a straight line, distance grows evenly.
        first, rise = piece.distance(scene.to_plane(middles)).astype(np.float32), np.abs(gain).astype(np.float32)
        distance = (first + rise * steps.real.astype(np.float32)).T
    if len(beyond := (margin[seen] < count + 1).nonzero()[0]):
        for indices, size in zip((rows, columns), scene.capture.shape, strict=True):
            wanted = indices[beyond]
            indices[beyond] = nearest = clamped(wanted, 0, size - 1)
            inside[beyond] &= wanted == nearest
    light, clipped = scene.capture.read(rows, columns)
    if piece.curvature:
        # Past the middle of a circle a row turns towards the far side.
        rising = np.maximum.accumulate(distance, axis=1)
        inside &= distance == rising
        distance = rising
    return Scan(crossings, points, distance, np.asfortranarray(light), clipped, inside)


def patch(scene: Scene, line: Line, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Positions and light of the pixels within `reach` of a short line, between its ends. None beside a mask."""
    middle = np.array([line.middle])
    if scene.masked(middle, reach + line.length)[0] or scene.unseen(middle)[0]:
        return np.zeros(0, complex), np.zeros(0)
    if scene.tiles:
        scene = scene.tiles[scene.owners(middle)[0]]
    corners = scene.to_pixels(np.array([line.start, line.end])[:, None] + np.array([-reach, reach]) * line.normal)
    rows, columns = (
        np.arange(max(math.floor(values.min()), 0), min(math.ceil(values.max()) + 1, size))
        for values, size in zip((corners.imag, corners.real), scene.capture.shape, strict=True)
    )
    pixels = (columns + 1j * rows[:, None]).ravel()
    points = scene.to_plane(pixels)
    near = (np.abs(line.distance(points)) <= reach) & (np.abs(line.along(points) - line.length / 2) <= line.length / 2)
    return points[near], scene.capture.read(pixels.imag[near].astype(np.intp), pixels.real[near].astype(np.intp))[0]
