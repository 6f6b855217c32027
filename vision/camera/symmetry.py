"""The centres of dots and of chessboard corners, as the points about which the picture is the same turned by 180°.

No blur, tone curve or spread of ink moves such a point. Sloping light would, so its slope is fitted too.
"""

import math

import cv2
import numpy as np

SMOOTHING = 0.8
FEWEST_SAMPLES, MOST_SAMPLES = 60, 900
# A centre needs this share of its pairs of samples inside the frame.
LEAST_SEEN = 0.7
STEPS, BATCH = 7, 1000
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def sample(light: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Light at a two-dimensional array of points; NaN outside the frame."""
    x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
    parts = [
        cv2.remap(light, x[at], y[at], cv2.INTER_LINEAR, borderMode=cv2.BORDER_CONSTANT, borderValue=(math.nan,) * 4)
        for at in (slice(start, start + 30000) for start in range(0, len(x), 30000))
    ]
    return np.concatenate(parts)


def symmetric_centres(light: np.ndarray, guesses: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each centre, and the share of the picture's RMS variation within its radius that is not symmetric about it."""
    smooth = cv2.GaussianBlur(light, (0, 0), SMOOTHING)
    slopes = (cv2.Sobel(smooth, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    layers = cv2.merge([smooth, *slopes])
    count = int(np.clip(math.pi * np.median(radii) ** 2 / 2, FEWEST_SAMPLES, MOST_SAMPLES))
    index = np.arange(count)
    # An even spread over half a disc, out of step with the pixels so that interpolation favours no position.
    spread = np.sqrt((index + 0.5) / count) * np.exp(0.5j * (index * GOLDEN_ANGLE % (2 * math.pi)))
    batches = (slice(start, start + BATCH) for start in range(0, len(guesses), BATCH))
    found = [_centres(layers, guesses[at], radii[at, None], spread) for at in batches]
    return np.concatenate([part[0] for part in found]), np.concatenate([part[1] for part in found])


def _centres(
    layers: np.ndarray, centres: np.ndarray, radii: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    offsets, window = radii * spread, np.minimum(4 * (1 - np.abs(spread)), 1).astype(np.float32)
    for _ in range(STEPS):
        near, far = (sample(layers, centres[:, None] + side * offsets) for side in (1, -1))
        seen = np.isfinite(near[..., 0] + far[..., 0])
        odd, even = np.nan_to_num(near - far), np.nan_to_num(near[..., 0] + far[..., 0])
        design = np.dstack([odd[..., 1:], even * spread.real, even * spread.imag])
        weighted = (design * window[:, None]).transpose(0, 2, 1)
        normal = weighted @ design
        normal += np.eye(4) * (1e-9 * np.trace(normal, axis1=1, axis2=2) + 1e-30)[:, None, None]
        solution = np.linalg.solve(normal, -weighted @ odd[..., :1])
        move = solution[:, 0, 0] + 1j * solution[:, 1, 0]
        centres = centres + move / np.maximum(np.abs(move) / (0.25 * radii[:, 0]), 1)
    left = odd[..., 0] + (design @ solution)[..., 0]
    varying = (even - (even.sum(1) / np.maximum(seen.sum(1), 1))[:, None]) * seen
    asymmetry = np.sqrt((left**2 @ window) / (varying**2 @ window + 1e-30))
    return centres, np.where((seen.mean(1) >= LEAST_SEEN) & (np.abs(move) < 0.1), asymmetry, np.inf)
