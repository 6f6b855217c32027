"""`arc`: every circle and arc in a capture."""

from collections.abc import Sequence

from pipelines.geometry.options import CaptureOptions
from pipelines.geometry.survey import plain_findings, survey
from pipelines.inputs import Input
from pipelines.outcome import Outcome
from vision.shapes.arc import measure_arcs


def run(inputs: Sequence[Input], options: CaptureOptions) -> Outcome:
    return survey(inputs, options, measure_arcs).report("arc", plain_findings)
