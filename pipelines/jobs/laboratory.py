"""The laboratory and its reference standards, described once for all its jobs."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, field_validator, model_validator

from pipelines.jobs import values
from pipelines.jobs.fields import Section, entry, is_blank
from pipelines.jobs.values import Date, Text, Words
from pipelines.language import say

# The newest layout of job and laboratory files. Every earlier one must keep opening.
FILE_FORMAT = 1


def _known_format(number: int) -> int:
    if not 1 <= number <= FILE_FORMAT:
        raise ValueError(
            say(
                f"this release reads format {FILE_FORMAT}, not {number}; update gaugelens",
                f"本版本可读取格式 {FILE_FORMAT}，不能读取格式 {number}；请升级 gaugelens",
            )
        )
    return number


def _country(given: object) -> str:
    code = str(given).upper()
    if len(code) == 2 and code.isascii() and code.isalpha():
        return code
    raise values.expected("a two-letter country code such as CN", " CN 之类的两字母国家代码", given)


Format = Annotated[int, AfterValidator(_known_format)]


class Standard(Section):
    name: Words = entry("Name", "名称", default=..., asked=True)
    model: Text | None = entry("Model", "型号规格", asked=True)
    serial: Text | None = entry("Serial number", "编号", asked=True)
    range: values.SignalSpan = entry(
        "Range",
        "测量范围",
        ("Its two ends, in mm or °C unless they carry a unit.", "两个端点；不带单位时为 mm 或 °C。"),
        default=list,
        example=[0, 200],
    )
    mpe: values.AnyLimit | None = entry(
        "Maximum permissible error",
        "最大允许误差",
        ('Such as "±(1.6 + L/300) µm" or "max(0.2 °C, 0.25 %)".', '如 "±(1.6 + L/300) µm" 或 "max(0.2 °C, 0.25 %)"。'),
        asked=True,
    )
    uncertainty: values.AnyLimit | None = entry(
        "Expanded uncertainty",
        "扩展不确定度",
        ("In place of mpe, when the readings are corrected.", "读数已修正时，用它代替 mpe。"),
        example="(0.5 + L/1000) µm",
    )
    k: values.Positive = entry("Coverage factor of the uncertainty", "扩展不确定度的包含因子", default=2.0, example=2)
    resolution: values.Signal | None = entry("Resolution", "分辨力", example="0.001 mm")
    angle_mpe: values.AngleLimit | None = entry(
        "MPE for angles",
        "角度最大允许误差",
        (
            "For a microscope, 1′ without ± is the whole span, as in annex B of JJF(冀) 194; ±1′ is a half-width.",
            "对工具显微镜，不带 ± 的 1′ 按 JJF(冀) 194 附录 B 视为全宽；±1′ 为半宽。",
        ),
        example="1′",
    )
    angle_resolution: values.SmallAngle | None = entry("Resolution for angles", "角度分度值", example="1′", gt=0)
    certificate: Text | None = entry("Certificate number", "证书编号", asked=True)
    calibrated_by: Words | None = entry("Traceable to", "溯源机构", asked=True)
    valid_until: Date | None = entry("Valid until", "有效期至", ("Such as 2027-03-01.", "如 2027-03-01。"), asked=True)

    @model_validator(mode="before")
    @classmethod
    def _as_certified(cls, given: Any) -> Any:
        """An uncertainty as its certificate prints it: U = 0.5 µm (k = 2)."""
        text = given.get("uncertainty") if isinstance(given, dict) else None
        if not (isinstance(text, str) and len(text) <= values.LONGEST_TEXT):
            return given
        text = re.sub(r"^\s*U\s*(?:rel)?\s*[=＝]", "", text)
        if factor := re.search(r"[,，;；]?\s?[(（]?k\s*[=＝]\s*(\d+(?:\.\d+)?)\s*[)）]?\s*$", text):
            if given.get("k") and values.number_in("", given["k"]) != float(factor[1]):
                raise ValueError(say("k is given twice, and differently", "k 给出了两次，且不一致"))
            return given | {"uncertainty": text[: factor.start()], "k": factor[1]}
        return given | {"uncertainty": text}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mpe and self.uncertainty:
            raise ValueError(say("give mpe or uncertainty, not both", "mpe 与 uncertainty 只能给出一个"))
        if len(self.range) not in (0, 2):
            raise ValueError(say("range takes its two ends, such as [0, 200]", "range 应为两个端点，如 [0, 200]"))
        if self.resolution and self.resolution.value <= 0:
            raise ValueError(say("resolution must be above zero", "resolution 应大于零"))
        return self


class Laboratory(Section):
    format: Format = entry("File format", "文件格式版本", default=FILE_FORMAT)
    name: Words | None = entry(
        "Laboratory",
        "实验室名称",
        (
            'Any name or address may be in both languages: { zh = "…", en = "…" }.',
            '名称、地址均可双语：{ zh = "…", en = "…" }。',
        ),
        asked=True,
    )
    address: Words | None = entry("Laboratory's address", "实验室地址", asked=True)
    phone: Text | None = entry("Telephone", "电话", asked=True)
    email: Text | None = entry("E-mail", "电子邮箱", asked=True)
    accreditation: Words | None = entry("Accreditation", "认可或授权编号", asked=True)
    country: Annotated[str, BeforeValidator(_country)] = entry("Country code", "国家代码", default="CN", example="CN")
    logo: Text | None = entry(
        "Logo", "徽标", ("A PNG or JPEG beside this file.", "与本文件同目录的 PNG 或 JPEG。"), example="logo.png"
    )
    standards: dict[str, Standard] = entry(
        "Reference standards",
        "计量标准器",
        (
            "Copy this section for each. Jobs refer to it by the name after the dot, which you choose.",
            "每件一节，请复制本节。点号后的名字可自取（可用中文），任务文件用它引用该标准器。",
        ),
        default=dict,
    )

    @field_validator("standards", mode="before")
    @classmethod
    def _without_blank_standards(cls, given: Any) -> Any:
        """A new file's blank section may stay beside those that were filled in."""
        return {key: each for key, each in given.items() if not is_blank(each)} if isinstance(given, dict) else given
