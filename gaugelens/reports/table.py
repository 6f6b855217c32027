"""A result as a table in the terminal."""

from collections.abc import Callable
from pathlib import PurePath
from statistics import fmean, stdev

from rich import box
from rich.console import Console
from rich.table import Table

from calibration_models.rounding import round_result, round_uncertainty
from gaugelens.reports import wording
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.results import Quantity, Result

# More files than this are named by the first and the last.
MOST_NAMED = 3


def print_result(console: Console, measurement: Measurement, result: Result, budgets: bool = False) -> None:
    console.print(_title(result), style="bold", soft_wrap=True)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    table.add_column("#", justify="right")
    table.add_column(say("Feature", "特征"))
    table.add_column(say("Quantity", "量"))
    table.add_column(say("Value", "测得值"), justify="right", no_wrap=True)
    table.add_column("U (k = 2)", justify="right", no_wrap=True)
    table.add_column(say("Unit", "单位"), no_wrap=True)
    for number, feature in enumerate(result.features, 1):
        rows: list[tuple[str, str, str, str]] = []
        for key, quantity in feature.quantities.items():
            value, expanded = round_result(quantity.value, quantity.U)
            rows.append((wording.name(measurement, key), value, expanded, wording.unit(quantity)))
            if quantity.unit == "deg" and key.endswith("angle") and quantity.U:
                angle, spread = wording.degrees_and_minutes(quantity).split(" ± ")
                rows.append(("", angle, spread, ""))
            if budgets:
                rows += [(f"  · {line.label}", "", f"u {round_uncertainty(line.u):f}", "") for line in quantity.budget]
        heading = [wording.name(measurement, feature.kind) + (" (!)" if feature.flags else "")]
        heading += filter(None, wording.labels(measurement, feature).split(", "))
        if len(heading) > len(rows):
            heading = [", ".join(heading)]
        for index, row in enumerate(rows or [("", "", "", "")]):
            table.add_row("" if index else str(number), heading[index] if index < len(heading) else "", *row)
    console.print(table)
    for notice in result.warnings:
        about = "" if notice.feature is None else f"#{notice.feature + 1}: "
        console.print(f"(!) {about}{notice.message}", style="yellow", soft_wrap=True)
    if result.conforms is not None:
        verdict = (
            say("Check passed.", "判定：合格。") if result.conforms else say("Check not passed.", "判定：未通过。")
        )
        console.print(verdict, style="green" if result.conforms else "red")
    console.print()


class Overview:
    """A batch as one table: a row for each result, then how each column varies, then the warnings."""

    def __init__(self, measurement: Measurement) -> None:
        self._measurement = measurement
        self._rows: list[tuple[str, dict[str, Quantity], str]] = []
        self._warnings: dict[str, list[str]] = {}

    def add(self, result: Result) -> None:
        measurement, title = self._measurement, _title(result)
        quantities = {
            f"{wording.name(measurement, key)} ({wording.unit(quantity)})": quantity
            for feature in result.features
            if feature.kind in measurement.headline
            for key, quantity in feature.quantities.items()
        }
        status = {None: "", True: say("passed", "合格"), False: say("not passed", "未通过")}[result.conforms]
        if result.status == "refused":
            status = say("refused", "已拒绝")
        self._rows.append((title, quantities, f"{status} (!)".strip() if result.warnings else status))
        for notice in result.warnings:
            self._warnings.setdefault(notice.message, []).append(title)

    def print(self, console: Console) -> None:
        columns = list(dict.fromkeys(column for _, quantities, _ in self._rows for column in quantities))
        if not columns:
            return
        table = Table(box=box.SIMPLE, pad_edge=False, show_edge=False)
        table.add_column(say("File", "文件"), overflow="fold")
        for column in columns:
            table.add_column(column, justify="right", overflow="fold")
        table.add_column("")
        for title, quantities, status in self._rows:
            cells = (quantities.get(column) for column in columns)
            table.add_row(title, *(" ± ".join(round_result(q.value, q.U)) if q else "" for q in cells), status)
        table.add_row()
        found = [[quantities[column] for _, quantities, _ in self._rows if column in quantities] for column in columns]
        for name, statistic in (
            (say("lowest", "最小值"), min),
            (say("highest", "最大值"), max),
            (say("mean", "平均值"), fmean),
            (say("standard deviation", "标准偏差"), stdev),
        ):
            table.add_row(name, *(_statistic(statistic, column) for column in found))
        console.print(table)
        console.print(say("± is U (k = 2).", "± 后为 U（k = 2）。"), style="dim")
        for message, titles in self._warnings.items():
            about = "" if titles == [message[: len(titles[0])]] else f"{_listed(titles, titles[-1])}: "
            console.print(f"(!) {about}{message}", style="yellow", soft_wrap=True)


def _statistic(statistic: Callable[[list[float]], float], column: list[Quantity]) -> str:
    """To the place of the column's least certain value."""
    if len(column) < 2:
        return ""
    return round_result(statistic([quantity.value for quantity in column]), max(quantity.U for quantity in column))[0]


def _title(result: Result) -> str:
    paths = [source.path for source in result.sources]
    return _listed(paths, PurePath(paths[-1]).name)


def _listed(names: list[str], last: str) -> str:
    if len(names) <= MOST_NAMED:
        return ", ".join(names)
    return f"{names[0]} … {last}" + say(f" ({len(names)} in all)", f"（共 {len(names)} 个）")
