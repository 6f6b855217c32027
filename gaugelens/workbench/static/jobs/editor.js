// A job or laboratory file being edited: its values by path, its draft, and checking it as it is typed.

import { request } from "../api.js";
import { button, fill, h, serially } from "../dom.js";
import { t } from "../language.js";
import { ask, clearToasts } from "../notices.js";
import { flush, keep } from "../outbox.js";

const TYPING_MS = 500;

export class Editor {
  /** The state of the file, with the buttons that save it and go back to it. */
  status = h(".status");
  /** The page sets these. `onchecked(answer)` is given null while a check is awaited. */
  onchecked = () => {};
  onsaved = () => {};
  redraw = () => {};

  /** `opened` is the server's description of the file. */
  constructor(opened, signal) {
    Object.assign(this, { opened, form: opened.form, query: { path: opened.path }, unsaved: opened.unsaved });
    window.addEventListener("reconnected", () => this.check(), { signal });
    const saveOnKey = (event) =>
      (event.ctrlKey || event.metaKey) && event.key === "s" && (event.preventDefault(), this.save());
    window.addEventListener("keydown", saveOnKey, { signal });
    this.#showStatus();
  }

  get(path) {
    return path.reduce((holder, key) => (holder && typeof holder === "object" ? holder[key] : undefined), this.form);
  }

  set(path, value) {
    let holder = this.form;
    path.slice(0, -1).forEach((key, depth) => {
      if (!holder[key] || typeof holder[key] !== "object") holder[key] = typeof path[depth + 1] === "number" ? [] : {};
      holder = holder[key];
    });
    holder[path.at(-1)] = value;
    // An earlier Undo would now take this change away with it.
    clearToasts();
    keep("document/draft", this.query, this.form);
    this.#mark(true);
    this.onchecked(null);
    this.check(TYPING_MS);
  }

  check = serially(async (isOvertaken) => {
    const failed = (error) => ({ mistakes: [{ field: [], message: error.message }] });
    const answer = await request("POST", "document/check", this.query, this.form).catch(failed);
    if (!isOvertaken()) this.onchecked(answer);
  });

  /** `route` may do more with the file once it is saved. */
  async save(method = "PUT", route = "document") {
    const sent = JSON.stringify(this.form);
    await flush();
    await request(method, route, this.query, this.form);
    this.#mark(JSON.stringify(this.form) !== sent);
    // What was typed meanwhile may have reached the server before the save cleared its draft.
    if (this.unsaved) keep("document/draft", this.query, this.form);
    await this.onsaved();
  }

  #mark(unsaved) {
    if (this.unsaved === unsaved) return;
    this.unsaved = unsaved;
    this.#showStatus();
  }

  #showStatus() {
    const discard = () =>
      ask(
        t("Discard the changes since the last save?", "放弃上次保存之后的修改？"),
        [],
        t("Discard", "放弃修改"),
        async () => {
          await flush();
          await request("DELETE", "document/draft", this.query);
          location.reload();
        },
      );
    const kept = t(
      "They survive a reload or a restart, but are not in the file yet.",
      "刷新或重启不会丢失，但尚未写入文件。",
    );
    fill(
      this.status,
      this.unsaved
        ? h("span.badge.warning", { title: kept }, t("Unsaved changes", "有未保存的修改"))
        : h("span.note", t("Saved", "已保存")),
      this.unsaved && button(t("Discard", "放弃"), discard, "link"),
      button(t("Save", "保存"), () => this.save(), "", { disabled: !this.unsaved, id: "save" }),
    );
  }

  get conflictNotice() {
    const text = t(
      "The file was changed outside the workbench after these unsaved changes began. Discard them to see it; saving keeps it in the folder “earlier”.",
      "在这些未保存的修改开始之后，文件又被其他程序改动过。放弃修改即可查看该版本；若保存，该版本将留存在 earlier 文件夹中。",
    );
    return this.opened.changed_outside && h("p.message.warning", text);
  }
}
