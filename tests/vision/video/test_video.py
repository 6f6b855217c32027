import cv2
import numpy as np
import pytest

from tests.videos import SIZE, frames, recorded
from vision.errors import CaptureError
from vision.reading import tone
from vision.reading.files import read_pages
from vision.video import source
from vision.video.averaging import Average, as_png
from vision.video.quality import Stillness, blur_of, exposure_of

LINEAR = tone.power(1, "given")


def light(frame):
    return frame[..., 0].astype(np.float32) / 255


def read(origin, skip=0, count=16, size=None):
    with source.opened(origin, size) as video:
        return list(video.frames(skip, count)), video.lossy


def refusal(*arguments, **options):
    with pytest.raises(CaptureError) as raised:
        read(*arguments, **options)
    return raised.value.code


def test_lossless_frames_come_back_as_they_were(tmp_path):
    pictures = frames()
    found, lossy = read(recorded(tmp_path / "录像 1.avi", pictures), skip=2, count=3)
    assert np.array_equal(found, pictures[2:5]) and not lossy


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "MJPG"), ("a.mp4", "mp4v"), ("a.mkv", "XVID")])
def test_compressed_video_is_known_as_such(tmp_path, name, codec):
    found, lossy = read(recorded(tmp_path / name, frames(3), codec))
    assert len(found) == 3 and lossy


def test_what_is_not_a_video_is_refused(tmp_path):
    whole = recorded(tmp_path / "whole.mp4", frames(3), "mp4v").read_bytes()
    for name, content in {"empty.avi": b"", "cut.mp4": whole[: len(whole) // 2], "a.txt": b"words\n" * 900}.items():
        (tmp_path / name).write_bytes(content)
        assert refusal(tmp_path / name) == "damaged"
    assert refusal(tmp_path) == "unsupported"


def test_limits_are_checked_before_any_frame_is_read(tmp_path, monkeypatch):
    path = recorded(tmp_path / "a.avi", frames(2))
    assert refusal(path, skip=2) == "no_frames"
    assert refusal(path, count=0, size=(640, 480)) == "wrong_size"
    monkeypatch.setattr(source, "MOST_PIXELS", 1000)
    assert refusal(path, count=0) == "too_large"


class Camera:
    """Stands in for OpenCV's capture of a device. None among the pictures is a moment without a frame."""

    def __init__(self, pictures):
        self.pictures, self.settings, self.released = list(pictures), {}, False

    def isOpened(self):
        return bool(self.pictures)

    def set(self, key, value):
        self.settings[key] = value

    def get(self, key):
        return self.settings.get(key, 0)

    def grab(self):
        self.frame = self.pictures.pop(0) if self.pictures else None
        return self.frame is not None

    def retrieve(self):
        return True, self.frame

    def release(self):
        self.released = True


def test_a_camera_may_miss_a_frame_and_is_released(monkeypatch):
    first, second, third = frames(3)
    camera = Camera([None, first, None, None, second, third])
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: camera)
    found, lossy = read(0, skip=1, size=SIZE)
    assert np.array_equal(found, [second, third]) and lossy and camera.released


@pytest.mark.parametrize("pictures", [[], [None] * 20], ids=["absent", "silent"])
def test_a_camera_without_a_picture_is_refused(monkeypatch, pictures):
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: Camera(pictures))
    assert refusal(0) == "no_camera"


def averaged(pictures, curve=LINEAR):
    average = Average(curve)
    return average, [average.add(picture) for picture in pictures]


def test_sixteen_frames_quarter_the_noise():
    pictures = frames(16, read_noise=0.02)
    average, new = averaged([*pictures, pictures[3]])
    assert new == [True] * 16 + [False]
    assert average.codes()[:15, :, 0].std() == pytest.approx(0.02 / 4, rel=0.1)


def test_frames_are_averaged_as_light_and_not_as_codes():
    average, _ = averaged([np.full((40, 40, 3), code, np.uint8) for code in (0, 255)], tone.srgb("given"))
    assert average.codes() == pytest.approx(0.7354, abs=1e-4)


@pytest.mark.parametrize(("gamma", "name"), [(1.0, "linear"), ("srgb", "sRGB"), (2.2, "gamma 2.2")])
def test_a_kept_frame_declares_its_tone_curve(tmp_path, gamma, name):
    (frame,) = frames(1)
    (tmp_path / "a.png").write_bytes(as_png(frame, gamma))
    (page,) = read_pages(tmp_path / "a.png")
    assert page.tone.name == name and np.array_equal(page.codes, frame[..., 0])


@pytest.mark.parametrize("blur", [0.8, 1.5, 3, 6])
def test_focus_is_the_blur_of_the_edges(blur):
    assert blur_of(light(frames(1, blur=blur)[0])) == pytest.approx(blur, rel=0.1, abs=0.2)


def test_noise_alone_has_no_focus_and_no_movement():
    first, second = map(light, frames(2, part_level=0.5, ground_level=0.5, read_noise=0.02))
    assert blur_of(first) is None and Stillness(first).movement(second) is None


@pytest.mark.parametrize("drift", [0, 0.4, 1.5])
def test_movement_is_told_from_noise_and_flicker(drift):
    first, second = map(light, frames(2, drift, read_noise=0.02))
    assert Stillness(first).movement(0.8 * second) == pytest.approx(drift, abs=0.12)


def test_exposure_counts_clipped_pixels_in_the_brightest_channel():
    picture = np.full((10, 10, 3), 100, np.uint8)
    picture[:2], picture[7:, :, 2] = 0, 254
    assert (exposure_of(picture, 0).white, exposure_of(picture, 2).white) == (0, 0.3)
    assert exposure_of(picture, 0).black == 0.2
