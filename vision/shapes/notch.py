"""Measuring located notches."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vision.edges.bias import ToneDoubt, tone_doubt
from vision.edges.steps import GRAINY, TEXTURE_LENGTH, core_of, trace_step
from vision.edges.strokes import Pen, trace_stroke
from vision.edges.trace import Trace
from vision.errors import CaptureError
from vision.locate.chains import Sketch, glance, sketches
from vision.locate.notches import MINOR_SHARE, SHALLOWEST, WIDEST_U, NotchGuess, locate_notches, root_between
from vision.pieces import Line, Piece, dot, sampled, separation
from vision.scene import Scene
from vision.shapes.estimate import Estimate, Measured
from vision.shapes.fit import Fit, Model, fit_outline, line_model
from vision.shapes.root import chord_and_sagitta, root_fault

# A notch that fills much of the picture is located on the smaller of these sides, anything finer on the larger.
GLANCE_SIDE, LOCATING_SIDE = 380, 600
# A root of this radius, in reduced pixels, is located well enough at a glance.
PLAIN_ROOT = 8
# Indices of the parameters: the root's centre and radius, the flanks' normals, then the surface's and far side's lines.
X, Y, RADIUS, LEFT, RIGHT, SURFACE, SURFACE_AT, FAR, FAR_AT = range(9)
# A root smaller than this many blurs, plus a pixel, cannot be told from a sharp corner.
SMALLEST_ROOT = 2.5
# Up to about this many pixels, the blur that a reduced picture shows may be real and not just its own.
SHARP_BLUR = 1.5
# Flanks that differ by more than this from their surface's normal are worth a warning.
LOPSIDED = math.radians(1)
# A flank or surface that departs from its line by this share of the depth is worth a warning.
UNEVEN_SHARE = 0.01
THINNER_PEN = 0.45

Traces = dict[str, Trace]
Drawings = list[tuple[list[Piece], Pen]]


def measure_notches(scene: Scene) -> list[Measured]:
    for sketch, guesses in _located(scene):
        # A reduced picture shows thin strokes too wide, and close ones cannot be told apart with so wide a pen.
        done = _traced(sketch, guesses, 1.0)
        if len(done) < len(guesses) and sketch.factor > 1 and any(guess.ink for guess in guesses):
            done = max(done, _traced(sketch, guesses, THINNER_PEN), key=len)
        if done:
            tone = tone_doubt(scene.capture, (t.fit for _, traces, _ in done for t in traces.values() if t.fit))
            notches = [_describe(guess, traces, fit, tone) for guess, traces, fit in done]
            lost = [guess for guess in guesses if guess.ink and not any(guess.flanks == g.flanks for g, _, _ in done)]
            for notch in notches:
                notch.flags += ["outline_lost"] * any(abs(guess.tip - notch.at) < guess.depth / 2 for guess in lost)
            return sorted(
                notches, key=lambda notch: (notch.kind != "v-notch", round(notch.at.real / 100), notch.at.imag)
            )
    raise CaptureError(
        "no_notch",
        "no V or U notch was found. The picture must show the root and both flanks, in focus.",
        "未找到 V 型或 U 型缺口。图像应清晰显示缺口根部和两条侧边。",
    )


def _traced(sketch: Sketch, located: list[NotchGuess], thinning: float) -> list[tuple[NotchGuess, Traces, Fit]]:
    scene, guesses, search = sketch.scene, list(located), 1.5 * sketch.factor + 1
    pens = [Pen(guess.width * thinning, sketch.blur * thinning, guess.ink) for guess in guesses]
    fits: list[tuple[Traces, Fit] | None] = [None] * len(guesses)
    # Strokes are traced again once their neighbours are known well enough to be taken out.
    for again in (False, True):
        for index, guess in enumerate(guesses):
            if again and not (guess.ink and fits[index]):
                continue
            others = [(g.pieces, pen) for g, pen in zip(guesses, pens, strict=True) if g.ink and g is not guess]
            if guess.ink:
                traces, pens[index] = _trace_drawing(scene, guess, pens[index], 1.5 if again else search, others)
            else:
                traces = _trace_silhouette(scene, guess, sketch.blur, search, others)
            fit = _fit(guess, traces)
            fits[index] = (traces, fit) if fit else None
            guesses[index] = _moved(guess, fit) if fit and "root" in traces else guess
    return [
        (guess, *fitted) for guess, fitted in zip(guesses, fits, strict=True) if fitted and _is_notch(guess, fitted[0])
    ]


def _located(scene: Scene) -> Iterator[tuple[Sketch, list[NotchGuess]]]:
    """Tries at locating, cheapest first."""
    sketch = glance(scene, GLANCE_SIDE, LOCATING_SIDE)
    guesses = locate_notches(sketch) if sketch else []
    if sketch and guesses and all(_is_plain(guess, sketch.factor) for guess in guesses):
        yield sketch, guesses
    for sketch in sketches(scene, LOCATING_SIDE):
        yield sketch, locate_notches(sketch)


def _is_plain(guess: NotchGuess, factor: int) -> bool:
    """A whole silhouette, so large that what only a finer picture shows beside it would not count as a notch."""
    large = guess.depth * MINOR_SHARE > SHALLOWEST * factor and guess.root.radius > PLAIN_ROOT * factor
    return large and not guess.ink and len(guess.surfaces) == 2


def _is_notch(guess: NotchGuess, traces: Traces) -> bool:
    """Short flanks in a grainy picture are two grains that face each other, and so are parallel ones with no root."""
    flanks = [traces["left"], traces["right"]]
    # A stroke shows no grain of its own, so a drawing is doubted unless it is nearly complete.
    partial = guess.ink and not {"root", "surface 0"} <= traces.keys()
    grainy = partial or any(flank.fit and flank.fit.noise > GRAINY for flank in flanks)
    if grainy and any(np.count_nonzero(flank.sound) < TEXTURE_LENGTH / 2 * flank.blur for flank in flanks):
        return False
    return "root" in traces or guess.angle > WIDEST_U or len(guess.surfaces) == 2


def _named_pieces(guess: NotchGuess, clear: float) -> dict[str, Piece]:
    """The pieces, ending `clear` of the corners."""
    pieces: dict[str, Piece] = {
        "left": guess.left.part(0, max(guess.left.length - clear, 1)),
        "root": guess.root,
        "right": guess.right.part(min(clear, guess.right.length - 1), guess.right.length),
    }
    lines = {f"surface {index}": line for index, line in enumerate(guess.surfaces)}
    for name, line in {**lines, **({"far": guess.far_side} if guess.far_side else {})}.items():
        if line.length > 2 * clear + 4:
            pieces[name] = line.part(clear, line.length - clear)
    return pieces


def _trace_silhouette(scene: Scene, guess: NotchGuess, blur: float, search: float, drawings: Drawings) -> Traces:
    """The shadow of a specimen may lie under the `drawings` of a screen template, which hide its edge."""
    core, smallest_root, traces = core_of(blur), SMALLEST_ROOT * blur + 1, {}
    # Too small a guess at the blur is raised in tracing, while too large a one only widens the scan.
    blur = min(blur, SHARP_BLUR + blur / 4)
    drawn = [(part, pen.reach) for parts, pen in drawings for part in parts]
    for name, piece in _named_pieces(guess, core + 2).items():
        beside: dict[str, list[Piece]] = {
            "left": [guess.right, *guess.surfaces],
            "right": [guess.left, *guess.surfaces],
            "far": [guess.root],
        }
        near = [] if name == "root" else beside.get(name, [guess.left, guess.right])
        reach = search + (0.25 * guess.root.radius if name == "root" and guess.misfit > 0.7 else 0)
        if name == "root" and guess.root.radius < smallest_root:
            continue
        if any(_runs_along(part, piece, clear) for part, clear in drawn):
            continue
        others = [(other, core) for other in near] + drawn
        if trace := trace_step(scene, piece, guess.polarity, blur, reach, _clear_of(others)):
            traces[name] = trace
            # A reduced picture shows the blur only roughly, and a wrong guess costs a second scan or a wide one.
            blur = min(max(blur, trace.blur), 2 * trace.blur + 1)
    return traces


def _runs_along(stroke: Piece, edge: Piece, reach: float) -> bool:
    """A line drawn on an edge is recognised only in places, but shifts the edge all along."""
    return isinstance(edge, Line) and bool((np.abs(edge.distance(sampled(stroke, 8))) < reach).all())


def _clear_of(others: list[tuple[Piece, float]]) -> Callable[[np.ndarray], np.ndarray]:
    def usable(points: np.ndarray) -> np.ndarray:
        """Rows are cut where they come near another edge, and stay cut beyond it."""
        clear = np.ones_like(points, bool)
        middle = points.shape[1] // 2
        for other, core in others:
            if len(near := (separation(other, points[:, middle]) < middle + core).nonzero()[0]):
                rows = slice(near[0], near[-1] + 1)
                apart = separation(other, points[rows]) > core
                clear[rows, middle::-1] &= np.logical_and.accumulate(apart[:, middle::-1], axis=1)
                clear[rows, middle:] &= np.logical_and.accumulate(apart[:, middle:], axis=1)
        return clear

    return usable


def _trace_drawing(scene: Scene, guess: NotchGuess, pen: Pen, search: float, others: Drawings) -> tuple[Traces, Pen]:
    traces = {}
    for name, piece in _named_pieces(guess, 2 * pen.reach).items():
        if name == "root" and guess.root.radius < pen.reach:
            continue
        reach = search + (0.25 * guess.root.radius if name == "root" and guess.misfit > 1 and not others else 0)
        if found := trace_stroke(scene, piece, pen, reach, others):
            traces[name] = found[0]
            pen = found[1] if name == "left" else pen
    return traces, pen


def _outline(parameters: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two flanks and the root that touches both."""
    offset = points - complex(parameters[X], parameters[Y])
    left, right = np.exp(1j * parameters[[LEFT, RIGHT]])
    # The side comes first: across an undercut U, a point can be level with the other flank too.
    leftish = dot(offset, left - right) < 0
    on_left, on_right = leftish & (dot(offset, 1j * left) < 0), ~leftish & (dot(offset, 1j * right) > 0)
    normals = np.where(on_left, left, np.where(on_right, right, offset * (-1 / np.abs(offset))))
    turned = offset * normals.conj()
    jacobian = np.zeros((len(points), len(parameters)))
    jacobian[:, X], jacobian[:, Y], jacobian[:, RADIUS] = -normals.real, -normals.imag, 1
    jacobian[:, LEFT], jacobian[:, RIGHT] = turned.imag * on_left, turned.imag * on_right
    return turned.real + parameters[RADIUS], jacobian, normals


