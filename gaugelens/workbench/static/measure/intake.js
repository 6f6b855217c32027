// Dropped and chosen files on their way into the working folder and a set.

import { request } from "../api.js";
import { t } from "../language.js";
import { clearToasts, toast } from "../notices.js";
import { catalog, keepSession, refreshCatalog } from "../session.js";
import { currentSet, hasOption, isOneResult, measurementOf, startSet } from "./sets.js";

/** One drop may have several things to tell. */
const report = (text, more) => toast(text, { ...more, beside: true });

const suffixOf = (name) => name.slice(name.lastIndexOf(".")).toLowerCase();
const inNaturalOrder = new Intl.Collator(undefined, { numeric: true }).compare;
// As in a folder on the command line: hidden files, Office's locks and our own pictures are not inputs.
const NOT_INPUT =
  /^\.|^~\$|\.(overlay|residuals|heatmap)\.png$|\.temperatures\.csv$|summary\.csv$|^(Thumbs\.db|desktop\.ini)$/;

const TABLES = [".csv", ".tsv", ".txt", ".xlsx"];
// More tables than this beside the pictures are something else than their stage coordinates.
const MOST_TABLES = 5;

/** Each file as `{file, name}`, with those inside dropped folders. Call it before the event ends. */
export async function droppedFiles(transfer) {
  const loose = [...transfer.files].map((file) => ({ file, name: file.name }));
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry?.()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return loose;
  const found = [];
  while (entries.length && found.length <= catalog.limits.files) {
    const entry = entries.pop();
    if (entry.isFile) {
      const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
      if (!NOT_INPUT.test(file.name)) found.push({ file, name: entry.fullPath.slice(1), inFolder: true });
    } else if (!entry.name.startsWith(".")) {
      const reader = entry.createReader();
      for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length;)
        entries.push(...some);
    }
  }
  return found;
}

/** `progress(done, total)` is told of each file. What has arrived when `signal` aborts is kept. */
export async function takeIn(items, progress, signal) {
  clearToasts();
  // A set that has gone into a job or a profile is finished, and what comes next is of another item.
  const set = currentSet().sample || currentSet().closed ? startSet() : currentSet();
  const had = set.files.length;
  if (!set.files.length && !set.target) suitMeasurement(set, items);
  const found = hasOption(set, "stage") ? items.filter((item) => TABLES.includes(suffixOf(item.name))) : [];
  const tables = found.length <= MOST_TABLES ? found : [];
  const isRead = (item) => tables.includes(item) || measurementOf(set).suffixes.includes(suffixOf(item.name));
  const wanted = items.filter((item) => !item.inFolder || isRead(item));
  if (wanted.length < items.length || !items.length) {
    const count = items.length - wanted.length;
    report(
      t(
        `Files in the folder that this measurement does not read: ${count}.`,
        `文件夹中有 ${count} 个文件不适用于此测量，已略过。`,
      ),
    );
  }
  if (set.files.length + wanted.length > catalog.limits.files) {
    const most = catalog.limits.files;
    throw new Error(
      t(
        `A set holds at most ${most} files. Use the command line for more.`,
        `一组最多 ${most} 个文件。更多文件请使用命令行。`,
      ),
    );
  }
  wanted.sort((a, b) => inNaturalOrder(a.name, b.name));
  let first;
  for (const [done, item] of wanted.entries()) {
    progress(done, wanted.length);
    try {
      const name = await (tables.includes(item) ? uploadTable : upload)(set, item, signal);
      first ??= name;
    } catch (error) {
      if (signal.aborted) break;
      report(`${item.name}: ${error.message}`, { error: true });
    }
    set.current = first ?? set.current;
    keepSession();
  }
  if (tables.length) {
    const names = tables.map((item) => item.file.name).join(", ");
    report(
      t(
        `${names}: not a picture. If it holds the captures' positions, choose it under “Stage coordinates”.`,
        `${names} 不是图像。若其中是各图像的位置，请在“工作台坐标表”中选择它。`,
      ),
    );
  }
  if (had && set.files.length > had && isOneResult(set)) {
    report(
      t(
        `Added to the ${had} earlier files, with which they may make one result. For another item, use “New set” first.`,
        `已加入原有的 ${had} 个文件，可能与其合为一个结果。若是另一件被测对象，请先“新建一组”。`,
      ),
    );
  }
}

/** A file that an option names, such as a table of stage coordinates. It is kept beside the set's captures. */
export async function takeAside(set, file) {
  const stored = await store(set, file, file.name);
  return stored.file ?? stored.camera;
}

async function upload(set, { file, name }, signal) {
  const stored = await store(set, file, name, signal);
  if (stored.camera) {
    set.scale = { camera: stored.camera };
    return void (await refreshCatalog());
  }
  if (!set.files.includes(stored.file)) set.files.push(stored.file);
  return stored.file;
}

async function uploadTable(set, { file, name }, signal) {
  const stored = await store(set, file, name, signal);
  set.tables = [...new Set([...(set.tables ?? []), stored.file])];
}

async function store(set, file, name, signal) {
  if (file.size > catalog.limits.upload) {
    const size = catalog.limits.upload / 2 ** 20;
    throw new Error(t(`is over the limit of ${size} MB. Crop or split it.`, `超过 ${size} MB 的上限。请裁剪或拆分。`));
  }
  const stored = await request("POST", "uploads", { name, into: set.into ?? "" }, file, signal);
  set.into = stored.into ?? set.into;
  return stored;
}

/** Thermal matrices dropped on a picture's measurement change it to one that reads them. */
function suitMeasurement(set, items) {
  const count = (measurement) => items.filter((item) => measurement.suffixes.includes(suffixOf(item.name))).length;
  if (count(measurementOf(set))) return;
  const able = catalog.measurements.filter(count);
  set.measurement = ((items.length > 1 && able.find((each) => each.series)) || able[0] || measurementOf(set)).name;
}
