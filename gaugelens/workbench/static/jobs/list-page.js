// The jobs of the working folder, and starting a new one.

import { request } from "../api.js";
import { button, fill, h } from "../dom.js";
import { t } from "../language.js";
import { ask, labelled } from "../notices.js";
import { catalog } from "../session.js";
import { jobAddress, suggestedName } from "./addresses.js";

export async function listPage() {
  const jobs = await request("GET", "jobs");
  const rows = h("tbody");
  const show = (text) => {
    const matches = (job) => Object.values(job).join(" ").toLowerCase().includes(text.trim().toLowerCase());
    fill(
      rows,
      jobs.filter(matches).map((job) => row(job, jobs)),
    );
  };
  show("");
  const search = h("input", {
    type: "search",
    placeholder: t("Search", "搜索"),
    oninput: (event) => show(event.target.value),
  });
  const headings = [
    t("Job", "任务"),
    t("Certificate", "证书编号"),
    t("Customer", "委托方"),
    t("Item", "被校对象"),
    t("Calibrated", "校准日期"),
    "",
    "",
  ];
  const starter = ({ name, title }) =>
    button(title, () => askName(title, suggestedName(title, jobs), { procedure: name }), "", {
      "data-procedure": name,
    });
  return h(
    ".page",
    h(
      ".sheet",
      h("h2", t("New job", "新建任务")),
      h(".procedures", catalog.procedures.map(starter)),
      h(".heading", h("h2", t("Earlier jobs", "已有任务")), jobs.length > 0 && search),
      jobs.length
        ? h(
            "table.jobs",
            h(
              "thead",
              h(
                "tr",
                headings.map((text) => h("th", text)),
              ),
            ),
            rows,
          )
        : h("p.note", t("There are none in the working folder yet.", "工作文件夹中还没有任务。")),
    ),
  );
}

function row(job, jobs) {
  const name = h("td", h("a", { href: jobAddress(job.path) }, job.name), h("small", job.title));
  if (job.error) return h("tr", name, h("td.fault", { colSpan: 6 }, job.error));
  const made = {
    draft: h("span.badge.warning", t("Draft certificate", "证书为草稿")),
    final: h("span.badge", t("Has certificate", "已生成证书")),
  };
  const state = job.unsaved ? h("span.badge.warning", t("Unsaved", "未保存")) : made[job.certificate];
  const note = t(
    "The customer, item, standards, limits and nominal values are kept. Readings, captures, conditions, dates and the certificate's number are not.",
    "保留委托方、被校对象、标准器、限值和标称值；不保留读数、图像、环境条件、日期和证书编号。",
  );
  const title = t("Copy for next time", "复制用于复校");
  const copy = () => askName(title, suggestedName(job.title, jobs), { copy_of: job.path }, note);
  const cells = [job.number, job.customer, job.item, job.date, state, button(title, copy, "link")];
  return h(
    "tr",
    name,
    cells.map((cell) => h("td", cell)),
  );
}

function askName(title, suggested, origin, note) {
  const name = h("input", { name: "name", value: suggested, required: true });
  ask(
    title,
    [labelled(t("Name of the new job", "新任务的名称"), name), note && h("p.note", note)],
    t("Create", "创建"),
    async () => {
      location.hash = jobAddress((await request("POST", "jobs", {}, { name: name.value, ...origin })).path);
    },
  );
  name.select();
}
