"""A model of light across one edge or many parallel ones, fitted to pixels pooled along them.

    light(u) = outer(u) + (inner(u) − outer(u)) · Σ ±E(u − edge)

E is the edge spread function. It is a weighted sum of error functions of several widths, which can follow any
symmetric blur, including sharpening halos and glare. The two levels are polynomials, held to what uneven light can do.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

# Widths of the further error functions, in units of the main one, and the weight that each may plausibly have.
WIDTHS = np.array([0.55, 0.75, 1.4, 2.2, 4.0, 9.0, 22.0])
WEIGHT_SPREAD = np.array([0.3, 0.4, 0.4, 0.2, 0.06, 0.03, 0.03])
# Light is taken to change by no more than its own size over this many pixels.
LIGHTING_SCALE = 400.0
LEVEL_DEGREE = 4
# The blur of a pixel's own square: the sharpest that a picture can be.
SHARPEST = 0.28
# A bin with more than this share of clipped pixels no longer shows the light.
CLIPPED_SHARE = 0.1
STEPS = 25


@dataclass(frozen=True)
class Pooled:
    """Mean position and light, the count and the clipped share of the pixels in each bin, and one pixel's noise."""

    position: np.ndarray
    light: np.ndarray
    count: np.ndarray
    clipped: np.ndarray
    noise: float

    def unclipped(self) -> "Pooled":
        keep = self.clipped < CLIPPED_SHARE
        return Pooled(self.position[keep], self.light[keep], self.count[keep], self.clipped[keep], self.noise)


def pool(position: np.ndarray, light: np.ndarray, clipped: np.ndarray, blur: float) -> Pooled:
    bins = np.rint(position / max(0.2, blur / 5)).astype(np.intp)
    bins -= bins.min()
    count = np.bincount(bins)
    used = count > 0
    at, mean, share, square = (
        np.bincount(bins, values)[used] / count[used] for values in (position, light, clipped, light * light)
    )
    count = count[used]
    several = count > 3
    variance = ((square - mean**2) * count / np.maximum(count - 1, 1))[several]
    return Pooled(at, mean, count, share, math.sqrt(max(np.median(variance), 0)) if several.any() else 0.0)


@dataclass(frozen=True)
class Profile:
    """`edges` rise in position; light is at the outer level before the first and changes at each.

    `levels` holds the outer and inner polynomials, in position scaled to ±1 over `extent`.
    """

    edges: np.ndarray
    blur: float
    levels: np.ndarray
    extent: tuple[float, float]
    weights: np.ndarray

    @property
    def signs(self) -> np.ndarray:
        return 1.0 - 2 * (np.arange(len(self.edges)) % 2)

    @property
    def contrast(self) -> float:
        """Inner level less outer level, at the middle."""
        return float(self.levels[1, 0] - self.levels[0, 0])

    def powers(self, position: np.ndarray) -> np.ndarray:
        low, high = self.extent
        return np.vander((2 * position - low - high) / (high - low), self.levels.shape[1], increasing=True)

    def mixture(self) -> tuple[np.ndarray, np.ndarray]:
        """Width and weight of each error function, the main one first."""
        widths = np.append(1, WIDTHS[: len(self.weights)]) * self.blur
        return widths, np.append(1 - self.weights.sum(), self.weights)

    def light(self, position: np.ndarray) -> np.ndarray:
        widths, weights = self.mixture()
        outer, inner = self.levels @ self.powers(position).T
        steps = ndtr((position[:, None] - self.edges) / widths[:, None, None])
        return outer + (inner - outer) * (weights @ (steps @ self.signs))


@dataclass(frozen=True)
class ProfileFit:
    """`covariance` is that of the edges. `noise` is one pixel's, raised by any misfit.

    `bend` is the logarithm of the exponent that the light seems to have been raised to, `bend_u` its standard
    uncertainty, and `bend_shift` how far each edge moves for a bend of one.
    """

    profile: Profile
    covariance: np.ndarray
    noise: float
    bend: float
    bend_u: float
    bend_shift: np.ndarray


def first_guess(data: Pooled, edges: np.ndarray, blur: float) -> Profile:
    """A Gaussian profile with flat levels."""
    extent = (float(data.position[0]), float(data.position[-1]))
    guess = Profile(edges, max(blur, SHARPEST), np.array([[0.0], [1.0]]), extent, np.zeros(0))
    share, root = guess.light(data.position), np.sqrt(data.count)
    levels = np.linalg.lstsq((np.array([1 - share, share]) * root).T, data.light * root)[0]
    return replace(guess, levels=levels[:, None])


