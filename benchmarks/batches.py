"""How batches scale with workers and with length, as ratios in one run. Fails if a target is missed.

Each batch is the whole program on rendered captures, start-up included. Run it on a quiet machine.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from vision.render import parts
from vision.render.optics import encode, render

LEAST_SPEED_UP = 1.6
# "The same" memory and rate, allowing for the list of names and for the machine's own unsteadiness.
MOST_MEMORY_RATIO, LEAST_RATE_RATIO = 1.1, 0.9
LONGER = 10
# Files repeat this many different captures. Nothing is cached by content, so each is measured in full.
DISTINCT = 8
# Looking more often would take a share of the cores that are being timed.
SAMPLING_S = 0.5


@dataclass
class Run:
    """`rate` is in files a second after the first result. Memory is the peak resident size."""

    wall_s: float = 0.0
    rate: float = 0.0
    parent_cpu_s: float = 0.0
    parent_mb: float = 0.0
    total_mb: float = 0.0


def notches() -> list[bytes]:
    shapes = (
        parts.placed(parts.specimen(parts.notch_void(44 + seed / 4, 50, 400)), -160j, seed) for seed in range(DISTINCT)
    )
    return [encode(render(shape, 800, 800, seed=seed)) for seed, shape in enumerate(shapes)]


def discs() -> list[bytes]:
    """So small that what the batch itself spends on each file shows."""
    return [encode(render(parts.disc(14 + seed / 4), 64, 64, seed=seed)) for seed in range(DISTINCT)]


def run(command: str, captures: list[bytes], count: int, workers: int, keep: bool) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            Path(folder, f"{number}.png").write_bytes(captures[number % len(captures)])
        words = [command, folder, "--pixel-size", "5um", "--json", "--workers", str(workers)]
        words += ["--out", str(Path(folder, "out"))] if keep else []
        found, ended, began = Run(), threading.Event(), time.perf_counter()
        words, errors = [sys.executable, "-m", "gaugelens", *words], Path(folder, "errors.log")
        with errors.open("wb") as log, subprocess.Popen(words, stdout=subprocess.PIPE, stderr=log) as process:
            assert process.stdout
            threading.Thread(target=_sample, args=(psutil.Process(process.pid), found, ended), daemon=True).start()
            arrivals = [time.perf_counter() for _ in process.stdout]
        found.wall_s = time.perf_counter() - began
        ended.set()
        if process.returncode or len(arrivals) != count:
            told = errors.read_text(encoding="utf-8", errors="replace")
            sys.exit(f"{told}{command}: exit status {process.returncode}, with {len(arrivals)} of {count} results")
    found.rate = (count - 1) / (arrivals[-1] - arrivals[0])
    print(
        f"{command:8}{count:7}{workers:9}{found.wall_s:9.1f}{found.rate:9.1f}{found.parent_cpu_s:14.1f}"
        f"{found.parent_mb:11.0f}{found.total_mb:8.0f}",
        flush=True,
    )
    return found


def _sample(parent: psutil.Process, found: Run, ended: threading.Event) -> None:
    while not ended.wait(SAMPLING_S):
        with contextlib.suppress(psutil.Error):
            sizes = [process.memory_info().rss / 1e6 for process in (parent, *parent.children(recursive=True))]
            found.parent_mb, found.total_mb = max(found.parent_mb, sizes[0]), max(found.total_mb, sum(sizes))
            found.parent_cpu_s = sum(parent.cpu_times()[:2])


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notches", type=int, default=400, help="files for one worker against two")
    parser.add_argument("--discs", type=int, default=1000, help=f"files to compare with {LONGER} times as many")
    parser.add_argument("--out", action="store_true", help="also write overlays and the journal, which is far slower")
    asked = parser.parse_args()
    large, small = notches(), discs()
    print("command   files  workers   wall s  files/s  parent CPU s  parent MB  all MB")
    one, two = (run("notch", large, asked.notches, workers, asked.out) for workers in (1, 2))
    short, long = (run("arc", small, count, 2, asked.out) for count in (asked.discs, LONGER * asked.discs))
    speed_up, memory, rate = one.wall_s / two.wall_s, long.total_mb / short.total_mb, long.rate / short.rate
    print(f"two workers against one, speed  {speed_up:.2f}  (at least {LEAST_SPEED_UP})")
    print(f"{LONGER} times the files, memory      {memory:.2f}  (at most {MOST_MEMORY_RATIO})")
    print(f"{LONGER} times the files, rate        {rate:.2f}  (at least {LEAST_RATE_RATIO})")
    return speed_up >= LEAST_SPEED_UP and memory <= MOST_MEMORY_RATIO and rate >= LEAST_RATE_RATIO


if __name__ == "__main__":
    sys.exit(not main())
