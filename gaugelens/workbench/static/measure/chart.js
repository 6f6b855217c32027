// A small SVG chart with two axes.

const [WIDTH, HEIGHT] = [320, 140];
const [LEFT, RIGHT, TOP, BOTTOM] = [40, 8, 6, 18];

export function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** The chart with its axes, and `x(value)` and `y(value)`, which give places in it. */
export function chart([left, right], [bottom, top]) {
  const x = (value) => LEFT + ((value - left) / (right - left || 1)) * (WIDTH - LEFT - RIGHT);
  const y = (value) => HEIGHT - BOTTOM - ((value - bottom) / (top - bottom || 1)) * (HEIGHT - TOP - BOTTOM);
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
  for (const value of ticks(bottom, top)) {
    svg.append(shape("path", { class: value ? "rule" : "rule zero", d: `M${LEFT} ${y(value)}H${WIDTH - RIGHT}` }));
    svg.append(shape("text", { x: LEFT - 5, y: y(value) + 4, "text-anchor": "end" }, value));
  }
  for (const value of ticks(left, right)) {
    svg.append(shape("text", { x: x(value), y: HEIGHT - 3, "text-anchor": "middle" }, value));
  }
  return { svg, x, y };
}

export const extent = (values) => [Math.min(...values), Math.max(...values)];

/** Round values, 1, 2 or 5 times a power of ten apart. */
function ticks(low, high, most = 5) {
  if (!(high > low)) return [];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most + 1e-9);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) =>
    Number(((first + n) * step).toPrecision(10)),
  );
}
