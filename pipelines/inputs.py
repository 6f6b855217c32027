"""The things to be measured: files, and arrays handed over in Python."""

import glob
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

if TYPE_CHECKING:
    import numpy as np

Input: TypeAlias = Union[Path, "np.ndarray"]

# How the names of our own outputs end. A folder or pattern leaves them out, so that a second run does not measure them.
OWN_OUTPUTS = (".overlay.png", ".heatmap.png", ".temperatures.csv", "summary.csv")


def name_of(item: Input) -> str:
    """A name that can be printed and stored, even if the file's name is not valid Unicode."""
    return str(item).encode("utf-8", "replace").decode("utf-8") if isinstance(item, Path) else "<array>"


def expand(arguments: Iterable[str | Path], suffixes: Collection[str]) -> list[Path]:
    """Files for each file, folder or pattern, once each, with numbers in names in their natural order.

    An argument that gives no file is kept, so that it is refused in its place. Folders are not searched recursively.
    """
    files: dict[Path, Path] = {}
    for argument in arguments:
        path = Path(argument)
        found: list[Path] = []
        try:
            if path.is_dir():
                found = [entry for entry in path.iterdir() if entry.suffix.lower() in suffixes]
            elif not path.exists():
                # Windows shells pass patterns on unexpanded, and Path.glob takes no absolute pattern.
                found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        except OSError:
            pass  # Reading the argument meets the same fault and reports it.
        for file in sorted(filter(_is_candidate, found), key=_natural) or [path]:
            files.setdefault(file.absolute(), file)
    return list(files.values())


def _is_candidate(path: Path) -> bool:
    return path.is_file() and not path.name.startswith((".", "~$")) and not path.name.endswith(OWN_OUTPUTS)


def _natural(path: Path) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(path).lower()))]
