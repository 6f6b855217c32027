"""The worked examples of the five documents, from their raw data, through the product's own jobs."""

from collections.abc import Iterator

from calibration_models.readings import scatter_of
from pipelines.jobs.values import degrees
from pipelines.language import say
from pipelines.verification.check import Check, features_of, figure, share

UM, MINUTES = 1000, 60


def line_pair() -> Iterator[Check]:
    bundles = [
        {"nominal": 1.0, "width": [2.511, 2.510, 2.512, 2.510, 2.511, 2.510, 2.509, 2.510, 2.512, 2.512]},
        {"nominal": 5.0, "width": [0.515, 0.515, 0.516, 0.515, 0.515, 0.515, 0.514, 0.515, 0.515, 0.515]},
    ]
    cut = say("The annex cuts s short, and carries that on.", "附录对 s 的取舍有误，并带入后续计算。")
    wrong = say(
        "Annex A divides u(H) by one line's width where its own model has the bundle's, which makes U five times too "
        "large.",
        "附录 A 用单根线条的宽度去除 u(H)，而其测量模型中应为线对束宽度，U 因此偏大至 5 倍。",
    )
    annex = say(
        'With convention = "annex", which repeats that division.', '取 convention = "annex"，即沿用附录的算法。'
    )
    # H, δ, s, u(H), U, and U by the annex: each as printed and as expected.
    figures = (
        (("", "2.5107"), ("", "0.428"), ("1.0", "1.059"), ("1.37", "1.409"), ("0.54", "0.113"), ("0.54", "0.56")),
        (("", "0.5150"), ("", "3.000"), ("0.48", "0.471"), ("1.04", "1.038"), ("2.1", "0.415"), ("2.1", "2.1")),
    )
    by_model, by_annex = (
        features_of("line-pair", lines=3, bundles=bundles, convention=way) for way in ("model", "annex")
    )
    for bundle, other, row in zip(by_model, by_annex, figures, strict=True):
        width, error, name = bundle.quantities["width"], bundle.quantities["error"], bundle.labels["name"]
        for symbol, unit, pair, obtained, remark in zip(
            ("H", "δ", "s", "u(H)", "U", "U"),
            ("mm", "%", "µm", "µm", "%", "%"),
            row,
            (
                width.value,
                error.value,
                share(width, "repeatability") * UM,
                width.u * UM,
                error.U,
                other.quantities["error"].U,
            ),
            ("", "", cut, "", wrong, annex),
            strict=True,
        ):
            yield figure(f"{name}: {symbol}", f"{name}：{symbol}", unit, *pair, obtained, remark)


def projector() -> Iterator[Check]:
    minutes = (26.3, 26.5, 28.3, 27.2, 26.9, 26.7, 27.1, 26, 27.2, 27.5)
    notch = {"angle": [f"45°{minute}′" for minute in minutes], "chord": 18.697, "sagitta": 4.218}
    found = features_of("projector", v_notch=notch, repeatability={"length": "3.78 µm"})[0].quantities
    angle, radius = found["angle"], found["radius"]
    span = say("The annex takes an MPE of 1′ as a half-width of 0.5′.", "附录将 MPE 1′ 按半宽 0.5′ 处理。")
    yield figure("B: mean angle less 45°", "B：平均夹角减 45°", "′", "", "26.97", (angle.value - 45) * MINUTES)
    yield figure("B: s", "B：s", "′", "0.65", "0.655", share(angle, "repeatability") * MINUTES)
    yield figure("B: uc", "B：uc", "′", "0.71", "0.716", angle.u * MINUTES, span)
    yield figure(
        "B: U",
        "B：U",
        "′",
        "2",
        "1.43",
        angle.U * MINUTES,
        say("Printed rounded up to one digit.", "原文按一位有效数字进位。"),
    )
    yield from _magnification()
    swapped = say("The annex's table swaps the labels of l and h.", "附录汇总表中 l 与 h 的标号互换了。")
    chord, sagitta = sorted(
        (line.sensitivity for line in radius.budget if line.source == "repeatability"), reverse=True
    )
    yield figure("D: R", "D：R", "mm", "", "12.4687", radius.value)
    yield figure("D: sensitivity to l", "D：l 的灵敏系数", "", "1.11", "1.108", chord, swapped)
    yield figure("D: sensitivity to h", "D：h 的灵敏系数", "", "-1.96", "-1.956", sagitta, swapped)
    yield figure("D: uc", "D：uc", "µm", "8.65", "8.637", radius.u * UM)
    yield figure("D: U", "D：U", "mm", "0.02", "0.02", radius.U)
    yield from _contour()


