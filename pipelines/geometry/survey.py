"""The steps that every geometric measurement shares: read, set the scale, find, combine repeats, convert."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipelines.errors import Refusal, blaming
from pipelines.geometry import flags
from pipelines.geometry.corrections import corrected, without_dropped
from pipelines.geometry.options import CaptureOptions, StageOptions
from pipelines.geometry.overlay import Mark, Overlay
from pipelines.geometry.pictures import captures_in
from pipelines.geometry.profile import load_profile
from pipelines.geometry.repeats import combined
from pipelines.geometry.ruler import Ruler
from pipelines.geometry.setting import Setting, setting_for
from pipelines.geometry.toning import found_in_true_light
from pipelines.inputs import Input, name_of
from pipelines.language import say
from pipelines.outcome import Finding, Outcome
from vision.scene import Scene
from vision.shapes.estimate import Measured

# Pictures are kept for their overlays up to this many pixels in all, which bounds the memory of a long stack.
MOST_KEPT_PIXELS = 400_000_000


@dataclass
class Look:
    """One picture and what was found in it. `scene` is None when the picture was not kept."""

    name: str
    page: int | None
    size: tuple[int, int]
    scene: Scene | None
    ruler: Ruler | None
    features: list[Measured]


@dataclass
class Survey:
    """`groups` are what is reported: a look each, or the one mean of all the looks."""

    outcome: Outcome
    looks: list[Look]
    groups: list[Look]

    def report(self, measurement: str, convert: Callable[[Look], list[Finding]]) -> Outcome:
        """Finish the outcome. `convert` gives a finding for each of a look's features, in the same order."""
        for group in self.groups:
            findings = convert(group)
            first = len(self.outcome.findings) + 1
            for feature, finding in zip(group.features, findings, strict=True):
                self._annotate(group, feature, finding)
            self.outcome.findings += findings
            for look in self.looks:
                if look.scene and (len(self.groups) == 1 or look is group):
                    marks = [
                        Mark(first + index, geometry, findings[index])
                        for index, geometry in _counterparts(group.features, look.features)
                    ]
                    self.outcome.views.append(Overlay(measurement, look.name, look.scene, marks))
        return self.outcome

    def _annotate(self, group: Look, feature: Measured, finding: Finding) -> None:
        if group.page:
            finding.labels["page"] = group.page
        for flag in feature.flags:
            if flag in flags.GENERAL:
                self.outcome.warn(flag, *flags.GENERAL[flag])
            else:
                finding.warn(flag, *flags.OF_FEATURE[flag])


def _counterparts(reported: list[Measured], own: list[Measured]) -> Iterator[tuple[int, Measured]]:
    """Each of a picture's features with the index of the reported one that it went into."""
    for feature in own:
        for index, mean in enumerate(reported):
            if feature is mean or any(feature is member for member in mean.members):
                yield index, feature


def plain_findings(look: Look, magnification: float = 1.0) -> list[Finding]:
    """Each feature with its estimates in mm and degrees."""
    assert look.ruler
    return [
        Finding(
            feature.kind,
            {name: look.ruler.value(estimate, magnification) for name, estimate in feature.estimates.items()},
            dict(feature.labels),
        )
        for feature in look.features
    ]


def survey(
    inputs: Sequence[Input], options: CaptureOptions, find: Callable[[Scene], list[Measured]], scaled: bool = True
) -> Survey:
    """Run `find` on every picture of every input. With `scaled` off, no pixel size is needed or looked for."""
    outcome = Outcome(details={"captures": []})
    looks: list[Look] = []
    failures: list[Refusal] = []
    kept = 0
    for name, page, setting in _settings(inputs, options, scaled, outcome):
        try:
            with blaming(name):
                scene, features = found_in_true_light(corrected(setting.scene, options), find, outcome)
                features = without_dropped(setting.vetted(features), scene, options, outcome)
        except Refusal as refusal:
            if options.joins_files or not page:
                raise
            failures.append(refusal)
            continue
        kept += math.prod(scene.capture.shape)
        places = scene.to_pixels(np.array([feature.at for feature in features])) + scene.origin
        for feature, at in zip(features, places.tolist(), strict=True):
            feature.labels["at_px"] = [round(at.real, 1), round(at.imag, 1)]
        ruler = setting.ruler
        looks.append(Look(name, page, setting.size, scene if kept <= MOST_KEPT_PIXELS else None, ruler, features))
        outcome.details["captures"].append(_details(name, replace(setting, scene=scene), features))
    if not looks:
        raise failures[0]
    for failure in failures:
        outcome.warn("page_refused", failure.message, failure.message)
    if not options.joins_files or len(looks) == 1:
        if options.together:
            outcome.warn(
                "no_repeats",
                "There is only one capture, so U holds no repeatability.",
                "只有一幅图像，U 未包含重复性。",
            )
        return Survey(outcome, looks, looks)
    _check_alike(looks)
    # Each hand-held photo has a plane of its own, so all are put in the first one's units before they are averaged.
    common = looks[0].ruler and replace(looks[0].ruler, doubts=())
    for look in looks:
        for feature in look.features:
            if look.ruler and common:
                feature.estimates = {name: look.ruler.restated(q, common) for name, q in feature.estimates.items()}
    mean = replace(looks[0], page=None, ruler=common, features=combined([(look.name, look.features) for look in looks]))
    return Survey(outcome, looks, [mean])


def _settings(
    inputs: Sequence[Input], options: CaptureOptions, scaled: bool, outcome: Outcome
) -> Iterator[tuple[str, int | None, Setting]]:
    """Each picture's name, page and setting. With a stage, all the inputs are one picture."""
    profile = load_profile(options.camera) if options.camera else None
    if isinstance(options, StageOptions) and options.stage:
        from pipelines.geometry.stage import stage_setting

        yield name_of(options.stage), None, stage_setting(inputs, options, profile, outcome)
        return
    for item in inputs:
        with blaming(name_of(item)):
            for page, capture in captures_in(item, options.gamma):
                name = name_of(item) + (say(f" page {page}", f" 第 {page} 页") if page else "")
                yield name, page, setting_for(capture, options, profile, outcome, scaled)


def _check_alike(looks: list[Look]) -> None:
    first = looks[0]
    for look in looks[1:]:
        if not first.ruler or not look.ruler or first.ruler.origin == "markers":
            continue
        if not math.isclose(look.ruler.pixel_mm.x, first.ruler.pixel_mm.x, rel_tol=1e-6):
            raise Refusal(
                "not_repeats",
                say(
                    f"{look.name}: has another pixel size than {first.name}. Measure them without --together.",
                    f"{look.name}: 像素尺寸与 {first.name} 不同。请去掉 --together 分别测量。",
                ),
            )


def _details(name: str, setting: Setting, features: list[Measured]) -> dict[str, object]:
    """What was assumed in reading the picture, for the record."""
    capture, ruler = setting.scene.capture, setting.ruler
    rows, columns = setting.shape
    details: dict[str, object] = {
        "name": name,
        "format": capture.format,
        "width": columns,
        "height": rows,
        "orientation": capture.orientation,
        "tone_curve": capture.tone.name,
        "tone_basis": capture.tone.basis,
        "blur_px": float(np.median([feature.blur for feature in features if feature.blur])),
    }
    return (
        details | setting.details | ({"pixel_size_mm": ruler.pixel_mm.x, "scale_from": ruler.origin} if ruler else {})
    )
