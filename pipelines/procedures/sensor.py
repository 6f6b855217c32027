"""A displacement sensor's characteristics from its table of readings, for the procedure and the command alike."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from calibration_models import displacement as model
from calibration_models.conformity import Limit
from calibration_models.instruments import Instrument
from calibration_models.sensor_classes import SENSOR_TYPES, sensor_class
from calibration_models.uncertainty import Uncertain, uncertain
from calibration_models.units import unit_named
from pipelines.jobs import values
from pipelines.jobs.fields import Row, Section, entry
from pipelines.jobs.mistakes import at, mistake
from pipelines.language import say
from pipelines.procedures.results import Item, Results, Subject
from pipelines.procedures.sensor_catalog import QUANTITIES

ITEMS = {key: Item(*names) for key, names in QUANTITIES.items()}
# Table 9 and annex A: the standards that stand in until the user's own are given.
INTERFEROMETER_MPE, INDICATOR_MPE = "±(0.03 µm + 1.5e-6 L)", "±0.002 mm"
MULTIMETER_MPE, READOUT_MPE = "±(0.03 % + 0.004 % FS)", "±0.1 %"
# Twice the widest class. A sensor this far from a line has a mistyped reading, or its down column reversed.
IMPLAUSIBLE_PERCENT = 5.0
# One reading this many times further from its two repeats than is usual in the table is likely mistyped.
OUTLIER_RATIO = 10.0
# "Roughly evenly spread" (clause 7.2): no step is more than this many times another.
UNEVEN_STEPS = 3.0
MICROSTRAIN = 1e6

_OTHER_NAMES = {
    "lvdt": ("differential-transformer",),
    "draw-wire": ("拉绳式", "string-pot"),
    "vibrating-wire": ("应变式",),
}
SensorKind = Annotated[
    str,
    BeforeValidator(values.choice({key: (kind.zh, *_OTHER_NAMES.get(key, ())) for key, kind in SENSOR_TYPES.items()})),
]


def _three(readings: list[values.Amount]) -> list[values.Amount]:
    if len(readings) != model.CYCLES:
        count = len(readings)
        raise ValueError(
            say(
                f"expected 3 readings, one for each cycle, not {count}",
                f"应有 3 个读数（每个循环一个），实有 {count} 个",
            )
        )
    return readings


Stroke = Annotated[values.Signals, AfterValidator(_three)]


class Point(Row):
    columns = ("position", *["up", "down"] * model.CYCLES)
    headless = True

    position: values.Position = entry(
        "Position",
        "位移",
        default=...,
        unit="mm",
        also="displacement|input|pos|x|L|Li|输入位移|输入位移Li|标准位移|位置|校准点|校准点输入位移|标准值|输入",
    )
    up: Stroke = entry(
        "Outputs on the way up", "正行程", default=..., also="forward|fwd|upscale|正程|正向|进程|上行程|正"
    )
    down: Stroke = entry(
        "Outputs on the way down",
        "反行程",
        default=...,
        also="reverse|rev|backward|back|return|downscale|反程|反向|回程|下行程|反",
    )


class Sensor(Section):
    type: SensorKind | None = entry(
        "Type",
        "传感器型式",
        (", ".join(SENSOR_TYPES) + ".", "、".join(f"{key}（{kind.zh}）" for key, kind in SENSOR_TYPES.items()) + "。"),
        asked=True,
    )
    accuracy_class: values.Percent | None = entry(
        "Class", "等级", ("Its limit of basic error, such as 0.2.", "即基本误差限，如 0.2。"), asked=True, unit="%"
    )
    output_unit: values.Text | None = entry(
        "Unit of the output",
        "输出量的单位",
        (
            "Such as V or mA; mm for a sensor that reads out length. A vibrating wire's Hz are squared; write Hz² or "
            "F if they already are.",
            "如 V、mA；直接输出长度时填 mm。振弦式的 Hz 会自动平方；已是频率平方或模数时填 Hz² 或 F。",
        ),
        asked=True,
    )
    resolution: values.Positive | None = entry(
        "Resolution of the output",
        "输出量的分辨力",
        ("Otherwise the meter's, or the readings' last digit.", "不填则取仪表的分辨力或读数的末位。"),
        example=0.0001,
    )
    gauge_length: values.Size | None = entry(
        "Vibrating wire's gauge length", "振弦式传感器的基本长度", example=100, unit="mm"
    )
    modulus: bool = entry("Report f²/1000 in place of f²", "以频率模数 f²/1000 代替 f²", default=False, example=True)
    budget_from: Literal["readings", "class"] = entry(
        "Repeatability and hysteresis in the budget",
        "不确定度评定中的重复性与回程误差",
        (
            "readings: as measured; class: the class's limits, as in annex A, if larger.",
            "readings：取实测值；class：按附录 A 取等级限值（实测值更大时取实测值）。",
        ),
        default="readings",
        example="class",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.accuracy_class and not self.type:
            raise ValueError(say("a class needs the sensor's type", "给出等级时须同时给出传感器型式"))
        if (self.gauge_length or self.modulus) and not self.is_wire:
            raise ValueError(
                say(
                    "gauge length and modulus are for the type vibrating-wire",
                    "基本长度和模数仅用于 vibrating-wire 型式",
                )
            )
        return self

    @property
    def is_wire(self) -> bool:
        return self.type == "vibrating-wire"


@dataclass(frozen=True)
class DeviationPlot:
    """Each curve's departure from the least-squares line, in % of full scale, at each position in mm."""

    positions: list[float]
    up: list[list[float]]
    down: list[list[float]]
    best_line: list[float]
    limit: float | None


