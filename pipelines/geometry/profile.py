"""Camera profiles: what is known about a camera's scale, as a file that other commands take."""

import json
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pipelines.errors import Refusal, UsageError, blaming
from pipelines.files import write_atomically
from pipelines.language import say
from pipelines.options import explain
from pipelines.results import SourceFile

PROFILE_FORMAT = 1
LARGEST_FILE = 4_000_000


class CameraProfile(BaseModel):
    """`width` and `height` are those of the sensor's picture, before any EXIF rotation.

    `image_u_mm` is what the calibrating picture left uncertain in the pixel size, and `standard_u_mm` what the
    standard's own certificate adds, or None if that was not given. Both are standard uncertainties.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    kind: Literal["gaugelens-camera"] = "gaugelens-camera"
    width: int = Field(gt=0)
    height: int = Field(gt=0)
    pixel_size_mm: float = Field(gt=0)
    image_u_mm: float = Field(ge=0)
    standard_u_mm: float | None = Field(None, ge=0)
    made_from: list[SourceFile] = []
    made_on: str = ""


def load_profile(path: Path) -> CameraProfile:
    """A profile that cannot be read is wrong usage, since it fails every capture alike."""
    try:
        with blaming(path):
            stored = _stored(path)
    except Refusal as refusal:
        raise UsageError(f"--camera: {refusal.message}") from None
    if stored is None:
        cause = say("is not a camera profile", "不是相机配置文件")
    elif isinstance(stored.get("format"), int) and stored["format"] > PROFILE_FORMAT:
        raise UsageError(
            say(
                f"--camera: {path} was saved by a newer gaugelens. Upgrade to open it.",
                f"--camera: {path} 由更新版本的 gaugelens 保存。请升级后再打开。",
            )
        )
    else:
        try:
            return CameraProfile.model_validate(stored)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = f"({'.'.join(map(str, fault['loc']))}: {explain(fault)}) " + say("is damaged", "已损坏")
    remedy = say("Make one with `gaugelens scale --save`.", "请用 gaugelens scale --save 重新生成。")
    raise UsageError(f"--camera: {path} {cause}{say('. ', '。')}{remedy}")


def check_destination(path: Path) -> None:
    """A profile may replace an earlier profile, but never any other file, such as a capture."""
    with blaming(path):
        foreign = path.exists() and (not path.is_file() or _stored(path) is None)
    if foreign:
        raise UsageError(
            say(
                f"--save: {path} exists and is not a camera profile. Choose another name.",
                f"--save: {path} 已存在且不是相机配置文件。请换一个文件名。",
            )
        )


def save_profile(profile: CameraProfile, path: Path) -> None:
    write_atomically(path, (profile.model_dump_json(indent=2) + "\n").encode("utf-8"))


def _stored(path: Path) -> dict | None:
    if path.stat().st_size > LARGEST_FILE:
        return None
    try:
        # Given bytes, the json module finds the encoding and byte-order mark that Notepad may have saved.
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return None
    return stored if isinstance(stored, dict) and stored.get("kind") == "gaugelens-camera" else None
