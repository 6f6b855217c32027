"""What every job says, whatever its procedure."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict

from pipelines.jobs import values
from pipelines.jobs.fields import Section, entry
from pipelines.jobs.laboratory import FILE_FORMAT, Format
from pipelines.jobs.values import Date, Text, Words
from pipelines.language import Language

MOST_ROWS = 500
A_DATE = ("Such as 2026-03-01.", "如 2026-03-01。")
A_STANDARD = ("Its name in the laboratory file.", "实验室文件中的名字。")
A_TABLE = (
    "A CSV or XLSX file, or the rows themselves in [[double brackets]].",
    "CSV 或 XLSX 文件；也可用 [[双方括号]] 直接写出各行。",
)
A_STUDY = (
    "From an earlier series: its standard deviation, or its readings. Without it, today's readings are used.",
    "预先做的重复性试验：其标准差，或其全部读数。不填则用本次读数。",
)
_LANGUAGE = values.choice({"zh": ("zh-CN", "cn", "中文", "Chinese"), "en": ("英文", "English")})


def _coverage(given: Any) -> float | str:
    value, unit = values.amount(given)
    if unit == "%" and 50 < value < 100:
        return f"{value:g}%"
    if not unit and 1 <= value <= 10:
        return value
    raise values.expected(
        'a factor such as 2, or a probability such as "95%"', '包含因子（如 2）或包含概率（如 "95%"）', given
    )


class Certificate(Section):
    number: Text | None = entry("Certificate number", "证书编号", asked=True)
    language: Annotated[Language, BeforeValidator(_LANGUAGE)] | None = entry(
        "Language", "语言", ("zh or en.", "zh 或 en。"), example="zh"
    )
    date: Date | None = entry("Date of calibration", "校准日期", A_DATE, asked=True)
    issued: Date | None = entry("Date of issue", "签发日期", A_DATE, asked=True)
    place: Words | None = entry("Place of calibration", "校准地点", asked=True)
    on_site: bool = entry("Done at the customer's site", "在客户现场校准", default=False, example=True)
    calibrated_by: Words | None = entry("Calibrated by", "校准员", asked=True)
    checked_by: Words | None = entry("Checked by", "核验员", asked=True)
    approved_by: Words | None = entry("Approved by", "批准人", asked=True)
    approver_title: Words | None = entry("Approver's position", "批准人职务", asked=True)
    interval_months: values.Count = entry(
        "Suggested interval (months)",
        "建议复校间隔（月）",
        ("0 leaves it out.", "填 0 则不给出。"),
        default=12,
        example=12,
        ge=0,
        le=240,
    )
    sampling: Words | None = entry("Sampling", "抽样说明", example="…")
    deviations: Annotated[list[Words], BeforeValidator(values.as_list)] = entry(
        "Further deviations from the specification", "对校准规范的其他偏离", default=list, example=["…"], max_length=50
    )
    remarks: Words | None = entry("Remarks", "备注", example="…")
    confirmed: values.Texts = entry(
        "Doubts that were looked into",
        "已核实的存疑项",
        (
            "The codes that `run` shows in brackets. They then stay off the certificate.",
            "run 在方括号中给出的代码。核实后不再印在证书上。",
        ),
        default=list,
        example=["implausible"],
    )
    verdict: bool = entry(
        "State conformity",
        "给出符合性判定",
        ("Only if the customer asks for it.", "仅在客户要求时使用。"),
        default=False,
        example=True,
    )
    guard_band: float = entry("Guard band, in multiples of U", "保护带（U 的倍数）", default=1.0, example=1, ge=0, le=3)
    annex: Literal["brief", "full", "none"] = entry(
        "Annex",
        "附录",
        (
            "brief: each item's largest budget, and the pictures; full: every budget; none.",
            "brief：每个项目中最大的不确定度评定及图片；full：全部评定；none：不附。",
        ),
        default="brief",
        example="full",
    )


class Customer(Section):
    name: Words | None = entry("Customer", "委托方", asked=True)
    address: Words | None = entry("Customer's address", "委托方地址", asked=True)


class CalibratedItem(Section):
    name: Words | None = entry("Item", "器具名称", asked=True)
    model: Text | None = entry("Model", "型号规格", asked=True)
    serial: Text | None = entry("Serial number", "出厂编号", asked=True)
    manufacturer: Words | None = entry("Manufacturer", "制造单位", asked=True)
    received: Date | None = entry("Date received", "接收日期", A_DATE, asked=True)
    appearance: Words | None = entry("Visual check", "外观检查", asked=True)


class Environment(Section):
    temperature: values.TemperatureSpan = entry(
        "Temperature",
        "温度",
        ("One reading, or several such as [19.8, 20.4].", "一个读数，或多个读数，如 [19.8, 20.4]。"),
        default=list,
        asked=True,
        unit="°C",
    )
    humidity: values.HumiditySpan = entry("Relative humidity", "相对湿度", default=list, asked=True, unit="%")
    soak_hours: values.Hours | None = entry("Time to reach room temperature", "平衡温度时间", asked=True, unit="h")
    drift: values.Kelvins | None = entry("Change of temperature in an hour", "每小时室温变化", example=0.3, unit="°C")
    other: Words | None = entry("Other conditions", "其他条件", example="…")


class UncertaintyRules(Section):
    digits: Literal[1, 2] = entry("Significant digits of U", "U 的有效位数", default=2, example=1)
    rounding: Literal["up", "nearest"] = entry(
        "Rounding of U",
        "U 的修约",
        ("up or nearest.", "up 只进不舍，nearest 按 GB/T 8170。"),
        default="up",
        example="nearest",
    )
    coverage: Annotated[float | str, BeforeValidator(_coverage)] = entry(
        "Coverage",
        "包含因子或包含概率",
        ("A probability takes k from the effective degrees of freedom.", "给出概率时，k 由有效自由度求得。"),
        default=2.0,
        example="95%",
    )
    type_a: Literal["document", "mean"] = entry(
        "Repeatability of a mean",
        "平均值的重复性",
        (
            "document: credit no more readings than the document's example does; mean: always s/√n.",
            "document：按规范示例所取的测量次数；mean：一律取 s/√n。",
        ),
        default="document",
        example="mean",
    )
    monte_carlo: bool = entry(
        "Check every budget by Monte Carlo", "用蒙特卡洛法验证全部评定", default=False, example=True
    )


class Captures(Section):
    """Any further key is an option of the measuring command, with _ for -."""

    model_config = ConfigDict(extra="allow")

    # The options that a new job shows.
    usual: ClassVar[tuple[tuple[str, Any], ...]] = ()

    files: values.Texts = entry(
        "Files",
        "文件",
        (
            "Files, folders or patterns. Any option of the measuring command may follow, with _ for -.",
            "文件、文件夹或通配符。其后可写测量命令的任何选项，其中的 - 写作 _。",
        ),
        default=...,
        example=["captures/"],
    )


class Photos(Captures):
    usual: ClassVar[tuple[tuple[str, Any], ...]] = (("pixel_size", "5um"), ("pixel_size_u", "0.05%"))


CaptureList = Annotated[list[Photos], BeforeValidator(lambda given: [given] if isinstance(given, dict) else given)]


class Job(Section):
    format: Format = entry("File format", "文件格式版本", default=FILE_FORMAT)
    procedure: Text = entry("Procedure", "校准程序", default=...)
    laboratory: Text | None = entry(
        "Laboratory file", "实验室文件", ("Paths start from this file's folder.", "路径均相对于本文件所在的文件夹。")
    )
    certificate: Certificate = entry("Certificate", "证书", default=Certificate)
    customer: Customer = entry("Customer", "委托方", default=Customer)
    item: CalibratedItem = entry("Item calibrated", "被校对象", default=CalibratedItem)
    environment: Environment = entry("Environment", "环境条件", default=Environment)
    uncertainty: UncertaintyRules = entry("Uncertainty", "不确定度", default=UncertaintyRules)
