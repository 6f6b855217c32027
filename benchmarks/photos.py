"""Rendered pictures through a lens: grids, hand-held photos of a framed screen, and captures from a stage."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from gaugelens.reports.marker_frame import typeset_frame
from vision.camera.marker_layout import LAYOUTS
from vision.render import parts
from vision.render.optics import CLEAN, Optics, render

# EXIF orientations, and what Pillow does to a sensor's picture to set it upright.
UPRIGHT = {
    2: "FLIP_LEFT_RIGHT",
    3: "ROTATE_180",
    4: "FLIP_TOP_BOTTOM",
    5: "TRANSPOSE",
    6: "ROTATE_270",
    7: "TRANSVERSE",
    8: "ROTATE_90",
}
PRINT_PPI = 508


def saved(path: Path, image: np.ndarray, orientation: int = 1) -> Path:
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(image).save(path, exif=exif)
    return path


@cache
def printed_frame(paper: str) -> np.ndarray:
    page = Image.open(io.BytesIO(typeset_frame(LAYOUTS[paper], format="png", ppi=PRINT_PPI))).convert("L")
    return cv2.GaussianBlur(np.asarray(page, np.float32) / 255, (0, 0), 1.2)


def framed_photo(
    drawing: parts.Shape,
    px_per_mm: float,
    size: tuple[int, int],
    degrees: float = 0.0,
    stretch: Sequence[float] = (1.0, 1.0),
    paper: str = "A4",
    seed: int = 0,
    wander_mm: float = 0.0,
    **lens: Any,
) -> np.ndarray:
    """The product's own page, printed `stretch` times too large, around a drawing whose unit is a pixel."""
    reach, (page_width, page_height) = np.hypot(*size) / 2, LAYOUTS[paper].page_mm
    optics = replace(CLEAN, part_level=0.15, ground_level=1.0, read_noise=0)
    inside = render(parts.through_lens(parts.placed(drawing, 0j, degrees), reach, **lens), *size, optics) / 255
    x, y = np.meshgrid(*((np.arange(2 * side) + 0.5) / 2 - side / 2 for side in size))
    mm = parts.through_lens(parts.placed(lambda points: points, 0j, degrees), reach, **lens)(x + 1j * y) / px_per_mm
    page, random = printed_frame(paper), np.random.default_rng(seed)
    places = np.linspace(-210, 210, 15)
    wander_x, wander_y = (np.interp(part, places, random.normal(0, wander_mm, 15)) for part in (mm.real, mm.imag))
    mm = mm + wander_x + 1j * wander_y
    columns = (mm.real / stretch[0] / page_width + 0.5) * page.shape[1] - 0.5
    rows = (mm.imag / stretch[1] / page_height + 0.5) * page.shape[0] - 0.5
    paper_seen = cv2.remap(page, *np.float32([columns, rows]), cv2.INTER_LINEAR, borderValue=0.3)
    window = (np.abs(mm.real) < 0.38 * page_width * stretch[0]) & (np.abs(mm.imag) < 0.39 * page_height * stretch[1])
    light = cv2.resize(
        cv2.GaussianBlur(np.where(window, 1, 0.05 + 0.6 * paper_seen), (0, 0), 2), size, interpolation=cv2.INTER_AREA
    )
    noise = random.normal(0, 1.5, light.shape)
    return np.rint(220 * light * inside + noise).clip(0, 255).astype(np.uint8)


def stage_captures(
    folder: Path,
    part: parts.Shape,
    places_mm: Sequence[complex],
    pixel_mm: float,
    degrees: float,
    axes: tuple[complex, complex] = (1, -1j),
    size: tuple[int, int] = (640, 480),
    optics: Optics = CLEAN,
    lens: dict[str, Any] | None = None,
) -> Path:
    """Captures of `part`, whose unit is a pixel, and their table. The stage's axes lie at `degrees` in the picture."""
    rows = ["file,x,y"]
    for index, place in enumerate(places_mm):
        middle = (place.real * axes[0] + place.imag * axes[1]) / pixel_mm
        view = parts.placed(parts.placed(part, -middle), 0j, degrees)
        view = parts.through_lens(view, np.hypot(*size) / 2, **lens) if lens else view
        saved(folder / f"tile{index}.png", render(view, *size, optics, index))
        rows.append(f"tile{index}.png,{place.real + 100:.5f},{place.imag + 50:.5f}")
    (folder / "stage.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder / "stage.csv"
