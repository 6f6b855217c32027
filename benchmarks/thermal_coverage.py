"""How often the stated U covers the truth on rendered frames, and how its size compares with the real error.

usage: python benchmarks/thermal_coverage.py [TRIALS]
"""

import sys
from dataclasses import dataclass

import cv2
import numpy as np

import gaugelens
from vision.thermal.render import Imager

NOISE_K = 0.05
ONCE = (1, 2, 3, 4, 5, 6, 7, 8, 9)
WITH_RETURNS = (5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 5)


@dataclass(frozen=True)
class Scene:
    """`zones` are aimed at in turn, or the field is filled `frames` times. U may be `most_padding` × 2 × RMS error."""

    frames: int = 1
    zones: tuple[int, ...] = ()
    noise_blur_px: float = 0
    fixed_pattern_k: float = 0
    stripes_k: float = 0
    wander_k: float = 0
    most_padding: float = 1.4


SCENES = {
    "filled, one frame": Scene(),
    "filled, four frames, fixed pattern": Scene(frames=4, fixed_pattern_k=0.04, wander_k=0.05),
    "filled, filtered noise": Scene(noise_blur_px=1),
    "filled, column stripes": Scene(stripes_k=0.03),
    "aimed, nine frames": Scene(zones=ONCE),
    "aimed, returns, wandering level": Scene(zones=WITH_RETURNS, wander_k=0.03, most_padding=1.6),
}


def trial(name: str, rng: np.random.Generator, small: bool = False) -> dict[str, list[tuple[float, float]]]:
    """Errors and their U, by quantity, for one random imager."""
    scene = SCENES[name]
    width, height = (96, 72) if small else (160, 120)
    imager = Imager(
        width, height, tilt_k=tuple(rng.normal(0, 0.2, 2)), bowl_k=rng.normal(0, 0.3), noise_k=0, step_k=1e-6
    )
    pattern = rng.normal(0, scene.fixed_pattern_k, (height, width)) + rng.normal(0, scene.stripes_k, width)
    clean = [imager.aimed(rng, imager.centre_of(zone) + rng.uniform(-2, 2, 2)) for zone in scene.zones]
    frames, level = [], 0.0
    for frame in clean or [imager.full_field(rng)] * scene.frames:
        noise = rng.normal(size=frame.shape)
        noise = cv2.GaussianBlur(noise, (0, 0), scene.noise_blur_px) if scene.noise_blur_px else noise
        level += rng.normal(0, scene.wander_k)
        frames.append(np.round(frame + pattern + level + NOISE_K * noise / noise.std(), 2))
    result = gaugelens.measure("uniformity", frames, together=True)
    truth = imager.deviations()
    deviations = [(f.quantities["deviation"], truth[f.number]) for f in result.features[:9] if f.number != 5]
    largest, spread = result.features[9].quantities.values()
    return {
        "deviation": [(found.value - true, found.U) for found, true in deviations],
        "largest_deviation": [(abs(largest.value) - max(map(abs, truth.values())), largest.U)],
        "range": [(spread.value - np.ptp([*truth.values()]), spread.U)],
    }


def main(trials: int) -> None:
    rng = np.random.default_rng(0)
    for name in SCENES:
        runs = [trial(name, rng) for _ in range(trials)]
        for quantity in runs[0]:
            errors, expanded = np.concatenate([run[quantity] for run in runs]).T
            rms, covered = np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= expanded)
            print(f"{name:36}{quantity:19}rms {rms:.4f} K  median U {np.median(expanded):.4f} K  covered {covered:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
