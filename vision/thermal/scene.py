"""What a frame shows: a blackbody that fills the field, a small aperture, or something else."""

from dataclasses import dataclass

import cv2
import numpy as np

from vision.errors import CaptureError
from vision.thermal.pixels import dead_pixels, scatter, smoothed
from vision.thermal.spots import ZONES, Point, surface_terms, zone_centre

# A laboratory, and the levels at which a wall may be what is in view.
ROOM_C, ROOM_RANGE_C = 23, (5, 45)
# A level this close to the blackbody's stated temperature is the blackbody, even in that range.
REFERENCE_MATCH_K = 3
# Each pair below is a floor in K, and a share of the level's distance from the room's, as an imager's faults grow
# with it. A departure from the smooth field beyond this is another object; the cap keeps that so at high levels.
OBJECT, OBJECT_CAP_K = (3, 0.1), 15
# A field that spans more than this is no blackbody. At 100 °C it is 15 K, several times any imager's limit.
SPAN = (3, 0.2)
# Nor is one with more detail than this (RMS about the smooth field, noise apart).
TEXTURE = (0.1, 0.012)
# Vignetting, tilt and the lens's own reflection are all followed by a polynomial of this degree,
FIELD_DEGREE = 4
# fitted on a grid of about this many points a side.
FIELD_GRID = 40
# On a hot or cold field, an enclosed patch of up to this many pixels is a cluster of dead ones.
LARGEST_CLUSTER = 50
# In a room, a compact patch of this many pixels is a distant blackbody rather than dead pixels.
SMALLEST_APERTURE = 5
# More dead pixels than this share means a wrong file; makers allow about 1 %.
MOST_DEAD_SHARE = 0.1
# At this many standard deviations of blur inside its rim, an aperture reads within 0.01 % of its contrast.
RIM_SIGMAS = 3.7
# A blurred edge rises between these shares of its height within one standard deviation either side.
EDGE_BAND = (0.16, 0.84)
# Where the rim is sought, as shares of the contrast. The higher ones get past a warm housing.
RIM_LEVELS = (0.5, 0.75, 0.88)
# An aperture is level inside to this share of its contrast, and convex to this share of its hull.
FLATNESS, SOLIDITY = 0.06, 0.85
# Seen at an angle it is still this round (short axis ÷ long axis).
ROUNDNESS = 0.5
# Objects tried as the aperture, by falling contrast. A second one within this share of the first leaves it unclear.
MOST_OBJECTS, RIVAL_SHARE = 4, 0.7
# Points on a circle lie this close to it, as a share of the radius; a square's do not.
CIRCLE_FIT = 0.05
# A square plate fills this much of the rectangle around it.
SQUARENESS = 0.9
# An object with fewer level pixels than this must have this many times the contrast of most of the room.
LEAST_PLATEAU, PROMINENCE, CLUTTER_PERCENTILE = 30, 4, 95


@dataclass(frozen=True)
class Aperture:
    """`room` is each pixel's distance from where the rim starts to pull readings; negative outside."""

    centre: Point
    radius: float
    level_c: float
    room: np.ndarray


@dataclass(frozen=True)
class Scene:
    """`source` marks the pixels that see only the blackbody. With no `aperture`, it covers all nine zones' centres."""

    source: np.ndarray
    dead: np.ndarray
    level_c: float
    background_c: float
    noise_k: float
    aperture: Aperture | None


def allowance(rule: tuple[float, float], level_c: float) -> float:
    return max(rule[0], rule[1] * abs(level_c - ROOM_C))


def like_a_room(level_c: float, reference_c: float | None) -> bool:
    matched = reference_c is not None and abs(level_c - reference_c) <= REFERENCE_MATCH_K
    return ROOM_RANGE_C[0] <= level_c <= ROOM_RANGE_C[1] and not matched


