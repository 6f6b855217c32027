"""The local dark and bright levels beside a step edge.

Both are read at equal distances from the edge, so that glare and halos, which are odd about it, cancel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vision.edges.scan import Scan, scan
from vision.edges.trace import FEWEST_POINTS
from vision.pieces import Piece
from vision.scene import Scene
from vision.series import robust_smooth, spread

# The slope of the light is read over this many pixels on each side, on this many rows.
SLOPE_REACH, SLOPE_ROWS = 36, 240
# A row's side that departs from a straight slope by this share of the contrast, beyond noise, holds something else.
FLAT_SHARE = 0.02
# Where it cannot be read, the slope is in doubt by this share of the contrast per pixel: a strong vignette's.
UNKNOWN_SLOPE = 2e-4
# This share of the correction for sloping light is in doubt, since the slope itself changes.
SLOPE_SHARE = 0.2


@dataclass(frozen=True)
class Levelled:
    """Light as a share of the local contrast. The dark level and the middle level's doubt are in contrasts too."""

    share: np.ndarray
    pedestal: float
    u: float


def lighting_slope(
    scene: Scene,
    piece: Piece,
    polarity: int,
    at: np.ndarray,
    clear: float,
    usable: Callable[[np.ndarray], np.ndarray] | None,
) -> tuple[np.ndarray, float]:
    """The two sides' mean slope away from the edge at the points `at`, in contrasts per pixel, and its uncertainty."""
    unknown = np.zeros(len(at)), UNKNOWN_SLOPE
    reach = min(clear + SLOPE_REACH, 0.9 / piece.curvature if piece.curvature else math.inf)
    rows = scan(scene, piece, reach, SLOPE_ROWS)
    if rows is None:
        return unknown
    inside = rows.inside & usable(rows.points) if usable else rows.inside
    # The same stretch on both sides, or glare would not cancel.
    extent = np.minimum(*(np.where(inside, side * rows.distance, 0).max(1) for side in (-1, 1))).clip(max=reach)
    means, slopes, misfits = [], [], []
    for side in (-1, 1):
        flat = inside & (side * rows.distance > clear) & (side * rows.distance <= extent[:, None])
        count = np.maximum(flat.sum(1), 1)
        light, depth = (
            (values - ((values * flat).sum(1) / count)[:, None]) * flat for values in (rows.light, side * rows.distance)
        )
        leverage = (depth * depth).sum(1)
        means.append((rows.light * flat).sum(1) / count)
        slopes.append((depth * light).sum(1) / np.maximum(leverage, 1e-9))
        misfits.append(np.sqrt(((light - depth * slopes[-1][:, None]) ** 2).sum(1) / count))
    contrast = means[1] - means[0]
    good = (count > 8) & (polarity * contrast > 0)
    if good.sum() < 2 * FEWEST_POINTS:
        return unknown
    noise = float(np.median(np.abs(np.diff(rows.light[good], axis=1)))) * 2.5
    for misfit in misfits:
        usual = np.percentile(misfit[good], 30) if good.any() else 0
        good &= misfit < np.minimum(1.6 * usual + 1e-3 * np.abs(contrast), 2 * noise + FLAT_SHARE * np.abs(contrast))
    if good.sum() < 2 * FEWEST_POINTS:
        return unknown
    values, root = ((slopes[0] + slopes[1])[good] / 2 / contrast[good]), np.sqrt(leverage[good])
    place = 2 * piece.along(rows.crossings[good]) / piece.length - 1
    terms = 2 + round(piece.length * piece.curvature / 1.3)
    design = np.polynomial.legendre.legvander(place, terms - 1) * root[:, None]
    scatter = spread((values - np.median(values)) * root) + 1e-9
    for _ in range(2):
        # Each term is held to the size that light can have, so that a short or half-hidden piece is not wild.
        inverse = np.linalg.inv(design.T @ design / scatter**2 + np.eye(terms) / (2 * UNKNOWN_SLOPE) ** 2)
        coefficients = inverse @ design.T @ (values * root) / scatter**2
        scatter = math.sqrt(np.mean((values * root - design @ coefficients) ** 2)) + 1e-9
    basis = np.polynomial.legendre.legvander(np.clip(2 * piece.along(at) / piece.length - 1, -1, 1), terms - 1)
    # Under even light the trend is only noise, so it is shrunk by how little it stands out (James and Stein).
    strength = float(np.sum((design @ coefficients) ** 2)) / scatter**2
    trend = basis @ coefficients * max(1 - (terms + 1) / (strength + 1e-9), 0)
    return trend, math.sqrt(np.mean(((basis @ inverse) * basis).sum(1) + (SLOPE_SHARE * trend) ** 2))


def levelled(
    rows: Scan,
    light: np.ndarray,
    centre: np.ndarray,
    zone: tuple[float, float],
    blur: float,
    slope: tuple[np.ndarray, float],
) -> Levelled | None:
    """`light` rises along each row. The levels are read between the two distances of `zone` from `centre`."""
    offset = rows.distance - centre[:, None]
    middle, half = (zone[0] + zone[1]) / 2, (zone[1] - zone[0]) / 2
    levels = []
    for side in (-1, 1):
        flat = rows.inside & (np.abs(side * offset - middle) <= half)
        count = flat.sum(1)
        if np.count_nonzero(count) < FEWEST_POINTS:
            return None
        levels.append(robust_smooth((light * flat).sum(1) / np.maximum(count, 1), count, 10 + 5 * blur))
    low, high = levels
    contrast = high - low
    if np.median(contrast) <= 0:
        return None
    contrast = np.maximum(contrast, 0.2 * np.median(contrast))
    share = (light - low[:, None]) / contrast[:, None] + slope[0][:, None] * (middle - np.abs(offset))
    return Levelled(share, float(np.median(np.minimum(np.abs(low), np.abs(high)) / contrast)), slope[1] * middle)
