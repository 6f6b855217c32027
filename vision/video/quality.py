"""Focus, exposure and movement, judged without knowing what the picture shows."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

# Slopes are taken after smoothing by these many pixels.
FINE, COARSE = 1.0, 2.0
# Edges count when they are this share of the steepest, and this many times the slope that noise gives.
STRONG_SHARE, ABOVE_NOISE = 0.5, 6.0
# The steepest slope is that of this many pixels, so that a speck does not set it.
EDGE_PIXELS = 50
# The two smoothings tell blurs apart up to about this; a larger one is measured on a halved picture.
LARGEST_DIRECT_BLUR = 2.5
SMALLEST_HALVED = 48
# Variance, in square pixels, that Sobel's differences add across an edge.
SOBEL_VARIANCE = 1 / 3
# The darkest and the brightest level leave out this percentage of the pixels, for dust and hot pixels.
OUTLYING_PERCENT = 0.5
# Movement is that which this percentage of the edges stay within: edges along the movement show none of it.
MOVING_PERCENTILE = 90
# The same percentile of the size of Gaussian noise, over its median size.
NOISE_PERCENTILE_RATIO = 2.44


@dataclass(frozen=True)
class Exposure:
    """Levels as shares of full scale, and the shares of the pixels that are clipped to `black` and `white`."""

    dark: float
    bright: float
    black: float
    white: float


def exposure_of(codes: np.ndarray, margin: int) -> Exposure:
    """`codes` are 8-bit, and are clipped within `margin` of either end. Colour is judged by its brightest channel."""
    brightest = codes.max(axis=2) if codes.ndim == 3 else codes
    dark, bright = np.percentile(brightest, (OUTLYING_PERCENT, 100 - OUTLYING_PERCENT)) / 255
    black, white = np.mean(brightest <= margin + 0.5), np.mean(brightest >= 254.5 - margin)
    return Exposure(float(dark), float(bright), float(black), float(white))


def blur_of(light: np.ndarray) -> float | None:
    """The standard deviation, in pixels, of the blur of the strong edges. None if there are none.

    A step blurred by s and smoothed by t is steepest by 1/√(s² + t²), so two smoothings give s. Lines narrower than
    about five times the blur read sharper than they are.
    """
    fine, coarse = _slope(_smoothed(light, FINE)), _slope(_smoothed(light, COARSE))
    edges = _edges(coarse)
    # The crest of each edge, where a pixel's neighbours are hardly steeper.
    edges &= coarse >= 0.97 * cv2.dilate(coarse, np.ones((3, 3), np.uint8))
    blur = None
    if edges.any():
        ratio = max(float(np.median(fine[edges] / coarse[edges])) ** 2, 1.001)
        blur = math.sqrt(max((COARSE**2 - ratio * FINE**2) / (ratio - 1) - SOBEL_VARIANCE, 0))
    if (blur is None or blur > LARGEST_DIRECT_BLUR) and min(light.shape) >= 2 * SMALLEST_HALVED:
        halved = blur_of(cv2.resize(light, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
        return blur if halved is None else 2 * halved
    return blur


class Stillness:
    """Compares frames with a first one."""

    def __init__(self, light: np.ndarray) -> None:
        self._first = _standardised(light)
        self._slope = _slope(self._first)

    def movement(self, light: np.ndarray) -> float | None:
        """How far the edges have moved, in pixels: their change over their slope. None if there are no edges.

        That is exact for small movements. Any large one, or another scene, reads as 4 pixels or more.
        """
        other = _standardised(light)
        slope = (self._slope + _slope(other)) / 2
        edges = _edges(slope)
        if not edges.any():
            return None
        change = np.abs(other - self._first)
        seen = np.percentile(change[edges] / slope[edges], MOVING_PERCENTILE)
        noise = NOISE_PERCENTILE_RATIO * _noise(other - self._first) / np.median(slope[edges])
        return math.sqrt(max(seen**2 - noise**2, 0))


def _noise(change: np.ndarray) -> float:
    """The median size of the noise in a smoothed picture, from pixels just far enough apart to be independent."""
    apart = round(4 * COARSE)
    return float(np.median(np.abs(change[::3, apart::3] - change[::3, :-apart:3]))) / math.sqrt(2)


def _standardised(light: np.ndarray) -> np.ndarray:
    """Smoothed, and with the lamp's flicker taken out."""
    smooth = _smoothed(light, COARSE)
    mean, spread = (float(value.item()) for value in cv2.meanStdDev(smooth))
    return (smooth - mean) / spread if spread > np.finfo(np.float32).resolution else np.zeros_like(smooth)


def _smoothed(light: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(light, (0, 0), sigma)


def _slope(light: np.ndarray) -> np.ndarray:
    return cv2.magnitude(*(cv2.Sobel(light, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1))))


def _edges(slope: np.ndarray) -> np.ndarray:
    steepest = float(np.partition(slope.ravel(), -EDGE_PIXELS)[-EDGE_PIXELS])
    # In a picture full of lines, only the flattest places show what noise alone does.
    noise = 2 * float(np.percentile(slope[::2, ::2], 15))
    if steepest <= max(ABOVE_NOISE * noise, float(np.finfo(np.float32).resolution)):
        return np.zeros(slope.shape, bool)
    return slope >= STRONG_SHARE * steepest