def examine(celsius: np.ndarray, step_k: float, reference_c: float | None = None) -> Scene:
    smooth = smoothed(celsius)
    noise = scatter(celsius - smooth)
    dead = dead_pixels(celsius, smooth, noise, step_k)
    level = float(np.median(smooth))
    if dead.mean() > MOST_DEAD_SHARE:
        raise _not_a_blackbody(
            f"{dead.mean():.0%} of its pixels have no value or are unlike their neighbours",
            f"{dead.mean():.0%} 的像素无数值或与相邻像素不符",
        )
    field = smooth_field(np.where(np.abs(smooth - level) <= allowance(SPAN, level), smooth, np.nan), level)
    threshold = min(allowance(OBJECT, level), OBJECT_CAP_K)
    foreign = np.abs(smooth - field) > threshold
    in_room = like_a_room(level, reference_c)
    clusters, enclosed, marginal = _sort_objects(foreign)
    if in_room:
        # An aperture of a few pixels vanishes in the median.
        specks = _compact(np.abs(celsius - field) > threshold)
        if specks.any() and not foreign.any():
            raise too_small(2 * np.sqrt(np.count_nonzero(specks) / np.pi))
    centres = [tuple(round(at) for at in reversed(zone_centre(zone, celsius.shape))) for zone in ZONES]
    if not (foreign.any() if in_room else enclosed.any() or any(marginal[centre] for centre in centres)):
        near_clusters = cv2.dilate(clusters.astype(np.uint8), np.ones((5, 5), np.uint8)) > 0
        dead |= near_clusters & ~(np.abs(celsius - field) <= threshold / 2)
        source = np.ones(celsius.shape, bool)
        if marginal.any():
            outside = float(np.median(smooth[marginal]))
            source = _room(~marginal, (smooth - outside) / (field - outside)) > 0
        _check_field(smooth, field, source & ~near_clusters, level, noise)
        return Scene(source, dead, level, level, noise, None)
    background = level if in_room else _background(smooth)
    aperture = _find_aperture(smooth, background, noise, reference_c)
    source = aperture.room > 0
    # Elsewhere the frame shows a room, whose fine detail is not the detector's fault.
    return Scene(source, dead & (source | _alone(dead)), aperture.level_c, background, noise, aperture)