@dataclass(frozen=True)
class Strokes:
    """The table as read, in order of position, and as the document's input and output."""

    positions: np.ndarray
    read: np.ndarray
    read_unit: str
    cycles: model.Cycles
    input_unit: str
    output_unit: str

    @property
    def mm_per_output(self) -> float | None:
        unit = unit_named(self.read_unit)
        return unit.factor if unit and unit.dimension == "length" else None

    @property
    def last_digit(self) -> float:
        return 10.0 ** min(0, *(int(Decimal(f"{value:.12g}").as_tuple().exponent) for value in self.read.flat))


def strokes_of(points: list[Point], sensor: Sensor, results: Results) -> Strokes:
    unit = _output_unit(points, sensor)
    for index, point in enumerate(points):
        if any(point.position == other.position for other in points[:index]):
            raise mistake(
                ("points", index, "position"),
                f"{point.position:g} is given twice; give each position one row",
                f"{point.position:g} 出现了两次；每个校准点只占一行",
            )
    ordered = sorted(points, key=lambda point: point.position)
    positions = np.array([point.position for point in ordered])
    read = np.array([[reading.value for reading in (*point.up, *point.down)] for point in ordered]).reshape(
        -1, 2 * model.CYCLES
    )
    inputs, input_unit, outputs, output_unit = positions, "mm", read, unit
    known = unit_named(unit)
    if sensor.is_wire and not (known and known.dimension == "length"):
        if not unit:
            raise mistake(
                ("sensor", "output_unit"),
                "say whether the readings are in Hz, Hz² or F (f²/1000)",
                "请说明读数的单位是 Hz、Hz² 还是 F（f²/1000）",
            )
        if known and known.dimension == "frequency":
            outputs, output_unit = (
                model.wire_output(read * known.factor, sensor.modulus),
                "10³ Hz²" if sensor.modulus else "Hz²",
            )
        if sensor.gauge_length:
            inputs, input_unit = positions / sensor.gauge_length * MICROSTRAIN, "µε"
        else:
            results.deviate(
                "no_gauge_length",
                "No gauge length is given, so the input is displacement and not strain.",
                "未给出基本长度，输入量为位移而非应变。",
            )
    with at("points"):
        cycles = model.Cycles(inputs, outputs[:, : model.CYCLES], outputs[:, model.CYCLES :])
    if len(points) != model.POINTS:
        results.deviate(
            "points",
            f"{len(points)} points were calibrated, where the specification takes 11.",
            f"校准点为 {len(points)} 个，规范要求 11 个。",
        )
    if (steps := np.diff(positions)).max() > UNEVEN_STEPS * steps.min():
        results.deviate("uneven", "The points are not evenly spread over the range.", "校准点在测量范围内分布不均匀。")
    return Strokes(positions, read, unit, cycles, input_unit, output_unit)


def _output_unit(points: list[Point], sensor: Sensor) -> str:
    unit = values.plain(sensor.output_unit or "")
    for index, point in enumerate(points):
        for key in ("up", "down"):
            for place, (_, own) in enumerate(getattr(point, key)):
                if own and unit and (unit_named(own) or own) != (unit_named(unit) or unit):
                    raise mistake(
                        ("points", index, key, place),
                        f"this reading is in {own}, but the output is in {unit}",
                        f"此读数的单位是 {own}，而输出量的单位是 {unit}",
                    )
                unit = unit or own
    return unit.replace("Hz2", "Hz²").replace("Hz^2", "Hz²")


