"""The thermal measurements and their options."""

from pipelines.measurement import Measurement

MEASUREMENTS: tuple[Measurement, ...] = ()
