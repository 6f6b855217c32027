import cv2
import numpy as np
import pytest

from tests.scenes import lettered, measure, picture
from vision.render import parts
from vision.render.optics import SHOP

BLANK = picture(parts.disc(1, 9000 + 0j), optics=SHOP, dust=0)


def clouds(sigma, seed=3):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(400, 480)), (0, 0), sigma)
    return np.clip(128 + 40 * field / field.std(), 0, 255).astype(np.uint8)


NOTHING = {
    "black": lambda: np.zeros((400, 480), np.uint8),
    "white": lambda: np.full((400, 480), 255, np.uint8),
    "blank": lambda: BLANK,
    "ramp": lambda: np.tile(np.linspace(0, 255, 480).astype(np.uint8), (400, 1)),
    "noise": lambda: np.random.default_rng(1).integers(0, 256, (400, 480), np.uint8),
    "fine texture": lambda: clouds(2),
    "coarse texture": lambda: clouds(9),
    "dust": lambda: picture(parts.disc(1, 9000 + 0j), optics=SHOP, dust=80),
    "edge": lambda: picture(parts.placed(lambda z: z.real, degrees=20)),
    "plate": lambda: picture(parts.placed(parts.box(300, 200), degrees=20)),
    "corner": lambda: picture(parts.placed(parts.box(900, 900, 450 + 450j), degrees=40)),
    "text": lambda: lettered(lettered(BLANK, "Gauge No. 2026-118", (20, 150)), "VU 11 III 3.15", (20, 250)),
}
SUBJECTS = {
    "linepair": lambda: picture(parts.placed(parts.gauge([120, 80, 50], 3, 250, 40), degrees=3)),
    "notch": lambda: picture(parts.placed(parts.specimen(parts.notch_void(45, 40, 240)), -110j, 4)),
    "arc": lambda: picture(parts.without(parts.disc(170), parts.disc(110))),
    "scale": lambda: picture(parts.placed(parts.graduations(14, 31, 3.5, 50), degrees=2)),
}


@pytest.mark.parametrize("command", SUBJECTS)
@pytest.mark.parametrize("name", NOTHING)
def test_a_picture_of_nothing_measurable_is_refused(command, name):
    result = measure(command, NOTHING[name]())
    assert (result.status, result.features) == ("refused", [])
    assert result.error_code != "internal"


@pytest.mark.parametrize(
    ("command", "subject"), [(c, s) for c in SUBJECTS for s in SUBJECTS if c != s and (c, s) != ("arc", "notch")]
)
def test_another_subject_is_refused(command, subject):
    result = measure(command, SUBJECTS[subject]())
    assert result.status == "refused"
    assert result.error_code != "internal"


@pytest.mark.parametrize("command", ["arc", "notch"])
def test_no_grain_of_any_size_is_a_feature(command):
    assert [seed for seed in range(12) if measure(command, clouds(1.5 + 0.5 * seed, seed)).features] == []
