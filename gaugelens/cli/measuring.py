"""One command for each registered measurement, with a flag for each of its options."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic.fields import FieldInfo

from gaugelens.cli.console import command
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.options import Options
from pipelines.registry import MEASUREMENTS


def register(app: typer.Typer) -> None:
    for measurement in MEASUREMENTS.values():
        app.command(measurement.name, help=say(*measurement.summary))(_command_for(measurement))


def _command_for(measurement: Measurement) -> Callable[..., None]:
    def run(
        files: Annotated[
            list[str],
            typer.Argument(metavar="FILE", help=say("Files, folders or patterns.", "文件、文件夹或通配符。")),
        ],
        as_json: Annotated[
            bool, typer.Option("--json", help=say("Print one JSON line per result.", "每个结果输出一行 JSON。"))
        ] = False,
        budgets: Annotated[
            bool, typer.Option("--budget", help=say("Show each uncertainty budget.", "显示各不确定度分量。"))
        ] = False,
        out: Annotated[
            Path | None,
            typer.Option(
                metavar="DIR", help=say("Write summary.csv and pictures here.", "在此写入 summary.csv 和图片。")
            ),
        ] = None,
        workers: Annotated[
            int | None, typer.Option(min=1, metavar="N", help=say("Processes to use.", "使用的进程数。"))
        ] = None,
        **given: Any,
    ) -> None:
        from gaugelens.cli.run_batch import run_batch

        with command(given["lang"]):
            options = measurement.options.parse(given)
            status = run_batch(measurement, files, options, out=out, workers=workers, as_json=as_json, budgets=budgets)
        raise typer.Exit(status)

    files, *common, _ = inspect.signature(run).parameters.values()
    fields = sorted(measurement.options.model_fields.items(), key=lambda item: item[0] in Options.model_fields)
    parameters = [files, *(_flag(name, field) for name, field in fields), *common]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    """Values stay text here; the options model reads them, as it does Python keywords."""
    extra = field.json_schema_extra
    metavar = extra.get("metavar") if isinstance(extra, dict) else None
    flag = typer.Option(
        "--" + name.replace("_", "-"), help=field.description, metavar=str(metavar) if metavar else None
    )
    kind, default = (bool, False) if field.annotation is bool else (str | None, None)
    return inspect.Parameter(
        name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=Annotated[kind, flag]
    )
