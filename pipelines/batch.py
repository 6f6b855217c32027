"""Many tasks over several processes, with results in input order."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Done = TypeVar("Done")

# Starting a worker takes about as long as measuring this many ordinary captures.
TASKS_PER_WORKER = 8
# Tasks handed out ahead of each worker: enough to keep it busy, few enough to bound memory.
QUEUED_PER_WORKER = 4
# Windows cannot wait on more processes than this.
MOST_WORKERS = 61


def in_order(work: Callable[[Task], Done], tasks: Sequence[Task], workers: int | None = None) -> Iterator[Done]:
    """`work` on each task. It must be importable by name, as workers are spawned on every system."""
    workers = min(workers or min(os.cpu_count() or 1, len(tasks) // TASKS_PER_WORKER), len(tasks), MOST_WORKERS)
    if workers <= 1:
        yield from map(work, tasks)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        pending: deque[Future[Done]] = deque()
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) >= workers * QUEUED_PER_WORKER:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
