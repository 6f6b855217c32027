"""Signs that a displacement sensor's table holds a slip."""

import numpy as np

from calibration_models import displacement as model
from pipelines.procedures.results import Results, Subject
from pipelines.procedures.sensor_strokes import Strokes

# Twice the widest class. A sensor this far from a line has a mistyped reading, or its down column reversed.
IMPLAUSIBLE_PERCENT = 5.0
# One reading this many times further from its two repeats than is usual in the table is likely mistyped.
OUTLIER_RATIO = 10.0


def check_table(strokes: Strokes, resolution: float, subject: Subject, results: Results) -> None:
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
