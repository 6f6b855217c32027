"""`scale`: the pixel size from a graduated scale, or, with the pixel size known, the scale's own errors."""

import datetime
import math
from collections.abc import Sequence

from calibration_models.uncertainty import Uncertain, budget, uncertain
from pipelines.errors import Refusal
from pipelines.geometry.option_types import tolerance_mm
from pipelines.geometry.options import ScaleOptions
from pipelines.geometry.profile import CameraProfile, check_destination, load_profile, save_calibration, sources_of
from pipelines.geometry.ruler import SCALE_STANDARD, number
from pipelines.geometry.survey import Look, Survey, survey
from pipelines.inputs import Input
from pipelines.language import say
from pipelines.outcome import Finding, Outcome, Value
from vision.shapes.scale import measure_scale


def run(inputs: Sequence[Input], options: ScaleOptions) -> Outcome:
    if options.save:
        check_destination(options.save)
    profile = load_profile(options.camera) if options.camera else None
    scaled = bool(options.pixel_size or options.use_dpi or options.markers or (profile and profile.pixel_size_mm))
    found = survey(inputs, options, measure_scale, scaled)
    if options.pitch_u is None and not scaled:
        found.outcome.warn(
            "scale_uncertainty_missing",
            "The pitch has no uncertainty, so U is the image's part alone. Give --pitch-u from its certificate.",
            "未给出刻线间距的不确定度，U 仅含图像部分。请按标尺证书给出 --pitch-u。",
        )
    pitch_mm = uncertain(options.pitch, tolerance_mm(options.pitch_u or 0.0, options.pitch), SCALE_STANDARD)
    outcome = found.report("scale", lambda look: _findings(look, pitch_mm))
    if options.save:
        save_calibration(_profile(inputs, found, options, profile), options.save, outcome)
    return outcome


def _findings(look: Look, pitch_mm: Uncertain) -> list[Finding]:
    """An error is a graduation's measured position less its nominal one.

    With the pixel size known, both count from the first graduation. Without, the scale itself sets the pixel size,
    so the error is the departure from the best even spacing.
    """
    scale, *graduations = look.features
    pitch_px = number(scale.estimates["pitch"])
    pixel_mm = pitch_mm / pitch_px
    whole = Finding("scale", {"pixel_size": Value(pixel_mm, "mm")}, dict(scale.labels))
    if look.ruler:
        whole.values["pitch"] = look.ruler.value(scale.estimates["pitch"])
    findings = []
    for graduation in graduations:
        if look.ruler:
            position = look.ruler.value(graduation.estimates["position"]).number
            error = position - graduation.labels["number"] * pitch_mm.x
        else:
            position, error = (number(graduation.estimates[name]) * pixel_mm for name in ("position", "departure"))
        values = {"position": Value(position, "mm"), "error": Value(error, "mm")}
        findings.append(Finding("graduation", values, dict(graduation.labels)))
    whole.values["largest_error"] = max(
        (finding.values["error"] for finding in findings), key=lambda e: abs(e.number.x)
    )
    return [whole, *findings]


def _profile(
    inputs: Sequence[Input], found: Survey, options: ScaleOptions, earlier: CameraProfile | None
) -> CameraProfile:
    first = found.looks[0]
    for look in found.looks:
        if sorted(look.size) != sorted(first.size):
            raise Refusal(
                "not_repeats",
                say(
                    f"{look.name}: is not the size of {first.name}. A profile is for one camera at one size.",
                    f"{look.name}: 与 {first.name} 尺寸不同。一个配置文件只对应一台相机的一种图像尺寸。",
                ),
            )
    pixel_mm = found.outcome.findings[0].values["pixel_size"].number
    image_u = math.hypot(*(part.u for part in budget(pixel_mm) if part.source != SCALE_STANDARD))
    standard_u = options.pitch_u and tolerance_mm(options.pitch_u, options.pitch) / options.pitch * pixel_mm.x
    return (earlier or CameraProfile(width=first.size[0], height=first.size[1])).updated(
        pixel_size_mm=pixel_mm.x,
        image_u_mm=image_u,
        standard_u_mm=float(standard_u) if standard_u else None,
        made_from=sources_of(inputs),
        made_on=datetime.date.today().isoformat(),
    )
