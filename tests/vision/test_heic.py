import sys
from pathlib import Path

import pytest

from tests.scenes import measure

# A rendered disc of radius 40 at (69.5, 59.5) on a 240 × 160 sensor that was held upright (orientation 6).
PHOTO = Path(__file__).parent / "data" / "rendered-disc-turned.heic"


def test_a_phone_photo_is_measured_upright_and_remembers_its_turn():
    result = measure("arc", PHOTO)
    found = [result.features[0].quantities[name].value for name in ("radius", "centre_x", "centre_y")]
    assert found == pytest.approx([40, 99.5, 69.5], abs=0.06)
    assert result.details["captures"][0]["orientation"] == 6


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pi_heif", None)
    assert "pip install pi-heif" in measure("arc", PHOTO).error


def test_a_truncated_photo_is_refused(tmp_path):
    (tmp_path / "cut.heic").write_bytes(PHOTO.read_bytes()[:700])
    assert measure("arc", tmp_path / "cut.heic").error_code == "damaged"
