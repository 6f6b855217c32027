"""The thermal measurements and their options."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from calibration_models.errors import ModelError
from calibration_models.mpe import parse_mpe
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.options import Options, option
from pipelines.units import plain

# Closed formats and pictures are picked out of a folder too, so that they are refused with advice and not passed over.
SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".fff", ".seq", ".irg", ".tif", ".tiff", ".npy", ".csv", ".tsv", ".txt", ".dat", ".asc", ".xlsx"}
    | {".csq", ".is2", ".bmt", ".irb", ".xls", ".bmp", ".png"}
)
# A spot stands for a point, and this is already a quarter of a 640 × 480 imager's zone.
LARGEST_SPOT = 50
# From a cold chamber to the hottest blackbody furnaces.
BLACKBODY_RANGE_C = (-100, 3500)


def _without(units: str) -> BeforeValidator:
    """Lets a number be typed in full width, or with its own unit after it."""
    ending = re.compile(rf"\s*(?:{units})$", re.IGNORECASE)
    return BeforeValidator(
        lambda v: ending.sub("", plain(v)).replace("−", "-").lstrip("±") if isinstance(v, str) else v
    )


def _unit(value: Any) -> str:
    text = plain(str(value)).upper().lstrip("°")
    return {"CELSIUS": "C", "FAHRENHEIT": "F", "KELVIN": "K"}.get(text, text)


def _limit(value: Any) -> str:
    """A limit as a data sheet writes it. A bare number is in °C."""
    text = plain(str(value))
    if bare := re.fullmatch(r"±?\s*([0-9.]+(?:e-?[0-9]+)?)\s*(?:K|C|°C)?", text, re.IGNORECASE):
        text = f"{bare[1]} °C"
    try:
        parse_mpe(text).in_unit("°C").at()
    except ModelError:
        raise ValueError(
            say(
                f'expected a limit above zero such as 2, 2% or "max(2 °C, 2 %)", not {value!r}',
                f'应为大于零的限值，如 2、2% 或 "max(2 °C, 2 %)"，而不是 {value!r}',
            )
        ) from None
    return text


Celsius = Annotated[float, _without("°?C")]
Kelvins = Annotated[float, _without("°?C|K")]
Metres = Annotated[float, _without("(?<![a-z])m|米")]
Percent = Annotated[float, _without("%(?:RH)?")]
Pixels = Annotated[float, _without("px|像素")]
UnitName = Annotated[Literal["C", "F", "K"], BeforeValidator(_unit)]
LimitText = Annotated[str, BeforeValidator(_limit)]


class FrameOptions(Options):
    unit: UnitName | None = option(
        "Unit of a matrix that names none (default C).", "未注明单位的矩阵所用的单位（默认 C）。", "C|F|K"
    )
    kelvin_per_count: float | None = option(
        "Scale of 16-bit files, usually 0.04 or 0.01.",
        "16 位文件每个计数对应的开尔文数，通常为 0.04 或 0.01。",
        "K",
        gt=0,
    )
    frame: int | None = option(
        "Use only this frame of a sequence, from 1.", "只使用序列中的这一帧（从 1 起）。", "N", ge=1
    )
    emissivity: float | None = option(
        "Emissivity, instead of the file's (FLIR files).", "发射率，取代文件中的值（FLIR 文件）。", "0.95", gt=0, le=1
    )
    distance: Metres | None = option(
        "Distance in metres, instead of the file's.", "距离（m），取代文件中的值。", "M", ge=0, le=10_000
    )
    reflected: Celsius | None = option(
        "Reflected temperature in °C, instead of the file's.", "反射温度（°C），取代文件中的值。", "C", gt=-273, le=3500
    )
    air: Celsius | None = option(
        "Air temperature in °C, instead of the file's.", "气温（°C），取代文件中的值。", "C", ge=-100, le=200
    )
    humidity: Percent | None = option(
        "Relative humidity in %, instead of the file's.", "相对湿度（%），取代文件中的值。", "PERCENT", ge=0, le=100
    )


class UniformityOptions(FrameOptions):
    spot: Pixels | None = option(
        "Diameter of each spot in pixels (default 7, or less to fit the aperture).",
        "测温点直径，单位像素（默认 7，腔口较小时自动减小）。",
        "PX",
        ge=1,
        le=LARGEST_SPOT,
    )
    reference: Celsius | None = option(
        "The blackbody's temperature in °C; gives the indication error.",
        "黑体温度（°C），用于计算示值误差。",
        "C",
        ge=BLACKBODY_RANGE_C[0],
        le=BLACKBODY_RANGE_C[1],
    )
    reference_u: Kelvins | None = option(
        "Standard uncertainty (k = 1) of that temperature.", "黑体温度的标准不确定度（k = 1）。", "K", ge=0
    )
    blackbody_emissivity: float | None = option(
        "Warn if the imager's emissivity differs from this.",
        "黑体发射率；与热像仪的设置不同时给出警告。",
        "0.99",
        gt=0,
        le=1,
    )
    blackbody_uniformity: Kelvins | None = option(
        "Within ± this, a field-filling blackbody is even.", "充满视场的黑体的均匀性（±）。", "K", ge=0
    )
    blackbody_stability: Kelvins | None = option(
        "Within ± this, the blackbody holds from one aimed frame to the next.",
        "逐区瞄准期间黑体的稳定性（±）。",
        "K",
        ge=0,
    )
    limit: LimitText | None = option(
        "Check that no zone is further than this from zone 5.", "判定各区与 5 区之差是否在此限值内。", "2|2%"
    )
    error_limit: LimitText | None = option(
        "Check that the indication error is within this.", "判定示值误差是否在此限值内。", "2|2%"
    )

    @model_validator(mode="after")
    def _needs_reference(self) -> Self:
        for flag, value in (("--reference-u", self.reference_u), ("--error-limit", self.error_limit)):
            if value is not None and self.reference is None:
                raise ValueError(say(f"{flag} needs --reference", f"{flag} 需要同时给出 --reference"))
        return self


MEASUREMENTS = (
    Measurement(
        "frame",
        ("Read a thermal frame: its size and temperatures.", "读取一幅热像的尺寸和温度。"),
        FrameOptions,
        "pipelines.thermal.frame",
        SUFFIXES,
        {
            "frame": ("frame", "热像"),
            "width": ("width", "宽"),
            "height": ("height", "高"),
            "emissivity": ("emissivity", "发射率"),
            "min": ("minimum", "最低温度"),
            "max": ("maximum", "最高温度"),
            "mean": ("mean", "平均温度"),
        },
        headline=("frame",),
        note=(
            "These are the imager's indications: U leaves out the imager's own error. "
            "A file that names no unit is read as °C; see --unit.",
            "以上为热像仪的示值，U 不含热像仪自身的误差。未注明单位的文件按 °C 读取，参见 --unit。",
        ),
    ),
    Measurement(
        "uniformity",
        (
            "Check a thermal imager on a blackbody: nine-zone uniformity and indication error.",
            "用黑体检查热像仪的九区测温一致性和示值误差。",
        ),
        UniformityOptions,
        "pipelines.thermal.uniformity",
        SUFFIXES,
        {
            "zone": ("zone", "区域"),
            "number": ("number", "编号"),
            "temperature": ("temperature", "温度"),
            "deviation": ("deviation", "与 5 区之差"),
            "uniformity": ("uniformity", "测温一致性"),
            "worst_zone": ("worst zone", "最差区域"),
            "largest_deviation": ("largest deviation", "最大偏差"),
            "range": ("range", "极差"),
            "field": ("whole field", "全视场"),
            "standard_deviation": ("standard deviation", "标准偏差"),
            "indication": ("indication", "示值"),
            "reference": ("blackbody (°C)", "黑体温度（°C）"),
            "error": ("indication error", "示值误差"),
            "limit": ("limit (±°C)", "限值（±°C）"),
        },
        headline=("uniformity", "indication"),
        note=(
            "Zones are numbered by rows from the top left. U holds the blackbody's unevenness and instability only "
            "if --blackbody-uniformity or --blackbody-stability gives them.",
            "区域自左上角起逐行编号。只有给出 --blackbody-uniformity 或 --blackbody-stability 时，"
            "U 才包含黑体的不均匀性和不稳定性。",
        ),
        finds_series=True,
    ),
)
