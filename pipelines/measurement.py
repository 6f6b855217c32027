"""How a measurement describes itself to the command line, batches and reports."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pipelines.inputs import Input
from pipelines.options import Options

if TYPE_CHECKING:
    from pipelines.outcome import Outcome


@dataclass(frozen=True)
class Measurement:
    """`module` has `run(inputs, options) -> Outcome` and is imported only when it is needed.

    `suffixes` pick files out of a folder. `names` give English and Chinese for its kinds, labels and quantities.
    """

    name: str
    summary: tuple[str, str]
    options: type[Options]
    module: str
    suffixes: frozenset[str]
    names: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def run(self) -> Callable[[Sequence[Input], Any], "Outcome"]:
        return importlib.import_module(self.module).run