def _magnification() -> Iterator[Check]:
    series = [100.52, 100.55, 100.60, 100.59, 100.50, 100.58, 100.55, 100.55, 100.52, 100.60]
    found = features_of("projector", magnification_error={"horizontal": 100.55}, repeatability={"screen": series})[
        0
    ].quantities
    length, error = found["length"], found["error"]
    wrong = say("The annex's ten readings give 0.0357 mm.", "附录所列 10 个读数的标准差实为 0.0357 mm。")
    glass = share(error, "glass_scale") * length.value / 100
    yield figure("C: s", "C：s", "mm", "0.039", "0.0357", share(length, "repeatability"), wrong)
    yield figure("C: u1", "C：u1", "mm", "0.07", "0.0700", (length.u**2 + glass**2) ** 0.5)
    yield figure("C: Δβ at L = 100.55 mm", "C：L = 100.55 mm 时的 Δβ", "%", "", "-0.547", error.value)
    yield figure(
        "C: U",
        "C：U",
        "%",
        "0.2",
        "0.139",
        error.U,
        say("Printed rounded up to one digit.", "原文按一位有效数字进位。"),
    )


def _contour() -> Iterator[Check]:
    angles = [f"45°0{minute}′" for minute in (3, 3, 2, 4, 3, 3, 3, 2, 4, 4)]
    v, u = features_of(
        "projector", method="contour", v_notch={"angle": angles, "radius": 0.25}, u_notch={"radius": 1.0}
    )
    wrong = say(
        "The annex reads minutes as hundredths of a degree. uc is unchanged.",
        "附录把“分”当作百分之一度计算。uc 不受影响。",
    )
    yield figure(
        "E: s", "E：s", "′", "0.44", "0.738", scatter_of([degrees(angle) for angle in angles]).s * MINUTES, wrong
    )
    yield figure("E: uc of the angle", "E：夹角的 uc", "′", "2.08", "2.08", v.quantities["angle"].u * MINUTES)
    yield figure("E: uc of the V radius", "E：V 型半径的 uc", "µm", "1.29", "1.29", v.quantities["radius"].u * UM)
    yield figure("E: uc of the U radius", "E：U 型半径的 uc", "µm", "2.58", "2.58", u.quantities["radius"].u * UM)


def thermal_imager() -> Iterator[Check]:
    series = [199.2, 199.0, 199.1, 199.2, 199.3, 199.4, 199.1, 199.3, 199.2, 199.3]
    groups = [
        [199.1, 199.6, 199.4, 199.7, 199.8, 199.9, 199.9, 199.3, 199.4, 199.6],
        [199.5, 199.7, 199.6, 199.5, 199.5, 199.8, 199.7, 199.6, 199.6, 199.9],
        [199.7, 199.6, 199.5, 199.9, 199.7, 199.6, 199.4, 199.4, 199.7, 199.9],
        [200.2, 200.1, 200.1, 200.1, 199.8, 200.2, 200.2, 199.9, 199.9, 200.1],
    ]
    comparison = {"value": 199.2, "uncertainty": 0.6, "reference": 199.3, "reference_uncertainty": 0.32}
    checks = {"blackbody": 200, "repeatability": series, "stability": groups, "comparison": comparison}
    point, rig = features_of("thermal-imager", points=[{"blackbody": 200, "readings": series}], rig=checks)
    error = point.quantities["error"]
    yield figure("Repeatability s", "重复性 s", "°C", "0.12", "0.120", rig.labels["repeatability"])
    yield figure("Stability", "稳定性", "°C", "0.49", "0.49", rig.labels["stability"])
    yield figure(
        "Blackbody's MPE at 200 °C", "200 °C 时黑体的 MPE", "°C", "0.5", "0.500", share(error, "blackbody") * 3**0.5
    )
    yield figure("uc", "uc", "°C", "0.3", "0.296", error.u)
    yield figure("U", "U", "°C", "0.6", "0.6", error.U)
    yield figure("Comparison En", "传递比较 En", "", "", "0.147", rig.labels["en"])