def _fit(guess: NotchGuess, traces: Traces) -> Fit | None:
    if not {"left", "right"} <= traces.keys():
        return None
    origin = _origin(traces)
    start = [guess.root.centre.real, guess.root.centre.imag, guess.root.radius]
    start += [float(np.angle(line.normal)) for line in (guess.left, guess.right)]
    for line in (guess.surfaces[0] if guess.surfaces else None, guess.far_side):
        start += [float(np.angle(line.normal)), -float(line.distance(origin))] if line else [0, 0]
    models: dict[str, Model] = {"far": line_model(FAR, FAR_AT, origin)}
    if "root" in traces:
        models |= dict.fromkeys(("left", "root", "right"), _outline)
    else:
        # Without a root the flanks are two free lines, whose distances take the places of its centre.
        models |= {"left": line_model(LEFT, X, origin), "right": line_model(RIGHT, Y, origin)}
        start[X], start[Y] = (-float(line.distance(origin)) for line in (guess.left, guess.right))
    surface = line_model(SURFACE, SURFACE_AT, origin)
    return fit_outline(list(traces.values()), [models.get(name, surface) for name in traces], np.array(start))


def _origin(traces: Traces) -> complex:
    return complex(traces["left"].points.mean())


def _moved(guess: NotchGuess, fit: Fit) -> NotchGuess:
    """The guess with its root and flanks where the fit puts them."""
    p = fit.parameters
    left, right = np.exp(1j * p[[LEFT, RIGHT]])
    root = root_between(complex(p[X], p[Y]), max(p[RADIUS], 0.5), left, right)
    right_touch, left_touch = root.at(np.array([0, root.length]))
    return replace(
        guess,
        left=Line(left_touch, left_touch - 1j * left * max(float(dot(guess.left.end - left_touch, -1j * left)), 2)),
        root=root,
        right=Line(
            right_touch + 1j * right * max(float(dot(guess.right.start - right_touch, 1j * right)), 2), right_touch
        ),
    )


