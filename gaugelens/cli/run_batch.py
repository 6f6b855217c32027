"""Measuring the files named on a command line, and printing and writing what comes of them."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.progress import MofNCompleteColumn, Progress, TimeRemainingColumn

from gaugelens.cli.console import Exit, complain, console
from gaugelens.reports.summary import Summary
from gaugelens.reports.table import print_result
from pipelines.batch import in_order
from pipelines.errors import Refusal, UsageError, blaming
from pipelines.inputs import expand
from pipelines.language import current_language, say, speaking
from pipelines.measure import measure
from pipelines.measurement import Measurement
from pipelines.options import Options
from pipelines.results import Notice, Result

# Without a terminal, a run of at least this many files logs its progress in this many steps.
PROGRESS_STEPS = 10


@dataclass(frozen=True)
class Task:
    measurement: Measurement
    files: list[Path]
    options: Options
    stem: Path | None


def run_batch(
    measurement: Measurement,
    arguments: Sequence[str | Path],
    options: Options,
    *,
    out: Path | None = None,
    workers: int | None = None,
    as_json: bool = False,
    budgets: bool = False,
) -> Exit:
    files = expand(arguments, measurement.suffixes)
    groups = [files] if options.joins_files else [[file] for file in files]
    options = options.model_copy(update={"lang": current_language()})
    if out:
        _prepare(out, files)
    stems = _stems([group[0] for group in groups])
    tasks = [
        Task(measurement, group, options, out / stem if out else None)
        for group, stem in zip(groups, stems, strict=True)
    ]
    summary, refused, failed, unwritten = Summary(measurement), 0, 0, False
    for result in _with_progress(in_order(_perform, tasks, workers), len(tasks)):
        if as_json:
            print(json.dumps(result.model_dump(mode="json")), flush=True)
        elif result.status == "ok":
            print_result(console(), measurement, result, budgets)
        if result.error:
            complain(result.error)
        refused += result.status == "refused"
        failed += result.conforms is False
        unwritten |= any(notice.code == "not_written" for notice in result.warnings)
        if out:
            summary.add(result)
    if len(tasks) > 1 and not as_json:
        done = len(tasks) - refused
        console().print(say(f"{done} measured, {refused} refused.", f"已测量 {done} 个，拒绝 {refused} 个。"))
    if out:
        summary.write(out / "summary.csv")
        if not as_json:
            console().print(say(f"Written to {out}", f"已写入 {out}"), soft_wrap=True)
    return Exit.REFUSED if refused or unwritten else Exit.NONCONFORMING if failed else Exit.MEASURED


def _perform(task: Task) -> Result:
    result, views = measure(task.measurement, task.files, task.options)
    if task.stem and views:
        from gaugelens.reports.views import write_views

        with speaking(task.options.lang):
            try:
                result.details["files"] = [str(path) for path in write_views(views, task.stem)]
            except Refusal as refusal:
                result.warnings.append(Notice(code="not_written", message=refusal.message))
    return result


def _prepare(out: Path, files: list[Path]) -> None:
    """Find out before measuring, not after, that the output has nowhere to go."""
    if out.is_file():
        raise UsageError(say(f"--out: {out} is a file; name a folder", f"--out: {out} 是文件，请指定文件夹"))
    if (out / "summary.csv").resolve() in {file.resolve() for file in files}:
        raise UsageError(
            say(
                f"--out: {out / 'summary.csv'} is an input; name another folder",
                "--out: summary.csv 是输入文件，请换一个文件夹",
            )
        )
    with blaming(out):
        out.mkdir(parents=True, exist_ok=True)


def _stems(files: list[Path]) -> list[str]:
    """A name for each file's outputs that no other file's has, even where case is ignored."""
    taken: set[str] = set()
    stems = []
    for file in files:
        stem, count = file.stem, 1
        while stem.lower() in taken:
            count += 1
            stem = f"{file.stem}~{count}"
        taken.add(stem.lower())
        stems.append(stem)
    return stems


def _with_progress(results: Iterable[Result], total: int) -> Iterator[Result]:
    errors = console(stderr=True)
    if total > 1 and errors.is_terminal:
        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=errors, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
            yield from progress.track(results, total, description=say("Measuring", "测量中"))
        return
    for count, result in enumerate(results, 1):
        yield result
        if total >= PROGRESS_STEPS and count % (total // PROGRESS_STEPS) == 0:
            errors.print(f"{count}/{total}")
