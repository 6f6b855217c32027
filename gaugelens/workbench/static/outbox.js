// What has been typed but has not yet reached the server. The browser holds it, across reloads, until it has.

import { request } from "./api.js";
import { toast } from "./notices.js";

const PAUSE_MS = 300;

let shelf = "";
let waiting = {};
let timer;
let sending = Promise.resolve();

// Every start of the server opens another tab. An older one must not write what it remembers over newer work.
const tabs = new BroadcastChannel("gaugelens");
tabs.onmessage = () => {
  for (const kind of ["focus", "pointerdown", "keydown"])
    window.addEventListener(kind, () => location.reload(), { capture: true });
  document.body.inert = true;
};

/** Each working folder has its own, since another may be served at this address tomorrow. */
export function openOutbox(folder) {
  shelf = `gaugelens-outbox ${folder}`;
  try {
    waiting = JSON.parse(localStorage.getItem(shelf)) ?? {};
  } catch {
    waiting = {};
  }
  return flush();
}

/** PUT `body` soon, in place of any earlier one for this address. */
export function keep(route, query, body) {
  waiting[JSON.stringify([route, query])] = JSON.stringify(body);
  store();
  tellOtherTabs();
  clearTimeout(timer);
  timer = setTimeout(flush, PAUSE_MS);
}

export const tellOtherTabs = () => tabs.postMessage("changed");

export function flush() {
  sending = sending.then(async () => {
    for (const [key, body] of Object.entries(waiting)) {
      try {
        await request("PUT", ...JSON.parse(key), JSON.parse(body));
      } catch (error) {
        if (error.code === "unreachable") return;
        toast(error.message, { error: true });
      }
      if (waiting[key] === body) delete waiting[key];
      store();
    }
  });
  return sending;
}

function store() {
  try {
    localStorage.setItem(shelf, JSON.stringify(waiting));
  } catch {
    // Storage is full or forbidden; the server still gets everything while it runs.
  }
}