def _describe(guess: NotchGuess, traces: Traces, whole: Fit, tone: ToneDoubt) -> Measured:
    notch = Measured("u-notch" if guess.angle < WIDEST_U else "v-notch", guess.tip, blur=whole.blur)
    notch.labels = {"edge": "stroke" if guess.ink else "silhouette"}
    notch.used, notch.rejected = whole.used, whole.rejected
    notch.curves = [sampled(piece, 2) for piece in guess.pieces]
    names = list(traces)
    fault = root_fault(whole, names.index("root"), guess.root, tone.u) if "root" in traces else None
    fit = whole
    if fault and fault.flag:
        # A misshapen root must not tilt the flanks.
        fit = _fit(guess, {name: trace for name, trace in traces.items() if name != "root"}) or whole

    def angle(first: int, second: int, added: float) -> Estimate:
        return fit.estimate(lambda p: math.remainder(p[second] - p[first] + added, math.tau), "angle", tone.u)

    found = notch.estimates
    if notch.kind == "v-notch":
        found["angle"] = angle(LEFT, RIGHT, math.pi)
    has_surface = any(name.startswith("surface") for name in names)
    if has_surface:
        found["left_flank_angle"] = angle(LEFT, SURFACE, math.pi / 2)
        found["right_flank_angle"] = angle(SURFACE, RIGHT, math.pi / 2)
        left, right = found["left_flank_angle"], found["right_flank_angle"]
        if abs(left.value - right.value) > LOPSIDED + 2 * (left.u + right.u):
            notch.flags.append("lopsided_flanks")
    else:
        notch.flags.append("no_surface")
    tip_u = 0.0
    if fault:
        found["radius"] = fault.radius or whole.estimate(lambda p: p[RADIUS], "length", tone.u)
        found["radius"] = found["radius"].widened("form", fault.radius_u)
        found |= chord_and_sagitta(whole, names.index("root"), guess.root, found["radius"])
        notch.flags += [fault.flag] if fault.flag else []
        tip_u = fault.tip_u
    else:
        # Blur rounds any corner, so the true radius lies anywhere from nothing to a little over the one seen.
        # Nor is anything known of the root below the lowest points found on the flanks.
        feet = [
            abs(dot(whole.traces[at].points[whole.kept[at]] - guess.tip, 1j * guess.axis))
            for at in (0, names.index("right"))
        ]
        hidden = max(foot.min(initial=guess.depth) for foot in feet) - core_of(whole.blur) - guess.width
        seen = max(guess.root.radius, hidden) + whole.blur + guess.width / 4
        found["radius"] = Estimate(seen / 2, "length", {"form": seen / 1.9})
        notch.flags.append("sharp_root" if guess.root.radius < 4 * whole.blur + 3 + guess.width else "root_unclear")
        tip_u = seen * (1 / max(math.sin(guess.angle / 2), 0.25) - 1) / 2 + whole.blur
    for name, line, there in (("depth", SURFACE, has_surface), ("ligament", FAR, "far" in traces)):
        if there:
            normal = complex(np.exp(1j * fit.parameters[line]))
            tip = (
                None
                if fit is whole and fault
                else fault.deepest(normal if line == SURFACE else -normal)
                if fault
                else guess.tip
            )
            found[name] = fit.estimate(_height(line, _origin(traces), tip), "length", tone.u).widened("form", tip_u)
            start = guess.tip if tip is None else tip
            notch.spans[name] = (start, start + normal * found[name].value)
    outline = {"left": 0.0, "root": guess.root.curvature, "right": 0.0}
    found["form_error"] = whole.form_error({names.index(name): outline[name] for name in names if name in outline})
    straight = whole.form_error({index: 0.0 for index, name in enumerate(names) if name not in ("root", "far")})
    if straight.value > UNEVEN_SHARE * guess.depth + 2 * straight.u:
        notch.flags.append("uneven_outline")
    notch.flags += ["saturated"] * any(trace.saturated for trace in traces.values()) + ["tone_curve"] * tone.suspect
    notch.bend = tone.bend
    return notch


def _height(line: int, origin: complex, tip: complex | None) -> Callable[[np.ndarray], float]:
    """Distance to the surface or the far side from `tip`, or else from the fitted root's deepest point."""

    def height(p: np.ndarray) -> float:
        start = complex(p[X], p[Y]) if tip is None else tip
        beyond = 0.0 if tip is not None else p[RADIUS] if line == SURFACE else -p[RADIUS]
        return float(p[line + 1] - ((start - origin) * cmath.rect(1, -p[line])).real + beyond)

    return height
