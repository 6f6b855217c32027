"""A batch as one CSV file that Excel opens correctly: a row for each feature or refused file.

A measurement with headline features has one row for each result instead.
"""

import csv
import io
from pathlib import Path

from gaugelens.reports import wording
from pipelines.files import write_atomically
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.results import Feature, Result

# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Summary:
    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement
        self._rows: list[dict[str, str | float]] = []

    def add(self, result: Result) -> None:
        measurement = self._measurement
        start: dict[str, str | float] = {
            say("file", "文件"): "; ".join(source.path for source in result.sources),
            say("status", "状态"): say(result.status, "已测量" if result.status == "ok" else "已拒绝"),
        }
        if result.conforms is not None:
            start[say("check", "判定")] = say("passed", "合格") if result.conforms else say("not passed", "未通过")
        if result.error:
            self._rows.append({**start, _remarks(): result.error})
        elif measurement.headline:
            row = dict(start)
            # The headline features come first, and the others' columns say which feature they are of.
            for feature in sorted(result.features, key=lambda feature: feature.kind not in measurement.headline):
                about = f"{wording.name(measurement, feature.kind)} {feature.labels.get('number', '')}".strip()
                row |= self._cells(feature, "" if feature.kind in measurement.headline else f"{about}: ", "number")
            self._rows.append({**row, _remarks(): " | ".join(notice.message for notice in result.warnings)})
        else:
            for index, feature in enumerate(result.features):
                row = {**start, "#": index + 1, say("kind", "特征"): wording.name(measurement, feature.kind)}
                remarks = " | ".join(notice.message for notice in result.warnings if notice.feature in (None, index))
                self._rows.append({**row, **self._cells(feature), _remarks(): remarks})

    def _cells(self, feature: Feature, prefix: str = "", skipped: str | None = None) -> dict[str, str | float]:
        measurement = self._measurement
        cells: dict[str, str | float] = {}
        for key, label in feature.labels.items():
            if key in measurement.names and label is not None and key != skipped:
                shown = wording.name(measurement, label) if isinstance(label, str) else label
                cells[prefix + wording.name(measurement, key)] = shown
        for key, quantity in feature.quantities.items():
            title, unit = prefix + wording.name(measurement, key), wording.unit(quantity)
            cells[f"{title} ({unit})" if unit else title] = quantity.value
            cells[f"U {title} ({unit}, k=2)" if unit else f"U {title} (k=2)"] = quantity.U
        return cells

    def write(self, path: Path) -> None:
        columns = sorted(dict.fromkeys(key for row in self._rows for key in row), key=lambda key: key == _remarks())
        text = io.StringIO()
        writer = csv.DictWriter(text, columns)
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in row.items()} for row in self._rows)
        # Excel takes a file without a byte-order mark for the local code page.
        write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _remarks() -> str:
    return say("remarks", "备注")


def _cell(value: str | float) -> str | float:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) else value
