"""Whether another program on this computer is still writing a file."""

import contextlib
import os
import sys
from collections.abc import Collection
from pathlib import Path

import psutil

# From the Windows API.
FILE_SHARE_READ, ERROR_SHARING_VIOLATION = 1, 32


def being_written(files: Collection[Path]) -> set[Path]:
    """Those that are open for writing. Windows knows that of every writer, and Linux of this user's programs."""
    if sys.platform == "win32":
        import _winapi

        held = set()
        for file in files:
            try:
                # Opening it so that others may only read fails if somebody is writing.
                _winapi.CloseHandle(
                    _winapi.CreateFile(str(file), _winapi.GENERIC_READ, FILE_SHARE_READ, 0, _winapi.OPEN_EXISTING, 0, 0)
                )
            except OSError as error:
                if error.winerror == ERROR_SHARING_VIOLATION:
                    held.add(file)
        return held
    written: set[str] = set()
    for process in psutil.process_iter() if files else ():
        with contextlib.suppress(psutil.Error, OSError):
            written.update(opened.path for opened in process.open_files() if getattr(opened, "mode", "r") != "r")
    return {file for file in files if os.path.realpath(file) in written}
