// Which of the two languages the page is in. It is chosen once, before anything is drawn.

export let language = "en";

export function speak(chosen) {
  language = chosen;
  document.documentElement.lang = chosen === "zh" ? "zh-CN" : "en";
}

export const t = (en, zh) => (language === "zh" ? zh : en);

export const suchAs = (example) => (example ? t("e.g. ", "如 ") + example : "");
