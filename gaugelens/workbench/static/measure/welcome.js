// What stands in place of the picture while a set has no files.

import { button, h } from "../dom.js";
import { t } from "../language.js";
import { catalog } from "../session.js";
import { makesProfile, measurementOf } from "./sets.js";

/** `actions` has `chooseFiles()` and `openSample(sample)`. */
export function welcome(set, actions) {
  const isForProfile = makesProfile(measurementOf(set)) && !set.target;
  const { title } = measurementOf(set);
  const samples = catalog.samples.filter((sample) => !isForProfile || sample.measurement === set.measurement);
  return [
    h(
      ".target",
      h(
        "h1",
        isForProfile
          ? t(`Drop a picture of the ${title.toLowerCase()} here`, `将${title}的图像拖到这里`)
          : t("Drop captures here", "将图像拖到这里"),
      ),
      !isForProfile &&
        h(
          "p",
          t(
            "One file, many, or a folder: PNG, TIFF, JPEG, BMP, or thermal frames.",
            "单个文件、多个文件或文件夹均可：PNG、TIFF、JPEG、BMP 或热像文件。",
          ),
        ),
      button(t("Choose files…", "选择文件…"), actions.chooseFiles, "primary"),
    ),
    samples.length > 0 &&
      h(
        "p",
        t(
          "Or open a sample. The samples are rendered, not photographed.",
          "或打开一个样例。样例均为渲染生成，并非实拍。",
        ),
      ),
    h(
      ".samples",
      samples.map((sample) => button(sample.title, () => actions.openSample(sample))),
    ),
  ];
}
