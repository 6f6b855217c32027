"""Measuring the files named on a command line, and printing and writing what comes of them."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from rich.progress import MofNCompleteColumn, Progress, TimeRemainingColumn

from gaugelens.cli.console import Exit, complain, console, remark
from gaugelens.cli.showing import Showing
from gaugelens.plans import plan_for
from gaugelens.reports.summary import Summary
from gaugelens.reports.table import Overview
from pipelines.language import say
from pipelines.measurement import Measurement
from pipelines.options import Options
from pipelines.unattended.batches import Step, measure_batch

# Without a terminal, a run of at least this many files logs its progress in this many steps.
PROGRESS_STEPS = 10


def run_batch(
    measurement: Measurement,
    arguments: Sequence[str | Path],
    options: Options,
    *,
    out: Path | None = None,
    workers: int | None = None,
    as_json: bool = False,
    budgets: bool = False,
    timeout_s: float | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Exit:
    plan = plan_for(
        measurement, options, out=out, workers=workers, scheduler=scheduler, timeout_s=timeout_s, fresh=fresh
    )
    showing, reused, locked = Showing(measurement, as_json, budgets), 0, None
    with (
        _telling_how_to_resume(out),
        closing(Summary(measurement)) as summary,
        closing(measure_batch(plan, arguments)) as steps,
        _progress() as advance,
    ):
        for step in steps:
            advance(step)
            if not step.result:
                continue
            if step.done == 1 and step.total > 1 and measurement.headline and not (as_json or budgets):
                showing.overview = Overview(console(), measurement)
            showing.show(step.result)
            reused += step.reused
            if out:
                summary.add(step.result)
                if step.done == step.total:  # The folder is ours for as long as the batch is open.
                    locked = summary.save_in(out)
    showing.close()
    if reused:
        remark(
            say(
                f"Kept from the earlier run, with the same files and settings: {reused}. --fresh measures them again.",
                f"文件和设置未变，沿用先前的结果 {reused} 个。如需重新测量，请加 --fresh。",
            )
        )
    if locked:
        complain(locked)
        return Exit.REFUSED
    if out and not as_json:
        console().print(say(f"Written to {out}", f"已写入 {out}"), soft_wrap=True)
    return showing.status


@contextmanager
def _telling_how_to_resume(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if out:
            remark(
                say(
                    "summary.csv is not up to date. The same command goes on from here.",
                    "summary.csv 尚未更新。再次运行同一命令即可从中断处继续。",
                )
            )
        raise


@contextmanager
def _progress() -> Iterator[Callable[[Step], None]]:
    errors = console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=errors, transient=True, redirect_stdout=sys.stdout.isatty())
    bar = progress.add_task("")

    def advance(step: Step) -> None:
        if errors.is_terminal and step.total > 1:
            doing = say("Measuring", "测量中") if step.result else say("Sorting", "分组中")
            progress.update(bar, description=doing, completed=step.done, total=step.total)
            progress.start()
        elif step.result and step.total >= PROGRESS_STEPS and step.done % (step.total // PROGRESS_STEPS) == 0:
            errors.print(f"{step.done}/{step.total}")

    try:
        yield advance
    finally:
        if progress.live.is_started:
            progress.stop()
