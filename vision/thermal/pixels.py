"""A frame's noise, and the pixels that do not follow their neighbours."""

import cv2
import numpy as np

# The median of 5 × 5 pixels ignores a cluster of up to 3 × 3 dead ones, or two dead columns side by side.
WINDOW = 5
# Noise reaches this many standard deviations once in 500 million pixels.
DEAD_SIGMAS = 6
# A smaller departure is the detector's ordinary fixed pattern, which is part of what is being measured.
DEAD_FLOOR_K = 0.5
# Standard deviation of a normal distribution per median absolute deviation.
MAD_TO_SIGMA = 1.4826


def smoothed(celsius: np.ndarray) -> np.ndarray:
    """The scene without noise and dead pixels. Pixels with no value take that of the nearest one that has."""
    missing = np.isnan(celsius)
    if missing.any():
        from scipy import ndimage

        celsius = celsius[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
    return cv2.medianBlur(np.ascontiguousarray(celsius, np.float32), WINDOW).astype(float)


def scatter(residuals: np.ndarray) -> float:
    """The standard deviation about zero of all but the outliers. Unlike a median, it sees noise below one step."""
    sizes = np.abs(residuals[np.isfinite(residuals)])
    if not sizes.size:
        return 0.0
    typical = max(MAD_TO_SIGMA * float(np.median(sizes)), float(np.percentile(sizes, 90)) / 2)
    return float(np.sqrt(np.mean(sizes[sizes <= DEAD_SIGMAS * typical] ** 2)))


def dead_pixels(celsius: np.ndarray, smooth: np.ndarray, noise_k: float, step_k: float) -> np.ndarray:
    """Pixels with no value, or far from their neighbours' even allowing for an edge that runs between them."""
    window = np.ones((WINDOW, WINDOW), np.uint8)
    slope = cv2.dilate(smooth, window) - cv2.erode(smooth, window)
    allowed = max(DEAD_SIGMAS * noise_k, DEAD_FLOOR_K, 2 * step_k)
    departure = np.abs(celsius - smooth)
    return ~(departure <= allowed + np.where(slope > allowed, slope, 0))
