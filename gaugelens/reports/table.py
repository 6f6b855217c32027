"""A result as a table in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from calibration_models.rounding import round_result, round_uncertainty
from gaugelens.reports import wording
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.results import Result


def print_result(console: Console, measurement: Measurement, result: Result, budgets: bool = False) -> None:
    console.print(", ".join(source.path for source in result.sources), style="bold", soft_wrap=True)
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
