// Making elements. Text only ever becomes a text node, so no name or message is read as markup.

/** `h("div.a.b", {onclick, "data-x": 1}, children)`. Children that are false, null or "" are left out. */
export function h(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.classList.add(...classes.filter(Boolean));
  const properties = parts[0]?.constructor === Object ? parts.shift() : {};
  fill(element, parts);
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (name.includes("-") || name === "role") element.setAttribute(name, value);
    // As a property, a handler that happened to return false would cancel its event, such as a keystroke.
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element[name] = value;
  }
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const button = (text, onclick, classes = "", more = {}) =>
  h(`button.${classes}`, { type: "button", onclick, ...more }, text);

export const cross = (title, onclick) => button("×", onclick, "cross", { title, "aria-label": title });

/** A value that is not among the `choices` is kept, and shown as it is. */
export function select(choices, value, onchange, more = {}) {
  const known = choices.some((choice) => choice.value === value);
  const options = [...choices, ...(known ? [] : [{ value, title: value }])];
  return h(
    "select",
    { value, onchange: (event) => onchange(event.target.value), ...more },
    options.map((choice) => h("option", { value: choice.value }, choice.title)),
  );
}

/** Resolves with the chosen files; never, if the user cancels. */
export function pickFiles(more = {}) {
  return new Promise((resolve) => {
    const input = h("input", { type: "file", ...more, onchange: () => resolve([...input.files]) });
    input.click();
  });
}

export const baseName = (path) => path.split("/").pop();

/** `work` runs after a pause in the calls, never twice at once, and again if it was called meanwhile. */
export function serially(work) {
  let timer, running, again;
  async function run() {
    timer = null;
    if (running) return void (again = true);
    running = true;
    try {
      await work(() => Boolean(again || timer));
    } finally {
      running = false;
      if (again) ((again = false), run());
    }
  }
  return (pause = 0) => {
    clearTimeout(timer);
    timer = setTimeout(run, pause);
  };
}
