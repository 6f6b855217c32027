"""Measuring the files named on a command line, and printing and writing what comes of them."""

import json
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.progress import MofNCompleteColumn, Progress, TimeRemainingColumn

from gaugelens.cli.console import Exit, complain, console
from gaugelens.reports.summary import Summary
from gaugelens.reports.table import Overview, print_result
from pipelines.batch import Done, in_order
from pipelines.errors import Refusal, UsageError, blaming
from pipelines.inputs import OWN_OUTPUTS, expand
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
    options = options.model_copy(update={"lang": current_language()})
    if out:
        _prepare(out, files)
    groups = _groups(measurement, files, options, workers)
    stems = _stems([group[0] for group in groups])
    tasks = [
        Task(measurement, group, options, out / stem if out else None)
        for group, stem in zip(groups, stems, strict=True)
    ]
    summary, refused, passed, failed, unwritten = Summary(measurement), 0, 0, 0, False
    overview = Overview(measurement) if measurement.headline and len(tasks) > 1 and not (as_json or budgets) else None
    for result in _with_progress(in_order(_perform, tasks, workers), len(tasks), say("Measuring", "测量中")):
        if as_json:
            print(json.dumps(result.model_dump(mode="json")), flush=True)
        elif overview:
            overview.add(result)
        elif result.status == "ok":
            print_result(console(), measurement, result, budgets)
        if result.error:
            complain(result.error)
        refused += result.status == "refused"
        passed += result.conforms is True
        failed += result.conforms is False
        unwritten |= any(notice.code == "not_written" for notice in result.warnings)
        if out:
            summary.add(result)
    if overview:
        overview.print(console())
    if not as_json:
        _print_closing(measurement, len(tasks), refused, passed, failed)
    if out:
        summary.write(out / "summary.csv")
        if not as_json:
            console().print(say(f"Written to {out}", f"已写入 {out}"), soft_wrap=True)
    return Exit.REFUSED if refused or unwritten else Exit.NONCONFORMING if failed else Exit.MEASURED


def _groups(measurement: Measurement, files: list[Path], options: Options, workers: int | None) -> list[list[Path]]:
    """The files of each result, in the order of their first files."""
    if options.joins_files:
        return [files]
    if not measurement.finds_series or len(files) == 1:
        return [[file] for file in files]
    keys = in_order(_series_of, [Task(measurement, [file], options, None) for file in files], workers)
    groups: dict[Hashable, list[Path]] = {}
    for file, key in zip(files, _with_progress(keys, len(files), say("Sorting", "分组中"), logged=False), strict=True):
        groups.setdefault(("alone", file) if key is None else ("series", key), []).append(file)
    return list(groups.values())


def _series_of(task: Task) -> Hashable | None:
    try:
        return task.measurement.series_of(task.files[0], task.options)
    except Exception:  # Measuring the file alone meets the same fault, and reports it.
        return None


def _print_closing(measurement: Measurement, results: int, refused: int, passed: int, failed: int) -> None:
    done = results - refused
    if results > 1:
        counts = say(f"{done} measured, {refused} refused.", f"已测量 {done} 个，拒绝 {refused} 个。")
        if passed or failed:
            counts += say(f" {passed} passed the check, {failed} did not.", f"合格 {passed} 个，未通过 {failed} 个。")
        console().print(counts)
    if done and measurement.note:
        console().print(say(*measurement.note), style="dim", soft_wrap=True)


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
    for file in files:
        if file.name.lower().endswith(OWN_OUTPUTS) and file.resolve().parent == out.resolve():
            raise UsageError(
                say(
                    f"--out: {file} is an input, and could be overwritten; name another folder",
                    f"--out: {file} 是输入文件，可能被覆盖，请换一个文件夹",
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


def _with_progress(results: Iterable[Done], total: int, doing: str, logged: bool = True) -> Iterator[Done]:
    errors = console(stderr=True)
    if total > 1 and errors.is_terminal:
        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=errors, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
            yield from progress.track(results, total, description=doing)
        return
    for count, result in enumerate(results, 1):
        yield result
        if logged and total >= PROGRESS_STEPS and count % (total // PROGRESS_STEPS) == 0:
            errors.print(f"{count}/{total}")