def smooth_field(celsius: np.ndarray, level_c: float) -> np.ndarray:
    """The slow variation across a field, fitted to the pixels that are not NaN and not far from it."""
    height, width = celsius.shape
    x, y = np.linspace(-1, 1, width), np.linspace(-1, 1, height)
    stride = max(1, min(height, width) // FIELD_GRID)
    values = celsius[::stride, ::stride] - level_c
    terms = surface_terms(*np.meshgrid(x[::stride], y[::stride]), FIELD_DEGREE)
    kept, coefficients = ~np.isnan(values), np.zeros(terms.shape[-1])
    for _ in range(3):
        if np.count_nonzero(kept) > len(coefficients):
            coefficients = np.linalg.lstsq(terms[kept], values[kept])[0]
            residuals = values - terms @ coefficients
            kept = np.abs(residuals) <= 3 * scatter(residuals)
    by_power = np.zeros((FIELD_DEGREE + 1,) * 2)
    by_power[np.add.outer(*(np.arange(FIELD_DEGREE + 1),) * 2) <= FIELD_DEGREE] = coefficients
    fitted = np.polynomial.polynomial.polygrid2d(y, x, by_power.T)
    # Where there was nothing to fit, a polynomial runs away.
    return level_c + fitted.clip(-allowance(SPAN, level_c), allowance(SPAN, level_c))


def too_small(diameter: float) -> CaptureError:
    return CaptureError(
        "aperture_too_small",
        f"the blackbody's aperture, about {diameter:.0f} px across, is too small or too blurred for the spot to be "
        "read well inside its rim. Move closer and focus, or give a smaller --spot.",
        f"黑体腔口直径约 {diameter:.0f} 像素，太小或太模糊，测温点无法避开其边缘。请靠近并调焦，或减小 --spot。",
    )


def _not_a_blackbody(en: str, zh: str) -> CaptureError:
    return CaptureError(
        "not_a_blackbody",
        f"does not show a blackbody: {en}. Fill the field with one, or aim a small one at each zone in turn.",
        f"画面不是黑体：{zh}。请让黑体充满视场，或用小口径黑体依次对准各区域。",
    )


def _components(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's label (0 outside the mask), and each label's left, top, width, height and area."""
    return cv2.connectedComponentsWithStats(mask.astype(np.uint8), connectivity=8)[1:3]


def _sort_objects(foreign: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Dead clusters, larger enclosed objects, and those that reach in from the frame's edge."""
    labels, stats = _components(foreign)
    left, top, width, height, area = stats.T
    at_edge = (left == 0) | (top == 0) | (left + width == foreign.shape[1]) | (top + height == foreign.shape[0])
    small = area <= LARGEST_CLUSTER
    return foreign & small[labels], foreign & (~small & ~at_edge)[labels], foreign & (~small & at_edge)[labels]


def _compact(mask: np.ndarray) -> np.ndarray:
    labels, stats = _components(mask)
    sides = np.sort(stats[:, 2:4], axis=1)
    return mask & ((stats[:, 4] >= SMALLEST_APERTURE) & (sides[:, 0] >= ROUNDNESS * sides[:, 1]))[labels]


def _alone(mask: np.ndarray) -> np.ndarray:
    labels, stats = _components(mask)
    return mask & (stats[:, 4] < SMALLEST_APERTURE)[labels]


def _check_field(smooth: np.ndarray, field: np.ndarray, source: np.ndarray, level: float, noise: float) -> None:
    if not source.any():
        raise _not_a_blackbody("no part of it is even", "画面中没有均匀的区域")
    low, high = np.percentile(smooth[source], [1, 99])
    detail = float(np.sqrt(np.mean((smooth - field)[source] ** 2)))
    if high - low > allowance(SPAN, level) or detail > allowance(TEXTURE, level) + noise / 2:
        raise _not_a_blackbody(
            f"it ranges from {low:.1f} to {high:.1f} °C, with {detail:.2f} K of detail",
            f"温度从 {low:.1f} 到 {high:.1f} °C，细节起伏达 {detail:.2f} K",
        )


def _background(smooth: np.ndarray) -> float:
    """The level around the frame's edge; or the room's, if a large aperture takes up most of that edge."""
    border = np.concatenate([smooth[0], smooth[-1], smooth[:, 0], smooth[:, -1]])
    roomlike = border[(border >= ROOM_RANGE_C[0]) & (border <= ROOM_RANGE_C[1])]
    return float(np.median(roomlike if roomlike.size > border.size / 4 else border))


def _find_aperture(smooth: np.ndarray, background: float, noise: float, reference_c: float | None) -> Aperture:
    contrast = smooth - background
    unseen = np.ones(smooth.shape, bool)
    found: list[Aperture] = []
    for _ in range(MOST_OBJECTS):
        seed = np.unravel_index(np.argmax(np.abs(contrast) * unseen), smooth.shape)
        if abs(contrast[seed]) < OBJECT[0] or not unseen[seed]:
            break
        height = contrast / contrast[seed]
        for rim in RIM_LEVELS:
            labels = _components(height > rim)[0]
            if aperture := _as_aperture(labels == labels[seed], smooth, 2 * rim - 1, background, noise):
                # A warm housing, met later, encloses the aperture and is not another one.
                if not any(aperture.room[other.room > 0].max(initial=-1) > 0 for other in found):
                    found.append(aperture)
                break
        labels = _components(height > EDGE_BAND[0])[0]
        unseen &= labels != labels[seed]
    if not found:
        low, high = np.percentile(smooth, [0, 100])
        raise _not_a_blackbody(
            f"it ranges from {low:.1f} to {high:.1f} °C, and no even, round or square aperture stands out in it",
            f"温度从 {low:.1f} 到 {high:.1f} °C，且找不到均匀的圆形或方形腔口",
        )
    return _choose(found, background, reference_c)


def _choose(found: list[Aperture], background: float, reference_c: float | None) -> Aperture:
    """The object at the reference temperature, or else the one that stands out most; specks only if alone."""
    found = [aperture for aperture in found if np.pi * aperture.radius**2 > LARGEST_CLUSTER] or found[:1]
    if reference_c is not None:
        near = [each for each in found if abs(each.level_c - reference_c) <= allowance(SPAN, reference_c)]
        found = near or found
    first, *others = sorted(found, key=lambda aperture: -abs(aperture.level_c - background))
    if others and (others[0].level_c - background) / (first.level_c - background) > RIVAL_SHARE:
        raise _not_a_blackbody(
            f"two objects, at {first.level_c:.1f} and {others[0].level_c:.1f} °C, could each be the aperture",
            f"有两个物体（{first.level_c:.1f} °C 和 {others[0].level_c:.1f} °C）都可能是腔口",
        )
    return first


def _as_aperture(
    mask: np.ndarray, smooth: np.ndarray, housing: float, background: float, noise: float
) -> Aperture | None:
    """None unless the object is convex and level inside. `housing` is the share of its contrast just outside it."""
    outline = max(cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)
    filled = cv2.drawContours(np.zeros(mask.shape, np.uint8), [outline], -1, 1, cv2.FILLED) > 0
    area = np.count_nonzero(filled)
    hull = np.count_nonzero(cv2.fillConvexPoly(np.zeros(mask.shape, np.uint8), cv2.convexHull(outline), 1))
    points = outline[:, 0]
    free = points[((points > 0) & (points < np.array(mask.shape[::-1]) - 1)).all(axis=1)]
    short, long = sorted(cv2.minAreaRect(outline)[1])
    roundness = ROUNDNESS if len(free) == len(points) else ROUNDNESS / 2
    if np.count_nonzero(mask) < SOLIDITY * hull or short + 1 < roundness * (long + 1) or not len(free):
        return None
    depth = _depth(filled)
    level = float(np.median(smooth[depth >= depth.max() / 2]))
    outside = background + housing * (level - background)
    if abs(level - background) < OBJECT[0]:
        return None
    room = _room(filled, (smooth - outside) / (level - outside))
    inner = smooth[room > 0]
    if inner.size and np.ptp(np.percentile(inner, [2, 98])) > FLATNESS * abs(level - background) + noise:
        return None
    rows, columns = np.nonzero(filled)
    centre, radius = (float(columns.mean()), float(rows.mean())), float(np.sqrt(area / np.pi))
    if len(free) < len(points):
        circle = _circle(free)
        if not circle and area < SQUARENESS * (short + 1) * (long + 1):
            return None
        centre, radius = circle or (centre, radius)
    # With too little inside it to show that it is level, it must be the only thing of its kind in view.
    clutter = np.percentile(np.abs(smooth - background)[~filled], CLUTTER_PERCENTILE)
    if inner.size < LEAST_PLATEAU and abs(level - background) < PROMINENCE * clutter:
        return None
    return Aperture(centre, radius, level, room)


def _depth(mask: np.ndarray) -> np.ndarray:
    """Each pixel's distance from the mask's outline. The frame's own edge is no outline."""
    return cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) - 0.5


def _room(mask: np.ndarray, height: np.ndarray) -> np.ndarray:
    """`height` runs from 0 outside the rim to 1 inside. Its inner half tells the blur; a housing spoils the rest."""
    depth = _depth(mask)
    perimeter = int(np.count_nonzero(mask & (depth < 0.75)))
    rising = np.count_nonzero(mask & (height < EDGE_BAND[1]))
    # A pixel blurs by its own width, and the outline is known to half of one.
    return depth - (RIM_SIGMAS * max(rising / max(perimeter, 1), 0.3) + 0.5)


def _circle(points: np.ndarray) -> tuple[Point, float] | None:
    """The circle through an outline that the frame's edge cuts short, if it is one."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    x, y, rest = np.linalg.lstsq(terms, (points.astype(float) ** 2).sum(axis=1))[0]
    radius = float(np.sqrt(max(rest + x * x + y * y, 0)))
    misses = np.hypot(points[:, 0] - x, points[:, 1] - y) - radius
    extent = float(np.ptp(points, axis=0).max())
    return ((float(x), float(y)), radius + 0.5) if misses.std() < CIRCLE_FIT * radius and radius < extent else None
