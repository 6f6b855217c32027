"""The inside of a worker process: it performs the calls that arrive on standard input, one at a time."""

import contextlib
import faulthandler
import gc
import importlib
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from dataclasses import dataclass
from multiprocessing.spawn import import_main_path
from typing import Any, BinaryIO

import psutil

# How often a worker looks whether its parent is still there.
PARENT_CHECK_S = 0.2
# Linux's request for a signal when the parent dies (prctl(2)).
PR_SET_PDEATHSIG = 1
# A living parent ends a call at its time limit. This much later, the worker knows that none is left to do so.
ORPHAN_GRACE_S = 60


@dataclass(frozen=True)
class Call:
    """`payload` is a pickled function and its argument, which only the worker unpacks.

    It runs in `folder`. Importing `modules`, and `script` as the main module, does not count against `limit_s`.
    """

    payload: bytes
    folder: str
    limit_s: float | None = None
    modules: tuple[str, ...] = ()
    script: str | None = None


def serve(parent: int, idle_s: float) -> None:
    """Answer each call twice: when it starts, and with its outcome. Leave after `idle_s` without one."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a library prints must not get among the answers.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    busy = threading.Event()
    _end_with(parent, busy, idle_s)
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            call = pickle.load(calls)
            busy.set()
            _prepare(call)
            _send(answers, pickle.dumps(None))
            if call.limit_s:
                # This timer needs no interpreter lock, so it also ends an orphan that is stuck inside a library.
                faulthandler.dump_traceback_later(2 * call.limit_s + ORPHAN_GRACE_S, exit=True, file=nowhere)
            _send(answers, _outcome(call))
            faulthandler.cancel_dump_traceback_later()
            busy.clear()
    os._exit(0)


def _prepare(call: Call) -> None:
    if call.script:
        import_main_path(call.script)
    for module in set(call.modules) - sys.modules.keys():
        # Modules stay for good, so the collector need not go through them, now or later.
        gc.disable()
        with contextlib.suppress(Exception):  # The call meets the same fault, and reports it.
            importlib.import_module(module)
        gc.freeze()
        gc.enable()
    if opencv := sys.modules.get("cv2"):
        opencv.setNumThreads(1)  # Its Windows build does not read the environment's limit.


def _outcome(call: Call) -> bytes:
    outcome: tuple[Any, Exception | None]
    try:
        os.chdir(call.folder)
        work, task = pickle.loads(call.payload)
        outcome = work(task), None
    except Exception as error:
        error.add_note(traceback.format_exc())
        outcome = None, error
    return pickle.dumps(outcome)


def _send(answers: BinaryIO, answer: bytes) -> None:
    answers.write(answer)
    answers.flush()


def _end_with(parent: int, busy: threading.Event, idle_s: float) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def keep_watch() -> None:
        idle = 0.0
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while idle < idle_s and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(PARENT_CHECK_S)
                idle = 0.0 if busy.is_set() else idle + PARENT_CHECK_S
        os._exit(0)

    threading.Thread(target=keep_watch, daemon=True).start()
