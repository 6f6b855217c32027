"""What each doubt about a feature means to the user, and what to do about it."""

# These concern the whole capture, and are said once however many features carry them.
GENERAL = {
    "saturated": (
        "The picture is saturated beside the edges, which moves them. They were corrected and U was raised; "
        "change the exposure for a better result.",
        "边缘附近过曝或欠曝，会使边缘偏移。已作修正并增大 U；调整曝光可得到更好的结果。",
    ),
    "tone_curve": (
        "The edges are lopsided, as they are under a wrong tone curve, so U was raised. If you know the camera's "
        "curve, give it with --gamma (srgb or linear).",
        "边缘过渡不对称，色调曲线可能不对，已增大 U。如已知相机的曲线，请用 --gamma 指定（srgb 或 linear）。",
    ),
}

OF_FEATURE = {
    "unresolved": (
        "The lines are not resolved, so this bundle has no number. Focus, or magnify more.",
        "线条未能分辨，此线对束不给出数值。请重新对焦或提高放大倍数。",
    ),
    "cut_off": (
        "The bundle is cut off by the frame, so it has no number. Bring all its lines into view.",
        "线对束被画面截断，不给出数值。请使其所有线条都在视场内。",
    ),
    "irregular": (
        "The lines are too unevenly spaced to be one bundle, so they have no number.",
        "线条间隔很不均匀，不能视为一个线对束，不给出数值。",
    ),
    "line_count": (
        "This bundle does not have the expected number of lines. Check it in the overlay.",
        "此线对束的线条数与预期不符。请在叠加图中核对。",
    ),
    "near_border": (
        "The bundle is so near the frame that a further line could be out of view. Confirm the count with --lines.",
        "线对束紧靠画面边缘，画面外可能还有线条。请用 --lines 确认线条数。",
    ),
    "low_modulation": (
        "The lines are barely resolved, so the width depends on a model of the blur. Magnify more if you can.",
        "线条仅勉强可分辨，宽度依赖于模糊模型。如有可能请提高放大倍数。",
    ),
    "uneven_pitch": ("The lines are unevenly spaced. Inspect the bundle.", "线条间隔不均匀。请检查该线对束。"),
    "exposure_bias": (
        "Lines and gaps differ in width by more than 10 %. If the gauge is sound, the exposure or tone curve is "
        "biasing the width; the pitch is not affected.",
        "线宽与间距相差超过 10 %。若测试计本身正常，则是曝光或色调曲线使宽度产生偏差；周期不受影响。",
    ),
    "flat_root": (
        "The root is flatter than a circle, so no one radius describes it. Inspect the cutter.",
        "根部比圆弧平，不能用单一半径描述。请检查刀具。",
    ),
    "sharp_root": (
        "The root is pointed, or too small for this picture to show its radius. Inspect it at a higher magnification.",
        "根部呈尖角，或半径太小而无法由此图像测出。请在更高倍数下检查。",
    ),
    "lopsided_root": (
        "The root is lopsided, so no one radius describes it. Inspect the cutter.",
        "根部左右不对称，不能用单一半径描述。请检查刀具。",
    ),
    "root_unclear": (
        "The root's edge could not be traced, so radius and depth are rough. Clean the notch and focus on it.",
        "无法提取根部边缘，半径和深度仅为粗略值。请清洁缺口并重新对焦。",
    ),
    "lopsided_flanks": (
        "The two flanks make different angles with the surface: the notch is cut askew.",
        "两条侧边与表面的夹角不同：缺口加工歪斜。",
    ),
    "uneven_outline": (
        "A flank or the surface is not straight. See the form error and the overlay.",
        "侧边或表面不平直。请查看形状误差和叠加图。",
    ),
    "no_surface": (
        "The surface beside the notch is not in view, so there is no depth.",
        "缺口两侧的表面不在视场内，无法给出深度。",
    ),
    "outline_lost": (
        "Another outline beside this one could not be measured, so this may be a tolerance outline. Check the overlay.",
        "紧邻的另一条轮廓未能测出，本轮廓可能是公差轮廓。请查看叠加图。",
    ),
    "short_arc": (
        "The arc is short, so a slight error of form or of the lens changes its radius greatly.",
        "圆弧很短，形状或镜头的微小误差都会使半径明显变化。",
    ),
    "out_of_round": (
        "The outline is not round, so its radius is only a mean. See the roundness.",
        "轮廓不圆，半径只是平均值。请查看圆度。",
    ),
    "much_rejected": (
        "Much of the outline was left out as dirty or misshapen. Check the overlay.",
        "轮廓有较多部分因污损或变形被剔除。请查看叠加图。",
    ),
    "uneven_field": (
        "The pitch changes across the picture by more than 0.2 %: the lens distorts or the scale is tilted. "
        "That is included in U.",
        "刻线间距在视场内变化超过 0.2 %：镜头有畸变或标尺倾斜。该影响已计入 U。",
    ),
    "missing_graduations": (
        "Some graduations were hidden or dirty and were left out.",
        "部分刻线被遮挡或污损，未参与计算。",
    ),
    "odd_graduation": (
        "Some graduations lie well off the even spacing. They are listed, but left out of the mean pitch.",
        "个别刻线明显偏离等距位置。已列出，但未计入平均间距。",
    ),
    "outside_calibration": (
        "This lies partly outside the area that the camera was calibrated over. Move it inwards.",
        "此特征部分位于相机已标定的区域之外。请将其移向画面中部。",
    ),
    "uneven_edges": (
        "The edges are not evenly spaced. Unless the gauge is so, a stage coordinate or --stage-axes is wrong.",
        "各边缘间隔不均匀。若测试计本身并非如此，则是某个工作台坐标或 --stage-axes 有误。",
    ),
    "outer_edges_only": (
        "Not all the inner lines were captured. The width is that between the outermost edges; check that they are "
        "the bundle's own.",
        "未拍摄到全部内部线条。宽度取自最外侧两条边缘；请确认它们正是该线对束的外边缘。",
    ),
    "not_in_all": (
        "This feature was measured in only some of the captures.",
        "此特征只在部分图像中测得。",
    ),
}
