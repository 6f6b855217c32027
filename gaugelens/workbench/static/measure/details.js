// Under the picture: the selected feature's edge profile and residuals, and the selected quantity's budget.

import { cross, fill, h } from "../dom.js";
import { t } from "../language.js";
import { chart, extent, shape } from "./chart.js";

// The residuals' axis reaches this many times as far as the points used; rejected ones beyond it sit on its ends.
const RESIDUAL_REACH = 1.5;
// A click on a residual shows its pixel at this zoom.
const CLOSE_ZOOM = 16;

export class Details {
  element = h("section.details", { hidden: true });

  /** `actions` has `close()` and `reveal(x, y, zoom)`. */
  constructor(actions) {
    this.actions = actions;
  }

  /** `edges` is null while it is awaited, and for a feature that has none. */
  show(quantity, edges) {
    this.element.hidden = !quantity;
    if (!quantity) return;
    fill(
      this.element,
      edges && [profile(edges.profile), residuals(edges.residuals, this.actions.reveal)],
      budget(quantity),
      cross(t("Close", "关闭"), this.actions.close),
    );
  }
}

const figure = (kind, title, remark, body) =>
  h(`figure.${kind}`, h("figcaption", { title: remark }, h("b", title), h("span", remark)), body);

function profile({ x: across, y: light, edges }) {
  const [low, high] = extent(light);
  const { svg, x, y } = chart(extent(across), [low - 0.05 * (high - low), high + 0.05 * (high - low)]);
  svg.append(
    shape("path", { class: "fitted", d: edges.map((edge) => `M${x(edge)} ${y(low)}V${y(high)}`).join("") }),
    shape("path", {
      class: "trace",
      d: across.map((at, index) => `${index ? "L" : "M"}${x(at)} ${y(light[index])}`).join(""),
    }),
  );
  return figure("profile", t("Edge profile", "边缘灰度剖面"), t("light, by px across", "亮度 – 法向距离 (px)"), svg);
}

function residuals({ x: along, y: offsets, rejected, points, rms, counts }, reveal) {
  const used = offsets.filter((_, index) => !rejected[index]).map(Math.abs);
  const reach = Math.max(...used, 0.01) * (counts[1] ? RESIDUAL_REACH : 1.1);
  const { svg, x, y } = chart(extent(along), [-reach, reach]);
  const places = along.map((at, index) => [x(at), y(Math.min(Math.max(offsets[index], -reach), reach))]);
  const dots = (wanted) =>
    places.map(([left, top], index) => (rejected[index] === wanted ? `M${left} ${top}h0` : "")).join("");
  svg.append(
    shape("path", { class: "dots used", d: dots(false) }),
    shape("path", { class: "dots rejected", d: dots(true) }),
  );
  svg.append(shape("title", {}, t("Click a point to see it in the picture", "单击某点，可在图中查看")));
  svg.onclick = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const distances = places.map(([left, top]) => Math.hypot(left - at.x, top - at.y));
    const nearest = distances.indexOf(Math.min(...distances));
    reveal(points[2 * nearest], points[2 * nearest + 1], CLOSE_ZOOM);
  };
  const remark = t(
    `rms ${rms} px, ${counts[0]} used, ${counts[1]} rejected`,
    `均方根 ${rms} px，采用 ${counts[0]}，剔除 ${counts[1]}`,
  );
  return figure("residuals", t("Residuals", "残差"), remark, svg);
}

function budget({ title, budget: lines, U, k, unit }) {
  const row = (line) => {
    const bar = h("i");
    bar.style.width = `${line.share * 100}%`;
    const type = t(`Type ${line.type}`, `${line.type} 类`);
    return h(
      ".line",
      { title: `${line.title} (${type})` },
      h("span", line.title),
      h("span.track", bar),
      h("span.u", line.u),
    );
  };
  const body = lines.length ? lines.map(row) : h("p.note", t("Exact by definition.", "按定义为准确值。"));
  return figure(
    "budget",
    t(`Budget: ${title}`, `不确定度分量：${title}`),
    `U = ${U} ${unit} (k = ${k})`,
    h(".lines", body),
  );
}