def evaluate(
    strokes: Strokes, sensor: Sensor, standard: Instrument, meter: Instrument | None, results: Results
) -> Subject:
    """Report every characteristic. A sensor that reads out length has no `meter`."""
    cycles = strokes.cycles
    with at("sensor", "accuracy_class"):
        grade = sensor_class(sensor.type, sensor.accuracy_class) if sensor.type else None
    repeatability, hysteresis = float(cycles.repeatability().max()), float(cycles.hysteresis().max())
    if sensor.budget_from == "class":
        if not grade:
            raise mistake(
                ("sensor", "budget_from"), "this needs the sensor's type and class", "此项需要传感器的型式和等级"
            )
        repeatability, hysteresis = max(repeatability, grade.repeatability), max(hysteresis, grade.hysteresis)
    resolution = sensor.resolution or (meter and meter.resolution) or strokes.last_digit
    percent = _percent_per_reading(strokes)
    terms = model.Influences(_standards(strokes, standard, meter), repeatability, hysteresis, resolution * percent)
    best = cycles.best[0]
    subject = results.subject(
        "sensor",
        type=sensor.type,
        accuracy_class=grade and grade.basic_error,
        points=len(strokes.positions),
        full_scale=cycles.full_scale,
        intercept=cycles.line.intercept,
        best_intercept=best.intercept,
        best_slope=best.slope,
    )
    _check_plausible(strokes, resolution, subject, results)
    numbers = model.characteristics(cycles, terms)
    if strokes.mm_per_output:
        numbers["indication_error"] = model.indication_error_percent(cycles, 1 / strokes.mm_per_output, terms)
    for key, number in numbers.items():
        most = getattr(grade, key.removeprefix("best_"), None)
        size_only = key in ("hysteresis", "repeatability")
        limit = (Limit(upper=most) if size_only else Limit.around(0, most)) if most else None
        unit = f"{strokes.output_unit or 1}/{strokes.input_unit}" if key == "sensitivity" else "%"
        judged = limit if ITEMS[key] in results.items else None
        results.report(subject, key, ITEMS[key], number, unit, judged, signed=unit == "%" and not size_only)
    errors = cycles.errors().T.tolist()
    tilt = (best.at(cycles.inputs) - cycles.line.at(cycles.inputs)) / cycles.full_scale * 100
    plot = DeviationPlot(
        strokes.positions.tolist(),
        errors[: model.CYCLES],
        errors[model.CYCLES :],
        tilt.tolist(),
        grade.basic_error if grade else None,
    )
    results.views.append((say("Deviation from the least-squares line", "相对于最小二乘直线的偏差"), plot))
    return subject


def _percent_per_reading(strokes: Strokes) -> float:
    """The % of full scale that one unit on the meter makes, at the largest reading. Squaring doubles it."""
    power = 1 if strokes.output_unit == strokes.read_unit else 2
    gain = power * np.abs(strokes.cycles.outputs).max() / np.abs(strokes.read).max()
    return float(gain / abs(strokes.cycles.full_scale) * 100)


def _standards(strokes: Strokes, standard: Instrument, meter: Instrument | None) -> Uncertain:
    """Clauses A.4.1 and A.4.2, which takes the meter's two terms as independent."""
    travel = float(np.ptp(strokes.positions))
    total = standard.error(travel) * (100 / travel)
    if meter:
        of_reading, fixed = meter.bound.parts(float(np.abs(strokes.read).max()))
        for part, en, zh in ((of_reading, "of reading", "读数项"), (fixed, "of range", "量程项")):
            error = uncertain(0, meter.standard_uncertainty(part), meter.source.of(en, zh, meter.unit))
            total += error * _percent_per_reading(strokes)
    return total


def _check_plausible(strokes: Strokes, resolution: float, subject: Subject, results: Results) -> None:
    ranges = np.ptp(strokes.read.reshape(-1, 2, model.CYCLES), axis=2)
    if ranges.max() > OUTLIER_RATIO * max(float(np.median(ranges)), resolution):
        position = strokes.positions[ranges.max(axis=1).argmax()]
        results.doubt(
            subject,
            "scattered",
            f"The readings at {position:g} mm scatter far more than the others; one may be mistyped.",
            f"{position:g} mm 处的读数分散性远大于其他各点，其中可能有录入错误。",
        )
    elif (errors := np.abs(strokes.cycles.errors()).max(axis=1)).max() > IMPLAUSIBLE_PERCENT:
        position = strokes.positions[errors.argmax()]
        results.doubt(
            subject,
            "implausible",
            f"The readings at {position:g} mm are {errors.max():.0f} % off the line. Check the position, and that each "
            "row holds one position's readings.",
            f"{position:g} mm 处的读数偏离直线 {errors.max():.0f} %。请检查位移值，并确认每行是同一位置的读数。",
        )
