"""`notch`: V and U notches, in silhouette or drawn."""

from collections.abc import Sequence

from pipelines.geometry.options import NotchOptions
from pipelines.geometry.survey import plain_findings, survey
from pipelines.inputs import Input
from pipelines.outcome import Outcome
from pipelines.procedures.charpy import judge
from vision.shapes.notch import measure_notches


def run(inputs: Sequence[Input], options: NotchOptions) -> Outcome:
    found = survey(inputs, options, measure_notches)
    outcome = found.report("notch", lambda look: plain_findings(look, options.magnification or 1.0))
    if options.standard:
        judge(outcome, options.standard, options.limits)
    return outcome
