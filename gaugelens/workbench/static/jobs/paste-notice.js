// Saying where pasted cells went, since a reading in the wrong column still gives a plausible result.

import { t } from "../language.js";
import { isFilled } from "./fields.js";

const NUMBER = /^[-+]?\d+([.,]\d+)?$/;

export function columnTitle(columns, { field, index }) {
  const isOneOfSeveral = field.list && columns.filter((column) => column.field === field).length > 1;
  return isOneOfSeveral ? `${field.title} ${index + 1}` : field.title;
}

/** For rows that were read by their headings. */
export function readNotice(table, rows) {
  const filled = table.fields.filter((field) => rows.some((row) => isFilled(row[field.key])));
  const titles = filled.map((field) => field.title).join(t(", ", "、"));
  return { text: t(`Rows read by their headings: ${rows.length}. Columns: ${titles}.`, `已按表头读入 ${rows.length} 行：${titles}。`) };
}

/** For cells without headings. Numbers under a column of names suggest that the sheet lacks that column. */
export function laidNotice(columns, grid, top, left) {
  const filled = columns.slice(left, left + grid[0].length);
  const pairs = filled.map((column, across) => `${columnTitle(columns, column)} = ${grid[0][across] || "—"}`);
  const text = t(
    `Rows pasted without headings: ${grid.length}. Check the columns. Row ${top + 1}: ${pairs.join("; ")}.`,
    `已粘贴 ${grid.length} 行（无表头），请核对各列。第 ${top + 1} 行：${pairs.join("；")}。`,
  );
  const holdsNumbers = (across) => grid.some((cells) => NUMBER.test(cells[across]));
  const named = filled.find(({ field }, across) => field.naming && holdsNumbers(across))?.field.title;
  if (!named) return { text };
  const doubt = t(
    `Numbers went into “${named}”, which holds names. If your sheet has no such column, undo, and paste the readings under their own columns.`,
    `有数字填入了“${named}”列，而此列是名称。若原表没有这一列，请撤销，再把读数粘贴到各自的列下。`,
  );
  return { text: `${doubt}\n${text}`, warning: true };
}
