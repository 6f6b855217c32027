// Previewing a job's certificate, making its files, and downloading them.

import { download, request } from "../api.js";
import { button, fill, h } from "../dom.js";
import { t } from "../language.js";
import { open } from "../notices.js";

export class Outputs {
  element = h(".outputs");
  #made = null;
  #isValid = false;
  #busy = "";

  constructor(editor) {
    this.editor = editor;
  }

  async refresh() {
    this.#made = await request("GET", "document/outputs", this.editor.query);
    this.show();
  }

  show(isValid = this.#isValid) {
    this.#isValid = isValid;
    const [made, { editor }] = [this.#made, this];
    const isCurrent = made?.current && !editor.unsaved;
    const action = (name, title, work, classes) =>
      button(this.#busy === name ? t("Working…", "正在生成…") : title, () => this.#run(name, work), classes, {
        id: name,
        disabled: !isValid || Boolean(this.#busy),
      });
    const titles = {
      "certificate.pdf": t("Certificate", "校准证书"),
      "certificate.xml": t("Digital certificate", "数字校准证书"),
      "record.xlsx": t("Raw record", "原始记录"),
      "record.json": t("Record for programs", "机读记录"),
    };
    // Every job's files have the same names, and would be mixed up among the downloads.
    const fetchIt = (name) => download(`document/outputs/${name}`, editor.query, `${editor.opened.name} ${name}`);
    const file = (name) => button([titles[name], h("small", name)], () => fetchIt(name), "", { "data-file": name });
    const state = () =>
      (made.draft ? t("A DRAFT, made ", "草稿，生成于 ") : t("Made ", "生成于 ")) +
      made.created +
      (isCurrent
        ? ""
        : t(". The job or its files have changed since; make it again.", "。此后任务或其文件已有改动，请重新生成。"));
    fill(
      this.element,
      made && h(isCurrent && !made.draft ? "p.note" : "p.message.warning", { title: made.folder }, state()),
      made && h(".downloads", made.files.map(file)),
      h(
        ".onward",
        action("preview", t("Preview", "预览证书"), () => this.#preview()),
        action(
          "issue",
          t("Save and make certificate", "保存并生成证书"),
          () => editor.save("POST", "document/outputs"),
          "primary",
        ),
      ),
    );
  }

  async #run(name, work) {
    this.#busy = name;
    this.show();
    try {
      await work();
    } finally {
      this.#busy = "";
      this.show();
    }
  }

  async #preview() {
    const src = URL.createObjectURL(await request("POST", "document/preview", this.editor.query, this.editor.form));
    const title = t("Preview. Nothing has been written yet.", "预览（尚未写入任何文件）");
    const heading = h(
      ".heading",
      h("h2", title),
      button(t("Close", "关闭"), () => dialog.close()),
    );
    const dialog = open(h("dialog.preview", heading, h("iframe", { src: `${src}#navpanes=0`, title })));
    dialog.addEventListener("close", () => URL.revokeObjectURL(src));
  }
}