def with_freedom(profile: Profile, degree: int, widths: int = len(WIDTHS)) -> Profile:
    """The same profile with levels of this degree and this many further widths, all starting at nothing."""
    levels = np.zeros((2, degree + 1))
    levels[:, 0] = profile.levels[:, 0]
    return replace(profile, levels=levels, weights=np.zeros(widths))


def fit_profile(data: Pooled, start: Profile, level_u: float = math.inf) -> ProfileFit:
    """Damped least squares from `start`. Each level stays near its starting value to within `level_u`."""
    count, terms = len(start.edges), start.levels.shape[1]
    size = abs(start.contrast) + 1e-12
    half = (start.extent[1] - start.extent[0]) / 2
    level_spread = np.append(min(level_u, 1e3 * size), size * (half / LIGHTING_SCALE) ** np.arange(1, terms))
    spread = np.concatenate(
        [np.full(count, 1e3), [10], WEIGHT_SPREAD[: len(start.weights)], level_spread, level_spread]
    )
    anchor = _packed(start)
    root = np.sqrt(data.count)
    floor = max(data.noise, 1e-3 * size)
    profile, damping = start, 1e-4
    model, jacobian = _linearised(profile, data.position)
    for _ in range(STEPS):
        residual, design = (data.light - model) * root, jacobian * root[:, None]
        noise = max(floor, math.sqrt(residual @ residual / max(len(residual) - count - 3, 1)))
        prior, moved = (noise / spread) ** 2, _packed(profile) - anchor
        normal = design.T @ design + np.diag(prior)
        step = np.linalg.solve(normal + damping * np.diag(np.diag(normal)), design.T @ residual - prior * moved)
        trial = _unpacked(profile, _packed(profile) + step)
        trial_model, trial_jacobian = _linearised(trial, data.position)
        cost = residual @ residual + prior @ moved**2
        gain = cost - (data.light - trial_model) ** 2 @ data.count - prior @ (_packed(trial) - anchor) ** 2
        if gain > 0:
            profile, model, jacobian, damping = trial, trial_model, trial_jacobian, damping / 30
        else:
            damping = max(damping * 30, 1e-4)
        if abs(gain) < 0.05 * noise**2:
            break
    residual, design = (data.light - model) * root, jacobian * root[:, None]
    noise = max(floor, math.sqrt(residual @ residual / max(len(residual) - count - 3, 1)))
    inverse = np.linalg.inv(design.T @ design + np.diag((noise / spread) ** 2))
    # What raising the light to a power would add to it, and the part of that which no parameter can imitate.
    bent = _bending(model) * root
    response = inverse @ (design.T @ bent)
    telling = max(float(bent @ (bent - design @ response)), 1e-30)
    return ProfileFit(
        profile,
        inverse[:count, :count] * noise**2,
        noise,
        bend=float(bent @ residual) / telling,
        bend_u=noise / math.sqrt(telling),
        bend_shift=response[:count],
    )


def _bending(light: np.ndarray) -> np.ndarray:
    """d(light^p)/dp at p = 1, less its straight part. Black is taken to lie a little below the dark level."""
    low, size = light.min(), np.ptp(light) + 1e-12
    ends = np.array([0.0, 1.0]) + np.clip(low / size, 0.05, 0.3)
    level = (light - low) / size + ends[0]
    return size * (level * np.log(level) - np.interp(level, ends, ends * np.log(ends)))


def _packed(profile: Profile) -> np.ndarray:
    return np.concatenate([profile.edges, [math.log(profile.blur)], profile.weights, profile.levels.ravel()])


def _unpacked(like: Profile, values: np.ndarray) -> Profile:
    edges, blur, weights, levels = np.split(values, np.cumsum([len(like.edges), 1, len(like.weights)]))
    width = math.exp(float(np.clip(blur[0], math.log(SHARPEST / 2), math.log(2 * like.blur))))
    return Profile(edges, width, levels.reshape(2, -1), like.extent, weights)


def _linearised(profile: Profile, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The light at each position, and its derivative by each packed parameter."""
    widths, weights = profile.mixture()
    offset = position[:, None] - profile.edges
    scaled = offset / widths[:, None, None]
    shares = ndtr(scaled) @ profile.signs
    bells = np.exp(-np.minimum(scaled**2, 80) / 2)
    slope = np.tensordot(weights / widths / math.sqrt(2 * math.pi), bells, 1) * profile.signs
    share = (weights @ shares)[:, None]
    powers = profile.powers(position)
    outer, inner = profile.levels @ powers.T
    shape = np.column_stack([-slope, -(slope * offset).sum(1), (shares[1:] - shares[0]).T])
    jacobian = np.hstack([shape * (inner - outer)[:, None], powers * (1 - share), powers * share])
    return outer + (inner - outer) * share[:, 0], jacobian
