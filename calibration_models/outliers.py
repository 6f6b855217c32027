"""Finding the one reading of a series that is likely mistyped."""

import math
import statistics
from collections.abc import Sequence

# GB/T 4883's level for rejecting a value, shared among all the readings and both tails.
SIGNIFICANCE = 0.01
# A reading within this many divisions of the rest is never a stray, however well they agree with each other.
# With a study, one beyond this many standard deviations always is, however few the readings.
FAR = 10.0


def stray_reading(values: Sequence[float], division: float, study_s: float | None = None) -> float | None:
    """Grubbs' test, as Student's t of the furthest reading against the others. Two readings need a study."""
    if len(values) < (3 if study_s is None else 2):
        return None
    middle = statistics.median(values)
    *others, furthest = sorted(values, key=lambda value: abs(value - middle))
    distance = abs(furthest - statistics.fmean(others))
    if distance <= FAR * division or math.isclose(distance, FAR * division):
        return None
    s = statistics.stdev(others) if len(others) > 1 else 0.0
    if study_s is not None and distance > FAR * max(s, study_s):
        return furthest
    if len(others) < 2 or distance <= FAR * (study_s or 0):
        return None
    from scipy.special import stdtrit

    t = float(stdtrit(len(others) - 1, 1 - SIGNIFICANCE / (2 * len(values))))
    return furthest if distance > t * s * math.sqrt(1 + 1 / len(others)) else None