def displacement() -> Iterator[Check]:
    ideal = [{"position": 50 * step, "up": [step] * 3, "down": [step] * 3} for step in range(11)]
    sensor = {
        "type": "draw-wire",
        "accuracy_class": 0.2,
        "output_unit": "V",
        "resolution": 0.0001,
        "budget_from": "class",
    }
    error = features_of("displacement", points=ideal, sensor=sensor)[0].quantities["basic_error"]
    yield figure("A: the meter's u2", "A：数字多用表 u2", "%", "0.0175", "0.0175", share(error, "meter"))
    yield figure("A: uc", "A：uc", "%", "0.039", "0.0388", error.u)
    yield figure("A: U", "A：U", "%", "0.08", "0.08", error.U)
    positions = (-50.0005, -40.0003, -30.0004, -20.0002, -10.0003, 0.0002, 10.0003, 20.0, 30.0002, 40.0001, 50.0001)
    means = (-2.0173, -1.6175, -1.2133, -0.8084, -0.4040, 0.0026, 0.4019, 0.8079, 1.2147, 1.6173, 2.0224)
    points = [{"position": x, "up": [y] * 3, "down": [y] * 3} for x, y in zip(positions, means, strict=True)]
    found = features_of("displacement", points=points, sensor={"output_unit": "V"})[0]
    unrounded = say(
        "The annex worked from means with more digits than it prints.", "附录所用的平均值位数多于表中所列。"
    )
    tie = say("Points 1, 7 and 9 tie in size; the sign is point 7's.", "第 1、7、9 点的绝对值相同；符号取第 7 点。")
    yield figure(
        "B: best line's intercept",
        "B：最佳直线截距",
        "V",
        "0.000315",
        "0.000297",
        found.labels["best_intercept"],
        unrounded,
    )
    yield figure("B: best line's slope", "B：最佳直线斜率", "V/mm", "0.0404", "0.04039965", found.labels["best_slope"])
    yield figure("B: full-scale output", "B：满量程输出", "V", "4.0397", "4.0397", found.labels["full_scale"])
    yield figure(
        "B: linearity, best line",
        "B：线性度（最佳直线）",
        "%",
        "-0.06",
        "-0.0595",
        found.quantities["best_linearity"].value,
        tie,
    )
    yield figure(
        "B: linearity, least squares", "B：线性度（最小二乘）", "%", "", "0.0755", found.quantities["linearity"].value
    )


def thickness() -> Iterator[Check]:
    centre = [200.0130, 200.0135, 200.0135, 200.0130, 200.0130, 200.0130, 200.0125, 200.0125, 200.0135, 200.0130]
    walls = [3.014, 3.015, 3.015, 3.016, 3.015, 3.015, 3.014, 3.015, 3.014, 3.016]
    block, pipe = features_of(
        "thickness",
        blocks=[{"nominal": 200, "centre": centre}],
        pipes=[{"nominal_diameter": 40, "nominal_wall": 3, "wall": walls}],
    )
    sources = {
        "A": ("repeatability", "height_gauge", "temperature", "expansion", "fixture"),
        "B": ("repeatability", "wall_micrometer", "temperature", "expansion"),
    }
    for annex, size, printed, expected in (
        ("A", block.quantities["thickness"], "0.21 1.54 0.27 0.82 0.14 1.8 4", "0.213 1.540 0.266 0.816 0.144 1.782 4"),
        ("B", pipe.quantities["wall"], "0.74 2.31 0.004 0.012 2.43 5", "0.738 2.309 0.004 0.012 2.424 5"),
    ):
        obtained = {f"u{number}": share(size, source) for number, source in enumerate(sources[annex], 1)} | {
            "uc": size.u,
            "U": size.U,
        }
        for (symbol, value), was, due in zip(obtained.items(), printed.split(), expected.split(), strict=True):
            what = ("200 mm block", "200 mm 厚度块") if annex == "A" else ("3 mm wall", "3 mm 壁厚")
            yield figure(f"{annex}, {what[0]}: {symbol}", f"{annex}，{what[1]}：{symbol}", "µm", was, due, value * UM)
