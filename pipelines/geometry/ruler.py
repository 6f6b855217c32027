"""Where the size of a pixel comes from, and pixels as millimetres with a budget."""

import math
from dataclasses import dataclass

from calibration_models.uncertainty import REPEATABILITY, Source, Uncertain, uncertain
from pipelines.geometry.catalog import CaptureOptions, tolerance_mm
from pipelines.geometry.profile import CameraProfile
from pipelines.outcome import Outcome, Value
from vision.errors import CaptureError
from vision.reading.capture import Capture
from vision.scene import Lens, Stretch
from vision.shapes.estimate import Estimate

PIXEL_SIZE = Source("pixel_size", "Pixel size", "像素尺寸")
SCALE_STANDARD = Source("scale_standard", "Standard that the scale was set by", "标定比例所用的标准器")
SOURCES = {
    str(source): source
    for source in (
        REPEATABILITY,
        Source("noise", "Noise and roughness of the edges", "边缘噪声与粗糙度", "A"),
        Source("noise_range", "Noise in a peak-to-valley value", "峰谷值中的噪声", "A"),
        Source("model", "Model of the blur and grey levels", "模糊与灰度模型"),
        Source("edge", "Edge definition", "边缘定义"),
        Source("offset", "Edge offset from the artefact", "由标准件得到的边缘偏移"),
        Source("tone", "Tone curve", "色调曲线"),
        Source("lighting", "Uneven light", "照明不均匀"),
        Source("saturation", "Saturation", "过曝或欠曝"),
        Source("exposure", "Lines and gaps of unequal width", "线宽与间距不等"),
        Source("form", "Departure from the ideal form", "对理想形状的偏离"),
        Source("ends", "Where the arc ends", "圆弧端点位置"),
        Source("field", "Change of scale across the picture", "视场内比例的变化"),
    )
}


@dataclass(frozen=True)
class Ruler:
    """`pixel_mm` is one GTC number for the whole picture, so that its error is common to every length."""

    pixel_mm: Uncertain
    origin: str
    lens: Lens | None = None

    def value(self, estimate: Estimate, magnification: float = 1.0) -> Value:
        if estimate.dimension == "length":
            return Value(number(estimate) * self.pixel_mm / magnification, "mm")
        if estimate.dimension == "angle":
            return Value(number(estimate.scaled(180 / math.pi)), "deg")
        return Value(number(estimate), "1")


def number(estimate: Estimate) -> Uncertain:
    """The estimate in its own unit, with an input for each source."""
    total = estimate.value
    for source, u in estimate.parts.items():
        total = total + uncertain(
            0, u, SOURCES[source], estimate.dof if source in ("noise", "repeatability") else math.inf
        )
    return total


def ruler_for(capture: Capture, options: CaptureOptions, profile: CameraProfile | None, outcome: Outcome) -> Ruler:
    """The scale from the options, or else from the file's tags. Doubts about it are added to `outcome`."""
    if profile:
        _check_size(capture, profile)
        pixel_mm = uncertain(profile.pixel_size_mm, profile.image_u_mm, PIXEL_SIZE)
        if profile.standard_u_mm is None:
            outcome.warn(
                "scale_uncertainty_missing",
                "The camera profile was made without its standard's uncertainty (--pitch-u), so U leaves that out.",
                "生成相机配置时未给出标准器的不确定度（--pitch-u），因此 U 未包含该分量。",
            )
        return Ruler(pixel_mm + uncertain(0, profile.standard_u_mm or 0, SCALE_STANDARD), "camera")
    size, origin, lens = options.pixel_size, "given", None
    if size is None:
        tag = capture.size
        if tag is None or (tag.tag == "DPI" and not options.use_dpi):
            raise _no_scale(options.use_dpi, tag is not None)
        size, origin = tag.x_mm, tag.tag
        lens = None if math.isclose(tag.x_mm, tag.y_mm, rel_tol=1e-7) else Stretch(tag.y_mm / tag.x_mm)
        outcome.warn(
            "scale_not_traceable",
            f"The pixel size, {size * 1000:.6g} µm, is from the file's {origin} tag and is not traceable. "
            "Calibrate it with `gaugelens scale`.",
            f"像素尺寸 {size * 1000:.6g} µm 取自文件的 {origin} 标记，不具有溯源性。请用 gaugelens scale 标定。",
        )
    if options.pixel_size_u is None:
        outcome.warn(
            "scale_uncertainty_missing",
            "The pixel size has no uncertainty, so U is the image's part alone. Give --pixel-size-u or --camera.",
            "未给出像素尺寸的不确定度，U 仅含图像部分。请使用 --pixel-size-u 或 --camera。",
        )
    return Ruler(uncertain(size, tolerance_mm(options.pixel_size_u or 0.0, size), PIXEL_SIZE), origin, lens)


def sensor_size(capture: Capture) -> tuple[int, int]:
    """Width and height before EXIF rotation."""
    rows, columns = capture.shape
    return (rows, columns) if capture.orientation in range(5, 9) else (columns, rows)


def _check_size(capture: Capture, profile: CameraProfile) -> None:
    width, height = sensor_size(capture)
    if sorted((width, height)) != sorted((profile.width, profile.height)):
        raise CaptureError(
            "profile_mismatch",
            f"the picture is {width} × {height} but the camera profile is for {profile.width} × {profile.height}. "
            "Use the uncropped capture, or make a profile at this size.",
            f"图像为 {width} × {height}，而相机配置对应 {profile.width} × {profile.height}。"
            "请使用未裁剪的图像，或按此尺寸重新标定。",
        )


def _no_scale(asked_for_dpi: bool, has_dpi: bool) -> CaptureError:
    return CaptureError(
        "no_scale",
        ("the file has no DPI tag. " if asked_for_dpi else "the size of a pixel is not known. ")
        + "Give --pixel-size 5um; or capture a stage micrometer, run "
        "`gaugelens scale FILE --pitch 0.01mm --save camera.json`, and give --camera camera.json."
        + (" For a flatbed scan, --use-dpi takes the file's DPI tag." if has_dpi else ""),
        ("文件没有 DPI 标记。" if asked_for_dpi else "像素尺寸未知。")
        + "请给出 --pixel-size 5um；或拍摄测微尺，运行 gaugelens scale 文件 --pitch 0.01mm --save camera.json，"
        "再给出 --camera camera.json。" + ("若为平板扫描件，可用 --use-dpi 读取文件的 DPI 标记。" if has_dpi else ""),
    )
