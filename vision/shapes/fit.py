"""Fitting a whole outline to its traces at once, robustly and by orthogonal distance."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vision.edges.trace import FEWEST_POINTS, Trace
from vision.series import filled, long_run_variance, running_median, runs, smooth, spread, widened
from vision.shapes.circle import circle_residuals
from vision.shapes.estimate import Dimension, Estimate

# For one piece: parameters and points to distances along its normal, their derivatives, and the normals.
Model = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]

# A point, or the mean of a few, this many standard deviations off the outline is a burr or a chip.
OUTLIER_SIGMAS = 3.8
# Residuals below this, in pixels, are never outliers, however clean the picture.
HARMLESS_RESIDUAL = 0.02
# Grey levels are averaged along the edge, so their noise hardly shows in the residuals. It adds this much variance.
LEVEL_NOISE = 1.3
# For each source of shift, the share common to the whole outline, and the share that may differ between pieces
# and along them, as focus, exposure and the slope of the light do.
SHARES = {"edge": (1, 0.4), "tone": (1, 0.06), "saturation": (1, 0.2), "lighting": (0.3, 0.9), "offset": (1, 0)}
# Compression makes noise average down up to this many times more slowly than neighbouring points suggest.
MOST_CORRELATION = 6
# A speck is at most this many pixels broad, plus its blur.
LONGEST_SPECK = 16
# Height over breadth² × curvature is 0.25 for a flat and 1.45 for a point; these allow a margin.
FLAT_BEND, POINT_BEND = 0.5, 2.0
# Noise alone spreads a smoothed outline from peak to valley by up to about twice this many standard deviations.
NOISE_RANGE = 3.0


@dataclass(frozen=True)
class Fit:
    """`residuals` and `kept` have an entry for each trace. `influence` is parameters × kept points."""

    parameters: np.ndarray
    traces: Sequence[Trace]
    residuals: list[np.ndarray]
    kept: list[np.ndarray]
    influence: np.ndarray
    normals: np.ndarray

    @property
    def blur(self) -> float:
        return float(np.median([trace.blur for trace in self.traces]))

    @cached_property
    def used(self) -> np.ndarray:
        return np.concatenate([trace.points[kept] for trace, kept in zip(self.traces, self.kept, strict=True)])

    @property
    def rejected(self) -> np.ndarray:
        return np.concatenate([trace.points[~kept] for trace, kept in zip(self.traces, self.kept, strict=True)])

    @cached_property
    def noise(self) -> tuple[np.ndarray, float]:
        """The long-run variance of each kept point, and its degrees of freedom."""
        series = [residual[kept] for residual, kept in zip(self.residuals, self.kept, strict=True)]
        block = round(8 + 4 * self.blur)
        variance, dof = long_run_variance(series, block, len(self.parameters))
        # Pieces differ in roughness, but one piece is too short to show its own correlation.
        own = np.array([np.mean(values**2) if len(values) else 0.0 for values in series])
        counts = [len(values) for values in series]
        ratio = own / (np.average(own, weights=counts) + 1e-30)
        return np.repeat(LEVEL_NOISE * variance * (ratio + 1) / 2, counts), dof

    def estimate(self, quantity: Callable[[np.ndarray], float], dimension: Dimension, tone_u: float) -> Estimate:
        """A function of the parameters, with each source of doubt about the points carried through to it."""
        steps = np.eye(len(self.parameters)) * 1e-6
        slope = np.array([quantity(self.parameters + step) - quantity(self.parameters - step) for step in steps]) / 2e-6
        pull = slope @ self.influence
        variances, dof = self.noise
        parts = {"noise": math.sqrt(pull**2 @ variances)}
        # Each piece may shift as a whole, tilt and bow: how much the quantity answers to each of the three.
        pulls = np.split(pull, np.cumsum([kept.sum() for kept in self.kept])[:-1])
        modes = np.array([part @ _modes(len(kept))[kept] for part, kept in zip(pulls, self.kept, strict=True)])
        for source, (common, varying) in SHARES.items():
            shifts = modes * np.array([trace.bias.get(source, 0.0) for trace in self.traces])[:, None]
            total = math.hypot(common * shifts[:, 0].sum(), varying * np.linalg.norm(shifts))
            parts[source] = total * (tone_u if source == "tone" else 1)
        return Estimate(quantity(self.parameters), dimension, parts, dof, self.used, pull * self.normals)

    def form(self, index: int, curvature: float = 0.0) -> tuple[np.ndarray, np.ndarray, float]:
        """One trace's points, their residuals without noise or specks, and the standard deviation left in those.

        Given an arc's `curvature`, a short flat or point on it counts as form too.
        """
        trace, residual = self.traces[index], self.residuals[index]
        real = self.kept[index].copy()
        for start, stop in runs(~real):
            if not _is_speck(residual[start:stop], trace.sound[start:stop], trace.blur, curvature):
                real[start:stop] = trace.sound[start:stop]
        width = min(4 + 2 * trace.blur, len(residual) / 8 + 1)
        form = smooth(residual, real, width)
        variance, _ = long_run_variance([(residual - form)[real]], round(width), 1)
        # Corners in the form leak into that, but not into the differences between neighbours.
        variance = min(variance, MOST_CORRELATION * spread(np.diff(residual[real])) ** 2 / 2)
        return trace.points[real], form[real], math.sqrt(2 * variance / (2 * math.sqrt(math.pi) * width))

    def form_error(self, curvatures: Mapping[int, float]) -> Estimate:
        """Peak to valley of the traces with these indices about the fitted outline."""
        _, forms, noises = zip(*(self.form(*entry) for entry in curvatures.items()), strict=True)
        every = np.concatenate(forms)
        return Estimate(
            float(np.ptp(every)), "length", {"noise_range": NOISE_RANGE * 1.3 * max(noises) + HARMLESS_RESIDUAL / 2}
        )


def _modes(count: int) -> np.ndarray:
    return np.cos(np.linspace(0, math.pi, count)[:, None] * np.arange(3))


def _is_speck(residual: np.ndarray, sound: np.ndarray, blur: float, curvature: float) -> bool:
    """Whether a stretch that the fit left out is dirt, and not the part's own form.

    Form is long, or else gentle: a flat or a point on an arc bends about as much as the arc, and a burr far more.
    """
    if sound.mean() < 0.5:
        return True
    residual = running_median(filled(residual, sound), 3)
    height = float(residual[np.abs(residual).argmax()])
    breadth = np.count_nonzero(residual * np.sign(height) > abs(height) / 2)
    gentle = (FLAT_BEND if height > 0 else POINT_BEND) * breadth**2 * curvature
    return bool(breadth < LONGEST_SPECK + 6 * blur and abs(height) > gentle)


def fit_outline(
    traces: Sequence[Trace], models: Sequence[Model], start: np.ndarray, kept: list[np.ndarray] | None = None
) -> Fit | None:
    """Least squares over the points that are not outliers, or over `kept`. None if too few points remain."""
    parameters = np.array(start, float)
    bounds = np.cumsum([len(trace.points) for trace in traces])[:-1]
    weights = np.concatenate(kept or [trace.sound for trace in traces]).astype(float)
    # Two plain steps, three that weight large residuals down, then some that leave outliers out.
    for step in range(3 if kept else 10):
        parts = [model(parameters, trace.points) for model, trace in zip(models, traces, strict=True)]
        residual, jacobian, normals = (np.concatenate(column) for column in zip(*parts, strict=True))
        residuals = np.split(residual, bounds)
        if not kept and 2 <= step < 8:
            rule = _softened if step < 5 else _inliers
            weights = np.concatenate([rule(values, trace) for values, trace in zip(residuals, traces, strict=True)])
        if np.count_nonzero(weights) < len(parameters) + FEWEST_POINTS or not np.isfinite(residual).all():
            return None
        # Rows cross a slanting edge further apart, and each then stands for more of it.
        weighted = jacobian.T * weights / np.maximum(np.abs(normals.real), np.abs(normals.imag))
        inverse = np.linalg.pinv(weighted @ jacobian, rcond=1e-15, hermitian=True)
        move = inverse @ (weighted @ residual)
        parameters = parameters - move
    keep = weights > 0
    residuals = np.split(residual - jacobian @ move, bounds)
    return Fit(parameters, traces, residuals, np.split(keep, bounds), -inverse @ weighted[:, keep], normals[keep])


def _softened(residual: np.ndarray, trace: Trace) -> np.ndarray:
    return trace.sound / (1 + (residual / (2 * spread(residual[trace.sound]) + HARMLESS_RESIDUAL)) ** 2)


def _inliers(residual: np.ndarray, trace: Trace) -> np.ndarray:
    """A burr's flanks are too low to stand out point by point, so running means are tested too, and a margin goes."""
    residual = filled(residual, trace.sound)
    off = np.zeros(len(residual), bool)
    for size in (1, min(round(3 + 2 * trace.blur), len(residual))):
        mean = np.convolve(residual, np.ones(size) / size, "same")
        off |= np.abs(mean) > max(OUTLIER_SIGMAS * spread(mean[trace.sound]), HARMLESS_RESIDUAL)
    keep = trace.sound & ~widened(off, 1 + trace.blur)
    return keep if keep.sum() >= 0.3 * trace.sound.sum() else trace.sound


def line_model(angle: int, offset: int, origin: complex) -> Model:
    """A line whose normal's angle, and distance from `origin`, are the parameters at these two indices."""

    def model(parameters: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        normal = np.exp(1j * parameters[angle])
        turned = (points - origin) / normal
        jacobian = np.zeros((len(points), len(parameters)))
        jacobian[:, angle], jacobian[:, offset] = turned.imag, -1
        return turned.real - parameters[offset], jacobian, np.full(len(points), normal)

    return model


def circle_model(parameters: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A circle whose centre and radius are the three parameters."""
    residual, jacobian = circle_residuals(parameters, points)
    return residual, jacobian, -(jacobian[:, 0] + 1j * jacobian[:, 1])
