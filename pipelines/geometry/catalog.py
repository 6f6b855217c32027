"""The geometric measurements and their options."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calibration_models.errors import ModelError
from calibration_models.series import SERIES
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.options import Length, Options, Region, option
from pipelines.units import length_mm, plain, split_list

SUFFIXES = frozenset({".png", ".tif", ".tiff", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".webp"})
GAMMA_RANGE = (0.2, 5.0)


def _gamma(value: Any) -> Any:
    text = plain(str(value)).lower()
    if text in ("srgb", "linear"):
        return "srgb" if text == "srgb" else 1.0
    try:
        if GAMMA_RANGE[0] <= float(text) <= GAMMA_RANGE[1]:
            return float(text)
    except ValueError:
        pass
    raise ValueError(
        say(
            f"expected srgb, linear or an exponent such as 2.2, not {value!r}",
            f"应为 srgb、linear 或 2.2 之类的指数，而不是 {value!r}",
        )
    )


def _nominals(value: Any) -> Any:
    if isinstance(value, int | float):
        return [value]
    if not isinstance(value, str):
        return value
    if series := SERIES.get(plain(value).upper().replace("=", "")):
        return series
    try:
        return [float(item) for item in split_list(value) or [""]]
    except ValueError:
        names = ", ".join(SERIES)
        raise ValueError(
            say(
                f"expected densities such as 0.5,0.63,0.8 or one of the series {names}, not {value!r}",
                f"应为 0.5,0.63,0.8 之类的线对密度，或系列 {names} 之一，而不是 {value!r}",
            )
        ) from None


def _tolerance(value: Any) -> Any:
    """A length in mm, or text that ends in % for a share of the value it belongs to."""
    if isinstance(value, str) and (text := plain(value)).endswith("%"):
        try:
            if 0 < float(text[:-1]) < 100:
                return f"{float(text[:-1])}%"
        except ValueError:
            pass
    return length_mm(value)


def _several(value: Any) -> Any:
    return [item for item in plain(value).split(";") if item.strip()] if isinstance(value, str) else value


def _point(value: Any) -> tuple[float, float]:
    try:
        x, y = (float(part) for part in split_list(value))
        return x, y
    except (TypeError, ValueError):
        raise ValueError(
            say(
                f"expected X,Y in pixels, such as 410,275, not {value!r}",
                f"应为以像素表示的 X,Y，如 410,275，而不是 {value!r}",
            )
        ) from None


Regions = Annotated[tuple[Region, ...], BeforeValidator(_several)]
Points = Annotated[tuple[Annotated[tuple[float, float], BeforeValidator(_point)], ...], BeforeValidator(_several)]
Gamma = Annotated[Literal["srgb"] | float, BeforeValidator(_gamma)]
Nominals = Annotated[tuple[Annotated[float, Field(gt=0)], ...], BeforeValidator(_nominals)]
Tolerance = Annotated[float | str, BeforeValidator(_tolerance)]


def tolerance_mm(tolerance: float | str, of_mm: float) -> float:
    return float(tolerance[:-1]) / 100 * of_mm if isinstance(tolerance, str) else tolerance


class CaptureOptions(Options):
    gamma: Gamma | None = option(
        "Tone curve of the file, overriding what it declares.",
        "文件的色调曲线（覆盖文件中的声明）。",
        "srgb|linear|2.2",
    )
    pixel_size: Length | None = option("Size of one pixel on the part.", "一个像素对应的实物尺寸。", "5um")
    pixel_size_u: Tolerance | None = option(
        "Standard uncertainty (k = 1) of the pixel size.", "像素尺寸的标准不确定度（k = 1）。", "0.002um|0.05%"
    )
    camera: Path | None = option("Camera profile saved by `scale`.", "由 scale 保存的相机配置文件。", "CAMERA.json")
    use_dpi: bool = option(
        "Take the scale from the file's DPI tag (flatbed scans).",
        "使用文件的 DPI 标记作为比例（平板扫描）。",
        default=False,
    )
    mask: Regions | None = option(
        "Leave out these rectangles, in pixels.", "排除这些矩形区域（像素）。", '"X,Y,W,H;..."'
    )
    drop: Points | None = option(
        "Drop the feature at each of these points, in pixels.", "去掉位于这些点的特征（像素）。", '"X,Y;..."'
    )
    polarity: Literal["dark", "bright"] | None = option(
        "Whether the lines, the part or the inside of a circle are dark or bright.",
        "线条、被测件或圆的内部是暗（dark）还是亮（bright）。",
        "dark|bright",
    )

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.pixel_size is not None) + (self.camera is not None) + self.use_dpi > 1:
            raise ValueError(
                say(
                    "give only one of --pixel-size, --camera and --use-dpi",
                    "--pixel-size、--camera 和 --use-dpi 只能选一个",
                )
            )
        if self.camera and self.pixel_size_u:
            raise ValueError(
                say(
                    "a camera profile has its own uncertainty; drop --pixel-size-u",
                    "相机配置自带不确定度，请去掉 --pixel-size-u",
                )
            )
        return self


class LinePairOptions(CaptureOptions):
    nominal: Nominals | None = option(
        f"Nominal densities in LP/mm, or a series: {', '.join(SERIES)}.",
        f"标称线对密度（LP/mm），或系列名：{'、'.join(SERIES)}。",
        "0.5,0.63,...|SERIES",
    )
    lines: int | None = option("Lines in each bundle.", "每个线对束的线条数。", "N", ge=2)


class NotchOptions(CaptureOptions):
    magnification: float | None = option(
        "Divide sizes by this, to refer a projected or drawn notch to the specimen.",
        "尺寸除以此放大倍数，折算到试样上。",
        "50",
        gt=0,
    )
    standard: str | None = option(
        "Judge Charpy specimens against this standard.", "按此标准判定夏比冲击试样。", "gbt229|astm-e23"
    )
    limits: str | None = option(
        "Limits that replace the standard's, in degrees and mm.",
        "替代标准限值的自定义限值（度、mm）。",
        "angle=45+-1,height=10.02",
    )

    @model_validator(mode="after")
    def _known_limits(self) -> Self:
        if self.limits and not self.standard:
            raise ValueError(say("--limits needs --standard", "--limits 须与 --standard 一起使用"))
        if self.standard:
            from calibration_models.charpy import requirements

            try:
                requirements(self.standard, self.limits)
            except ModelError as error:
                flag = "--standard" if error.code == "bad_standard" else "--limits"
                raise ValueError(f"{flag}: {say(error.en, error.zh)}") from None
        return self


class ScaleOptions(CaptureOptions):
    pitch: Length = option("Distance between neighbouring graduations.", "相邻刻线的间距。", "0.01mm", default=...)
    pitch_u: Tolerance | None = option(
        "Standard uncertainty (k = 1) of the mean pitch, from the scale's certificate.",
        "平均间距的标准不确定度（k = 1），取自标尺证书。",
        "0.005um|0.05%",
    )
    save: Path | None = option(
        "Save a camera profile. Several files are then measured together.",
        "保存相机配置文件。此时多个文件合为一次测量。",
        "CAMERA.json",
    )

    @property
    def joins_files(self) -> bool:
        return self.together or self.save is not None


_ROUND = {
    "radius": ("radius", "半径"),
    "edge": ("edge", "边缘类型"),
    "silhouette": ("silhouette", "轮廓"),
    "stroke": ("stroke centre", "线条中心"),
}
_COMMON = {"page": ("page", "页"), "repeats": ("repeats", "重复次数")}

MEASUREMENTS = (
    Measurement(
        "linepair",
        ("Measure line-pair bundles: width, density and error.", "测量线对束：宽度、线对密度及示值误差。"),
        LinePairOptions,
        "pipelines.geometry.linepair",
        SUFFIXES,
        {
            "bundle": ("bundle", "线对束"),
            "unmeasured-bundle": ("bundle, not measured", "线对束（未测量）"),
            "lines": ("lines", "线条数"),
            "nominal": ("nominal", "标称值"),
            "reason": ("reason", "原因"),
            "unresolved": ("unresolved", "未分辨"),
            "cut_off": ("cut off", "被截断"),
            "irregular": ("irregular", "不规则"),
            "line_count": ("line count", "线条数不符"),
            **_COMMON,
            "width": ("width", "宽度"),
            "density": ("density", "线对密度"),
            "error": ("density error", "示值误差"),
            "length": ("line length", "线对长度"),
            "spacing": ("spacing to next", "与下一束的间距"),
            "pitch": ("pitch", "周期"),
            "line_gap_ratio": ("line-to-gap ratio", "线宽与间距之比"),
        },
    ),
    Measurement(
        "notch",
        (
            "Measure V and U notches, in silhouette or as a line drawing.",
            "测量 V 型和 U 型缺口（轮廓影像或线条样板）。",
        ),
        NotchOptions,
        "pipelines.geometry.notch",
        SUFFIXES,
        {
            **_COMMON,
            **_ROUND,
            "v-notch": ("V notch", "V 型缺口"),
            "u-notch": ("U notch", "U 型缺口"),
            "angle": ("angle", "夹角"),
            "left_flank_angle": ("left flank angle", "左侧边角度"),
            "right_flank_angle": ("right flank angle", "右侧边角度"),
            "radius": ("root radius", "根部半径"),
            "radius_chord": ("radius by chord and sagitta", "半径（弓高弦长法）"),
            "chord": ("chord", "弦长"),
            "sagitta": ("sagitta", "弓高"),
            "depth": ("depth", "缺口深度"),
            "ligament": ("ligament", "韧带高度"),
            "form_error": ("form error", "形状误差"),
            "verdict": ("verdict", "判定"),
            "pass": ("pass", "合格"),
            "fail": ("fail", "不合格"),
            "undecided": ("undecided", "待定"),
        },
    ),
    Measurement(
        "arc",
        ("Measure every circle and arc.", "测量所有圆和圆弧。"),
        CaptureOptions,
        "pipelines.geometry.arc",
        SUFFIXES,
        {
            **_COMMON,
            **_ROUND,
            "arc": ("arc", "圆弧"),
            "diameter": ("diameter", "直径"),
            "centre_x": ("centre x", "圆心 x"),
            "centre_y": ("centre y", "圆心 y"),
            "span": ("span", "圆心角"),
            "roundness": ("roundness", "圆度"),
        },
    ),
    Measurement(
        "scale",
        ("Find the pixel size from a stage micrometer or graduated scale.", "用测微尺或刻线尺标定像素尺寸。"),
        ScaleOptions,
        "pipelines.geometry.scale",
        SUFFIXES,
        {
            "scale": ("scale", "刻线尺"),
            "graduation": ("graduation", "刻线"),
            "graduations": ("graduations", "刻线数"),
            "number": ("number", "序号"),
            **_COMMON,
            "pixel_size": ("pixel size", "像素尺寸"),
            "pitch": ("mean pitch", "平均间距"),
            "largest_error": ("largest graduation error", "最大刻线误差"),
            "position": ("position", "位置"),
            "error": ("error", "误差"),
        },
    ),
)
