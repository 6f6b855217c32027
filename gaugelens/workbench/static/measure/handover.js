// Where a measurement goes from here: into a job, or into a camera profile.

import { request } from "../api.js";
import { baseName, h, select } from "../dom.js";
import { jobAddress, suggestedName } from "../jobs/addresses.js";
import { t } from "../language.js";
import { ask, labelled, toast } from "../notices.js";
import { flush, tellOtherTabs } from "../outbox.js";
import { catalog, keepSession, refreshCatalog, session } from "../session.js";
import { askedOf, bringForward, groupsOf, isJoined, startSet } from "./sets.js";

export const slotsFor = (set) => catalog.slots.filter((slot) => slot.measurement === set.measurement);

/** A set that was opened from a job goes back to its place there. */
export const targetOf = (set) => (slotsFor(set).some((slot) => slot.path === set.target?.section) ? set.target : null);

async function addCaptures(set, files, { job, section, replacing }) {
  await flush();
  await request("POST", "document/captures", { path: job, section }, { groups: groupsOf(set, files), replacing });
  delete set.target;
  set.closed = true;
  tellOtherTabs();
  keepSession();
  location.hash = jobAddress(job);
}

/** `files` are those of the result that is shown. */
export async function addToJob(set, files) {
  if (targetOf(set)) return addCaptures(set, set.files, set.target);
  const slots = slotsFor(set);
  const { procedure } = slots[0];
  const jobs = (await request("GET", "jobs")).filter((job) => job.procedure === procedure);
  const { title } = catalog.procedures.find((each) => each.name === procedure);
  const name = h("input", { name: "name", value: suggestedName(title, jobs) });
  const naming = labelled(t("Name of the new job", "新任务的名称"), name);
  const jobChoices = [
    { value: "", title: t("New job: ", "新建任务：") + title },
    ...jobs.map((job) => ({ value: job.path, title: job.name })),
  ];
  const job = select(jobChoices, "", (path) => (naming.hidden = Boolean(path)), { name: "job" });
  const section = select(
    slots.map((slot) => ({ value: slot.path, title: slot.title })),
    slots[0].path,
    () => {},
    { name: "section" },
  );
  const extents = [
    {
      value: "shown",
      title: files.length > 1 ? t(`These ${files.length} files`, `这 ${files.length} 个文件`) : baseName(files[0]),
    },
    { value: "all", title: t(`All ${set.files.length} files of the set`, `本组全部 ${set.files.length} 个文件`) },
  ];
  const extent = select(extents, "shown", () => {}, { name: "extent" });
  const body = [
    labelled(t("Job", "任务"), job),
    naming,
    slots.length > 1 && labelled(t("For", "用于"), section),
    files.length < set.files.length && !isJoined(set) && labelled(t("Files", "文件"), extent),
    h(
      "p.note",
      t("The scale, options and corrections go with the captures.", "比例、选项和手动修正将随图像一起写入任务。"),
    ),
  ];
  let made = "";
  ask(t("Add to a job", "加入任务"), body, t("Add", "加入"), async () => {
    const path = job.value || (made ||= (await request("POST", "jobs", {}, { name: name.value, procedure })).path);
    await addCaptures(set, extent.value === "all" ? set.files : files, { job: path, section: section.value });
  });
}

/** Afterwards the set that wanted a profile, or else a new one, is on the bench with it. */
export function saveProfile(set, result, done) {
  const name = h("input", { name: "name", required: true, placeholder: t("e.g. microscope 5x", "如 显微镜 5x") });
  const advice = t(
    "A profile holds only for this camera, lens, zoom and distance.",
    "配置只适用于当前的相机、镜头、倍率和工作距离。",
  );
  const isIncomplete = result.warnings.some((warning) => warning.code === "scale_uncertainty_missing");
  const caution = t(
    "“u of pitch” is empty, so every certificate made with this profile will stay a draft, and a saved profile cannot be changed. Cancel, and type it from the standard's certificate.",
    "未填写“间距的 u”，用此配置生成的证书都只能是草稿，且配置保存后不能修改。请取消，按标准器的证书填写。",
  );
  const body = [labelled(t("Name", "名称"), name), h("p.note", advice), isIncomplete && h("p.message.warning", caution)];
  const accept = isIncomplete ? t("Save for drafts only", "仍然保存（仅用于草稿）") : t("Save", "保存");
  ask(t("Save as camera profile", "保存为相机配置"), body, accept, async () => {
    const { camera } = await request("POST", "cameras", { name: name.value }, askedOf(set));
    await refreshCatalog();
    const next = session.sets.find((each) => each.id === set.wantedBy) ?? startSet();
    set.closed = true;
    next.scale = { camera };
    bringForward(next);
    toast(t(`Saved as ${camera}, and chosen as the scale.`, `已保存为 ${camera}，并已选作比例。`));
    done();
  });
}
