"""Rows of text in aligned columns."""

from collections.abc import Collection, Sequence
from itertools import zip_longest

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

GAP = "   "


def print_columns(
    console: Console, headings: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int]
) -> None:
    """The `numeric` columns, by index, are set to the right. A heading may have several lines.

    Rich takes as long over a table as a worker over a small capture, so it only gets those that must be wrapped.
    """
    above = list(zip_longest(*(reversed(heading.split("\n")) for heading in headings), fillvalue=""))[::-1]
    widths = [max(map(cell_len, column)) for column in zip(*above, *rows, strict=True)]
    total = sum(widths) + len(GAP) * (len(widths) - 1)
    if total > console.width:
        console.print(_wrapping(headings, rows, numeric))
        return

    def line(cells: Sequence[str]) -> str:
        spaces = (" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True))
        padded = (s + c if at in numeric else c + s for at, (c, s) in enumerate(zip(cells, spaces, strict=True)))
        return GAP.join(padded).rstrip()

    rule = ("─" if console.encoding.startswith("utf") else "-") * total
    print("\n".join([*map(line, above), rule, *map(line, rows)]), file=console.file, flush=True)


def _wrapping(headings: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int]) -> Table:
    """Words give way first, and nothing is ever cut short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        longest = max((cell_len(word) for row in rows for word in row[at].split()), default=0)
        table.add_column(
            heading,
            justify="right" if at in numeric else "left",
            overflow="fold",
            min_width=longest if at in numeric else None,
        )
    for row in rows:
        table.add_row(*row)
    return table
