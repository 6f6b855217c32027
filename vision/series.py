"""Robust statistics of values in order along an edge."""

import numpy as np
from scipy import ndimage

# The standard deviation of a normal distribution, in median absolute deviations.
MAD_TO_SIGMA = 1.4826


def spread(values: np.ndarray) -> float:
    """A standard deviation about zero that outliers do not move."""
    return MAD_TO_SIGMA * float(np.median(np.abs(values))) if len(values) else 0.0


def finite_median(values: np.ndarray, fewest: int = 1) -> np.ndarray:
    """Each column's median over its finite values; NaN where there are too few. Far quicker than `np.nanmedian`."""
    count = np.isfinite(values).sum(0)
    middle = np.take_along_axis(np.sort(values, axis=0), np.maximum(count - 1, 0)[None] // 2, 0)[0]
    return np.where(count >= fewest, middle, np.nan)


def running_median(values: np.ndarray, window: float) -> np.ndarray:
    return ndimage.median_filter(values, min(int(window), len(values)) | 1, mode="mirror")


def widened(flags: np.ndarray, by: float) -> np.ndarray:
    """Flags spread `by` places to both sides, along the first axis."""
    return ndimage.maximum_filter1d(flags, 2 * round(by) + 1, axis=0)


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """Start and stop of each stretch of True."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def clusters(values: np.ndarray, gap: float) -> list[np.ndarray]:
    """Indices of `values` in rising order, split where neighbours are more than `gap` apart."""
    order = np.argsort(values)
    return np.split(order, np.flatnonzero(np.diff(values[order]) > gap) + 1)


def filled(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Values that are not `known` interpolated from those that are."""
    return (
        values
        if known.all() or not known.any()
        else np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    )


def smooth(values: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    """A local straight-line fit under a Gaussian window, which unlike a running mean follows a slope to the ends."""
    reach = int(3 * width) + 1
    offsets = np.arange(-reach, reach + 1) / width
    window = np.exp(-(offsets**2) / 2)

    def total(series: np.ndarray, power: int) -> np.ndarray:
        return np.convolve(series, window * offsets**power)[reach:-reach]

    weights = weights.astype(float)
    w0, w1, w2 = (total(weights, power) for power in range(3))
    v0, v1 = (total(weights * values, power) for power in range(2))
    w2 = w2 + 1e-3 * w0  # Keeps the slope finite where one point is all there is.
    known = w0 > 0.05 * w0.max()
    return filled((v0 * w2 - v1 * w1) / np.where(known, w0 * w2 - w1**2, 1), known) if known.any() else values


def robust_smooth(values: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    """As `smooth`, leaving out values that dust has moved."""
    known = weights > 0
    departure = values - running_median(filled(values, known), 3 * width)
    limit = 4 * spread(departure[known]) + 1e-3 * np.abs(values[known]).mean()
    clean = known & ~widened(known & (np.abs(departure) > limit), 2)
    return smooth(values, weights * (clean if clean.any() else known), width)


def long_run_variance(series: list[np.ndarray], block: int, fitted: int) -> tuple[float, float]:
    """The variance that independent points would need to average down as slowly as these residuals, and its dof.

    Neighbouring points share blur, JPEG blocks and the part's own waviness, so means over blocks scatter more than
    single points suggest. `fitted` parameters have each taken away the scatter of one block.
    """
    every = np.concatenate(series)
    variance, dof = float(every @ every) / max(len(every) - fitted, 1), float(max(len(every) - fitted, 1))
    for size in (max(block // 3, 2), block, 3 * block):
        parts = [part for values in series if len(values) for part in _blocks(values, size)]
        spare = len(parts) - fitted
        if spare >= 8 and (blockwise := sum(parts) / spare) > variance:
            variance, dof = blockwise, spare
    return variance, dof


def _blocks(values: np.ndarray, size: int) -> list[float]:
    starts = np.linspace(0, len(values), max(round(len(values) / size), 1) + 1).astype(int)
    return (np.add.reduceat(values, starts[:-1]) ** 2 / np.diff(starts)).tolist()
